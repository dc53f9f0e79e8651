"""Find a station's rail platforms in a feed."""

from dataclasses import dataclass

import pandas as pd

from railfeeder.common.clock import is_timezone
from railfeeder.common.errors import InputError, closest_names, quote_all
from railfeeder.common.geo import distance_m
from railfeeder.config.places import StationSite
from railfeeder.io.text import fold_name
from railfeeder.rail.feed import Feed

SAME_STATION_M = 1000


@dataclass(frozen=True)
class Platforms:
    """The stops at which trains call at one station."""

    name: str
    stop_ids: frozenset[str]
    lon: float
    lat: float
    """NaN if the feed gives it no position."""
    timezone: str | None


def rail_stops(feed: Feed) -> pd.DataFrame:
    """Return the stops that trains call at, if they have a position."""
    return feed.called_stops.dropna()


def find_station_stops(feed: Feed, name: str, key: str) -> pd.DataFrame:
    """Return the rail stops of every station with this name, or else this id. `key` names the setting in an error."""
    stops = feed.called_stops
    spellings = feed.spellings.get(fold_name(name), [])
    chosen = stops[stops.name.isin(spellings) | stops.station.isin(spellings)]
    if chosen.empty:
        chosen = stops[(stops.index == name) | (stops.parent == name)]
    if chosen.empty:
        names = quote_all(closest_names(name, stops.station, most=4))
        raise InputError(f"{key}: no train in {feed.path} calls at '{name}'. The nearest names are {names}.")
    return stops[stops.group.isin(chosen.group)]


def find_platforms(feed: Feed, station: StationSite) -> Platforms:
    """Find a station by id or name. If several have the name, take the one nearest to its position in the config."""
    stops = find_station_stops(feed, station.stop_id or station.name, "stations")
    located = stops.dropna()
    if len(located) and station.lon is not None and station.lat is not None:
        closest = located.iloc[distance_m(located.lon, located.lat, station.lon, station.lat).argmin()]
        is_far = distance_m(stops.lon, stops.lat, closest.lon, closest.lat) > SAME_STATION_M  # False with no position.
        stops = stops[~is_far]
    elif len(located) and _spread_m(located) > SAME_STATION_M:
        if located.group.nunique() > 1:
            namesakes = located.drop_duplicates("group").itertuples()
            places = "; ".join(f"{stop.group} at {stop.lon}, {stop.lat}" for stop in namesakes)
            raise InputError(
                f"stations: {feed.path} has several stations called '{station.name}': {places}. Give a stop_id."
            )
        # This is one station with a misplaced platform, so the parent's position is the better guess.
        centre = feed.stops.reindex([located.group.iloc[0]]).iloc[0]
        stops = stops.assign(lon=centre.lon, lat=centre.lat)
    zone = next(filter(is_timezone, stops.timezone), feed.timezone)
    return Platforms(
        stops.station.iloc[0], frozenset(stops.index), float(stops.lon.mean()), float(stops.lat.mean()), zone
    )


def _spread_m(stops: pd.DataFrame) -> float:
    return float(distance_m(stops.lon, stops.lat, stops.lon.iloc[0], stops.lat.iloc[0]).max())


def timezone_of(feed: Feed | None, given: str | None, station: StationSite) -> str:
    """Return the config's time zone, or else the zone that the feed gives the station."""
    name = given or (find_platforms(feed, station).timezone if feed else None)
    if name is None:
        raise InputError("timezone: the feed's agency.txt names no known time zone. Give one, such as Europe/London.")
    return name
