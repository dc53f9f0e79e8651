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


def stops_called(feed: Feed, name: str, key: str) -> pd.DataFrame:
    """Return the rail stops of every station with this name, or else with this id."""
    stops, spelt = feed.called_stops, feed.spellings.get(fold_name(name), [])
    chosen = stops[stops.name.isin(spelt) | stops.station.isin(spelt)]
    if chosen.empty:
        chosen = stops[(stops.index == name) | (stops.parent == name)]
    if chosen.empty:
        names = quote_all(closest_names(name, stops.station, most=4))
        raise InputError(f"{key}: no train in {feed.path} calls at '{name}'. The nearest names are {names}.")
    return stops[stops.group.isin(chosen.group)]


def find_platforms(feed: Feed, station: StationSite) -> Platforms:
    """Find a station by id or name. Of several with one name, its position chooses; with none, that is an error."""
    stops = stops_called(feed, station.stop_id or station.name, "stations")
    placed = stops.dropna()
    if len(placed) and station.lon is not None and station.lat is not None:
        closest = placed.iloc[distance_m(placed.lon, placed.lat, station.lon, station.lat).argmin()]
        stops = stops[~(distance_m(stops.lon, stops.lat, closest.lon, closest.lat) > SAME_STATION_M)]
    elif (
        len(placed)
        and distance_m(placed.lon, placed.lat, placed.lon.iloc[0], placed.lat.iloc[0]).max() > SAME_STATION_M
    ):
        if placed.group.nunique() > 1:
            places = "; ".join(
                f"{row.group} at {row.lon}, {row.lat}" for row in placed.drop_duplicates("group").itertuples()
            )
            raise InputError(
                f"stations: {feed.path} has several stations called '{station.name}': {places}. Give a stop_id."
            )
        # One station with a misplaced platform: its own position is the better guess.
        centre = feed.stops.reindex([placed.group.iloc[0]]).iloc[0]
        stops = stops.assign(lon=centre.lon, lat=centre.lat)
    zone = next(filter(is_timezone, stops.timezone), feed.timezone)
    return Platforms(
        stops.station.iloc[0], frozenset(stops.index), float(stops.lon.mean()), float(stops.lat.mean()), zone
    )


def timezone_of(feed: Feed | None, given: str | None, station: StationSite) -> str:
    """Return the config's time zone, or failing that the station's own in the feed."""
    name = given or (find_platforms(feed, station).timezone if feed else None)
    if name is None:
        raise InputError("timezone: the feed's agency.txt names no known time zone. Give one, such as Europe/London.")
    return name
