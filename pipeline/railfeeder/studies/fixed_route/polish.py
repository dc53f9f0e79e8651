"""The second stage of a design: simulated annealing of the routes and single trips together, on whole days."""

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.jit import compiled, inner
from railfeeder.studies.fixed_route.boarding import (
    NO_TRIP,
    PATTERN,
    START,
    TO_TRAIN,
    Patterns,
    StationRiders,
    assign_riders,
    empty_patterns,
)
from railfeeder.studies.fixed_route.drafts import (
    ANCHOR,
    ANCHORS_END,
    MOST_TRIPS,
    ROUTE,
    VEHICLE_TYPE,
    OperatingRules,
    operating_cost_s,
    repair_drafts,
    trip_table,
    without_draft,
)
from railfeeder.studies.fixed_route.loop_routes import STOP_COUNT, StopNetwork, copy_into, mutate_route, update_patterns

NO_ROUTE = -1


@compiled
def polish(
    network: StopNetwork,
    riders: StationRiders,
    rules: OperatingRules,
    routes: Ints,
    drafts: Ints,
    temperatures_s: Floats,
    seed: int,
) -> tuple[float, Ints, Ints, Ints, Ints]:
    """Return the best design found: its cost a day, routes, drafts, table of trips, and buses of each type."""
    np.random.seed(seed)
    periods = len(network.leg_s)
    days = len(riders.day_ends)
    routes = routes.copy()
    patterns = empty_patterns(len(routes) * periods, riders.home_count)
    lengths_m = np.zeros(len(routes) * periods, np.int64)
    for number in range(len(routes)):
        # The outline saw only one period. Drop last stops from a route that is too long in another.
        while not update_patterns(network, riders, routes, number, patterns, lengths_m):
            routes[number, STOP_COUNT] -= 1
    drafts = repair_drafts(rules, patterns, lengths_m, periods, drafts.copy())
    trips = trip_table(rules, patterns, periods, drafts)
    trip_of = np.zeros(len(riders.home), np.int64)
    new_trip_of = np.zeros(len(riders.home), np.int64)
    buses_used = np.zeros(len(rules.scheduling.types), np.int64)
    current_s = best_s = np.inf  # So the first step changes nothing, and prices the starting design.
    best = best_s, routes.copy(), drafts, trips, buses_used.copy()
    for temperature_s in temperatures_s:
        changed_route = NO_ROUTE
        old_route = routes[0]
        new_drafts = drafts
        is_valid = True
        if current_s < np.inf and np.random.random() < 0.3:
            changed_route = np.random.randint(len(routes))
            old_route = routes[changed_route].copy()
            mutate_route(network, routes[changed_route])
            is_valid = update_patterns(network, riders, routes, changed_route, patterns, lengths_m)
        if current_s < np.inf and (changed_route == NO_ROUTE or np.random.random() < 0.15):
            new_drafts = _mutate_drafts(rules, riders, patterns, len(routes), drafts, trips, trip_of)
        new_trips = trip_table(rules, patterns, periods, new_drafts)
        candidate_s = np.inf
        if is_valid:
            candidate_s = operating_cost_s(rules, patterns, lengths_m, new_drafts, new_trips, buses_used)[0]
        if candidate_s < np.inf:
            riders_s, missed = assign_riders(riders, patterns, new_trips, new_trip_of)
            candidate_s += (riders_s + missed * rules.missed_s) / days
        if candidate_s < current_s - temperature_s * np.log(1 - np.random.random()):
            current_s, drafts, trips = candidate_s, new_drafts, new_trips
            trip_of, new_trip_of = new_trip_of, trip_of
            if current_s < best_s:
                best_s = current_s
                best = best_s, routes.copy(), drafts, trips, buses_used.copy()
        elif changed_route != NO_ROUTE:
            copy_into(routes[changed_route], old_route)
            update_patterns(network, riders, routes, changed_route, patterns, lengths_m)
    return best


@compiled
def _mutate_drafts(
    rules: OperatingRules,
    riders: StationRiders,
    patterns: Patterns,
    route_count: int,
    drafts: Ints,
    trips: Ints,
    trip_of: Ints,
) -> Ints:
    """Return a copy of the drafts with one random change."""
    count = len(drafts)
    type_count = len(rules.scheduling.types)
    choice = np.random.random()
    rider = np.random.randint(len(trip_of))
    trip = np.random.randint(max(count, 1))
    if not count or (choice < 0.25 and count < MOST_TRIPS):  # Add a trip.
        if np.random.random() < 0.6:
            rider = _draw_unserved_rider(trip_of)
        more = np.empty((count + 1, 4), np.int64)
        copy_into(more.ravel(), drafts.ravel())
        more[count, ROUTE] = np.random.randint(route_count)
        more[count, VEHICLE_TYPE] = np.random.randint(type_count)
        _time_for_rider(more, count, riders, rider)
        if count and np.random.random() < 0.4:
            _time_next_to(rules, patterns, more, count, trips, trip if trip_of[rider] == NO_TRIP else trip_of[rider])
        return more
    if choice < 0.38:
        return without_draft(drafts, trip)
    drafts = drafts.copy()
    other = np.random.randint(count)
    for _ in range(30):  # Prefer another trip within an hour.
        if abs(trips[other, START] - trips[trip, START]) > 3600 or other == trip:
            other = np.random.randint(count)
    offset_s = 60 * (1 + int(12 * np.random.random() ** 2)) * (1 if np.random.random() < 0.5 else -1)
    if choice < 0.55:
        drafts[trip, ANCHOR] += offset_s
    elif choice < 0.70:
        for _ in range(100):  # Prefer a rider within 45 minutes.
            if abs(riders.due_s[rider] - trips[trip, START]) > 2700:
                rider = np.random.randint(len(trip_of))
        _time_for_rider(drafts, trip, riders, rider)
    elif choice < 0.78:
        _time_next_to(rules, patterns, drafts, trip, trips, other)
    elif choice < 0.84:
        drafts[trip, ROUTE] = np.random.randint(route_count)
    elif choice < 0.88:
        drafts[trip, ROUTE], drafts[other, ROUTE] = drafts[other, ROUTE], drafts[trip, ROUTE]
    elif choice < 0.93:
        drafts[trip, VEHICLE_TYPE] = np.random.randint(type_count)
    else:
        _change_route_trips(drafts, trips, trip, type_count, 0 if choice < 0.96 else offset_s)
    return drafts


@inner
def _change_route_trips(drafts: Ints, trips: Ints, trip: int, type_count: int, offset_s: int) -> None:
    """Move a trip and its route's other trips around it, or with no offset give them all one random vehicle type."""
    reach_s = 60 << np.random.randint(5, 11)  # From half an hour to 17 hours.
    vehicle_type = np.random.randint(type_count)
    for near in range(len(drafts)):
        if drafts[near, ROUTE] == drafts[trip, ROUTE] and abs(trips[near, START] - trips[trip, START]) <= reach_s:
            if offset_s:
                drafts[near, ANCHOR] += offset_s
            else:
                drafts[near, VEHICLE_TYPE] = vehicle_type


@inner
def _draw_unserved_rider(trip_of: Ints) -> int:
    """Return a random rider with no trip, or any rider if 30 draws find none."""
    for _ in range(30):
        rider = np.random.randint(len(trip_of))
        if trip_of[rider] == NO_TRIP:
            break
    return rider


@inner
def _time_for_rider(drafts: Ints, trip: int, riders: StationRiders, rider: int) -> None:
    """Time a trip to meet a rider's train with no wait."""
    drafts[trip, ANCHOR] = riders.due_s[rider]
    drafts[trip, ANCHORS_END] = riders.direction[rider] == TO_TRAIN


@inner
def _time_next_to(rules: OperatingRules, patterns: Patterns, drafts: Ints, trip: int, trips: Ints, other: int) -> None:
    """Time a trip just before or just after another, with the same vehicle type, so that one bus can work both."""
    drafts[trip, VEHICLE_TYPE] = drafts[other, VEHICLE_TYPE]
    drafts[trip, ANCHORS_END] = np.random.randint(2)
    if drafts[trip, ANCHORS_END]:
        drafts[trip, ANCHOR] = trips[other, START] - rules.scheduling.layover_s
    else:
        other_end_s = trips[other, START] + patterns.station_s[trips[other, PATTERN], TO_TRAIN]
        drafts[trip, ANCHOR] = other_end_s + rules.scheduling.layover_s
