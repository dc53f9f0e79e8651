"""A route as a loop of stops from the station and back, and the ways to change one.

A line is a loop that comes back by the other kerbs. A row of `routes` is its number of stops and then those, as
indices among the station's places, of which the station is 0.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Ints
from railfeeder.common.jit import compiled, inner
from railfeeder.studies.fixed_route.boarding import Patterns, Riders, choose_stops

MOST_STOPS = 60


class Streets(NamedTuple):
    """The places that a station's routes may use."""

    leg_s: Ints
    """By period, origin and destination, with recovery time."""
    leg_m: Ints
    near: Ints
    """By place: some stops, the nearest first."""
    opposite: Ints
    """By place: the other kerb, or itself."""
    dwell_s: int
    longest_s: int


@compiled
def timed(streets: Streets, route: Ints, period: int) -> tuple[Ints, Ints, Ints, int]:
    """Return a route's places, the times at which it reaches and leaves each, and its metres."""
    table = np.zeros((3, route[0] + 2), np.int64)
    places, arrive_s, depart_s = table[0], table[1], table[2]
    copy_into(places[1:], route[1 : route[0] + 1])
    length_m = 0
    for call in range(1, len(places)):
        arrive_s[call] = depart_s[call - 1] + streets.leg_s[period, places[call - 1], places[call]]
        depart_s[call] = arrive_s[call] + (streets.dwell_s if call < len(places) - 1 else 0)
        length_m += streets.leg_m[period, places[call - 1], places[call]]
    return places, arrive_s, depart_s, length_m


@compiled
def lay_out(streets: Streets, riders: Riders, routes: Ints, number: int, patterns: Patterns, lengths_m: Ints) -> bool:
    """Fill in a route's pattern for each period, and say whether it is short enough and uses no kerb twice."""
    periods, route = len(streets.leg_s), routes[number]
    for call in range(2, route[0] + 1):
        for earlier in range(1, call):
            if route[earlier] == route[call]:
                return False
    for period in range(periods):
        pattern = number * periods + period
        places, arrive_s, depart_s, lengths_m[pattern] = timed(streets, route, period)
        if arrive_s[-1] > streets.longest_s:
            return False
        choose_stops(riders, places, arrive_s, depart_s, 0, len(places) - 1, patterns, pattern)
        choose_stops(riders, places, arrive_s, depart_s, 1, 0, patterns, pattern)
    return True


@inner
def change_route(streets: Streets, route: Ints) -> None:
    """Add, drop, move or swap a few stops at random, or turn part of the loop round."""
    count, choice = route[0], np.random.random()
    at = 1 + np.random.randint(max(count, 1))
    if not count or choice < 0.12:
        _insert(streets, route, 1 + np.random.randint(len(streets.near) - 1))
    elif choice < 0.27:
        _insert(streets, route, _near(streets, route[at]))
    elif choice < 0.42:
        _remove(route, at)
    elif choice < 0.67:
        stop = _near(streets, route[at])
        route[at] = route[at] if _calls_at(route, stop) else stop
    elif choice < 0.92:
        stop = route[at]
        for _ in range(min(1 + np.random.randint(4), count + 1 - at)):
            _remove(route, at)
        for _ in range(np.random.randint(1, 4)):
            _insert(streets, route, stop if np.random.random() < 0.3 else _near(streets, stop))
    else:
        first, last = (1, count) if choice > 0.98 else (at, np.random.randint(at, count + 1))
        while first <= last:
            route[first], route[last] = streets.opposite[route[last]], streets.opposite[route[first]]
            first, last = first + 1, last - 1


@inner
def _near(streets: Streets, stop: int) -> int:
    return int(streets.near[stop, int(streets.near.shape[1] * np.random.random() ** 2)])


@inner
def _calls_at(route: Ints, stop: int) -> bool:
    found = False
    for call in range(1, route[0] + 1):
        found |= route[call] == stop
    return found


@inner
def _remove(route: Ints, at: int) -> None:
    for call in range(at, route[0]):
        route[call] = route[call + 1]
    route[0] -= 1


@inner
def _insert(streets: Streets, route: Ints, stop: int) -> None:
    """Put a stop in, by either kerb, where that adds least. Some places are overlooked, for variety."""
    count, leg_s = route[0], streets.leg_s[0]
    if count == MOST_STOPS:
        return
    least_s, best_kerb, best_at = np.inf, stop, 1
    for at in range(1, count + 2):
        before, after = route[at - 1] if at > 1 else 0, route[at] if at <= count else 0
        for kerb in (stop, streets.opposite[stop]):
            added_s = leg_s[before, kerb] + leg_s[kerb, after] - leg_s[before, after]
            if added_s < least_s and not _calls_at(route, kerb) and np.random.random() > 0.1:
                least_s, best_kerb, best_at = added_s, kerb, at
    if least_s == np.inf:
        return
    for call in range(count, best_at - 1, -1):
        route[call + 1] = route[call]
    route[best_at], route[0] = best_kerb, count + 1


@inner
def copy_into(target: Ints, source: Ints) -> None:
    """An assignment to a slice takes seconds to compile."""
    for at in range(len(source)):
        target[at] = source[at]
