"""A service day as people read it: what every export is made from."""

import datetime as dt
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal

from railfeeder.analysis.changes import ReplanChanges
from railfeeder.analysis.figures import Figures, SolverReport, Ways, ways_of
from railfeeder.common.service_day import ServiceDay
from railfeeder.demand.account import TripAccount
from railfeeder.demand.catchments.figures import OtherWays
from railfeeder.demand.phones.figures import DemandEstimate, RecordQuality, RiderSquare
from railfeeder.demand.points import DemandPoint, Place
from railfeeder.io.stored import StageDiagnostics, Stored
from railfeeder.rail.timetable import Direction, TimetableTrain

CallKind = Literal["start", "pickup", "station", "dropoff", "end"]


class Call(Stored):
    """A bus at a place. A pickup or drop-off is for one party. Riders board or alight at a `station` call."""

    kind: CallKind
    direction: Direction
    place: str
    time_s: int
    """When a pickup begins or a drop-off ends; otherwise when the bus leaves or arrives."""
    drive_s: int = 0
    """The leg that leads here, with no recovery time."""
    drive_m: int = 0
    dwell_s: int = 0
    """Standing that the model adds to that leg."""
    period: str | None = None
    demand: str | None = None
    on_board: int = 0
    """Riders on leaving."""


class Connection(Stored):
    """The riders of a run who go one way, and where they meet their trains."""

    station: str
    slot: str
    train_s: int
    """Of their trains, the one with least time to spare."""
    riders: int
    wheelchairs_s: int = 0
    """How long their wheelchairs take to get off after the bus arrives, or to board before it leaves."""


class _Work(Stored):
    vehicle: str
    vehicle_type: str
    shift: int
    """Counted from 1 for each bus. A shift keeps its number in a replan."""


class BusRun(_Work):
    """A run that sets down riders from trains, picks up riders for trains, or does one and then the other."""

    id: str
    home: Connection | None
    inbound: Connection | None
    calls: list[Call]
    miss_chance: float | None = None

    @property
    def connections(self) -> dict[Direction, Connection]:
        """Its one or two halves, in the order driven."""
        halves: dict[Direction, Connection | None] = {"from_station": self.home, "to_station": self.inbound}
        return {direction: half for direction, half in halves.items() if half}

    @property
    def direction(self) -> Ways:
        return ways_of(self.connections)

    @property
    def riders(self) -> int:
        return sum(half.riders for half in self.connections.values())

    @property
    def origin(self) -> str:
        return self.calls[0].place

    @property
    def destination(self) -> str:
        return self.calls[-1].place

    @property
    def depart_s(self) -> int:
        return self.calls[0].time_s

    @property
    def arrive_s(self) -> int:
        return self.calls[-1].time_s

    @property
    def distance_m(self) -> int:
        return sum(call.drive_m for call in self.calls)

    def empty_legs(self) -> Iterator["BusDeadhead"]:
        """Yield the leg that has nobody aboard, unless the next pickup is where the last party got off."""
        for here, there in pairwise(self.calls):
            if here.on_board or here.place == there.place:
                continue
            yield BusDeadhead(
                vehicle=self.vehicle,
                vehicle_type=self.vehicle_type,
                shift=self.shift,
                purpose="to the first pickup" if self.inbound else "from the last drop-off",
                origin=here.place,
                destination=there.place,
                depart_s=here.time_s,
                arrive_s=there.time_s,
                drive_s=there.drive_s,
                distance_m=there.drive_m,
                period=there.period,
            )


class BusDeadhead(_Work):
    """A drive with nobody aboard."""

    purpose: str
    origin: str
    destination: str
    depart_s: int
    arrive_s: int
    drive_s: int
    distance_m: int
    period: str | None


class IdlePeriod(Stored):
    """A bus standing empty."""

    place: str
    start_s: int
    end_s: int


class Shift(Stored):
    """One driver's work, from the depot and back."""

    number: int
    work: list[BusRun | BusDeadhead]
    """The runs and the deadheads between them, in order of time."""
    breaks: list[IdlePeriod | None]
    """For each piece of work, the break that follows it."""
    charge: IdlePeriod | None
    """The stand at the depot that follows, if the bus is charged in it."""
    flags: list[str]

    @property
    def start_s(self) -> int:
        return self.work[0].depart_s

    @property
    def end_s(self) -> int:
        return self.work[-1].arrive_s


class Block(Stored):
    """One bus's day."""

    vehicle: str
    vehicle_type: str
    depot: str
    shifts: list[Shift]

    @property
    def work(self) -> list[BusRun | BusDeadhead]:
        return [item for shift in self.shifts for item in shift.work]

    @property
    def runs(self) -> list[BusRun]:
        return [item for item in self.work if isinstance(item, BusRun)]

    def all_deadheads(self) -> Iterator[BusDeadhead]:
        """Yield every drive with nobody aboard, between runs and within them."""
        for item in self.work:
            if isinstance(item, BusRun):
                yield from item.empty_legs()
            else:
                yield item


class Party(DemandPoint):
    """A demand point and what became of it. Its window is the one planned for, and its stop the one chosen."""

    vehicle: str | None = None
    run: str | None = None
    time_s: int | None = None
    promised_s: tuple[int, int] | None = None
    """The window round that time which it is told."""
    ride_s: int | None = None
    wait_s: int | None = None
    direct_s: int | None = None
    station_m: float | None = None
    """From the station, in a straight line."""

    @property
    def served(self) -> bool:
        return self.run is not None


class Outcome(Stored):
    """A plan with all that is said about it."""

    date: dt.date
    timezone: str
    simulated: bool
    rider_label: str
    """Such as "simulated" or "modelled"; empty for riders who are real."""
    demand_estimate: DemandEstimate | None
    records: RecordQuality | None
    squares: list[RiderSquare]
    other_ways: OtherWays | None
    account: TripAccount
    places: list[Place]
    """The depots, the stations, and the kerbs and stops that a bus or a party uses."""
    trains: list[TimetableTrain]
    parties: list[Party]
    blocks: list[Block]
    search: SolverReport
    flags: list[str]
    figures: Figures
    all_diagnostics: dict[str, list[StageDiagnostics]]
    replan: ReplanChanges | None = None
    cancelled: list[str] = []
    """The ids of the bookings that their status or a desk has cancelled."""

    @property
    def day(self) -> ServiceDay:
        return ServiceDay(self.date, self.timezone)

    @property
    def marks(self) -> dict[str, bool]:
        """The columns by which a table or a layer says that its riders are not real."""
        return {"simulated": self.simulated, "modelled": any(party.source == "zones" for party in self.parties)}

    @property
    def runs(self) -> list[BusRun]:
        return [run for block in self.blocks for run in block.runs]

    @property
    def planned(self) -> bool:
        """Return whether there is a plan. A variant may have none."""
        return self.search.objective_s is not None

    def iso(self, time_s: int | None) -> str | None:
        """Return a time of the service day as ISO 8601, with the city's offset."""
        return None if time_s is None else self.day.local(time_s).isoformat()
