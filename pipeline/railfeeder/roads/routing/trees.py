"""Shortest-path trees between one position and every street, in both directions."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from railfeeder.common.arrays import Floats, Ints
from railfeeder.roads.network import Arcs, Turns
from railfeeder.roads.routing.snap import Position


@dataclass(frozen=True)
class PathTrees:
    """Paths out of a root and back to it, with no traffic factor. They only rank streets: `Router` times the runs."""

    round_trip_s: Floats
    """By arc: from the root, along the arc, and back."""
    state_arc: Ints
    parents: tuple[Ints, Ints]
    """By state: its neighbour towards the root on the way out, and on the way back; negative at the root."""

    def passing(self, ends: Iterable[int]) -> Ints:
        """Count, for each arc, the paths to and from these arcs that drive along it."""
        counts = np.zeros(len(self.round_trip_s), np.int64)
        starts = np.fromiter(ends, np.int64)
        for parent in self.parents:
            states, driven = starts, [starts]
            while len(states):
                states = parent[states]
                driven.append(states := states[states >= 0])
            np.add.at(counts, self.state_arc[np.concatenate(driven)], 1)
        return counts


def path_trees(arcs: Arcs, turns: Turns, root: Position) -> PathTrees:
    """Search from a root's arc, and backwards from it, over the legal turns."""
    leaving = turns.state_arc[turns.source]
    move_s = (3.6 * arcs.length_m / arcs.speed_kph)[leaving] + turns.delay_s
    graph = csr_array((move_s, (turns.source, turns.target)), (len(turns.state_arc),) * 2)
    out_s, out_parent = dijkstra(graph, indices=root.arc, return_predecessors=True)
    back_s, back_parent = dijkstra(graph.T, indices=root.arc, return_predecessors=True)
    return PathTrees((out_s + back_s)[: len(arcs)], turns.state_arc, (out_parent, back_parent))
