"""Trips as the design drafts them, and the cost of the buses that they need.

The buses are priced by greedy blocking, which is quick enough to repeat at every step of the search. The final blocks
are made by the solver, in `blocking.py`.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Ints
from railfeeder.common.jit import compiled
from railfeeder.service.rides import MID_RUN_S
from railfeeder.studies.fixed_route.boarding import (
    NO_TRIP,
    PATTERN,
    SEATS,
    SPACES,
    START,
    TO_TRAIN,
    Patterns,
    insertion_argsort,
)
from railfeeder.studies.fixed_route.loop_routes import copy_into

ROUTE, VEHICLE_TYPE, ANCHOR, ANCHORS_END = range(4)
"""The columns of a draft. However its route changes, the trip starts at the time `ANCHOR`, or ends by it."""
MOST_TRIPS = 3000
VEHICLE_TYPE_FIELDS = (
    *("vehicles", "seats", "spaces", "from_s", "until_s", "range_m", "recharge_s"),
    *("pull_out_s", "pull_in_s", "depot_round_trip_m"),
    *("vehicle_s", "shift_s", "duty_weight", "road_weight", "metre_s"),
)
VEHICLE_TYPE_DTYPE = np.dtype([(name, np.float64) for name in VEHICLE_TYPE_FIELDS])


class OperatingRules(NamedTuple):
    """The fleet, limits and prices under which a station's trips run. A limit that does not apply is infinite."""

    vehicle_types: np.ndarray
    """Records of `VEHICLE_TYPE_DTYPE`."""
    layover_s: int
    max_shift_s: float
    break_after_s: float
    break_s: int
    missed_s: float
    period_by_minute: Ints


@compiled
def trip_table(rules: OperatingRules, patterns: Patterns, periods: int, drafts: Ints) -> Ints:
    """Return the drafts as the table that `assign_riders` takes. Each trip starts on a whole minute."""
    trips = np.empty((len(drafts), 4), np.int64)
    for trip in range(len(drafts)):
        route, vehicle_type, anchor_s, anchors_end = drafts[trip]
        mid_run_s = anchor_s - MID_RUN_S if anchors_end else anchor_s + MID_RUN_S
        pattern = route * periods + rules.period_by_minute[mid_run_s // 60 % 1440]
        start_s = anchor_s - patterns.station_s[pattern, TO_TRAIN] if anchors_end else anchor_s + 59
        trips[trip, PATTERN] = pattern
        trips[trip, START] = start_s // 60 * 60
        trips[trip, SEATS] = rules.vehicle_types[vehicle_type].seats
        trips[trip, SPACES] = rules.vehicle_types[vehicle_type].spaces
    return trips


@compiled
def greedy_blocking_s(
    rules: OperatingRules, patterns: Patterns, lengths_m: Ints, drafts: Ints, trips: Ints, buses_used: Ints
) -> tuple[float, int]:
    """Give each trip in turn the bus of its type that adds least cost, and count each type's buses in `buses_used`.

    Return the cost and `NO_TRIP`, or infinity and a trip that no bus can work.
    """
    total_s = 0.0
    buses = 0
    buses_used[:] = 0
    # By bus: its type, the end of its last trip, the start of its shift, the end of its last break, and the metres
    # since it was charged.
    type_of = np.empty(len(trips), np.int64)
    free_s, shift_start_s, rested_s, driven_m = np.empty((4, len(trips)))
    for trip in insertion_argsort(trips[:, START].copy()):
        type_index = drafts[trip, VEHICLE_TYPE]
        bus_type = rules.vehicle_types[type_index]
        start_s = trips[trip, START]
        length_s = patterns.station_s[trips[trip, PATTERN], TO_TRAIN]
        length_m = lengths_m[trips[trip, PATTERN]]
        leaves_depot_s = start_s - bus_type.pull_out_s
        reaches_depot_s = start_s + length_s + bus_type.pull_in_s
        driving_weight = bus_type.duty_weight + bus_type.road_weight
        new_shift_s = bus_type.shift_s + driving_weight * (bus_type.pull_out_s + bus_type.pull_in_s)
        new_shift_s += bus_type.metre_s * bus_type.depot_round_trip_m
        new_shift_s += bus_type.duty_weight * rules.layover_s

        # First option: a new bus. `state` is the chosen bus's shift_start_s, rested_s and driven_m before the trip.
        least_s = bus_type.vehicle_s + new_shift_s if buses_used[type_index] < bus_type.vehicles else np.inf
        chosen = buses
        state = leaves_depot_s, leaves_depot_s, bus_type.depot_round_trip_m
        for bus in range(buses):
            gap_s = start_s - free_s[bus]
            if type_of[bus] != type_index or gap_s < rules.layover_s:
                continue
            # Second option: this bus waits at the station.
            last_rest_s = start_s if gap_s >= rules.break_s else rested_s[bus]
            waiting_s = bus_type.duty_weight * gap_s
            if (
                reaches_depot_s - shift_start_s[bus] <= rules.max_shift_s
                and reaches_depot_s - last_rest_s <= rules.break_after_s
                and driven_m[bus] + length_m <= bus_type.range_m
                and waiting_s < least_s
            ):
                least_s, chosen = waiting_s, bus
                state = shift_start_s[bus], last_rest_s, driven_m[bus]
            # Third option: it goes back to its depot, and starts a new shift.
            at_depot_s = gap_s - bus_type.pull_out_s - bus_type.pull_in_s - rules.layover_s
            used_m = bus_type.depot_round_trip_m + (0.0 if at_depot_s >= bus_type.recharge_s else driven_m[bus])
            if at_depot_s >= rules.layover_s and used_m + length_m <= bus_type.range_m and new_shift_s < least_s:
                least_s, chosen = new_shift_s, bus
                state = leaves_depot_s, leaves_depot_s, used_m

        shift_start_s[chosen], rested_s[chosen], driven_m[chosen] = state
        driven_m[chosen] += length_m
        if (
            least_s == np.inf
            or reaches_depot_s - leaves_depot_s > min(rules.max_shift_s, rules.break_after_s)
            or driven_m[chosen] > bus_type.range_m
            or leaves_depot_s < bus_type.from_s
            or reaches_depot_s > bus_type.until_s
        ):
            return np.inf, trip
        if chosen == buses:
            type_of[chosen] = type_index
            buses += 1
            buses_used[type_index] += 1
        free_s[chosen] = start_s + length_s
        total_s += least_s + driving_weight * length_s + bus_type.metre_s * length_m
    return total_s, NO_TRIP


@compiled
def repair_drafts(rules: OperatingRules, patterns: Patterns, lengths_m: Ints, periods: int, drafts: Ints) -> Ints:
    """Try the other vehicle types for each trip that no bus can work, and drop the trip if no type can."""
    type_count = len(rules.vehicle_types)
    buses_used = np.zeros(type_count, np.int64)
    types_tried = np.zeros(len(drafts), np.int64)
    while True:
        trips = trip_table(rules, patterns, periods, drafts)
        trip = greedy_blocking_s(rules, patterns, lengths_m, drafts, trips, buses_used)[1]
        if trip == NO_TRIP:
            return drafts
        types_tried[trip] += 1
        drafts[trip, VEHICLE_TYPE] = (drafts[trip, VEHICLE_TYPE] + 1) % type_count
        if types_tried[trip] == type_count:
            types_tried[trip] = types_tried[len(drafts) - 1]
            drafts = without_draft(drafts, trip)


@compiled
def without_draft(drafts: Ints, trip: int) -> Ints:
    """Return a copy without one trip. The last trip takes its row."""
    fewer = drafts.copy()
    copy_into(fewer[trip], drafts[-1])
    return fewer[:-1].copy()
