"""Round the relaxation to a plan, pricing again after every choice."""

import numpy as np

from railfeeder.solvers.arrays import Array
from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.master import WHOLE
from railfeeder.solvers.branch_price.parameters import DiveParameters
from railfeeder.solvers.partitioning.columns import Columns

# Counts this far above a whole number are rounded up together.
_NEARLY_WHOLE = 0.7
_RUNS_WEIGHED = 4


def dive(generation: ColumnGeneration, random: np.random.Generator, noise: float, own: DiveParameters) -> Columns:
    """Settle the number of buses, then of runs, then the runs themselves. `noise` varies the choices.

    The counts go first because a run fixed early can strand a tight fleet. They are set free again later, as the last
    runs seldom fit them. The result may leave out points that must be served.
    """
    master = generation.master
    served = np.zeros(master.flow.points, np.bool_)
    generation.settle(own.tolerance)
    free = master.decisions
    while _round_counts(generation, random, noise, own):
        pass
    batch = 1 + int(master.values.sum()) // own.steps
    while len(fractional := np.flatnonzero((master.values > 1e-6) & (master.values < 1 - 1e-6))):
        if master.decisions is not free and (served.mean() > own.counted_share or master.broken > WHOLE):
            master.confine(free)
            generation.settle(own.tolerance, served)
            continue
        scores = master.values[fractional] + noise * random.random(len(fractional))
        whole = np.flatnonzero(master.values >= 1 - 1e-6)
        master.fix(whole)
        chosen = _fix_runs(generation, fractional[np.argsort(-scores, kind="stable")], batch, own)
        points = master.columns.points[[*whole, *chosen]]
        served[points[points >= 0]] = True
        rivals = np.append(served, False)[master.columns.points].any(axis=(1, 2)) & ~master.fixed
        master.drop(np.flatnonzero(rivals))
        generation.settle(own.tolerance, served, wide=not master.flow.model.day)
    return master.columns[master.values > 0.5]


def _round_counts(generation: ColumnGeneration, random: np.random.Generator, noise: float, own: DiveParameters) -> bool:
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
    for k in others[: len(rows) // own.steps]:
        if fractions[k] > _NEARLY_WHOLE:
            up = up.at_least(rows[k], counts[k])
    if up is not options[0]:
        options.insert(0, up)
    before_s, tried = master.value_s, []
    for decisions in options:
        master.confine(decisions)
        generation.settle(own.tolerance)
        tried.append(master.value_s)
        if master.value_s < before_s * (1 + own.costly_choice):
            return True
    master.confine(options[int(np.argmin(tried))])
    generation.solve()
    return True


def _fix_runs(generation: ColumnGeneration, ranked: Array, batch: int, own: DiveParameters) -> list[int]:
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
