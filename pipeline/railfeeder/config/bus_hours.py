"""When buses can be on the road, which follows from the service hours, the rules and the fleet."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from railfeeder.common.clock import DAY_S
from railfeeder.config.fleet import FleetConfig, VehicleTypeConfig
from railfeeder.config.places import Service, StationWalk
from railfeeder.config.planning import RulesConfig

SPARE_STEP_S = 1800
"""`BusHours.spare_s` is rounded up to this, so that a small change to a rule does not rebuild the roads."""
MOST_BEYOND_S = 12 * 3600
"""No late train or booking's window takes a bus further beyond its usual hours."""


class BusHours(NamedTuple):
    """The usual hours of the buses, in seconds from the date's midnight."""

    start_s: int
    end_s: int
    spare_s: int
    """How long before a departure a bus may leave its depot, and how long after an arrival it may be out."""
    beyond_s: tuple[int, int]
    """How much earlier than `start_s`, and later than `end_s`, a late train or a booked window could keep a bus out."""


def hours_s(vehicle_type: VehicleTypeConfig, service: Service) -> tuple[int, int] | None:
    """Return when a type is available, as wall-clock seconds from the date's midnight, or None for all day."""
    if vehicle_type.available is None:
        return None
    start_s, end_s = vehicle_type.available.start, vehicle_type.available.end
    if end_s < start_s:
        end_s += DAY_S
    if end_s <= service.start and start_s + DAY_S <= service.on_day_s(service.end):  # Wholly after midnight.
        return start_s + DAY_S, end_s + DAY_S
    return start_s, end_s


def bus_hours(service: Service, rules: RulesConfig, fleet: FleetConfig, stations: Sequence[StationWalk]) -> BusHours:
    """Return the service hours, widened by the longest run at each end, and cut to when some bus is available."""
    service_end_s = service.on_day_s(service.end)
    at_station_min = max(station.walk_min for station in stations) + max(rules.margin_min, rules.sparse_margin_min)
    spare_min = at_station_min + rules.share_min + rules.max_run_min * (1 + rules.recovery_percent / 100)
    spare_s = min(math.ceil(60 * spare_min / SPARE_STEP_S) * SPARE_STEP_S, MOST_BEYOND_S)
    start_s, end_s = service.start - spare_s, service_end_s + spare_s

    earliest_s, latest_s = start_s - MOST_BEYOND_S, end_s + MOST_BEYOND_S
    available_s = [hours_s(vehicle_type, service) or (earliest_s, latest_s) for vehicle_type in fleet.all_types]
    fleet_from_s = max(min(from_s for from_s, _ in available_s), earliest_s)
    fleet_until_s = min(max(until_s for _, until_s in available_s), latest_s)

    start_s = min(max(start_s, fleet_from_s), service.start)
    end_s = max(min(end_s, fleet_until_s), service_end_s)
    return BusHours(start_s, end_s, spare_s, (max(start_s - fleet_from_s, 0), max(fleet_until_s - end_s, 0)))
