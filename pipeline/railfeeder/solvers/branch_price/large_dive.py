"""Round a large day's relaxation to a choice of runs."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.master import MasterProblem
from railfeeder.solvers.branch_price.parameters import DiveParameters
from railfeeder.solvers.branch_price.pricing.pricer import QUICK
from railfeeder.solvers.partitioning.columns import Columns

_LEAST_VALUE, _FALLEN_VALUE = 0.02, 0.9
_MOST_REOPENINGS = 2
# A count of buses this little above a whole number is rounded down.
_SPARE_BUS = 0.05


def large_dive(generation: ColumnGeneration, random: np.random.Generator, noise: float, own: DiveParameters) -> Columns:
    """Dive with the first-order method, whose values are never quite whole, making many choices at a time.

    The buses are rounded and breaks are asked for first, so that the runs are chosen for a whole fleet that rests. Then
    arcs are fixed, which leaves each half free to change its slot, stops, type and links, and only then whole runs.
    """
    master, flow = generation.master, generation.master.flow
    decisions, master.iterations = master.decisions, own.large_iterations
    for row, count in zip(flow.fleet_rows, master.counts()[1], strict=False):
        decisions = decisions.at_least(row, min(count - _SPARE_BUS, decisions.upper[row]))
    if len(break_rows := flow.break_rows[flow.break_rows >= 0]):
        lower = decisions.lower.copy()
        lower[break_rows] = 0
        decisions = replace(decisions, lower=lower)
    master.confine(decisions)
    for _ in range(own.large_first_pricings):
        generation.solve()
        generation.price(QUICK)
    generation.solve()
    while arcs := _leading_arcs(master, random, noise, own):
        master.confine(replace(master.decisions, joined=(*master.decisions.joined, *arcs)))
        master.drop(np.flatnonzero(~master.decisions.allows(master.columns)))
        generation.solve()
        generation.price(QUICK)
        generation.solve()
    served = np.zeros(flow.points + 1, np.bool_)
    fixed, reopened = np.zeros(len(master.columns), np.bool_), np.zeros(flow.points + 1, np.int64)
    while len(running := np.flatnonzero(~fixed & (master.values > _LEAST_VALUE))):
        ranked = running[np.argsort(-master.values[running], kind="stable")]
        times_s = flow.model.slots["by_s"][master.columns.slots[ranked, 0]]
        doubtful_s: list[int] = []
        for k, time_s in zip(ranked.tolist(), times_s.tolist(), strict=True):
            points = master.columns.points[k][master.columns.points[k] >= 0]
            # Doubtful runs that overlap in time might need the same bus.
            sure = master.values[k] >= own.large_sure
            if not served[points].any() and (
                sure or all(abs(time_s - other_s) >= own.runs_apart_s for other_s in doubtful_s)
            ):
                served[points], fixed[k] = True, True
                if not sure:
                    doubtful_s.append(time_s)
        master.drop(np.flatnonzero(~fixed & served[master.columns.points].any(axis=(1, 2))))
        generation.solve()
        generation.price(QUICK, served[:-1])
        generation.solve()
        fixed = served[master.columns.points[:, 0, 0]]
        # A run is fixed only by dropping its rivals, so one that no bus can take falls, and is opened again.
        fallen = master.columns.points[fixed & (master.values < _FALLEN_VALUE)]
        fallen = fallen[(reopened[fallen] < _MOST_REOPENINGS).all(axis=(1, 2))]
        if len(points := fallen[fallen >= 0]):
            served[points], reopened[points] = False, reopened[points] + 1
            generation.price(QUICK, served[:-1])
            generation.solve()
            fixed = served[master.columns.points[:, 0, 0]]
    return master.columns[fixed]


def _leading_arcs(
    master: MasterProblem, random: np.random.Generator, noise: float, own: DiveParameters
) -> list[tuple[int, int]]:
    """Choose the arcs that are nearly whole, and a share of the others, no two of which meet the same chain of arcs."""
    count, joined = master.flow.points, master.decisions.joined
    flows = master.columns.arc_flows(np.where(master.values > _LEAST_VALUE / 10, master.values, 0), count)
    links = np.array(joined, np.int64).reshape(-1, 2)
    chain = connected_components(coo_array((np.ones(len(links)), links.T), shape=(count, count)))[1]
    free = np.flatnonzero((chain[flows.row] != chain[flows.col]) & (flows.data > own.least_arc))
    left, arcs = max(own.least_arcs_a_step, own.arc_share * flows.data[free].sum()), []
    met: set[int] = set()
    for k in free[np.argsort(-flows.data[free] - noise * random.random(len(free)), kind="stable")].tolist():
        ends, sure = {chain[flows.row[k]], chain[flows.col[k]]}, flows.data[k] >= own.large_sure
        if sure or (left >= 1 and not ends & met):
            arcs.append((int(flows.row[k]), int(flows.col[k])))
            if not sure:
                met, left = met | ends, left - 1
    return arcs
