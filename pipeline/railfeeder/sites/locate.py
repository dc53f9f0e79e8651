"""Find the positions of the stations and depots that a config names."""

from collections.abc import Sequence
from pathlib import Path

from railfeeder.common.errors import Faults, InputError
from railfeeder.config.places import Depot, StationSite
from railfeeder.io.cells import CellError
from railfeeder.io.layers import read_layer
from railfeeder.io.tables import WantedColumns
from railfeeder.rail.feed import Feed, timezone_of
from railfeeder.rail.stations import find_platforms
from railfeeder.sites.model import Site, Sites, make_sites

MAX_DEPOTS = 200
MAX_NAME_LETTERS = 200


def locate_sites(
    stations: Sequence[StationSite], depots: Path | Sequence[Depot], feed: Feed | None, timezone: str | None
) -> Sites:
    """Place every station and depot, and report all that cannot be placed together.

    A station with no coordinates takes its platforms' from the feed. `depots` may be a layer or table of points.
    """
    faults, located = Faults(), []
    for station in stations:
        with faults:
            located.append(_station(station, feed))
    with faults:
        listed = _read_depots(depots) if isinstance(depots, Path) else depots
    faults.raise_any()
    return make_sites(located, listed, timezone_of(feed, timezone))


def _station(station: StationSite, feed: Feed | None) -> Site:
    lon, lat = station.lon, station.lat
    if lon is None or lat is None:
        assert feed is not None
        platforms = find_platforms(feed, station)
        lon, lat = platforms.lon, platforms.lat
    return Site(name=station.name, lon=lon, lat=lat, catchment_m=station.catchment_km * 1000)


def _read_depots(path: Path) -> list[Depot]:
    features = read_layer(path, WantedColumns((), ("name", "id")))
    if not 0 < len(features) <= MAX_DEPOTS:
        raise InputError(f"{path}: has {len(features)} depots. Give from 1 to {MAX_DEPOTS}.")
    names = [
        each.row.text("name") or each.row.text("id") or f"Depot {number}" for number, each in enumerate(features, 1)
    ]
    for name, feature in zip(names, features, strict=True):
        if len(name) > MAX_NAME_LETTERS:
            raise CellError(feature.row, f"its name is over {MAX_NAME_LETTERS} letters; shorten it")
    return [Depot(name=name, lon=feature.lon, lat=feature.lat) for name, feature in zip(names, features, strict=True)]
