"""The logit model of how people reach a station, and of how a better way there wins new rail trips.

People with a car and people without one choose apart. Arrays have a row for each of those two segments, and a column
for each home.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import logsumexp

from railfeeder.common.arrays import Floats
from railfeeder.config.choice import Choice
from railfeeder.config.fleet import USUAL_FARE_SHARE, Costs
from railfeeder.demand.choice.access import UNKNOWN_DRIVE_MPS, HomeAccess
from railfeeder.demand.choice.figures import WAYS, ChoiceFigures, FeederTimes
from railfeeder.roads.foot.walking import WALK_MPS

WITH_CAR, NO_CAR = range(2)
CAR_KM_SHARE = 0.015
"""The usual cost of a kilometre by car, as a share of an hour of a rider's time."""
MUCH_QUICKER_MIN = 5


class Shares(NamedTuple):
    """What the feeder makes of one of today's rail trips. `feeder` is `new` plus all that are `diverted`."""

    feeder: Floats
    new: Floats
    diverted: Floats
    """By each of `WAYS` first."""
    much_quicker: Floats
    """The diverted trips that reach the station `MUCH_QUICKER_MIN` sooner, or more."""


@dataclass(frozen=True)
class ChoiceModel:
    """The coefficients, and the feeder's fare and times."""

    settings: Choice
    rider_hour: float
    fare: float
    times: FeederTimes

    @classmethod
    def of(cls, settings: Choice | None, costs: Costs, found: ChoiceFigures | None = None) -> Self:
        """Return the config's model, with the calibration and the times of an earlier stage if it `found` any."""
        settings = settings or Choice()
        if found:
            settings = settings.with_feeder_constant(found.feeder_constant)
            settings = settings.model_copy(update={"rail_trip_rate": found.rail_trip_rate})
        return cls(settings, costs.rider_hour, costs.fare_or_usual, found.times if found else FeederTimes())

    def shares(self, access: HomeAccess) -> Shares:
        """Return each segment's response to the feeder, as if it were offered at every home."""
        minutes, utilities = self._other_ways(access.nearest_m, access.car_s, access.bus_s)
        without = logsumexp(utilities, axis=0)
        weights, times = self.settings.weights, self.times
        ride_min = times.ride_factor * access.drive_s / 60
        off_the_bus = weights.stop_walk_min * times.walk_min + weights.wait_min * times.wait_min
        utility = weights.feeder + off_the_bus + weights.ride_min * ride_min + self._paying(self.fare)
        # The rise in the logsum. The feeder's share is 1 - exp(-gain), and rail trips grow by exp(rail * gain).
        gain = np.logaddexp(0, utility - without)
        new = np.expm1(weights.rail * gain)
        diverted = np.exp(utilities - without) * -np.expm1((weights.rail - 1) * gain)
        saves_much = minutes - (times.walk_min + times.wait_min + ride_min) >= MUCH_QUICKER_MIN
        return Shares(new + diverted.sum(axis=0), new, diverted, (diverted * saves_much[:, None]).sum(axis=0))

    def rail_trips_a_head(self, access: HomeAccess) -> Floats:
        """Return a resident's trips to a train on a weekday with no feeder."""
        settings = self.settings
        usual_m = np.array([settings.usual_home_m])
        _, usual = self._other_ways(usual_m, usual_m / UNKNOWN_DRIVE_MPS, np.array([np.inf]))
        _, here = self._other_ways(access.nearest_m, access.car_s, access.bus_s)
        easier = logsumexp(here, axis=0) - logsumexp(usual, axis=0)
        rate = settings.rail_trip_rate * np.exp(settings.weights.rail * easier)
        return np.asarray(rate * self.headway_factor(access.headway_s))

    def headway_factor(self, headway_s: Floats) -> Floats:
        """Return the rail trips at a headway, over those at the usual one. A rider waits for half of a headway."""
        weights, has_trains = self.settings.weights, np.isfinite(headway_s)
        longer_min = np.where(has_trains, headway_s, 0) / 60 - self.settings.usual_headway_min
        return np.asarray(np.exp(weights.rail * weights.wait_min * longer_min / 2) * has_trains)

    def _paying(self, amount: float | Floats) -> float | Floats:
        return self.settings.weights.money * amount / self.rider_hour

    def _other_ways(self, distance_m: Floats, car_s: Floats, bus_s: Floats) -> tuple[Floats, Floats]:
        """Return the minutes by way and home, and the utilities by way, segment and home, in the order of `WAYS`."""
        settings, weights = self.settings, self.settings.weights
        has_bus = np.isfinite(bus_s)
        walk_min, bicycle_min = distance_m / WALK_MPS / 60, distance_m / 1000 / settings.bicycle_kph * 60
        car_min, bus_min = car_s / 60 + settings.parking_min, np.where(has_bus, bus_s, 0) / 60
        car_km = CAR_KM_SHARE * self.rider_hour if settings.car_km is None else settings.car_km
        bus_fare = USUAL_FARE_SHARE * self.rider_hour if settings.bus_fare is None else settings.bus_fare
        by_way = [
            weights.walk + weights.walk_min * walk_min,
            weights.bicycle + weights.bicycle_min * bicycle_min,
            weights.car + weights.car_min * car_min + self._paying(car_km * distance_m / 1000 + settings.parking / 2),
            np.where(has_bus, weights.bus + weights.bus_min * bus_min + self._paying(bus_fare), -np.inf),
        ]
        utilities = np.stack([by_way, by_way], axis=1)
        utilities[list(WAYS).index("car"), NO_CAR] = -np.inf
        return np.stack([walk_min, bicycle_min, car_min, bus_min]), utilities
