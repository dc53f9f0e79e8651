"""Drive times to stations, by NetworkX on the cleaned graph, at points a few paces apart along the streets."""

from collections.abc import Sequence

import networkx
import numpy as np
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats, Ints, counting
from railfeeder.common.geo import Box
from railfeeder.roads.graph import junction_graph
from railfeeder.roads.network import RoadNetwork

STEP_M = 25
ON_THE_ROADS_M = 500
"""A station further than this from every street lies beyond the roads that were built."""
BEYOND_MPS = 6.0
"""The drive from the edge of those roads to such a station, by the straight line."""
_ALL = "all stations"


class Drives:
    """The graph has the vehicle's speeds and the wait at signals, but no turns, turn restrictions or traffic."""

    def __init__(self, network: RoadNetwork, area: Box) -> None:
        arcs, turns = network.arcs, network.turns
        inside = area.covers(arcs.lon[arcs.first], arcs.lat[arcs.first])
        inside |= area.covers(arcs.lon[arcs.last], arcs.lat[arcs.last])
        inside = inside if (inside & turns.kerb).any() else np.ones(len(arcs), dtype=bool)
        self._arcs, self._backwards = arcs, junction_graph(network, inside, backwards=True)
        self._pace_s_per_m = 3.6 / arcs.speed_kph
        streets = np.flatnonzero(inside & turns.kerb)
        counts = np.ceil(arcs.length_m[streets] / STEP_M).astype(np.int64)
        self._arc = np.repeat(streets, counts)
        step = counting(counts)
        self._offset_m = (step + 0.5) * np.repeat(arcs.length_m[streets] / np.maximum(counts, 1), counts)
        self._xy_m = arcs.frame.xy_m(*arcs.at(self._arc, self._offset_m).T)
        self._tree = KDTree(self._xy_m)

    def to_nearest(self, stations: Sequence[tuple[float, float]], lonlat: Floats) -> tuple[Floats, Ints]:
        """Return the drive from each point's street to the quickest of these stations, and which that is, or -1."""
        if not stations or not len(lonlat):
            return np.full(len(lonlat), np.inf), np.full(len(lonlat), -1)
        arcs, graph = self._arcs, self._backwards
        ends = [self._ends(lon, lat) for lon, lat in stations]
        first: dict[int, tuple[float, int]] = {}
        for number, (samples, last_s) in enumerate(ends):
            arc = self._arc[samples]
            for node, time_s in zip(arcs.tail[arc].tolist(), last_s + self._from_tail_s(samples), strict=True):
                first[node] = min(first.get(node, (np.inf, -1)), (float(time_s), number))
        graph.add_edges_from((_ALL, node, {"travel_time": time_s}) for node, (time_s, _) in first.items())
        before, by_node_s = networkx.dijkstra_predecessor_and_distance(graph, _ALL, weight="travel_time")
        graph.remove_node(_ALL)
        del by_node_s[_ALL]
        whose: dict[int, int] = {}
        for node in by_node_s:  # In the order reached.
            whose[node] = first[node][1] if before[node][0] == _ALL else whose[before[node][0]]

        heads = arcs.head[self._arc].tolist()
        rest_s = (arcs.length_m * self._pace_s_per_m)[self._arc] - self._from_tail_s(slice(None))
        time_s = rest_s + [by_node_s.get(node, np.inf) for node in heads]
        station = np.array([whose.get(node, -1) for node in heads])
        for number, (samples, last_s) in enumerate(ends):  # A station may lie ahead on the point's own arc.
            for sample, own_s in zip(samples.tolist(), last_s.tolist(), strict=True):
                behind = np.arange(np.searchsorted(self._arc, self._arc[sample]), sample + 1)
                direct_s = own_s + self._from_tail_s(sample) - self._from_tail_s(behind)
                quicker = behind[direct_s < time_s[behind]]
                time_s[behind], station[quicker] = np.minimum(time_s[behind], direct_s), number
        # The two nearest points are a street's two directions, if it has two.
        _, near = self._tree.query(arcs.frame.xy_m(*lonlat.T), [1, min(2, len(time_s))])
        twins = self._arc[near[:, 1]] == arcs.twin[self._arc[near[:, 0]]]
        best = np.where(twins & (time_s[near[:, 1]] < time_s[near[:, 0]]), near[:, 1], near[:, 0])
        return time_s[best], station[best]

    def _from_tail_s(self, samples: Ints | slice | int) -> Floats:
        return np.asarray(self._offset_m[samples] * self._pace_s_per_m[self._arc[samples]])

    def _ends(self, lon: float, lat: float) -> tuple[Ints, Floats]:
        """Return the points from which a station is reached, and the time from each."""
        xy_m = self._arcs.frame.xy_m(lon, lat)
        off_m = float(self._tree.query(xy_m)[0])
        beyond = off_m > ON_THE_ROADS_M
        samples = np.array(sorted(self._tree.query_ball_point(xy_m, off_m + (ON_THE_ROADS_M if beyond else STEP_M))))
        if not beyond:
            return samples, np.zeros(len(samples))
        samples = samples[np.unique(self._arc[samples], return_index=True)[1]]
        return samples, np.hypot(*(self._xy_m[samples] - xy_m).T) / BEYOND_MPS
