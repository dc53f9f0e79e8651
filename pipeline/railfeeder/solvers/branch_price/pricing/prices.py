"""Turn the duals and the branching decisions into prices on one slot's nodes and arcs."""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inner
from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.branch_price.pricing.bitsets import set_bit, words_for
from railfeeder.solvers.branch_price.pricing.decisions import SLOT, TYPE, VISIT
from railfeeder.solvers.branch_price.pricing.graph import IMPASSABLE_S, SlotGraph


class TypeDuals(NamedTuple):
    """The duals for one vehicle type, and the cuts and the branching decisions as arrays."""

    vehicle_type: Array
    """The type, as an array of one record. Its price of a metre includes the dual of its range."""
    points_s: Array
    slots_s: Array
    later_premium_s: float
    """The most that a shorter run can lose by its handover, since a run must take the last one that it can."""
    cut_triples: Array
    cut_point_sets: Array
    cuts_s: Array
    bans: Array
    banned_arcs: Array
    forced_arcs: Array


class SlotPrices(NamedTuple):
    """The duals on one slot's graph. Only the subset-row cuts with two points or more in the slot are here."""

    nodes_s: Array
    """The dual of each node's point, or minus infinity if the node may not be visited."""
    tolls_s: Array
    """What the capacity cuts charge for each arc, from the outer node to the inner."""
    in_cuts: Array
    """For each node, a bit set of the subset-row cuts whose triple has its point."""
    in_memories: Array
    """For each node, a bit set of the subset-row cuts whose memory has its point."""
    cuts_s: Array
    slot_s: float
    """The price of the half's end at the station."""
    later_premium_s: float
    may_close: Array
    """Whether each node may be a half's farthest."""


@inner
def _ban_nodes(nodes: Array, slot: int, type_index: int, bans: Array, first_node: Array, nodes_s: Array) -> None:
    for ban in range(len(bans)):
        point, aspect, choice = bans[ban, 0], bans[ban, 1], bans[ban, 2]
        bans_all_visits = (aspect == SLOT and choice == slot) or (aspect == TYPE and choice == type_index)
        node = first_node[point]
        while NONE < node < len(nodes) and nodes[node]["point"] == point:
            if bans_all_visits or (aspect == VISIT and choice == nodes[node]["visit"]):
                nodes_s[node] = -np.inf
            node += 1


@inner
def _block_arcs(nodes: Array, arcs: Array, forced: bool, first_node: Array, steps_s: Array, may_close: Array) -> None:
    """Make banned arcs impassable. For `forced` arcs, do that to every other arc that could take their place."""
    for arc in range(len(arcs)):
        outer_point, inner_point = arcs[arc, 0], arcs[arc, 1]
        if first_node[outer_point] == NONE and first_node[inner_point] == NONE:
            continue
        for node in range(len(nodes)):
            if forced and nodes[node]["point"] == inner_point:
                may_close[node] = False
            is_outer = nodes[node]["point"] == outer_point
            for neighbour in range(len(nodes) + 1):  # The last is the station.
                is_inner = neighbour < len(nodes) and nodes[neighbour]["point"] == inner_point
                if (is_outer != is_inner) if forced else (is_outer and is_inner):
                    steps_s[node, neighbour] = IMPASSABLE_S


@inner
def _list_subset_rows(triples: Array, first_node: Array, listed: Array) -> int:
    """Write into `listed` the subset-row cuts that have two points or more in the slot. Return their number."""
    count = 0
    for cut in range(len(triples)):
        if triples[cut, 0] == NONE:
            continue
        points_here = 0
        for point in triples[cut]:
            if first_node[point] != NONE:
                points_here += 1
        if points_here >= 2:
            listed[count] = cut
            count += 1
    return count


@inner
def _mark_subset_rows(nodes: Array, duals: TypeDuals, listed: Array, prices: SlotPrices) -> None:
    for bit in range(len(prices.cuts_s)):
        cut = listed[bit]
        triple = duals.cut_triples[cut]
        prices.cuts_s[bit] = duals.cuts_s[cut]
        for node in range(len(nodes)):
            point = nodes[node]["point"]
            if point == triple[0] or point == triple[1] or point == triple[2]:
                set_bit(prices.in_cuts, node, bit)
            if duals.cut_point_sets[cut, point]:
                set_bit(prices.in_memories, node, bit)


@inner
def _charge_capacity_cuts(nodes: Array, duals: TypeDuals, members: Array, tolls_s: Array) -> None:
    """Put each capacity cut's price on the arcs within its set. `members` is working space."""
    for cut in range(len(duals.cut_triples)):
        if duals.cut_triples[cut, 0] != NONE:
            continue
        count = 0
        for node in range(len(nodes)):
            if duals.cut_point_sets[cut, nodes[node]["point"]]:
                members[count] = node
                count += 1
        for outer_node in members[:count]:
            for inner_node in members[:count]:
                tolls_s[outer_node, inner_node] += duals.cuts_s[cut]


@compiled
def slot_prices(
    graph: SlotGraph, slot: int, type_index: int, duals: TypeDuals, first_node: Array
) -> tuple[SlotPrices, Array]:
    """Return a slot's prices, and its `steps_s` with the arcs that the branch rules out made impassable.

    `first_node` is working space with an entry for each point. It is all NONE before the call and after it.
    """
    nodes, count, vehicle_type = graph.nodes, len(graph.nodes), duals.vehicle_type[0]
    nodes_s, may_close = np.empty(count), np.empty(count, np.bool_)
    for index in range(count - 1, -1, -1):
        node = nodes[index]
        first_node[node["point"]] = index
        may_close[index] = True
        fits = node["riders"] <= vehicle_type["seats"] and node["wheelchairs"] <= vehicle_type["wheelchair_spaces"]
        nodes_s[index] = duals.points_s[node["point"]] if fits else -np.inf
    _ban_nodes(nodes, slot, type_index, duals.bans, first_node, nodes_s)
    steps_s = graph.steps_s
    if len(duals.banned_arcs) or len(duals.forced_arcs):
        steps_s = steps_s.copy()
        _block_arcs(nodes, duals.banned_arcs, False, first_node, steps_s, may_close)
        _block_arcs(nodes, duals.forced_arcs, True, first_node, steps_s, may_close)

    working_list = np.empty(max(len(duals.cut_triples), count), np.int64)
    cut_count = _list_subset_rows(duals.cut_triples, first_node, working_list)
    prices = SlotPrices(
        nodes_s=nodes_s,
        tolls_s=np.zeros((count, count + 1)),
        in_cuts=np.zeros((count, words_for(cut_count)), np.int64),
        in_memories=np.zeros((count, words_for(cut_count)), np.int64),
        cuts_s=np.empty(cut_count),
        slot_s=duals.slots_s[slot],
        later_premium_s=duals.later_premium_s,
        may_close=may_close,
    )
    _mark_subset_rows(nodes, duals, working_list, prices)
    _charge_capacity_cuts(nodes, duals, working_list, prices.tolls_s)
    for index in range(count):
        first_node[nodes[index]["point"]] = NONE
    return prices, steps_s
