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
from railfeeder.demand.catchments.walks import StationWalks
from railfeeder.rail.feed import Feed
from railfeeder.rail.trips import trips_through
from railfeeder.roads.foot.walking import WALK_MPS
from railfeeder.sites.model import Site

LONGEST_WAIT_S = 3600
"""A bus that comes longer than this before a train does not meet it."""


class BusStops(NamedTuple):
    """By stop."""

    lonlat: Floats
    trip_s: Floats
    """From the bus leaving to the train leaving: the median over the trains that a bus from there meets."""


def require_buses_on(feed: Feed, date: dt.date) -> None:
    """A feed of another year would otherwise say that nobody has a bus."""
    first, last = feed.span
    if not first <= date <= last:
        raise InputError(f"existing_buses.gtfs: {feed.path} covers {first} to {last}. Give a feed that covers {date}.")


def stops_with_a_bus(
    feed: Feed,
    settings: ExistingBuses,
    site: Site,
    walks: StationWalks,
    trains_s: Floats,
    platform_s: int,
    day: ServiceDay,
) -> BusStops:
    """Only direct buses count. `trains_s` are the departures in the service hours, in order."""
    stops = feed.called_stops.dropna()
    stops = stops[distance_m(stops.lon, stops.lat, site.lon, site.lat) <= settings.station_m]
    walks_m = walks.from_station_m(site.lon, site.lat, stops[["lon", "lat"]].to_numpy(), settings.station_m)
    to_platform_s = {
        stop_id: walk_m / WALK_MPS + platform_s
        for stop_id, walk_m in zip(stops.index, walks_m, strict=True)
        if walk_m <= settings.station_m
    }
    rides: dict[tuple[float, float], set[tuple[float, float]]] = defaultdict(set)
    for trip in trips_through(feed, frozenset(to_platform_s), *day) if to_platform_s else ():
        ready_s = np.inf
        for at, stop_id in reversed(list(enumerate(trip.stop_ids))):
            if ready_s < np.inf and trip.boards[at] and not position_fault(trip.lon[at], trip.lat[at]):
                times_s = ((trip.departure_s[at] + run.shift_s, ready_s + run.shift_s) for run in trip.runs)
                rides[trip.lon[at], trip.lat[at]].update(times_s)
            if stop_id in to_platform_s and trip.alights[at]:
                ready_s = min(ready_s, trip.arrival_s[at] + to_platform_s[stop_id])
    found = []
    for position, own in sorted(rides.items()):
        leave_s, platform_at_s = np.array(sorted(own, key=lambda ride: ride[::-1])).T
        last = np.searchsorted(platform_at_s, trains_s, "right") - 1
        met = (last >= 0) & (trains_s - platform_at_s[last] <= LONGEST_WAIT_S)
        if len(np.unique(last[met])) >= settings.least_trips:
            found.append((*position, np.median((trains_s - np.maximum.accumulate(leave_s)[last])[met])))
    table = np.array(found).reshape(-1, 3)
    return BusStops(table[:, :2], table[:, 2])
