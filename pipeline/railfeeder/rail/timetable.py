"""The trains that the later stages see."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections import defaultdict
from functools import cached_property
from typing import Literal

from railfeeder.common.clock import format_clock
from railfeeder.config.places import Service
from railfeeder.io.stored import Stored, Tally

Direction = Literal["to_station", "from_station"]
SAME_WAY_DEG = 90


class Train(Stored):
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

    @property
    def home(self) -> bool:
        """Whether it is an arrival, that riders go home from."""
        return self.direction == "from_station"

    @property
    def id(self) -> str:
        name = f"{self.station} {format_clock(self.time_s)}"
        return f"{name} arrival" if self.home else name

    def same_way(self, other: "Train") -> bool:
        """Tell whether two trains serve one station in the same direction, as far as is known."""
        if (self.station, self.direction) != (other.station, other.direction):
            return False
        if self.heading_deg is None or other.heading_deg is None:
            return self.way == other.way or not (self.way and other.way)
        return abs((self.heading_deg - other.heading_deg + 180) % 360 - 180) < SAME_WAY_DEG


def in_hours(train: Train, service: Service) -> bool:
    return service.start <= train.time_s <= service.on_day_s(service.end)


def in_service(train: Train, service: Service) -> bool:
    """Tell whether buses meet a train. With a changeover, they meet departures before it and arrivals from then on."""
    if not in_hours(train, service):
        return False
    if service.changeover is None:
        return True
    homeward = train.time_s >= service.on_day_s(service.changeover)
    return homeward == train.home


class Timetable(Stored):
    """Every train of the day at the stations, in order of time."""

    date: dt.date
    timezone: str
    service: Service
    trains: list[Train]
    tally: Tally

    @property
    def day(self) -> tuple[dt.date, str]:
        return self.date, self.timezone

    def served(self, direction: Direction, station: str | None = None) -> list[Train]:
        """Return the trains within the service hours: one for each station and time."""
        chosen: dict[str, Train] = {}
        for train in self.trains:
            if train.direction == direction and station in (None, train.station) and in_service(train, self.service):
                chosen.setdefault(train.id, train)
        return list(chosen.values())

    @cached_property
    def _in_order(self) -> dict[tuple[str, Direction], list[Train]]:
        groups = defaultdict(list)
        for train in sorted(self.trains, key=_time_s):
            groups[train.station, train.direction].append(train)
        return dict(groups)

    def neighbours_s(self, train: Train) -> tuple[int | None, int | None]:
        """Return the times of the previous and next trains that go the same way, in service hours or not.

        A train that is known only by its station and time goes the way of the first that is listed then.
        """
        own = self._in_order.get((train.station, train.direction), [])
        first, after = bisect_left(own, train.time_s, key=_time_s), bisect_right(own, train.time_s, key=_time_s)
        if first < after and train.heading_deg is None and not train.way:
            train = own[first]
        return (
            next((own[at].time_s for at in reversed(range(first)) if own[at].same_way(train)), None),
            next((own[at].time_s for at in range(after, len(own)) if own[at].same_way(train)), None),
        )


def _time_s(train: Train) -> int:
    return train.time_s
