"""Completion bounds: a table of optimistic costs for the rest of a half, which ranks labels and prunes them."""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import NONE, Array, Row
from railfeeder.solvers.kernel.halves import driving_cost_s
from railfeeder.solvers.pricing.graph import Graph


class Table(NamedTuple):
    """`cost_s[room, j, state, b]` is at most the cost of j and all beyond it, if j's lead is b steps or more.

    The last step stands for every longer lead too. `closing_s[j, b]` is the same for closing at j. The state has a bit
    for each of the first few of `near[j]` that the half is known to visit further in. `moves[j, state, i]` is the state
    on going out to i, or NONE if i is visited.
    """

    cost_s: Array
    closing_s: Array
    step_s: int
    bits: int
    moves: Array


@inlined
def own_cost_s(rules: Row, node: Row, dual_s: float, lead_s: int) -> float:
    return float(node["fixed_s"] + rules["rider_weight"] * node["riders"] * max(lead_s, node["least_s"]) - dual_s)


@inner
def useful_span_s(rules: Row, nodes: Array, duals_s: Array) -> int:
    """Return the longest lead at which any visit is feasible and worth its dual. A table need go no further."""
    span_s = 0.0
    for j in range(len(nodes)):
        weight, worth_s = rules["rider_weight"] * nodes[j]["riders"], duals_s[j] - nodes[j]["fixed_s"]
        if worth_s > -np.inf:
            span_s = max(
                span_s, nodes[j]["most_s"] if worth_s >= weight * nodes[j]["most_s"] else worth_s / max(weight, 1e-9)
            )
    return int(span_s)


@inlined
def step_of(table: Table, lead_s: int) -> int:
    return int(min(lead_s // table.step_s, table.closing_s.shape[1] - 1))


@inlined
def _is_known(graph: Graph, j: int, state: int, bits: int, point_bit: int) -> bool:
    known = point_bit == graph.nodes[j]["bit"]
    for bit in range(bits):
        known |= (state >> bit) & 1 == 1 and graph.near[j, bit] == point_bit
    return bool(known)


@inner
def _fill_moves(graph: Graph, table: Table) -> None:
    for j in range(len(graph.nodes)):
        for state in range(table.moves.shape[1]):
            for i in range(len(graph.nodes)):
                move = 0
                for bit in range(table.bits):
                    move |= int(_is_known(graph, j, state, table.bits, graph.near[i, bit])) << bit
                table.moves[j, state, i] = (
                    NONE if _is_known(graph, j, state, table.bits, graph.nodes[i]["bit"]) else move
                )


@inlined
def _relax(target: Array, source: Array, shift: int, added_s: float) -> None:
    shifted = source[shift:]
    for step in range(len(shifted)):
        target[step] = min(target[step], shifted[step] + added_s)
    last_s, rest = source[len(source) - 1] + added_s, target[len(shifted) :]
    for step in range(len(rest) if last_s < np.inf else 0):
        rest[step] = min(rest[step], last_s)


@inner
def fill_table(rules: Row, kind: Row, graph: Graph, duals_s: Array, table: Table, reach: int, shared_s: Array) -> None:
    """Fill in the table from the `reach` nearest arcs. It lets buses hold, and ignores cuts and limits on length."""
    cost_s, step_s, moves, nodes = table.cost_s, table.step_s, table.moves, graph.nodes
    capacity, states = len(cost_s), cost_s.shape[2]
    if table.bits:
        _fill_moves(graph, table)
    for room in range(capacity):
        for j in range(len(nodes)):
            if room + nodes[j]["size"] > capacity or duals_s[j] == -np.inf:
                continue
            end = min(len(shared_s), nodes[j]["most_s"] // step_s + 1)
            for step in range(len(shared_s)):
                shared_s[step] = table.closing_s[j, step]
            # The first pass takes the arcs that are the same in every state.
            for state in range(-1, states):
                target = shared_s if state < 0 else cost_s[room, j, state]
                for step in range(len(target) if state >= 0 else 0):
                    target[step] = shared_s[step]
                for rank in range(reach if state < 0 or table.bits else 0):
                    i = graph.outwards[j, rank]
                    if i == NONE:
                        break
                    move = moves[j, max(state, 0), i] if table.bits else 0
                    alike = table.bits == 0 or moves[j, 0, i] == moves[j, states - 1, i]
                    if alike == (state < 0) and move != NONE and nodes[i]["size"] <= room and duals_s[i] > -np.inf:
                        leg_s = driving_cost_s(rules, kind, graph.driving_s[i, j], graph.distance_m[i, j])
                        _relax(target, cost_s[room - nodes[i]["size"], i, move], graph.steps_s[i, j] // step_s, leg_s)
                soonest = min(end - 1, max(0, nodes[j]["least_s"]) // step_s)
                for step in range(len(target) if state >= 0 else 0):
                    own_s = own_cost_s(rules, nodes[j], duals_s[j], step * step_s)
                    target[step] = target[max(step, soonest)] + own_s if step < end else np.inf
