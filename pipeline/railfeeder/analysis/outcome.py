"""The `Outcome`, from which every export is made: a plan described as a day of blocks, shifts, runs and calls."""

import datetime as dt
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal

from railfeeder.analysis.changes import ReplanChanges
from railfeeder.analysis.figures import Figures, SolverReport, Ways, ways_of
from railfeeder.common.service_day import ServiceDay
from railfeeder.demand.account import TripAccount
from railfeeder.demand.catchments.figures import OtherWays
from railfeeder.demand.choice.figures import ChoiceFigures
from railfeeder.demand.phones.figures import DemandEstimate, RecordQuality, RiderSquare
from railfeeder.demand.points import DemandPoint, Place
from railfeeder.io.stored import StageDiagnostics, Stored
from railfeeder.rail.timetable import Direction, TimetableTrain

CallKind = Literal["start", "pickup", "station", "dropoff", "end"]


class Call(Stored):
    """A bus's stop at a place during a run.

    A `pickup` or `dropoff` is for one party. At a `station` call, all the riders of one direction board or alight.
    `start` and `end` are the ends of a run where the bus is empty.
    """

    kind: CallKind
    direction: Direction
    place: str
    time_s: int
    """When a pickup begins or a drop-off ends; otherwise when the bus leaves or arrives."""
    drive_s: int = 0
    """The driving time from the previous call, without recovery time."""
    drive_m: int = 0
    dwell_s: int = 0
    """The time at stops that the model counts as part of the leg from the previous call."""
    period: str | None = None
    """The traffic period of that leg."""
    demand: str | None = None
    """The id of the party."""
    on_board: int = 0
    """The riders aboard when the bus leaves."""

    @property
    def in_service(self) -> bool:
        """Whether anybody boards or alights here."""
        return self.kind not in ("start", "end")


class Connection(Stored):
    """One half of a run: the riders who go in one direction, and the station where they meet their trains."""

    station: str
    slot: str
    train_s: int
    """The time of the tightest of their trains: the first to depart, or for a half home, the last to arrive."""
    riders: int
    wheelchairs_s: int = 0
    """How long their wheelchairs take to get off after the bus arrives, or to board before it leaves."""


class _ShiftWork(Stored):
    """The fields that runs and deadheads share."""

    vehicle: str
    vehicle_type: str
    shift: int
    """Counted from 1 for each bus. A shift keeps its number in a replan."""


class BusRun(_ShiftWork):
    """A run that sets down riders from trains, picks up riders for trains, or does one and then the other."""

    id: str
    home: Connection | None
    inbound: Connection | None
    """The half to the station."""
    calls: list[Call]
    miss_chance: float | None = None
    """The share of simulated days on which delays make any of the run's riders miss a train."""

    @property
    def connections(self) -> dict[Direction, Connection]:
        """The run's one or two halves, in the order driven."""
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
        """Yield the run's empty leg. There is none if the first pickup is at the place of the last drop-off."""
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


class BusDeadhead(_ShiftWork):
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
    """A time when a bus stands empty: a driver's break, or a charge."""

    place: str
    start_s: int
    end_s: int


class Shift(Stored):
    """A bus's work from leaving its depot until it is back there."""

    number: int
    driver: str | None = None
    """None for a hired bus, and under rules that have no drivers."""
    work: list[BusRun | BusDeadhead]
    """The runs and the deadheads between them, in order of time."""
    breaks: list[IdlePeriod | None]
    """For each entry of `work`, the break that follows it, or None."""
    charge: IdlePeriod | None
    """The time at the depot after this shift, if the bus is charged then."""
    flags: list[str]
    """A sentence for each limit that is exceeded, if limits are not enforced. A duty's are on its first shift."""

    @property
    def start_s(self) -> int:
        return self.work[0].depart_s

    @property
    def end_s(self) -> int:
        return self.work[-1].arrive_s


class BusBlock(Stored):
    """One bus's day."""

    vehicle: str
    vehicle_type: str
    depot: str
    shifts: list[Shift]

    @property
    def work(self) -> list[BusRun | BusDeadhead]:
        return [drive for shift in self.shifts for drive in shift.work]

    @property
    def runs(self) -> list[BusRun]:
        return [drive for drive in self.work if isinstance(drive, BusRun)]

    def all_deadheads(self) -> Iterator[BusDeadhead]:
        """Yield every drive with nobody aboard, between runs and within them."""
        for drive in self.work:
            if isinstance(drive, BusRun):
                yield from drive.empty_legs()
            else:
                yield drive


class ShiftId(Stored):
    """Which shift of which bus."""

    vehicle: str
    number: int


class DriverDuty(Stored):
    """One driver's day."""

    driver: str
    depot: str
    shifts: list[ShiftId]
    """In order of time."""
    sign_on_s: int
    sign_off_s: int
    unpaid_gaps: list[IdlePeriod]
    breaks: list[IdlePeriod]
    """Every stand that is long enough, within a shift or between two, paid or not."""
    work_s: int
    paid_s: int
    paid_as: str
    """The vehicle type whose rate it is paid at."""
    wait_s: int = 0
    """By how much replans have put off the first shift since the driver signed on."""

    @property
    def top_up_s(self) -> int:
        """The time that is paid but not worked, because the duty is shorter than the least paid hours."""
        return max(self.paid_s - self.work_s, 0)


class Party(DemandPoint):
    """A demand point and its ride, if it has one. The window and the stop are those that the plan used."""

    vehicle: str | None = None
    run: str | None = None
    time_s: int | None = None
    """The time of the pickup or drop-off at the stop."""
    promised_s: tuple[int, int] | None = None
    """The window round `time_s` that the party is told."""
    ride_s: int | None = None
    wait_s: int | None = None
    direct_s: int | None = None
    """The drive between the stop and the station with no other calls."""
    station_m: float | None = None
    """The straight-line distance from the station."""

    @property
    def served(self) -> bool:
        return self.run is not None


class Outcome(Stored):
    """A plan described as a day, with its figures and the diagnostics of the stages that made it."""

    date: dt.date
    timezone: str
    simulated: bool
    rider_label: str
    """Such as "simulated" or "modelled"; empty for riders who are real."""
    demand_estimate: DemandEstimate | None
    records: RecordQuality | None
    squares: list[RiderSquare]
    other_ways: OtherWays | None
    choice: ChoiceFigures | None = None
    account: TripAccount
    places: list[Place]
    """The depots, the stations, and the kerbs and stops that a bus or a party uses."""
    trains: list[TimetableTrain]
    parties: list[Party]
    blocks: list[BusBlock]
    duties: list[DriverDuty]
    """In order of sign-on."""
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
    def simulation_flags(self) -> dict[str, bool]:
        """The columns by which a table or a layer says that its riders are not real."""
        return {"simulated": self.simulated, "modelled": any(party.source == "zones" for party in self.parties)}

    @property
    def work(self) -> list[BusRun | BusDeadhead]:
        """Every run, and every deadhead between runs, bus by bus."""
        return [drive for block in self.blocks for drive in block.work]

    @property
    def runs(self) -> list[BusRun]:
        return [run for block in self.blocks for run in block.runs]

    @property
    def planned(self) -> bool:
        """Whether there is a plan. A scenario or a fleet size in a study may have none."""
        return self.search.objective_s is not None

    def iso(self, time_s: int | None) -> str | None:
        """Return a time of the service day as ISO 8601, with the city's offset."""
        return None if time_s is None else self.day.local(time_s).isoformat()
