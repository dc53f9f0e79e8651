"""Settings for the fleet and what it costs."""

from collections import Counter
from typing import Annotated, Self

from pydantic import Field, model_validator

from railfeeder.config.base import Clock, Name, Section

Vehicles = Annotated[int, Field(ge=1, le=2000)]
Seats = Annotated[int, Field(ge=1, le=200)]
Spaces = Annotated[int, Field(ge=0, le=200)]
Money = Annotated[float, Field(ge=0, le=1e9)]

USUAL_SPACES = 1
FIRST_RATES = {"bus_day": 50, "duty_hour": 30, "bus_hour": 10}
"""The placeholders that `railfeeder init` writes."""
DEAREST_RIDER_HOURS = 10_000
"""A rate above this many hours of a rider's time is taken for a mix of currencies."""


class TypeCosts(Section):
    """A type's own rates. One that is left out is the one in `costs`."""

    bus_day: Money | None = None
    """For each bus used."""
    shift: Money | None = None
    """For each shift."""
    duty_hour: Money | None = None
    """For each hour of a shift."""
    bus_hour: Money | None = None
    """For each hour on the road."""
    bus_km: Money | None = None
    """For each kilometre."""


class Rates(Section):
    """The part of the costs that steers a plan."""

    bus_day: Money = 50.0
    """For each bus used."""
    shift: Money = 0.0
    """For each shift, from the depot and back to it."""
    duty_hour: Money = 0.0
    """For each hour of a shift, whether the bus drives or stands."""
    bus_hour: Money = 40.0
    """For each hour on the road."""
    bus_km: Money = 0.0
    """For each kilometre."""
    rider_hour: float = Field(default=10.0, gt=0, le=1e9)
    """The value of an hour of a rider's time."""

    def of_type(self, kind: "VehicleTypeConfig") -> Self:
        """Return the rates that hold for a vehicle type."""
        return self.model_copy(update=kind.costs.model_dump(exclude_none=True))

    @property
    def in_proportion(self) -> bool:
        return max(self.bus_day, self.shift, self.duty_hour, self.bus_hour) <= DEAREST_RIDER_HOURS * self.rider_hour

    @model_validator(mode="after")
    def _one_currency(self) -> Self:
        if not self.in_proportion:
            raise ValueError(f"a bus costs over {DEAREST_RIDER_HOURS:,} rider-hours; give all rates in one currency")
        return self


class Costs(Rates):
    """The planner's rates, in any one currency. The defaults are placeholders: put in your own."""

    currency: Annotated[str, Field(min_length=1, max_length=20)] | None = None
    """Shown beside every cost, such as `EUR`."""
    fare: Money | None = None
    """What a rider pays for a trip, to give the subsidy. It does not steer the plan."""


class AvailableHours(Section):
    """When a type's buses can be away from their depot."""

    start: Clock
    """The earliest that one may leave."""
    end: Clock
    """When all must be back. An end before the start is on the next morning."""

    @model_validator(mode="after")
    def _some_time(self) -> Self:
        if self.start == self.end:
            raise ValueError("start and end are the same; change one, or remove available for the whole day")
        return self


class VehicleTypeConfig(Section):
    """Buses that are all alike."""

    name: Name
    """Shown in the duties and on drivers' sheets."""
    vehicles: int = Field(ge=0, le=2000)
    """How many."""
    seats: Seats
    """Riders that each carries, wheelchair users included."""
    wheelchair_spaces: Spaces = USUAL_SPACES
    """How many of those riders may be in a wheelchair."""
    depot: Name | None = None
    """The name of their depot. Left out, each bus is kept at any one depot."""
    available: AvailableHours | None = None
    range_km: Annotated[float, Field(gt=0, le=100_000)] | None = None
    """The most that one drives between charges."""
    recharge_min: Annotated[float, Field(gt=0, le=1440)] | None = None
    """A stand this long at its depot is a charge. Left out, it is not charged in the day."""
    costs: TypeCosts = TypeCosts()

    @model_validator(mode="after")
    def _charged_for_a_range(self) -> Self:
        if self.recharge_min is not None and self.range_km is None:
            raise ValueError("recharge_min needs range_km; add it, or remove recharge_min")
        return self


class FleetConfig(Section):
    """The buses available. Give `vehicles` and `seats`, or `types`."""

    vehicles: Vehicles | None = None
    """How many, if all are alike."""
    seats: Seats | None = None
    """Riders that each carries, wheelchair users included."""
    wheelchair_spaces: Spaces = USUAL_SPACES
    """How many of those riders may be in a wheelchair."""
    types: list[VehicleTypeConfig] = Field(default=[], max_length=20)
    """The kinds of bus, where they differ."""

    @property
    def all_types(self) -> list[VehicleTypeConfig]:
        """The types. A fleet that lists none is one type, called `bus`."""
        if self.vehicles is None or self.seats is None:
            return self.types
        return [
            VehicleTypeConfig(
                name="bus", vehicles=self.vehicles, seats=self.seats, wheelchair_spaces=self.wheelchair_spaces
            )
        ]

    @property
    def total_vehicles(self) -> int:
        return sum(kind.vehicles for kind in self.all_types)

    @property
    def most_seats(self) -> int:
        return max(kind.seats for kind in self.all_types if kind.vehicles)

    @model_validator(mode="after")
    def _alike_or_typed(self) -> Self:
        if not self.types:
            if missing := [key for key in ("vehicles", "seats") if getattr(self, key) is None]:
                raise ValueError(f"has no {' and no '.join(missing)}; give vehicles and seats, or types")
            return self
        if (self.vehicles, self.seats, self.wheelchair_spaces) != (None, None, USUAL_SPACES):
            raise ValueError(
                "with types, each type gives its own vehicles, seats and wheelchair_spaces; move them there"
            )
        for name, count in Counter(kind.name for kind in self.types).items():
            if count > 1:
                raise ValueError(f"the type '{name}' is listed twice; rename one")
        if not self.total_vehicles:
            raise ValueError("no type has a vehicle; give one at least 1")
        return self


class Sweep(Section):
    """Fleets to compare. Each pair of size and seats is solved as its own job."""

    vehicles: list[Vehicles] = Field(min_length=1, max_length=100)
    """Fleet sizes, or with `fleet.types`, counts of the one type that varies."""
    seats: list[Seats] = Field(default=[], max_length=10)
    """Seat counts. Left out, the fleet's or the type's own."""
    type: Name | None = None
    """The type to vary, where `fleet.types` has several. The others stay as they are."""

    def varied(self, fleet: FleetConfig) -> VehicleTypeConfig:
        """Return the type whose count and seats are swept."""
        return next(kind for kind in fleet.all_types if self.type in (None, kind.name))
