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

COMPASS_POINTS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")
FARTHEST_M = 2000
AT_THE_CORNER_M = 15
IN_SIGHT_M = 30
"""Stops this close are told apart by exact distances, and others by a second street."""


def compass(east: float, north: float) -> str:
    return COMPASS_POINTS[round(math.atan2(north, east) / (math.pi / 4)) % 8]


def format_metres(length_m: float) -> str:
    """Round as far as a driver can judge."""
    return f"{max(round(length_m / 10), 1) * 10:,} m"


class CrossStreet(NamedTuple):
    """A street near a stop. `away_m` is how far east and north of the street's junction the stop lies."""

    street: str
    away_m: Floats

    def words(self, *, exact: bool = False) -> str:
        length_m = float(np.hypot(*self.away_m))
        if length_m < (0.5 if exact else AT_THE_CORNER_M):
            return f"at {self.street}"
        return f"{f'{length_m:,.0f} m' if exact else format_metres(length_m)} {compass(*self.away_m)} of {self.street}"


class StopDescriber:
    """Describes positions by the names of the streets round them."""

    def __init__(self, network: RoadNetwork) -> None:
        self._arcs = network.arcs
        self._drives_left = bool(network.turns.drives_left)

    def name(self, arc: int) -> str:
        return str(self._arcs.names[self._arcs.name[arc]])

    @cached_property
    def at_node(self) -> dict[int, list[tuple[int, int]]]:
        """By node: one arc of each street that meets there, and the node at that street's other end."""
        arcs = self._arcs
        meeting = defaultdict(list)
        streets = np.flatnonzero(arcs.one_per_street)
        ends = zip(streets.tolist(), arcs.tail[streets].tolist(), arcs.head[streets].tolist(), strict=True)
        for arc, tail, head in ends:
            meeting[tail].append((arc, head))
            meeting[head].append((arc, tail))
        return meeting

    @cached_property
    def _named_arcs(self) -> tuple[KDTree, list[int]]:
        arcs = self._arcs
        named = np.flatnonzero(np.char.str_len(arcs.names)[arcs.name] > 0)
        return KDTree(arcs.frame.xy_m(arcs.lon[arcs.first[named]], arcs.lat[arcs.first[named]])), named.tolist()

    def street(self, position: Position) -> str:
        """Return the name of a position's street, or else `Near` and a named street, or else empty text."""
        if name := self.name(position.arc):
            return name
        tree, named = self._named_arcs
        off_m, nearest = tree.query(
            self._arcs.frame.xy_m(*self._arcs.lonlat_at(*position)), distance_upper_bound=FARTHEST_M
        )
        return f"Near {self.name(named[nearest])}" if off_m < np.inf else ""

    def describe(self, positions: Mapping[str, Position]) -> dict[str, str]:
        """Return a description of each position, such as "Mill Lane, north side, 40 m east of High Street".

        Different positions get different descriptions. Where two would read alike, they get a second cross street, then
        exact distances, and as a last resort coordinates.
        """
        rounded = {key: Position(arc, round(offset_m, 1)) for key, (arc, offset_m) in positions.items()}
        texts = {position: self._describe(position) for position in rounded.values()}
        far_apart: set[Position] = set()
        for group in _alike_groups(texts):
            if self._spread_m(group) > IN_SIGHT_M:
                far_apart.update(group)
        texts |= {position: self._describe(position, street_count=2) for position in far_apart}
        for group in _alike_groups(texts):
            if self._spread_m(group) <= IN_SIGHT_M:
                for position in group:
                    texts[position] = self._describe(
                        position, street_count=2 if position in far_apart else 1, exact=True
                    )
        for group in _alike_groups(texts):
            texts |= {
                position: f"{self._side(position)}, {self._coordinates(position, digits=6)}" for position in group
            }
        return {key: texts[position] for key, position in rounded.items()}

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

    def _describe(self, position: Position, street_count: int = 1, *, exact: bool = False) -> str:
        streets = islice(self.cross_streets(position), street_count)
        where = " and ".join(street.words(exact=exact) for street in streets)
        return f"{self._side(position)}, {where or self._coordinates(position)}"

    def cross_streets(self, position: Position) -> Iterator[CrossStreet]:
        """Yield each other named street once, nearest first: those that join the position's street, and then any."""
        arcs = self._arcs
        here_m = self._xy_m(position)
        given = {"", self.name(position.arc)}
        for along in (self.name(position.arc), None):
            for name, point in self._streets_met(position, along):
                if name not in given:
                    given.add(name)
                    yield CrossStreet(name, here_m - arcs.frame.xy_m(arcs.lon[point], arcs.lat[point]))

    def _streets_met(self, position: Position, along: str | None) -> Iterator[tuple[str, int]]:
        """Yield the name of each street and the point where it joins, going by streets named `along`, or by any."""
        arcs = self._arcs
        arc, offset_m = position
        seen = set()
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


def _alike_groups(texts: Mapping[Position, str]) -> list[list[Position]]:
    """Return each group of positions that share a description."""
    groups = defaultdict(list)
    for position, text in texts.items():
        groups[text].append(position)
    return [group for group in groups.values() if len(group) > 1]
