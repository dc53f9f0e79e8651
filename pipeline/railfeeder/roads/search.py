"""Compiled shortest-path searches over the turn graph.

Costs are whole tenths of a second, so states queue in a ring of buckets (Dial's method) and need no heap.
A move's row and a state's label both end with cost, time and distance; a label holds them as at the arc's start.
"""

import numpy as np
from numpy.typing import NDArray

from railfeeder.jit import compiled

Table = NDArray[np.int32]
UNREACHED = 2**30
STATE, COST, TIME, DISTANCE = range(4)


@compiled
def search(first_move: Table, moves: Table, ring: int, starts: Table, wanted: Table, labels: Table) -> None:
    """Label states from positions on arcs until all those `wanted` are settled.

    `labels[:, STATE]` gets each state's parent; a negative one, `-1 - row`, names the row of `starts` it came from.
    `ring` is a power of two above every move's cost.
    """
    labels[:, COST] = UNREACHED
    newest = np.full(ring, -1, np.int32)
    entries = np.empty((len(moves) + len(starts) * 64 + 1, 2), np.int32)
    remaining = wanted.sum()
    pushed = popped = cost = 0
    seeded = 0
    while remaining:
        if seeded < len(starts):
            state, parent = starts[seeded, STATE], -1 - seeded
            base_cost, base_time, base_distance = (
                -starts[seeded, COST],
                -starts[seeded, TIME],
                -starts[seeded, DISTANCE],
            )
            seeded += 1
        elif popped == pushed:
            return
        else:
            while newest[cost & (ring - 1)] < 0:
                cost += 1
            entry = newest[cost & (ring - 1)]
            newest[cost & (ring - 1)] = entries[entry, 1]
            popped += 1
            state = parent = entries[entry, 0]
            if labels[state, COST] != cost:
                continue
            remaining -= wanted[state]
            base_cost, base_time, base_distance = cost, labels[state, TIME], labels[state, DISTANCE]
        for move in range(first_move[state], first_move[state + 1]):
            reached, total = moves[move, STATE], base_cost + moves[move, COST]
            if total < labels[reached, COST] and pushed < len(entries):
                labels[reached, STATE] = parent
                labels[reached, COST] = total
                labels[reached, TIME] = base_time + moves[move, TIME]
                labels[reached, DISTANCE] = base_distance + moves[move, DISTANCE]
                entries[pushed, 0], entries[pushed, 1] = reached, newest[total & (ring - 1)]
                newest[total & (ring - 1)] = pushed
                pushed += 1


@compiled
def arrivals(labels: Table, starts: Table, ends: Table, end_place: Table, best: Table) -> None:
    """Fill `best` with the cheapest way to each place: its row of `ends`, then cost, time and distance."""
    best[:, COST] = UNREACHED
    for end in range(len(ends)):
        arc, place = ends[end, STATE], end_place[end]
        for start in range(-1, len(starts)):
            if start < 0:
                cost, time, distance = labels[arc, COST], labels[arc, TIME], labels[arc, DISTANCE]
            elif starts[start, STATE] == arc and starts[start, DISTANCE] <= ends[end, DISTANCE]:
                cost, time, distance = -starts[start, COST], -starts[start, TIME], -starts[start, DISTANCE]
            else:
                continue
            if cost + ends[end, COST] < best[place, COST]:
                best[place, STATE] = end
                best[place, COST] = cost + ends[end, COST]
                best[place, TIME] = time + ends[end, TIME]
                best[place, DISTANCE] = distance + ends[end, DISTANCE]
