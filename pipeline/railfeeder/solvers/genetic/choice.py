"""Choose among given runs by set partitioning: the linear relaxation, a dive, and branch and bound."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from highspy import Highs

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.highs import cost_unit, load_program, new_highs, run_lp, run_mip
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.partitioning.set_partitioning import partitioning_program

LEAST_SHARE = 0.02
"""A run with a smaller share in a relaxation counts as unused."""
CLOSE_GAP = 0.001
"""A choice that costs at most this share more than the relaxation is good enough."""
_NEARLY_WHOLE = 0.98
# No two runs with more than this share have a point in common.
_CLEAR_MAJORITY = 0.501
# A step of the dive fixes up to this share of the routes or runs in use.
_FIXED_SHARE = 0.03
# If a step raises the value by more than this share, the dive weighs it against fixing each of the first few alone.
_COSTLY_STEP, _PARTS_WEIGHED = 0.002, 4
# Whole parts are left free to change until the end, unless more than this many are in use and so solving is slow.
_MANY_PARTS = 150
_MOST_NODES = 50

BusBounds = dict[int, tuple[float, float]]
"""The fewest and the most buses that may be used, by vehicle type."""


@dataclass(frozen=True)
class FractionalChoice:
    """A fractional choice: its value, each run's share, and the dual of each row of the flow."""

    value_s: float
    shares: Array
    duals_s: Array


@dataclass(frozen=True)
class _Parts:
    """What a dive fixes: routes, or whole runs. Run `run_of[k]` has part `part_of[k]`, and may have a second part."""

    points: Array
    """Each part's points, padded with NONE."""
    run_of: Array
    part_of: Array

    def rival_runs(self, chosen: Array) -> Array:
        """Return the runs with another part that has a point of the chosen parts."""
        taken = self.points[chosen]
        is_rival = np.asarray(np.isin(self.points, taken[taken != NONE]).any(axis=1))
        is_rival[chosen] = False
        return np.unique(self.run_of[is_rival[self.part_of]])


def _routes_of(runs: Columns) -> _Parts:
    """Return the runs' routes. Routes with the same points count as one, whatever their order and schedule."""
    run_of, half = np.nonzero(runs.slots != NONE)
    points, route_of = np.unique(np.sort(runs.points[run_of, half]), axis=0, return_inverse=True)
    return _Parts(points, run_of, route_of.ravel())


def round_greedily(runs: Columns, shares: Array) -> Columns:
    """Choose runs with no point in common, taking first those whose routes have the largest shares in a relaxation.

    This is far quicker than a dive, but ignores whether the buses suffice.
    """
    routes = _routes_of(runs)
    route_shares = np.bincount(routes.part_of, shares[routes.run_of])
    scores = np.full(len(runs), np.inf)
    np.minimum.at(scores, routes.run_of, route_shares[routes.part_of])
    chosen, served = np.zeros(len(runs), np.bool_), set[int]()
    for run in np.lexsort((-shares, -scores)).tolist():
        points = set(runs.points[run].ravel().tolist()) - {NONE}
        if shares[run] > LEAST_SHARE and served.isdisjoint(points):
            chosen[run] = True
            served |= points
    return runs[chosen]


class RunChoice:
    """The choice among some runs, in which drivers take their breaks.

    Even a point that must be served may be left out, at a penalty, since the runs may allow no whole plan.
    """

    def __init__(self, context: SolveContext, flow: BusFlow, runs: Columns, bus_bounds: BusBounds) -> None:
        self._context, self._flow, self._runs = context, flow, runs
        penalty_s = 10 * float(runs.cost_s.max(initial=0) + flow.model.types["vehicle_s"].max()) + 1
        every_row = partitioning_program(flow, runs, penalty_s)
        self._unit_s = cost_unit(float(every_row.cost.max(initial=1)))
        lower, upper = every_row.row_lower.copy(), every_row.row_upper.copy()
        lower[flow.all_break_rows] = 0
        for vehicle_type, (fewest, most) in bus_bounds.items():
            lower[flow.fleet_rows[vehicle_type]], upper[flow.fleet_rows[vehicle_type]] = fewest, most
        self._rows = np.sort(flow.binding_rows)
        scaled = replace(every_row, cost=every_row.cost / self._unit_s, row_lower=lower, row_upper=upper)
        self._program = scaled.on_rows(self._rows)

    def relax(self) -> FractionalChoice | None:
        """Solve the linear relaxation. It has no solution if every bus must run and there are too few runs.

        The interior-point method is quick on a flow of buses, and its duals swing less than the simplex method's.
        """
        highs = self._linear_program(run_crossover="choose")
        if (value := self._solve(highs)) == np.inf:
            return None
        duals_s = np.zeros(self._flow.row_count)
        duals_s[self._rows] = self._unit_s * np.array(highs.getSolution().row_dual)
        return FractionalChoice(self._unit_s * value, self._shares(highs), duals_s)

    def round_buses(self) -> BusBounds:
        """Round each vehicle type's buses in turn, up or down, whichever costs less. Return the bounds that do so."""
        highs, bounds = self._linear_program(run_crossover="on"), BusBounds()
        for vehicle_type, row in enumerate(np.searchsorted(self._rows, self._flow.fleet_rows).tolist()):
            if self._solve(highs) == np.inf:
                break
            buses = highs.getSolution().row_value[row]
            down, up = np.floor(buses + LEAST_SHARE), np.ceil(buses - LEAST_SHARE)
            options = [(up, self._program.row_upper[row])]
            if down < up:
                options.append((down, down))
            values = []
            for fewest, most in options:
                highs.changeRowBounds(row, fewest, most)
                values.append(self._solve(highs))
            if min(values) == np.inf:
                break
            bounds[vehicle_type] = options[int(np.argmin(values))]
            highs.changeRowBounds(row, *bounds[vehicle_type])
        return bounds

    def dive(self, random: np.random.Generator, noise: float) -> Columns:
        """Fix what has the largest shares and solve the relaxation again, until it is whole.

        The first pass fixes which points ride together, and leaves each such route free to change its order and
        schedule. The second fixes the runs. Up to `noise` is added to each share at random, so that dives differ.
        """
        runs, highs = self._runs, self._linear_program(run_crossover="on")
        allowed = np.ones(len(runs), np.bool_)
        if not len(runs) or self._solve(highs) == np.inf:
            return runs[:0]
        by_run = _Parts(runs.points.reshape(len(runs), -1), np.arange(len(runs)), np.arange(len(runs)))
        for parts in (_routes_of(runs), by_run):
            fixed = self._fix_parts(highs, parts, allowed, lambda count: noise * random.random(count))
        return runs[fixed]

    def _fix_parts(self, highs: Highs, parts: _Parts, allowed: Array, draw_noise: Callable[[int], Array]) -> Array:
        """Fix parts until no other is in use, and mark those that were fixed. `allowed` loses the runs that are barred.

        A part is fixed by barring its rivals, which leaves the program feasible even if no bus can take the part.
        """
        fixed = np.zeros(len(parts.points), np.bool_)
        value = self._solve(highs)
        while value < np.inf:
            shares = np.bincount(parts.part_of, self._shares(highs)[parts.run_of])
            shares[fixed] = 0
            tried = []
            for step in _next_steps(shares, draw_noise(len(shares))):
                rivals = parts.rival_runs(step)
                rivals = rivals[allowed[rivals]]
                self._set_upper(highs, rivals, 0)
                tried.append((self._solve(highs), step, rivals))
                self._set_upper(highs, rivals, 1)
                if tried[-1][0] <= value * (1 + _COSTLY_STEP):
                    break
            if not tried:
                break
            _, step, rivals = min(tried, key=lambda option: option[0])
            fixed[step], allowed[rivals] = True, False
            self._set_upper(highs, rivals, 0)
            value = self._solve(highs)
        return fixed

    def branch(self) -> Columns | None:
        """Choose by a short branch and bound. Return None if that finds no choice."""
        highs = new_highs(mip_max_nodes=_MOST_NODES, mip_rel_gap=CLOSE_GAP)
        load_program(highs, self._program)
        values, _ = run_mip(highs, self._context)
        return None if values is None else self._runs.chosen_by(values)

    def _linear_program(self, run_crossover: str) -> Highs:
        """Load the relaxation for the interior-point method. Crossover gives the simplex method a start."""
        highs = new_highs(solver="ipm", run_crossover=run_crossover)
        load_program(highs, replace(self._program, is_integer=np.zeros_like(self._program.is_integer)))
        return highs

    def _solve(self, highs: Highs) -> float:
        solved = run_lp(highs, self._context)
        highs.setOptionValue("solver", "simplex")  # Any later solve starts from this one.
        return highs.getObjectiveValue() if solved else np.inf

    @staticmethod
    def _set_upper(highs: Highs, runs: Array, upper: float) -> None:
        highs.changeColsBounds(len(runs), runs.astype(np.int32), np.zeros(len(runs)), np.full(len(runs), float(upper)))

    def _shares(self, highs: Highs) -> Array:
        return np.array(highs.getSolution().col_value)[: len(self._runs)]


def _next_steps(shares: Array, noise: Array) -> list[Array]:
    """Return the sets of parts that a dive might fix next, the most likely first. No set has a point twice."""
    in_use = np.flatnonzero(shares > LEAST_SHARE)
    is_whole = shares[in_use] > _NEARLY_WHOLE
    if is_whole.any() and (is_whole.all() or len(in_use) > _MANY_PARTS):
        return [in_use[is_whole]]
    fractional = in_use[~is_whole]
    ranked = fractional[np.argsort(-(shares + noise)[fractional], kind="stable")]
    singles = [ranked[[rank]] for rank in range(min(_PARTS_WEIGHED, len(ranked)))]
    first_few = ranked[: int(_FIXED_SHARE * len(ranked))]
    clear = first_few[shares[first_few] > _CLEAR_MAJORITY]
    return [clear, *singles] if len(clear) > 1 else singles
