"""List the stations in a feed or an extract."""

import zipfile
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import osmium

from railfeeder.common.errors import InputError
from railfeeder.common.words import counted
from railfeeder.rail.feed import Feed
from railfeeder.rail.stations import rail_stops
from railfeeder.roads.osm.read import osm_objects, read_extract


class ListedStation(NamedTuple):
    """A station, with its `stop_id` in a feed or its kind in an extract."""

    name: str
    lon: float
    lat: float
    detail: str


def feed_stations(feed: Feed) -> list[ListedStation]:
    """Return the stations that trains call at, each at the middle of its platforms."""
    groups = rail_stops(feed).groupby("group").agg({"station": "first", "lon": "mean", "lat": "mean"})
    return sorted(ListedStation(row.station, row.lon, row.lat, f"stop_id {row.Index}") for row in groups.itertuples())


def extract_stations(path: Path) -> list[ListedStation]:
    """Return the named stations, halts and tram stops. Of two with one name, the tram stop comes last."""
    wanted = osmium.filter.TagFilter(("railway", "station"), ("railway", "halt"), ("railway", "tram_stop"))
    found = []
    with osm_objects(path) as objects:
        for osm_object in objects.with_filter(wanted):
            located = _positions(osm_object)
            if located and (name := osm_object.tags.get("name")):
                lon, lat = map(fmean, zip(*located, strict=True))
                found.append(
                    ListedStation(
                        name, lon, lat, osm_object.tags.get("station") or osm_object.tags["railway"].replace("_", " ")
                    )
                )
    return sorted(found, key=lambda station: (station.name, station.detail == "tram stop", station))


def _positions(osm_object: object) -> list[tuple[float, float]]:
    if isinstance(osm_object, osmium.osm.Way):
        return [(node.lon, node.lat) for node in osm_object.nodes if node.location.valid()]
    if isinstance(osm_object, osmium.osm.Node) and osm_object.location.valid():
        return [(osm_object.lon, osm_object.lat)]
    return []


def station_table(path: Path, roads: Path | None) -> list[str]:
    """Return lines that list a feed's or an extract's stations: only those within `roads`, if it is given."""
    if not path.exists():
        raise InputError(f"{path}: there is no such file. Give a GTFS feed or an OSM extract.")
    feed = Feed(path) if path.is_dir() or zipfile.is_zipfile(path) else None
    stations = feed_stations(feed) if feed else extract_stations(path)
    if roads and (box := read_extract(roads, None).box):
        stations = [station for station in stations if box.holds(station.lon, station.lat)]
    width = max((len(station.name) for station in stations), default=0)
    lines = [
        f"{station.name:<{width}}  {station.lon:10.5f} {station.lat:9.5f}  {station.detail}" for station in stations
    ]
    covers = " The feed covers {} to {}.".format(*feed.span) if feed else ""
    return [*lines, f"{counted(len(stations), 'station')}, with longitude and latitude.{covers}"]
