"""The trains that the later stages see."""

import datetime as dt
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
    """Longitude, latitude and time of a departure's calls, from this station on."""

    @property
    def id(self) -> str:
        return f"{self.station} {format_clock(self.time_s)}"

    def same_way(self, other: "Train") -> bool:
        """Tell whether two trains serve one station in the same direction, as far as is known."""
        if (self.station, self.direction) != (other.station, other.direction):
            return False
        if self.heading_deg is None or other.heading_deg is None:
            return self.way == other.way or not (self.way and other.way)
        return abs((self.heading_deg - other.heading_deg + 180) % 360 - 180) < SAME_WAY_DEG


def in_service(train: Train, service: Service) -> bool:
    """Tell whether buses meet a train: a departure before any changeover, or an arrival from then on."""
    if not service.start <= train.time_s <= service.on_day_s(service.end):
        return False
    homeward = service.changeover is not None and train.time_s >= service.on_day_s(service.changeover)
    return homeward == (train.direction == "from_station")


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

    def neighbours_s(self, train: Train) -> tuple[int | None, int | None]:
        """Return the times of the previous and next trains that go the same way, in service hours or not."""
        times_s = [other.time_s for other in self.trains if other.same_way(train)]
        return (
            max((time_s for time_s in times_s if time_s < train.time_s), default=None),
            min((time_s for time_s in times_s if time_s > train.time_s), default=None),
        )
