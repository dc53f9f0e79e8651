"""The figures that a board asks for, as records. They load quickly, since the command line reads them."""

from railfeeder.io.stored import Stored
from railfeeder.rail.timetable import Direction


class DistanceBand(Stored):
    """The riders who start within a ring round their station, by the straight line."""

    from_km: int
    to_km: int
    riders: int
    served: int
    share_served: float


class Figures(Stored):
    """Who is served, how well, how fairly and at what cost. A figure over no riders or no runs is None.

    The names and their order are those of `summary.json`, which docs/outputs.md explains.
    """

    riders: int
    riders_served: int
    riders_unserved: int
    share_served: float | None
    unserved_by_reason: dict[str, int]
    buses_used: int
    runs: int
    riders_per_run: float | None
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
    cost: float
    cost_per_rider: float | None
    connections_kept: float | None


class SolverReport(Stored):
    """What the solver proved for one direction."""

    direction: Direction
    method: str | None
    status: str
    stopped_by: str | None
    objective_s: float | None
    lower_bound_s: float | None
    gap: float | None


class Trial(Stored):
    """A plan made with one margin."""

    margin_s: int
    connections_kept: float
    riders_served: int
    mean_total_min: float


class Margin(Stored):
    """The chosen margin beside none at all."""

    target: float
    chosen: Trial
    without: Trial
    cost_min_per_rider: float
    """Over the riders that both plans serve."""
