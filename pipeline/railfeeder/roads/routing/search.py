"""Compiled shortest-path searches over the turn graph.

Costs are whole tenths of a second, so this is Dijkstra's algorithm with a ring of buckets in place of a heap (Dial's
algorithm). Every table has the four columns STATE, COST, TIME and DISTANCE:

    moves          the state that a move leads to, and what the move adds
    starts, ends   a position's arc, and the totals from the start of that arc to the position
    labels         a state's parent, and the totals from the origin to the start of the state's arc
"""

import numpy as np
from numpy import uint32 as index
from numpy.typing import NDArray

from railfeeder.common.jit import compiled

IntTable = NDArray[np.int32]
UNREACHED = 2**30
STATE, COST, TIME, DISTANCE = range(4)


@compiled
def search(
    first_move: IntTable, moves: IntTable, bucket_count: int, starts: IntTable, wanted: IntTable, labels: IntTable
) -> None:
    """Fill `labels` by a search from `starts`, which ends when every state marked in `wanted` is settled.

    The moves out of state s are `moves[first_move[s] : first_move[s + 1]]`. A negative parent, `-1 - row`, names a row
    of `starts`. `bucket_count` is a power of two above every move's cost.
    """
    # Unsigned indices spare numba its test for negative ones, which is a third of the time.
    # Each bucket is a linked list in `entries`, of a state and the next entry. Entry 0 ends a list.
    mask = index(bucket_count - 1)
    labels[:, COST] = UNREACHED
    bucket_top = np.zeros(bucket_count, np.uint32)
    first_moves = (first_move[starts[:, STATE] + 1] - first_move[starts[:, STATE]]).sum()
    entries = np.empty((1 + first_moves + len(moves), 2), np.uint32)
    remaining = wanted.sum()
    waiting = pushed = seeded = cost = 0
    while remaining:
        if seeded < len(starts):
            state, parent = index(starts[seeded, STATE]), -1 - seeded
            base_cost, base_time, base_distance = -starts[seeded, COST:]
            seeded += 1
        elif not waiting:
            return
        else:
            while not bucket_top[index(cost) & mask]:
                cost += 1
            entry = bucket_top[index(cost) & mask]
            state, bucket_top[index(cost) & mask] = entries[entry, 0], entries[entry, 1]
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
                entries[index(pushed), 0], entries[index(pushed), 1] = reached, bucket_top[index(total) & mask]
                bucket_top[index(total) & mask] = pushed


@compiled
def best_arrivals(
    labels: IntTable, starts: IntTable, start_shift: IntTable, ends: IntTable, end_place: IntTable, best: IntTable
) -> None:
    """Fill `best` with the cheapest way to each place: the row of `ends` that is used, then cost, time and distance.

    `end_place` gives the place of each row of `ends`. `start_shift` is one row: how much further along its arc the
    start lies than the position that `labels` were searched from. An end ahead on a start's arc is reached directly.
    """
    best[:, COST] = UNREACHED
    for end in range(len(ends)):
        arc, place = ends[end, STATE], end_place[end]
        for start in range(-1, len(starts)):  # -1 is the way that the search found.
            if start < 0 and labels[arc, COST] < UNREACHED:
                cost, time = labels[arc, COST] - start_shift[COST], labels[arc, TIME] - start_shift[TIME]
                distance = labels[arc, DISTANCE] - start_shift[DISTANCE]
            elif start >= 0 and starts[start, STATE] == arc and starts[start, DISTANCE] <= ends[end, DISTANCE]:
                cost, time, distance = -starts[start, COST], -starts[start, TIME], -starts[start, DISTANCE]
            else:
                continue
            if cost + ends[end, COST] < best[place, COST]:
                best[place, STATE] = end
                best[place, COST] = cost + ends[end, COST]
                best[place, TIME] = time + ends[end, TIME]
                best[place, DISTANCE] = distance + ends[end, DISTANCE]
