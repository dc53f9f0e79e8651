"""The records of the fixed-route study: a fixed service's trips, and each service's scores."""

from railfeeder.analysis.outcome import BusBlock
from railfeeder.forecast.scores import DayScore
from railfeeder.io.stored import Stored


class FixedCall(Stored):
    """A bus at a stop."""

    place: str
    arrive_s: int
    depart_s: int


class StationVisit(Stored):
    """A trip's calls at one station. Riders going home board at call `first`, and the others alight at call `last`."""

    station: str
    first: int
    last: int
    walk_s: int = 0
    """The walk from a stop of the planner's route to the station's drop-off point."""


class FixedTrip(Stored):
    """A timetabled trip, which runs whether or not anyone comes."""

    route: str
    calls: list[FixedCall]
    station_visits: list[StationVisit]
    distance_m: int
    period: str | None
    vehicle: str = ""
    seats: int = 0
    wheelchair_spaces: int = 0

    @property
    def start_s(self) -> int:
        return self.calls[0].depart_s

    @property
    def end_s(self) -> int:
        return self.calls[-1].arrive_s


class FixedService(Stored):
    """A fixed service: its trips in order of time, its buses' blocks, and its score on each scoring day."""

    trips: list[FixedTrip]
    blocks: list[BusBlock]
    """Each run in them is one trip, with any deadhead to the trip's start."""
    dropped: int
    """The number of trips that the fleet could not work."""
    scores: list[DayScore]


class DemandLevel(Stored):
    """The services at one multiple of today's demand."""

    factor: float
    flexible: list[DayScore] = []
    fixed: FixedService | None = None
    planner: FixedService | None = None
    """The route that the planner gave in `fixed_route.own`."""
