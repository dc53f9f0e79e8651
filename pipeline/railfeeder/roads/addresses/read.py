"""Read the doors, named roads, places and boundaries of an area from an OpenStreetMap file."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import osmium
import shapely
from osmium.filter import EntityFilter, KeyFilter

from railfeeder.common.arrays import Floats
from railfeeder.common.geo import Box
from railfeeder.roads.addresses.mapped import (
    HOUSE_KEYS,
    PLACE_REACH_M,
    REGION_LEVEL,
    STREET_RELATIONS,
    Address,
    Boundary,
    MapFeature,
    NamedPlace,
    NamedRoad,
    Region,
)
from railfeeder.roads.osm.extract import Tags
from railfeeder.roads.osm.read import node_positions, osm_objects

COUNTRY_LEVEL, COUNTY_LEVEL = 2, 6
_NAME_KEY = re.compile(r"(alt_|short_|official_)?name(:[a-z]{2,3})?")
_ElementKey = tuple[str, int]
"""An element's type (`n`, `w` or `r`) and id, as a relation names its members."""


class _Area(NamedTuple):
    """A relation that is a building, a place or a boundary."""

    tags: Tags
    ways: list[int]
    id: int


def read_addresses(path: Path, area: Box) -> Iterator[MapFeature]:
    """Yield the features in an area that bear on addresses. A GraphML file has none."""
    if path.suffix.lower() == ".graphml":
        return
    areas, street_tags = _relations(path)
    members = {way for relation in areas for way in relation.ways}
    lines: dict[int, Floats] = {}
    for member, tags, lonlat in _nodes_and_ways(path, members):
        element_type, element_id = member
        is_whole = bool(np.isfinite(lonlat).all())
        if element_type == "w" and element_id in members and is_whole and len(lonlat) > 1:
            lines[element_id] = lonlat
        lonlat = lonlat[np.isfinite(lonlat[:, 0])]
        if not area.covers(*lonlat.T).any():
            continue
        if element_type == "w" and _is_road(tags):
            yield NamedRoad(tags["name"], lonlat)
        yield from _features_at_centre(street_tags.get(member, {}) | tags, lonlat)
        if _is_place(tags) and is_whole and len(lonlat) > 3:
            yield from _outline(tags, [lonlat])
    for tags, ways, relation_id in areas:
        found = [lines[way] for way in ways if way in lines]
        lonlat = np.concatenate(found) if found else np.empty((0, 2))
        if area.covers(*lonlat.T).any() and any(key in tags for key in HOUSE_KEYS):
            yield from _features_at_centre(street_tags.get(("r", relation_id), {}) | tags, lonlat)
        level = _admin_level(tags)
        if found and len(found) == len(ways) and (level or _is_place(tags)):
            yield from _outline(tags, found)
        elif level and level <= COUNTY_LEVEL:
            yield Region(_names(tags), is_country=level == COUNTRY_LEVEL)


def _is_road(tags: Tags) -> bool:
    return "name" in tags and tags.get("highway") not in (None, "platform", "bus_stop", "proposed")


def _is_place(tags: Tags) -> bool:
    return "name" in tags and tags.get("place") in PLACE_REACH_M


def _admin_level(tags: Tags) -> int:
    """Return the `admin_level` of an administrative boundary, or 0 for anything else."""
    level = tags.get("admin_level", "")
    return int(level) if tags.get("boundary") == "administrative" and level.isdecimal() else 0


def _names(tags: Tags) -> tuple[str, ...]:
    """Return the name in every language. `Newport / Casnewydd` is two."""
    values = (value for key, value in tags.items() if _NAME_KEY.fullmatch(key))
    return tuple(dict.fromkeys(name for value in values for name in re.split(";| / ", value)))


def _relations(path: Path) -> tuple[list[_Area], dict[_ElementKey, Tags]]:
    """Return the relations that are areas, and the tags that each house takes from its street's relation."""
    areas = []
    street_tags: dict[_ElementKey, Tags] = {}
    with osm_objects(path) as objects:
        for element in objects.with_filter(EntityFilter(osmium.osm.RELATION)):
            assert isinstance(element, osmium.osm.Relation)
            tags = dict(iter(element.tags))
            if tags.get("type") in STREET_RELATIONS:
                shared = {key: value for key, value in tags.items() if key in ("addr:postcode", "addr:city")}
                shared["addr:street"] = tags.get("addr:street") or tags.get("name", "")
                street_tags |= {
                    (member.type, member.ref): shared for member in element.members if member.role != "street"
                }
            elif _admin_level(tags) or _is_place(tags) or any(key in tags for key in HOUSE_KEYS):
                roles = () if 0 < _admin_level(tags) <= REGION_LEVEL else ("outer", "inner", "outline", "perimeter", "")
                ways = [member.ref for member in element.members if member.type == "w" and member.role in roles]
                areas.append(_Area(tags, ways, element.id))
    return areas, street_tags


def _nodes_and_ways(path: Path, members: set[int]) -> Iterator[tuple[_ElementKey, Tags, Floats]]:
    """Yield the nodes and ways that may bear on an address. A point that the file lacks is at NaN."""
    unlocated: list[tuple[_ElementKey, Tags, list[int]]] = []
    with osm_objects(path) as objects:
        wanted_nodes = KeyFilter(*HOUSE_KEYS, "place")
        wanted_nodes.enable_for(osmium.osm.NODE)
        for element in objects.with_filter(EntityFilter(osmium.osm.NODE | osmium.osm.WAY)).with_filter(wanted_nodes):
            if isinstance(element, osmium.osm.Node) and element.location.valid():
                yield ("n", element.id), dict(iter(element.tags)), np.array([[element.lon, element.lat]])
            elif isinstance(element, osmium.osm.Way) and (element.id in members or _is_wanted(element.tags)):
                try:
                    lonlat = np.array([(node.lon, node.lat) for node in element.nodes]).reshape(-1, 2)
                except osmium.InvalidLocationError:
                    unlocated.append(
                        (("w", element.id), dict(iter(element.tags)), [node.ref for node in element.nodes])
                    )
                else:
                    yield ("w", element.id), dict(iter(element.tags)), lonlat
    positions = node_positions(path, {node for _, _, nodes in unlocated for node in nodes}) if unlocated else {}
    for member, tags, nodes in unlocated:
        yield member, tags, np.array([positions.get(node, (np.nan, np.nan)) for node in nodes])


def _is_wanted(tags: osmium.osm.TagList) -> bool:
    return any(key in tags for key in (*HOUSE_KEYS, "place")) or ("highway" in tags and "name" in tags)


def _features_at_centre(tags: Tags, lonlat: Floats) -> Iterator[MapFeature]:
    """Yield the place or the doors that an object stands for, at the mean of its corners."""
    corners = sorted(set(map(tuple, lonlat.tolist())))
    lon, lat = (sum(degrees) / len(corners) for degrees in zip(*corners, strict=True))
    if _is_place(tags):
        yield NamedPlace(_names(tags), tags["place"], lon, lat)

    def given(*keys: str) -> tuple[str, ...]:
        return tuple(filter(None, (tags.get(f"addr:{key}") for key in keys)))

    for names, is_country in ((given("county", "province", "state"), False), (given("country"), True)):
        yield from (Region((name,), is_country) for name in names)
    if not (streets := given("street", "place")):
        return
    towns = given("city", "town", "village")
    door = Address(
        house="",
        street=streets[0],
        lon=lon,
        lat=lat,
        postcode=tags.get("addr:postcode", ""),
        town=towns[0] if towns else "",
        areas=(*towns[1:], *given("place", "hamlet", "suburb", "district", "neighbourhood")),
        labels=(*given("housename", "parentstreet"), *filter(None, [tags.get("name")])),
        unit=tags.get("addr:unit", ""),
        street_is_place=not given("street"),
    )
    yield from (door._replace(house=house) for house in given("housenumber", "streetnumber", "housename"))


def _outline(tags: Tags, lines: list[Floats]) -> Iterator[Boundary]:
    polygon = shapely.build_area(shapely.multilinestrings([shapely.linestrings(line) for line in lines]))
    if not polygon.is_empty:
        yield Boundary(_names(tags), polygon)
