"""When buses can be on the road, which follows from the service hours, the rules and the fleet."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from railfeeder.common.clock import DAY_S
from railfeeder.config.fleet import FleetConfig, VehicleTypeConfig
from railfeeder.config.places import Service, StationWalk
from railfeeder.config.planning import RulesConfig

SPARE_STEP_S = 1800
"""The time beyond the trains is rounded up to this, so that a small change to a rule does not rebuild the roads."""
MOST_BEYOND_S = 12 * 3600
"""No late train or booking's window takes a bus further beyond its usual hours."""


class BusHours(NamedTuple):
    """The usual hours of the buses, in seconds from the date's midnight."""

    start_s: int
    end_s: int
    spare_s: int
    """How long before a train its bus may set out, or after it be out."""
    beyond_s: tuple[int, int]
    """How much earlier, and how much later, the fleet could be out for a train or a window outside the service."""


def hours_s(kind: VehicleTypeConfig, service: Service) -> tuple[int, int] | None:
    """Return when a type is available, as times on the wall from the date's midnight, or None for all day."""
    if kind.available is None:
        return None
    start_s, end_s = kind.available.start, kind.available.end
    if end_s < start_s:
        end_s += DAY_S
    if end_s <= service.start and start_s + DAY_S <= service.on_day_s(service.end):  # Wholly after midnight.
        return start_s + DAY_S, end_s + DAY_S
    return start_s, end_s


def bus_hours(service: Service, rules: RulesConfig, fleet: FleetConfig, stations: Sequence[StationWalk]) -> BusHours:
    """Allow for the longest run to the first train and from the last, as far as any bus is available then."""
    at_station_min = max(each.walk_min for each in stations) + max(rules.margin_min, rules.sparse_margin_min)
    spare_min = at_station_min + rules.share_min + rules.max_run_min * (1 + rules.recovery_percent / 100)
    spare_s = min(math.ceil(60 * spare_min / SPARE_STEP_S) * SPARE_STEP_S, MOST_BEYOND_S)
    start_s, end_s = service.start - spare_s, service.on_day_s(service.end) + spare_s
    always_s = start_s - MOST_BEYOND_S, end_s + MOST_BEYOND_S
    available_s = [hours_s(kind, service) or always_s for kind in fleet.all_types]
    first_s = max(min(from_s for from_s, _ in available_s), always_s[0])
    last_s = min(max(until_s for _, until_s in available_s), always_s[1])
    start_s, end_s = min(max(start_s, first_s), service.start), max(min(end_s, last_s), service.on_day_s(service.end))
    return BusHours(start_s, end_s, spare_s, (max(start_s - first_s, 0), max(last_s - end_s, 0)))
