"""Distances on foot, along walkable ways."""

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.geo import LocalFrame
from railfeeder.roads.network import Walkways

WALK_MPS = 1.3
_CELLS_AT_ONCE = 10_000_000
_NOT_ZERO_M = 1e-6


class WalkRouter:
    """The walking layer, indexed for search."""

    def __init__(self, walkways: Walkways, frame: LocalFrame) -> None:
        self.ways, self.frame = walkways, frame
        self.xy_m = frame.xy_m(walkways.lon, walkways.lat)
        self._tree = KDTree(self.xy_m)
        # Two ways over the same two nodes would otherwise be added up into one long link.
        ends, link = np.unique(np.sort(walkways.ends, axis=1), axis=0, return_index=True)
        graph = csr_array((walkways.length_m[link], ends.T), (len(self.xy_m), len(self.xy_m)))
        self._graph = (graph + graph.T).tocsr()
        self._from_m: dict[int, Floats] = {}

    def nearest(self, lonlat: Floats) -> tuple[Ints, Floats]:
        """Return the node nearest each point, and how far off it is."""
        off_m, node = self._tree.query(self.frame.xy_m(lonlat[:, 0], lonlat[:, 1]))
        return node, off_m

    def from_point_m(self, lon: float, lat: float, others_lonlat: Floats) -> Floats:
        """Return the walk from one point to each of the others, or infinity."""
        (start,), (start_off_m,) = self.nearest(np.array([[lon, lat]]))
        nodes, off_m = self.nearest(others_lonlat)
        if start not in self._from_m:
            self._from_m[start] = dijkstra(self._graph, indices=start)
        return np.asarray(start_off_m + self._from_m[start][nodes] + off_m)

    def path(self, start: tuple[float, float], end: tuple[float, float], limit_m: float) -> Floats:
        """Return the shortest walk's longitudes and latitudes, or a straight line if it is longer than the limit."""
        (first, last), _ = self.nearest(np.array([start, end]))
        reached_m, before = dijkstra(self._graph, indices=last, limit=limit_m, return_predecessors=True)
        nodes = [first] if np.isfinite(reached_m[first]) else []
        while nodes and nodes[-1] != last:
            nodes.append(before[nodes[-1]])
        return np.vstack([start, np.stack([self.ways.lon[nodes], self.ways.lat[nodes]], axis=1), end])

    def walks_m(self, homes: Ints, home_off_m: Floats, stops: Ints, stop_off_m: Floats, limit_m: float) -> csr_array:
        """Return a homes-by-stops matrix with an entry for every walk within the limit."""
        blocks = [csr_array((0, len(stops)))]
        step = max(_CELLS_AT_ONCE // len(self.xy_m), 1)
        for start in range(0, len(homes), step):
            block_m = dijkstra(self._graph, indices=homes[start : start + step], limit=limit_m)[:, stops]
            block_m += home_off_m[start : start + step, None] + stop_off_m
            blocks.append(csr_array(np.where(block_m <= limit_m, np.maximum(block_m, _NOT_ZERO_M), 0)))
        return vstack(blocks, format="csr")
