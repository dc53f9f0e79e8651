"""Work out a station's catchment from the roads, its line and the buses that run already."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.common.geo import Box, distance_m
from railfeeder.config.places import ExistingBuses
from railfeeder.demand.catchments.buses import require_buses_on, stops_with_a_bus
from railfeeder.demand.catchments.drives import drives_s
from railfeeder.demand.catchments.model import Catchment, CatchmentInfo, Catchments
from railfeeder.demand.catchments.walks import StationWalks
from railfeeder.rail.feed import Feed
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.foot.walking import WALK_MPS, WalkRouter
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Site

MARGIN_M = 1000
"""For detours, and for bookings just beyond the catchment."""
SAME_STATION_M = 150


@dataclass(frozen=True)
class CatchmentBuilder:
    """What all the catchments of a run are made from."""

    network: RoadNetwork
    timetable: Timetable
    walk_limit_m: float
    platform_s: dict[str, int]
    buses: tuple[ExistingBuses, Feed] | None = None
    always_time_drives: bool = True
    """Whether to time drives even where they decide neither a catchment's edge nor a home's station."""

    def catchments(self, sites: Sequence[Site]) -> Catchments:
        """None of these stations is another's rival, since buses serve them all."""
        return Catchments([self.catchment(site, sites) for site in sites])

    def catchment(self, site: Site, served: Sequence[Site]) -> Catchment:
        area = Box.around(site.lon, site.lat, site.catchment_m + MARGIN_M)
        ways = self.network.walkways.within(area)
        lonlat = np.stack([ways.lon, ways.lat], axis=1)
        rivals = [
            stop
            for stop in self.timetable.lines.get(site.name, [])
            if distance_m(stop.lon, stop.lat, site.lon, site.lat) <= 2 * (site.catchment_m + MARGIN_M)
            and all(distance_m(stop.lon, stop.lat, each.lon, each.lat) > SAME_STATION_M for each in served)
            and all(stop.name.casefold() != each.name.casefold() for each in served)
        ]
        names = [stop.name for stop in rivals]
        legend = CatchmentInfo(
            site=site, walk_limit_m=self.walk_limit_m, rivals=names, has_buses=self.buses is not None
        )
        if not len(lonlat):
            return Catchment(legend, lonlat, np.zeros(0), np.zeros(0), np.zeros(0, np.int64), np.zeros(0))
        walker = WalkRouter(ways, self.network.arcs.frame)
        walks, ours = StationWalks(walker), [position for each in served for position in self._positions(each)]
        walk_m, nearest = walks.to_nearest([*ours, *((stop.lon, stop.lat) for stop in rivals)])
        drive_s = np.full(len(lonlat), np.inf)
        if self.always_time_drives or site.catchment_s is not None or len(served) > 1:
            drive_s = drives_s(self.network, area, (site.lon, site.lat), lonlat)
        rival = np.maximum(nearest - len(ours), -1)
        return Catchment(legend, lonlat, drive_s, walk_m, rival, self._by_bus_s(site, walker, walks))

    def _positions(self, site: Site) -> list[tuple[float, float]]:
        """Return its drop-off point and its platforms, which the timetable may put some way from that."""
        platforms = {train.onward[0][:2] for train in self.timetable.served("to_station", site.name) if train.onward}
        return [(site.lon, site.lat), *sorted(platforms)]

    def _by_bus_s(self, site: Site, walker: WalkRouter, walks: StationWalks) -> Floats:
        """Return each node's quickest trip to the train, from any stop within a walk."""
        best_s = np.full(len(walker.xy_m), np.inf)
        if self.buses is None:
            return best_s
        settings, feed = self.buses
        require_buses_on(feed, self.timetable.date)
        trains_s = np.array([train.time_s for train in self.timetable.served("to_station", site.name)], dtype=float)
        stops = stops_with_a_bus(feed, settings, site, walks, trains_s, self.platform_s[site.name], self.timetable.day)
        nodes, off_m = walker.nearest(stops.lonlat)
        near, every = off_m <= settings.walk_m, np.arange(len(best_s))
        walks_m = walker.walks_m(nodes[near], off_m[near], every, np.zeros(len(every)), settings.walk_m).tocoo()
        np.minimum.at(best_s, walks_m.col, walks_m.data / WALK_MPS + stops.trip_s[near][walks_m.row])
        return best_s
