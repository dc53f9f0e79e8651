"""The figures that a board asks for, as records. They load quickly, since the command line reads them."""

from collections.abc import Collection
from typing import Literal

from railfeeder.io.stored import Stored
from railfeeder.rail.timetable import Direction

Ways = Literal[Direction, "both_ways"]


def ways_of(directions: Collection[Direction]) -> Ways:
    """Name the way that some riders go."""
    if "from_station" not in directions:
        return "to_station"
    return "both_ways" if "to_station" in directions else "from_station"


class DistanceBand(Stored):
    """The riders who start within a ring round their station, by the straight line."""

    from_km: int
    to_km: int
    riders: int
    served: int
    share_served: float


class CostParts(Stored):
    """Money, by the rate in the config that it comes from."""

    bus_day: float
    shift: float
    duty_hour: float
    bus_hour: float
    bus_km: float


class VehicleTypeUse(Stored):
    """A vehicle type, and what its buses do."""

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
    """Extra buses with which a plan was found for all the riders who are left out for want of one."""

    riders: int
    buses: int
    by_type: dict[str, int]

    def words(self, *, typed: bool) -> str:
        """Say how many, and in a fleet of several types, which."""
        if not self.buses:
            return "no more buses, only a longer search (solver.seconds)"
        count = "1 more bus" if self.buses == 1 else f"at most {self.buses} more buses"
        kinds = ", ".join(f"{name}: {buses}" for name, buses in self.by_type.items())
        return f"{count} ({kinds})" if typed else count


class Figures(Stored):
    """Who is served, how well, how fairly and at what cost. A figure over no riders or no runs is None.

    The names and their order are those of `summary.json`, which docs/outputs.md explains.
    """

    riders: int
    riders_served: int
    riders_unserved: int
    share_served: float | None
    unserved_by_reason: dict[str, int]
    most_served: int | None
    more_buses: MoreBuses | None
    buses_used: int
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
    """What the solver proved."""

    direction: Ways
    method: str | None
    status: str
    stopped_by: str | None
    objective_s: float | None
    lower_bound_s: float | None
    gap: float | None


class MarginTrial(Stored):
    """A plan made with one margin."""

    margin_s: int
    connections_kept: float
    riders_served: int
    mean_total_min: float


class Margin(Stored):
    """The chosen margin beside none at all."""

    target: float
    chosen: MarginTrial
    without: MarginTrial
    cost_min_per_rider: float
    """Over the riders that both plans serve."""
