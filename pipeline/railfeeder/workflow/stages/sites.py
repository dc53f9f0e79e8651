"""Place the stations and depots."""

from pathlib import Path

from railfeeder.common.errors import Faults, InputError
from railfeeder.config.places import Depot, StationSite
from railfeeder.io.cells import CellError
from railfeeder.io.layers import read_layer
from railfeeder.io.tables import WantedColumns
from railfeeder.rail.feed import Feed, timezone_of
from railfeeder.rail.stations import find_platforms
from railfeeder.sites.model import Site, Sites, make_sites
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import SitesSettings

MAX_DEPOTS = 200


def run(settings: SitesSettings, job: Job) -> str:
    sites = locate(settings, Feed(settings.trains.gtfs) if settings.trains.gtfs else None)
    sites.save(job.output("sites.json"))
    return f"{len(sites.stations)} station(s), {len(sites.depots)} depot(s)"


def locate(settings: SitesSettings, feed: Feed | None) -> Sites:
    faults, stations = Faults(), []
    for station in settings.stations:
        with faults:
            stations.append(_station(station, feed))
    with faults:
        depots = _read_depots(settings.depots) if isinstance(settings.depots, Path) else settings.depots
    faults.raise_any()
    return make_sites(stations, depots, timezone_of(feed, settings.timezone))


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
        if len(name) > 200:
            raise CellError(feature.row, "its name is over 200 letters; shorten it")
    return [Depot(name=name, lon=feature.lon, lat=feature.lat) for name, feature in zip(names, features, strict=True)]
