"""Where people live: in the buildings and at the addresses that OSM has, and elsewhere along residential streets."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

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

    @property
    def all_lonlat(self) -> Floats:
        return np.stack([self.lon, self.lat], axis=1)

    def lonlat(self, homes: Ints) -> Floats:
        return np.stack([self.lon[homes], self.lat[homes]], axis=1)


def find_homes(path: Path, sites: Sites, network: RoadNetwork, diagnostics: StageDiagnostics) -> Homes:
    """Return the homes round the stations. Where few buildings are mapped, homes are assumed along the streets."""
    walkways, frame = network.walkways, network.arcs.frame
    if not len(walkways.lon):
        raise InputError("roads: no walkable way in the service area leads to a street where a bus can stop.")
    street_m = walkways.homes if walkways.homes.any() else np.ones(len(walkways.homes))
    street_nodes = np.flatnonzero(street_m)
    nodes_m = frame.xy_m(walkways.lon, walkways.lat)

    buildings, addresses = ([], []) if path.suffix.lower() == ".graphml" else _read_homes(path, sites.area(MARGIN_M))
    lon, lat, dwellings, tagged_as_home = np.array([*buildings, *addresses], dtype=float).reshape(-1, 4).T
    xy_m = frame.xy_m(lon, lat)
    diagnostics.read = len(lon)
    if buildings and addresses:
        in_building = _nearest_m(xy_m[: len(buildings)], xy_m[len(buildings) :]) <= SAME_BUILDING_M
        dwellings[len(buildings) :][in_building] = 0
    diagnostics.drop("no dwelling, or an address in a building", (dwellings == 0).sum())
    off_m = np.where(tagged_as_home, _nearest_m(nodes_m, xy_m), _nearest_m(nodes_m[street_nodes], xy_m))
    diagnostics.drop("far from a street with homes", ((dwellings > 0) & (off_m > FROM_STREET_M)).sum())
    kept = np.flatnonzero((dwellings > 0) & (off_m <= FROM_STREET_M))
    diagnostics.kept = len(kept)

    expected = street_m[street_nodes] / STREET_M_A_DWELLING
    assumed = expected * _unmapped_share(xy_m[kept], dwellings[kept], nodes_m[street_nodes], expected)
    street_nodes, assumed = street_nodes[assumed > 0], assumed[assumed > 0]
    diagnostics.count("dwellings in buildings or at addresses", round(dwellings[kept].sum()))
    diagnostics.count("dwellings assumed along streets", round(assumed.sum()))
    return Homes(
        lon=np.r_[lon[kept], walkways.lon[street_nodes]],
        lat=np.r_[lat[kept], walkways.lat[street_nodes]],
        dwellings=np.r_[dwellings[kept], assumed],
        mapped=np.arange(len(kept) + len(street_nodes)) < len(kept),
    )


def _nearest_m(targets_m: Floats, points_m: Floats) -> Floats:
    return np.asarray(KDTree(targets_m).query(points_m)[0])


def _unmapped_share(homes_m: Floats, dwellings: Floats, streets_m: Floats, expected_dwellings: Floats) -> Floats:
    """Return, for each street node, the share of its square's expected dwellings that the map lacks.

    A square whose streets suggest 100 dwellings gives 0.8 if 20 are mapped, and 0 if 30 or more are.
    """
    corners = np.floor(np.vstack([homes_m, streets_m]) / SQUARE_M) @ [1, 1j]
    squares, square = np.unique(corners, return_inverse=True)
    home_square, street_square = square[: len(homes_m)], square[len(homes_m) :]
    mapped = np.bincount(home_square, dwellings, len(squares))
    expected = np.bincount(street_square, expected_dwellings, len(squares))
    return np.where(mapped < WELL_MAPPED * expected, 1 - mapped / np.maximum(expected, 1e-9), 0)[street_square]


class _MappedHome(NamedTuple):
    lon: float
    lat: float
    dwellings: float
    tagged_as_home: bool


def _read_homes(path: Path, area: Box) -> tuple[list[_MappedHome], list[_MappedHome]]:
    """Return the buildings in an area, and its address points."""
    outlines, building_tags, addresses = [], [], []
    factory = osmium.geom.WKBFactory()
    with osm_objects(path) as objects:
        objects.with_filter(EntityFilter(osmium.osm.NODE | osmium.osm.WAY))
        for element in objects.with_filter(KeyFilter("building", "addr:housenumber")):
            if isinstance(element, osmium.osm.Node):
                location = element.location
            elif isinstance(element, osmium.osm.Way) and len(element.nodes) > 3 and "building" in element.tags:
                location = element.nodes[0].location
            else:
                continue
            if not (location.valid() and area.holds(location.lon, location.lat)):
                continue
            building = element.tags.get("building") or "yes"
            if building == "yes" and any(key in element.tags for key in _NOT_HOMES):
                building = "no"
            if isinstance(element, osmium.osm.Node):
                dwellings = 1.0 if building in ("yes", *_HOUSES, *_FLATS, *_OTHER_HOMES) else 0.0
                addresses.append(_MappedHome(location.lon, location.lat, dwellings, tagged_as_home=False))
            else:
                with suppress(osmium.InvalidLocationError):  # The extract's edge cuts the building.
                    outlines.append(factory.create_linestring(element.nodes, osmium.geom.ALL))
                    building_tags.append((building, element.tags.get("building:levels") or ""))
    rings = shapely.from_wkb(outlines)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    shapes = shapely.polygons(shapely.linearrings(points, indices=ring)) if len(points) else rings
    centres = shapely.get_coordinates(shapely.centroid(rings))
    areas_m2 = shapely.area(shapes) * DEGREE_M**2 * np.cos(np.radians(centres[:, 1]))
    buildings = [
        _MappedHome(lon, lat, _estimate_dwellings(building, levels, area_m2), tagged_as_home=building != "yes")
        for (lon, lat), area_m2, (building, levels) in zip(centres.tolist(), areas_m2, building_tags, strict=True)
    ]
    return buildings, addresses


def _estimate_dwellings(building: str, levels_text: str, area_m2: float) -> float:
    """Estimate the dwellings in a building from its `building` and `building:levels` tags, and its footprint."""
    if building in _HOUSES:
        return 1.0
    levels = float(levels_text) if re.fullmatch(r"[0-9]+(\.[0-9]+)?", levels_text) else 0.0
    levels = levels if levels <= MOST_LEVELS else 0.0
    if building == "yes":
        if area_m2 < LEAST_HOUSE_M2 or (area_m2 > LARGEST_UNTYPED_M2 and levels < FLATS_LEVELS):
            return 0.0
    elif building not in _FLATS | _OTHER_HOMES:
        return 0.0
    levels = levels or (FLATS_LEVELS if building in _FLATS else 1)
    return max(area_m2 * levels / FLOOR_M2_A_DWELLING, 1.0)
