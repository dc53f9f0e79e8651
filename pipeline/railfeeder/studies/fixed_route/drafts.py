"""Trips as the design drafts them, and the cost of the buses and drivers that they need.

That cost is from a greedy schedule, which is quick enough to repeat at every step of the search. The final blocks and
duties are made by the solver, in `blocking.py`.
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
from railfeeder.studies.greedy_schedule import TRIP, SchedulingRules, schedule_greedily

ROUTE, VEHICLE_TYPE, ANCHOR, ANCHORS_END = range(4)
"""The columns of a draft. However its route changes, the trip starts at the time `ANCHOR`, or ends by it."""
MOST_TRIPS = 3000


class OperatingRules(NamedTuple):
    """The fleet, limits and prices under which a station's trips run."""

    scheduling: SchedulingRules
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
        trips[trip, SEATS] = rules.scheduling.types[vehicle_type]["seats"]
        trips[trip, SPACES] = rules.scheduling.types[vehicle_type]["spaces"]
    return trips


@compiled
def operating_cost_s(
    rules: OperatingRules, patterns: Patterns, lengths_m: Ints, drafts: Ints, trips: Ints, buses_used: Ints
) -> tuple[float, int]:
    """Price the buses and drivers for the trips, and count each type's buses in `buses_used`.

    Return the cost and `NO_TRIP`, or infinity and a trip that no bus can work.
    """
    order = insertion_argsort(trips[:, START].copy())
    timed = np.zeros(len(trips), TRIP)
    for position, trip in enumerate(order):
        record = timed[position]
        record["type"] = drafts[trip, VEHICLE_TYPE]
        record["start_s"] = record["earliest_s"] = record["latest_s"] = trips[trip, START]
        record["length_s"] = patterns.station_s[trips[trip, PATTERN], TO_TRAIN]
        record["length_m"] = lengths_m[trips[trip, PATTERN]]
    schedule = schedule_greedily(rules.scheduling, timed, buses_used)
    return schedule.cost_s, order[schedule.unworked_trip] if schedule.cost_s == np.inf else NO_TRIP


@compiled
def repair_drafts(rules: OperatingRules, patterns: Patterns, lengths_m: Ints, periods: int, drafts: Ints) -> Ints:
    """Try the other vehicle types for each trip that no bus can work, and drop the trip if no type can."""
    type_count = len(rules.scheduling.types)
    buses_used = np.zeros(type_count, np.int64)
    types_tried = np.zeros(len(drafts), np.int64)
    while True:
        trips = trip_table(rules, patterns, periods, drafts)
        trip = operating_cost_s(rules, patterns, lengths_m, drafts, trips, buses_used)[1]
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
