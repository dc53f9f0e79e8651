"""A label is a half grown outwards from the station, so its times and its cost are known. One may dominate another."""

from typing import NamedTuple

from railfeeder.common.jit import inlined
from railfeeder.solvers.arrays import NONE, Array, Struct, as_int, struct_dtype
from railfeeder.solvers.branch_price.pricing.graph import Graph
from railfeeder.solvers.branch_price.pricing.prices import Prices
from railfeeder.solvers.kernel.halves import GROWTH, extend

# `cost_s` is a reduced cost, with `tolls_s`. `key` hashes the points visited, and `chain` links a bucket's labels.
LABEL = struct_dtype(f"{GROWTH} node parent key chain", "cost_s tolls_s")
_BLOCK = 64


class Shape(NamedTuple):
    """How to search: the labels kept in a cell, and the arcs tried from a node.

    With `subsets` a label dominates any that remembers all its points; otherwise only one with the same points. With
    `every`, all runs below the limit are listed, and the first label dropped ends the search. With `open_ended` there
    is no table and no closing. After `most_work` the search is a narrow beam. Unless `wheelchairs` is NONE, only
    a half with just that many wheelchairs is complete.
    """

    width: int
    most_work: int
    reach: int
    subsets: bool
    every: bool
    open_ended: bool
    capacity: int
    wheelchairs: int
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
def is_complete(wheelchairs: int, label: Struct) -> bool:
    """Say whether a label has all the wheelchairs that its graph has allowed time for."""
    return bool(wheelchairs == NONE or label["wheelchairs"] == wheelchairs)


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
def extend_label(
    rules: Struct, kind: Struct, graph: Graph, prices: Prices, rows: Array, parent: int, j: int, new: int
) -> bool:
    """Write the label that visits j beyond `parent` in row `new`, but for its bits. Say whether it is feasible."""
    label, node, i = rows[new], graph.nodes[j], rows[parent]["node"]
    leg = (as_int(graph.steps_s[j, i]), as_int(graph.driving_s[j, i]), as_int(graph.distance_m[j, i]))
    label["node"], label["parent"] = j, parent
    label["tolls_s"] = rows[parent]["tolls_s"] + prices.tolls_s[j, i]
    terms = (node["least_s"], node["most_s"], node["fixed_s"] - prices.nodes_s[j] + prices.tolls_s[j, i])
    return extend(rules, kind, rows[parent], node, terms, leg, label)


@inlined
def cut_cost_s(prices: Prices, bits: Array, parent: int, j: int) -> float:
    total_s, first = 0.0, bits.shape[1] - prices.in_cuts.shape[1]
    for word in range(prices.in_cuts.shape[1]):
        total_s += _charge(prices.cuts_s, word, bits[parent, first + word] & prices.in_cuts[j, word])
    return total_s


@inlined
def _dominates(rules: Struct, prices: Prices, shape: Shape, rows: Array, bits: Array, one: int, other: int) -> bool:
    """Say whether every way to finish the other label suits this one, at no more cost."""
    a, b = rows[one], rows[other]
    spare_s = b["cost_s"] - a["cost_s"]
    if shape.every:  # A list must have each half's cheapest order, whatever its tolls.
        spare_s -= b["tolls_s"] - a["tolls_s"]
    if spare_s < 0 or a["lead_s"] > b["lead_s"] or a["wheelchairs"] > b["wheelchairs"]:
        return False
    if shape.wheelchairs != NONE and a["wheelchairs"] != b["wheelchairs"]:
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


@inlined
def admit(
    rules: Struct, graph: Graph, prices: Prices, labels: Labels, shape: Shape, size: int, new: int, buckets: int
) -> bool:
    """Finish a label that has been extended, and say whether it is free of any that dominates it."""
    rows, bits, words = labels.rows, labels.bits, graph.ng_sets.shape[1]
    parent, j = rows[new]["parent"], rows[new]["node"]
    own = graph.nodes[j]["bit"]
    rows[new]["cost_s"] += cut_cost_s(prices, bits, parent, j)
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
