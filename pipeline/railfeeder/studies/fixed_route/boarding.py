"""Assign riders to the trips of a timetable. Both the design and the scoring of a fixed service use these loops.

A pattern is a sequence of calls, with times counted from the trip's start. Many trips share one pattern.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.jit import compiled, inner

PATTERN, START, SEATS, SPACES = range(4)
"""The columns of a table of trips."""
TO_TRAIN, FROM_TRAIN = range(2)
"""A rider's direction."""
NO_CALL = NO_TRIP = NO_RIDER = -1


class StationRiders(NamedTuple):
    """One station's riders over several days: one rider to a row, day after day."""

    day_ends: Ints
    """By day: the row after the day's last rider."""
    home: Ints
    """The index of the rider's home."""
    direction: Ints
    due_s: Ints
    """The last time at which a bus may bring the rider to the station, or the first at which a bus may leave it."""
    deadline_s: Ints
    """The same with no safety margin. The wait at the station is counted up to this time, or from it."""
    wheelchair: Ints
    home_count: int
    first_walk: Ints
    """By place: where its walks begin in `walk_home` and `walk_cost_s`, as in a CSR matrix."""
    walk_home: Ints
    walk_cost_s: Floats
    longest_wait_s: int


class Patterns(NamedTuple):
    """How riders would use each pattern."""

    cost_s: Floats
    """By pattern, direction and home: the walk and the ride by the best stop, or infinity if none is in reach."""
    call: Ints
    """By pattern, direction and home: the call at that stop."""
    station_call: Ints
    """By pattern and direction: the call at the station."""
    station_s: Ints
    """By pattern and direction: the time of that call. For a loop, the time `TO_TRAIN` is the loop's duration."""


@compiled
def empty_patterns(count: int, home_count: int) -> Patterns:
    by_home = (count, 2, home_count)
    by_direction = (count, 2)
    return Patterns(
        np.full(by_home, np.inf),
        np.zeros(by_home, np.int64),
        np.full(by_direction, NO_CALL, np.int64),
        np.zeros(by_direction, np.int64),
    )


@inner
def choose_stops(
    riders: StationRiders,
    places: Ints,
    arrive_s: Ints,
    depart_s: Ints,
    direction: int,
    station_call: int,
    patterns: Patterns,
    pattern: int,
) -> None:
    """Find each home's best stop for one direction of a pattern, and record it in `patterns`.

    A ride to the train starts at the printed minute, which is rounded down. A ride home ends when the bus moves on.
    """
    cost_s = patterns.cost_s[pattern, direction]
    best_call = patterns.call[pattern, direction]
    cost_s[:] = np.inf
    homeward = direction == FROM_TRAIN
    station_s = depart_s[station_call] if homeward else arrive_s[station_call]
    patterns.station_call[pattern, direction] = station_call
    patterns.station_s[pattern, direction] = station_s
    for call in range(station_call + 1 if homeward else 0, len(places) if homeward else station_call):
        ride_s = depart_s[call] - station_s if homeward else station_s - arrive_s[call] // 60 * 60
        for walk in range(riders.first_walk[places[call]], riders.first_walk[places[call] + 1]):
            home = riders.walk_home[walk]
            journey_s = riders.walk_cost_s[walk] + ride_s
            if journey_s < cost_s[home]:
                cost_s[home] = journey_s
                best_call[home] = call


@compiled
def insertion_argsort(times_s: Ints) -> Ints:
    """Return the indices that sort the times. Trips are nearly in order, and NumPy's sorts are slow to compile."""
    order = np.empty(len(times_s), np.int64)
    for new in range(len(times_s)):
        at = new
        while at and times_s[order[at - 1]] > times_s[new]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = new
    return order


@compiled
def assign_riders(riders: StationRiders, patterns: Patterns, trips: Ints, trip_of: Ints) -> tuple[float, int]:
    """Give each rider in turn the cheapest trip that has room, and write it, or `NO_TRIP`, to `trip_of`.

    Return the sum of the riders' costs in seconds, and the number of riders with no trip.
    """
    order, at_station_s = _sort_by_station_time(patterns, trips)
    # Each trip's riders form a linked list. Its load is counted leg by leg only once the trip may be full.
    last_rider, boarded, chairs_boarded = np.empty((3, len(trips)), np.int64)
    previous_rider, boards, alights = np.empty((3, len(trip_of)), np.int64)
    total_s = 0.0
    missed = first_rider = 0
    for day_end in riders.day_ends:
        last_rider[:] = NO_RIDER
        boarded[:] = 0
        chairs_boarded[:] = 0
        for rider in range(first_rider, day_end):
            direction = riders.direction[rider]
            home = riders.home[rider]
            due_s = riders.due_s[rider]
            in_chair = riders.wheelchair[rider]
            # Try the trips from the nearest to the train outwards, so that the wait only grows.
            if direction == TO_TRAIN:
                at, step = _bisect_left(at_station_s, direction, due_s + 1) - 1, -1
            else:
                at, step = _bisect_left(at_station_s, direction, due_s), 1
            best, best_s = NO_TRIP, np.inf
            while 0 <= at < len(trips) and abs(at_station_s[direction, at] - due_s) <= riders.longest_wait_s:
                trip = order[direction, at]
                pattern = trips[trip, PATTERN]
                wait_s = abs(at_station_s[direction, at] - riders.deadline_s[rider])
                at += step
                if wait_s >= best_s:
                    break
                cost_s = wait_s + patterns.cost_s[pattern, direction, home]
                if cost_s >= best_s:
                    continue
                ends = patterns.call[pattern, direction, home], patterns.station_call[pattern, direction]
                span = min(ends), max(ends)
                if boarded[trip] >= trips[trip, SEATS] or (in_chair and chairs_boarded[trip] >= trips[trip, SPACES]):
                    load, chairs = _peak_load(
                        last_rider[trip], previous_rider, boards, alights, riders.wheelchair, span
                    )
                    if load >= trips[trip, SEATS] or (in_chair and chairs >= trips[trip, SPACES]):
                        continue
                best, best_s = trip, cost_s
                boards[rider], alights[rider] = span
            trip_of[rider] = best
            if best == NO_TRIP:
                missed += 1
                continue
            previous_rider[rider] = last_rider[best]
            last_rider[best] = rider
            boarded[best] += 1
            chairs_boarded[best] += in_chair
            total_s += best_s
        first_rider = day_end
    return total_s, missed


@compiled
def _sort_by_station_time(patterns: Patterns, trips: Ints) -> tuple[Ints, Ints]:
    """Return, by direction, the trips in order of their times at the station, and those times."""
    order = np.empty((2, len(trips)), np.int64)
    sorted_s = np.empty((2, len(trips)), np.int64)
    times_s = np.empty(len(trips), np.int64)
    for direction in range(2):
        for trip in range(len(trips)):
            times_s[trip] = trips[trip, START] + patterns.station_s[trips[trip, PATTERN], direction]
        for at, trip in enumerate(insertion_argsort(times_s)):
            order[direction, at] = trip
            sorted_s[direction, at] = times_s[trip]
    return order, sorted_s


@inner
def _bisect_left(sorted_s: Ints, row: int, time_s: int) -> int:
    low, high = 0, sorted_s.shape[1]
    while low < high:
        middle = (low + high) // 2
        if sorted_s[row, middle] < time_s:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def _peak_load(
    last_rider: int, previous_rider: Ints, boards: Ints, alights: Ints, wheelchair: Ints, span: tuple[int, int]
) -> tuple[int, int]:
    """Return the most riders, and the most wheelchairs, on any leg between two calls of a trip.

    The load rises only where someone boards, so other calls are skipped.
    """
    most_riders = most_chairs = 0
    call, last_call = span
    while call < last_call:
        riders = chairs = 0
        next_boarding = last_call
        rider = last_rider
        while rider != NO_RIDER:
            if boards[rider] <= call < alights[rider]:
                riders += 1
                chairs += wheelchair[rider]
            elif call < boards[rider] < next_boarding:
                next_boarding = boards[rider]
            rider = previous_rider[rider]
        most_riders = max(most_riders, riders)
        most_chairs = max(most_chairs, chairs)
        call = next_boarding
    return most_riders, most_chairs
