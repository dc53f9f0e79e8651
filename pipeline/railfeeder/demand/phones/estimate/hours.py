"""When the population travels, whatever its way.

A long journey is more likely than a short one to hold a record, so silence speaks for the road, but only in the hours
in which people travel. With a flat prior, a phone that is first used at noon would be taken for a driver's.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from railfeeder.common.arrays import Floats, Ints

REACH_MIN = 48 * 60
"""A table of hours has an entry for each minute from this long before midnight to this long after it."""
ROUNDS, SMOOTHING_MIN = 150, 5.0
FLAT_TRIPS, FLAT_SHARE = 20.0, 0.01
"""So many trips, and this share of all, are taken to be at any hour."""


def travel_hours(windows_min: Ints) -> Floats:
    """Return the running sum of the density of a trip's middle, from rows of the minutes between which each was made.

    It is Turnbull's estimate for interval-censored times, smoothed, and scaled so that an even day has density 1.
    """
    first, last = (windows_min + REACH_MIN).T
    size, day_min = 2 * REACH_MIN + 1, 24 * 60
    density = np.ones(size)
    for _ in range(ROUNDS):
        running = np.r_[0, np.cumsum(density)]
        each = 1 / (running[last + 1] - running[first])
        cover = np.cumsum(np.bincount(first, each, size + 1) - np.bincount(last + 1, each, size + 1))[:-1]
        density = gaussian_filter1d(density * cover, SMOOTHING_MIN) + 1e-6
    flat = FLAT_TRIPS + FLAT_SHARE * len(first)
    return np.asarray(np.r_[0, np.cumsum((density * day_min + flat) / (len(first) + flat))])
