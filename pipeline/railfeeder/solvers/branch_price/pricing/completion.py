"""Completion bounds: a table of optimistic costs for the rest of a half, which ranks labels and prunes them."""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inlined, inner
from railfeeder.solvers.arrays import NONE, Array, Struct, as_int
from railfeeder.solvers.branch_price.pricing.graph import Graph
from railfeeder.solvers.branch_price.pricing.lanes import LANES, relax_lanes
from railfeeder.solvers.kernel.halves import driving_cost_s

# An arc outwards, as the table reads it: how far the outer node's row is from the inner one's layer, the steps that it
# takes, the step from which it is of no use, and the outer node's size. `moves` has four bits for each state: the
# state at the outer node, or `_VISITED`.
ARC = np.dtype(
    [*((name, np.int32) for name in ("row", "shift", "stop", "size")), ("moves", np.uint32), ("cost_s", "f4")]
)
_VISITED = 15
# Each visit of a half adds four roundings to single precision.
_ERROR_A_VISIT = 4 * 2.0**-24


class Table(NamedTuple):
    """`cost_s[room, j, state, b]` is at most the cost of j and all beyond it, if j's lead is b steps or more.

    The last of the `steps` stands for every longer lead too, and is repeated to the end of the row. `closing_s[j, b]`
    is the same for closing at j. The state has a bit for each of the first few of `near[j]` that the half is known to
    visit further in. `flat_s` is `cost_s` in one row.
    """

    cost_s: Array
    flat_s: Array
    closing_s: Array
    step_s: int
    steps_a_second: float
    steps: int
    bits: int


class Workings(NamedTuple):
    """Room for filling a table. Node j's arcs up to `ends[j, 0]` suit every state; those from `ends[j, 1]` vary."""

    arcs: Array
    ends: Array
    own_s: Array
    shared_s: Array
    state_s: Array


@inlined
def own_cost_s(rules: Struct, node: Struct, dual_s: float, lead_s: int) -> float:
    return float(node["fixed_s"] + rules["rider_weight"] * node["riders"] * max(lead_s, node["least_s"]) - dual_s)


@inner
def useful_span_s(rules: Struct, nodes: Array, duals_s: Array) -> int:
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
    return min(int((lead_s + 0.5) * table.steps_a_second), table.steps - 1)


@inlined
def beyond_s(table: Table, room: int, j: int, state: int, step: int) -> float:
    """Read the table, allowing for the rounding that grows with the entry."""
    return float(table.cost_s[room, j, state, step] * (1 - _ERROR_A_VISIT * len(table.cost_s)))


@inlined
def _span(table: Table, node: Struct) -> tuple[int, int]:
    """Return the first step of a node's window, and the one after its last."""
    end = min(table.steps, node["most_s"] // table.step_s + 1)
    return min(end - 1, max(0, node["least_s"]) // table.step_s), end


@inlined
def _moves(graph: Graph, bits: int, j: int, i: int) -> tuple[int, bool]:
    """Return an arc's moves, and whether they are all alike."""
    moves, alike, ones = 0, True, 0x11111111
    for bit in range(bits):
        if graph.near[i, bit] == graph.nodes[j]["bit"]:
            moves |= ones << bit
    for known in range(bits):
        states = 0x10101010 if known == 0 else 0x11001100 if known == 1 else 0x11110000  # Those with this bit set.
        if graph.near[j, known] == graph.nodes[i]["bit"]:
            moves, alike = moves | states * _VISITED, False
        for bit in range(bits):
            if graph.near[i, bit] == graph.near[j, known]:
                moves, alike = moves | states << bit, False
    return moves, alike


@inner
def _list_arcs(
    rules: Struct, kind: Struct, graph: Graph, duals_s: Array, tolls_s: Array, table: Table, workings: Workings
) -> None:
    nodes, reach, (_, count, states, width) = graph.nodes, workings.arcs.shape[1], table.cost_s.shape
    for j in range(count):
        (first, end), front, back = _span(table, nodes[j]), 0, reach
        for rank in range(reach if duals_s[j] > -np.inf else 0):
            i = graph.outwards[j, rank]
            if i == NONE:
                break
            shift, its_end = step_of(table, graph.steps_s[i, j]), _span(table, nodes[i])[1]
            stop = end if its_end == table.steps else min(end, its_end - shift)
            if stop <= first or duals_s[i] == -np.inf or graph.steps_s[i, j] > nodes[i]["most_s"]:
                continue
            moves, alike = _moves(graph, table.bits, j, i)
            arc = workings.arcs[j, front if alike else back - 1]
            front, back = front + alike, back - 1 + alike
            arc["row"], arc["shift"], arc["stop"] = (i - count * nodes[i]["size"]) * states * width, shift, stop
            arc["size"], arc["moves"] = nodes[i]["size"], moves
            arc["cost_s"] = driving_cost_s(rules, kind, graph.driving_s[i, j], graph.distance_m[i, j]) + tolls_s[i, j]
        workings.ends[j, 0], workings.ends[j, 1] = front, back


@inner
def _price_visits(rules: Struct, nodes: Array, duals_s: Array, table: Table, own_s: Array) -> float:
    """Write each node's own cost by step. Return the most that rounding can add to a half of negative cost."""
    gain_s = closing_s = 0.0
    for j in range(len(nodes)):
        for step in range(table.steps):
            own_s[j, step] = own_cost_s(rules, nodes[j], duals_s[j], step * table.step_s)
            closing_s = max(closing_s, -table.closing_s[j, step])
        gain_s = max(gain_s, -own_s[j, 0])
    return 4 * _ERROR_A_VISIT * len(table.cost_s) * (closing_s + len(table.cost_s) * gain_s)


@inlined
def _relax(table: Table, arcs: Array, room: int, state: int, first: int, target_s: Array) -> None:
    flat_s, last, (_, count, states, width) = table.flat_s, table.steps - 1, table.cost_s.shape
    layer = room * count * states * width
    for arc in arcs:
        move = as_int(arc["moves"]) >> 4 * state & _VISITED
        if move != _VISITED and arc["size"] <= room:
            row, step = layer + arc["row"] + move * width, first
            shift, stop, cost_s = arc["shift"], arc["stop"], arc["cost_s"]
            while step < stop:
                relax_lanes(target_s, step, flat_s, row + min(step + shift, last), cost_s)
                step += LANES


@inlined
def _finish(row_s: Array, beyond_s: Array, own_s: Array, first: int, end: int, steps: int) -> None:
    """Add a node's own cost within its window. A bus waits for that to open, and is of no use after it."""
    inside_s, beyond_s, own_s, after_s = row_s[first:end], beyond_s[first:end], own_s[first:end], row_s[end:]
    for step in range(len(inside_s)):
        inside_s[step] = beyond_s[step] + own_s[step]
    first_s, last_s = row_s[first], row_s[end - 1] if end == steps else np.float32(np.inf)
    for step in range(first):
        row_s[step] = first_s
    for step in range(len(after_s)):
        after_s[step] = last_s


@inner
def fill_table(
    rules: Struct, kind: Struct, graph: Graph, duals_s: Array, tolls_s: Array, table: Table, workings: Workings
) -> None:
    """Fill in the table from the nearest arcs. It lets buses hold, and ignores subset-row cuts and limits on length."""
    nodes, shared_s, state_s = graph.nodes, workings.shared_s, workings.state_s
    capacity, _, states, _ = table.cost_s.shape
    _list_arcs(rules, kind, graph, duals_s, tolls_s, table, workings)
    margin_s = _price_visits(rules, nodes, duals_s, table, workings.own_s)
    for room in range(capacity):
        for j in range(len(nodes)):
            if room + nodes[j]["size"] > capacity or duals_s[j] == -np.inf:
                continue
            (first, end), arcs, closing_s = _span(table, nodes[j]), workings.arcs[j], table.closing_s[j]
            for step in range(end):
                shared_s[step] = closing_s[step] - margin_s
            _relax(table, arcs[: workings.ends[j, 0]], room, 0, first, shared_s)
            for state in range(states):
                for step in range(end):
                    state_s[step] = shared_s[step]
                _relax(table, arcs[workings.ends[j, 1] :], room, state, first, state_s)
                _finish(table.cost_s[room, j, state], state_s, workings.own_s[j], first, end, table.steps)


@compiled
def new_table(capacity: int, nodes: int, bits: int, step_s: int, steps: int, reach: int) -> tuple[Table, Workings]:
    width = steps + LANES
    flat_s = np.empty((capacity * nodes << bits) * width, np.float32)
    cost_s = flat_s.reshape(capacity, nodes, 1 << bits, width)
    table = Table(cost_s, flat_s, np.empty((nodes, steps)), step_s, 1 / step_s, steps, bits)
    rows_s = np.zeros((nodes + 2, width), np.float32)
    arcs, ends = np.empty((nodes, reach), ARC), np.empty((nodes, 2), np.int64)
    return table, Workings(arcs, ends, rows_s, rows_s[nodes], rows_s[nodes + 1])
