"""The duals and a branch's decisions, as one slot's nodes and arcs feel them."""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inner
from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.branch_price.pricing.decisions import SLOT, TYPE, VISIT
from railfeeder.solvers.branch_price.pricing.graph import Graph, words_for

_IMPASSABLE_S = 2**31 - 1


class Duals(NamedTuple):
    """One type's prices, and the branch's decisions as arrays. `kinds` holds the type, with its range's dual."""

    kinds: Array
    points_s: Array
    slots_s: Array
    later_s: float
    triples: Array
    marked: Array
    cuts_s: Array
    barred: Array
    apart: Array
    joined: Array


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


@inner
def _bar_nodes(nodes: Array, slot: int, kind: int, barred: Array, first_node: Array, nodes_s: Array) -> None:
    for at in range(len(barred)):
        point, what, j = barred[at, 0], barred[at, 1], first_node[barred[at, 0]]
        while NONE < j < len(nodes) and nodes[j]["point"] == point:
            own = slot if what == SLOT else kind if what == TYPE else nodes[j]["visit"] if what == VISIT else NONE - 1
            if own == barred[at, 2]:
                nodes_s[j] = -np.inf
            j += 1


@inner
def _bar_arcs(nodes: Array, pairs: Array, joined: bool, first_node: Array, steps_s: Array, may_close: Array) -> None:
    for at in range(len(pairs)):
        first, second = pairs[at, 0], pairs[at, 1]
        for j in range(len(nodes) if max(first_node[first], first_node[second]) != NONE else 0):
            may_close[j] &= not (joined and nodes[j]["point"] == second)
            for i in range(len(nodes) + 1):
                outer, inward = nodes[j]["point"] == first, i < len(nodes) and nodes[i]["point"] == second
                if (outer != inward) if joined else (outer and inward):
                    steps_s[j, i] = _IMPASSABLE_S


@inner
def _felt_cuts(triples: Array, first_node: Array, felt: Array) -> int:
    """List the subset-row cuts that have two points or more in the slot, and return their number."""
    count = 0
    for cut in range(len(triples)):
        here = 0
        for at in range(3 if triples[cut, 0] != NONE else 0):
            if first_node[triples[cut, at]] != NONE:
                here += 1
        if here >= 2:
            felt[count], count = cut, count + 1
    return count


@inner
def _mark_cuts(nodes: Array, duals: Duals, felt: Array, prices: Prices) -> None:
    for bit in range(len(prices.cuts_s)):
        prices.cuts_s[bit], triple = duals.cuts_s[felt[bit]], duals.triples[felt[bit]]
        for j in range(len(nodes)):
            point = nodes[j]["point"]
            prices.in_cuts[j, bit >> 5] |= (point == triple[0] or point == triple[1] or point == triple[2]) << (
                bit & 31
            )
            prices.in_memories[j, bit >> 5] |= duals.marked[felt[bit], point] << (bit & 31)


@inner
def _charge_arcs(nodes: Array, duals: Duals, inside: Array, tolls_s: Array) -> None:
    for cut in range(len(duals.triples)):
        count = 0
        for j in range(len(nodes) if duals.triples[cut, 0] == NONE else 0):
            if duals.marked[cut, nodes[j]["point"]]:
                inside[count], count = j, count + 1
        for j in inside[:count]:
            for i in inside[:count]:
                tolls_s[j, i] += duals.cuts_s[cut]


@compiled
def slot_prices(graph: Graph, slot: int, kind: int, duals: Duals, first_node: Array) -> tuple[Prices, Array]:
    """Return a slot's prices, and its steps without those that the branch rules out. `first_node` is by point."""
    nodes, count = graph.nodes, len(graph.nodes)
    nodes_s, may_close, steps_s = np.empty(count), np.empty(count, np.bool_), graph.steps_s
    for j in range(count - 1, -1, -1):
        nodes_s[j], first_node[nodes[j]["point"]], may_close[j] = duals.points_s[nodes[j]["point"]], j, True
        if (
            nodes[j]["riders"] > duals.kinds[0]["seats"]
            or nodes[j]["wheelchairs"] > duals.kinds[0]["wheelchair_spaces"]
        ):
            nodes_s[j] = -np.inf
    _bar_nodes(nodes, slot, kind, duals.barred, first_node, nodes_s)
    if len(duals.apart) or len(duals.joined):
        steps_s = steps_s.copy()
        _bar_arcs(nodes, duals.apart, False, first_node, steps_s, may_close)
        _bar_arcs(nodes, duals.joined, True, first_node, steps_s, may_close)
    felt = np.empty(max(len(duals.triples), count), np.int64)
    cuts = _felt_cuts(duals.triples, first_node, felt)
    in_cuts, in_memories = np.zeros((count, words_for(cuts)), np.int64), np.zeros((count, words_for(cuts)), np.int64)
    tolls_s = np.zeros((count, count + 1))
    prices = Prices(
        nodes_s, tolls_s, in_cuts, in_memories, np.empty(cuts), duals.slots_s[slot], duals.later_s, may_close
    )
    _mark_cuts(nodes, duals, felt, prices)
    _charge_arcs(nodes, duals, felt, tolls_s)
    for j in range(count):
        first_node[nodes[j]["point"]] = NONE
    return prices, steps_s
