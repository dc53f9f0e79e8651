"""Settings for the fleet and what it costs."""

from collections import Counter
from typing import Annotated, Self

from pydantic import Field, model_validator

from railfeeder.config.base import Clock, Name, Section

MOST_VEHICLES = 2000
Vehicles = Annotated[int, Field(ge=1, le=MOST_VEHICLES)]
Seats = Annotated[int, Field(ge=1, le=200)]
Spaces = Annotated[int, Field(ge=0, le=200)]
Money = Annotated[float, Field(ge=0, le=1e9)]

USUAL_SPACES = 1
HOURLY_RATES = {"duty_hour": 30.0, "bus_hour": 10.0}
"""A whole day's rates where `costs` gives neither."""
FIRST_RATES = {"bus_day": 50, "duty_hour": 30, "bus_hour": 10}
"""The placeholders that `railfeeder init` writes."""
USUAL_FARE_SHARE = 0.2
"""The fare that is assumed where riders choose and none is given, as a share of an hour of a rider's time."""
DEAREST_RIDER_HOURS = 10_000
"""A rate above this many hours of a rider's time is taken for a mix of currencies."""


class TypeCosts(Section):
    """The rates of one vehicle type. A rate that is left out is taken from the top-level `costs`."""

    bus_day: Money | None = None
    """The cost of each bus that works that day."""
    shift: Money | None = None
    """The cost of each shift."""
    duty_hour: Money | None = None
    """The cost of each paid hour. A duty is paid at the highest rate of the types driven in it."""
    bus_hour: Money | None = None
    """The cost of each hour on the road."""
    bus_km: Money | None = None
    """The cost of each kilometre."""


class Rates(Section):
    """The costs that the solver minimises."""

    bus_day: Money = 50.0
    """The cost of each bus that works that day."""
    shift: Money = 0.0
    """The cost of each shift, from the depot and back to it."""
    duty_hour: Money = 0.0
    """The cost of each hour for which a driver is paid. It is 30 if neither this nor `bus_hour` is given."""
    bus_hour: Money = 40.0
    """The cost of each hour on the road. It is 10 under service rules if neither this nor `duty_hour` is given."""
    bus_km: Money = 0.0
    """The cost of each kilometre."""
    rider_hour: float = Field(default=10.0, gt=0, le=1e9)
    """The value of an hour of a rider's time. The higher it is, the more a plan spends on buses to shorten rides."""

    def of_type(self, vehicle_type: "VehicleTypeConfig") -> Self:
        """Return the rates that hold for a vehicle type."""
        return self.model_copy(update=vehicle_type.costs.model_dump(exclude_none=True))

    @property
    def in_proportion(self) -> bool:
        """Whether the bus rates and `rider_hour` could be in the same currency."""
        return max(self.bus_day, self.shift, self.duty_hour, self.bus_hour) <= DEAREST_RIDER_HOURS * self.rider_hour

    @model_validator(mode="after")
    def _one_currency(self) -> Self:
        if not self.in_proportion:
            raise ValueError(f"a bus costs over {DEAREST_RIDER_HOURS:,} rider-hours; give all rates in one currency")
        return self


class Costs(Rates):
    """What the service costs to run, in any one currency. The defaults are placeholders: put in your own."""

    currency: Annotated[str, Field(min_length=1, max_length=20)] | None = None
    """The currency shown beside every cost, such as `EUR`."""
    fare: Money | None = None
    """What a rider pays for a trip. It sets the subsidy, and with `demand.choice`, how many ride. If left out, the
    choice model and the studies assume a fifth of `rider_hour`."""

    @property
    def fare_or_usual(self) -> float:
        return USUAL_FARE_SHARE * self.rider_hour if self.fare is None else self.fare

    def with_paid_drivers(self) -> Self:
        """Return the costs with the usual hourly rates, unless either is given. They still count as left out."""
        if self.model_fields_set & HOURLY_RATES.keys():
            return self
        return self.model_construct(self.model_fields_set, **(dict(self) | HOURLY_RATES))


class AvailableHours(Section):
    """The hours in which the buses of a type can be away from their depot."""

    start: Clock
    """The earliest time at which a bus may leave."""
    end: Clock
    """The time by which every bus must be back. An end before the start is on the next morning."""

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if self.start == self.end:
            raise ValueError("start and end are the same; change one, or remove available for the whole day")
        return self


class VehicleTypeConfig(Section):
    """A group of buses that are all alike."""

    name: Name
    """The name shown in `duties.csv` and on drivers' sheets."""
    vehicles: int = Field(ge=0, le=MOST_VEHICLES)
    """The number of buses of this type."""
    seats: Seats
    """The most riders that a bus carries, wheelchair users included."""
    wheelchair_spaces: Spaces = USUAL_SPACES
    """How many of those riders may be in a wheelchair."""
    depot: Name | None = None
    """The name of these buses' depot. If left out, the solver chooses a depot for each bus."""
    available: AvailableHours | None = None
    range_km: Annotated[float, Field(gt=0, le=100_000)] | None = None
    """The furthest that a bus drives between charges."""
    recharge_min: Annotated[float, Field(gt=0, le=1440)] | None = None
    """The time at its depot that recharges a bus fully. If left out, buses are not charged during the day."""
    hired: bool = False
    """Whether it comes with a driver, as a taxi does. It is then paid for the hours of its shifts, and has no duty."""
    costs: TypeCosts = TypeCosts()

    @model_validator(mode="after")
    def _recharge_needs_range(self) -> Self:
        if self.recharge_min is not None and self.range_km is None:
            raise ValueError("recharge_min needs range_km; add it, or remove recharge_min")
        return self


class FleetConfig(Section):
    """The buses available. Give `vehicles` and `seats`, or `types`."""

    vehicles: Vehicles | None = None
    """The number of buses, if all are alike."""
    seats: Seats | None = None
    """The most riders that a bus carries, wheelchair users included."""
    wheelchair_spaces: Spaces = USUAL_SPACES
    """How many of those riders may be in a wheelchair."""
    types: list[VehicleTypeConfig] = Field(default=[], max_length=20)
    """The vehicle types, if the buses differ."""

    @property
    def all_types(self) -> list[VehicleTypeConfig]:
        """The vehicle types. A fleet that lists none has one, called `bus`."""
        if self.vehicles is None or self.seats is None:
            return self.types
        return [
            VehicleTypeConfig(
                name="bus", vehicles=self.vehicles, seats=self.seats, wheelchair_spaces=self.wheelchair_spaces
            )
        ]

    @property
    def total_vehicles(self) -> int:
        return sum(vehicle_type.vehicles for vehicle_type in self.all_types)

    @property
    def most_seats(self) -> int:
        return max(vehicle_type.seats for vehicle_type in self.all_types if vehicle_type.vehicles)

    def with_at_least(self, vehicles: int) -> Self:
        """Return the fleet with this many buses or more of its main type, which is the one with most seats in all."""
        main = max(self.all_types, key=lambda vehicle_type: vehicle_type.vehicles * vehicle_type.seats)
        grown = main.model_copy(update={"vehicles": max(main.vehicles, vehicles)})
        types = [grown if vehicle_type.name == main.name else vehicle_type for vehicle_type in self.all_types]
        return type(self).model_construct(types=types)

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
        for name, count in Counter(vehicle_type.name for vehicle_type in self.types).items():
            if count > 1:
                raise ValueError(f"the type '{name}' is listed twice; rename one")
        if not self.total_vehicles:
            raise ValueError("no type has a vehicle; give one at least 1")
        return self


class Sweep(Section):
    """Fleets to compare. Every combination of `vehicles` and `seats` is planned separately."""

    vehicles: list[Vehicles] = Field(min_length=1, max_length=100)
    """The fleet sizes to try. With `fleet.types`, these are numbers of the one type that varies."""
    seats: list[Seats] = Field(default=[], max_length=10)
    """The seat counts to try. If left out, the seats stay as in `fleet`."""
    type: Name | None = None
    """The name of the type to vary, if `fleet.types` has several. The other types stay as they are."""

    def varied(self, fleet: FleetConfig) -> VehicleTypeConfig:
        """Return the type whose count and seats are swept."""
        return next(vehicle_type for vehicle_type in fleet.all_types if self.type in (None, vehicle_type.name))
