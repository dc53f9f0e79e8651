"""Large neighbourhood search on a one-way plan: free a few runs that are near each other, and dive on their points."""

from dataclasses import replace

import numpy as np

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.heuristics.dive import TOLERANCE, dive
from railfeeder.solvers.branch_price.master import MasterProblem
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters
from railfeeder.solvers.branch_price.pricing.pricer import MasterDuals, Pricer
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Model, Solution
from railfeeder.solvers.partitioning.assign import to_solution
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.search.anneal import WARM, Annealer

_MIN_GAIN_S = 1e-3
_DRIVE_WEIGHTS = (0.2, 1, 4)
"""Nearness is the difference in time of day, plus the drive times one of these weights."""
_OUTSIDE = NONE - 1
_MIN_POINTS, _MAX_POINTS, _MAX_SHARE_OF_POINTS = 50, 130, 0.65
_FEWEST_POINTS_IN_ALL = 80
_KEPT_RUNS_PER_POINT, _POOL_RUNS_PER_POINT = 4, 30
"""Each neighbourhood adds its most promising runs to a pool, from which the oldest are dropped."""
_REVISIT_FACTOR = 0.4
"""Being in a neighbourhood multiplies a point's chance of being a later one's centre by this."""
_POLISH_STEPS_PER_POINT, _MIN_SHARE_TO_POLISH = 40, 0.2
"""The whole plan is annealed after a dive, if the neighbourhood has more than this share of the points."""
_GAP = 0.001
"""A neighbourhood is skipped if its relaxation is within this gap of the plan."""
_SET_UP_WORK, _WORK_PER_STEP = 1_000_000, 700


class _NeighbourhoodFlow(BusFlow):
    """The model of only some points. The plan's other runs are fixed, but still take and free buses in the network."""

    def __init__(self, full_flow: BusFlow, points: Array, fixed: Columns) -> None:
        super().__init__(full_flow.model.restricted_to(points))
        self._full_flow = full_flow
        self._full_points = np.append(points, NONE).astype(np.int32)
        self._fixed = fixed
        self._fixed_totals = full_flow.matrix(fixed).sum(axis=1)
        self.fixed_buses = round(self._fixed_totals[full_flow.fleet_rows[0]])
        left_out = np.delete(np.arange(full_flow.point_count), np.append(points, fixed.points[fixed.points != NONE]))
        self.fixed_cost_s = float(fixed.cost_s.sum() + full_flow.model.points["price_s"][left_out].sum())

    def row_bounds(self) -> tuple[Array, Array]:
        lower, upper = super().row_bounds()
        lower[self.fleet_rows] = np.maximum(0, lower[self.fleet_rows] - self.fixed_buses)
        upper[self.fleet_rows] -= self.fixed_buses
        lower[self.first_node_row :] -= self._fixed_totals[self._full_flow.first_node_row :]
        return lower, upper

    def from_full_model(self, columns: Columns) -> Columns:
        """Renumber the runs that lie within the neighbourhood, and drop the rest. One way, a point is also a visit."""
        new_numbers = np.full(self._full_flow.point_count + 1, _OUTSIDE, np.int32)
        new_numbers[self._full_points] = np.append(np.arange(self.point_count), NONE)
        points = new_numbers[columns.points]
        return replace(columns, points=points, visits=points)[(points != _OUTSIDE).all(axis=(1, 2))]

    def to_full_model(self, columns: Columns) -> Columns:
        points = self._full_points[columns.points]
        return replace(columns, points=points, visits=points)

    def full_solution(self, chosen: Columns) -> Solution:
        """Return the plan of the fixed runs and the chosen ones."""
        return to_solution(self._full_flow.model, Columns.join([self._fixed, self.to_full_model(chosen)]))


class NeighbourhoodDiver:
    """Dives in neighbourhoods of random size, centred where the plan's runs have high reduced costs.

    Many dives find more than a few exact solves: a neighbourhood that is small enough to solve seldom holds a gain.
    """

    MOST_WORK = 50_000_000
    """For one turn."""

    def __init__(
        self, context: SolveContext, flow: BusFlow, annealer: Annealer, parameters: BranchPriceParameters
    ) -> None:
        self._context = context
        self._flow = flow
        self._annealer = annealer
        self._parameters = parameters
        self._pool = flow.columns_of_runs([])
        self._centre_weights = np.ones(flow.point_count)
        self.is_worthwhile = flow.point_count >= _FEWEST_POINTS_IN_ALL

    def improve(self, best: Solution, master_runs: Columns, duals: MasterDuals, work: int, seed: int) -> Solution:
        """Dive until the work is spent. Each dive starts with the `master_runs`, and the runs of earlier dives."""
        flow, random = self._flow, np.random.default_rng(seed)
        max_points = min(_MAX_POINTS, _MAX_SHARE_OF_POINTS * flow.point_count)
        min_points = min(_MIN_POINTS, max_points / 2)
        plan_runs = flow.columns_of_blocks(best.blocks)
        while work > 0:
            weights = self._centre_weights * _point_regrets_s(flow, plan_runs, duals)
            centre = random.choice(flow.point_count, p=weights / weights.sum())
            size = int(np.exp(random.uniform(np.log(min_points), np.log(max_points))))
            is_free, points = _neighbourhood_around(flow.model, plan_runs, centre, size, random)
            self._centre_weights[points] *= _REVISIT_FACTOR
            self._centre_weights /= self._centre_weights.max()

            neighbourhood = _NeighbourhoodFlow(flow, points, plan_runs[~is_free])
            runs = neighbourhood.from_full_model(Columns.join([plan_runs[is_free], master_runs, self._pool])).distinct()
            found, dive_work = self._dive(neighbourhood, best, runs, random)
            work -= dive_work + _SET_UP_WORK
            has_changed = abs(found.value_s - best.value_s) > _MIN_GAIN_S
            if has_changed and len(points) > _MIN_SHARE_TO_POLISH * flow.point_count:
                steps = _POLISH_STEPS_PER_POINT * len(points)
                found = self._annealer.improve(found, steps=steps, temperature=WARM, seed=int(random.integers(2**31)))
                work -= steps * _WORK_PER_STEP
            if found.value_s < best.value_s - _MIN_GAIN_S:
                best = found
                plan_runs = flow.columns_of_blocks(best.blocks)
                self._context.offer(best)
        return best

    def _dive(
        self, neighbourhood: _NeighbourhoodFlow, best: Solution, runs: Columns, random: np.random.Generator
    ) -> tuple[Solution, int]:
        """Return a dive's plan and its work. The plan is `best` if the relaxation promises too little."""
        parameters = self._parameters
        subproblem = self._context.for_subproblem(neighbourhood.model, _GAP)
        free_cost_s = best.value_s - neighbourhood.fixed_cost_s
        master = MasterProblem(subproblem, neighbourhood, 2 * free_cost_s + 1, parameters.master)
        pricer = Pricer(neighbourhood, subproblem.halt, parameters.pricing)
        generation = ColumnGeneration(subproblem, master, pricer, parallel=False)
        master.add_runs(runs)
        generation.converge_roughly(TOLERANCE)

        promising = master.columns[master.most_promising(_KEPT_RUNS_PER_POINT * neighbourhood.point_count)]
        pool = Columns.join([self._pool, neighbourhood.to_full_model(promising)]).distinct()
        self._pool = pool[-_POOL_RUNS_PER_POINT * self._flow.point_count :]
        if master.value_s >= subproblem.sufficient_bound_s(free_cost_s):
            return best, generation.work
        chosen = dive(generation, random, varied=True)
        return neighbourhood.full_solution(chosen), generation.work


def _point_regrets_s(flow: BusFlow, plan_runs: Columns, duals: MasterDuals) -> Array:
    """Return each point's share of the reduced cost of its run, or of leaving it out, plus a little for every point."""
    rows_s = flow.matrix(plan_runs).T @ duals.rows_s
    reduced_s = plan_runs.cost_s - rows_s + duals.cuts.matrix(plan_runs).T @ duals.cuts_s
    regrets_s = flow.model.points["price_s"] - duals.rows_s[: flow.point_count]
    points = plan_runs.points[:, 0]
    sizes = (points != NONE).sum(axis=1)
    regrets_s[points[points != NONE]] = np.repeat(reduced_s / sizes, sizes)
    regrets_s = np.maximum(regrets_s, 0)
    return np.asarray(regrets_s + regrets_s.mean() / 4 + _MIN_GAIN_S)


def _neighbourhood_around(
    model: Model, plan_runs: Columns, centre: int, size: int, random: np.random.Generator
) -> tuple[Array, Array]:
    """Free about `size` points near a centre, in whole runs or unserved. Return which runs are free and the points."""
    run_points, run_count = plan_runs.points[:, 0], len(plan_runs)
    is_visit = run_points != NONE
    run_sizes = is_visit.sum(axis=1)
    unserved = np.delete(np.arange(len(model.points)), run_points[is_visit])
    times_s = model.points["due_s"].astype(float)
    times_s[run_points[is_visit]] = np.repeat(model.slots["by_s"][plan_runs.slots[:, 0]], run_sizes)
    stops = model.points["stop"]
    drives_s = model.time_s[0, stops[centre], stops]
    distances_s = abs(times_s - times_s[centre]) + random.choice(_DRIVE_WEIGHTS) * drives_s

    # The candidates are the runs, at their points' mean distance, and then the unserved points, at half of theirs.
    candidates_s = np.append((distances_s[run_points] * is_visit).sum(axis=1) / run_sizes, distances_s[unserved] / 2)
    order = np.argsort(candidates_s * random.uniform(1, 1.5, len(candidates_s)), kind="stable")
    sizes = np.append(run_sizes, np.ones(len(unserved)))[order]
    is_taken = np.zeros(len(order), np.bool_)
    is_taken[order[sizes.cumsum() - sizes < size]] = True
    is_free = is_taken[:run_count]
    return is_free, np.sort(np.append(run_points[is_free][is_visit[is_free]], unserved[is_taken[run_count:]]))
