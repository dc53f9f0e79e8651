"""Say where a stop is, so that a driver can find it from paper: its street, its side, and a cross street."""

import heapq
import math
from collections import defaultdict
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from railfeeder.roads.network import RoadNetwork
from railfeeder.roads.snap import Position

POINTS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")
FARTHEST_M = 2000
AT_THE_CORNER_M = 15


def compass(east: float, north: float) -> str:
    return POINTS[round(math.atan2(north, east) / (math.pi / 4)) % 8]


class Directions:
    """Descriptions from the streets' own names."""

    def __init__(self, network: RoadNetwork) -> None:
        self._arcs, self._drives_left = network.arcs, bool(network.turns.drives_left)

    def _name(self, arc: int) -> str:
        return str(self._arcs.names[self._arcs.name[arc]])

    @cached_property
    def _at_node(self) -> dict[int, list[tuple[int, int]]]:
        """Each street that meets at a node, with its other end."""
        arcs, meeting = self._arcs, defaultdict(list)
        own = np.flatnonzero(arcs.one_per_street)
        for arc, tail, head in zip(own.tolist(), arcs.tail[own].tolist(), arcs.head[own].tolist(), strict=True):
            meeting[tail].append((arc, head))
            meeting[head].append((arc, tail))
        return meeting

    @cached_property
    def _named(self) -> tuple[KDTree, list[int]]:
        arcs = self._arcs
        named = np.flatnonzero(np.char.str_len(arcs.names)[arcs.name] > 0)
        return KDTree(arcs.frame.xy_m(arcs.lon[arcs.first[named]], arcs.lat[arcs.first[named]])), named.tolist()

    def street(self, position: Position) -> str:
        """Return its street's name, or say which named street is near. It is empty if none is."""
        if name := self._name(position.arc):
            return name
        tree, named = self._named
        off_m, at = tree.query(self._arcs.frame.xy_m(*self._arcs.at(*position)), distance_upper_bound=FARTHEST_M)
        return f"Near {self._name(named[at])}" if off_m < np.inf else ""

    def where(self, position: Position) -> str:
        """Return words such as "Mill Lane, north side, 40 m east of High Street"."""
        arcs, own = self._arcs, self._name(position.arc)
        east, north = arcs.heading(*position)
        side = compass(-north, east) if self._drives_left else compass(north, -east)
        words = f"{own or 'Unnamed street'}, {side} side"
        if not (found := self._cross_street(position, along=own) or self._cross_street(position, along=None)):
            return f"{words}, facing {compass(east, north)}"
        name, point = found
        away_m = arcs.frame.xy_m(*arcs.at(*position)) - arcs.frame.xy_m(arcs.lon[point], arcs.lat[point])
        if (length_m := float(np.hypot(*away_m))) < AT_THE_CORNER_M:
            return f"{words}, at {name}"
        return f"{words}, {round(length_m / 10) * 10:,} m {compass(*away_m)} of {name}"

    def _cross_street(self, position: Position, along: str | None) -> tuple[str, int] | None:
        """Return the nearest street of another name and the point where it joins, by streets named `along`, or any."""
        arcs, (arc, offset_m), seen = self._arcs, position, set()
        own = self._name(arc)
        queue = sorted([(offset_m, int(arcs.tail[arc])), (float(arcs.length_m[arc]) - offset_m, int(arcs.head[arc]))])
        while queue and queue[0][0] <= FARTHEST_M:
            so_far_m, node = heapq.heappop(queue)
            if node in seen:
                continue
            seen.add(node)
            for street, other in self._at_node[node]:
                if (name := self._name(street)) not in ("", own):
                    return name, int(arcs.first[street] if arcs.tail[street] == node else arcs.last[street])
                if along in (None, name):
                    heapq.heappush(queue, (so_far_m + float(arcs.length_m[street]), other))
        return None
