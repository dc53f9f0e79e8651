"""Estimate when the population travels, whatever its travel class.

A long journey is more likely than a short one to hold a record, so silence is evidence for the quicker mode,
but only in the hours in which people travel. With a flat prior, a phone that is first used at noon would be taken
for a driver's.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from railfeeder.common.arrays import Floats, Ints

HOURS_ORIGIN_MIN = 48 * 60
"""A table of hours has an entry for each minute from this long before midnight to this long after it."""
ROUNDS, SMOOTHING_MIN = 150, 5.0
FLAT_TRIPS, FLAT_SHARE = 20.0, 0.01
"""A flat prior: this many trips, plus this share of all trips, are spread evenly over the day."""


def travel_hours(windows_min: Ints) -> Floats:
    """Return the cumulative density of a trip's midpoint, from the first and last minutes that each trip could span.

    This is Turnbull's estimate for interval-censored times, smoothed, and scaled so that an even day has density 1.
    """
    first, last = (windows_min + HOURS_ORIGIN_MIN).T
    size, day_min = 2 * HOURS_ORIGIN_MIN + 1, 24 * 60
    density = np.ones(size)
    for _ in range(ROUNDS):
        cumulative = np.r_[0, np.cumsum(density)]
        trip_weight = 1 / (cumulative[last + 1] - cumulative[first])
        weight_by_minute = np.cumsum(
            np.bincount(first, trip_weight, size + 1) - np.bincount(last + 1, trip_weight, size + 1)
        )[:-1]
        density = gaussian_filter1d(density * weight_by_minute, SMOOTHING_MIN) + 1e-6
    flat = FLAT_TRIPS + FLAT_SHARE * len(first)
    return np.asarray(np.r_[0, np.cumsum((density * day_min + flat) / (len(first) + flat))])
