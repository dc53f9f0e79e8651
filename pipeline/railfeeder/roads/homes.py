"""Where people live: in the buildings and at the addresses that OSM has, and elsewhere along residential streets."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import osmium
import shapely
from osmium.filter import EntityFilter, KeyFilter
from scipy.spatial import KDTree

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.common.errors import InputError
from railfeeder.common.geo import DEGREE_M, Box
from railfeeder.io.columns import StoredColumns
from railfeeder.io.stored import StageDiagnostics
from railfeeder.roads.network import RoadNetwork
from railfeeder.roads.osm.read import osm_objects
from railfeeder.sites.model import Sites

MARGIN_M = 2000
STREET_M_A_DWELLING = 10.0
FLOOR_M2_A_DWELLING = 120.0
LEAST_HOUSE_M2, LARGEST_UNTYPED_M2 = 30.0, 1000.0
"""A smaller building is a shed. A larger one with no type and no floors is more likely a works than flats."""
FLATS_LEVELS, MOST_LEVELS = 3.0, 200.0
FROM_STREET_M = 120.0
"""A building further than this from any walkable way, or with no type and from any street with homes, is left out."""
SAME_BUILDING_M = 15.0
SQUARE_M, WELL_MAPPED = 250.0, 0.3
"""A square is taken as mapped if it has this share of the dwellings that its streets suggest."""
_HOUSES = {"house", "detached", "semidetached_house", "bungalow", "farm", "static_caravan", "cabin", "houseboat"}
_FLATS = {"apartments", "dormitory"}
_OTHER_HOMES = {"residential", "terrace"}
_NOT_HOMES = ("shop", "amenity", "office", "craft", "tourism", "leisure", "industrial", "man_made", "power", "railway")


@dataclass(frozen=True)
class Homes(StoredColumns):
    """Points that riders are drawn from."""

    lon: Floats
    lat: Floats
    dwellings: Floats
    mapped: Flags
    """Whether it is a building or an address, and not a stretch of street."""

    def lonlat(self, homes: Ints) -> Floats:
        return np.stack([self.lon[homes], self.lat[homes]], axis=1)


def find_homes(path: Path, sites: Sites, network: RoadNetwork, diagnostics: StageDiagnostics) -> Homes:
    """Return the homes round the stations. Mapping is patchy, so a square with too few buildings gets more."""
    area, walkways, frame = sites.area(MARGIN_M), network.walkways, network.arcs.frame
    if not len(walkways.lon):
        raise InputError("roads: no walkable way in the service area leads to a street where a bus can stop.")
    street_m = walkways.homes if walkways.homes.any() else np.ones(len(walkways.homes))
    nodes_m = frame.xy_m(walkways.lon, walkways.lat)
    streets = np.flatnonzero(street_m)
    buildings, addresses = ([], []) if path.suffix.lower() == ".graphml" else _read(path, area)
    lon, lat, dwellings, typed = np.array([*buildings, *addresses], dtype=float).reshape(-1, 4).T
    diagnostics.read, xy_m = len(lon), frame.xy_m(lon, lat)
    if len(buildings) and len(addresses):
        housed = KDTree(xy_m[: len(buildings)]).query(xy_m[len(buildings) :])[0] <= SAME_BUILDING_M
        dwellings[len(buildings) :][housed] = 0
    diagnostics.drop("no dwelling, or an address in a building", (dwellings == 0).sum())
    off_m = np.where(typed, KDTree(nodes_m).query(xy_m)[0], KDTree(nodes_m[streets]).query(xy_m)[0])
    diagnostics.drop("far from a street with homes", ((dwellings > 0) & (off_m > FROM_STREET_M)).sum())
    kept = np.flatnonzero((dwellings > 0) & (off_m <= FROM_STREET_M))
    diagnostics.kept = len(kept)

    corners = np.floor(np.vstack([xy_m[kept], nodes_m[streets]]) / SQUARE_M) @ [1, 1j]
    squares, square = np.unique(corners, return_inverse=True)
    by_building, by_street = square[: len(kept)], square[len(kept) :]
    along_street = street_m[streets] / STREET_M_A_DWELLING
    mapped = np.bincount(by_building, dwellings[kept], len(squares))
    expected = np.bincount(by_street, along_street, len(squares))
    missing = np.where(mapped < WELL_MAPPED * expected, 1 - mapped / np.maximum(expected, 1e-9), 0)[by_street]
    streets, along_street = streets[missing > 0], (along_street * missing)[missing > 0]
    diagnostics.count("dwellings in buildings or at addresses", round(dwellings[kept].sum()))
    diagnostics.count("dwellings assumed along streets", round(along_street.sum()))
    return Homes(
        np.r_[lon[kept], walkways.lon[streets]],
        np.r_[lat[kept], walkways.lat[streets]],
        np.r_[dwellings[kept], along_street],
        np.arange(len(kept) + len(streets)) < len(kept),
    )


_Found = list[tuple[float, float, float, bool]]


def _read(path: Path, area: Box) -> tuple[_Found, _Found]:
    """Return the buildings and the address points: position, dwellings, and whether it is tagged as a home."""
    outlines, kinds, addresses, lines = [], [], [], osmium.geom.WKBFactory()
    with osm_objects(path) as objects:
        objects.with_filter(EntityFilter(osmium.osm.NODE | osmium.osm.WAY))
        for item in objects.with_filter(KeyFilter("building", "addr:housenumber")):
            is_way = isinstance(item, osmium.osm.Way)
            where = item.nodes[0].location if is_way and len(item.nodes) > 3 else getattr(item, "location", None)  # type: ignore[union-attr]
            if where is None or not (where.valid() and area.holds(where.lon, where.lat)):
                continue
            tags = item.tags
            kind = tags.get("building") or "yes"
            if kind == "yes" and any(key in tags for key in _NOT_HOMES):
                kind = "no"
            if not is_way:
                addresses.append(
                    (where.lon, where.lat, float(kind in ("yes", *_HOUSES, *_FLATS, *_OTHER_HOMES)), False)
                )
            elif "building" in tags:
                try:
                    outlines.append(lines.create_linestring(item.nodes, osmium.geom.ALL))  # type: ignore[union-attr]
                except osmium.InvalidLocationError:  # Cut by the extract's edge.
                    continue
                kinds.append((kind, tags.get("building:levels") or ""))
    rings = shapely.from_wkb(outlines)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    shapes = shapely.polygons(shapely.linearrings(points, indices=ring)) if len(points) else rings
    lon, lat = shapely.get_coordinates(shapely.centroid(rings)).T
    areas_m2 = shapely.area(shapes) * DEGREE_M**2 * np.cos(np.radians(lat))
    buildings = [
        (own_lon, own_lat, _dwellings(kind, levels, area_m2), kind != "yes")
        for own_lon, own_lat, area_m2, (kind, levels) in zip(lon, lat, areas_m2, kinds, strict=True)
    ]
    return buildings, addresses


def _dwellings(kind: str, levels_text: str, area_m2: float) -> float:
    if kind in _HOUSES:
        return 1.0
    levels = float(levels_text) if re.fullmatch(r"[0-9]+(\.[0-9]+)?", levels_text) else 0.0
    levels = levels if levels <= MOST_LEVELS else 0.0
    if kind == "yes" and (area_m2 < LEAST_HOUSE_M2 or (area_m2 > LARGEST_UNTYPED_M2 and levels < FLATS_LEVELS)):
        return 0.0
    if kind != "yes" and kind not in _FLATS | _OTHER_HOMES:
        return 0.0
    return max(area_m2 * (levels or (FLATS_LEVELS if kind in _FLATS else 1)) / FLOOR_M2_A_DWELLING, 1.0)
