"""The second stage of a design: anneal the routes and every trip together, on whole days of riders.

Buses are priced by a greedy roster, which is quick enough to try at every step. The solver makes the real one.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.jit import compiled, inner
from railfeeder.service.rides import MID_RUN_S
from railfeeder.studies.fixed_route.boarding import (
    PATTERN,
    SEATS,
    SPACES,
    START,
    Patterns,
    Riders,
    board,
    in_order,
    no_patterns,
)
from railfeeder.studies.fixed_route.loops import Streets, change_route, copy_into, lay_out

ROUTE, KIND, ANCHOR, BY_END = range(4)
"""The columns of a drafted trip. It ends by its anchor or starts at it, however its route changes."""
MOST_TRIPS = 3000
KIND_FIELDS = (
    *("vehicles", "seats", "spaces", "from_s", "until_s", "range_m", "recharge_s", "out_s", "back_s", "depot_m"),
    *("vehicle_s", "shift_s", "duty_weight", "road_weight", "metre_s"),
)
KIND_DTYPE = np.dtype([(name, np.float64) for name in KIND_FIELDS])


class Work(NamedTuple):
    """What a station's trips are worked with. A limit that does not hold is infinite."""

    kinds: np.ndarray
    """By vehicle type."""
    layover_s: int
    max_shift_s: float
    break_after_s: float
    break_s: int
    missed_s: float
    period_by_minute: Ints


@compiled
def as_table(work: Work, patterns: Patterns, periods: int, drafts: Ints) -> Ints:
    """Return drafted trips as `board` takes them. Each starts on a whole minute."""
    trips = np.empty((len(drafts), 4), np.int64)
    for at in range(len(drafts)):
        route, kind, anchor_s, by_end = drafts[at]
        period = work.period_by_minute[(anchor_s + (-MID_RUN_S if by_end else MID_RUN_S)) // 60 % 1440]
        trips[at, PATTERN] = route * periods + period
        trips[at, START] = (
            (anchor_s - patterns.station_s[trips[at, PATTERN], 0] if by_end else anchor_s + 59) // 60 * 60
        )
        trips[at, SEATS], trips[at, SPACES] = work.kinds[kind].seats, work.kinds[kind].spaces
    return trips


@compiled
def roster_s(
    work: Work, patterns: Patterns, lengths_m: Ints, drafts: Ints, trips: Ints, used: Ints
) -> tuple[float, int]:
    """Give each trip the bus of its type that adds least, and count each type's buses in `used`.

    Return the cost and -1, or infinity and a trip that no bus can work.
    """
    total_s, buses, used[:] = 0.0, 0, 0
    kind_of = np.empty(len(trips), np.int64)
    free_s, shift_from_s, rested_s, driven_m = np.empty((4, len(trips)))
    for trip in in_order(trips[:, START].copy()):
        kind, start_s, length_m = work.kinds[drafts[trip, KIND]], trips[trip, START], lengths_m[trips[trip, PATTERN]]
        length_s, left_s = patterns.station_s[trips[trip, PATTERN], 0], start_s - kind.out_s
        home_s, road = start_s + length_s + kind.back_s, kind.duty_weight + kind.road_weight
        new_shift_s = kind.shift_s + road * (kind.out_s + kind.back_s) + kind.metre_s * kind.depot_m
        new_shift_s += kind.duty_weight * work.layover_s
        least_s, chosen, from_s, since_s, so_far_m = np.inf, buses, left_s, left_s, kind.depot_m
        if used[drafts[trip, KIND]] < kind.vehicles:
            least_s = kind.vehicle_s + new_shift_s
        for bus in range(buses):
            gap_s = start_s - free_s[bus]
            if kind_of[bus] != drafts[trip, KIND] or gap_s < work.layover_s:
                continue
            own_s = start_s if gap_s >= work.break_s else rested_s[bus]
            legal = home_s - shift_from_s[bus] <= work.max_shift_s and home_s - own_s <= work.break_after_s
            if legal and driven_m[bus] + length_m <= kind.range_m and kind.duty_weight * gap_s < least_s:
                least_s, chosen = kind.duty_weight * gap_s, bus
                from_s, since_s, so_far_m = shift_from_s[bus], own_s, driven_m[bus]
            at_depot_s = gap_s - kind.out_s - kind.back_s - work.layover_s
            own_m = kind.depot_m + (0.0 if at_depot_s >= kind.recharge_s else driven_m[bus])
            if at_depot_s >= work.layover_s and own_m + length_m <= kind.range_m and new_shift_s < least_s:
                least_s, chosen, from_s, since_s, so_far_m = new_shift_s, bus, left_s, left_s, own_m
        legal = min(work.max_shift_s, work.break_after_s) >= home_s - left_s and so_far_m + length_m <= kind.range_m
        if least_s == np.inf or not legal or left_s < kind.from_s or home_s > kind.until_s:
            return np.inf, trip
        bus, shift_from_s[chosen], rested_s[chosen] = chosen, from_s, since_s
        if bus == buses:
            kind_of[bus], buses = drafts[trip, KIND], buses + 1
            used[drafts[trip, KIND]] += 1
        free_s[bus], driven_m[bus] = start_s + length_s, so_far_m + length_m
        total_s += least_s + road * length_s + kind.metre_s * length_m
    return total_s, -1


@compiled
def workable(work: Work, patterns: Patterns, lengths_m: Ints, periods: int, drafts: Ints) -> Ints:
    """Give each trip that no bus can work another type, or failing that drop it."""
    used, tried = np.zeros(len(work.kinds), np.int64), np.zeros(len(drafts), np.int64)
    while True:
        trip = roster_s(work, patterns, lengths_m, drafts, as_table(work, patterns, periods, drafts), used)[1]
        if trip < 0:
            return drafts
        tried[trip], drafts[trip, KIND] = tried[trip] + 1, (drafts[trip, KIND] + 1) % len(work.kinds)
        if tried[trip] == len(work.kinds):
            tried[trip], drafts = tried[len(drafts) - 1], _without(drafts, trip)


@compiled
def _without(drafts: Ints, at: int) -> Ints:
    """The last takes its place."""
    fewer = drafts.copy()
    copy_into(fewer[at], drafts[-1])
    return fewer[:-1].copy()


@compiled
def _change_trips(
    work: Work, riders: Riders, patterns: Patterns, routes: int, drafts: Ints, trips: Ints, taken: Ints
) -> Ints:
    """Return the trips with one added, dropped, retimed or changed, or with a like change to all of a route's."""
    choice, count = np.random.random(), len(drafts)
    rider, at = np.random.randint(len(taken)), np.random.randint(max(count, 1))
    if not count or (choice < 0.25 and count < MOST_TRIPS):
        rider = _left_out(taken) if np.random.random() < 0.6 else rider
        fewer, drafts = drafts, np.empty((count + 1, 4), np.int64)
        copy_into(drafts.ravel(), fewer.ravel())
        drafts[count, ROUTE], drafts[count, KIND] = np.random.randint(routes), np.random.randint(len(work.kinds))
        drafts[count, ANCHOR], drafts[count, BY_END] = riders.due_s[rider], 1 - riders.way[rider]
        if count and np.random.random() < 0.4:
            _beside(work, patterns, drafts, count, trips, at if taken[rider] < 0 else taken[rider])
        return drafts
    if choice < 0.38:
        return _without(drafts, at)
    drafts, other = drafts.copy(), np.random.randint(count)
    for _ in range(30):  # A trip at about the same time.
        if abs(trips[other, START] - trips[at, START]) > 3600 or other == at:
            other = np.random.randint(count)
    shift_s = 60 * (1 + int(12 * np.random.random() ** 2)) * (1 if np.random.random() < 0.5 else -1)
    if choice < 0.55:
        drafts[at, ANCHOR] += shift_s
    elif choice < 0.70:
        for _ in range(100):
            if abs(riders.due_s[rider] - trips[at, START]) > 2700:
                rider = np.random.randint(len(taken))
        drafts[at, ANCHOR], drafts[at, BY_END] = riders.due_s[rider], 1 - riders.way[rider]
    elif choice < 0.78:
        _beside(work, patterns, drafts, at, trips, other)
    elif choice < 0.84:
        drafts[at, ROUTE] = np.random.randint(routes)
    elif choice < 0.88:
        drafts[at, ROUTE], drafts[other, ROUTE] = drafts[other, ROUTE], drafts[at, ROUTE]
    elif choice < 0.93:
        drafts[at, KIND] = np.random.randint(len(work.kinds))
    else:
        reach_s, kind = 60 << np.random.randint(5, 11), np.random.randint(len(work.kinds))
        column = KIND if choice < 0.96 else ANCHOR
        for trip in range(count):
            if drafts[trip, ROUTE] == drafts[at, ROUTE] and abs(trips[trip, START] - trips[at, START]) <= reach_s:
                drafts[trip, column] = kind if column == KIND else drafts[trip, ANCHOR] + shift_s
    return drafts


@inner
def _left_out(taken: Ints) -> int:
    """Return a rider, who has no trip if one such is soon found."""
    for _ in range(30):
        rider = np.random.randint(len(taken))
        if taken[rider] < 0:
            break
    return rider


@inner
def _beside(work: Work, patterns: Patterns, drafts: Ints, at: int, trips: Ints, other: int) -> None:
    """Have a trip worked just before or just after another, by the same type."""
    drafts[at, KIND], drafts[at, BY_END] = drafts[other, KIND], np.random.randint(2)
    after_s = patterns.station_s[trips[other, PATTERN], 0] + work.layover_s
    drafts[at, ANCHOR] = trips[other, START] + (-work.layover_s if drafts[at, BY_END] else after_s)


@compiled
def polish(
    streets: Streets, riders: Riders, work: Work, routes: Ints, drafts: Ints, temperatures_s: Floats, seed: int
) -> tuple[float, Ints, Ints, Ints, Ints]:
    """Return the best value a day, its routes, its trips as drafts and as a table, and each type's buses."""
    np.random.seed(seed)
    periods, days, routes = len(streets.leg_s), len(riders.day_ends), routes.copy()
    patterns, lengths_m = no_patterns(len(routes) * periods, riders.homes), np.zeros(len(routes) * periods, np.int64)
    for number in range(len(routes)):
        while not lay_out(streets, riders, routes, number, patterns, lengths_m):
            routes[number, 0] -= 1
    drafts = workable(work, patterns, lengths_m, periods, drafts.copy())
    taken, tried = np.zeros(len(riders.home), np.int64), np.zeros(len(riders.home), np.int64)
    used, trips = np.zeros(len(work.kinds), np.int64), as_table(work, patterns, periods, drafts)
    value_s = np.inf
    best = value_s, routes.copy(), drafts, trips, used.copy()
    for temperature_s in temperatures_s:
        number, new, fits = -1, drafts, True
        old_route = routes[0]
        if value_s < np.inf and np.random.random() < 0.3:
            number = np.random.randint(len(routes))
            old_route = routes[number].copy()
            change_route(streets, routes[number])
            fits = lay_out(streets, riders, routes, number, patterns, lengths_m)
        if value_s < np.inf and (number < 0 or np.random.random() < 0.15):
            new = _change_trips(work, riders, patterns, len(routes), drafts, trips, taken)
        own_s, table = np.inf, as_table(work, patterns, periods, new)
        if fits:
            own_s = roster_s(work, patterns, lengths_m, new, table, used)[0]
        if own_s < np.inf:
            riding_s, missed = board(riders, patterns, table, tried)
            own_s += (riding_s + missed * work.missed_s) / days
        if own_s < value_s - temperature_s * np.log(1 - np.random.random()):
            value_s, drafts, trips, taken, tried = own_s, new, table, tried, taken
            if value_s < best[0]:
                best = value_s, routes.copy(), drafts, trips, used.copy()
        elif number >= 0:
            copy_into(routes[number], old_route)
            lay_out(streets, riders, routes, number, patterns, lengths_m)
    return best
