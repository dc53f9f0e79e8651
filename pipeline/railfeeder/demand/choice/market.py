"""The people of some catchments with their ways to a train, and the trips that a feeder would win among them."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import brentq

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.errors import InputError
from railfeeder.demand.choice.access import AccessFinder, HomeAccess
from railfeeder.demand.choice.logit import NO_CAR, ChoiceModel
from railfeeder.demand.choice.population import Population
from railfeeder.demand.choice.rates import ChosenRates

CONSTANT_LIMITS = (-30.0, 30.0)
"""A calibration looks for the feeder's constant between these."""
FARE_STEP = 0.01


class FeederTrips(NamedTuple):
    """Trips by home. `feeder` is `new` plus all that are `diverted`."""

    feeder: Floats
    new: Floats
    diverted: Floats
    """By each of `WAYS` first."""
    much_quicker: Floats
    by_no_car: Floats
    """The feeder's trips by people who have no car."""
    rail: Floats
    """All trips by train, with the feeder."""

    @property
    def added(self) -> Floats:
        """The trips that are new, or much quicker than before."""
        return self.new + self.much_quicker


@dataclass(frozen=True)
class Market:
    """The rows of a population that lie in a catchment. `rows` indexes the population, and `access` follows it."""

    population: Population
    rows: Ints
    access: HomeAccess

    @classmethod
    def of(cls, population: Population, finder: AccessFinder) -> Self:
        station = finder.catchments.station_for(population.lonlat)
        rows = np.flatnonzero(station >= 0)
        return cls(population, rows, finder.at(population.lonlat[rows], station[rows]))

    @property
    def lonlat(self) -> Floats:
        return self.population.lonlat[self.rows]

    @property
    def people(self) -> Floats:
        return self.population.people[self.rows]

    def trips(self, model: ChoiceModel, given_at: ChoiceModel | None = None) -> FeederTrips:
        """Return the trips that the feeder wins.

        The population's given trips hold under `given_at`, which by default is `model` itself. Under another model they
        change in proportion to the trips of those who choose, as in a pivot-point logit.
        """
        population, rows = self.population, self.rows
        shares, segments = model.shares(self.access), self._segments(model)
        today = segments * (population.trips_by_rate[rows] * model.rail_trips_a_head(self.access))
        today += segments * population.seen_trips[rows]
        if population.given_trips.any():
            base = given_at or model
            base_share = (self._segments(base) * base.shares(self.access).feeder).sum(axis=0)
            today += segments * population.given_trips[rows] / np.maximum(base_share, np.finfo(float).tiny ** 0.5)
        offered = today * self.access.offered
        feeder, new, diverted, much_quicker = ((offered * part).sum(axis=-2) for part in shares)
        by_no_car = offered[NO_CAR] * shares.feeder[NO_CAR]
        return FeederTrips(feeder, new, diverted, much_quicker, by_no_car, today.sum(axis=0) + new)

    def choosers(self) -> Self:
        """Return the market without the trips that the planner gave."""
        return replace(self, population=replace(self.population, given_trips=0 * self.population.given_trips))

    def fare_elasticity(self, model: ChoiceModel) -> float | None:
        """Return the point elasticity of the feeder's trips, or None if there are none."""
        dearer = replace(model, fare=model.fare * (1 + FARE_STEP))
        before, after = (self.trips(each, model).feeder.sum() for each in (model, dearer))
        return float(np.log(after / before) / np.log1p(FARE_STEP)) if before and after else None

    def rates(self, model: ChoiceModel, share_of_weekday: float) -> dict[str, Floats]:
        """Return the columns of `ChosenRates`, for every home of the population."""
        shares, segments = model.shares(self.access), self._segments(model)
        feeder, rail = shares.feeder * self.access.offered, 1 + shares.new * self.access.offered
        a_head = segments * model.rail_trips_a_head(self.access) * share_of_weekday
        growth = (segments * rail).sum(axis=0)
        in_catchments = {
            "rail_rate": (a_head * rail).sum(axis=0),
            "trip_rate": (a_head * feeder).sum(axis=0),
            "growth": growth,
            "take_up": (segments * feeder).sum(axis=0) / growth,
        }
        columns = ChosenRates.with_no_feeder(len(self.population.people))
        for name, column in in_catchments.items():
            columns[name][self.rows] = column
        return columns

    def fitted_to_rail_trips(self, model: ChoiceModel, count: float) -> ChoiceModel:
        """Return the model whose rate gives this many of today's boardings at the served stations on a weekday."""
        a_head = (self._segments(model) * model.rail_trips_a_head(self.access)).sum(axis=0)
        modelled = float(a_head @ (self.people * self.access.is_nearest))
        if not modelled:
            raise InputError("demand.choice.calibrate.rail_trips: nobody lives nearest these stations. Remove it.")
        rate = model.settings.rail_trip_rate * count / modelled
        return replace(model, settings=model.settings.model_copy(update={"rail_trip_rate": rate}))

    def fitted_to_feeder_trips(self, model: ChoiceModel, count: float) -> ChoiceModel:
        """Return the model whose constant gives this many feeder trips among those who choose."""
        choosers = self.choosers()

        def with_constant(constant: float) -> ChoiceModel:
            return replace(model, settings=model.settings.with_feeder_constant(constant))

        def excess(constant: float) -> float:
            return float(choosers.trips(with_constant(constant)).feeder.sum()) - count

        # A larger count could be fitted only by inventing most of its trips as new to the railway.
        trips = choosers.trips(model)
        today = (trips.rail - trips.new) @ self.access.offered
        if count > today or not excess(CONSTANT_LIMITS[0]) < 0 < excess(CONSTANT_LIMITS[1]):
            raise InputError(
                f"demand.choice.calibrate: {count:,.0f} feeder trips cannot be reached, as those who could ride make "
                f"{today:,.0f} trips by train in the service hours. Check the count, or give rail_trips too."
            )
        return with_constant(float(brentq(excess, *CONSTANT_LIMITS, xtol=1e-6)))

    def _segments(self, model: ChoiceModel) -> Floats:
        """Return the shares of each home's people who have a car, and who have none."""
        no_car = np.nan_to_num(self.population.no_car[self.rows], nan=1 - model.settings.car_share)
        return np.stack([1 - no_car, no_car])
