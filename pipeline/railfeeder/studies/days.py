"""Simulate days of demand at any multiple of today's: some to design a service on, and others to score it on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.errors import InputError
from railfeeder.common.geo import LocalFrame
from railfeeder.config.demand import RiderSources
from railfeeder.config.studies import FixedRoute
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.catchments.model import Catchments
from railfeeder.demand.choice.rates import ChosenRates
from railfeeder.demand.points import DemandPoint
from railfeeder.demand.zones.residents import ZoneResidents, catchment_residents, draw_zone_trips
from railfeeder.forecast.day_planner import MAX_RIDERS_A_DAY
from railfeeder.forecast.draw import COLUMNS
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Timetable, nearest_train_s
from railfeeder.roads.homes import Homes
from railfeeder.sites.model import Sites

DESIGN_RIDERS, DESIGN_DAYS = 3000, (3, 60)
"""The riders wanted for each station's design, and the fewest and the most days that may supply them."""
SCORED_RIDERS, MOST_SCORED_DAYS = 400, 10
_DESIGN_STREAM, _SCORING_STREAM = 0, 1
"""Parts of the random seed, so that no design day is also a scoring day."""


@dataclass(frozen=True)
class DemandDays:
    """Draws days, each a table of parties at their homes with `COLUMNS`. Windows and persons are left out.

    Riders from zones are drawn again. Other parties are resampled: a new party gets the home of one of today's
    parties, moved a little, and the train of another.
    """

    parties: Sequence[DemandPoint]
    """Today's parties, without those that are refused before the search."""
    settings: FixedRoute
    sources: RiderSources
    sites: Sites
    timetable: Timetable
    catchments: Catchments
    homes: Homes
    frame: LocalFrame
    seed: int
    without_bus_users: bool = False
    rates: ChosenRates | None = None
    """If the choice model decided today's demand."""

    @property
    def riders(self) -> int:
        """The number of today's riders."""
        return sum(party.riders for party in self.parties)

    def for_design(self, factor: float) -> list[pd.DataFrame]:
        count = np.clip(DESIGN_RIDERS * len(self.sites.stations) / self._expected_riders(factor), *DESIGN_DAYS)
        return [self._draw_day(factor, _DESIGN_STREAM, number) for number in range(round(count))]

    def for_scoring(self, factor: float) -> list[pd.DataFrame]:
        count = max(min(round(SCORED_RIDERS / self._expected_riders(factor)), MOST_SCORED_DAYS), self.settings.draws)
        return [self._draw_day(factor, _SCORING_STREAM, number) for number in range(count)]

    def _expected_riders(self, factor: float) -> float:
        if not self.riders:
            raise InputError("demand: has no rider to plan for, so there is no day to study.")
        if self.riders * factor > MAX_RIDERS_A_DAY:
            raise InputError(
                f"{factor:g} times the demand is {self.riders * factor:,.0f} trips a day, over a study's "
                f"limit of {MAX_RIDERS_A_DAY:,}. Give smaller fixed_route.factors, or fewer stations."
            )
        return self.riders * factor

    def _draw_day(self, factor: float, stream: int, number: int) -> pd.DataFrame:
        rng = np.random.default_rng([self.seed, stream, number, round(factor * 1000)])
        parts = [self._resample(pool, factor, rng) for pool in self._pools]
        if self._residents:
            catchment_filter = CatchmentFilter(self.catchments, self.sources, self.without_bus_users)
            rows = draw_zone_trips(
                self._residents,
                self.homes,
                self.sites,
                self.timetable,
                catchment_filter,
                rng,
                StageDiagnostics(what=""),
                trips_home=True,
                factor=factor,
            )
            lon, lat = self.homes.lonlat(rows.dwelling.to_numpy()).T
            parts.append(rows.assign(lon=lon, lat=lat, riders=1, wheelchairs=0, booked=False)[list(COLUMNS)])
        day = pd.concat(parts, ignore_index=True)
        return day.iloc[rng.permutation(len(day))].reset_index(drop=True)

    @cached_property
    def _residents(self) -> ZoneResidents | None:
        if self.sources.zones is None:
            return None
        place = self.homes, self.frame, self.sites, self.catchments
        return catchment_residents(self.sources, self.rates, self.timetable.service, *place, StageDiagnostics(what=""))

    @cached_property
    def _pools(self) -> list[pd.DataFrame]:
        """Today's parties, grouped by station and by whether they booked. Riders from records count one by one."""
        station_index = {site.name: at for at, site in enumerate(self.sites.stations)}
        rows = []
        for party in self.parties:
            trip = party.lon, party.lat, station_index[party.train.station], party.home, party.train_s
            if party.source == "booking":
                rows.append((*trip, party.riders, party.wheelchairs, True))
            elif party.source != "zones":
                rows += [(*trip, 1, 0, False)] * party.riders
        return [pool for _, pool in pd.DataFrame(rows, columns=COLUMNS).groupby(["station", "booked"])]

    def _resample(self, pool: pd.DataFrame, factor: float, rng: np.random.Generator) -> pd.DataFrame:
        count = int(len(pool) * factor + rng.random())
        trips = pool.iloc[_without_replacement(len(pool), count, rng)]
        positions = pool.iloc[_without_replacement(len(pool), count, rng)][["lon", "lat"]].to_numpy(float)
        reach_m = self.settings.spread_m
        if not pool.booked.all():  # A party from records is known only by its stop.
            reach_m = max(reach_m, self.sources.stops.walk_m)
        lon, lat = self._move_to_nearby_homes(positions, reach_m, rng).T
        wanted_s = trips.train_s.to_numpy() + rng.normal(0, self.settings.spread_min * 60, count)
        station = self.sites.stations[pool.station.iloc[0]].name
        departure_s = nearest_train_s(self.timetable.served("to_station", station), wanted_s)
        arrival_s = nearest_train_s(self.timetable.served("from_station", station), wanted_s)
        return trips.assign(lon=lon, lat=lat, train_s=np.where(trips.home, arrival_s, departure_s))

    @cached_property
    def _home_tree(self) -> KDTree:
        return KDTree(self.frame.xy_m(self.homes.lon, self.homes.lat))

    def _move_to_nearby_homes(self, lonlat: Floats, reach_m: float, rng: np.random.Generator) -> Floats:
        """Move each position to a random home within reach, weighted by dwellings, if there is such a home."""
        moved = lonlat.copy()
        homes_in_reach = self._home_tree.query_ball_point(self.frame.xy_m(*lonlat.T), reach_m, return_sorted=True)
        for at, homes in enumerate(homes_in_reach):
            if homes:
                dwellings = np.cumsum(self.homes.dwellings[homes])
                home = homes[np.searchsorted(dwellings, rng.random() * dwellings[-1])]
                moved[at] = self.homes.lon[home], self.homes.lat[home]
        return moved


def _without_replacement(size: int, count: int, rng: np.random.Generator) -> Ints:
    """Draw rows so that none comes again until all have come.

    With replacement, a day would have only two thirds of today's homes and trains, so its riders would share more.
    """
    return np.concatenate([rng.permutation(size) for _ in range(count // size + 1)])[:count]
