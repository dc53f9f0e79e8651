"""Diving with the first-order method, whose values are never quite integral, making many choices in each step."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.master import MasterProblem
from railfeeder.solvers.branch_price.parameters import DiveParameters
from railfeeder.solvers.branch_price.pricing.decisions import Arc
from railfeeder.solvers.branch_price.pricing.tasks import QUICK
from railfeeder.solvers.partitioning.columns import Columns

_MIN_RUN_VALUE = 0.02
"""A run with a lower value is never fixed."""
_MIN_UNSURE_VALUE = 0.2
"""A day's sure runs are fixed only once no other run has this value."""
_MIN_FIXED_VALUE, _MAX_RELEASES = 0.9, 2
"""A fixed run whose value falls below this is released, unless one of its points has been released so often."""
_SPARE_BUS = 0.05
"""A count of buses this little above a whole number is rounded down."""


def large_dive(
    generation: ColumnGeneration, random: np.random.Generator, noise: float, parameters: DiveParameters
) -> Columns:
    """Round the fleet up and ask for breaks, then fix arcs, and then fix whole runs. Return the runs.

    Fixing arcs first leaves each half free to change its slot, stops, vehicle type and links.
    """
    master = generation.master
    master.iterations = parameters.large_iterations
    _require_whole_buses_and_breaks(master, parameters.extra_bus_share)
    generation.solve()
    for _ in range(parameters.large_first_pricings):
        _price_and_solve(generation)
    while arcs := _choose_arcs(master, random, noise, parameters):
        master.set_decisions(replace(master.decisions, forced_arcs=(*master.decisions.forced_arcs, *arcs)))
        master.drop_runs(np.flatnonzero(~master.decisions.allows(master.columns)))
        generation.solve()
        _price_and_solve(generation)
    return _fix_runs(generation, parameters)


def _price_and_solve(generation: ColumnGeneration, is_served: Array | None = None) -> None:
    generation.price(QUICK, is_served)
    generation.solve()


def _require_whole_buses_and_breaks(master: MasterProblem, extra_share: float) -> None:
    """Whole runs need more buses than fractions do. A dive that is short of them ends with more than it needed."""
    flow, decisions = master.flow, master.decisions
    _, counts = master.counts()
    used = counts[: len(flow.fleet_rows)]
    may_grow = used * (used < decisions.upper[flow.fleet_rows] - 1)
    wanted = used + extra_share * used.sum() * may_grow / max(may_grow.sum(), 1)
    for row, buses in zip(flow.fleet_rows, wanted, strict=True):
        decisions = decisions.at_least(row, min(buses - _SPARE_BUS, decisions.upper[row]))
    lower = decisions.lower.copy()
    lower[flow.all_break_rows] = 0
    master.set_decisions(replace(decisions, lower=lower))


def _choose_arcs(
    master: MasterProblem, random: np.random.Generator, noise: float, parameters: DiveParameters
) -> list[Arc]:
    """Choose all the sure arcs and some unsure ones. No two unsure arcs touch the same path of forced arcs."""
    point_count = master.flow.point_count
    flows = master.columns.arc_flows(np.where(master.values > _MIN_RUN_VALUE / 10, master.values, 0), point_count)
    forced = np.array(master.decisions.forced_arcs, np.int64).reshape(-1, 2)
    forced_graph = coo_array((np.ones(len(forced)), forced.T), shape=(point_count, point_count))
    _, path_of_point = connected_components(forced_graph)
    joins_paths = path_of_point[flows.row] != path_of_point[flows.col]
    candidates = np.flatnonzero(joins_paths & (flows.data > parameters.min_arc_flow))
    scores = flows.data[candidates] + noise * random.random(len(candidates))
    unsure_left = max(parameters.min_unsure_arcs, parameters.unsure_arc_share * flows.data[candidates].sum())
    touched_paths: set[int] = set()
    arcs = []
    for index in candidates[np.argsort(-scores, kind="stable")].tolist():
        outer, inner = int(flows.row[index]), int(flows.col[index])
        paths = {path_of_point[outer], path_of_point[inner]}
        if flows.data[index] >= parameters.sure_value:
            arcs.append((outer, inner))
        elif unsure_left >= 1 and not paths & touched_paths:
            arcs.append((outer, inner))
            touched_paths |= paths
            unsure_left -= 1
    return arcs


def _fix_runs(generation: ColumnGeneration, parameters: DiveParameters) -> Columns:
    """Fix runs until no other has a value to speak of.

    A run is fixed by dropping all other runs of its points. If no bus can take it, its value falls and it is released.
    """
    master = generation.master
    is_served = np.zeros(master.flow.point_count, np.bool_)
    releases = np.zeros(master.flow.point_count, np.int64)
    is_fixed = np.zeros(len(master.columns), np.bool_)
    while len(candidates := np.flatnonzero(~is_fixed & (master.values > _MIN_RUN_VALUE))):
        unsure = candidates[master.values[candidates] < parameters.sure_value]
        if master.flow.model.day and (master.values[unsure] > _MIN_UNSURE_VALUE).any():
            candidates = unsure  # The sure runs stay free to move to other slots, and so make room for these.
        is_fixed[_choose_runs(master, candidates, is_served, parameters)] = True
        master.drop_runs(np.flatnonzero(~is_fixed & master.columns.visit_any(is_served)))
        generation.solve()
        _price_and_solve(generation, is_served)
        is_fixed = master.columns.visit_any(is_served)
        fallen = master.columns[is_fixed & (master.values < _MIN_FIXED_VALUE)]
        points = fallen.points[~fallen.visit_any(releases >= _MAX_RELEASES)]
        points = points[points != NONE]
        if len(points):
            is_served[points] = False
            releases[points] += 1
            _price_and_solve(generation, is_served)
            is_fixed = master.columns.visit_any(is_served)
    return master.columns[is_fixed]


def _choose_runs(master: MasterProblem, candidates: Array, is_served: Array, parameters: DiveParameters) -> list[int]:
    """Choose the sure runs and some unsure ones, with no point in common, and mark their points as served."""
    ranked = candidates[np.argsort(-master.values[candidates], kind="stable")]
    times_s = master.flow.model.slots["by_s"][master.columns.slots[ranked, 0]]
    chosen = []
    unsure_times_s: list[int] = []
    for run, time_s in zip(ranked.tolist(), times_s.tolist(), strict=True):
        points = master.columns.points[run][master.columns.points[run] != NONE]
        if is_served[points].any():
            continue
        if master.values[run] < parameters.sure_value:
            # Unsure runs that are near in time might need the same bus.
            if any(abs(time_s - other_s) < parameters.unsure_runs_apart_s for other_s in unsure_times_s):
                continue
            unsure_times_s.append(time_s)
        is_served[points] = True
        chosen.append(run)
    return chosen
