"""The compiled labelling algorithm that finds halves of low reduced cost for one slot.

Labels are made in order of size, and within one size and node in order of their completion bound.
"""

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import NONE, Array, ModelArrays, Struct
from railfeeder.solvers.branch_price.pricing.closing import Closing, join_cost_s, offer_cost_s
from railfeeder.solvers.branch_price.pricing.completion import Table, beyond_s, step_of
from railfeeder.solvers.branch_price.pricing.graph import Graph
from railfeeder.solvers.branch_price.pricing.labels import (
    Labels,
    Shape,
    admit,
    cut_cost_s,
    extend_label,
    has,
    is_complete,
)
from railfeeder.solvers.branch_price.pricing.prices import Prices
from railfeeder.solvers.kernel.halves import driving_cost_s, half_cost_s, start_growth, station_stand_s

_LAST_WIDTH = 5


@inner
def _candidates(
    rules: Struct,
    kind: Struct,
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
            if NONE < shape.wheelchairs < rows[parent]["wheelchairs"] + node["wheelchairs"]:
                continue
            estimate_s = -np.inf
            if not shape.open_ended:
                state, step = 0, step_of(table, lead_s)
                for bit in range(table.bits):
                    state |= has(bits, parent, graph.near[j, bit]) << bit
                estimate_s = rows[parent]["cost_s"] + leg_s + beyond_s(table, room, j, state, step)
                estimate_s += weight * (lead_s - max(step * table.step_s, node["least_s"]))
            if estimate_s >= limit_s or not extend_label(rules, kind, graph, prices, rows, parent, j, len(rows) - 1):
                continue
            estimate_s = rows[-1]["cost_s"] if shape.open_ended else estimate_s
            estimate_s += cut_cost_s(prices, bits, parent, j)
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


@inner
def _close(
    data: ModelArrays,
    closing: Closing,
    kind: Struct,
    slot: Struct,
    node: Struct,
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
    data: ModelArrays,
    closing: Closing,
    kind: Struct,
    slot: Struct,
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
    start_growth(kind, slot, station_stand_s(rules, max(shape.wheelchairs, 0)), root)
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
                extend_label(rules, kind, graph, prices, labels.rows, labels.parents[0], j, count)
                labels.parents[0], labels.estimates_s[0] = labels.parents[left], labels.estimates_s[left]
                _sink(labels.parents, labels.estimates_s, 0, left)
                if not admit(rules, graph, prices, labels, shape, size, count, buckets):
                    continue
                label = labels.rows[count]
                if not shape.open_ended and prices.may_close[j] and is_complete(shape.wheelchairs, label):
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
