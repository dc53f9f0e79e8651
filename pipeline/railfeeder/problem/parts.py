"""The records that an instance is made of. See docs/formats.md."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from railfeeder.problem.records import Count, Id, Positive, Price, Record, Whole

MAX_OPTIONS = 32
MAX_TYPES = 20


class InstancePlace(Record):
    """A depot, a station or a stop. `walk_s` is a station's walk from the drop-off to the platform.

    A station's other kerb is a station too, and names the first in `kerb_of`.
    """

    id: Id
    kind: Literal["depot", "station", "stop"]
    walk_s: Count | None = None
    lon: float | None = None
    lat: float | None = None
    name: str | None = None
    kerb_of: Id | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind == "station" and self.walk_s is None:
            raise ValueError(f"station '{self.id}' has no walk_s")
        return self


class InstanceTrain(Record):
    """A departure from a station, or an arrival that riders go home from."""

    id: Id
    station: Id
    departure_s: Whole | None = None
    arrival_s: Whole | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.departure_s is None) == (self.arrival_s is None):
            raise ValueError("needs departure_s, or for a train that riders go home from, arrival_s in its place")
        return self


class Slot(Record):
    """A time by which riders are off their bus at a station, or with `home`, at which they board it to go home."""

    id: Id
    station: Id
    not_before_s: Whole | None
    by_s: Whole
    period: str | None = None
    home: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.not_before_s is not None and self.not_before_s > self.by_s:
            raise ValueError("not_before_s is after by_s")
        return self


class Option(Record):
    """A stop that a party could use. `walk_s` is what getting there costs each rider."""

    stop: Id
    walk_s: Count = 0
    max_ride_s: Count | None = None


class Demand(Record):
    """A party with one train. `unserved_s` is the price of each rider left behind; None means they must be served.

    The first of its `options`, if it has any, is at `stop`. Parties of one `person` are all served or all left out.
    """

    id: Id
    stop: Id
    riders: Positive
    earliest_s: Whole
    latest_s: Whole
    train: Id
    slots: list[Id]
    unserved_s: Price | None
    wheelchairs: Count = 0
    board_s: Count = 0
    options: list[Option] = Field(default_factory=list, max_length=MAX_OPTIONS)
    person: Id | None = None

    @property
    def stops(self) -> list[Option]:
        """The stops that the party may use: its options, or just `stop` if it lists none."""
        return self.options or [Option.model_construct(stop=self.stop)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.earliest_s > self.latest_s:
            raise ValueError("earliest_s is after latest_s")
        if self.wheelchairs > self.riders:
            raise ValueError("wheelchairs is more than riders")
        if self.options and self.options[0].stop != self.stop:
            raise ValueError("the first of options is not at stop")
        if len({option.stop for option in self.options}) < len(self.options):
            raise ValueError("options name a stop twice")
        return self


class VehicleType(Record):
    """Buses that are all alike. A rate that is None is the one in the rules; any other None is no limit."""

    name: Id
    vehicles: Count
    seats: Positive
    wheelchair_spaces: Count = 0
    depot: Id | None = None
    from_s: Whole | None = None
    until_s: Whole | None = None
    range_m: Count | None = None
    recharge_s: Count | None = None
    """A stand this long at its depot is a charge. None: it is not charged in the day."""
    hired: bool = False
    """Under the rule `duties`: it comes with a driver, who has no duty and is paid for the hours of its shifts."""
    vehicle_s: Price | None = None
    shift_s: Price | None = None
    duty_weight: Price | None = None
    road_weight: Price | None = None
    metre_s: Price | None = None


class Fleet(Record):
    """The buses. A rider in a wheelchair takes a space and counts against the seats too.

    With `types`, the other three fields give their number in all and the most seats and spaces of any.
    """

    vehicles: Count
    seats: Positive
    wheelchair_spaces: Count = 0
    types: list[VehicleType] = Field(default_factory=list, max_length=MAX_TYPES)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len({vehicle_type.name for vehicle_type in self.types}) < len(self.types):
            raise ValueError("two types have one name")
        if self.types and (self.vehicles, self.seats, self.wheelchair_spaces) != _totals(self.types):
            raise ValueError("vehicles, seats and wheelchair_spaces should be the sum, most and most over the types")
        return self

    @classmethod
    def of_types(cls, types: list[VehicleType]) -> Self:
        """Return the fleet of these types, with its totals filled in."""
        vehicles, seats, spaces = _totals(types)
        return cls(vehicles=vehicles, seats=seats, wheelchair_spaces=spaces, types=types)


def _totals(types: list[VehicleType]) -> tuple[int, int, int]:
    return (
        sum(vehicle_type.vehicles for vehicle_type in types),
        max(vehicle_type.seats for vehicle_type in types),
        max(vehicle_type.wheelchair_spaces for vehicle_type in types),
    )


class Driver(Record):
    """A named driver. Any None is no restriction."""

    id: Id
    depot: Id | None = None
    from_s: Whole | None = None
    """The earliest sign-on."""
    until_s: Whole | None = None
    """The latest end of the last shift."""
    types: list[Id] | None = None
    """The vehicle types that they may drive."""
    max_work_s: Count | None = None
    """A limit on this day's work, beside the one in the rules, such as what is left of their week."""


class DutyRules(Record):
    """The pay and the limits of a duty: one driver's shifts in a day, from one depot, on any buses.

    A limit that is None does not apply. docs/drivers.md defines the terms.
    """

    sign_on_s: Count = 0
    """A duty starts this long before its first shift."""
    min_paid_s: Count = 0
    unpaid_gap_s: Count = 0
    """The shortest time between two shifts that may be unpaid."""
    max_unpaid_gaps: Count = 0
    """Only this many of a duty's longest such gaps are unpaid."""
    max_spread_s: Count | None = None
    """From sign-on to the end of the last shift."""
    max_work_s: Count | None = None
    """The spread less the unpaid gaps."""
    break_after_s: Count | None = None
    """The longest stretch from sign-on or a break, to the next break or the end."""
    break_s: Count = 0
    """The shortest stand that counts as a break, within a shift or between two."""


class DayRules(Record):
    """What a whole day adds: buses work shifts from their depot and back, and all that they do is paid for."""

    shift_s: Price = 0
    """The price of each shift."""
    duty_weight: Price = 0
    """The price of each second of a shift, or with `duties`, of each second for which a driver is paid."""
    road_weight: Price = 0
    """The price of each second of a run or a deadhead."""
    metre_s: Price = 0
    """The price of each metre driven."""
    rider_weight: Price = 1
    """The price of each second of a rider's time. At 0, only the buses and those who are left out count."""
    recovery_percent: Annotated[Count, Field(le=100)] = 0
    """Every leg is timed this much longer than its drive, so that a longer run has more time to spare."""
    join_s: Count = 3600
    """In a run both ways, the most time between the deadlines of the last drop-off's train and the first pickup's."""
    max_shift_s: Count | None = None
    break_after_s: Count | None = None
    """The longest stretch of a shift without a break."""
    break_s: Count = 0
    """The shortest stand that counts as a break."""
    open_from_s: Whole | None = None
    open_until_s: Whole | None = None
    """The roads that the matrices use are open from `open_from_s` until this time, so buses keep to those hours."""
    duties: DutyRules | None = None
    """Limits and pay by driver. Without them, each shift is limited and paid by itself."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.duties and (self.max_shift_s, self.break_after_s) != (None, None):
            raise ValueError("max_shift_s and break_after_s should be null, as the limits are those in duties")
        return self


class Rules(Record):
    """The limits on a run, and the weights of the objective."""

    min_run_m: Count
    max_run_m: Count
    max_run_s: Count
    dwell_s: Count
    """The time at each stop."""
    hold: bool
    """Whether a bus may wait within a run."""
    reuse: bool
    """Whether a bus may make more than one run."""
    use_all_vehicles: bool
    """Whether every bus must make a run."""
    layover_s: Count
    """The time at the station between two runs."""
    driving_weight: Price
    """The price of each second of driving. All prices are in seconds of a rider's time."""
    vehicle_s: Price
    """The price of each bus that works."""
    station_wheelchair_s: Count = 0
    """Each wheelchair on a bus takes this long to get off, or on, at the station."""
    day: DayRules | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_run_m > self.max_run_m:
            raise ValueError("min_run_m is more than max_run_m")
        if self.day and not (self.hold and self.reuse and self.layover_s and not self.use_all_vehicles):
            raise ValueError("a whole day needs hold, reuse and a layover_s above 0, and no use_all_vehicles")
        return self
