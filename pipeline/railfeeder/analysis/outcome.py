"""A service day in real time: what every export is made from."""

import datetime as dt
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal

from railfeeder.analysis.figures import Figures, SolverReport
from railfeeder.common.clock import iso_time
from railfeeder.demand.points import DemandPoint, Place
from railfeeder.io.stored import Stored, Tally
from railfeeder.rail.timetable import Direction, Train


class Call(Stored):
    """A bus at a place. A pickup or drop-off is for one party."""

    kind: Literal["start", "pickup", "station", "dropoff", "end"]
    place: str
    time_s: int
    """When a pickup begins or a drop-off ends; otherwise when the bus leaves or arrives."""
    drive_s: int = 0
    """The leg that leads here."""
    drive_m: int = 0
    dwell_s: int = 0
    """Standing that the model adds to that leg."""
    demand: str | None = None
    on_board: int = 0
    """Riders on leaving."""


class BusRun(Stored):
    """A run to a train (start, pickups, station) or home from one (station, drop-offs, end)."""

    id: str = ""
    vehicle: str
    direction: Direction
    slot: str
    period: str | None
    station: str
    train_s: int
    """Of its riders' trains, the one with least time to spare."""
    riders: int
    calls: list[Call]
    miss_chance: float | None = None

    @property
    def depart_s(self) -> int:
        return self.calls[0].time_s

    @property
    def arrive_s(self) -> int:
        return self.calls[-1].time_s

    @property
    def distance_m(self) -> int:
        return sum(call.drive_m for call in self.calls)


class Deadhead(Stored):
    """A drive with nobody aboard."""

    vehicle: str
    purpose: str
    origin: str
    destination: str
    depart_s: int
    arrive_s: int
    distance_m: int
    period: str | None


class Duty(Stored):
    """One bus's day, from its depot and back. `deadheads` are only those between runs."""

    vehicle: str
    depot: str
    runs: list[BusRun]
    deadheads: list[Deadhead]
    flags: list[str] = []

    @property
    def work(self) -> list[BusRun | Deadhead]:
        """Return the runs and the deadheads between them, in order of time."""
        both: list[BusRun | Deadhead] = [*self.runs, *self.deadheads]
        return sorted(both, key=lambda item: (item.depart_s, item.arrive_s))

    def all_deadheads(self) -> Iterator[Deadhead]:
        """Yield every deadhead: between runs, and to a run's first pickup or from its last drop-off."""
        yield from self.deadheads
        for run in self.runs:
            for here, there in pairwise(run.calls):
                if here.kind == "start" or there.kind == "end":
                    yield Deadhead(
                        vehicle=self.vehicle,
                        purpose="to the first pickup" if here.kind == "start" else "from the last drop-off",
                        origin=here.place,
                        destination=there.place,
                        depart_s=there.time_s - there.drive_s,
                        arrive_s=there.time_s,
                        distance_m=there.drive_m,
                        period=run.period,
                    )


class Party(DemandPoint):
    """A demand point and what became of it. Its window is the one planned for."""

    vehicle: str | None = None
    run: str | None = None
    time_s: int | None = None
    ride_s: int | None = None
    wait_s: int | None = None
    direct_s: int | None = None
    station_m: float | None = None
    """From the station, in a straight line."""

    @property
    def served(self) -> bool:
        return self.run is not None


class Outcome(Stored):
    """The plans of both directions, put together."""

    date: dt.date
    timezone: str
    simulated: bool
    seats: int
    places: list[Place]
    trains: list[Train]
    parties: list[Party]
    duties: list[Duty]
    searches: list[SolverReport]
    flags: list[str]
    figures: Figures
    tallies: dict[str, list[Tally]]

    @property
    def runs(self) -> list[BusRun]:
        return [run for duty in self.duties for run in duty.runs]

    @property
    def planned(self) -> bool:
        """Return whether every direction has a plan. A variant's may not."""
        return all(search.objective_s is not None for search in self.searches)

    def iso(self, time_s: int | None) -> str | None:
        """Return a time of the service day as ISO 8601, with the city's offset."""
        return None if time_s is None else iso_time(self.date, self.timezone, time_s)
