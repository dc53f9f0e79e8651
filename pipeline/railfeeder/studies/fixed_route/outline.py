"""The first stage of a design: choose the routes as if every district wanted its trains at the same times.

A route is then worth a function of its length, its share of the riders and its buses alone. Dynamic programming over
the minutes of the day gives that worth with the timetable that attains it, and annealing chooses the routes.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.jit import compiled, inner
from railfeeder.studies.fixed_route.boarding import Patterns, Riders, no_patterns
from railfeeder.studies.fixed_route.loops import MOST_STOPS, Streets, change_route, copy_into, lay_out

SHARES = 8
"""Worth is worked out at this many shares, evenly spaced in their square root, and at every second minute of length."""
IDLE_MIN = 60
"""A bus that would stand for longer goes back to its depot."""


class Outline(NamedTuple):
    """A day's riders by the minute, and a typical bus. Prices are in seconds of a rider's time."""

    riders: Floats
    """By way: the running sum, over the minutes at which they are due."""
    rider_minutes: Floats
    """The same, each weighted by that minute."""
    wait_min: int
    missed_s: float
    layover_s: int
    seats: float
    bus_s: float
    shift_s: float
    """With the drives from the depot and back."""
    standing_s: float
    driving_s: float
    """For each minute."""
    fleets: Ints
    """The numbers of buses that a route may have, from 0."""


@inner
def _gain_s(outline: Outline, way: int, first: int, last: int, bus: int, share: float, seats: float) -> float:
    """Return the worth of carrying those due in some minutes, less their wait. Days vary, so a bus fills gradually."""
    first, last = max(first, 0), min(last + 1, outline.riders.shape[1] - 1)
    riders = outline.riders[way, last] - outline.riders[way, first] if first < last else 0.0
    if riders <= 1e-9:
        return 0.0
    wait_min = abs((outline.rider_minutes[way, last] - outline.rider_minutes[way, first]) / riders - bus)
    load = riders * share / seats
    carried = load if load < 0.5 else 1.0 if load > 1.5 else load - (load - 0.5) ** 2 / 2
    return float(carried * seats * (outline.missed_s - 60 * wait_min))


@compiled
def timetable(
    outline: Outline, length_s: int, share: float, buses: int, together: int, step: int
) -> tuple[float, Ints]:
    """Return the least cost of a route, less the worth of its riders, and the minutes at which its trips start.

    `together` buses leave each time, and only every `step`-th minute is tried.
    """
    length, cycle = -(-length_s // 60), -(-(length_s + outline.layover_s) // 60)
    wait, seats, least_gap = outline.wait_min, outline.seats * together, -(-cycle * together // buses)
    count, span = outline.riders.shape[1] // step, max(wait, cycle + IDLE_MIN) // step + 1
    cost_s, before = np.zeros(count), np.full(count, -1, np.int64)
    ended_s, ended = 0.0, -1
    for at in range(count + span + 1):
        if at > span:  # No later trip can now take any of that one's riders.
            other = at - span - 1
            end = other * step + length
            own_s = cost_s[other] - _gain_s(outline, 0, end, end + wait, end, share, seats)
            if own_s < ended_s:
                ended_s, ended = own_s, other
        if at >= count:
            continue
        start, before[at] = at * step, ended
        best_s = ended_s + together * outline.shift_s - _gain_s(outline, 1, start - wait, start, start, share, seats)
        for other in range(max(at - span, 0), at + 1 - max(-(-least_gap // step), 1)):
            old = other * step
            idle_min = -(-cycle // (start - old)) * (start - old) - length
            own_s = cost_s[other] + together * min(outline.standing_s * idle_min, outline.shift_s)
            own_s -= _gain_s(outline, 0, old + length, min(start - 1, old + wait) + length, old + length, share, seats)
            own_s -= _gain_s(outline, 1, max(old + 1, start - wait), start, start, share, seats)
            if own_s < best_s:
                best_s, before[at] = own_s, other
        cost_s[at] = best_s + together * outline.driving_s * length_s / 60
    starts, found = np.zeros(count, np.int64), 0
    while ended >= 0:
        starts[found], ended, found = ended * step, before[ended], found + 1
    return ended_s + buses * outline.bus_s + (buses - together) * outline.shift_s, starts[:found][::-1].copy()


@compiled
def best_platoon(outline: Outline, length_s: int, share: float, buses: int, step: int) -> tuple[float, int]:
    """Return the least cost with these buses, and how many of them then leave together, as for an hourly train."""
    least_s, best = np.inf, 1
    for together in range(1, buses + 1):
        if together in (1, 2, buses // 2, buses) and buses % together == 0:
            own_s = timetable(outline, length_s, share, buses, together, step)[0]
            if own_s < least_s:
                least_s, best = own_s, together
    return least_s, best


@compiled
def route_shares(riders: Riders, patterns: Patterns, fleets: Ints) -> tuple[Floats, float]:
    """Return the share of the riders whose best route is each one that has buses, and their cost a day."""
    shares, total_s = np.zeros(len(fleets)), 0.0
    for rider in range(len(riders.home)):
        best, best_s = -1, np.inf
        for route in range(len(fleets)):
            own_s = patterns.cost_s[route, riders.way[rider], riders.home[rider]]
            if fleets[route] and own_s < best_s:
                best, best_s = route, own_s
        if best >= 0:
            shares[best] += 1 / len(riders.home)
            total_s += best_s
    return shares, total_s


@compiled
def _value_s(outline: Outline, riders: Riders, patterns: Patterns, fleets: Ints, known_s: Floats) -> float:
    shares, value_s = route_shares(riders, patterns, fleets)
    value_s *= outline.riders[:, -1].sum() / len(riders.home)
    for route in range(len(fleets)):
        # Between equals, the shorter.
        value_s += patterns.station_s[route, 0]
        if not fleets[route]:
            continue
        row, longer = patterns.station_s[route, 0] // 120, patterns.station_s[route, 0] % 120 / 120
        scaled = min(shares[route], 1.0) * (SHARES - 1) ** 2
        column = min(int(np.sqrt(scaled)), SHARES - 2)
        fuller = (scaled - column**2) / (2 * column + 1)
        for down, across in ((0, 0), (0, 1), (1, 0), (1, 1)):
            cell = row + down, column + across, fleets[route]
            if np.isnan(known_s[cell]):
                share, buses = (cell[1] / (SHARES - 1)) ** 2, outline.fleets[fleets[route]]
                known_s[cell] = best_platoon(outline, max(cell[0], 1) * 120, share, buses, 2)[0]
            value_s += (longer if down else 1 - longer) * (fuller if across else 1 - fuller) * known_s[cell]
    return float(value_s)


@compiled
def outline_routes(
    streets: Streets, riders: Riders, outline: Outline, count: int, temperatures_s: Floats, seed: int
) -> tuple[Ints, Ints, Floats]:
    """Return the routes, each one's buses, and its share of the riders. `streets` has one period."""
    np.random.seed(seed)
    routes, fleets = np.zeros((count, MOST_STOPS + 1), np.int64), np.zeros(count, np.int64)
    patterns, lengths_m = no_patterns(count, riders.homes), np.zeros(count, np.int64)
    known_s = np.full((streets.longest_s // 120 + 2, SHARES, len(outline.fleets)), np.nan)
    value_s, best = 0.0, (0.0, routes.copy(), fleets.copy())
    for temperature_s in temperatures_s:
        number, other = np.random.randint(count), np.random.randint(count)
        old_route, old_fleets = routes[number].copy(), fleets.copy()
        if not fleets[number] or np.random.random() < 0.15:
            step = 1 if not fleets[number] or np.random.random() < 0.5 else -1
            fleets[number] = min(fleets[number] + step, len(outline.fleets) - 1)
            if other != number and (outline.fleets[fleets].sum() > outline.fleets[-1] or np.random.random() < 0.3):
                fleets[other] = min(max(fleets[other] - step, 0), len(outline.fleets) - 1)
        for _ in range(1 if old_fleets[number] else np.random.randint(1, 5)):
            if (fleets == old_fleets).all() or np.random.random() < 0.7:
                change_route(streets, routes[number])
        own_s = np.inf
        if outline.fleets[fleets].sum() <= outline.fleets[-1] and lay_out(
            streets, riders, routes, number, patterns, lengths_m
        ):
            own_s = _value_s(outline, riders, patterns, fleets, known_s)
        if own_s < value_s - temperature_s * np.log(1 - np.random.random()):
            value_s = own_s
            if value_s < best[0]:
                best = value_s, routes.copy(), fleets.copy()
        else:
            copy_into(routes[number], old_route)
            fleets = old_fleets
            lay_out(streets, riders, routes, number, patterns, lengths_m)
    for number in range(count):
        lay_out(streets, riders, best[1], number, patterns, lengths_m)
    return best[1], outline.fleets[best[2]], route_shares(riders, patterns, best[2])[0]
