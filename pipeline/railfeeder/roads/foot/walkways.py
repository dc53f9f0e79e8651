"""Build the walking layer: where people can walk, where they live, and where they can meet a bus."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from railfeeder.common.arrays import Flags, Floats, Ints, concatenated_ranges
from railfeeder.common.geo import Box, distance_m
from railfeeder.roads.network import LEAST_STEP_M, MAX_NAME_LENGTH, Walkways
from railfeeder.roads.osm.extract import Extract
from railfeeder.roads.routing.snap import Snapper
from railfeeder.roads.tagging.access import RoadUser
from railfeeder.roads.tagging.rules import blocks_on_foot, walkable

LONGEST_LINK_M = 25.0
ON_STREET_M = 0.5
"""A walking node is on a street if it is this near the street's centre line, and belongs to the same OSM way."""
HOMES_BY_HIGHWAY = {"residential": 1.0, "living_street": 1.0, "unclassified": 0.2, "tertiary": 0.2}
"""The homes along a metre of street, relative to a residential street. They stand in where no building is mapped."""


def build_walkways(extract: Extract, joined: Flags, snapper: Snapper, area: Box, walker: RoadUser) -> Walkways:
    """Cut the walkable ways into short links, and keep the links that lead to a kerb where a bus can stop.

    Args:
        extract: The OSM ways.
        joined: Marks each point of the extract that starts a segment in the area, which ends at the next point.
        snapper: Finds the streets where a bus can stop.
        area: The area whose mapped bus stops are kept.
        walker: Decides which access tags apply on foot.
    """
    is_walkable = np.zeros(len(extract.way_id), dtype=bool)
    ways_in_area = np.unique(extract.point_way[joined]).tolist()
    is_walkable[ways_in_area] = [walkable(extract.way_tags[way], walker) for way in ways_in_area]
    links = _cut_into_links(extract, np.flatnonzero(joined & is_walkable[extract.point_way]), walker)
    nodes = len(links.lon)

    # Matching the way keeps a footbridge from passing for the street below it. No bus stops on a junction.
    on_street = snapper.nearest_way(links.lon, links.lat, ON_STREET_M) == extract.way_id[links.node_way]
    at_kerb = on_street & (np.bincount(links.ends.ravel(), minlength=nodes) == 2)

    open_air = [tags.get("tunnel", "no") == tags.get("bridge", "no") == "no" for tags in extract.way_tags]
    density = np.array([HOMES_BY_HIGHWAY.get(tags.get("highway", ""), 0.0) for tags in extract.way_tags]) * open_air
    half_link_homes = links.length_m * density[links.way] / 2
    homes = np.bincount(links.ends.ravel(), np.repeat(half_link_homes, 2), minlength=nodes)

    # A path that leads to no street would trap anyone who is placed on it.
    _, component = connected_components(csr_array((links.length_m, links.ends.T), (nodes, nodes)), directed=False)
    kept = np.isin(component, component[at_kerb])
    kept_links = kept[links.ends[:, 0]]
    stops = [(lon, lat, name) for lon, lat, name in extract.bus_stops if area.holds(lon, lat)]
    return Walkways(
        lon=links.lon[kept],
        lat=links.lat[kept],
        ends=(np.cumsum(kept) - 1)[links.ends[kept_links]],
        length_m=links.length_m[kept_links],
        at_kerb=at_kerb[kept],
        homes=homes[kept].astype(float),
        bus_stop_lonlat=np.array([(lon, lat) for lon, lat, _ in stops], dtype=float).reshape(-1, 2),
        bus_stop_name=np.array([name[:MAX_NAME_LENGTH] for _, _, name in stops], dtype=str),
    )


class _Links(NamedTuple):
    """The first three fields are by node, and the others by link. Ways are indexes into the extract's."""

    lon: Floats
    lat: Floats
    node_way: Ints
    ends: Ints
    length_m: Floats
    way: Ints


def _cut_into_links(extract: Extract, starts: Ints, walker: RoadUser) -> _Links:
    """Cut each segment, given by its first point, into equal links of at most `LONGEST_LINK_M`."""
    node_point, segment_ends = _number_segment_ends(extract, starts, walker)
    segment_m = distance_m(extract.lon[starts], extract.lat[starts], extract.lon[starts + 1], extract.lat[starts + 1])
    link_count = np.maximum(np.ceil(segment_m / LONGEST_LINK_M), 1).astype(np.int64)
    segment = np.repeat(np.arange(len(starts)), link_count)
    number_in_segment = concatenated_ranges(link_count) + 1

    # Every link but a segment's last ends at a new node, which is numbered after the OSM nodes.
    adds_node = number_in_segment < link_count[segment]
    head = np.where(adds_node, len(node_point) + np.cumsum(adds_node) - 1, segment_ends[segment, 1])
    tail = np.where(number_in_segment == 1, segment_ends[segment, 0], np.roll(head, 1))
    share_along = (number_in_segment / link_count[segment])[adds_node]
    point_before = starts[segment[adds_node]]

    def by_node(degrees: Floats) -> Floats:
        added = degrees[point_before] + share_along * (degrees[point_before + 1] - degrees[point_before])
        return np.concatenate([degrees[node_point], added])

    return _Links(
        lon=by_node(extract.lon),
        lat=by_node(extract.lat),
        node_way=extract.point_way[np.concatenate([node_point, point_before])],
        ends=np.stack([tail, head], axis=1),
        length_m=np.maximum((segment_m / link_count)[segment], LEAST_STEP_M),
        way=extract.point_way[starts[segment]],
    )


def _number_segment_ends(extract: Extract, starts: Ints, walker: RoadUser) -> tuple[Ints, Ints]:
    """Number the segments' OSM nodes from 0. Return a point of the extract for each, and each segment's two nodes."""
    points = np.stack([starts, starts + 1], axis=1)
    osm_ids = extract.point_node[points]
    tagged = np.intersect1d(np.fromiter(extract.node_tags, np.int64), osm_ids).tolist()
    # Each segment gets a separate node at a closed gate, so that no walk leads through the gate.
    at_gate = np.isin(osm_ids, [osm_id for osm_id in tagged if blocks_on_foot(extract.node_tags[osm_id], walker)])
    osm_ids[at_gate] = osm_ids.max(initial=0) + 1 + np.arange(at_gate.sum())
    _, first_use, ends = np.unique(osm_ids, return_index=True, return_inverse=True)
    return points.ravel()[first_use], ends.reshape(-1, 2)
