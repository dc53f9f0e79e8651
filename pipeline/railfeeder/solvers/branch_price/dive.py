"""Round the relaxation to a plan, pricing again after every choice."""

import numpy as np

from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.model import Array, Solution

_STEPS = 20
_TOLERANCE = 5e-4
# A choice that raises the relaxation by more than this share is weighed against another.
_COSTLY = 2e-3


def dive(generation: ColumnGeneration, random: np.random.Generator, noise: float) -> Solution:
    """Settle the number of buses, then of runs, then the runs themselves. `noise` varies the choices.

    The counts go first because a run fixed early can strand a tight fleet. The result may leave out points that must
    be served.
    """
    master = generation.master
    served = np.zeros(master.flow.fleet_row, np.bool_)
    generation.settle(_TOLERANCE)
    while _round_counts(generation, random, noise):
        pass
    batch = 1 + int(master.values.sum()) // _STEPS
    while len(fractional := np.flatnonzero((master.values > 1e-6) & (master.values < 1 - 1e-6))):
        scores = master.values[fractional] + noise * random.random(len(fractional))
        whole = np.flatnonzero(master.values >= 1 - 1e-6)
        master.fix(whole)
        chosen = _fix_runs(generation, fractional[np.argsort(-scores, kind="stable")], batch)
        points = master.columns.points[[*whole, *chosen]]
        served[points[points >= 0]] = True
        generation.settle(_TOLERANCE, served)
    return master.flow.solution(master.columns[master.values > 0.5])


def _round_counts(generation: ColumnGeneration, random: np.random.Generator, noise: float) -> bool:
    """Round the number of buses, or else the most nearly whole numbers of runs. Say whether any was fractional."""
    master = generation.master
    rows, counts = (array[: master.flow.left_row - master.flow.fleet_row] for array in master.counts())
    fractions = counts % 1
    fractional = np.flatnonzero((fractions > 1e-4) & (fractions < 1 - 1e-4))
    if not len(fractional):
        return False
    scores = fractions[fractional] + noise * random.random(len(fractional))
    first, *others = [0] if fractional[0] == 0 else fractional[np.argsort(-scores, kind="stable")]
    up, down = master.limits.at_least(rows[first], counts[first]), master.limits.at_most(rows[first], counts[first])
    options = [up, down]
    for k in others[: len(rows) // _STEPS]:
        if fractions[k] > 0.7:
            up = up.at_least(rows[k], counts[k])
    if up is not options[0]:
        options.insert(0, up)
    before_s, tried = master.value_s, []
    for limits in options:
        master.confine(limits)
        generation.settle(_TOLERANCE)
        tried.append(master.value_s)
        if master.value_s < before_s * (1 + _COSTLY):
            return True
    master.confine(options[int(np.argmin(tried))])
    generation.solve()
    return True


def _fix_runs(generation: ColumnGeneration, ranked: Array, batch: int) -> list[int]:
    """Fix the leading runs, or if that is costly the least costly of the first few."""
    master = generation.master
    # Runs above a half have no point in common.
    leading = [k for k in ranked[:batch].tolist() if master.values[k] > 0.5 + 1e-6]
    options = [leading] * (len(leading) > 1) + [[k] for k in ranked[:4].tolist()]
    before_s, tried = master.value_s, []
    for chosen in options:
        master.fix(np.array(chosen))
        generation.work += master.solve()
        tried.append(master.value_s)
        if master.value_s < before_s * (1 + _COSTLY):
            return chosen
        master.fix(np.array(chosen), least=0)
    chosen = options[int(np.argmin(tried))]
    master.fix(np.array(chosen))
    return chosen
