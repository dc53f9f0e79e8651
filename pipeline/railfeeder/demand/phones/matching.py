"""Compiled search for the trips that end at one station, and the trains they met.

Positions are metres from the station. Times are wall-clock seconds; a train's are on its service day.
"""

import math
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.jit import compiled

DAY_S = 86_400
VISIT_S = 600
"""This long at the station is a trip, whatever follows."""
LATE_S = 120
"""How far a train may be from its timetable."""
LONGEST_WAIT_S = 5400
ACCESS_MPS = 12.0
"""Nobody reaches the station faster than this, in a straight line."""
USUAL_ACCESS_MPS = ACCESS_MPS / 2
ROAMING_MPS = 3 * 1.4
"""Three times walking pace: how fast a rider may get away from the station where they alighted."""
LEAVING_SPAN_S = 1800
"""A rider is taken to have left home within this time of the latest that they could have."""
NIGHT_START_S, NIGHT_S = 22 * 3600, 7 * 3600
JUST_LEFT_S = 3 * LATE_S
"""A record near the station this soon after a departure may be aboard that train."""
LONG_WAIT_S = 1200
"""A visit that ends longer than this before the next train may have been for the one before."""
CURVE_SHARE = 0.1
"""How far a track may stray from the straight line between two calls, as a share of that line."""
# In multiples of `station_m`: round a station down the line, round this one, and the most detour on the way to it.
ALIGHTING_RADII, NEAR_RADII, DETOUR_RADII = 2, 3, 4
NO, ALIGHTED, ABOARD = range(3)
LONG_VISIT, SHORT_VISIT, SEEN_ON_LINE, IN_GAP, DEPARTURE = range(5)


class Trajectories(NamedTuple):
    """Cleaned records and their stays."""

    bounds: Ints
    time_s: Floats
    x_m: Floats
    y_m: Floats
    stay_first: Ints
    stay_last: Ints
    stay_usual: Ints


class RailLine(NamedTuple):
    """A station's departures, each with its onward calls as rows of x, y and time."""

    departure_s: Floats
    first_call: Ints
    calls: Floats
    catchment_m: float
    station_m: float
    stay_s: float
    day_begins_s: float


@compiled
def station_trips(
    track: Trajectories, line: RailLine, all_departures: bool
) -> list[tuple[int, int, int, int, float, float]]:
    """Return (origin record, day, train, evidence, weight, time of leaving) for each train that a trip may have met."""
    found = [(0, 0, 0, 0, 0.0, 0.0) for _ in range(0)]
    weights = np.zeros(len(line.departure_s))
    stay = 0
    for device in range(len(track.bounds) - 1):
        end, explained, last_day = track.bounds[device + 1], -1, -1
        resident = _lives_here(track, line, track.bounds[device], end)
        while stay < len(track.stay_first) and track.stay_first[stay] < end:
            origin, left = track.stay_usual[stay], track.stay_last[stay]
            stay += 1
            away_m = math.hypot(track.x_m[origin], track.y_m[origin])
            if resident or left <= explained or left + 1 == end or not line.station_m < away_m <= line.catchment_m:
                continue
            day = int((track.time_s[left + 1] - line.day_begins_s) // DAY_S)
            settled = _next_settled(track, line, stay, end, all_departures)
            weights[:] = 0
            if all_departures:
                evidence = DEPARTURE
                if day != last_day and settled < end:
                    _weigh_departure(track, line, left, away_m, day * DAY_S, weights)
            else:
                evidence = _weigh_trip(track, line, left, settled, end, away_m, day * DAY_S, weights)
            for train in np.flatnonzero(weights):
                explained, last_day = min(settled, end) - 1, day
                # They left between their last record at home and their first elsewhere, in time for the train.
                latest_s = min(track.time_s[left + 1] - day * DAY_S, line.departure_s[train] - away_m / ACCESS_MPS)
                earliest_s = min(max(track.time_s[left] - day * DAY_S, latest_s - LEAVING_SPAN_S), latest_s)
                found.append((origin, day, int(train), evidence, weights[train], (earliest_s + latest_s) / 2))
    return found


@compiled
def _at_station(track: Trajectories, line: RailLine, at: int) -> bool:
    return bool(math.hypot(track.x_m[at], track.y_m[at]) <= line.station_m)


@compiled
def _lives_here(track: Trajectories, line: RailLine, first: int, end: int) -> bool:
    """Tell whether the phone spends its nights by the station, or failing any night record, starts its day there."""
    nights = here = 0
    for at in range(first, end):
        if (track.time_s[at] - NIGHT_START_S) % DAY_S < NIGHT_S:
            nights += 1
            if _at_station(track, line, at):
                here += 1
    return 2 * here > nights if nights else _at_station(track, line, first)


@compiled
def _next_settled(track: Trajectories, line: RailLine, stay: int, end: int, anywhere: bool) -> int:
    """Return the first record of the next stay that is seen to last, away from the station; or `end`."""
    while stay < len(track.stay_first) and track.stay_first[stay] < end:
        first, last = track.stay_first[stay], track.stay_last[stay]
        lasts = track.time_s[last] - track.time_s[first] >= line.stay_s
        if anywhere or (lasts and not _at_station(track, line, track.stay_usual[stay])):
            return int(first)
        stay += 1
    return end


@compiled
def _weigh_departure(
    track: Trajectories, line: RailLine, left: int, away_m: float, midnight_s: float, weights: Floats
) -> None:
    """Share a departure among the trains it could have been for, evenly over the gap in which it fell."""
    ready_s = away_m / USUAL_ACCESS_MPS - midnight_s
    start_s, end_s = track.time_s[left] + ready_s, track.time_s[left + 1] + ready_s
    for train, departure_s in enumerate(line.departure_s):
        opens_s = max(line.departure_s[train - 1] if train else -np.inf, departure_s - LONGEST_WAIT_S)
        weights[train] = max(min(end_s, departure_s) - max(start_s, opens_s), 0) / max(end_s - start_s, 1)


@compiled
def _weigh_trip(
    track: Trajectories,
    line: RailLine,
    left: int,
    settled: int,
    end: int,
    away_m: float,
    midnight_s: float,
    weights: Floats,
) -> int:
    """Fill in the chance that the phone, last seen at its origin in record `left`, met each train."""
    came = went = far = -1
    for at in range(left + 1, min(settled + 1, end)):
        if _at_station(track, line, at):
            if came < 0 or track.time_s[at] - track.time_s[went] > LONGEST_WAIT_S:
                if came >= 0 and track.time_s[went] - track.time_s[came] >= VISIT_S:
                    break
                came = at
            went = at
        elif _gone(track, line, at, left, away_m, came >= 0):
            far = at
            break
    ready_s = (track.time_s[went] - LATE_S if came >= 0 else track.time_s[left] + away_m / ACCESS_MPS) - midnight_s
    if came < 0 and settled < end and math.hypot(track.x_m[settled], track.y_m[settled]) <= line.catchment_m:
        return IN_GAP  # Never seen at the station and still in the catchment: more likely an errand.
    best, just_left = NO, False
    for train in range(np.searchsorted(line.departure_s, ready_s), len(weights) if far >= 0 else 0):
        departure_s = line.departure_s[train] + midnight_s
        if departure_s > track.time_s[far] or (came >= 0 and departure_s - track.time_s[went] > LONGEST_WAIT_S):
            break
        fit = _fit(track, line, train, far, midnight_s, False) if _in_time(track, line, far - 1, departure_s) else NO
        if fit == ABOARD and far + 1 < end and _fit(track, line, train, far + 1, midnight_s, True) == NO:
            fit = NO
        if fit == ALIGHTED and came < 0 and far < settled - 1:
            fit = NO  # Only passing a station down the line.
        # Someone seen at the station took the first train that fits; one that had just left only if no other does.
        if fit > best or (fit == best != NO and just_left):
            best, just_left = fit, came >= 0 and departure_s < track.time_s[went]
            weights[:] = 0
            weights[train] = 1
        elif fit == best != NO and came < 0:
            weights[train] = 1
    long_visit = came >= 0 and track.time_s[went] - track.time_s[came] >= VISIT_S
    if best != NO:
        weights /= weights.sum()
        if came >= 0:
            return LONG_VISIT if long_visit else SHORT_VISIT
        return SEEN_ON_LINE if best == ABOARD else IN_GAP
    if long_visit:
        _weigh_visit(line, track.time_s[came] - midnight_s, track.time_s[went] - midnight_s, weights)
    return LONG_VISIT


@compiled
def _gone(track: Trajectories, line: RailLine, at: int, left: int, away_m: float, visited: bool) -> bool:
    """Tell whether a record is too far off to be on the way to the station, or to be a neighbouring tower's."""
    from_station_m = math.hypot(track.x_m[at], track.y_m[at])
    from_origin_m = math.hypot(track.x_m[at] - track.x_m[left], track.y_m[at] - track.y_m[left])
    return bool(
        from_station_m > NEAR_RADII * line.station_m
        and (visited or from_origin_m + from_station_m > away_m + DETOUR_RADII * line.station_m)
    )


@compiled
def _in_time(track: Trajectories, line: RailLine, at: int, departure_s: float) -> bool:
    """Tell whether the last record near the station leaves time to catch a train, or is already aboard it."""
    from_station_m = math.hypot(track.x_m[at], track.y_m[at])
    if from_station_m <= NEAR_RADII * line.station_m and track.time_s[at] <= departure_s + JUST_LEFT_S:
        return True
    return bool(
        track.time_s[at] + (from_station_m - line.station_m) / ACCESS_MPS <= departure_s
        or abs(track.time_s[at] - departure_s - LATE_S) <= LATE_S
    )


@compiled
def _fit(track: Trajectories, line: RailLine, train: int, at: int, midnight_s: float, roaming: bool) -> int:
    """Say whether a record is on the train, or by a station it has reached; if `roaming`, or gone on from one."""
    x_m, y_m, time_s, fit = track.x_m[at], track.y_m[at], track.time_s[at] - midnight_s, NO
    for call in range(line.first_call[train] + 1, line.first_call[train + 1]):
        from_x, from_y, from_s = line.calls[call - 1]
        to_x, to_y, to_s = line.calls[call]
        reach_m = ALIGHTING_RADII * line.station_m + (max(time_s - to_s, 0) * ROAMING_MPS if roaming else 0)
        beyond = math.hypot(to_x, to_y) > NEAR_RADII * line.station_m
        if beyond and time_s >= to_s - LATE_S and math.hypot(x_m - to_x, y_m - to_y) <= reach_m:
            fit = ALIGHTED
        if from_s - LATE_S <= time_s <= to_s + LATE_S:
            length_m, span_s = max(math.hypot(to_x - from_x, to_y - from_y), 1.0), max(to_s - from_s, 1.0)
            share = ((x_m - from_x) * (to_x - from_x) + (y_m - from_y) * (to_y - from_y)) / length_m**2
            share = min(max(share, (time_s - LATE_S - from_s) / span_s, 0.0), (time_s + LATE_S - from_s) / span_s, 1.0)
            off_m = math.hypot(x_m - from_x - share * (to_x - from_x), y_m - from_y - share * (to_y - from_y))
            if off_m <= line.station_m + CURVE_SHARE * length_m:
                return ABOARD
    known_until_s = line.calls[line.first_call[train + 1] - 1, 2]
    return ALIGHTED if roaming and time_s > known_until_s else fit


@compiled
def _weigh_visit(line: RailLine, came_s: float, went_s: float, weights: Floats) -> None:
    """Choose a train from the visit alone: the first after it, unless one that left during it is nearer its end."""
    if went_s - came_s > LONGEST_WAIT_S:
        went_s = came_s + LATE_S
    train = np.searchsorted(line.departure_s, went_s - LATE_S / 2)
    wait_s = line.departure_s[train] - went_s if train < len(weights) else np.inf
    if (
        train
        and line.departure_s[train - 1] >= came_s
        and wait_s > max(2 * (went_s - line.departure_s[train - 1]), LONG_WAIT_S)
    ):
        weights[train - 1] = 1
    elif wait_s <= LONGEST_WAIT_S:
        weights[train] = 1
