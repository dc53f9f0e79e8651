"""Improve a one-way plan by solving a few neighbouring runs again while the rest stay as they are."""

from dataclasses import replace

import numpy as np

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.dive import dive
from railfeeder.solvers.branch_price.master import MasterProblem
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters
from railfeeder.solvers.branch_price.pricing.pricer import Pricer, RowDuals
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Solution
from railfeeder.solvers.partitioning.assign import to_solution
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.search.anneal import WARM, Annealer

_LEAST_GAIN_S = 1e-3
# What a second of driving counts for beside a second of the clock, in choosing a window.
_SPACE_WEIGHTS = (0.2, 1, 4)


class _Window(BusFlow):
    """The flow of some points. The fixed runs take and free buses in it, and are part of each solution."""

    def __init__(self, whole: BusFlow, points: Array, fixed: Columns) -> None:
        super().__init__(whole.model.restricted_to(points))
        self._whole, self._points, self._fixed = whole, np.append(points, NONE).astype(np.int32), fixed
        self._fixed_rows = whole.matrix(fixed).sum(axis=1)
        self.fixed_buses = round(self._fixed_rows[whole.fleet_rows[0]])
        outside = np.delete(np.arange(whole.points), np.append(points, fixed.points[fixed.points != NONE]))
        self.outside_s = float(fixed.cost_s.sum() + whole.model.points["price_s"][outside].sum())

    def row_bounds(self) -> tuple[Array, Array]:
        lower, upper = super().row_bounds()
        lower[self.fleet_rows] = np.maximum(0, lower[self.fleet_rows] - self.fixed_buses)
        upper[self.fleet_rows] -= self.fixed_buses
        lower[self.first_node :] -= self._fixed_rows[self._whole.first_node :]
        return lower, upper

    def inside(self, columns: Columns) -> Columns:
        """Renumber those runs that lie inside. Each point of a one-way instance is its own visit."""
        own = np.full(self._whole.points + 1, NONE - 1, np.int32)
        own[self._points] = np.append(np.arange(self.points), NONE)
        points = own[columns.points]
        return replace(columns, points=points, visits=points)[np.flatnonzero((points >= NONE).all(axis=(1, 2)))]

    def outside(self, columns: Columns) -> Columns:
        points = self._points[columns.points]
        return replace(columns, points=points, visits=points)

    def solution(self, chosen: Columns) -> Solution:
        """Return the whole instance's solution."""
        return to_solution(self._whole.model, Columns.join([self._fixed, self.outside(chosen)]))


class Windows:
    """Dives in windows of random size, centred where the plan is furthest from the relaxation.

    Many dives find more than a few proofs: a window that is small enough to prove seldom has anything to gain.
    """

    def __init__(
        self, context: SolveContext, flow: BusFlow, annealer: Annealer, parameters: BranchPriceParameters
    ) -> None:
        self._context, self._flow, self._annealer = context, flow, annealer
        self._parameters, self._own = parameters, parameters.windows
        self._pool, self._hopes = flow.columns_of_runs([]), np.ones(flow.points)

    def improve(self, best: Solution, priced: Columns, duals: RowDuals, work: int, seed: int) -> Solution:
        """Go on until the work is spent. Each window starts with the runs `priced`, and those of earlier windows."""
        flow, own, random = self._flow, self._own, np.random.default_rng(seed)
        columns, most = flow.columns_of_blocks(best.blocks), min(own.most_points, own.most_share * flow.points)
        while work > 0:
            weights = self._hopes * _regrets_s(flow, columns, duals)
            centre = random.choice(flow.points, p=weights / weights.sum())
            size = np.exp(random.uniform(np.log(min(own.least_points, most / 2)), np.log(most)))
            free, points = _choose(flow, columns, centre, random, int(size))
            self._hopes[points] *= own.hope_left
            self._hopes /= self._hopes.max()
            window = _Window(flow, points, columns[~free])
            runs = window.inside(Columns.join([columns[free], priced, self._pool])).distinct()
            found, spent = self._dive(window, best, runs, random)
            work -= spent + own.set_up_work
            if abs(found.value_s - best.value_s) > _LEAST_GAIN_S and len(points) > own.polished_share * flow.points:
                steps = own.polish_steps_a_point * len(points)
                found = self._annealer.improve(found, steps=steps, temperature=WARM, seed=int(random.integers(2**31)))
                work -= steps * self._parameters.heuristics.work_a_step
            if found.value_s < best.value_s - _LEAST_GAIN_S:
                best, columns = found, flow.columns_of_blocks(found.blocks)
                self._context.offer(best)
        return best

    def _dive(
        self, window: _Window, best: Solution, runs: Columns, random: np.random.Generator
    ) -> tuple[Solution, int]:
        """Return the work too. Where the relaxation promises too little, `best` stands."""
        parameters, own, part = self._parameters, self._own, self._context.for_subproblem(window.model, self._own.gap)
        inside_s = best.value_s - window.outside_s
        master = MasterProblem(part, window, 2 * inside_s + 1, parameters.master)
        generation = ColumnGeneration(part, master, Pricer(window, part.halt, parameters.pricing), parallel=False)
        master.add(runs)
        generation.settle(parameters.dive.tolerance)
        useful = window.outside(master.columns[master.most_promising(own.useful_runs_a_point * window.points)])
        self._pool = Columns.join([self._pool, useful]).distinct()[-own.pooled_runs_a_point * self._flow.points :]
        if master.value_s >= part.sufficient_bound_s(inside_s):
            return best, generation.work
        return window.solution(dive(generation, random, parameters.dive.noise, parameters.dive)), generation.work


def _regrets_s(flow: BusFlow, columns: Columns, duals: RowDuals) -> Array:
    """Share each run's reduced cost among its points, and give one that is left out its own. All get a little more."""
    runs_s = columns.cost_s - flow.matrix(columns).T @ duals.rows_s + duals.cuts.matrix(columns).T @ duals.cuts_s
    regrets_s, points = flow.model.points["price_s"] - duals.rows_s[: flow.points], columns.points[:, 0]
    sizes = (points != NONE).sum(axis=1)
    regrets_s[points[points != NONE]] = np.repeat(runs_s / sizes, sizes)
    regrets_s = np.maximum(regrets_s, 0)
    return np.asarray(regrets_s + regrets_s.mean() / 4 + _LEAST_GAIN_S)


def _choose(
    flow: BusFlow, columns: Columns, centre: int, random: np.random.Generator, size: int
) -> tuple[Array, Array]:
    """Return which runs are near a point, and their points with the unserved ones that are as near."""
    model = flow.model
    stops, time_s = model.points["stop"], model.arrays.time_s[0]
    visited = columns.points[:, 0]
    served = visited != NONE
    when_s = model.points["due_s"].astype(float)
    when_s[visited[served]] = np.repeat(model.slots["by_s"][columns.slots[:, 0]], served.sum(axis=1))
    away_s = abs(when_s - when_s[centre]) + random.choice(_SPACE_WEIGHTS) * time_s[stops[centre], stops]
    left = np.delete(np.arange(len(stops)), visited[served])
    runs_s = (away_s[visited] * served).sum(axis=1) / served.sum(axis=1)
    order = np.argsort(
        np.append(runs_s, away_s[left] / 2) * random.uniform(1, 1.5, len(columns) + len(left)), kind="stable"
    )
    sizes = np.append(served.sum(axis=1), np.ones(len(left)))[order]
    near = np.zeros(len(order), np.bool_)
    near[order[sizes.cumsum() - sizes < size]] = True
    free = near[: len(columns)]
    return free, np.sort(np.append(visited[free][served[free]], left[near[len(columns) :]]))
