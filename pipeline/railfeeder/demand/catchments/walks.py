"""Who can walk to a station, on an OSMnx graph of the streets and paths round it.

OSMnx simplifies the walkways into edges that run from junction to junction, and finds each home's nearest edge.
NetworkX finds the shortest walks from the stations to the junctions. A home's walk is the straight line to its edge,
the distance along the edge to the better of its two ends, and that junction's walk.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats, Ints
from railfeeder.roads.foot.walking import WalkRouter
from railfeeder.roads.osmnx_import import import_osmnx

LonLat = tuple[float, float]
ENTRANCE_SLACK_M = 80
"""A station's nearest way may be a platform, so the station is entered from any way at most this much further off."""
OFF_THE_MAP_M = 500
"""A station this far from every way is off the map. It is entered from any way at most this much beyond its nearest."""
_ROUNDING_M = 0.01
_STATIONS = -1
"""An added node that stands for all the stations."""


def entrances_m(router: WalkRouter, station: LonLat) -> Floats:
    """Return the straight distance from a station to each node that leads into it, and infinity for other nodes."""
    gap_m = np.hypot(*(router.xy_m - router.frame.xy_m(*station)).T)
    slack_m = OFF_THE_MAP_M if gap_m.min() > OFF_THE_MAP_M else ENTRANCE_SLACK_M
    return np.where(gap_m <= gap_m.min() + slack_m, gap_m, np.inf)


@dataclass(frozen=True)
class StationWalks:
    """The walkways within a walking limit of some stations. The graph is built when a walk is first asked for.

    Attributes:
        limit_m: The longest walk.
        stations_m: The stations' positions. All positions are metres in the frame of the router that gave the ways.
        nodes_m: The nodes' positions.
        entrance_m: By node: the distance to a station that is entered from the node, or infinity.
        link_ends: The two nodes of each link.
        link_m: The length of each link.
    """

    limit_m: float
    stations_m: Floats
    nodes_m: Floats
    entrance_m: Floats
    link_ends: Ints
    link_m: Floats

    @classmethod
    def around(cls, router: WalkRouter, stations: Sequence[LonLat], limit_m: float) -> Self:
        """Keep the links that have an end within the limit of a station in a straight line. No walk needs others."""
        stations_m = router.frame.xy_m(*np.array(stations).T)
        is_near = KDTree(stations_m).query(router.xy_m)[0] <= limit_m
        links = is_near[router.link_ends].any(axis=1)
        nodes, link_ends = np.unique(router.link_ends[links], return_inverse=True)
        entrance_m = np.full(len(nodes), np.inf)
        for station in stations if len(nodes) else ():
            entrance_m = np.minimum(entrance_m, entrances_m(router, station)[nodes])
        return cls(limit_m, stations_m, router.xy_m[nodes], entrance_m, link_ends.reshape(-1, 2), router.link_m[links])

    def walks_m(self, points_m: Floats, nearest_node_m: Floats) -> Floats:
        """Return the walk from each point to the nearest station, or infinity if that is over the limit.

        `nearest_node_m` is the distance from each point to the nearest node of all the walkways. A point whose edge
        is further off than that lives on a way that was not kept, such as one across a river.
        """
        walks_m = np.full(len(points_m), np.inf)
        near = np.flatnonzero((KDTree(self.stations_m).query(points_m)[0] <= self.limit_m) & (nearest_node_m < np.inf))
        if not (len(near) and np.isfinite(self.entrance_m).any()):
            return walks_m
        keys, to_edge_m = import_osmnx().distance.nearest_edges(self.graph, *points_m[near].T, return_dist=True)
        edges = [self.graph.edges[key] for key in keys]
        lines = [edge["geometry"] for edge in edges]
        length_m = np.array([edge["length"] for edge in edges])
        from_tail_m = length_m * shapely.line_locate_point(lines, shapely.points(points_m[near]), normalized=True)
        tail_m, head_m = (np.array([self._junction_walks_m.get(key[end], np.inf) for key in keys]) for end in (0, 1))
        total_m = to_edge_m + np.minimum(tail_m + from_tail_m, head_m + length_m - from_tail_m)
        within = (total_m <= self.limit_m) & (to_edge_m <= nearest_node_m[near] + _ROUNDING_M)
        walks_m[near[within]] = total_m[within]
        return walks_m

    @cached_property
    def graph(self) -> Any:
        """The simplified graph. Each edge can be walked both ways, but is held in one direction to halve the work."""
        import networkx

        graph = networkx.MultiDiGraph(crs=None)
        graph.add_nodes_from((node, {"x": x_m, "y": y_m}) for node, (x_m, y_m) in enumerate(self.nodes_m.tolist()))
        graph.add_weighted_edges_from(zip(*self.link_ends.T.tolist(), self.link_m.tolist(), strict=True), "length")
        for node in np.flatnonzero(np.isfinite(self.entrance_m)).tolist():
            graph.nodes[node]["entrance_m"] = float(self.entrance_m[node])
        graph = import_osmnx().simplify_graph(graph, node_attrs_include=["entrance_m"], remove_rings=False)
        # OSMnx gives a geometry only to the edges that it merged.
        straight = [(tail, head, edge) for tail, head, edge in graph.edges(data=True) if "geometry" not in edge]
        ends = np.array([(tail, head) for tail, head, _ in straight], dtype=np.int64).reshape(-1, 2)
        for (_, _, edge), line in zip(straight, np.asarray(shapely.linestrings(self.nodes_m[ends])), strict=True):
            edge["geometry"] = line
        return graph

    @cached_property
    def _junction_walks_m(self) -> dict[int, float]:
        """The walk to the nearest station from each junction that is within the limit."""
        import networkx

        both_ways = networkx.MultiGraph()
        both_ways.add_weighted_edges_from(self.graph.edges(data="length"))
        entrances = networkx.get_node_attributes(self.graph, "entrance_m")
        both_ways.add_weighted_edges_from((_STATIONS, node, gap_m) for node, gap_m in entrances.items())
        return dict(networkx.single_source_dijkstra_path_length(both_ways, _STATIONS, cutoff=self.limit_m))
