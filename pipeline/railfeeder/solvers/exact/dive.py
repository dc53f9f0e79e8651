"""Round the relaxation to a plan, pricing again after every choice."""

import numpy as np

from railfeeder.solvers.exact.generation import Generation
from railfeeder.solvers.exact.pricing import QUICK
from railfeeder.solvers.model import Array, Solution

_STEPS = 25


def dive(generation: Generation, random: np.random.Generator, noise: float) -> Solution:
    """Settle the number of buses, then of runs to each slot, then the runs. `noise` varies the choices.

    The counts go first because a run fixed early can strand a tight fleet. The result may leave out points that must
    be served.
    """
    master = generation.master
    network = master.network
    generation.solve()
    tolerance_s = 2e-4 * master.value_s
    served = np.zeros(network.fleet_row, np.bool_)
    generation.settle(QUICK, tolerance_s)
    while _round_counts(generation, random, noise):
        generation.settle(QUICK, tolerance_s)
    batch = 1 + int(master.values.sum()) // _STEPS
    while len(fractional := np.flatnonzero((master.values > 1e-6) & (master.values < 1 - 1e-6))):
        ranked = fractional[
            np.argsort(-master.values[fractional] - noise * random.random(len(fractional)), kind="stable")
        ]
        whole = np.flatnonzero(master.values >= 1 - 1e-6)
        served[_points(master.columns.points[whole])] = True
        chosen: list[int] = []
        for k in ranked[: 3 * batch].tolist():
            points = _points(master.columns.points[k])
            if not chosen or (len(chosen) < batch and master.values[k] > 0.5 and not served[points].any()):
                chosen.append(k)
                served[points] = True
        master.fix(np.concatenate([whole, chosen]))
        generation.settle(QUICK, tolerance_s, served)
    return network.solution(master.columns[master.values > 0.5])


def _points(padded: Array) -> Array:
    points: Array = padded[padded >= 0]
    return points


def _round_counts(generation: Generation, random: np.random.Generator, noise: float) -> bool:
    """Round the number of buses, or else the most nearly whole numbers of runs. Say whether any was fractional."""
    master = generation.master
    rows, counts = master.counts()
    fractions = counts % 1
    fractional = np.flatnonzero((fractions > 1e-4) & (fractions < 1 - 1e-4))
    if not len(fractional):
        return False
    shifted = fractions + noise * random.uniform(-1, 1, len(rows))
    chosen = fractional[np.argsort(-shifted[fractional], kind="stable")][: 1 + len(rows) // _STEPS]
    lower, upper = master.lower.copy(), master.upper.copy()
    for rank, k in enumerate([0] if fractional[0] == 0 else chosen):
        if shifted[k] > 0.35 and (rank == 0 or fractions[k] > 0.6):
            lower[rows[k]] = np.ceil(counts[k])
        elif rank == 0:
            upper[rows[k]] = np.floor(counts[k])
    # A count that already breaks its limits at a penalty cannot be rounded.
    if (lower > upper).any() or not ((lower > master.lower).any() or (upper < master.upper).any()):
        return False
    master.set_bounds(np.maximum(lower, master.lower), np.minimum(upper, master.upper))
    return True
