"""Choose the stations to rank, and keep those that the OSM extract reaches."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from railfeeder.common.errors import InputError, quote_all
from railfeeder.common.geo import Box, distance_m
from railfeeder.common.service_day import ServiceDay
from railfeeder.config.places import Service, Station, StationSite
from railfeeder.config.studies import Ranking
from railfeeder.io.stored import Stored
from railfeeder.io.text import fold_name
from railfeeder.rail.feed import Feed
from railfeeder.rail.line import feed_line
from railfeeder.rail.stations import find_platforms, rail_stops
from railfeeder.roads.network import RoadNetwork
from railfeeder.roads.osm.coverage import SITE_TO_ROAD_M
from railfeeder.roads.routing.router import Router
from railfeeder.roads.routing.snap import Snapper
from railfeeder.sites.model import Site, Sites

MAX_STATIONS = 500
EDGE_SHARE = 0.001
"""This share of the streets may lie beyond the extract's edge, as long ways do."""


class CandidateStation(Stored):
    """A station that lies in the extract."""

    station: Station
    site: Site
    depot_s: int
    """The drive from the nearest depot."""
    share_mapped: float
    """The share of its catchment's circle that lies within the bounding box of the extract's streets."""


class CandidateStations(Stored):
    """The stations to rank, in order of name."""

    stations: list[CandidateStation]
    outside: list[str]
    """The names of the stations that the extract does not reach."""
    timezone: str

    @property
    def sites(self) -> Sites:
        return Sites(stations=[candidate.site for candidate in self.stations], depots=[], timezone=self.timezone)


def wanted_stations(
    settings: Ranking, configured: Sequence[Station], sites: Sites, feed: Feed | None, date: dt.date, service: Service
) -> list[Station]:
    """Return the stations that `ranking.stations` asks for. New ones copy the first configured station's catchment."""
    configured_by_name = {fold_name(station.name): station for station in configured}
    shared_settings = configured[0].model_dump(include={"catchment_km", "catchment_min", "walk_min", "towards"})
    if isinstance(settings.stations, list):
        found = {
            fold_name(name): configured_by_name.get(fold_name(name)) or _station_by_name(name, feed, shared_settings)
            for name in settings.stations
        }
    else:
        others: list[tuple[str, float, float]] = []
        if feed and settings.stations == "all":
            groups = rail_stops(feed).groupby("group").agg({"station": "first", "lon": "mean", "lat": "mean"})
            others = list(groups.itertuples(index=False, name=None))
        elif feed:
            lines = (
                feed_line(feed, station, ServiceDay(date, sites.timezone), service, every=True)
                for station in configured
            )
            others = [(stop.name, stop.lon, stop.lat) for line in lines for stop in line]
        found = {
            fold_name(name): Station(name=name, lon=lon, lat=lat, **shared_settings)
            for name, lon, lat in others
            if min(sites.station_distances_m(lon, lat).values()) <= settings.within_km * 1000
        } | configured_by_name
    if len(found) > MAX_STATIONS:
        raise InputError(f"ranking: has {len(found):,} stations, over the limit of {MAX_STATIONS}. Lower within_km.")
    return sorted(found.values(), key=lambda station: station.name)


def _station_by_name(name: str, feed: Feed | None, shared_settings: dict[str, object]) -> Station:
    if feed is None:
        raise InputError(f"ranking.stations: a train table gives '{name}' no position. List it under stations too.")
    try:
        platforms = find_platforms(feed, StationSite(name=name))
    except InputError as error:
        raise InputError(f"ranking.{error}") from None
    return Station.model_validate(
        {"name": platforms.name, "lon": platforms.lon, "lat": platforms.lat, **shared_settings}
    )


def candidates_in_extract(
    stations: Sequence[Station], sites: Sites, network: RoadNetwork, *, depot_at_station: bool
) -> CandidateStations:
    """Keep the stations that are near a street of the network. `sites` has the same stations, and the depots."""
    arcs, snapper = network.arcs, Snapper(network.arcs, network.turns)
    snapped = [snapper.snap(site.lon, site.lat, either_side=True) for site in sites.stations]
    kept = [at for at, on_street in enumerate(snapped) if on_street.distance_m <= SITE_TO_ROAD_M]
    outside = [site.name for at, site in enumerate(sites.stations) if at not in kept]
    if not kept:
        raise InputError(f"ranking.stations: the extract does not reach {quote_all(outside[:20])}. Give one that does.")
    depots = [snapper.snap(site.lon, site.lat, either_side=True).positions for site in sites.depots]
    depot_s = Router(arcs, network.turns).matrix(depots, [snapped[at].positions for at in kept])[0].min(axis=0)
    corners = np.stack([arcs.lon[arcs.first], arcs.lat[arcs.first]], axis=1)
    street_box = Box(*np.quantile(corners, [EDGE_SHARE, 1 - EDGE_SHARE], axis=0).ravel())
    candidates = [
        CandidateStation(
            station=stations[at],
            site=sites.stations[at],
            depot_s=0 if depot_at_station else round(drive_s),
            share_mapped=_share_within(sites.stations[at], street_box),
        )
        for at, drive_s in zip(kept, depot_s, strict=True)
    ]
    return CandidateStations(stations=candidates, outside=outside, timezone=sites.timezone)


def _share_within(site: Site, box: Box) -> float:
    """Return the share of a station's catchment circle that lies in the box, sampled on a grid."""
    west, south, east, north = Box.around(site.lon, site.lat, site.catchment_m)
    lon, lat = np.meshgrid(np.linspace(west, east, 41), np.linspace(south, north, 41))
    return float(box.covers(lon, lat)[distance_m(lon, lat, site.lon, site.lat) <= site.catchment_m].mean())
