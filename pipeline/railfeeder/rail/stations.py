"""Find a station's rail platforms in a feed."""

from dataclasses import dataclass

import pandas as pd

from railfeeder.common.errors import InputError, listed, nearest
from railfeeder.common.geo import distance_m
from railfeeder.config.places import StationSite
from railfeeder.io.text import folded
from railfeeder.rail.feed import Feed

SAME_STATION_M = 1000


@dataclass(frozen=True)
class Platforms:
    """The stops at which trains call at one station."""

    name: str
    stop_ids: frozenset[str]
    lon: float
    lat: float


def rail_stops(feed: Feed) -> pd.DataFrame:
    """Return the stops that trains call at, with the `group` id and the name of the `station` they belong to."""
    stops = feed.stops[feed.stops.index.isin(feed.called_stop_ids)].dropna()
    return stops.assign(
        group=stops.parent.where(stops.parent != "", stops.index),
        station=stops.parent.map(feed.stops.name).fillna(stops.name),
    )


def stops_called(feed: Feed, name: str, key: str) -> pd.DataFrame:
    """Return the rail stops of every station with this name, or else with this id."""
    stops = rail_stops(feed)
    chosen = stops[(stops.name.map(folded) == folded(name)) | (stops.station.map(folded) == folded(name))]
    if chosen.empty:
        chosen = stops[(stops.index == name) | (stops.parent == name)]
    if chosen.empty:
        names = listed(nearest(name, stops.station, most=4))
        raise InputError(f"{key}: no train in {feed.path} calls at '{name}'. The nearest names are {names}.")
    return stops[stops.group.isin(chosen.group)]


def find_platforms(feed: Feed, station: StationSite) -> Platforms:
    """Find a station by id or name. Of several with one name, its position chooses; with none, that is an error."""
    stops = stops_called(feed, station.stop_id or station.name, "stations")
    if station.lon is not None and station.lat is not None:
        closest = stops.iloc[distance_m(stops.lon, stops.lat, station.lon, station.lat).argmin()]
        stops = stops[distance_m(stops.lon, stops.lat, closest.lon, closest.lat) <= SAME_STATION_M]
    elif distance_m(stops.lon, stops.lat, stops.lon.iloc[0], stops.lat.iloc[0]).max() > SAME_STATION_M:
        places = "; ".join(
            f"{row.group} at {row.lon}, {row.lat}" for row in stops.drop_duplicates("group").itertuples()
        )
        raise InputError(
            f"stations: {feed.path} has several stations called '{station.name}': {places}. Give a stop_id."
        )
    return Platforms(stops.station.iloc[0], frozenset(stops.index), float(stops.lon.mean()), float(stops.lat.mean()))
