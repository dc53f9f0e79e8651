"""Score how well one trip's records fit an itinerary, over every minute at which the trip might have begun.

No record under way is needed: a quick trip has more room in a silence than a slow one. Each record's density is
taken relative to that of a stray record, and is at least 1, so that no single record rules out a class.
"""

import math

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.common.jit import compiled, inlined
from railfeeder.demand.phones.estimate.hours import HOURS_ORIGIN_MIN
from railfeeder.demand.phones.estimate.itineraries import ACROSS_M2, ALONG_M2, EAST, NORTH, X_M, Y_M

MINUTE, AT_X_M, AT_Y_M, ERROR_M2, BEFORE, AFTER = range(6)
"""The columns of a trip's records. `BEFORE` is the fit of all the earlier records to being at home, and `AFTER` is the
fit of this record and the later ones to being at the destination."""
MOST_RECORDS = 40
STRAY_PER_M2 = 4e-10
"""The density of records that are nowhere on the itinerary: one in twenty, over the area of a city."""
DEGREES_OF_FREEDOM = 30
BURST_S = 200.0
"""Records nearer in time than this say the same thing, so only the first is used."""
LONGEST_TRIP_S, MARGIN_S = 14 * 3600.0, 1500.0
NEAR_ERRORS = 3.3
"""A record within this many of its errors from a place may be there."""
STEP_MIN = 2


@inlined
def _density(along_m: float, across_m: float, along_m2: float, across_m2: float) -> float:
    """Return the density of a bivariate Student t, whose tails take in the records from neighbouring towers."""
    fall = 1 + (along_m**2 / along_m2 + across_m**2 / across_m2) / DEGREES_OF_FREEDOM
    return 1 + 1 / (
        2 * math.pi * STRAY_PER_M2 * math.sqrt(along_m2 * across_m2) * fall ** (DEGREES_OF_FREEDOM // 2 + 1)
    )


@inlined
def _near(x_m: float, y_m: float, error_m: float, place: Floats) -> bool:
    return bool((x_m - place[0]) ** 2 + (y_m - place[1]) ** 2 <= (NEAR_ERRORS * error_m) ** 2)


@compiled
def trip_records(seen: Floats, home: Floats, destination: Floats) -> tuple[Floats, int, int]:
    """Choose the records that bear on a trip, from rows of time, x, y and error that end at the destination.

    Return the records, with a sentinel row at the end; the minute when the phone was last seen at home; and the
    minute when it was next seen at the destination.
    """
    left = len(seen) - 1
    while left >= 0 and not _near(seen[left, 1], seen[left, 2], seen[left, 3], home):
        left -= 1
    came = left + 1
    while came < len(seen) - 1 and not _near(seen[came, 1], seen[came, 2], seen[came, 3], destination):
        came += 1
    came_s = seen[min(came, len(seen) - 1), 0]
    left_s = max(seen[left, 0] if left >= 0 else -np.inf, came_s - LONGEST_TRIP_S)
    records, apart_s, count = np.empty((MOST_RECORDS + 1, 6)), BURST_S / 2, MOST_RECORDS + 1
    while count > MOST_RECORDS:
        apart_s, count, last_s = apart_s * 2, 0, -np.inf
        for time_s, x_m, y_m, error_m in seen:
            if left_s - MARGIN_S <= time_s <= came_s + MARGIN_S and time_s >= last_s + apart_s:
                if count < MOST_RECORDS:
                    records[count, :4] = np.rint(time_s / 60), x_m, y_m, error_m**2
                count, last_s = count + 1, time_s
    records[0, BEFORE] = records[count, AFTER] = 1
    for record in range(count):
        _, x_m, y_m, error_m2 = records[record, :4]
        records[record + 1, BEFORE] = records[record, BEFORE] * _density(
            x_m - home[0], y_m - home[1], error_m2, error_m2
        )
    for record in range(count - 1, -1, -1):
        _, x_m, y_m, error_m2 = records[record, :4]
        records[record, AFTER] = records[record + 1, AFTER] * _density(
            x_m - destination[0], y_m - destination[1], error_m2, error_m2
        )
    records[count, MINUTE] = np.inf
    return records[: count + 1], round(left_s / 60), round(came_s / 60)


@compiled
def margins_min(itinerary: Floats, home: Floats, destination: Floats, error_m: float) -> tuple[int, int]:
    """Return how long after its start an itinerary is still near home, and before its end, near the destination."""
    margin_min, early, late = min(int(MARGIN_S / 60), len(itinerary)), 0, 0
    for minute in range(margin_min):
        if _near(itinerary[minute, X_M], itinerary[minute, Y_M], 2 * error_m, home):
            early = minute
        if _near(itinerary[-1 - minute, X_M], itinerary[-1 - minute, Y_M], 2 * error_m, destination):
            late = minute
    return early + 1, late + 1


@inlined
def fit_at_start(records: Floats, itinerary: Floats, start_min: int) -> float:
    """Return the likelihood of the records if the itinerary began at `start_min`."""
    record = 0
    while records[record, MINUTE] < start_min:
        record += 1
    fit = records[record, BEFORE]
    while records[record, MINUTE] < start_min + len(itinerary):
        row = int(records[record, MINUTE]) - start_min
        east_m, north_m = records[record, AT_X_M] - itinerary[row, X_M], records[record, AT_Y_M] - itinerary[row, Y_M]
        along_m = east_m * itinerary[row, EAST] + north_m * itinerary[row, NORTH]
        across_m = north_m * itinerary[row, EAST] - east_m * itinerary[row, NORTH]
        error_m2 = records[record, ERROR_M2]
        fit *= _density(along_m, across_m, itinerary[row, ALONG_M2] + error_m2, itinerary[row, ACROSS_M2] + error_m2)
        record += 1
    return float(fit * records[record, AFTER])


@inlined
def prior_of_minutes(hours: Floats, first_min: int, minutes: int) -> float:
    """Return the prior that a trip's midpoint is within a span of minutes. `hours` is from `travel_hours`."""
    return float(hours[HOURS_ORIGIN_MIN + first_min + minutes] - hours[HOURS_ORIGIN_MIN + first_min])


@compiled
def fit_any_time(records: Floats, itinerary: Floats, hours: Floats, first_min: int, last_min: int) -> float:
    """Sum `fit_at_start` over the starts from `first_min` to `last_min`, weighted by the prior."""
    total, start_min, record = 0.0, first_min, 0
    while start_min <= last_min:
        while records[record, MINUTE] < start_min:
            record += 1
        unseen_min = int(min(records[record, MINUTE] - len(itinerary), last_min)) - start_min + 1
        if unseen_min > 0:
            total += (
                prior_of_minutes(hours, start_min + len(itinerary) // 2, unseen_min)
                * records[record, BEFORE]
                * records[record, AFTER]
            )
            start_min += unseen_min
        else:
            step = int(min(STEP_MIN, last_min - start_min + 1, records[record, MINUTE] - start_min + 1))
            total += prior_of_minutes(hours, start_min + len(itinerary) // 2, step) * fit_at_start(
                records, itinerary, start_min
            )
            start_min += step
    return total


@compiled
def records_under_way(records: Floats, left_min: int, came_min: int) -> tuple[int, int]:
    """Return the range of the records that lie between leaving and arriving."""
    first = int(np.searchsorted(records[:, MINUTE], left_min, side="right"))
    return first, max(int(np.searchsorted(records[:, MINUTE], came_min)), first)


@compiled
def fit_no_itinerary(records: Floats, left_min: int, came_min: int, hours: Floats) -> float:
    """Return the equivalent of `fit_any_time` for a trip by an unknown route, whose records under way are strays."""
    first, end = records_under_way(records, left_min, came_min)
    return float(
        records[first, BEFORE] * records[end, AFTER] * prior_of_minutes(hours, left_min, max(came_min - left_min, 1))
    )
