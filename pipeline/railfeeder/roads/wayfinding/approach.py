"""The turns that lead from a named junction to a stop on a street with no name."""

import heapq
import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from railfeeder.roads.network import RoadNetwork
from railfeeder.roads.routing.snap import Position
from railfeeder.roads.wayfinding.directions import StopDescriber, compass, format_metres

FARTHEST_M = 5000
TURN_M, TURN_ROUND_M = 50, 200
"""A turn, and turning round, count as this much distance, so that directions are simple."""
SIGHT_M = 15
"""The length of street whose direction a driver sees at a junction."""
STRAIGHT_DEG = 40


class ApproachDescriber:
    """Describes the way to a stop, by moves that the bus may make and with the stop at its kerb."""

    def __init__(self, network: RoadNetwork, directions: StopDescriber) -> None:
        self._arcs = network.arcs
        self._turns = network.turns
        self._directions = directions
        by_target = np.argsort(self._turns.target, kind="stable")
        self._sources = self._turns.source[by_target]
        self._first_move = np.searchsorted(self._turns.target[by_target], np.arange(len(self._turns.state_arc) + 1))

    def describe(self, position: Position) -> str:
        """Return words such as "Leave Mill Lane at High Street: north for 120 m, left for 60 m, and stop".

        The text is empty if the stop's street has a name, or no named street is in reach.
        The way out of the named street is given
        by the compass, so it holds from whichever end the bus comes.
        """
        route = [] if self._directions.name(position.arc) else self._way_in(position.arc)
        if not route:
            return ""
        named, *unnamed = route
        junction = next(self._directions.cross_streets(Position(named, float(self._arcs.length_m[named]))), None)
        leave = " ".join(filter(None, (self._directions.name(named), junction and junction.words())))
        return f"Leave {leave}: {', '.join(self._steps(unnamed, position.offset_m))}, and stop."

    def _way_in(self, last_arc: int) -> list[int]:
        """Search back to the nearest named arc, and return the arcs from that one on."""
        state_arc = self._turns.state_arc
        seen = set()
        queue = [(0.0, state, [last_arc]) for state in np.flatnonzero(state_arc == last_arc).tolist()]
        while queue and queue[0][0] <= FARTHEST_M:
            cost_m, state, route = heapq.heappop(queue)
            if self._directions.name(route[0]):
                return route
            if state in seen:
                continue
            seen.add(state)
            for source in self._sources[self._first_move[state] : self._first_move[state + 1]].tolist():
                arc = int(state_arc[source])
                more_m = TURN_ROUND_M if self._arcs.twin[arc] == route[0] else 0.0
                if not self._directions.name(arc):
                    same_way = self._arcs.way_id[arc] == self._arcs.way_id[route[0]]
                    more_m += self._arcs.length_m[arc] + (0 if same_way else TURN_M)
                heapq.heappush(queue, (cost_m + float(more_m), source, [arc, *route]))
        return []

    def _steps(self, route: list[int], offset_m: float) -> Iterator[str]:
        heading = self._direction(route[0])
        instruction = compass(heading.real, heading.imag)
        since_m = 0.0
        for arc, following in pairwise(route):
            since_m += self._arcs.length_m[arc]
            if turn := self._turn(arc, following):
                yield f"{instruction} for {format_metres(since_m)}"
                instruction = turn
                since_m = 0.0
        yield f"{instruction} for {format_metres(since_m + offset_m)}"

    def _turn(self, arc: int, following: int) -> str:
        """Return words such as `bear left`. They are empty at a bend with no choice, or straight past a side street."""
        arcs, node = self._arcs, int(self._arcs.head[arc])
        if arcs.twin[arc] == following:
            return "turn round, back"
        ahead = -self._direction(arc, backwards=True)
        used = {arc, following, int(arcs.twin[arc]), int(arcs.twin[following])}
        others_deg = [
            float(np.angle(self._direction(street, backwards=arcs.tail[street] != node) / ahead, deg=True))
            for street, _ in self._directions.at_node[node]
            if street not in used
        ]
        if not others_deg:
            return ""
        left_deg = float(np.angle(self._direction(following) / ahead, deg=True))
        nearest_other_deg = min(others_deg, key=lambda other_deg: abs(other_deg - left_deg))
        if abs(left_deg) > STRAIGHT_DEG:
            side = "left" if left_deg > 0 else "right"
            if nearest_other_deg * math.copysign(1, left_deg) <= STRAIGHT_DEG:
                return side
            return f"{'sharp' if abs(left_deg) > abs(nearest_other_deg) else 'bear'} {side}"
        straightest_deg = min(others_deg, key=abs)
        if abs(straightest_deg) > STRAIGHT_DEG:
            return ""
        return f"keep {'left' if left_deg > straightest_deg else 'right'}"

    def _direction(self, arc: int, *, backwards: bool = False) -> complex:
        """Return the direction of an arc from its tail, or from its head, as east + north j."""
        length_m = float(self._arcs.length_m[arc])
        offsets_m = np.array([0, min(SIGHT_M, length_m)])
        start, end = self._arcs.frame.xy_m(
            *self._arcs.lonlat_at(arc, length_m - offsets_m if backwards else offsets_m).T
        )
        return complex(*(end - start)) or 1
