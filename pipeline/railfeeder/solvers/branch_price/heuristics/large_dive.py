"""Diving with the first-order method, whose values are never quite integral, making many choices in each step.

It decides who rides with whom. Which bus and slot each run then has is left to annealing, which knows the drivers.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from railfeeder.solvers.arrays import NONE
from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.master import MasterProblem
from railfeeder.solvers.branch_price.pricing.decisions import Arc
from railfeeder.solvers.branch_price.pricing.tasks import QUICK
from railfeeder.solvers.partitioning.columns import Columns

_NEGLIGIBLE_VALUE = 0.002
_SPARE_BUS = 0.05
"""A count of buses this little above a whole number is rounded down."""
_EXTRA_BUS_SHARE = 0.05
"""A whole day's dive starts with this share more buses than the relaxation uses."""
_ITERATIONS, _FIRST_PRICINGS = 500, 2
_SURE_FLOW = 0.95
"""An arc with this flow is sure. Each step fixes all that are sure."""
_UNSURE_ARC_SHARE, _MIN_UNSURE_ARCS, _MIN_ARC_FLOW = 0.22, 15, 0.55
"""Of the arcs with at least the least flow, each step also fixes this share, or this many."""
_NOISE = 0.05
"""The most that a varied dive adds at random to an arc's flow, when it ranks the arcs."""


def large_dive(generation: ColumnGeneration, random: np.random.Generator, *, varied: bool) -> Columns:
    """Round the fleet up and ask for breaks, and then fix arcs until none is likely. Return the likeliest runs.

    Fixing arcs leaves each half free to change its slot, stops, vehicle type and links.
    """
    master = generation.master
    master.iterations = _ITERATIONS
    _require_whole_buses_and_breaks(master, _EXTRA_BUS_SHARE if master.flow.model.day else 0)
    generation.solve()
    for _ in range(_FIRST_PRICINGS):
        _price_and_solve(generation)
    while arcs := _choose_arcs(master, random, _NOISE if varied else 0.0):
        master.set_decisions(replace(master.decisions, forced_arcs=(*master.decisions.forced_arcs, *arcs)))
        master.drop_runs(np.flatnonzero(~master.decisions.allows(master.columns)))
        generation.solve()
        _price_and_solve(generation)
    return _likeliest_runs(master)


def _price_and_solve(generation: ColumnGeneration) -> None:
    generation.price(QUICK)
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


def _choose_arcs(master: MasterProblem, random: np.random.Generator, noise: float) -> list[Arc]:
    """Choose all the sure arcs and some unsure ones. No two unsure arcs touch the same path of forced arcs."""
    point_count = master.flow.point_count
    flows = master.columns.arc_flows(np.where(master.values > _NEGLIGIBLE_VALUE, master.values, 0), point_count)
    forced = np.array(master.decisions.forced_arcs, np.int64).reshape(-1, 2)
    forced_graph = coo_array((np.ones(len(forced)), forced.T), shape=(point_count, point_count))
    _, path_of_point = connected_components(forced_graph)
    joins_paths = path_of_point[flows.row] != path_of_point[flows.col]
    candidates = np.flatnonzero(joins_paths & (flows.data > _MIN_ARC_FLOW))
    scores = flows.data[candidates] + noise * random.random(len(candidates))
    unsure_left = max(_MIN_UNSURE_ARCS, _UNSURE_ARC_SHARE * flows.data[candidates].sum())
    touched_paths: set[int] = set()
    arcs = []
    for index in candidates[np.argsort(-scores, kind="stable")].tolist():
        outer, inner = int(flows.row[index]), int(flows.col[index])
        paths = {path_of_point[outer], path_of_point[inner]}
        if flows.data[index] >= _SURE_FLOW:
            arcs.append((outer, inner))
        elif unsure_left >= 1 and not paths & touched_paths:
            arcs.append((outer, inner))
            touched_paths |= paths
            unsure_left -= 1
    return arcs


def _likeliest_runs(master: MasterProblem) -> Columns:
    """Take the runs in order of their values, passing over any that has a point of one already taken."""
    is_served, chosen = np.zeros(master.flow.point_count, np.bool_), []
    for run in np.argsort(-master.values, kind="stable")[: (master.values > _NEGLIGIBLE_VALUE).sum()].tolist():
        points = master.columns.points[run][master.columns.points[run] != NONE]
        if not is_served[points].any():
            is_served[points] = True
            chosen.append(run)
    return master.columns[np.array(chosen, np.int64)]
