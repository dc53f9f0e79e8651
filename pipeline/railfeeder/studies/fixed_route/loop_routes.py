"""A fixed route as a loop of stops from the station and back, and the random moves that change a route.

An out-and-back line is a loop that returns by the opposite kerbs. A route is an array: its number of stops, and then
the stops as indices of a `StopNetwork`. So `[3, 7, 2, 5, ...]` is station, stop 7, stop 2, stop 5, station.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Ints
from railfeeder.common.jit import compiled, inner
from railfeeder.studies.fixed_route.boarding import FROM_TRAIN, TO_TRAIN, Patterns, StationRiders, choose_stops

MOST_STOPS = 60
STOP_COUNT = 0
"""The index in a route of its number of stops."""
STATION = 0
"""The index of the station among the places."""


class StopNetwork(NamedTuple):
    """A station, the stops that its routes may use, and the legs between them."""

    leg_s: Ints
    """By period, origin and destination, with recovery time."""
    leg_m: Ints
    near: Ints
    """By place: the nearest stops, in order of distance."""
    opposite: Ints
    """By place: the kerb across the street, or the place itself if there is none."""
    dwell_s: int
    longest_route_s: int


@compiled
def time_route(network: StopNetwork, route: Ints, period: int) -> tuple[Ints, Ints, Ints, int]:
    """Return a route's places, the times at which a bus reaches and leaves each place, and the route's metres."""
    table = np.zeros((3, route[STOP_COUNT] + 2), np.int64)
    places, arrive_s, depart_s = table[0], table[1], table[2]
    copy_into(places[1:], route[1 : route[STOP_COUNT] + 1])
    length_m = 0
    for call in range(1, len(places)):
        arrive_s[call] = depart_s[call - 1] + network.leg_s[period, places[call - 1], places[call]]
        depart_s[call] = arrive_s[call] + (network.dwell_s if call < len(places) - 1 else 0)
        length_m += network.leg_m[period, places[call - 1], places[call]]
    return places, arrive_s, depart_s, length_m


@compiled
def update_patterns(
    network: StopNetwork, riders: StationRiders, routes: Ints, number: int, patterns: Patterns, lengths_m: Ints
) -> bool:
    """Recompute one route's pattern for each period. Return False if the route is too long or uses a kerb twice."""
    periods = len(network.leg_s)
    route = routes[number]
    for call in range(2, route[STOP_COUNT] + 1):
        for earlier in range(1, call):
            if route[earlier] == route[call]:
                return False
    for period in range(periods):
        pattern = number * periods + period
        places, arrive_s, depart_s, lengths_m[pattern] = time_route(network, route, period)
        if arrive_s[-1] > network.longest_route_s:
            return False
        choose_stops(riders, places, arrive_s, depart_s, TO_TRAIN, len(places) - 1, patterns, pattern)
        choose_stops(riders, places, arrive_s, depart_s, FROM_TRAIN, 0, patterns, pattern)
    return True


@inner
def mutate_route(network: StopNetwork, route: Ints) -> None:
    """Make one random change to a route."""
    count = route[STOP_COUNT]
    choice = np.random.random()
    at = 1 + np.random.randint(max(count, 1))
    if not count or choice < 0.12:  # Add any stop.
        _insert(network, route, 1 + np.random.randint(len(network.near) - 1))
    elif choice < 0.27:  # Add a stop near the route.
        _insert(network, route, _random_neighbour(network, route[at]))
    elif choice < 0.42:
        _remove(route, at)
    elif choice < 0.67:  # Replace a stop by a neighbour.
        stop = _random_neighbour(network, route[at])
        if not _calls_at(route, stop):
            route[at] = stop
    elif choice < 0.92:  # Remove up to four stops in a row, and insert up to three from the same area.
        stop = route[at]
        for _ in range(min(1 + np.random.randint(4), count + 1 - at)):
            _remove(route, at)
        for _ in range(np.random.randint(1, 4)):
            _insert(network, route, stop if np.random.random() < 0.3 else _random_neighbour(network, stop))
    else:  # Reverse part of the loop (2-opt), or all of it, by the opposite kerbs.
        first, last = (1, count) if choice > 0.98 else (at, np.random.randint(at, count + 1))
        while first <= last:
            route[first], route[last] = network.opposite[route[last]], network.opposite[route[first]]
            first += 1
            last -= 1


@inner
def _random_neighbour(network: StopNetwork, stop: int) -> int:
    """Draw a nearby stop. Nearer stops are more likely."""
    return int(network.near[stop, int(network.near.shape[1] * np.random.random() ** 2)])


@inner
def _calls_at(route: Ints, stop: int) -> bool:
    found = False
    for call in range(1, route[STOP_COUNT] + 1):
        found |= route[call] == stop
    return found


@inner
def _remove(route: Ints, at: int) -> None:
    for call in range(at, route[STOP_COUNT]):
        route[call] = route[call + 1]
    route[STOP_COUNT] -= 1


@inner
def _insert(network: StopNetwork, route: Ints, stop: int) -> None:
    """Insert a stop, by either kerb, at its cheapest position. One position in ten is skipped, for variety."""
    count = route[STOP_COUNT]
    if count == MOST_STOPS:
        return
    leg_s = network.leg_s[0]
    least_s, best_kerb, best_at = np.inf, stop, 1
    for at in range(1, count + 2):
        before = route[at - 1] if at > 1 else STATION
        after = route[at] if at <= count else STATION
        for kerb in (stop, network.opposite[stop]):
            added_s = leg_s[before, kerb] + leg_s[kerb, after] - leg_s[before, after]
            if added_s < least_s and not _calls_at(route, kerb) and np.random.random() > 0.1:
                least_s, best_kerb, best_at = added_s, kerb, at
    if least_s == np.inf:
        return
    for call in range(count, best_at - 1, -1):
        route[call + 1] = route[call]
    route[best_at] = best_kerb
    route[STOP_COUNT] = count + 1


@inner
def copy_into(target: Ints, source: Ints) -> None:
    """Do `target[:len(source)] = source`, which takes seconds to compile when written so."""
    for at in range(len(source)):
        target[at] = source[at]
