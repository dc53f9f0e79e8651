"""Places and demand points: the result of the demand stage, which every later stage reads."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Literal, Self

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.demand.account import SourceTrips
from railfeeder.demand.catchments.figures import OtherWays
from railfeeder.demand.choice.figures import ChoiceFigures
from railfeeder.demand.phones.figures import DemandEstimate, RecordQuality, RiderSquare
from railfeeder.io.stored import StageDiagnostics, Stored
from railfeeder.rail.timetable import Direction, TimetableTrain
from railfeeder.roads.routing.snap import Position

MAX_RIDERS = 200_000
"""The most riders that records or zones may give."""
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
    "no_driver": "No driver or bus is available then, or no legal duty holds the trip",
    "partner": "Another trip of the same person cannot be served",
    "fleet": "Did not fit this fleet",
    "too_late": "Its time had passed when the plan was changed",
    "not_in_timetable": "Left out of the edited timetable",
}


@lru_cache(maxsize=2**16)
def _train_at(station: str, direction: Direction, time_s: int) -> TimetableTrain:
    """Cached, because a desk reads every party's train for each booking, and building a model is slow."""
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
    """If this is the kerb across the street from a station: that station's id."""
    alternative: bool = False
    """Whether the place is only an extra choice for the solver, so that the day can be planned without it."""
    far_m: int = 0
    """For a station or depot whose nearest kerb is far off: the distance to that kerb. Otherwise 0."""


class StopOption(Stored):
    """A stop that a party could use, and the walk to it."""

    stop: str
    walk_m: float
    crossing: bool = False
    """Whether the party must cross the street to reach the stop."""


class BookingRequest(Stored):
    """Where a booking came from, and what it said before it was matched to a train."""

    row: int | None = None
    at_desk: bool = False
    """Whether a desk took the booking, and the bookings file has never had a row for it."""
    repeats: str | None = None
    """The id in the booking's row, if an earlier row has the same id."""
    names_station: bool = True
    names_train: bool = True
    """Whether the booking gives a train's time, and not a time to be at the station."""
    earliest_s: int | None = None
    latest_s: int | None = None


class DemandPoint(Stored):
    """A party that travels to or from one train.

    A party that cannot enter the instance has a `reason` and a `remedy`, and as many other fields as could be read.
    """

    id: str
    part_of: str | None = None
    """The id of the larger party that this one was split from."""
    source: DemandSource
    riders: int
    direction: Direction = "to_station"
    wheelchairs: int = 0
    dwell_s: int | None = None
    lon: float | None = None
    lat: float | None = None
    """A booking's position. Other parties have their stop's position, since their homes are not published."""
    stop: str | None = None
    walk_m: float = 0.0
    walks_m: list[tuple[float, int]] = []
    """For a party gathered from several homes: each walk to `stop`, with its riders. `walk_m` is their mean."""
    options: list[StopOption] = []
    """The stops that the party could use: `stop`, and then the others, best first."""
    person: str | None = None
    """Parties of one person are all served or all refused."""
    station: str | None = None
    station_walk_m: float | None = None
    """The length of the whole trip on foot, to compare with the bus."""
    quicker_on_foot: bool = False
    nearer_station: str | None = None
    """For a booking: another station of the line that is nearer along the streets."""
    existing_bus_s: int | None = None
    """For a booking: the time from the door to the train by an existing bus."""
    train_s: int | None = None
    """The time of the party's train as it now runs."""
    booked_s: int | None = None
    """The time that the booking gave to choose its train. It stays the same when the train is late."""
    listed_s: int | None = None
    """The booked train's time in the timetable, which identifies the train through delays."""
    by_at_station: bool = False
    """Whether `booked_s` came from the booking's `at_station` column."""
    booked_at_s: int | None = None
    earliest_s: int | None = None
    latest_s: int | None = None
    """The window at the stop: for the pickup, or on the way home for the drop-off."""
    asked: BookingRequest | None = None
    """What the booking asked for. Parties from records and zones have None."""
    reason: Reason | None = None
    remedy: str | None = None

    @property
    def booking(self) -> str:
        """The party's id before any split."""
        return self.part_of or self.id

    @property
    def home(self) -> bool:
        """Whether the party goes home from a train."""
        return self.direction == "from_station"

    @property
    def stops(self) -> list[StopOption]:
        """The party's `options`, or just its `stop` if it has none."""
        return self.options or [StopOption(stop=self.stop or "", walk_m=self.walk_m)]

    @property
    def train(self) -> TimetableTrain:
        """The party's train. Only a point with no `reason` is sure to have one."""
        assert self.station is not None
        assert self.train_s is not None
        return _train_at(self.station, self.direction, self.train_s)

    def left_out(self, reason: Reason, remedy: str) -> Self:
        """Return a copy that cannot be served, with the reason and what the planner can do about it."""
        return self.model_copy(update={"reason": reason, "remedy": remedy})


def positions_of(points: Iterable[DemandPoint]) -> Floats:
    """Return a row of longitude and latitude for each point."""
    return np.array([(point.lon, point.lat) for point in points], dtype=float).reshape(-1, 2)


class Contact(Stored):
    """A party's contact details. They are kept out of `DemandPoint`, so that only messages and sheets get them."""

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
    standing: list[str] = []
    """The ids of the bookings that are not for this date alone."""
    rows_for_other_days: list[int] = []
    """The numbers of the rows of the bookings table that are not for this date."""
    simulated: bool = False
    estimate: DemandEstimate | None = None
    records: RecordQuality | None = None
    squares: list[RiderSquare] = []
    other_ways: OtherWays | None = None
    choice: ChoiceFigures | None = None
    drawn: list[SourceTrips] = []
    """For records and for zones: how many trips there were, and why some did not become points."""
    stops_by_run: list[list[str]] = []
    """In a replan, the stops of each run of the earlier plan."""

    @property
    def label(self) -> str:
        """The word that marks invented riders wherever they show, such as "simulated". Empty for real riders."""
        from_zones = [point.source == "zones" for point in self.points]
        words = ["simulated"] if self.simulated else []
        if any(from_zones):
            words.append("modelled" if all(from_zones) else "partly modelled")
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
