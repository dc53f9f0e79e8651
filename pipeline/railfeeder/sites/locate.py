"""Find the positions of the stations and depots that a config names."""

import math
from collections.abc import Sequence

from railfeeder.common.errors import ErrorCollector, InputError, quote_all
from railfeeder.common.geo import distance_m
from railfeeder.config.places import LARGEST_CATCHMENT_KM, Depot, StationSite
from railfeeder.io.cells import CellError
from railfeeder.io.headers import WantedColumns
from railfeeder.io.layers import read_layer
from railfeeder.io.tables import TableSource, Warn, ignore_warning
from railfeeder.io.text import fold_name
from railfeeder.rail.feed import Feed
from railfeeder.rail.stations import find_platforms, timezone_of
from railfeeder.sites.model import Site, Sites, make_sites

MAX_DEPOTS = 200
MAX_NAME_LETTERS = 200
USUAL_CATCHMENT_M = 3000.0
FASTEST_STRAIGHT_MPS = 14.0
"""Roads are built as far as a drive time reaches at this speed in a straight line: about 50 km/h."""


def locate_sites(
    stations: Sequence[StationSite], depots: TableSource | Sequence[Depot], feed: Feed | None, timezone: str | None
) -> Sites:
    """Find the position of every station and depot. Raise one InputError for all that have none.

    A station with no coordinates takes its platforms' from the feed. `depots` may be a layer or table of points.
    """
    errors = ErrorCollector()
    located = []
    warnings: list[str] = []
    for station in stations:
        with errors:
            located.append(locate_station(station, feed, warnings.append))
    with errors:
        depot_list = depots if isinstance(depots, Sequence) else _read_depots(depots, warnings.append)
    errors.raise_any()
    return make_sites(located, depot_list, timezone_of(feed, timezone, stations[0]), warnings)


def locate_station(station: StationSite, feed: Feed | None, warn: Warn = ignore_warning) -> Site:
    """Return a station with its position and its catchment."""
    lon, lat = station.lon, station.lat
    if lon is None or lat is None:
        assert feed is not None
        platforms = find_platforms(feed, station)
        lon, lat = platforms.lon, platforms.lat
        if math.isnan(lon):
            raise InputError(f"stations: {feed.path} gives '{station.name}' no sound position. Give its lon and lat.")
    radii_m = [] if station.catchment_km is None else [station.catchment_km * 1000]
    drive_s = station.catchment_min and station.catchment_min * 60
    zone_wkt = None
    if station.catchment_layer:
        zone_wkt, reach_m = _read_catchment(station.catchment_layer, station.name, lon, lat, warn)
        radii_m.append(reach_m)
    if drive_s and not radii_m:
        radii_m.append(min(drive_s * FASTEST_STRAIGHT_MPS, LARGEST_CATCHMENT_KM * 1000))
    radius_m = min(radii_m, default=USUAL_CATCHMENT_M)
    return Site(name=station.name, lon=lon, lat=lat, catchment_m=radius_m, catchment_s=drive_s, zone_wkt=zone_wkt)


def _read_catchment(source: TableSource, station: str, lon: float, lat: float, warn: Warn) -> tuple[str, float]:
    """Return the union of a station's polygons as WKT, and how many metres it reaches from the station."""
    import shapely

    layer = read_layer(source, WantedColumns((), ("station", "kind")), usual_layer="catchments", warn=warn)
    catchments = [feature for feature in layer if feature.row.text("kind") in ("", "catchment")]
    features = [
        feature
        for feature in catchments
        if not feature.row.has("station") or fold_name(feature.row.text("station")) == fold_name(station)
    ]
    if not features:
        named = quote_all(dict.fromkeys(feature.row.text("station") for feature in catchments[:20]))
        hint = f"It names {named}." if catchments else "Draw one."
        raise InputError(f"{source}: has no polygon for '{station}'. {hint}")
    for feature in features:
        if feature.zone is None:
            raise CellError(feature.row, "is not a polygon; a catchment is an area")
    polygons = shapely.make_valid([feature.zone for feature in features], method="structure", keep_collapsed=False)
    zone = shapely.union_all(polygons)
    corners = shapely.get_coordinates(zone)
    reach_m = float(distance_m(corners[:, 0], corners[:, 1], lon, lat).max(initial=0))
    if not zone.area or reach_m > LARGEST_CATCHMENT_KM * 1000:
        too_far = f"reaches {reach_m / 1000:,.0f} km from it, over the limit of {LARGEST_CATCHMENT_KM}"
        cause = too_far if zone.area else "has no area"
        raise InputError(f"{source}: the polygon for '{station}' {cause}. Check it and its CRS.")
    return zone.wkt, reach_m + 1


def _read_depots(source: TableSource, warn: Warn) -> list[Depot]:
    features = read_layer(source, WantedColumns((), ("name", "id")), warn=warn)
    if not 0 < len(features) <= MAX_DEPOTS:
        raise InputError(f"{source}: has {len(features)} depots. Give from 1 to {MAX_DEPOTS}.")
    depots = []
    for number, feature in enumerate(features, 1):
        name = feature.row.text("name") or feature.row.text("id") or f"Depot {number}"
        if len(name) > MAX_NAME_LETTERS:
            raise CellError(feature.row, f"its name is over {MAX_NAME_LETTERS} letters; shorten it")
        depots.append(Depot(name=name, lon=feature.lon, lat=feature.lat))
    return depots
