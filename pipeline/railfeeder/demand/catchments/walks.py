"""The walkable ways round a station as a NetworkX graph: who can walk to a station, and which station is nearest."""

from collections.abc import Sequence

import networkx
import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.roads.foot.walking import WalkRouter

ENTRANCES_M = 80
"""A station is entered from any way this little further off than its nearest, which may be a platform."""
BEYOND_THE_MAP_M = 500
"""A station further than this from every way is reached in a straight line, from this much of the map's edge."""
_START = -1


class StationWalks:
    """Distances along streets and paths to the stations themselves, whichever kerb a bus would use."""

    def __init__(self, walker: WalkRouter) -> None:
        self._walker, self._graph = walker, networkx.Graph()
        ways = walker.ways
        self._graph.add_weighted_edges_from(zip(*ways.ends.T.tolist(), ways.length_m.tolist(), strict=True), "length")

    def to_nearest(self, stations: Sequence[tuple[float, float]], limit_m: float | None = None) -> tuple[Floats, Ints]:
        """Return each node's walk to the nearest of these stations, and which that is: or infinity and -1.

        Of two stations that are equally near, it is the first.
        """
        entrances: dict[int, tuple[float, int]] = {}
        for number, (lon, lat) in enumerate(stations):
            for node, gap_m in self._entrances(lon, lat):
                entrances[node] = min(entrances.get(node, (np.inf, -1)), (gap_m, number))
        graph = self._graph
        graph.add_weighted_edges_from(((_START, node, gap_m) for node, (gap_m, _) in entrances.items()), "length")
        before, reached_m = networkx.dijkstra_predecessor_and_distance(graph, _START, limit_m, "length")
        graph.remove_node(_START)
        del reached_m[_START]
        nearest: dict[int, int] = {}
        for node in reached_m:  # In the order reached, so a node's predecessor is labelled already.
            nearest[node] = entrances[node][1] if before[node][0] == _START else nearest[before[node][0]]
        walk_m, station = np.full(len(self._walker.xy_m), np.inf), np.full(len(self._walker.xy_m), -1)
        walk_m[list(reached_m)], station[list(nearest)] = list(reached_m.values()), list(nearest.values())
        return walk_m, station

    def from_station_m(self, lon: float, lat: float, others_lonlat: Floats, limit_m: float) -> Floats:
        """Return the walk from one station to each of some points, or infinity well beyond the limit."""
        nodes, off_m = self._walker.nearest(others_lonlat)
        return np.asarray(self.to_nearest([(lon, lat)], limit_m)[0][nodes] + off_m)

    def _entrances(self, lon: float, lat: float) -> list[tuple[int, float]]:
        gaps_m = np.hypot(*(self._walker.xy_m - self._walker.frame.xy_m(lon, lat)).T)
        least_m = gaps_m.min()
        nodes = np.flatnonzero(gaps_m <= least_m + (BEYOND_THE_MAP_M if least_m > BEYOND_THE_MAP_M else ENTRANCES_M))
        return list(zip(nodes.tolist(), gaps_m[nodes].tolist(), strict=True))
