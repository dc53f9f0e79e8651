"""The trains that the later stages see."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.clock import format_clock
from railfeeder.common.service_day import ServiceDay
from railfeeder.config.places import Service
from railfeeder.io.stored import StageDiagnostics, Stored

Direction = Literal["to_station", "from_station"]
Evidence = Literal["none", "stop", "trip", "passed", "unusable"]
"""What a train's time rests on.

none      the changes do not mention the train
stop      news of this call, or of one before it
trip      an inference, as from the whole trip's delay
passed    the train has been here, at an unknown time
unusable  an update that could not be obeyed
"""
SAME_WAY_DEG = 90


def are_opposed(first_deg: float, second_deg: float) -> bool:
    """Tell whether two bearings differ by a right angle or more."""
    return abs((first_deg - second_deg + 180) % 360 - 180) >= SAME_WAY_DEG


class ChangeReport(Stored):
    """What the latest changes say of a train. Only `merge_earlier_trains` reads this, so it need not be stored."""

    evidence: Evidence = "none"
    trip_start_s: int | None = None
    """When the train's trip is timetabled to start, if the changes are a live feed."""
    left_by_s: int | None = None
    """For a train that has passed: when it reached a later stop."""
    origin_unlisted: bool = False
    """For an arrival: the feed no longer lists the stops at which its riders boarded."""
    silent_trips: list[str] = []
    """The train's coupled trips for which the feed gives no time here."""


class TimetableTrain(Stored):
    """A departure that riders are brought to, or an arrival that they are taken home from."""

    station: str
    direction: Direction
    time_s: int
    neighbour: str = ""
    """The next stop of a departure, or the last stop of an arrival."""
    heading_deg: float | None = None
    """The bearing of that stop, where trains of several directions are mixed."""
    way: str = ""
    """Where a train table says that it goes to, or came from."""
    onward: list[tuple[float, float, int]] = []
    """Longitude, latitude and time of its calls, from this station outwards: for an arrival, back in time."""
    scheduled_s: int | None = None
    """Its time in the timetable, if it now runs at another."""
    former_s: list[int] = []
    """Its times in earlier plans, timetabled or late, which bookings may still name."""
    trips: list[str] = []
    """Its trip ids in the feed: several if they are coupled, and then first the one whose time it has."""
    accessible: bool = True
    """False if the feed says that a wheelchair cannot use the train, or its platform."""
    added: bool = False
    """Whether only a live feed has it."""
    origin_skipped: bool = False
    """Whether it is an arrival that is cancelled because it did not call where its riders board."""
    reported_s: int | None = None
    """When a live feed last mentioned the train. If that is after `time_s`, the train has really been here."""
    report: ChangeReport = ChangeReport()

    @property
    def listed_s(self) -> int:
        """The timetabled time, whether or not the train keeps to it."""
        return self.time_s if self.scheduled_s is None else self.scheduled_s

    def retimed(self, time_s: int) -> "TimetableTrain":
        """Return a copy of the train that runs at another time."""
        return (
            self if time_s == self.time_s else self.model_copy(update={"time_s": time_s, "scheduled_s": self.listed_s})
        )

    @property
    def home(self) -> bool:
        """Whether the train is an arrival, which riders go home from."""
        return self.direction == "from_station"

    @property
    def id(self) -> str:
        name = f"{self.station} {format_clock(self.time_s)}"
        return f"{name} arrival" if self.home else name

    def same_way(self, other: "TimetableTrain") -> bool:
        """Tell whether two trains serve one station in the same direction, as far as is known."""
        if (self.station, self.direction) != (other.station, other.direction):
            return False
        if self.heading_deg is None or other.heading_deg is None:
            return self.way == other.way or not (self.way and other.way)
        return not are_opposed(self.heading_deg, other.heading_deg)


class LineStop(Stored):
    """Another station of a line."""

    name: str
    lon: float
    lat: float


def nearest_train_s(trains: Sequence[TimetableTrain], wanted_s: Floats) -> Ints:
    """Return the time of the train nearest to each wanted time, or -1 if there are none. `trains` must be in order."""
    times_s = np.array([train.time_s for train in trains] or [-1])
    return np.asarray(times_s[np.searchsorted((times_s[1:] + times_s[:-1]) / 2, wanted_s)])


def in_service(train: TimetableTrain, service: Service) -> bool:
    """Tell whether a train's timetabled time is within the service hours, so that buses meet it."""
    return service.start <= train.listed_s <= service.on_day_s(service.end)


class Timetable(Stored):
    """Every train of the day at the stations, in order of time."""

    date: dt.date
    timezone: str
    service: Service
    trains: list[TimetableTrain]
    cancelled: list[TimetableTrain] = []
    snapshot_s: int | None = None
    """When the live feed was made, if one was read and says so."""
    lines: dict[str, list[LineStop]] = {}
    """The other stations of each station's line."""
    timed_onward: bool = True
    """Whether the times of the trains' other calls are from a timetable, and not from a guessed speed."""
    among_dates: bool = False
    """Whether the date is one of several that are planned together. Such a date may have no trains."""
    diagnostics: StageDiagnostics
    """The counts of the departures, and all warnings."""
    arrivals: StageDiagnostics = StageDiagnostics(what="arriving trains")
    updates: StageDiagnostics | None = None
    """The counts of a live feed's entities: each is applied, or dropped with a reason."""

    @property
    def all_diagnostics(self) -> list[StageDiagnostics]:
        return [self.diagnostics, self.arrivals, *([self.updates] if self.updates else [])]

    @property
    def day(self) -> ServiceDay:
        return ServiceDay(self.date, self.timezone)

    @cached_property
    def hours(self) -> Service:
        """The service hours in the service day's seconds, as the trains' times are. `service` has wall-clock times."""
        return self.service.counted_on(self.day)

    def served(self, direction: Direction, station: str | None = None) -> list[TimetableTrain]:
        """Return the trains within the service hours: one for each station and time."""
        return list(self._served.get((direction, station), ()))

    @cached_property
    def _served(self) -> dict[tuple[Direction, str | None], list[TimetableTrain]]:
        """The trains in service by direction and station. The station None lists those of all stations."""
        served: dict[tuple[Direction, str | None], list[TimetableTrain]] = defaultdict(list)
        # Where a late train meets one that is on time, a booking for that time means the second.
        on_time = (train for train in reversed(self.trains) if train.time_s == train.listed_s)
        chosen = {train.id: train for train in on_time if in_service(train, self.hours)}
        for train in self.trains:
            if in_service(train, self.hours) and chosen.setdefault(train.id, train) is train:
                served[train.direction, train.station].append(train)
                served[train.direction, None].append(train)
        return served

    @cached_property
    def _by_station(self) -> dict[tuple[str, Direction], list[TimetableTrain]]:
        groups = defaultdict(list)
        for train in sorted(self.trains, key=_time_s):
            groups[train.station, train.direction].append(train)
        return dict(groups)

    @cached_property
    def _replacement_times_s(self) -> dict[tuple[str, Direction], dict[int, int | None]]:
        replacements: dict[tuple[str, Direction], dict[int, int | None]] = defaultdict(dict)
        for train in self.cancelled:
            if in_service(train, self.hours):
                key = train.station, train.direction
                later = (other for other in self._by_station.get(key, []) if other.time_s >= train.time_s)
                next_s = next(
                    (other.time_s for other in later if in_service(other, self.hours) and other.same_way(train)), None
                )
                replacements[key] |= dict.fromkeys((train.listed_s, *train.former_s), next_s)
        for train in self.trains:
            if in_service(train, self.hours):
                old_times_s = train.former_s if train.scheduled_s is None else (train.scheduled_s, *train.former_s)
                replacements[train.station, train.direction] |= dict.fromkeys(old_times_s, train.time_s)
        return replacements

    def changed_s(self, station: str, direction: Direction) -> dict[int, int | None]:
        """Map each time at which a train no longer runs to that of the train that its riders take, if any."""
        return self._replacement_times_s.get((station, direction), {})

    def neighbours_s(self, train: TimetableTrain) -> tuple[int | None, int | None]:
        """Return the times of the previous and next trains that go the same way, in service hours or not.

        If `train` has only a station and a time, it goes the way of the first train that is listed then.
        """
        trains = self._by_station.get((train.station, train.direction), [])
        first = bisect_left(trains, train.time_s, key=_time_s)
        after = bisect_right(trains, train.time_s, key=_time_s)
        if first < after and train.heading_deg is None and not train.way:
            train = trains[first]
        return (
            next((other.time_s for other in reversed(trains[:first]) if other.same_way(train)), None),
            next((other.time_s for other in trains[after:] if other.same_way(train)), None),
        )


def _time_s(train: TimetableTrain) -> int:
    return train.time_s
