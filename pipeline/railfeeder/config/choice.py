"""Settings for the model of who chooses the feeder. docs/choice.md gives the source of each default."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from railfeeder.common.holidays import DayKind
from railfeeder.config.base import Section, TableFile
from railfeeder.config.fleet import Money
from railfeeder.config.profile import AwayHours, Profile

Constant = Annotated[float, Field(ge=-30, le=30)]
Penalty = Annotated[float, Field(ge=-30, le=0)]
Count = Annotated[float, Field(gt=0, le=1_000_000)]


class Weights(Section):
    """The coefficients of the logit model. A way's utility is its constant, plus each weight times its amount."""

    walk: Constant = 1.43
    """The constant of walking to the station."""
    bicycle: Constant = -2.0
    """The constant of cycling."""
    car: Constant = 1.35
    """The constant of driving, or being driven."""
    bus: Constant = -0.17
    """The constant of an existing bus."""
    feeder: Constant = -0.17
    """The constant of the feeder. A calibration to feeder trips replaces it."""
    walk_min: Penalty = -0.15
    """For each minute of a walk the whole way."""
    bicycle_min: Penalty = -0.05
    """For each minute of cycling."""
    car_min: Penalty = -0.06
    """For each minute of driving and parking."""
    bus_min: Penalty = -0.0484
    """For each minute of an existing bus's walk, ride and wait together."""
    stop_walk_min: Penalty = -0.0804
    """For each minute of the walk to the feeder's stop."""
    wait_min: Penalty = -0.0484
    """For each minute of waiting for the feeder or the train."""
    ride_min: Penalty = -0.017
    """For each minute aboard the feeder."""
    money: Penalty = -2.06
    """For paying as much as `costs.rider_hour`, so that it holds in any currency."""
    rail: float = Field(default=0.36, ge=0, le=1)
    """How strongly trips by train follow the ease of reaching one. At 0 the feeder wins no new rail trips."""


class Calibration(Section):
    """Counts on a weekday that the model is fitted to. Give `feeder_trips` or `bookings`, `rail_trips`, or both."""

    rail_trips: Count | None = None
    """The people who live in the catchments and board a train at these stations in a whole day, with no feeder. It sets
    `rail_trip_rate`."""
    feeder_trips: Count | None = None
    """The trips that a feeder carried in the service hours, both ways. It sets `weights.feeder`."""
    bookings: TableFile | None = None
    """A pilot's bookings, in the form of `demand.bookings`. Their trips on `date` stand for `feeder_trips`."""
    fare: Money | None = None
    """The fare at which the feeder's trips were counted. It is needed with them, so that a change of `costs.fare`
    changes the forecast and not the fit."""

    @model_validator(mode="after")
    def _one_count(self) -> Self:
        if self.feeder_trips and self.bookings:
            raise ValueError("give feeder_trips or bookings, not both")
        if (self.fare is None) == bool(self.feeder_trips or self.bookings):
            raise ValueError("give feeder_trips or bookings together with the fare that those riders paid")
        return self


class Choice(Section):
    """Turns on the model of who chooses the feeder. `choice: {}` uses the defaults.

    With no other source of riders, the people are those of OSM's homes. Bookings, a `take_up` and a `trip_rate` that
    you give still rule.
    """

    rail_trip_rate: float = Field(default=0.035, gt=0, le=10)
    """With zones or OSM's homes, a resident's trips to a train on a weekday, with no feeder. It holds at `usual_home_m`
    from a station with `usual_headway_min`, and is higher where trains are easier to take."""
    usual_home_m: float = Field(default=2000.0, gt=0, le=50_000)
    """The distance from a station, along the streets, at which `rail_trip_rate` holds."""
    usual_headway_min: float = Field(default=30.0, gt=0, le=1440)
    """The time between trains at which `rail_trip_rate` holds."""
    car_share: float = Field(default=0.77, ge=0, le=1)
    """The share of people who could go by car. A census column with `no_car` replaces it."""
    parking: Money = 0.0
    """What it costs to park at the station for a day. Half falls on each of the two trips."""
    parking_min: float = Field(default=8.0, ge=0, le=120)
    """The time to park, and to walk to and from the car."""
    car_km: Money | None = None
    """What a kilometre by car costs. If left out, 1.5% of `costs.rider_hour`."""
    bus_fare: Money | None = None
    """The fare of an existing bus. If left out, a fifth of `costs.rider_hour`."""
    bicycle_kph: float = Field(default=12.0, ge=3, le=50)
    """The speed of cycling."""
    saturday_share: float = Field(default=0.35, ge=0, le=10)
    """A Saturday's trips by train, as a share of a weekday's, where trains run as often."""
    sunday_share: float = Field(default=0.25, ge=0, le=10)
    """The same for a Sunday or a public holiday."""
    weekend_profile: Profile = []
    """How trips to a train are spread over those days. If left out, half are from 10:00 to 15:00."""
    weekend_away_hours: AwayHours = (3.0, 8.0)
    """The shortest and the longest time between the train out and the train back on those days."""
    weights: Weights = Weights()
    calibrate: Calibration = Calibration()

    def share_of_weekday(self, kind: DayKind) -> float:
        """Return a day's trips by train, as a share of a weekday's."""
        return {"weekday": 1.0, "saturday": self.saturday_share}.get(kind, self.sunday_share)

    def with_feeder_constant(self, constant: float) -> Self:
        return self.model_copy(update={"weights": self.weights.model_copy(update={"feeder": constant})})
