"""Read the highways of an area from a road file."""

import math
import tempfile
import zlib
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import osmium
from osmium.filter import EntityFilter, KeyFilter

from railfeeder.common.arrays import Floats
from railfeeder.common.errors import InputError
from railfeeder.common.geo import Box
from railfeeder.roads.osm.extract import Extract, Tags, TurnRelation
from railfeeder.roads.osm.josm import deleted_filter

LARGE_FILE_BYTES = 100_000_000
"""Past this, node positions are kept on disk, so that a country's extract needs little memory."""
WAY_REACH_M = 5000
"""A way whose ends and middle all lie this far to one side of the area is passed over unread."""
TRACKS = ("rail", "light_rail", "subway", "narrow_gauge", "monorail", "tram")
_NODE_HIGHWAYS = ("traffic_signals", "turning_circle", "turning_loop", "mini_roundabout")
_OBSTACLES = (
    *("barrier", "kerb", "impassable", "maxheight", "maxheight:physical", "maxwidth", "maxwidth:physical"),
    *("maxlength", "maxweight", "maxweightrating", "maxaxleload"),
)
_MAGIC = {b"\x1f\x8b": "osm.gz", b"BZ": "osm.bz2"}


def read_extract(path: Path, area: Box | None) -> Extract:
    """Read the highways, restrictions, bus stops and railways in or near `area`, or with None, in the whole file."""
    if path.suffix.lower() == ".graphml":
        from railfeeder.roads.osm.graphml import read_graphml

        return read_graphml(path)
    reader = _OsmReader(area)
    reader.read(path)
    return reader.extract()


@contextmanager
def osm_objects(path: Path) -> Iterator[osmium.FileProcessor]:
    """Open a file by its content, since a download often has the wrong ending. Ways come with their positions."""
    try:
        with path.open("rb") as file, tempfile.TemporaryDirectory() as scratch:
            head = file.read(32)
            storage = f"sparse_file_array,{scratch}/nodes" if path.stat().st_size > LARGE_FILE_BYTES else "flex_mem"
            file_format = "pbf" if b"OSMHeader" in head else _MAGIC.get(head[:2], "osm")
            objects = osmium.FileProcessor(osmium.io.File(str(path.absolute()), file_format)).with_locations(storage)
            deleted = deleted_filter(path, file_format)
            yield objects.with_filter(deleted) if deleted else objects
    except (RuntimeError, ValueError, OSError, EOFError, zlib.error, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path}: cannot be read as OpenStreetMap data ({error}). Give a whole .osm.pbf, .osm or .graphml file."
        ) from error


def node_positions(path: Path, ids: set[int]) -> dict[int, tuple[float, float]]:
    """Return the longitude and latitude of each of these nodes, if the file has it."""
    with osm_objects(path) as objects:
        elements = objects.with_filter(EntityFilter(osmium.osm.NODE))
        nodes = (element for element in elements if isinstance(element, osmium.osm.Node) and element.id in ids)
        return {node.id: (node.lon, node.lat) for node in nodes if node.location.valid()}


class _OsmReader:
    """Gathers the parts of an `Extract` in one pass over a file."""

    def __init__(self, area: Box | None) -> None:
        self.area = area
        self.reach = area.grown(WAY_REACH_M) if area else Box(-180, -90, 180, 90)
        self.way_tags: dict[int, Tags] = {}
        self.point_counts = array("q")  # By way.
        self.nodes = array("q")  # By point.
        self.lonlat = array("d")  # Two numbers for each point.
        self.lines = osmium.geom.WKBFactory()
        self.node_tags: dict[int, Tags] = {}
        self.relations: list[TurnRelation] = []
        self.bus_stops: list[tuple[float, float, str]] = []
        self.railways: list[Floats] = []
        self.passed_over = Box(math.inf, math.inf, -math.inf, -math.inf)
        """Spans the ways that are too far away to read."""

    def read(self, path: Path) -> None:
        with osm_objects(path) as objects:
            for keys, element_type in (
                (("highway", *_OBSTACLES), osmium.osm.NODE),
                (("highway", "railway"), osmium.osm.WAY),
                (("restriction", "type"), osmium.osm.RELATION),
            ):
                wanted = KeyFilter(*keys)
                wanted.enable_for(element_type)
                objects.with_filter(wanted)
            for element in objects:
                if isinstance(element, osmium.osm.Way):
                    self._add_way(element)
                    self._add_railway(element)
                elif isinstance(element, osmium.osm.Node):
                    self._add_node(element)
                elif isinstance(element, osmium.osm.Relation) and "restriction" in str(element.tags.get("type")):
                    self._add_relation(element)
        missing = set(np.array(self.nodes)[np.isnan(self.lonlat[::2])].tolist())
        # osmium locates neither an editor's negative ids nor nodes that follow their ways, as Overpass may send them.
        if missing and (min(missing) < 0 or not path.name.endswith(".pbf")):
            self._locate(path, missing)

    def _locate(self, path: Path, missing: set[int]) -> None:
        found = node_positions(path, missing)
        for index, node_id in enumerate(self.nodes):
            if node_id in found:
                self.lonlat[2 * index], self.lonlat[2 * index + 1] = found[node_id]

    def _add_node(self, node: osmium.osm.Node) -> None:
        highway = node.tags.get("highway")
        if not (node.location.valid() and self.reach.holds(node.lon, node.lat)):
            return
        if highway == "bus_stop":
            self.bus_stops.append((node.lon, node.lat, node.tags.get("name") or ""))
        elif highway in _NODE_HIGHWAYS or any(key in node.tags for key in _OBSTACLES):
            self.node_tags[node.id] = dict(node.tags)

    def _add_way(self, way: osmium.osm.Way) -> None:
        nodes = way.nodes
        if "highway" not in way.tags or len(nodes) < 2 or way.id in self.way_tags:
            return
        if self.area and self._pass_over(nodes):
            return
        self.nodes.extend([node.ref for node in nodes])
        self.point_counts.append(len(nodes))
        try:  # All positions in one call: the doubles that follow the header of a well-known binary line.
            self.lonlat.frombytes(bytes.fromhex(self.lines.create_linestring(nodes, osmium.geom.ALL))[9:])
        except osmium.InvalidLocationError:
            for node in nodes:
                self.lonlat.extend((node.lon, node.lat) if node.location.valid() else (math.nan, math.nan))
        self.way_tags[way.id] = dict(iter(way.tags))  # Without iter, dict looks each key up again.

    def _add_railway(self, way: osmium.osm.Way) -> None:
        if way.tags.get("railway") in TRACKS and "service" not in way.tags:
            points = [(node.lon, node.lat) for node in way.nodes if node.location.valid()]
            if len(points) > 1 and any(self.reach.holds(*point) for point in points):
                self.railways.append(np.array(points))

    def _pass_over(self, nodes: osmium.osm.WayNodeList) -> bool:
        """Tell whether a way is far from the area, by its ends and middle. If so, add it to `passed_over`."""
        first = nodes[0].location
        if first.valid() and self.reach.holds(first.lon, first.lat):
            return False
        locations = [nodes[index].location for index in (0, len(nodes) // 2, len(nodes) - 1)]
        lons = [location.lon for location in locations if location.valid()]
        lats = [location.lat for location in locations if location.valid()]
        if len(lons) < len(locations):
            return False
        west, south, east, north = min(lons), min(lats), max(lons), max(lats)
        if (
            west <= self.reach.east
            and east >= self.reach.west
            and south <= self.reach.north
            and north >= self.reach.south
        ):
            return False
        box = self.passed_over
        self.passed_over = Box(min(box.west, west), min(box.south, south), max(box.east, east), max(box.north, north))
        return True

    def _add_relation(self, relation: osmium.osm.Relation) -> None:
        def members(role: str, member_type: str) -> list[int]:
            return [member.ref for member in relation.members if member.role == role and member.type == member_type]

        from_ways, via_ways, to_ways = members("from", "w"), members("via", "w"), members("to", "w")
        is_near = any(way in self.way_tags for way in (*from_ways, *via_ways, *to_ways))
        if self.area is None or not self.way_tags or is_near:
            self.relations.append(TurnRelation(dict(relation.tags), from_ways, members("via", "n"), via_ways, to_ways))

    def extract(self) -> Extract:
        way = np.repeat(np.arange(len(self.point_counts)), np.array(self.point_counts, dtype=np.int64))
        node = np.array(self.nodes, dtype=np.int64)
        # Leave out a node that a way lists twice in a row.
        distinct = (np.diff(way, prepend=-1) != 0) | (np.diff(node, prepend=0) != 0)
        lon, lat = np.array(self.lonlat).reshape(-1, 2)[distinct].T.copy()
        all_lon = np.r_[lon, self.passed_over.west, self.passed_over.east]
        all_lat = np.r_[lat, self.passed_over.south, self.passed_over.north]
        known = np.isfinite(all_lon)
        return Extract(
            way_id=np.array(list(self.way_tags), dtype=np.int64),
            way_tags=list(self.way_tags.values()),
            point_way=way[distinct],
            point_node=node[distinct],
            lon=lon,
            lat=lat,
            node_tags=self.node_tags,
            box=Box.around(all_lon[known], all_lat[known]) if known.any() else None,
            relations=self.relations,
            bus_stops=self.bus_stops,
            railways=self.railways,
        )
