"""Fresh days of demand, at any multiple of today's. Both services are given the same ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats
from railfeeder.common.errors import InputError
from railfeeder.common.geo import LocalFrame
from railfeeder.config.demand import RiderSources
from railfeeder.config.studies import FixedRoute
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.catchments.model import Catchments
from railfeeder.demand.points import DemandPoint
from railfeeder.demand.zones.profile import served_profile
from railfeeder.demand.zones.residents import ZoneResidents, catchment_residents, draw_zone_trips
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Timetable, nearest_train_s
from railfeeder.roads.homes import Homes
from railfeeder.sites.model import Sites

COLUMNS = ("lon", "lat", "station", "home", "train_s", "riders", "wheelchairs", "booked")
MAX_RIDERS_A_DAY = 20_000
DESIGN_RIDERS, DESIGN_DAYS = 3000, (3, 60)
"""For each station; and the fewest and most days that give them."""
SCORED_RIDERS, MOST_SCORED_DAYS = 400, 10
_DESIGN, _SCORING = 0, 1


@dataclass(frozen=True)
class DemandDays:
    """A day is a table of parties at their homes, with `COLUMNS`. Windows and persons are left out.

    Zones are drawn again. Other parties are resampled: one's home, moved a little, with another's train.
    """

    parties: Sequence[DemandPoint]
    """Today's, less any that is refused before the search."""
    settings: FixedRoute
    sources: RiderSources
    sites: Sites
    timetable: Timetable
    catchments: Catchments
    homes: Homes
    frame: LocalFrame
    seed: int
    without_bus_users: bool = False

    @property
    def riders(self) -> int:
        """Today's."""
        return sum(party.riders for party in self.parties)

    def for_design(self, factor: float) -> list[pd.DataFrame]:
        count = np.clip(DESIGN_RIDERS * len(self.sites.stations) / self._expected(factor), *DESIGN_DAYS)
        return [self._day(factor, _DESIGN, number) for number in range(round(count))]

    def for_scoring(self, factor: float) -> list[pd.DataFrame]:
        count = max(min(round(SCORED_RIDERS / self._expected(factor)), MOST_SCORED_DAYS), self.settings.draws)
        return [self._day(factor, _SCORING, number) for number in range(count)]

    def _expected(self, factor: float) -> float:
        if not self.riders:
            raise InputError("demand: has no rider to plan for, so there is nothing to compare a fixed route on.")
        if self.riders * factor > MAX_RIDERS_A_DAY:
            raise InputError(
                f"fixed_route.factors: {factor:g} gives {self.riders * factor:,.0f} trips in the service hours, "
                f"over the study's limit of {MAX_RIDERS_A_DAY:,}. Give smaller ones."
            )
        return self.riders * factor

    def _day(self, factor: float, use: int, number: int) -> pd.DataFrame:
        rng = np.random.default_rng([self.seed, use, number, round(factor * 1000)])
        parts = [self._resampled(own, factor, rng) for own in self._pools]
        if self._residents:
            catchment_filter = CatchmentFilter(self.catchments, self.sources, self.without_bus_users)
            place = self.homes, self.sites, self.timetable, catchment_filter
            rows = draw_zone_trips(
                self._residents, *place, rng, StageDiagnostics(what=""), trips_home=True, factor=factor
            )
            lon, lat = self.homes.lonlat(rows.dwelling.to_numpy()).T
            parts.append(rows.assign(lon=lon, lat=lat, riders=1, wheelchairs=0, booked=False)[list(COLUMNS)])
        day = pd.concat(parts, ignore_index=True)
        return day.iloc[rng.permutation(len(day))].reset_index(drop=True)

    @cached_property
    def _residents(self) -> ZoneResidents | None:
        if (zones := self.sources.zones) is None:
            return None
        profile = served_profile(zones, self.timetable.service)
        return catchment_residents(
            zones, profile, self.homes, self.frame, self.sites, self.catchments, StageDiagnostics(what="")
        )

    @cached_property
    def _pools(self) -> list[pd.DataFrame]:
        """Today's parties, by station and by whether they booked. Those from records are single riders."""
        number = {site.name: at for at, site in enumerate(self.sites.stations)}
        rows = []
        for party in self.parties:
            trip = party.lon, party.lat, number[party.train.station], party.home, party.train_s
            if party.source == "booking":
                rows.append((*trip, party.riders, party.wheelchairs, True))
            elif party.source != "zones":
                rows += [(*trip, 1, 0, False)] * party.riders
        return [own for _, own in pd.DataFrame(rows, columns=COLUMNS).groupby(["station", "booked"])]

    def _resampled(self, pool: pd.DataFrame, factor: float, rng: np.random.Generator) -> pd.DataFrame:
        count = int(len(pool) * factor + rng.random())
        trips, livers = (pool.iloc[rng.integers(len(pool), size=count)] for _ in range(2))
        # A party from records is known only by its stop.
        reach_m = (
            self.settings.spread_m if pool.booked.all() else max(self.settings.spread_m, self.sources.stops.walk_m)
        )
        lon, lat = self._nearby(livers[["lon", "lat"]].to_numpy(float), reach_m, rng).T
        wanted_s, name = trips.train_s + rng.normal(0, self.settings.spread_min * 60, count), pool.station.iloc[0]
        out_s, back_s = (
            nearest_train_s(self.timetable.served(way, self.sites.stations[name].name), wanted_s.to_numpy())
            for way in ("to_station", "from_station")
        )
        return trips.assign(lon=lon, lat=lat, train_s=np.where(trips.home, back_s, out_s))

    @cached_property
    def _home_tree(self) -> KDTree:
        return KDTree(self.frame.xy_m(self.homes.lon, self.homes.lat))

    def _nearby(self, lonlat: Floats, reach_m: float, rng: np.random.Generator) -> Floats:
        """Move each position to a home within reach, if there is one."""
        moved = lonlat.copy()
        for at, near in enumerate(
            self._home_tree.query_ball_point(self.frame.xy_m(*lonlat.T), reach_m, return_sorted=True)
        ):
            if near:
                shares = np.cumsum(self.homes.dwellings[near])
                home = near[np.searchsorted(shares, rng.random() * shares[-1])]
                moved[at] = self.homes.lon[home], self.homes.lat[home]
        return moved
