"""Settings for the questions that come before a plan: which station, would a fixed route do, and is it worth it."""

from typing import Annotated, Literal

from pydantic import Field

from railfeeder.common.holidays import DayKind
from railfeeder.config.base import Name, Section, TableFile
from railfeeder.config.fleet import Money


class Ranking(Section):
    """How `railfeeder study stations` ranks stations.

    Each candidate takes the catchment radius, drive time and platform walk of the config's first station.
    """

    stations: Literal["line", "all"] | Annotated[list[Name], Field(min_length=1, max_length=500)] = "line"
    """The candidates. `line` is the config's stations and all that their trains call at, and `all` is every station in
    the feed. A list of names is allowed too."""
    within_km: float = Field(default=40.0, gt=0, le=150)
    """With `line` or `all`, rank only the stations within this distance of one of the config's stations."""
    depot_at_station: bool = False
    """Assume a depot at each candidate. If false, buses come from the nearest of the config's depots."""
    trip_rate: Annotated[float, Field(gt=0, le=10)] | None = None
    """If the config has no zones or phone records, the feeder trips to a train that each resident makes in a day. If
    left out, it is estimated from the bookings, or else by the choice model."""
    budget: Annotated[float, Field(ge=0, le=1e12)] | None = None
    """The subsidy for the day, within which the best set of stations is proposed. If left out, it is the subsidy of the
    config's own stations."""


class Case(Section):
    """Settings for `railfeeder study case`, which costs a year. The defaults are assumptions: put in your own."""

    days: list[DayKind] = Field(default=["weekday", "saturday", "sunday", "holiday"], min_length=1, max_length=4)
    """The kinds of day on which the feeder runs. A public holiday has a Sunday's trains and riders."""
    low: float = Field(default=0.5, ge=0.1, le=1)
    """The low case's trips, as a multiple of the central case's."""
    high: float = Field(default=1.5, ge=1, le=4)
    """The same for the high case."""
    overhead_share: float = Field(default=0.15, ge=0, le=5)
    """Management, booking and dispatch, as a share of the cost of running the buses."""
    fixed_a_year: Annotated[float, Field(ge=0, le=1e13)] = 0.0
    """Overheads that do not follow the size of the service, such as a software licence."""
    spare_share: float = Field(default=0.2, ge=0, le=2)
    """Spare buses, as a share of those that the busiest day needs. Each costs a `bus_day` on every such day."""
    driver_days_a_year: float = Field(default=220.0, ge=1, le=366)
    """The duties that one driver works in a year, after leave and sickness."""
    new_trip_car_share: float = Field(default=0.25, ge=0, le=1)
    """The share of the new rail trips that would have gone the whole way by car."""
    new_trip_km: float = Field(default=20.0, ge=0, le=1000)
    """The length of such a trip."""


class FixedRoute(Section):
    """Settings for `railfeeder study fixed-route`.

    The study designs an ordinary bus service, and compares it with the flexible one on simulated days.
    """

    routes: int = Field(default=4, ge=1, le=12)
    """The most routes at each station."""
    longest_min: float = Field(default=60.0, ge=2, le=180)
    """The longest time that a route takes, from the station and back."""
    walk_m: float = Field(default=800.0, ge=30, le=3000)
    """The longest walk to a stop of a route."""
    wait_min: float = Field(default=30.0, ge=0, le=120)
    """Riders accept a bus up to this much earlier, or later going home, than a bus that just meets their train."""
    missed_cost: Money | None = None
    """The penalty for each trip that a service cannot carry. If left out, it is the solver's price for leaving a rider
    out, which is above the cost of a bus and a shift for that rider."""
    own: TableFile | None = None
    """A route of your own to compare as well: a table of `trip,stop,lon,lat,time`, or a GTFS feed."""
    factors: list[Annotated[float, Field(ge=0.01, le=100)]] = Field(default=[0.25, 0.5, 1, 2, 4], max_length=20)
    """The multiples of the demand at which the services are compared. 1 is always included."""
    draws: int = Field(default=2, ge=1, le=100)
    """The fewest simulated days that each multiple is scored on. A quiet service gets up to 10 days, to reach about 400
    riders."""
    spread_m: float = Field(default=150.0, ge=0, le=3000)
    """A simulated day replaces each booked rider with a similar one, who lives up to this far away."""
    spread_min: float = Field(default=10.0, ge=0, le=240)
    """The standard deviation of the difference between that rider's wanted train time and the booked one."""

    @property
    def all_factors(self) -> list[float]:
        return sorted({1.0, *self.factors})
