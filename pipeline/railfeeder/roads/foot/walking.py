"""Shortest walks between many points, over the whole walking layer."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import block_array, csr_array, vstack
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.geo import LocalFrame
from railfeeder.roads.network import Walkways

WALK_MPS = 1.3
_HOMES_AT_ONCE = 40
_PROJECTION_SLACK = 1.1
"""Links are measured on the globe, so one may be a little shorter than its ends are apart in the frame."""
_NOT_ZERO_M = 1e-6
"""Stands for a walk of no length, since a zero in a sparse matrix means that there is no walk."""


class WalkRouter:
    """Finds walks along the walkways. A point joins them in a straight line, at the nearest node.

    Attributes:
        ways: The walkways.
        frame: The projection to metres.
        xy_m: Each node's position in that projection.
        link_ends: The two nodes of each link. A link that several ways share is listed once.
        link_m: The length of each of those links.
    """

    def __init__(self, walkways: Walkways, frame: LocalFrame) -> None:
        self.ways = walkways
        self.frame = frame
        self.xy_m = frame.xy_m(walkways.lon, walkways.lat)
        self._node_tree = KDTree(self.xy_m)
        # A sparse matrix would add up the lengths of two ways that join the same two nodes.
        _, distinct = np.unique(np.sort(walkways.ends, axis=1), axis=0, return_index=True)
        self.link_ends, self.link_m = walkways.ends[distinct], walkways.length_m[distinct]
        one_way = csr_array((self.link_m, self.link_ends.T), (len(self.xy_m), len(self.xy_m)))
        self._graph = (one_way + one_way.T).tocsr()
        self._walks_from_node_m: dict[int, Floats] = {}

    def nearest(self, lonlat: Floats) -> tuple[Ints, Floats]:
        """Return the node nearest each point, and the straight distance to that node."""
        off_m, node = self._node_tree.query(self.frame.xy_m(lonlat[:, 0], lonlat[:, 1]))
        return node, off_m

    def from_point_m(self, lon: float, lat: float, others_lonlat: Floats) -> Floats:
        """Return the walk from one point to each of the others, or infinity where no way joins them."""
        (start,), (start_off_m,) = self.nearest(np.array([[lon, lat]]))
        nodes, off_m = self.nearest(others_lonlat)
        if start not in self._walks_from_node_m:
            self._walks_from_node_m[start] = dijkstra(self._graph, indices=start)
        return np.asarray(start_off_m + self._walks_from_node_m[start][nodes] + off_m)

    def nearest_source(self, entrances_m: Sequence[Floats]) -> tuple[Floats, Ints]:
        """Return each node's walk to the nearest of several sources, and that source's number; or infinity and -1.

        `entrances_m[source][node]` is the distance from the source to a node that leads into it, or else infinity.
        """
        nodes, sources = len(self.xy_m), len(entrances_m)
        rows = [csr_array(np.where(np.isfinite(gap_m), gap_m + _NOT_ZERO_M, 0)[None]) for gap_m in entrances_m]
        graph = block_array([[self._graph, csr_array((nodes, sources))], [vstack(rows), None]], format="csr")
        walk_m, _, source = dijkstra(graph, indices=nodes + np.arange(sources), min_only=True, return_predecessors=True)
        return walk_m[:nodes], np.maximum(source[:nodes].astype(np.int64) - nodes, -1)

    def path(self, start: tuple[float, float], end: tuple[float, float], limit_m: float) -> Floats:
        """Return the shortest walk's longitudes and latitudes, or a straight line if it is longer than the limit."""
        (first, last), _ = self.nearest(np.array([start, end]))
        to_last_m, next_node = dijkstra(self._graph, indices=last, limit=limit_m, return_predecessors=True)
        nodes = [first] if np.isfinite(to_last_m[first]) else []
        while nodes and nodes[-1] != last:
            nodes.append(next_node[nodes[-1]])
        return np.vstack([start, np.stack([self.ways.lon[nodes], self.ways.lat[nodes]], axis=1), end])

    def walks_m(self, homes: Ints, home_off_m: Floats, stops: Ints, stop_off_m: Floats, limit_m: float) -> csr_array:
        """Return a homes-by-stops matrix with an entry for every walk within the limit.

        The homes and the stops are each given as `nearest` returns them.
        """
        if not len(homes):
            return csr_array((0, len(stops)))
        neighbours_together = KDTree(self.xy_m[homes]).indices
        batches = []
        for batch in np.array_split(neighbours_together, 1 + len(homes) // _HOMES_AT_ONCE):
            nodes = self._nodes_near(homes[batch], limit_m)
            near = np.flatnonzero(np.isin(stops, nodes))
            from_homes_m = dijkstra(
                self._graph[nodes][:, nodes], indices=nodes.searchsorted(homes[batch]), limit=limit_m
            )
            batch_m = from_homes_m[:, nodes.searchsorted(stops[near])] + (home_off_m[batch, None] + stop_off_m[near])
            row, column = np.nonzero(batch_m <= limit_m)
            walks_m = np.maximum(batch_m[row, column], _NOT_ZERO_M)
            batches.append(csr_array((walks_m, (row, near[column])), (len(batch), len(stops))))
        return vstack(batches, format="csr")[np.argsort(neighbours_together)]

    def _nodes_near(self, starts: Ints, limit_m: float) -> Ints:
        """Return, in order, all the nodes that a walk from any of these could reach, and some more."""
        reach_m = limit_m * _PROJECTION_SLACK
        low_m, high_m = self.xy_m[starts].min(axis=0) - reach_m, self.xy_m[starts].max(axis=0) + reach_m
        x_m, y_m = self.xy_m.T
        return np.flatnonzero((low_m[0] <= x_m) & (x_m <= high_m[0]) & (low_m[1] <= y_m) & (y_m <= high_m[1]))
