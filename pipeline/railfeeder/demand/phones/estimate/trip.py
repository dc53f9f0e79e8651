"""How well one trip's records fit an itinerary, over every minute at which it might have begun.

No record is needed on the way: a quick journey has more room in a silence than a slow one.
 Each record's density is taken over that of a stray record, so that no single one rules a way out.
"""

import math

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.common.jit import compiled, inlined
from railfeeder.demand.phones.estimate.hours import REACH_MIN
from railfeeder.demand.phones.estimate.itineraries import ACROSS_M2, ALONG_M2, EAST, NORTH, X_M, Y_M

MINUTE, AT_X_M, AT_Y_M, ERROR_M2, BEFORE, AFTER = range(6)
"""The columns of a trip's records. The last two are products: of all earlier ones at home, and the rest at the goal."""
MOST_RECORDS = 40
STRAY_PER_M2 = 4e-10
"""The density of records that are nowhere on the itinerary: one in twenty, over the area of a city."""
FREEDOM = 30
BURST_S = 200.0
"""Records nearer in time than this say the same thing, so only the first is used."""
LONGEST_TRIP_S, MARGIN_S = 14 * 3600.0, 1500.0
NEAR_ERRORS = 3.3
"""A record within this many of its errors from a place may be there."""
STEP_MIN = 2


@inlined
def _density(along_m: float, across_m: float, along_m2: float, across_m2: float) -> float:
    """Return a Student t in two dimensions, whose tails take in the records from neighbouring towers."""
    fall = 1 + (along_m**2 / along_m2 + across_m**2 / across_m2) / FREEDOM
    return 1 + 1 / (2 * math.pi * STRAY_PER_M2 * math.sqrt(along_m2 * across_m2) * fall ** (FREEDOM // 2 + 1))


@inlined
def _near(x_m: float, y_m: float, error_m: float, place: Floats) -> bool:
    return bool((x_m - place[0]) ** 2 + (y_m - place[1]) ** 2 <= (NEAR_ERRORS * error_m) ** 2)


@compiled
def trip_records(seen: Floats, home: Floats, goal: Floats) -> tuple[Floats, int, int]:
    """Choose the records that bear on a trip, from rows of time, x, y and error that end at the goal.

    Return them, with one more row for the products, and the minutes between which the trip was made.
    """
    left = len(seen) - 1
    while left >= 0 and not _near(seen[left, 1], seen[left, 2], seen[left, 3], home):
        left -= 1
    came = left + 1
    while came < len(seen) - 1 and not _near(seen[came, 1], seen[came, 2], seen[came, 3], goal):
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
    for at in range(count):
        _, x_m, y_m, error_m2 = records[at, :4]
        records[at + 1, BEFORE] = records[at, BEFORE] * _density(x_m - home[0], y_m - home[1], error_m2, error_m2)
    for at in range(count - 1, -1, -1):
        _, x_m, y_m, error_m2 = records[at, :4]
        records[at, AFTER] = records[at + 1, AFTER] * _density(x_m - goal[0], y_m - goal[1], error_m2, error_m2)
    records[count, MINUTE] = np.inf
    return records[: count + 1], round(left_s / 60), round(came_s / 60)


@compiled
def margins_min(rows: Floats, home: Floats, goal: Floats, error_m: float) -> tuple[int, int]:
    """Return how long after its start an itinerary could pass for home, and before its end for the goal."""
    most, early, late = min(int(MARGIN_S / 60), len(rows)), 0, 0
    for minute in range(most):
        if _near(rows[minute, X_M], rows[minute, Y_M], 2 * error_m, home):
            early = minute
        if _near(rows[-1 - minute, X_M], rows[-1 - minute, Y_M], 2 * error_m, goal):
            late = minute
    return early + 1, late + 1


@inlined
def fit_at(records: Floats, rows: Floats, start_min: int) -> float:
    """Return the likelihood of the records if the itinerary began then."""
    at = 0
    while records[at, MINUTE] < start_min:
        at += 1
    fit = records[at, BEFORE]
    while records[at, MINUTE] < start_min + len(rows):
        row = int(records[at, MINUTE]) - start_min
        east_m, north_m = records[at, AT_X_M] - rows[row, X_M], records[at, AT_Y_M] - rows[row, Y_M]
        along_m = east_m * rows[row, EAST] + north_m * rows[row, NORTH]
        across_m = north_m * rows[row, EAST] - east_m * rows[row, NORTH]
        error_m2 = records[at, ERROR_M2]
        fit *= _density(along_m, across_m, rows[row, ALONG_M2] + error_m2, rows[row, ACROSS_M2] + error_m2)
        at += 1
    return float(fit * records[at, AFTER])


@inlined
def chance_of(hours: Floats, first_min: int, minutes: int) -> float:
    """Return the prior that a trip's middle is in so many minutes from the first. `hours` is from `travel_hours`."""
    return float(hours[REACH_MIN + first_min + minutes] - hours[REACH_MIN + first_min])


@compiled
def fit_any_time(records: Floats, rows: Floats, hours: Floats, first_min: int, last_min: int) -> float:
    """Sum that likelihood, by the prior, over the minutes from the first to the last."""
    total, start_min, at = 0.0, first_min, 0
    while start_min <= last_min:
        while records[at, MINUTE] < start_min:
            at += 1
        unseen = int(min(records[at, MINUTE] - len(rows), last_min)) - start_min + 1
        if unseen > 0:
            total += chance_of(hours, start_min + len(rows) // 2, unseen) * records[at, BEFORE] * records[at, AFTER]
            start_min += unseen
        else:
            step = int(min(STEP_MIN, last_min - start_min + 1, records[at, MINUTE] - start_min + 1))
            total += chance_of(hours, start_min + len(rows) // 2, step) * fit_at(records, rows, start_min)
            start_min += step
    return total


@compiled
def on_the_way(records: Floats, left_min: int, came_min: int) -> tuple[int, int]:
    """Return the first of the records between leaving and arriving, and the one after the last."""
    first = int(np.searchsorted(records[:, MINUTE], left_min, side="right"))
    return first, max(int(np.searchsorted(records[:, MINUTE], came_min)), first)


@compiled
def fit_no_itinerary(records: Floats, left_min: int, came_min: int, hours: Floats) -> float:
    """Return that sum for a trip by some other route, whose records on the way are all strays."""
    first, end = on_the_way(records, left_min, came_min)
    return float(records[first, BEFORE] * records[end, AFTER] * chance_of(hours, left_min, max(came_min - left_min, 1)))
