"""Say where a stop is, so that a driver can find it from paper: its street, its side, and a cross street."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats
from railfeeder.roads.network import RoadNetwork
from railfeeder.roads.routing.snap import Position

POINTS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")
FARTHEST_M = 2000
AT_THE_CORNER_M = 15
IN_SIGHT_M = 30
"""Stops this close are told apart by exact distances, and others by a second street."""


def compass(east: float, north: float) -> str:
    return POINTS[round(math.atan2(north, east) / (math.pi / 4)) % 8]


def metres(length_m: float) -> str:
    """Round as far as a driver can judge."""
    return f"{max(round(length_m / 10), 1) * 10:,} m"


class Bearing(NamedTuple):
    """Where something lies, as metres east and north of the point at which a street joins."""

    street: str
    away_m: Floats

    def words(self, *, exact: bool = False) -> str:
        length_m = float(np.hypot(*self.away_m))
        if length_m < (0.5 if exact else AT_THE_CORNER_M):
            return f"at {self.street}"
        return f"{f'{length_m:,.0f} m' if exact else metres(length_m)} {compass(*self.away_m)} of {self.street}"


class StopDescriber:
    """Descriptions from the streets' own names."""

    def __init__(self, network: RoadNetwork) -> None:
        self._arcs, self._drives_left = network.arcs, bool(network.turns.drives_left)

    def name(self, arc: int) -> str:
        return str(self._arcs.names[self._arcs.name[arc]])

    @cached_property
    def at_node(self) -> dict[int, list[tuple[int, int]]]:
        """Each street that meets at a node, with its other end."""
        arcs, meeting = self._arcs, defaultdict(list)
        streets = np.flatnonzero(arcs.one_per_street)
        ends = zip(streets.tolist(), arcs.tail[streets].tolist(), arcs.head[streets].tolist(), strict=True)
        for arc, tail, head in ends:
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
        if name := self.name(position.arc):
            return name
        tree, named = self._named
        off_m, at = tree.query(self._arcs.frame.xy_m(*self._arcs.lonlat_at(*position)), distance_upper_bound=FARTHEST_M)
        return f"Near {self.name(named[at])}" if off_m < np.inf else ""

    def describe(self, positions: Mapping[str, Position]) -> dict[str, str]:
        """Return words for each, such as "Mill Lane, north side, 40 m east of High Street".

        No two spots get the same. Those that would get a second street, then exact distances, and at last coordinates.
        """
        spot_of = {key: Position(arc, round(offset_m, 1)) for key, (arc, offset_m) in positions.items()}
        words = {spot: self._where(spot) for spot in spot_of.values()}
        far_apart = {spot for group in _alike(words) if self._spread_m(group) > IN_SIGHT_M for spot in group}
        words |= {spot: self._where(spot, streets=2) for spot in far_apart}
        for group in _alike(words):
            if self._spread_m(group) <= IN_SIGHT_M:
                words |= {spot: self._where(spot, streets=1 + (spot in far_apart), exact=True) for spot in group}
        for group in _alike(words):
            words |= {spot: f"{self._side(spot)}, {self._coordinates(spot, digits=6)}" for spot in group}
        return {key: words[spot] for key, spot in spot_of.items()}

    def _xy_m(self, position: Position) -> Floats:
        return self._arcs.frame.xy_m(*self._arcs.lonlat_at(*position))

    def _spread_m(self, positions: list[Position]) -> float:
        return max(math.dist(*pair) for pair in combinations(map(self._xy_m, positions), 2))

    def _side(self, position: Position) -> str:
        east, north = self._arcs.heading(*position)
        side = compass(-north, east) if self._drives_left else compass(north, -east)
        return f"{self.name(position.arc) or 'Unnamed street'}, {side} side"

    def _coordinates(self, position: Position, digits: int = 5) -> str:
        lon, lat = self._arcs.lonlat_at(*position)
        return f"GPS {lat:.{digits}f}, {lon:.{digits}f}"

    def _where(self, position: Position, streets: int = 1, *, exact: bool = False) -> str:
        bearings = " and ".join(bearing.words(exact=exact) for bearing in islice(self.bearings(position), streets))
        return f"{self._side(position)}, {bearings or self._coordinates(position)}"

    def bearings(self, position: Position) -> Iterator[Bearing]:
        """Yield each street of another name once, nearest first: those that join its own street, and then any."""
        arcs, here_m, given = self._arcs, self._xy_m(position), {"", self.name(position.arc)}
        for along in (self.name(position.arc), None):
            for name, point in self._streets_met(position, along):
                if name not in given:
                    given.add(name)
                    yield Bearing(name, here_m - arcs.frame.xy_m(arcs.lon[point], arcs.lat[point]))

    def _streets_met(self, position: Position, along: str | None) -> Iterator[tuple[str, int]]:
        """Yield the name of each street and the point where it joins, going by streets named `along`, or by any."""
        arcs, (arc, offset_m), seen = self._arcs, position, set()
        queue = sorted([(offset_m, int(arcs.tail[arc])), (float(arcs.length_m[arc]) - offset_m, int(arcs.head[arc]))])
        while queue and queue[0][0] <= FARTHEST_M:
            so_far_m, node = heapq.heappop(queue)
            if node in seen:
                continue
            seen.add(node)
            for street, other in self.at_node[node]:
                name = self.name(street)
                yield name, int(arcs.first[street] if arcs.tail[street] == node else arcs.last[street])
                if along in (None, name):
                    heapq.heappush(queue, (so_far_m + float(arcs.length_m[street]), other))


def _alike(words: Mapping[Position, str]) -> list[list[Position]]:
    groups = defaultdict(list)
    for position, text in words.items():
        groups[text].append(position)
    return [group for group in groups.values() if len(group) > 1]
