"""First guesses at a date, a direction, hours, a depot and a catchment."""

import datetime as dt
from collections import Counter
from pathlib import Path
from statistics import mode

import numpy as np

from railfeeder.common.clock import DAY_S
from railfeeder.common.errors import InputError
from railfeeder.common.geo import distance_m
from railfeeder.config.driving import Streets, Vehicle
from railfeeder.config.places import StationLine
from railfeeder.rail.diagnostics import TrainDiagnostics
from railfeeder.rail.feed import Feed
from railfeeder.rail.station_calls import gtfs_trains
from railfeeder.rail.stations import Platforms, rail_stops
from railfeeder.roads.build import build_network
from railfeeder.roads.tagging.rules import CLASSES
from railfeeder.sites.model import Site, Sites

MORNING_S = (7 * 3600, 9 * 3600)
WHOLE_DAY_S = (6 * 3600, 21 * 3600)
MOST_DAYS = 40_000
"""The most days of a calendar to look through. Some feeds run until the year 9999."""
FULL_SHARE = 0.8
"""A weekday with under this share of the trains of the busiest few is a holiday, or in a feed's thin tail."""
USUAL_CATCHMENT_M = 3000
LEAST_CATCHMENT_M = 500
HOMES_SHARE = 0.95
"""The catchment reaches this share of the places with homes."""
DEPOT_OUT_SHARE = 0.25
"""The depot lies about this share of the way to the catchment's edge."""
MINOR_ROAD_M = 500
"""A through road is preferred for the depot even if it is this much farther from that distance than a minor road."""


def usual_date(feed: Feed, platforms: Platforms) -> dt.date:
    """Return the midweek day nearest today that has the commonest full service at the station, outside the new year."""
    first, last = feed.span
    first = max(first, min(dt.date(2000, 1, 1), last))
    last = dt.date.fromordinal(min(last.toordinal(), first.toordinal() + MOST_DAYS))
    trains = Counter[str]()
    for trip in feed.trip_tables(feed.trip_ids_at(platforms.stop_ids)).trips.itertuples():
        trains[trip.service_id] += len(feed.repeats[trip.trip_id].starts_s) if trip.trip_id in feed.repeats else 1
    counts = feed.calendar.by_day(trains, first, last).tolist()
    days = {first + dt.timedelta(number): count for number, count in enumerate(counts) if count}
    if not days:
        raise InputError(
            f"{feed.path}: no train calls at '{platforms.name}' from {first} to {last}. Check its calendar."
        )
    days = {date: count for date, count in days.items() if date.weekday() < 5} or days
    # Not the very busiest, which may be a festival's.
    full = sorted(days.values(), reverse=True)[min(len(days) // 4, 2)] * FULL_SHARE
    usual = mode(count for count in days.values() if count >= full)
    today = dt.datetime.now(dt.UTC).date()

    def rank(date: dt.date) -> tuple[bool, bool, int]:
        midweek = date.weekday() in (1, 2, 3)
        near_new_year = not "01-06" < f"{date:%m-%d}" < "12-20"
        return not midweek, near_new_year, abs((date - today).days)

    return min((date for date, count in days.items() if abs(count - usual) <= usual / 50), key=rank)


def departures_s(feed: Feed, station: StationLine, date: dt.date, timezone: str) -> list[int]:
    """Return the times at which the station's trains leave on that date, before midnight."""
    trains = gtfs_trains(feed, station, date, timezone, TrainDiagnostics())
    return sorted(train.time_s for train in trains if train.direction == "to_station" and train.time_s < DAY_S)


def busier_direction(feed: Feed, platforms: Platforms, date: dt.date) -> str | None:
    """Return the later stop that most of the morning's trains call at; among equals, the feed's busiest."""
    calls = feed.calls_through(platforms.stop_ids)
    names = rail_stops(feed).station
    calls = calls[calls.trip_id.isin(feed.trips_on(date, platforms.stop_ids))]
    here = calls[calls.stop_id.isin(platforms.stop_ids) & (calls.pickup_type != "1")].drop_duplicates("trip_id")
    later = calls.merge(here[["trip_id", "stop_sequence", "departure_s"]], on="trip_id", suffixes=("", "_here"))
    later = later[(later.stop_sequence > later.stop_sequence_here) & (later.drop_off_type != "1")]
    later = later.assign(name=later.stop_id.map(names)).dropna(subset="name").drop_duplicates(["trip_id", "name"])
    morning, all_day = Counter[str](), Counter[str]()
    for trip in later[later.name != platforms.name].itertuples():
        starts_s = feed.repeats[trip.trip_id].starts_s if trip.trip_id in feed.repeats else [trip.departure_s_here]
        all_day[trip.name] += len(starts_s)
        morning[trip.name] += sum(MORNING_S[0] <= start_s <= MORNING_S[1] for start_s in starts_s)
    daily_calls = names.index.to_series().map(feed.calls_by_stop(date)).groupby(names).sum()
    return max(sorted(all_day), key=lambda name: (morning[name], daily_calls[name]), default=None)


def service_hours_s(times_s: list[int]) -> tuple[int, int]:
    """Return 06:00 to 21:00, or if no train leaves then, the whole hours round those that do."""
    if any(WHOLE_DAY_S[0] <= time_s <= WHOLE_DAY_S[1] for time_s in times_s):
        return WHOLE_DAY_S
    return min(times_s) // 3600 * 3600, (max(times_s) // 3600 + 1) * 3600


def depot_and_catchment(roads: Path, station: Site, timezone: str) -> tuple[float, float, float]:
    """Return a point on a through road a short drive from the station, and the radius in km that has homes in it."""
    sites = Sites(
        stations=[station.model_copy(update={"catchment_m": USUAL_CATCHMENT_M})], depots=[], timezone=timezone
    )
    network = build_network(roads, sites, Vehicle(), Streets()).network
    arcs, ways = network.arcs, network.walkways
    homes_m = distance_m(ways.lon, ways.lat, station.lon, station.lat)[ways.homes > 0]
    catchment_m = (
        float(np.clip(np.quantile(homes_m, HOMES_SHARE), LEAST_CATCHMENT_M, USUAL_CATCHMENT_M))
        if len(homes_m)
        else USUAL_CATCHMENT_M
    )
    usable = np.flatnonzero(network.turns.kerb)
    middles = arcs.lonlat_at(usable, arcs.length_m[usable] / 2)
    minor = ~np.isin(
        arcs.road_class[usable], [CLASSES.index(name) for name in ("secondary", "tertiary", "unclassified")]
    )
    off_m = np.abs(distance_m(middles[:, 0], middles[:, 1], station.lon, station.lat) - catchment_m * DEPOT_OUT_SHARE)
    off_m[minor] += MINOR_ROAD_M
    lon, lat = middles[off_m.argmin()].round(6).tolist()
    return lon, lat, round(catchment_m / 1000, 1)
