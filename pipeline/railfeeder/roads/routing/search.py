"""Compiled shortest-path searches over the turn graph.

Costs are whole tenths of a second, so states queue in a ring of buckets (Dial's method) and need no heap.
A move's row and a state's label both end with cost, time and distance; a label holds them as at the arc's start.
"""

import numpy as np
from numpy import uint32 as index
from numpy.typing import NDArray

from railfeeder.common.jit import compiled

Table = NDArray[np.int32]
UNREACHED = 2**30
STATE, COST, TIME, DISTANCE = range(4)


@compiled
def search(first_move: Table, moves: Table, ring: int, starts: Table, wanted: Table, labels: Table) -> None:
    """Label states from positions on arcs until all those `wanted` are settled.

    `labels[:, STATE]` gets each state's parent; a negative one, `-1 - row`, names the row of `starts` it came from.
    `ring` is a power of two above every move's cost.
    """
    # Unsigned indices spare numba its test for negative ones, which is a third of the time. Entry 0 ends a bucket.
    mask = index(ring - 1)
    labels[:, COST] = UNREACHED
    newest = np.zeros(ring, np.uint32)
    first_moves = (first_move[starts[:, STATE] + 1] - first_move[starts[:, STATE]]).sum()
    entries = np.empty((1 + first_moves + len(moves), 2), np.uint32)
    remaining, waiting, pushed, seeded, cost = wanted.sum(), 0, 0, 0, 0
    while remaining:
        if seeded < len(starts):
            state, parent = index(starts[seeded, STATE]), -1 - seeded
            base_cost, base_time, base_distance = -starts[seeded, COST:]
            seeded += 1
        elif not waiting:
            return
        else:
            while not newest[index(cost) & mask]:
                cost += 1
            entry = newest[index(cost) & mask]
            state, newest[index(cost) & mask] = entries[entry, 0], entries[entry, 1]
            waiting -= 1
            if labels[state, COST] != cost:
                continue
            parent, remaining = int(state), remaining - wanted[state]
            base_cost, base_time, base_distance = cost, labels[state, TIME], labels[state, DISTANCE]
        for move in range(index(first_move[state]), index(first_move[state + index(1)])):
            reached, total = index(moves[move, STATE]), base_cost + moves[move, COST]
            if total < labels[reached, COST]:
                labels[reached, STATE] = parent
                labels[reached, COST] = total
                labels[reached, TIME] = base_time + moves[move, TIME]
                labels[reached, DISTANCE] = base_distance + moves[move, DISTANCE]
                pushed, waiting = pushed + 1, waiting + 1
                entries[index(pushed), 0], entries[index(pushed), 1] = reached, newest[index(total) & mask]
                newest[index(total) & mask] = pushed


@compiled
def arrivals(labels: Table, starts: Table, ahead: Table, ends: Table, end_place: Table, best: Table) -> None:
    """Fill `best` with the cheapest way to each place: its row of `ends`, then cost, time and distance.

    `ahead` is one row: how much further along its arc the start is than the one that `labels` were searched from.
    """
    best[:, COST] = UNREACHED
    for end in range(len(ends)):
        arc, place = ends[end, STATE], end_place[end]
        for start in range(-1, len(starts)):
            if start < 0 and labels[arc, COST] < UNREACHED:
                cost, time = labels[arc, COST] - ahead[COST], labels[arc, TIME] - ahead[TIME]
                distance = labels[arc, DISTANCE] - ahead[DISTANCE]
            elif start >= 0 and starts[start, STATE] == arc and starts[start, DISTANCE] <= ends[end, DISTANCE]:
                cost, time, distance = -starts[start, COST], -starts[start, TIME], -starts[start, DISTANCE]
            else:
                continue
            if cost + ends[end, COST] < best[place, COST]:
                best[place, STATE] = end
                best[place, COST] = cost + ends[end, COST]
                best[place, TIME] = time + ends[end, TIME]
                best[place, DISTANCE] = distance + ends[end, DISTANCE]
