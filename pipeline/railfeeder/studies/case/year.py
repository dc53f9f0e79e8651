"""Work out a year from the weekday's market and each kind of day's supply curve, under any assumptions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from railfeeder.common.holidays import DayKind
from railfeeder.config.choice import Choice
from railfeeder.config.studies import Case
from railfeeder.demand.choice.figures import WAYS
from railfeeder.demand.choice.logit import ChoiceModel
from railfeeder.demand.choice.market import FeederTrips, Market
from railfeeder.export.public.case_model import KindOfDay, Year
from railfeeder.studies.case.levels import DayNeeds, Supply

FEEDBACK_ROUNDS = 4
"""At another fare, demand and the feeder's times answer each other this often. Times respond little."""
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Assumptions:
    """How a year differs from the central case. The first five are multiples."""

    trips: float = 1.0
    weekend_trips: float = 1.0
    pay: float = 1.0
    other_costs: float = 1.0
    overheads: float = 1.0
    fare: float | None = None
    choice: Choice | None = None


@dataclass(frozen=True)
class YearModel:
    """The central case. `days` counts the year's days of each kind on which the feeder runs."""

    market: Market
    model: ChoiceModel
    supply: Mapping[DayKind, Supply]
    days: Mapping[DayKind, int]
    settings: Case

    @cached_property
    def central_trips(self) -> FeederTrips:
        """The weekday's trips."""
        return self.market.trips(self.model)

    def year(self, assumed: Assumptions) -> Year:
        """Return the figures. Riders of every kind of day are taken to respond to a change as a weekday's do."""
        settings = self.settings
        fare = self.model.fare if assumed.fare is None else assumed.fare
        trips = self._weekday_trips(replace(self.model, fare=fare, settings=assumed.choice or self.model.settings))
        weekday_trips = float(trips.feeder.sum())
        by_kind = {kind: self._needs(kind, weekday_trips, assumed) for kind in self.days}
        total = DayNeeds(*np.dot(list(self.days.values()), list(by_kind.values())).tolist())

        busiest = max(by_kind, key=lambda kind: by_kind[kind].buses)
        peak = by_kind[busiest]
        buses = math.ceil(peak.buses - _ROUNDING)
        spares = math.ceil(buses * settings.spare_share - _ROUNDING)
        spare_cost = spares * peak.bus_days / (peak.buses or 1) * self.days[busiest]
        most_duties = max(needs.duties for needs in by_kind.values())
        parts = {
            "pay": total.pay * assumed.pay,
            "buses": (total.bus_days + spare_cost) * assumed.other_costs,
            "running": total.running * assumed.other_costs,
        }
        parts["overheads"] = (sum(parts.values()) * settings.overhead_share + settings.fixed_a_year) * assumed.overheads

        weekdays_worth = total.served / (weekday_trips or 1)
        by_car = trips.diverted[list(WAYS).index("car")]
        new_rail_trips = float(trips.new.sum()) * weekdays_worth
        return Year(
            fare=fare,
            trips=round(total.served),
            trips_not_carried=round(total.wanted - total.served),
            cost_parts={name: round(cost) for name, cost in parts.items()},
            fares=round(fare * round(total.served)),
            buses=buses + spares,
            spare_buses=spares,
            drivers=math.ceil(max(total.duties / settings.driver_days_a_year, most_duties) - _ROUNDING),
            paid_hours=round(total.paid_hours),
            new_rail_trips=round(new_rail_trips),
            before={
                way: round(diverted.sum() * weekdays_worth) for way, diverted in zip(WAYS, trips.diverted, strict=True)
            },
            car_km_to_station=round(float(by_car @ self.market.access.nearest_m) / 1000 * weekdays_worth),
            car_km_of_new_trips=round(new_rail_trips * settings.new_trip_car_share * settings.new_trip_km),
            bus_km=round(total.bus_km),
            days=[
                KindOfDay(
                    kind=kind,
                    days=self.days[kind],
                    trips=needs.served,
                    buses=needs.buses,
                    paid_hours=needs.paid_hours,
                    cost=needs.pay + needs.bus_days + needs.running,
                )
                for kind, needs in by_kind.items()
            ],
        )

    def _needs(self, kind: DayKind, weekday_trips: float, assumed: Assumptions) -> DayNeeds:
        supply = self.supply["sunday" if kind == "holiday" else kind]
        multiple = assumed.trips * (1 if kind == "weekday" else assumed.weekend_trips)
        return supply.at(weekday_trips * supply.basis.share * multiple)

    def _weekday_trips(self, model: ChoiceModel) -> FeederTrips:
        if model == self.model:
            return self.central_trips
        for _ in range(FEEDBACK_ROUNDS):
            trips = self.market.trips(model, given_at=self.model)
            multiple = trips.feeder.sum() / self.central_trips.feeder.sum()
            model = replace(model, times=self.supply["weekday"].times_at(self.model.times, multiple))
        return trips
