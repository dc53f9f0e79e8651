"""Settings for the two questions that come before a plan: which station, and would a fixed route do."""

from typing import Annotated, Literal

from pydantic import Field

from railfeeder.config.base import Name, Section, TableFile
from railfeeder.config.fleet import Money


class Ranking(Section):
    """How `railfeeder study stations` ranks. The other stations take the first one's radius, drive time and walk."""

    stations: Literal["line", "all"] | Annotated[list[Name], Field(min_length=1, max_length=500)] = "line"
    """`line`: the config's stations and all that their trains call at. `all`: every one in the feed. Or some names."""
    within_km: float = Field(default=40.0, gt=0, le=150)
    """Of the first two, only those this near one of the config's stations."""
    depot_at_station: bool = False
    """Suppose a depot at each station. Otherwise buses come from the nearest of the config's."""
    trip_rate: Annotated[float, Field(gt=0, le=10)] | None = None
    """With no zones or records: trips to a train in a whole day, for each person. Left out, as booked, or else 0.02."""


class FixedRoute(Section):
    """The ordinary service that `railfeeder study fixed-route` designs, and the demand that it is tried on."""

    routes: int = Field(default=4, ge=1, le=12)
    """The most routes at each station."""
    longest_min: float = Field(default=60.0, ge=2, le=180)
    """The longest route, from the station and back."""
    walk_m: float = Field(default=800.0, ge=30, le=3000)
    """The longest walk to one of its stops."""
    wait_min: float = Field(default=30.0, ge=0, le=120)
    """Riders take a bus up to this much further from their train than one that just meets it."""
    missed_cost: Money | None = None
    """The price of a trip that a service cannot carry. Left out, the plan's own: above a bus and a shift for it."""
    own: TableFile | None = None
    """Your own route to score too: a table of `trip,stop,lon,lat,time`, or a GTFS feed of it."""
    factors: list[Annotated[float, Field(ge=0.01, le=100)]] = Field(default=[0.25, 0.5, 1, 2, 4], max_length=20)
    """The multiples of the demand to try. 1 is always tried."""
    draws: int = Field(default=2, ge=1, le=100)
    """The fewest fresh days that each is scored on. A quiet service gets up to 10, for about 400 riders."""
    spread_m: float = Field(default=150.0, ge=0, le=3000)
    """In a fresh day, someone like a rider who booked lives up to this far from them."""
    spread_min: float = Field(default=10.0, ge=0, le=240)
    """And wants a train that differs from theirs by this standard deviation."""

    @property
    def all_factors(self) -> list[float]:
        return sorted({1.0, *self.factors})
