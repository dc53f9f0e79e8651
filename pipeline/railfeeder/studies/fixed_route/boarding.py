"""How riders use a timetable. The design and the score of every fixed service are made by these loops.

A pattern is a sequence of calls with their times from its start. Way 0 is to the train, and way 1 is home.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.jit import compiled, inner

PATTERN, START, SEATS, SPACES = range(4)
"""The columns of a table of trips."""
NO_CALL = -1


class Riders(NamedTuple):
    """One station's riders over some days, one to a row, day by day."""

    day_ends: Ints
    home: Ints
    way: Ints
    due_s: Ints
    """The last time at which a bus may bring them, or the first at which one may take them."""
    deadline_s: Ints
    """They wait from then, or until then."""
    wheelchair: Ints
    homes: int
    first_walk: Ints
    """By place: its first row in the next two, which list the homes within a walk and what the walk costs."""
    walk_home: Ints
    walk_cost_s: Floats
    longest_wait_s: int


class Patterns(NamedTuple):
    """By pattern and way, and the first two also by home."""

    cost_s: Floats
    """Of the walk and the ride by the best stop, or infinity."""
    call: Ints
    station_call: Ints
    station_s: Ints


@compiled
def no_patterns(count: int, homes: int) -> Patterns:
    by_home, by_way = (count, 2, homes), (count, 2)
    calls = np.full(by_way, NO_CALL, np.int64)
    return Patterns(np.full(by_home, np.inf), np.zeros(by_home, np.int64), calls, np.zeros(by_way, np.int64))


@inner
def choose_stops(
    riders: Riders,
    places: Ints,
    arrive_s: Ints,
    depart_s: Ints,
    way: int,
    station: int,
    patterns: Patterns,
    number: int,
) -> None:
    """Fill in one way of a pattern. A rider is at the stop by the printed minute, and gets off by the bus's leaving."""
    cost_s, chosen = patterns.cost_s[number, way], patterns.call[number, way]
    cost_s[:] = np.inf
    patterns.station_call[number, way] = station
    patterns.station_s[number, way] = depart_s[station] if way else arrive_s[station]
    for call in range(station + 1 if way else 0, len(places) if way else station):
        ride_s = depart_s[call] - depart_s[station] if way else arrive_s[station] - arrive_s[call] // 60 * 60
        for walk in range(riders.first_walk[places[call]], riders.first_walk[places[call] + 1]):
            home, own_s = riders.walk_home[walk], riders.walk_cost_s[walk] + ride_s
            if own_s < cost_s[home]:
                cost_s[home], chosen[home] = own_s, call


@compiled
def in_order(times_s: Ints) -> Ints:
    """Return the indices that sort some times. Trips are nearly in order, and NumPy's sorts are slow to compile."""
    order = np.empty(len(times_s), np.int64)
    for new in range(len(times_s)):
        at = new
        while at and times_s[order[at - 1]] > times_s[new]:
            order[at], at = order[at - 1], at - 1
        order[at] = new
    return order


@compiled
def board(riders: Riders, patterns: Patterns, trips: Ints, taken: Ints) -> tuple[float, int]:
    """Give each rider in turn the trip that costs them least and has room, or -1, in `taken`.

    Return the sum of their costs in seconds, and how many have no trip.
    """
    at_station_s, order = np.empty((2, len(trips)), np.int64), np.empty((2, len(trips)), np.int64)
    for way in range(2):
        own_s = np.empty(len(trips), np.int64)
        for trip in range(len(trips)):
            own_s[trip] = trips[trip, START] + patterns.station_s[trips[trip, PATTERN], way]
        for at, trip in enumerate(in_order(own_s)):
            order[way, at], at_station_s[way, at] = trip, own_s[trip]
    # Each trip's riders are a chain, and their spans are looked at only once it may be full.
    last, aboard, chairs = np.empty((3, len(trips)), np.int64)
    before, boards, alights = np.empty((3, len(taken)), np.int64)
    total_s, missed, first_rider = 0.0, 0, 0
    for day_end in riders.day_ends:
        last[:], aboard[:], chairs[:] = -1, 0, 0
        for rider in range(first_rider, day_end):
            way, home, due_s = riders.way[rider], riders.home[rider], riders.due_s[rider]
            at, beyond = 0, len(trips)
            while at < beyond:
                middle = (at + beyond) // 2
                at, beyond = (middle + 1, beyond) if at_station_s[way, middle] < due_s + 1 - way else (at, middle)
            at -= 1 - way
            best, best_s = -1, np.inf
            while 0 <= at < len(trips) and abs(at_station_s[way, at] - due_s) <= riders.longest_wait_s:
                trip, wait_s = order[way, at], abs(at_station_s[way, at] - riders.deadline_s[rider])
                pattern, at = trips[trip, PATTERN], at + 2 * way - 1
                if wait_s >= best_s:
                    break
                if wait_s + patterns.cost_s[pattern, way, home] >= best_s:
                    continue
                ends = patterns.call[pattern, way, home], patterns.station_call[pattern, way]
                span, chair = (min(ends), max(ends)), riders.wheelchair[rider]
                if aboard[trip] >= trips[trip, SEATS] or (chair and chairs[trip] >= trips[trip, SPACES]):
                    seated, in_chairs = _most_aboard(last[trip], before, boards, alights, riders.wheelchair, span)
                    if seated >= trips[trip, SEATS] or (chair and in_chairs >= trips[trip, SPACES]):
                        continue
                best, best_s = trip, wait_s + patterns.cost_s[pattern, way, home]
                boards[rider], alights[rider] = span
            taken[rider] = best
            if best < 0:
                missed += 1
                continue
            before[rider], last[best] = last[best], rider
            aboard[best] += 1
            chairs[best] += riders.wheelchair[rider]
            total_s += best_s
        first_rider = day_end
    return total_s, missed


@inner
def _most_aboard(
    last: int, before: Ints, boards: Ints, alights: Ints, wheelchair: Ints, span: tuple[int, int]
) -> tuple[int, int]:
    """Return the most riders, and the most wheelchairs, on any leg of a span. A load rises only where one boards."""
    seated = in_chairs = 0
    call = span[0]
    while call < span[1]:
        rider, riders, chairs, next_call = last, 0, 0, span[1]
        while rider >= 0:
            if boards[rider] <= call < alights[rider]:
                riders, chairs = riders + 1, chairs + wheelchair[rider]
            elif call < boards[rider] < next_call:
                next_call = boards[rider]
            rider = before[rider]
        seated, in_chairs, call = max(seated, riders), max(in_chairs, chairs), next_call
    return seated, in_chairs
