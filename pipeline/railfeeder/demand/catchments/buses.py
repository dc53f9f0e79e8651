"""The bus stops from which a bus already takes riders to a station's trains."""

import datetime as dt
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.common.errors import InputError
from railfeeder.common.geo import distance_m, position_fault
from railfeeder.common.service_day import ServiceDay
from railfeeder.config.places import ExistingBuses
from railfeeder.demand.catchments.walks import LonLat, StationWalks
from railfeeder.rail.feed import Feed
from railfeeder.rail.trips import trips_through
from railfeeder.roads.foot.walking import WALK_MPS, WalkRouter
from railfeeder.sites.model import Site

LONGEST_WAIT_S = 3600
"""A bus that arrives longer than this before a train does not meet it."""


class ExistingBusStops(NamedTuple):
    """The stops that have a bus to the station."""

    lonlat: Floats
    trip_s: Floats
    """From the bus leaving the stop to the train leaving: the median over the trains that the stop's buses meet."""


class _BusRide(NamedTuple):
    at_platform_s: float
    leaves_s: float


def require_buses_on(feed: Feed, date: dt.date) -> None:
    """Refuse a feed that does not cover the date, which would otherwise say that nobody has a bus."""
    first, last = feed.span
    if not first <= date <= last:
        raise InputError(f"existing_buses.gtfs: {feed.path} covers {first} to {last}. Give a feed that covers {date}.")


def stops_with_a_bus(
    feed: Feed,
    settings: ExistingBuses,
    site: Site,
    router: WalkRouter,
    trains_s: Floats,
    platform_s: int,
    day: ServiceDay,
) -> ExistingBusStops:
    """Return the stops whose direct buses meet enough of `trains_s`, the departures in the service hours, in order."""
    to_platform_s = _walks_to_platform_s(feed, site, router, settings.station_m, platform_s)
    lonlat, trip_s = [], []
    for position, rides in sorted(_rides_by_stop(feed, to_platform_s, day).items()):
        at_platform_s, leaves_s = np.array(sorted(rides)).T
        last_bus = np.searchsorted(at_platform_s, trains_s, "right") - 1
        is_met = (last_bus >= 0) & (trains_s - at_platform_s[last_bus] <= LONGEST_WAIT_S)
        if len(np.unique(last_bus[is_met])) >= settings.least_trips:
            latest_start_s = np.maximum.accumulate(leaves_s)[last_bus]
            lonlat.append(position)
            trip_s.append(np.median((trains_s - latest_start_s)[is_met]))
    return ExistingBusStops(np.array(lonlat).reshape(-1, 2), np.array(trip_s))


def _walks_to_platform_s(
    feed: Feed, site: Site, router: WalkRouter, limit_m: float, platform_s: int
) -> dict[str, float]:
    """Return the walk to the platform from each bus stop, by its id, that is within the limit of the station."""
    stops = feed.called_stops.dropna()
    stops = stops[distance_m(stops.lon, stops.lat, site.lon, site.lat) <= limit_m]
    lonlat = stops[["lon", "lat"]].to_numpy()
    _, nearest_node_m = router.nearest(lonlat)
    station_walks = StationWalks.around(router, [(site.lon, site.lat)], limit_m)
    walks_m = station_walks.walks_m(router.frame.xy_m(*lonlat.T), nearest_node_m)
    return {
        stop_id: walk_m / WALK_MPS + platform_s
        for stop_id, walk_m in zip(stops.index, walks_m, strict=True)
        if np.isfinite(walk_m)
    }


def _rides_by_stop(feed: Feed, to_platform_s: dict[str, float], day: ServiceDay) -> dict[LonLat, set[_BusRide]]:
    """Return the day's rides to the station, by the position of the stop where each can be boarded."""
    rides: dict[LonLat, set[_BusRide]] = defaultdict(set)
    for trip in trips_through(feed, frozenset(to_platform_s), *day) if to_platform_s else ():
        at_platform_s = np.inf  # By the best of the calls after this one.
        for call, stop_id in reversed(list(enumerate(trip.stop_ids))):
            lon, lat = trip.lon[call], trip.lat[call]
            if at_platform_s < np.inf and trip.boards[call] and not position_fault(lon, lat):
                for run in trip.runs:
                    rides[lon, lat].add(_BusRide(at_platform_s + run.shift_s, trip.departure_s[call] + run.shift_s))
            if stop_id in to_platform_s and trip.alights[call]:
                at_platform_s = min(at_platform_s, trip.arrival_s[call] + to_platform_s[stop_id])
    return rides
