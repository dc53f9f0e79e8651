"""Fit the trains' speed where a line has no timetable. If the speed is a fifth out, most riders look like drivers."""

from collections.abc import Callable
from functools import cache

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.demand.phones.estimate.travel_classes import MODE_OF_CLASS, RAIL, RAIL_ON_SOME_DAYS

STEP, STEPS = 1.1, range(-7, 11)
"""The factors that are tried on the running times are these powers of `STEP`."""
MOST_JOURNEYS = 300
CLEARLY_BETTER = 10.0
"""In log-likelihood. With no riders, some speed always fits a few drivers a little better."""
_LEAST_FIT, _ROUNDS = 1e-6, 100


def fit_slowness(weigh: Callable[[Ints, float], Floats], journeys: int) -> float:
    """Return a factor on the running times. `weigh` gives some journeys' likelihoods by class, for a factor."""
    sample = np.unique(np.linspace(0, journeys - 1, min(journeys, MOST_JOURNEYS)).astype(np.int64))
    score = cache(lambda step: _score(weigh(sample, STEP**step)))
    # The given speed is usually right, so the full search is skipped if it is a clear peak.
    if score(0) > max(score(-2), score(2)) + CLEARLY_BETTER and score(0) + CLEARLY_BETTER > max(score(-1), score(1)):
        return 1.0
    best = max(STEPS, key=score)
    return float(STEP**best) if score(best) > score(0) + CLEARLY_BETTER else 1.0


def _score(by_class: Floats) -> float:
    """Fit the best mix of classes by EM. Return its log-likelihood over the roads', which no train speed alters."""
    is_road = (MODE_OF_CLASS != RAIL) & (MODE_OF_CLASS != RAIL_ON_SOME_DAYS)
    fits = (
        by_class[:, MODE_OF_CLASS != RAIL_ON_SOME_DAYS] / (by_class[:, is_road].max(axis=1, keepdims=True) + _LEAST_FIT)
        + _LEAST_FIT
    )
    shares = np.full(fits.shape[1], 1 / fits.shape[1])
    for _ in range(_ROUNDS):
        shares *= (1 / (fits @ shares)) @ fits / len(fits)
    return float(np.log(fits @ shares).sum())
