"""Round the relaxation to a plan, pricing again after every choice."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from railfeeder.solvers.arrays import Array
from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.master import Master
from railfeeder.solvers.branch_price.parameters import HeuristicParameters
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.pricing.pricer import QUICK

# Counts this far above a whole number are rounded up together.
_NEARLY_WHOLE = 0.7
_RUNS_WEIGHED = 4
_LEAST_VALUE = 0.02
# A count of buses this little above a whole number is rounded down.
_SPARE_BUS = 0.05


def dive(generation: ColumnGeneration, random: np.random.Generator, noise: float, own: HeuristicParameters) -> Columns:
    """Settle the number of buses, then of runs, then the runs themselves. `noise` varies the choices.

    The counts go first because a run fixed early can strand a tight fleet. The result may leave out points that must
    be served.
    """
    master = generation.master
    served = np.zeros(master.flow.points, np.bool_)
    generation.settle(own.dive_tolerance)
    while _round_counts(generation, random, noise, own):
        pass
    batch = 1 + int(master.values.sum()) // own.dive_steps
    while len(fractional := np.flatnonzero((master.values > 1e-6) & (master.values < 1 - 1e-6))):
        scores = master.values[fractional] + noise * random.random(len(fractional))
        whole = np.flatnonzero(master.values >= 1 - 1e-6)
        master.fix(whole)
        chosen = _fix_runs(generation, fractional[np.argsort(-scores, kind="stable")], batch, own)
        points = master.columns.points[[*whole, *chosen]]
        served[points[points >= 0]] = True
        generation.settle(own.dive_tolerance, served)
    return master.columns[master.values > 0.5]


def large_dive(
    generation: ColumnGeneration, random: np.random.Generator, noise: float, own: HeuristicParameters
) -> Columns:
    """Dive with the first-order method, whose values are never quite whole, making many choices at a time.

    The buses are rounded first, so that the runs are chosen for a whole fleet. Then arcs are fixed, which leaves each
    half free to change its slot, stops, type and links, and only then whole runs.
    """
    master, flow = generation.master, generation.master.flow
    decisions, master.iterations = master.decisions, own.large_dive_iterations
    for row, count in zip(flow.fleet_rows, master.counts()[1], strict=False):
        decisions = decisions.at_least(row, min(count - _SPARE_BUS, decisions.upper[row]))
    master.confine(decisions)
    generation.solve()
    while arcs := _leading_arcs(master, random, noise, own):
        master.confine(replace(master.decisions, joined=(*master.decisions.joined, *arcs)))
        master.drop(np.flatnonzero(~master.decisions.allows(master.columns)))
        generation.solve()
        generation.price(QUICK)
        generation.solve()
    served = np.zeros(flow.points + 1, np.bool_)
    fixed = np.zeros(len(master.columns), np.bool_)
    while len(running := np.flatnonzero(~fixed & (master.values > _LEAST_VALUE))):
        ranked = running[np.argsort(-master.values[running], kind="stable")]
        times_s = flow.model.slots["by_s"][master.columns.slots[ranked, 0]]
        chosen: list[int] = []
        doubtful_s: list[int] = []
        for k, time_s in zip(ranked.tolist(), times_s.tolist(), strict=True):
            points = master.columns.points[k][master.columns.points[k] >= 0]
            # Doubtful runs that overlap in time might need the same bus.
            sure = master.values[k] >= own.large_dive_sure
            if not served[points].any() and (
                sure or all(abs(time_s - other_s) >= own.runs_apart_s for other_s in doubtful_s)
            ):
                served[points], fixed[k] = True, True
                chosen.append(k)
                if not sure:
                    doubtful_s.append(time_s)
        master.fix(np.array(chosen))
        master.drop(np.flatnonzero(~fixed & served[master.columns.points].any(axis=(1, 2))))
        generation.solve()
        generation.price(QUICK, served[:-1])
        generation.solve()
        fixed = served[master.columns.points[:, 0, 0]]
    return master.columns[fixed]


def _leading_arcs(
    master: Master, random: np.random.Generator, noise: float, own: HeuristicParameters
) -> list[tuple[int, int]]:
    """Choose the arcs that are nearly whole, and a share of the others, no two of which meet the same chain of arcs."""
    count, joined = master.flow.points, master.decisions.joined
    outer, inner = master.columns.points[..., :-1], master.columns.points[..., 1:]
    used = (inner >= 0) & (master.values > _LEAST_VALUE / 10)[:, None, None]
    flows = coo_array((master.values[np.nonzero(used)[0]], (outer[used], inner[used])), shape=(count, count))
    flows.sum_duplicates()
    links = np.array(joined, np.int64).reshape(-1, 2)
    chain = connected_components(coo_array((np.ones(len(links)), links.T), shape=(count, count)))[1]
    free = np.flatnonzero((chain[flows.row] != chain[flows.col]) & (flows.data > own.least_arc))
    left, met, arcs = max(own.least_arcs_a_step, own.arc_share * flows.data[free].sum()), set(), []
    for k in free[np.argsort(-flows.data[free] - noise * random.random(len(free)), kind="stable")].tolist():
        ends, sure = {chain[flows.row[k]], chain[flows.col[k]]}, flows.data[k] >= own.large_dive_sure
        if sure or (left >= 1 and not ends & met):
            arcs.append((int(flows.row[k]), int(flows.col[k])))
            if not sure:
                met, left = met | ends, left - 1
    return arcs


def _round_counts(
    generation: ColumnGeneration, random: np.random.Generator, noise: float, own: HeuristicParameters
) -> bool:
    """Round the number of buses, or else the most nearly whole numbers of runs. Say whether any was fractional."""
    master = generation.master
    flow = master.flow
    totals = len(flow.fleet_rows) + len(flow.shift_rows)
    rows, counts = (array[: flow.left_row - flow.points] for array in master.counts())
    # A count that breaks its bounds at a penalty cannot be rounded again.
    fractions = np.clip(counts, master.decisions.lower[rows], master.decisions.upper[rows]) % 1
    fractional = np.flatnonzero((fractions > 1e-4) & (fractions < 1 - 1e-4))
    if not len(fractional):
        return False
    scores = fractions[fractional] + noise * random.random(len(fractional))
    first, *others = fractional[:1] if fractional[0] < totals else fractional[np.argsort(-scores, kind="stable")]
    up, down = (
        master.decisions.at_least(rows[first], counts[first]),
        master.decisions.at_most(rows[first], counts[first]),
    )
    options = [up, down]
    for k in others[: len(rows) // own.dive_steps]:
        if fractions[k] > _NEARLY_WHOLE:
            up = up.at_least(rows[k], counts[k])
    if up is not options[0]:
        options.insert(0, up)
    before_s, tried = master.value_s, []
    for decisions in options:
        master.confine(decisions)
        generation.settle(own.dive_tolerance)
        tried.append(master.value_s)
        if master.value_s < before_s * (1 + own.costly_choice):
            return True
    master.confine(options[int(np.argmin(tried))])
    generation.solve()
    return True


def _fix_runs(generation: ColumnGeneration, ranked: Array, batch: int, own: HeuristicParameters) -> list[int]:
    """Fix the leading runs, or if that is costly the least costly of the first few."""
    master = generation.master
    # Runs above a half have no point in common.
    leading = [k for k in ranked[:batch].tolist() if master.values[k] > 0.5 + 1e-6]
    options = [[k] for k in ranked[:_RUNS_WEIGHED].tolist()]
    if len(leading) > 1:
        options.insert(0, leading)
    before_s, tried = master.value_s, []
    for chosen in options:
        master.fix(np.array(chosen))
        generation.work += master.solve()
        tried.append(master.value_s)
        if master.value_s < before_s * (1 + own.costly_choice):
            return chosen
        master.fix(np.array(chosen), least=0)
    chosen = options[int(np.argmin(tried))]
    master.fix(np.array(chosen))
    return chosen
