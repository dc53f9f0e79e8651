"""The compiled search for runs of low reduced cost to one slot.

A label is the end of a run, grown backwards from the station, so its latest schedule and its cost are known. A table
of optimistic costs for the rest of the run ranks labels and prunes them.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inner
from railfeeder.solvers.model import ONE, ZERO, Array, record

# `time_s` is the latest pickup at the label's point and `floor_s` the earliest. `cost_s` is a reduced cost.
LABEL = record("time_s floor_s load chairs driving_s distance_m point parent key chain", "cost_s")
# A bus on offer at a place from `ready_s`. The offers of one place are together, the latest first.
OFFER = record("origin place ready_s", "price_s")


class Graph(NamedTuple):
    """One slot's points, numbered from 0. The last column of each matrix of legs is the station.

    `legs_s` includes standing. `after[j]` and `before[j]` list the points that may be next to j, nearest first and
    ended by -1. `sizes` count towards `capacity`, a coarse limit that every run within the seats keeps to.
    """

    points: Array
    slot: Array
    rules: Array
    legs_s: Array
    driving_s: Array
    distance_m: Array
    first_s: Array
    first_m: Array
    after: Array
    before: Array
    sizes: Array
    capacity: int


class Prices(NamedTuple):
    """The duals. Bit c of `in_cuts[j]` is set if j is in cut c, which charges `cuts_s[c]` for two of its points."""

    points_s: Array
    offers: Array
    in_cuts: Array
    cuts_s: Array
    later_s: float


class Table(NamedTuple):
    """`cost_s[room, j, state, b]` is at most the cost of j and all before it, if j boards in time step b or before.

    Steps count back from the slot's end. The state has a bit for each of `near[j]` that the run is known to visit
    later. `moves[j, state, i]` is the state on going back to i, or -1 if i is known to be visited.
    """

    cost_s: Array
    step_s: int
    near: Array
    moves: Array


class Labels(NamedTuple):
    """Room for a search. A row of `bits` has the points that a label remembers, then the cuts that it has half met.

    `cells[size, j]` is the range of labels of that size at j. The other arrays are scratch space.
    """

    rows: Array
    bits: Array
    cells: Array
    heads: Array
    parents: Array
    estimates_s: Array
    ends: Array
    ends_s: Array


@inner
def _own_cost(graph: Graph, prices: Prices, j: int, time_s: int) -> float:
    point = graph.points[j]
    return float(point["riders"] * (point["due_s"] - min(time_s, point["latest_s"])) - prices.points_s[j])


@inner
def _relax(target: Array, source: Array, shift: int, added_s: float) -> None:
    shifted = source[shift:]
    for step in range(len(shifted)):
        target[step] = min(target[step], shifted[step] + added_s)


@compiled
def fill_table(graph: Graph, prices: Prices, table: Table, reach: int, shared_s: Array) -> None:
    """Fill in the table from the `reach` nearest arcs. It lets buses hold, and ignores cuts and limits on length."""
    cost_s, step_s, moves = table.cost_s, table.step_s, table.moves
    weight, by_s, states = graph.rules[0]["driving_weight"], graph.slot[0]["by_s"], moves.shape[1]
    for room in range(graph.capacity):
        for j in range(len(graph.points)):
            if room + graph.sizes[j] > graph.capacity:
                continue
            point = graph.points[j]
            end = min(len(shared_s), (by_s - point["earliest_s"]) // step_s + 1)
            for step in range(len(shared_s)):
                shared_s[step] = np.inf
            for offer in prices.offers:
                first_s = graph.first_s[offer["origin"], j]
                for step in range(min(end, (by_s - first_s - offer["ready_s"]) // step_s + 1)):
                    shared_s[step] = min(shared_s[step], offer["price_s"] + weight * first_s)
            # The first pass takes the arcs that are the same in every state.
            for state in range(-1, states):
                target = shared_s if state < 0 else cost_s[room, j, state]
                for step in range(len(target) * (state >= 0)):
                    target[step] = shared_s[step]
                for rank in range(reach):
                    i = graph.before[j, rank]
                    if i < 0:
                        break
                    move = moves[j, max(state, 0), i]
                    alike = moves[j, 0, i] == moves[j, states - 1, i]
                    if alike == (state < 0) and move >= 0 and graph.sizes[i] <= room and prices.points_s[i] > -np.inf:
                        source = cost_s[room - graph.sizes[i], i, move]
                        _relax(target, source, graph.legs_s[i, j] // step_s, weight * graph.driving_s[i, j])
                latest = min(end - 1, max(0, by_s - point["latest_s"]) // step_s)
                for step in range(len(target) * (state >= 0)):
                    own_s = _own_cost(graph, prices, j, by_s - step * step_s)
                    target[step] = target[max(step, latest)] + own_s if step < end else np.inf


@inner
def _has(bits: Array, row: int, bit: int) -> int:
    return int((bits[row, bit >> 5] >> (bit & 31)) & 1)


@inner
def _charge(cuts_s: Array, word: int, bits: int) -> float:
    """Sum the duals of the cuts in one word of bits."""
    total_s, cut = 0.0, 32 * word
    while bits:
        skip = 1 if bits & 15 else 4
        total_s += cuts_s[cut] * (bits & 1)
        bits >>= skip
        cut += skip
    return total_s


@inner
def _extend(graph: Graph, prices: Prices, labels: Labels, parent: int, j: int, new: int) -> bool:
    """Write the label that picks up j before `parent` in row `new`, but for its bits. Say whether it is feasible."""
    old, label, point, rules = labels.rows[parent], labels.rows[new], graph.points[j], graph.rules[0]
    there = old["point"]
    leg_s = graph.legs_s[j, there]
    early_s = max(0, old["time_s"] - leg_s - point["latest_s"])
    label["time_s"] = old["time_s"] - leg_s - early_s
    label["floor_s"] = point["earliest_s"] if rules["hold"] else max(point["earliest_s"], old["floor_s"] - leg_s)
    label["load"], label["chairs"] = old["load"] + point["riders"], old["chairs"] + point["chairs"]
    label["driving_s"] = old["driving_s"] + graph.driving_s[j, there]
    label["distance_m"] = old["distance_m"] + graph.distance_m[j, there]
    label["point"], label["parent"] = j, parent
    label["cost_s"] = old["cost_s"] + rules["driving_weight"] * graph.driving_s[j, there]
    label["cost_s"] += _own_cost(graph, prices, j, label["time_s"]) + (0 if rules["hold"] else old["load"] * early_s)
    return bool(
        label["time_s"] >= label["floor_s"]
        and label["load"] <= rules["seats"]
        and label["chairs"] <= rules["spaces"]
        and label["driving_s"] <= rules["max_run_s"]
        and label["distance_m"] <= rules["max_run_m"]
    )


@inner
def _cut_cost(prices: Prices, bits: Array, parent: int, j: int) -> float:
    total_s, first = 0.0, bits.shape[1] - prices.in_cuts.shape[1]
    for word in range(prices.in_cuts.shape[1]):
        total_s += _charge(prices.cuts_s, word, bits[parent, first + word] & prices.in_cuts[j, word])
    return total_s


@inner
def _dominates(rules: Array, prices: Prices, labels: Labels, one: int, other: int) -> bool:
    """Say whether every way to finish the other label suits this one, at no more cost."""
    a, b, bits = labels.rows[one], labels.rows[other], labels.bits
    spare_s = b["cost_s"] - a["cost_s"]
    if spare_s < 0 or a["time_s"] < b["time_s"] or a["load"] > b["load"] or a["chairs"] > b["chairs"]:
        return False
    if (
        a["driving_s"] > b["driving_s"]
        or not min(b["distance_m"], rules[0]["min_run_m"]) <= a["distance_m"] <= b["distance_m"]
    ):
        return False
    if a["time_s"] > b["time_s"]:  # A run takes the last bus that it can, which branching may have made dearer.
        spare_s -= prices.later_s
    if not rules[0]["hold"]:  # An earlier window may yet pull this label's whole schedule back to the other's.
        spare_s -= a["load"] * (a["time_s"] - b["time_s"])
    first = bits.shape[1] - prices.in_cuts.shape[1]
    for word in range(bits.shape[1]):
        extra = bits[one, word] & ~bits[other, word]
        if extra and word < first:
            return False
        spare_s -= _charge(prices.cuts_s, word - first, extra)
    return bool(spare_s >= 0 and a["floor_s"] <= b["floor_s"])


@inner
def _candidates(
    graph: Graph, prices: Prices, table: Table, labels: Labels, size: int, j: int, reach: int, limit_s: float
) -> int:
    """List the labels that j can extend to this size with an estimate below the limit. Return how many."""
    count, scratch, by_s = 0, len(labels.rows) - 1, graph.slot[0]["by_s"]
    lower = size - graph.sizes[j]
    for rank in range(reach if lower else 1):
        i = graph.after[j, rank] if lower else 0
        if i < 0:
            break
        for parent in range(labels.cells[lower, i, 0], labels.cells[lower, i, 1]):
            if _has(labels.bits, parent, j) or not _extend(graph, prices, labels, parent, j, scratch):
                continue
            label, state = labels.rows[scratch], 0
            for bit in range(table.near.shape[1]):
                state |= _has(labels.bits, parent, table.near[j, bit]) << bit
            step = (by_s - label["time_s"]) // table.step_s
            rest_s = table.cost_s[graph.capacity - size, j, state, step]
            estimate_s = label["cost_s"] + rest_s - _own_cost(graph, prices, j, by_s - step * table.step_s)
            if estimate_s < limit_s:
                estimate_s += _cut_cost(prices, labels.bits, parent, j)
            if estimate_s < limit_s:
                labels.parents[count], labels.estimates_s[count] = parent, estimate_s
                count += 1
    return count


@inner
def _sink(labels: Labels, at: int, count: int) -> None:
    """Restore the heap of candidates. Most are never taken from it, so this is quicker than a sort."""
    parents, estimates_s = labels.parents, labels.estimates_s
    while 2 * at + 1 < count:
        left = 2 * at + 1
        child = left + 1 if left + 1 < count and estimates_s[left + 1] < estimates_s[left] else left
        if estimates_s[at] <= estimates_s[child]:
            break
        parents[at], parents[child] = parents[child], parents[at]
        estimates_s[at], estimates_s[child] = estimates_s[child], estimates_s[at]
        at = child


@inner
def _admit(
    graph: Graph, prices: Prices, labels: Labels, memory: Array, parent: int, size: int, j: int, new: int, buckets: int
) -> bool:
    """Make a label, unless another dominates it. With `buckets`, only one with the same points may do so."""
    rows, bits, words = labels.rows, labels.bits, memory.shape[1]
    _extend(graph, prices, labels, parent, j, new)
    rows[new]["cost_s"] += _cut_cost(prices, bits, parent, j)
    for word in range(bits.shape[1]):
        old = bits[parent, word]
        bits[new, word] = old & memory[j, word] if word < words else old ^ prices.in_cuts[j, word - words]
    bits[new, j >> 5] |= 1 << (j & 31)
    if not buckets:
        for smaller in range(size, 0, -1):
            for other in range(labels.cells[smaller, j, 0], labels.cells[smaller, j, 1]):
                if _dominates(graph.rules, prices, labels, other, new):
                    return False
        return True
    rows[new]["key"] = rows[parent]["key"] ^ ((j + 1) ** 3 * 2_654_435_761 % 2_147_483_647)
    bucket = rows[new]["key"] % buckets
    other = rows[new]["chain"] = labels.heads[bucket]
    while other >= 0:
        if rows[other]["key"] == rows[new]["key"] and _dominates(graph.rules, prices, labels, other, new):
            return False
        other = rows[other]["chain"]
    labels.heads[bucket] = new
    return True


@inner
def _close(graph: Graph, prices: Prices, labels: Labels, new: int, ends: int, limit_s: float, every: bool) -> int:
    """Record a label's runs below the limit, from every origin or from the best. Return the number of runs so far."""
    label, rules, done, first = labels.rows[new], graph.rules[0], -1, ends
    for offer in prices.offers:
        first_s = graph.first_s[offer["origin"], label["point"]]
        if offer["origin"] == done or label["time_s"] - first_s < offer["ready_s"]:
            continue
        done = offer["origin"]
        total_m = label["distance_m"] + graph.first_m[done, label["point"]]
        reduced_s = label["cost_s"] + offer["price_s"] + rules["driving_weight"] * first_s
        fits = (
            label["driving_s"] + first_s <= rules["max_run_s"] and rules["min_run_m"] <= total_m <= rules["max_run_m"]
        )
        # Depots share one supply of buses, so only the best of them matters.
        rival = ends > first and not (every and offer["ready_s"] > -(10**11))
        if fits and reduced_s < (labels.ends_s[ends - 1] if rival else limit_s):
            ends += not rival
            labels.ends[ends - 1, 0], labels.ends[ends - 1, 1], labels.ends_s[ends - 1] = new, offer["place"], reduced_s
    return ends


@compiled
def grow_labels(
    graph: Graph,
    prices: Prices,
    table: Table,
    labels: Labels,
    memory: Array,
    shape: tuple[int, int, bool, bool],
    limit_s: float,
    halt: Array,
) -> tuple[int, float, int]:
    """Find runs with a reduced cost below the limit. Return their number, the least estimate dropped, and the work.

    `shape` gives the labels kept in a cell, the arcs tried from a point, whether `memory` lets a label forget points
    (and so visit them again), and whether to list every run, which gives up at the first label dropped.
    """
    width, reach, forgets, every = shape
    count, ends, dropped_s, work = ONE, ZERO, np.inf, 0
    root = labels.rows[0]
    root["time_s"], root["floor_s"] = graph.slot[0]["by_s"], graph.slot[0]["not_before_s"]
    root["point"] = len(graph.points)
    labels.cells[0, 0, 1] = 1
    for size in range(1, graph.capacity + 1):
        for j in range(len(graph.points)):
            if halt[0] or (every and dropped_s < np.inf):
                return ends, -np.inf, work
            if graph.sizes[j] > size or prices.points_s[j] == -np.inf:
                continue
            found = _candidates(graph, prices, table, labels, size, j, reach, limit_s)
            buckets = 0 if forgets else min(found, width)
            for bucket in range(buckets):
                labels.heads[bucket] = -1
            first = labels.cells[size, j, 0] = labels.cells[size, j, 1] = count
            for top in range(found // 2, -1, -1):
                _sink(labels, top, found)
            for left in range(found - 1, -1, -1):
                full = count == len(labels.rows) - 1 or ends + len(graph.first_s) > len(labels.ends)
                if full or count - first == width:
                    dropped_s = min(dropped_s, labels.estimates_s[0])
                    break
                work += 1 + forgets * (count - first) // 8
                parent = labels.parents[0]
                labels.parents[0], labels.estimates_s[0] = labels.parents[left], labels.estimates_s[left]
                _sink(labels, ZERO, left)
                if _admit(graph, prices, labels, memory, parent, size, j, count, buckets):
                    ends = _close(graph, prices, labels, count, ends, limit_s, every)
                    count += 1
                    labels.cells[size, j, 1] = count
            work += found + reach * (count - first)
    return ends, dropped_s, work


@compiled
def trace_runs(
    labels: Labels, order: Array, uses: Array, memory: Array, paths: Array, chosen: Array
) -> tuple[int, int]:
    """Write out runs in this order, skipping those whose points have no `uses` left. Return their number.

    A run that visits a point twice is left out, and the points between learn to remember that one. Also return the
    number of such lessons.
    """
    count, lessons = 0, 0
    for end in order:
        if count == len(paths) or lessons > 30:
            break
        label, length, wanted = labels.ends[end, 0], 0, True
        while label:
            j = paths[count, length] = labels.rows[label]["point"]
            wanted &= uses[j] > 0
            for earlier in range(length):
                if paths[count, earlier] == j:
                    wanted = False
                    for between in range(earlier + 1, length):
                        lessons += 1 - _has(memory, paths[count, between], j)
                        memory[paths[count, between], j >> 5] |= 1 << (j & 31)
            label, length = labels.rows[label]["parent"], length + 1
        for position in range(paths.shape[1]):
            if position >= length:
                paths[count, position] = -1
            elif wanted:
                uses[paths[count, position]] -= 1
        chosen[count] = end
        count += wanted
    return count, lessons
