"""The allow-list for the business case in `public/`. It holds totals, and squares of modelled people: no rider."""

import datetime as dt

from railfeeder.common.holidays import DayKind
from railfeeder.config.studies import Case
from railfeeder.demand.choice.figures import Way
from railfeeder.export.public.model import Polygons
from railfeeder.io.stored import Stored


class KindOfDay(Stored):
    """One day of a kind, and how many such days the year has. Its cost has no overheads or spare buses."""

    kind: DayKind
    days: int
    trips: float
    buses: float
    paid_hours: float
    cost: float


class Year(Stored):
    """A year of service under one set of assumptions."""

    fare: float
    trips: int
    trips_not_carried: int
    cost_parts: dict[str, int]
    fares: int
    buses: int
    """With the spares."""
    spare_buses: int
    drivers: int
    paid_hours: int
    new_rail_trips: int
    before: dict[Way, int]
    car_km_to_station: int
    car_km_of_new_trips: int
    bus_km: int
    days: list[KindOfDay]

    @property
    def cost(self) -> int:
        return sum(self.cost_parts.values())

    @property
    def subsidy(self) -> int:
        return self.cost - self.fares

    @property
    def net_car_km_saved(self) -> int:
        return self.car_km_to_station + self.car_km_of_new_trips - self.bus_km

    @property
    def trips_a_paid_hour(self) -> float | None:
        return self.trips / self.paid_hours if self.paid_hours else None

    def row(self) -> dict[str, object]:
        """Return the figures under the names that `studies/case.csv` has."""
        return {
            **{f"{name}_a_year": getattr(self, name) for name in ("trips", "cost", "fares", "subsidy")},
            "buses": self.buses,
            "drivers": self.drivers,
            **{f"{name}_a_year": getattr(self, name) for name in ("new_rail_trips", "net_car_km_saved")},
        }


class Swing(Stored):
    """The year's subsidy at two values of one assumption."""

    name: str
    values: tuple[str, str]
    subsidies: tuple[int, int]

    @property
    def width(self) -> int:
        return abs(self.subsidies[1] - self.subsidies[0])


class GroupFigures(Stored):
    """How a group of people fares. People are reached if the feeder is offered at their homes."""

    group: str
    people: int
    people_reached: int
    trips_a_year: int
    subsidy_a_year: int


class CaseArea(Stored):
    """A square, with the figures of everyone in it and then of each group."""

    polygons: Polygons
    groups: list[GroupFigures]


class PublicCase(Stored):
    """The business case as a board may see it."""

    name: str
    date: dt.date
    hours: str
    stations: list[str]
    currency: str | None
    rider_label: str
    settings: Case
    cases: dict[str, Year]
    """`low`, `central` and `high`."""
    by_fare: list[Year]
    swings: list[Swing]
    groups: list[GroupFigures]
    areas: list[CaseArea]
    has_unmapped_trips: bool
    """Whether some trips are from bookings or phone records, which the areas leave out."""
    cautions: list[str]

    @property
    def central(self) -> Year:
        return self.cases["central"]
