"""A fixed service, and how any service does on a day."""

from railfeeder.analysis.outcome import Block
from railfeeder.io.stored import Stored


class FixedCall(Stored):
    """A bus at a stop."""

    place: str
    arrive_s: int
    depart_s: int


class StationVisit(Stored):
    """A trip at a station. Riders going home board at the `first` call, and the others alight at the `last`."""

    station: str
    first: int
    last: int
    walk_s: int = 0
    """From the planner's own stop to the station's drop-off point."""


class FixedTrip(Stored):
    """It runs whether or not anyone comes."""

    route: str
    calls: list[FixedCall]
    meetings: list[StationVisit]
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


class DayScore(Stored):
    """One service on one day. The times are sums over the riders served."""

    riders: int
    served: int
    walk_s: float
    wait_s: float
    """At the stop, from the time that they are told to be there; and at the station."""
    ride_s: float
    cost: float
    buses: int
    duty_hours: float
    bus_km: float


class FixedService(Stored):
    """Its trips in order of time, each on a bus, and its score on each fresh day."""

    trips: list[FixedTrip]
    blocks: list[Block]
    """Each of their runs is a trip, with any empty drive to its start."""
    dropped: int
    """Trips that the fleet could not work."""
    scores: list[DayScore]


class DemandLevel(Stored):
    """The services at one multiple of the demand."""

    factor: float
    flexible: list[DayScore] = []
    fixed: FixedService | None = None
    planner: FixedService | None = None
