"""Fit the trains' speed, where a line has no timetable. If it is a fifth out, most riders look like drivers."""

from collections.abc import Callable
from functools import cache

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.demand.phones.estimate.ways import FAMILY, RAIL, SOME_DAYS

STEP, STEPS = 1.1, range(-7, 11)
MOST_JOURNEYS = 300
CLEARLY_BETTER = 10.0
"""In log-likelihood. With no riders, some speed always fits a few drivers a little better."""
_LEAST_FIT, _ROUNDS = 1e-6, 100


def fitted_slowness(weigh: Callable[[Ints, float], Floats], journeys: int) -> float:
    """Return a factor on the running times. `weigh` gives some journeys' likelihoods by way, for a factor."""
    sample = np.unique(np.linspace(0, journeys - 1, min(journeys, MOST_JOURNEYS)).astype(np.int64))
    score = cache(lambda step: _score(weigh(sample, STEP**step)))
    if score(0) > max(score(-2), score(2)) + CLEARLY_BETTER and score(0) + CLEARLY_BETTER > max(score(-1), score(1)):
        return 1.0
    best = max(STEPS, key=score)
    return float(STEP**best) if score(best) > score(0) + CLEARLY_BETTER else 1.0


def _score(by_way: Floats) -> float:
    """Return the log-likelihood of the best mix of ways, over that of the roads, which no train's speed alters."""
    by_road = (FAMILY != RAIL) & (FAMILY != SOME_DAYS)
    fits = by_way[:, FAMILY != SOME_DAYS] / (by_way[:, by_road].max(axis=1, keepdims=True) + _LEAST_FIT) + _LEAST_FIT
    shares = np.full(fits.shape[1], 1 / fits.shape[1])
    for _ in range(_ROUNDS):
        shares *= (1 / (fits @ shares)) @ fits / len(fits)
    return float(np.log(fits @ shares).sum())
