"""Records of a plan's figures. The command line reads them, so this module imports nothing slow."""

from collections.abc import Collection
from typing import Literal

from railfeeder.common.words import counted
from railfeeder.io.stored import Stored
from railfeeder.rail.timetable import Direction

Ways = Literal[Direction, "both_ways"]
_LONGER_SEARCH = "only a longer search (solver.seconds)"


def ways_of(directions: Collection[Direction]) -> Ways:
    """Sum up directions as `to_station`, `from_station` or `both_ways`. No directions count as `to_station`."""
    if "from_station" not in directions:
        return "to_station"
    return "both_ways" if "to_station" in directions else "from_station"


class DistanceBand(Stored):
    """The riders whose straight-line distance from their station is in one range."""

    from_km: int
    to_km: int
    riders: int
    served: int
    share_served: float


class CostParts(Stored):
    """An amount of money for each of the config's cost rates."""

    bus_day: float
    shift: float
    duty_hour: float
    bus_hour: float
    bus_km: float


class VehicleTypeUse(Stored):
    """A vehicle type, with the work and cost of its buses."""

    name: str
    vehicles: int
    seats: int
    buses_used: int
    shifts: int
    charges: int
    duty_hours: float
    bus_hours: float
    bus_km: float
    cost: float
    rates: CostParts


class MoreBuses(Stored):
    """Extra buses that are known to be enough for all the riders who are left out for lack of a bus."""

    riders: int
    buses: int
    by_type: dict[str, int]
    drivers: int = 0
    """The drivers that those buses need, beyond the named ones and any in `more_drivers`."""

    def describe(self, *, name_types: bool) -> str:
        """Return a phrase such as "at most 3 more buses", or with `name_types`, "1 more bus (van: 1)"."""
        drivers = counted(self.drivers, "more driver")
        if not self.buses:
            return f"no more buses, but {drivers}" if self.drivers else f"no more buses, {_LONGER_SEARCH}"
        count = "1 more bus" if self.buses == 1 else f"at most {self.buses} more buses"
        by_type = ", ".join(f"{name}: {buses}" for name, buses in self.by_type.items())
        buses = f"{count} ({by_type})" if name_types else count
        return f"{buses} and {drivers}" if self.drivers else buses


class MoreDrivers(Stored):
    """Extra drivers who are known to be enough for all the riders who are left out only for lack of a driver."""

    riders: int
    drivers: int

    def describe(self) -> str:
        """Return a phrase such as "1 more driver" or "at most 3 more drivers"."""
        if not self.drivers:
            return f"no more drivers, {_LONGER_SEARCH}"
        return "1 more driver" if self.drivers == 1 else f"at most {self.drivers} more drivers"


class Figures(Stored):
    """Who is served, how well, how fairly and at what cost. A mean over no riders or no runs is None.

    The names and their order are those of `summary.json`, which docs/outputs.md explains.
    """

    riders: int
    riders_served: int
    riders_unserved: int
    share_served: float | None
    unserved_by_reason: dict[str, int]
    most_served: int | None
    more_buses: MoreBuses | None
    more_drivers: MoreDrivers | None = None
    buses_used: int
    drivers: int | None
    shifts: int
    runs: int
    riders_per_run: float | None
    riders_per_duty_hour: float | None
    mean_ride_min: float | None
    mean_wait_min: float | None
    mean_total_min: float | None
    p95_total_min: float | None
    worst_total_min: float | None
    mean_direct_drive_min: float | None
    mean_on_foot_min: float | None
    share_quicker_than_walking: float | None
    served_by_distance: list[DistanceBand]
    mean_walk_to_stop_m: float | None
    p95_walk_to_stop_m: float | None
    longest_walk_to_stop_m: float | None
    bus_hours: float
    duty_hours: float
    bus_km: float
    empty_km: float
    share_empty_km: float | None
    currency: str | None
    cost: float
    cost_parts: CostParts
    cost_per_rider: float | None
    fare: float | None
    subsidy: float | None
    subsidy_per_rider: float | None
    vehicle_types: list[VehicleTypeUse]
    connections_kept: float | None


class SolverReport(Stored):
    """How the search ended, and what it proved about the plan."""

    direction: Ways
    method: str | None
    status: str
    stopped_by: str | None
    objective_s: float | None
    lower_bound_s: float | None
    gap: float | None


class MarginTrial(Stored):
    """The figures of a plan that was made with one safety margin."""

    margin_s: int
    connections_kept: float
    riders_served: int
    mean_total_min: float


class Margin(Stored):
    """The safety margin that meets the target share of connections, compared with no margin."""

    target: float
    chosen: MarginTrial
    without: MarginTrial
    cost_min_per_rider: float
    """The mean extra ride and wait, over the riders that both plans serve."""
