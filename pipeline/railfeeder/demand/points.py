"""Stops and demand points: what the demand stage passes on."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, Self

from railfeeder.demand.account import SourceTrips
from railfeeder.demand.catchments.figures import OtherWays
from railfeeder.demand.phones.figures import DemandEstimate, RecordQuality, RiderSquare
from railfeeder.io.stored import StageDiagnostics, Stored
from railfeeder.rail.timetable import Direction, TimetableTrain
from railfeeder.roads.routing.snap import Position

MAX_RIDERS = 200_000
"""The most that records or zones may give."""
DemandSource = Literal["booking", "phones", "simulated phones", "zones"]
Reason = Literal[
    "bad_row",
    "address",
    "no_such_train",
    "not_accessible",
    "paper_rules",
    "quicker_on_foot",
    "existing_bus",
    "outside_area",
    "too_far_from_road",
    "window",
    "run_limits",
    "too_large",
    "range",
    "no_driver",
    "partner",
    "fleet",
    "too_late",
    "not_in_timetable",
]
REASONS: dict[Reason, str] = {
    "bad_row": "The booking cannot be read",
    "address": "The address was not found for certain",
    "no_such_train": "No such train",
    "not_accessible": "The train or its platform takes no wheelchair",
    "paper_rules": "The paper's rules take nobody home",
    "quicker_on_foot": "Declined: quicker on foot",
    "existing_bus": "Declined: has a bus to the station already",
    "outside_area": "Impossible even alone: outside the catchment",
    "too_far_from_road": "Impossible even alone: too far from a road",
    "window": "Impossible even alone: the window cannot meet the train",
    "run_limits": "Impossible even alone: the run is too long or too short",
    "too_large": "Impossible even alone: no wheelchair space",
    "range": "Impossible even alone: beyond the range of any bus that could take them",
    "no_driver": "Impossible even alone: no bus is available then, or no legal shift holds the trip",
    "partner": "Another trip of the same person cannot be served",
    "fleet": "Did not fit this fleet",
    "too_late": "Its time had passed when the plan was changed",
    "not_in_timetable": "Left out of the edited timetable",
}


@lru_cache(maxsize=2**16)
def _train_at(station: str, direction: Direction, time_s: int) -> TimetableTrain:
    """A desk asks every party for its train at each call, and making one takes longer than all else that it asks."""
    return TimetableTrain(station=station, direction=direction, time_s=time_s)


class Place(Stored):
    """A depot, station or stop, as a position on a directed arc."""

    id: str
    kind: Literal["depot", "station", "stop"]
    name: str
    lon: float
    lat: float
    position: Position
    kerb_of: str | None = None
    """The station whose other kerb this is."""
    alternative: bool = False
    """Whether it is there only for the solver to choose, so that a day can be planned without it."""
    far_m: int = 0
    """From a station or depot to this, its nearest kerb, if that is too far to pass for the same spot."""


class StopOption(Stored):
    """A stop that a party could use, and the way there on foot."""

    stop: str
    walk_m: float
    crossing: bool = False
    """Whether the stop is on the far side of its street."""


class BookingRequest(Stored):
    """Where a booking came from, and what it said before it was matched to a train."""

    row: int | None = None
    at_desk: bool = False
    """Whether a desk took it, and the bookings' file has had no row for it."""
    repeats: str | None = None
    """The id that its row shares with an earlier one."""
    names_station: bool = True
    names_train: bool = True
    """Whether it gives a train's time, and not a time to be at the station."""
    earliest_s: int | None = None
    latest_s: int | None = None


class DemandPoint(Stored):
    """A party with one train. One that cannot enter the instance has a `reason`, and whatever else could be read."""

    id: str
    part_of: str | None = None
    """The party that it was split from."""
    source: DemandSource
    riders: int
    direction: Direction = "to_station"
    wheelchairs: int = 0
    dwell_s: int | None = None
    lon: float | None = None
    lat: float | None = None
    """A booking's own position; otherwise the stop's, since homes are not published."""
    stop: str | None = None
    walk_m: float = 0.0
    walks_m: list[tuple[float, int]] = []
    """For a party gathered from several homes: each walk to `stop`, with its riders. `walk_m` is their mean."""
    options: list[StopOption] = []
    """The stops that it could use: `stop`, and then the others, best first."""
    person: str | None = None
    """Parties of one person are all served or all refused."""
    station: str | None = None
    station_walk_m: float | None = None
    """The whole way to the station on foot, to compare the bus with."""
    quicker_on_foot: bool = False
    nearer_station: str | None = None
    existing_bus_s: int | None = None
    """For a booking: a station of the line that is nearer by road, and its time to the train by a bus that runs."""
    train_s: int | None = None
    booked_s: int | None = None
    """The time by which it names its train, which stays the same when the train is late."""
    listed_s: int | None = None
    """That train's time in the timetable, by which the party follows it."""
    by_at_station: bool = False
    """Whether that time is its `at_station`."""
    booked_at_s: int | None = None
    earliest_s: int | None = None
    latest_s: int | None = None
    """The window at the stop: for the pickup, or on the way home for the drop-off."""
    asked: BookingRequest | None = None
    """Only a booking has this."""
    reason: Reason | None = None
    remedy: str | None = None

    @property
    def booking(self) -> str:
        """Its id before any split."""
        return self.part_of or self.id

    @property
    def home(self) -> bool:
        """Whether it goes home from a train."""
        return self.direction == "from_station"

    @property
    def stops(self) -> list[StopOption]:
        """Its options, which are just its own stop if it lists none."""
        return self.options or [StopOption(stop=self.stop or "", walk_m=self.walk_m)]

    @property
    def train(self) -> TimetableTrain:
        """Its train, which only a point with no `reason` is sure to have."""
        assert self.station is not None
        assert self.train_s is not None
        return _train_at(self.station, self.direction, self.train_s)

    def left_out(self, reason: Reason, remedy: str) -> Self:
        return self.model_copy(update={"reason": reason, "remedy": remedy})


class Contact(Stored):
    """How to reach a party. It is kept apart from the point, so that it reaches only the messages and sheets."""

    name: str = ""
    phone: str = ""
    address: str = ""
    notes: str = ""


class DemandSet(Stored):
    """Every place a bus may call at, and everyone who wants a ride."""

    places: list[Place]
    points: list[DemandPoint]
    all_diagnostics: list[StageDiagnostics]
    contacts: dict[str, Contact] = {}
    cancelled: list[str] = []
    """The ids of the bookings that their status or a desk has cancelled."""
    simulated: bool = False
    estimate: DemandEstimate | None = None
    records: RecordQuality | None = None
    squares: list[RiderSquare] = []
    other_ways: OtherWays | None = None
    drawn: list[SourceTrips] = []
    """What became of the trips in records and zones before they were points."""

    @property
    def label(self) -> str:
        """What the riders are called wherever they show, if they are not people who booked or were seen."""
        drawn = {point.source == "zones" for point in self.points}
        words = ["simulated"] if self.simulated else []
        if True in drawn:
            words.append("partly modelled" if False in drawn else "modelled")
        return " and ".join(words)


class UniqueIds:
    """Hands out ids, adding a number to one that is taken."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._uses = dict.fromkeys(taken, 1)

    def unique(self, wanted: str) -> str:
        """Return `wanted`, or the first free of `wanted (2)`, `wanted (3)` and so on."""
        name = wanted
        while name in self._uses:
            self._uses[wanted] += 1
            name = f"{wanted} ({self._uses[wanted]})"
        self._uses[name] = 1
        return name
