"""The compiled labelling algorithm that finds halves of low reduced cost for one slot.

A label is a half grown outwards from the station, so its times and its cost are known. Labels are made in order of
size, and within one size and node in order of their completion bound.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import NONE, Array, Arrays, Row, as_int, record
from railfeeder.solvers.kernel.halves import GROWTH, driving_cost_s, extend, half_cost_s, start_growth
from railfeeder.solvers.pricing.closing import Closing, join_cost_s, offer_cost_s
from railfeeder.solvers.pricing.completion import Table, beyond_s, step_of
from railfeeder.solvers.pricing.graph import Graph

# `cost_s` is a reduced cost, with `tolls_s`. `key` hashes the points visited, and `chain` links a bucket's labels.
LABEL = record(f"{GROWTH} node parent key chain", "cost_s tolls_s")
_LAST_WIDTH, _BLOCK = 5, 64


class Prices(NamedTuple):
    """The duals as one slot feels them. Capacity cuts put `tolls_s` on arcs, from the outer node to the inner.

    Bit c of `in_cuts[j]` is set if j is in subset-row cut c, and that of `in_memories[j]` if it is in the cut's memory.
    `slot_s` is the station's end. A run takes the last offer that it can, which branching may have made dearer than an
    earlier one by up to `later_s`. `may_close` marks the nodes that may be a half's farthest.
    """

    nodes_s: Array
    tolls_s: Array
    in_cuts: Array
    in_memories: Array
    cuts_s: Array
    slot_s: float
    later_s: float
    may_close: Array


class Shape(NamedTuple):
    """How to search: the labels kept in a cell, and the arcs tried from a node.

    With `subsets` a label dominates any that remembers all its points; otherwise only one with the same points. With
    `every`, all runs below the limit are listed, and the first label dropped ends the search. With `open_ended` there
    is no table and no closing. After `most_work` the rest of the search is a narrow beam.
    """

    width: int
    most_work: int
    reach: int
    subsets: bool
    every: bool
    open_ended: bool
    capacity: int
    load_binds: bool
    driving_binds: bool
    distance_binds: bool
    pull_s: int


class Labels(NamedTuple):
    """Room for a search. A row of `bits` has the points that a label remembers, then the cuts that it has half met.

    `cells[size, j]` is the range of labels of that size at j. A row of `closed` is a label, and its end or its front.
    `sketches` repeats the costs and the leads in single precision, and `memories` the points folded into one word.
    """

    rows: Array
    bits: Array
    sketches: Array
    memories: Array
    cells: Array
    heads: Array
    parents: Array
    estimates_s: Array
    closed: Array
    closed_s: Array


@inlined
def has(bits: Array, row: int, bit: int) -> int:
    return int((bits[row, bit >> 5] >> (bit & 31)) & 1)


@inlined
def _charge(cuts_s: Array, word: int, bits: int) -> float:
    """Sum the duals of the cuts in one word of bits."""
    total_s, cut = 0.0, 32 * word
    while bits:
        skip = 1 if bits & 15 else 4
        if bits & 1:
            total_s += cuts_s[cut]
        bits >>= skip
        cut += skip
    return total_s


@inlined
def _extend(rules: Row, kind: Row, graph: Graph, prices: Prices, rows: Array, parent: int, j: int, new: int) -> bool:
    """Write the label that visits j beyond `parent` in row `new`, but for its bits. Say whether it is feasible."""
    label, node, i = rows[new], graph.nodes[j], rows[parent]["node"]
    leg = (as_int(graph.steps_s[j, i]), as_int(graph.driving_s[j, i]), as_int(graph.distance_m[j, i]))
    label["node"], label["parent"] = j, parent
    label["tolls_s"] = rows[parent]["tolls_s"] + prices.tolls_s[j, i]
    terms = (node["least_s"], node["most_s"], node["fixed_s"] - prices.nodes_s[j] + prices.tolls_s[j, i])
    return extend(rules, kind, rows[parent], node, terms, leg, label)


@inlined
def _cut_cost(prices: Prices, bits: Array, parent: int, j: int) -> float:
    total_s, first = 0.0, bits.shape[1] - prices.in_cuts.shape[1]
    for word in range(prices.in_cuts.shape[1]):
        total_s += _charge(prices.cuts_s, word, bits[parent, first + word] & prices.in_cuts[j, word])
    return total_s


@inlined
def _dominates(rules: Row, prices: Prices, shape: Shape, rows: Array, bits: Array, one: int, other: int) -> bool:
    """Say whether every way to finish the other label suits this one, at no more cost."""
    a, b = rows[one], rows[other]
    spare_s = b["cost_s"] - a["cost_s"]
    if shape.every:  # A list must have each half's cheapest order, whatever its tolls.
        spare_s -= b["tolls_s"] - a["tolls_s"]
    if spare_s < 0 or a["lead_s"] > b["lead_s"] or a["chairs"] > b["chairs"]:
        return False
    if shape.load_binds and a["load"] > b["load"]:
        return False
    if shape.driving_binds and a["driving_s"] > b["driving_s"]:
        return False
    if shape.distance_binds and not min(b["distance_m"], rules["min_run_m"]) <= a["distance_m"] <= b["distance_m"]:
        return False
    if a["lead_s"] < b["lead_s"]:
        spare_s -= prices.later_s
    if a["lead_s"] < shape.pull_s:  # An earlier window may yet pull this label's whole schedule back to the other's.
        spare_s -= rules["rider_weight"] * a["load"] * (min(b["lead_s"], shape.pull_s) - a["lead_s"])
    first = bits.shape[1] - prices.in_cuts.shape[1]
    for word in range(bits.shape[1]):
        extra = bits[one, word] & ~bits[other, word]
        if extra and word < first:
            return False
        spare_s -= _charge(prices.cuts_s, word - first, extra)
    return bool(spare_s >= 0 and a["most_lead_s"] >= b["most_lead_s"])


@inlined
def _may_dominate(labels: Labels, first: int, end: int, new: int) -> bool:
    """Screen a range of labels in a loop with no branch, which takes many at a time."""
    costs_s, leads_s, memories = (
        labels.sketches[0, first:end],
        labels.sketches[1, first:end],
        labels.memories[first:end],
    )
    cost_s, lead_s, forgotten, may = labels.sketches[0, new], labels.sketches[1, new], ~labels.memories[new], False
    for at in range(len(memories)):
        may |= (costs_s[at] <= cost_s) & (leads_s[at] <= lead_s) & (memories[at] & forgotten == 0)
    return bool(may)


@inner
def _candidates(
    rules: Row,
    kind: Row,
    graph: Graph,
    prices: Prices,
    table: Table,
    labels: Labels,
    shape: Shape,
    size: int,
    j: int,
    limit_s: float,
) -> int:
    """List the labels that j can extend to this size with an estimate below the limit. Return how many."""
    count, rows, bits, node = 0, labels.rows, labels.bits, graph.nodes[j]
    lower, room, weight = size - node["size"], shape.capacity - size, rules["rider_weight"] * node["riders"]
    for rank in range(shape.reach if lower else 1):
        i = graph.inwards[j, rank] if lower else 0
        if i == NONE:
            break
        inner_node = i if lower else len(graph.nodes)
        step_s = graph.steps_s[j, inner_node]
        leg_s = prices.slot_s + prices.tolls_s[j, inner_node]
        leg_s += driving_cost_s(rules, kind, graph.driving_s[j, inner_node], graph.distance_m[j, inner_node])
        for parent in range(labels.cells[lower, i, 0], labels.cells[lower, i, 1]):
            lead_s = max(rows[parent]["lead_s"] + step_s, node["least_s"])
            if lead_s > node["most_s"] or has(bits, parent, node["bit"]):
                continue
            estimate_s = -np.inf
            if not shape.open_ended:
                state, step = 0, step_of(table, lead_s)
                for bit in range(table.bits):
                    state |= has(bits, parent, graph.near[j, bit]) << bit
                estimate_s = rows[parent]["cost_s"] + leg_s + beyond_s(table, room, j, state, step)
                estimate_s += weight * (lead_s - max(step * table.step_s, node["least_s"]))
            if estimate_s >= limit_s or not _extend(rules, kind, graph, prices, rows, parent, j, len(rows) - 1):
                continue
            estimate_s = rows[-1]["cost_s"] if shape.open_ended else estimate_s
            estimate_s += _cut_cost(prices, bits, parent, j)
            if estimate_s < limit_s:
                labels.parents[count], labels.estimates_s[count] = parent, estimate_s
                count += 1
    return count


@inlined
def _sink(parents: Array, estimates_s: Array, at: int, count: int) -> None:
    """Restore the heap of candidates. Most are never taken from it, so this is quicker than a sort."""
    while 2 * at + 1 < count:
        left = 2 * at + 1
        child = left + 1 if left + 1 < count and estimates_s[left + 1] < estimates_s[left] else left
        if estimates_s[at] <= estimates_s[child]:
            break
        parents[at], parents[child] = parents[child], parents[at]
        estimates_s[at], estimates_s[child] = estimates_s[child], estimates_s[at]
        at = child


@inlined
def _admit(
    rules: Row, graph: Graph, prices: Prices, labels: Labels, shape: Shape, size: int, new: int, buckets: int
) -> bool:
    """Finish a label that has been extended, and say whether it is free of any that dominates it."""
    rows, bits, words = labels.rows, labels.bits, graph.ng_sets.shape[1]
    parent, j = rows[new]["parent"], rows[new]["node"]
    own = graph.nodes[j]["bit"]
    rows[new]["cost_s"] += _cut_cost(prices, bits, parent, j)
    for word in range(bits.shape[1]):
        old = bits[parent, word]
        if word < words:
            bits[new, word] = old & graph.ng_sets[j, word]
        else:
            bits[new, word] = old & prices.in_memories[j, word - words] ^ prices.in_cuts[j, word - words]
    bits[new, own >> 5] |= 1 << (own & 31)
    if shape.subsets:
        folded = 0
        for word in range(words):
            folded |= bits[new, word]
        labels.sketches[0, new], labels.sketches[1, new] = rows[new]["cost_s"], rows[new]["lead_s"]
        labels.memories[new] = folded
        for smaller in range(size, 0, -1):
            end = labels.cells[smaller, j, 1]
            for first in range(labels.cells[smaller, j, 0], end, _BLOCK):
                last = min(first + _BLOCK, end)
                for other in range(first, last if _may_dominate(labels, first, last, new) else first):
                    if _dominates(rules, prices, shape, rows, bits, other, new):
                        return False
        return True
    rows[new]["key"] = rows[parent]["key"] ^ ((own + 1) ** 3 * 2_654_435_761 % 2_147_483_647)
    bucket = rows[new]["key"] % buckets
    other = rows[new]["chain"] = labels.heads[bucket]
    while other != NONE:
        if rows[other]["key"] == rows[new]["key"] and _dominates(rules, prices, shape, rows, bits, other, new):
            return False
        other = rows[other]["chain"]
    labels.heads[bucket] = new
    return True


@inner
def _close(
    data: Arrays,
    closing: Closing,
    kind: Row,
    slot: Row,
    node: Row,
    labels: Labels,
    new: int,
    count: int,
    own_s: float,
    limit_s: float,
    every: bool,
) -> int:
    """Record a label's runs below the limit: from every end, or just the best. Return the number of runs so far."""
    label, first = labels.rows[new], count
    for end in range(len(closing.offers.ends) + 1):
        if end < len(closing.offers.ends):
            cost_s, front = offer_cost_s(data, closing, kind, slot, node["stop"], label, end, closing.prices_s), NONE
        else:
            cost_s, front = join_cost_s(closing.joins, kind, slot, node["visit"], label["lead_s"])
        rival = count > first and not every
        if own_s + cost_s < (labels.closed_s[count - 1] if rival else limit_s):
            if not rival:
                count += 1
            labels.closed[count - 1, 0], labels.closed[count - 1, 1], labels.closed[count - 1, 2] = new, end, front
            labels.closed_s[count - 1] = own_s + cost_s
    return count


@inner
def grow_labels(
    data: Arrays,
    closing: Closing,
    kind: Row,
    slot: Row,
    graph: Graph,
    prices: Prices,
    table: Table,
    labels: Labels,
    shape: Shape,
    limit_s: float,
    halt: Array,
) -> tuple[int, int, float, int]:
    """Find runs below the limit. Return how many labels and runs, the least estimate dropped, and the work."""
    rules, count, closed, dropped_s, work = data.rules[0], 1, 0, np.inf, 0
    root = labels.rows[0]
    start_growth(slot, root)
    root["node"], root["key"], root["tolls_s"], labels.cells[0, 0, 1] = len(graph.nodes), 0, 0.0, 1
    for word in range(labels.bits.shape[1]):
        labels.bits[0, word] = 0
    for size in range(1, shape.capacity + 1):
        for j in range(len(graph.nodes)):
            if halt[0] or (shape.every and dropped_s < np.inf):
                return count, closed, -np.inf, work
            if graph.nodes[j]["size"] > size or prices.nodes_s[j] == -np.inf:
                continue
            found = _candidates(rules, kind, graph, prices, table, labels, shape, size, j, limit_s)
            width, rivals = shape.width if work < shape.most_work else min(shape.width, _LAST_WIDTH), 0
            for smaller in range(1, size):
                rivals += labels.cells[smaller, j, 1] - labels.cells[smaller, j, 0]
            buckets = 0 if shape.subsets else min(found, shape.width)
            for bucket in range(buckets):
                labels.heads[bucket] = NONE
            first = labels.cells[size, j, 0] = labels.cells[size, j, 1] = count
            for top in range(found // 2, -1, -1):
                _sink(labels.parents, labels.estimates_s, top, found)
            for left in range(found - 1, -1, -1):
                full = count == len(labels.rows) - 1 or closed + len(closing.offers.ends) >= len(labels.closed)
                if full or count - first == width:
                    dropped_s = min(dropped_s, labels.estimates_s[0])
                    break
                work += 1 + (rivals + count - first) // 64 if shape.subsets else 1
                _extend(rules, kind, graph, prices, labels.rows, labels.parents[0], j, count)
                labels.parents[0], labels.estimates_s[0] = labels.parents[left], labels.estimates_s[left]
                _sink(labels.parents, labels.estimates_s, 0, left)
                if not _admit(rules, graph, prices, labels, shape, size, count, buckets):
                    continue
                label = labels.rows[count]
                if not shape.open_ended and prices.may_close[j]:
                    least_s = label["cost_s"] + prices.slot_s + table.closing_s[j, step_of(table, label["lead_s"])]
                    if least_s < limit_s:
                        own_s = half_cost_s(rules, kind, label) + prices.slot_s
                        closed = _close(
                            data,
                            closing,
                            kind,
                            slot,
                            graph.nodes[j],
                            labels,
                            count,
                            closed,
                            own_s,
                            limit_s,
                            shape.every,
                        )
                count += 1
                labels.cells[size, j, 1] = count
            work += found // 2 + shape.reach * (count - first) // 3
    return count, closed, dropped_s, work


@inner
def trace(graph: Graph, rows: Array, label: int, path: Array) -> int:
    """Write a label's nodes from the farthest in, padded with NONE. Return how many bits the ng-sets grew by.

    A half that visits a point twice is no run. The nodes between then remember that point, and the path is left empty.
    """
    length, grown, cycle = 0, 0, False
    while label:
        path[length] = rows[label]["node"]
        own = graph.nodes[path[length]]["bit"]
        for earlier in range(length):
            if graph.nodes[path[earlier]]["bit"] == own:
                cycle = True
                for between in range(earlier + 1, length):
                    grown += 1 - has(graph.ng_sets, path[between], own)
                    graph.ng_sets[path[between], own >> 5] |= 1 << (own & 31)
        label, length = rows[label]["parent"], length + 1
    for position in range(0 if cycle else length, len(path)):
        path[position] = NONE
    return grown
