"""Work out a station's catchment from the roads, the other stations of its line, and the existing buses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.geo import Box, LocalFrame, distance_m
from railfeeder.config.places import ExistingBuses
from railfeeder.demand.catchments.buses import require_buses_on, stops_with_a_bus
from railfeeder.demand.catchments.drives import drives_s
from railfeeder.demand.catchments.model import Catchment, CatchmentInfo, Catchments
from railfeeder.demand.catchments.walks import LonLat, StationWalks, entrances_m
from railfeeder.rail.feed import Feed
from railfeeder.rail.timetable import LineStop, Timetable
from railfeeder.roads.foot.walking import WALK_MPS, WalkRouter
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Site

MARGIN_M = 1000
"""The arrays reach this far beyond a catchment, for detours and for bookings just outside it."""
SAME_STATION_M = 150
"""A stop of the line this near a served station is taken to be that station."""


@dataclass(frozen=True)
class CatchmentBuilder:
    """Builds catchments from the inputs that all the stations of a run share."""

    network: RoadNetwork
    timetable: Timetable
    walk_limit_m: float
    """The longest walk to a station."""
    platform_s: dict[str, int]
    """By station: the walk from the street to the platform."""
    buses: tuple[ExistingBuses, Feed] | None = None
    always_time_drives: bool = True
    """Whether to time drives even where they decide neither a catchment's edge nor a home's station."""

    def catchments(self, sites: Sequence[Site]) -> Catchments:
        """Return the catchments of the stations that the feeder serves."""
        return Catchments([self.catchment(site, sites) for site in sites])

    def catchment(self, site: Site, served: Sequence[Site]) -> Catchment:
        """Return one station's catchment. `served` is every station that the feeder serves, so none is a rival."""
        area = Box.around(site.lon, site.lat, site.catchment_m + MARGIN_M)
        router = WalkRouter(self.network.walkways.within(area), LocalFrame(site.lon, site.lat))
        lonlat = np.stack([router.ways.lon, router.ways.lat], axis=1)
        rivals = self._rivals(site, served)
        served_lonlat = [position for station in served for position in self._station_positions(station)]
        rivals_lonlat = [(stop.lon, stop.lat) for stop in rivals]
        info = CatchmentInfo(site=site, rivals=[stop.name for stop in rivals], has_buses=self.buses is not None)
        walks = StationWalks.around(router, [*served_lonlat, *rivals_lonlat], self.walk_limit_m)
        if not len(lonlat):
            none = np.zeros(0)
            return Catchment(info, lonlat, none, np.zeros(0, np.int64), none, none, none, walks)
        drive_s = np.full(len(lonlat), np.inf)
        if self.always_time_drives or site.catchment_s is not None or len(served) > 1:
            drive_s = drives_s(self.network, area, (site.lon, site.lat), lonlat)
        rival, served_m, nearest_m = _nearest_stations(router, served_lonlat, rivals_lonlat)
        return Catchment(info, lonlat, drive_s, rival, served_m, nearest_m, self._existing_bus_s(site, router), walks)

    def _rivals(self, site: Site, served: Sequence[Site]) -> list[LineStop]:
        """Return the stops of the station's line that are not served, and may be the nearest for part of its area."""

        def is_served(stop: LineStop) -> bool:
            return any(
                distance_m(stop.lon, stop.lat, station.lon, station.lat) <= SAME_STATION_M
                or stop.name.casefold() == station.name.casefold()
                for station in served
            )

        reach_m = 2 * (site.catchment_m + MARGIN_M)
        return [
            stop
            for stop in self.timetable.lines.get(site.name, [])
            if distance_m(stop.lon, stop.lat, site.lon, site.lat) <= reach_m and not is_served(stop)
        ]

    def _station_positions(self, site: Site) -> list[LonLat]:
        """Return a station's drop-off point and its platforms, which the timetable may put some way from that point."""
        platforms = {train.onward[0][:2] for train in self.timetable.served("to_station", site.name) if train.onward}
        return [(site.lon, site.lat), *sorted(platforms)]

    def _existing_bus_s(self, site: Site, router: WalkRouter) -> Floats:
        """Return each node's quickest trip to the train by an existing bus, from any bus stop within a walk."""
        node_count = len(router.xy_m)
        best_s = np.full(node_count, np.inf)
        if self.buses is None:
            return best_s
        settings, feed = self.buses
        require_buses_on(feed, self.timetable.date)
        trains_s = np.array([train.time_s for train in self.timetable.served("to_station", site.name)], dtype=float)
        stops = stops_with_a_bus(feed, settings, site, router, trains_s, self.platform_s[site.name], self.timetable.day)
        stop_nodes, off_m = router.nearest(stops.lonlat)
        near = off_m <= settings.walk_m
        walks_m = router.walks_m(
            stop_nodes[near], off_m[near], np.arange(node_count), np.zeros(node_count), settings.walk_m
        ).tocoo()
        np.minimum.at(best_s, walks_m.col, walks_m.data / WALK_MPS + stops.trip_s[near][walks_m.row])
        return best_s


def _nearest_stations(
    router: WalkRouter, served: Sequence[LonLat], rivals: Sequence[LonLat]
) -> tuple[Ints, Floats, Floats]:
    """Return the `rival`, `served_m` and `nearest_m` of `StationAccess`, for each node."""
    served_m, _ = router.nearest_source([entrances_m(router, station) for station in served])
    if not rivals:
        return np.full(len(router.xy_m), -1), served_m, served_m
    rival_m, rival = router.nearest_source([entrances_m(router, station) for station in rivals])
    return np.where(rival_m < served_m, rival, -1), served_m, np.minimum(rival_m, served_m)
