"""Build the walking layer: where people can walk, where they live, and where they can meet a bus."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from railfeeder.common.arrays import Flags
from railfeeder.common.geo import Box, distance_m
from railfeeder.roads.network import LEAST_STEP_M, MAX_NAME_LENGTH, Walkways
from railfeeder.roads.osm.extract import Extract
from railfeeder.roads.routing.snap import Snapper
from railfeeder.roads.tagging.access import RoadUser
from railfeeder.roads.tagging.rules import blocks_on_foot, walkable

STEP_M = 25.0
ON_STREET_M = 0.5
"""A walking node this near the line of its own way is on the street."""
# Homes to a metre of street, as an estimate. Mapped buildings are too patchy to count on.
HOMES = {"residential": 1.0, "living_street": 1.0, "unclassified": 0.2, "tertiary": 0.2}


def build_walkways(extract: Extract, joined: Flags, snapper: Snapper, area: Box, walker: RoadUser) -> Walkways:
    """Cut the walkable segments among `joined` into links of at most `STEP_M`, and keep those that lead to a kerb."""
    on_foot = np.zeros(len(extract.way_id), dtype=bool)
    in_area = np.unique(extract.point_way[joined]).tolist()
    on_foot[in_area] = [walkable(extract.way_tags[way], walker) for way in in_area]
    start = np.flatnonzero(joined & on_foot[extract.point_way])
    way = extract.point_way[start]
    both = np.stack([start, start + 1], axis=1)
    node = extract.point_node[both]
    tagged = np.intersect1d(np.fromiter(extract.node_tags, np.int64), node).tolist()
    # Each segment gets an end of its own at a closed gate, so that no walk leads through it.
    shut = np.isin(node, [own for own in tagged if blocks_on_foot(extract.node_tags[own], walker)])
    node[shut] = node.max(initial=0) + 1 + np.arange(shut.sum())
    _, point, ends, degree = np.unique(node, return_index=True, return_inverse=True, return_counts=True)
    ends, point = ends.reshape(-1, 2), both.ravel()[point]
    length_m = distance_m(extract.lon[start], extract.lat[start], extract.lon[start + 1], extract.lat[start + 1])

    # Cut each segment into equal links. Every link but a segment's last ends at a new node.
    pieces = np.maximum(np.ceil(length_m / STEP_M), 1).astype(np.int64)
    segment = np.repeat(np.arange(len(start)), pieces)
    step = np.arange(len(segment)) - (np.cumsum(pieces) - pieces)[segment] + 1
    inner = step < pieces[segment]
    link_end = np.where(inner, len(point) + np.cumsum(inner) - 1, ends[segment, 1])
    links = np.stack([np.where(step == 1, ends[segment, 0], np.roll(link_end, 1)), link_end], axis=1)
    link_m = np.maximum((length_m / pieces)[segment], LEAST_STEP_M)
    share, cut = (step / pieces[segment])[inner], start[segment[inner]]
    lon, lat = (
        np.r_[values[point], values[cut] + share * (values[cut + 1] - values[cut])]
        for values in (extract.lon, extract.lat)
    )

    # Matching the way keeps a footbridge from passing for the street below it. No bus stops on a junction.
    way_id = extract.way_id[np.r_[extract.point_way[point], way[segment[inner]]]]
    at_kerb = (snapper.nearest_way(lon, lat, ON_STREET_M) == way_id) & np.r_[degree == 2, np.ones(len(cut), dtype=bool)]
    open_air = [tags.get("tunnel", "no") == tags.get("bridge", "no") == "no" for tags in extract.way_tags]
    density = np.array([HOMES.get(tags.get("highway", ""), 0.0) for tags in extract.way_tags]) * open_air
    homes = np.bincount(links.ravel(), np.repeat(link_m * density[way[segment]] / 2, 2), minlength=len(lon))

    # A path that leads to no street would trap anyone who is placed on it.
    _, part = connected_components(csr_array((link_m, links.T), (len(lon), len(lon))), directed=False)
    kept = np.isin(part, part[at_kerb])
    kept_links = kept[links[:, 0]]
    stops = [stop for stop in extract.bus_stops if area.holds(stop[0], stop[1])]
    return Walkways(
        lon=lon[kept],
        lat=lat[kept],
        ends=(np.cumsum(kept) - 1)[links[kept_links]],
        length_m=link_m[kept_links],
        at_kerb=at_kerb[kept],
        homes=homes[kept].astype(float),
        bus_stop_lonlat=np.array([stop[:2] for stop in stops], dtype=float).reshape(-1, 2),
        bus_stop_name=np.array([stop[2][:MAX_NAME_LENGTH] for stop in stops], dtype=str),
    )
