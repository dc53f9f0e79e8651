"""Completion bounds: a table of lower bounds on the reduced cost of finishing a half, which ranks and prunes labels.

A dynamic program fills it, from the farthest visit inwards, over spare capacity, node and lead. That relaxation would
gain by visiting a point twice, so each node also has a few states, which remember its nearest points as ng-routes do.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inlined, inner
from railfeeder.solvers.arrays import NONE, Array, Struct, as_int
from railfeeder.solvers.branch_price.pricing.graph import SlotGraph
from railfeeder.solvers.branch_price.pricing.prices import SlotPrices
from railfeeder.solvers.branch_price.pricing.simd import LANES, relax_lanes
from railfeeder.solvers.kernel.halves import driving_cost_s

# An arc outwards, in the form in which the dynamic program reads it.
#   offset       from the start of the inner node's layer of the table to the outer node's entries, in `flat_s`
#   shift        the steps that the arc takes
#   end_step     the inner node's first step from which the arc misses the outer node's window
#   size         the outer node's
#   transitions  a hexadecimal digit for each state of the inner node: the outer node's state, or `_REVISIT`
_ARC = np.dtype(
    [("offset", "i4"), ("shift", "i4"), ("end_step", "i4"), ("size", "i4"), ("transitions", "u4"), ("cost_s", "f4")]
)
_DIGIT_BITS, _REVISIT = 4, 0xF
_EVERY_STATE = 0x11111111
_STATES_WITH_BIT_0, _STATES_WITH_BIT_1, _STATES_WITH_BIT_2 = 0x10101010, 0x11001100, 0x11110000
"""Transitions with the digit 1 for every state, or for the states that have one bit set."""
_ERROR_PER_VISIT = 4 * 2.0**-24
"""Each visit of a half adds four roundings to single precision."""


class CompletionTable(NamedTuple):
    """The completion bounds of one graph. A lead is counted in steps, and the last step stands for all longer leads."""

    cost_s: Array
    """`cost_s[spare, node, state, step]` bounds the cost of the node and all beyond it, at that lead or a longer one.

    `spare` is the capacity left beyond the node. The state has a bit for each of the node's nearest points that the
    half is known to visit further in. Each row is padded with `LANES` copies of its last step.
    """
    flat_s: Array
    """`cost_s` in one dimension."""
    closing_s: Array
    """`closing_s[node, step]` bounds the cost of closing at the node."""
    step_s: int
    steps_per_second: float
    step_count: int
    state_bits: int


class TableWorkspace(NamedTuple):
    """Working space for filling a table.

    A node's arcs before `uniform_end[node]` lead to the same state from every state, so they are relaxed only once,
    into `uniform_s`. Its arcs from `varying_start[node]` on are relaxed for each state, into `state_s`.
    """

    arcs: Array
    uniform_end: Array
    varying_start: Array
    visits_s: Array
    """The reduced cost of the visit itself, by node and step."""
    uniform_s: Array
    state_s: Array


@compiled
def new_table(
    capacity: int, node_count: int, state_bits: int, step_s: int, step_count: int, max_arcs: int
) -> tuple[CompletionTable, TableWorkspace]:
    width, states = step_count + LANES, 1 << state_bits
    flat_s = np.empty(capacity * node_count * states * width, np.float32)
    cost_s = flat_s.reshape(capacity, node_count, states, width)
    closing_s = np.empty((node_count, step_count))
    table = CompletionTable(cost_s, flat_s, closing_s, step_s, 1 / step_s, step_count, state_bits)
    rows_s = np.zeros((node_count + 2, width), np.float32)
    workspace = TableWorkspace(
        arcs=np.empty((node_count, max_arcs), _ARC),
        uniform_end=np.empty(node_count, np.int64),
        varying_start=np.empty(node_count, np.int64),
        visits_s=rows_s[:node_count],
        uniform_s=rows_s[node_count],
        state_s=rows_s[node_count + 1],
    )
    return table, workspace


@inner
def longest_useful_lead_s(rules: Struct, nodes: Array, duals_s: Array) -> int:
    """Return the longest lead at which any visit is feasible and costs less than its dual. A table can end there."""
    longest_s = 0.0
    for index in range(len(nodes)):
        node = nodes[index]
        weight, gain_s = rules["rider_weight"] * node["riders"], duals_s[index] - node["fixed_s"]
        if gain_s > -np.inf:
            pays_throughout = gain_s >= weight * node["max_lead_s"]
            longest_s = max(longest_s, node["max_lead_s"] if pays_throughout else gain_s / max(weight, 1e-9))
    return int(longest_s)


@inlined
def step_of(table: CompletionTable, lead_s: int) -> int:
    return min(int((lead_s + 0.5) * table.steps_per_second), table.step_count - 1)


@inlined
def completion_bound_s(table: CompletionTable, spare: int, node: int, state: int, step: int) -> float:
    """Read the table, allowing for the rounding error that is in proportion to the entry."""
    return float(table.cost_s[spare, node, state, step] * (1 - _ERROR_PER_VISIT * len(table.cost_s)))


@inlined
def _window_steps(table: CompletionTable, node: Struct) -> tuple[int, int]:
    """Return the first step of a node's window, and the step after its last."""
    end = min(table.step_count, node["max_lead_s"] // table.step_s + 1)
    return min(end - 1, max(0, node["min_lead_s"]) // table.step_s), end


@inlined
def _transitions(graph: SlotGraph, state_bits: int, inner_node: int, outer_node: int) -> tuple[int, bool]:
    """Return an arc's transitions, and whether they are the same from every state."""
    transitions, is_uniform = 0, True
    for outer_bit in range(state_bits):
        if graph.nearest[outer_node, outer_bit] == graph.nodes[inner_node]["bit"]:
            transitions |= _EVERY_STATE << outer_bit
    for inner_bit in range(state_bits):
        remembered = graph.nearest[inner_node, inner_bit]
        states = _STATES_WITH_BIT_0 if inner_bit == 0 else _STATES_WITH_BIT_1 if inner_bit == 1 else _STATES_WITH_BIT_2
        if remembered == graph.nodes[outer_node]["bit"]:
            transitions |= states * _REVISIT
            is_uniform = False
        for outer_bit in range(state_bits):
            if graph.nearest[outer_node, outer_bit] == remembered:
                transitions |= states << outer_bit
                is_uniform = False
    return transitions, is_uniform


@inner
def _list_arcs(
    rules: Struct,
    vehicle_type: Struct,
    graph: SlotGraph,
    prices: SlotPrices,
    table: CompletionTable,
    workspace: TableWorkspace,
) -> None:
    """Write each node's usable arcs outwards: the uniform ones from the start of its row, the others from the end."""
    nodes, max_arcs = graph.nodes, workspace.arcs.shape[1]
    _, node_count, states, width = table.cost_s.shape
    for node in range(node_count):
        first, end = _window_steps(table, nodes[node])
        uniform_end, varying_start = 0, max_arcs
        for rank in range(max_arcs if prices.nodes_s[node] > -np.inf else 0):
            outer = graph.outwards[node, rank]
            if outer == NONE:
                break
            leg_s = graph.steps_s[outer, node]
            shift = step_of(table, leg_s)
            _, outer_end = _window_steps(table, nodes[outer])
            end_step = end if outer_end == table.step_count else min(end, outer_end - shift)
            if end_step <= first or prices.nodes_s[outer] == -np.inf or leg_s > nodes[outer]["max_lead_s"]:
                continue
            transitions, is_uniform = _transitions(graph, table.state_bits, node, outer)
            if is_uniform:
                position = uniform_end
                uniform_end += 1
            else:
                varying_start -= 1
                position = varying_start
            arc = workspace.arcs[node, position]
            arc["offset"] = (outer - node_count * nodes[outer]["size"]) * states * width
            arc["shift"], arc["end_step"] = shift, end_step
            arc["size"], arc["transitions"] = nodes[outer]["size"], transitions
            drive_s = driving_cost_s(rules, vehicle_type, graph.driving_s[outer, node], graph.distance_m[outer, node])
            arc["cost_s"] = drive_s + prices.tolls_s[outer, node]
        workspace.uniform_end[node], workspace.varying_start[node] = uniform_end, varying_start


@inner
def _price_visits(rules: Struct, nodes: Array, duals_s: Array, table: CompletionTable, visits_s: Array) -> float:
    """Fill in `visits_s`. Return the most that rounding can add to a half whose reduced cost is negative."""
    visit_gain_s = closing_gain_s = 0.0
    for index in range(len(nodes)):
        node = nodes[index]
        for step in range(table.step_count):
            riders_s = rules["rider_weight"] * node["riders"] * max(step * table.step_s, node["min_lead_s"])
            visits_s[index, step] = node["fixed_s"] + riders_s - duals_s[index]
            closing_gain_s = max(closing_gain_s, -table.closing_s[index, step])
        visit_gain_s = max(visit_gain_s, -visits_s[index, 0])
    max_visits = len(table.cost_s)
    return 4 * _ERROR_PER_VISIT * max_visits * (closing_gain_s + max_visits * visit_gain_s)


@inlined
def _relax_arcs(table: CompletionTable, arcs: Array, spare: int, state: int, first: int, best_s: Array) -> None:
    """Lower `best_s`, from the step `first` on, to the cost of going on by any of these arcs."""
    flat_s, last_step = table.flat_s, table.step_count - 1
    _, node_count, states, width = table.cost_s.shape
    layer = spare * node_count * states * width
    for arc in arcs:
        next_state = (as_int(arc["transitions"]) >> (_DIGIT_BITS * state)) & _REVISIT
        if next_state != _REVISIT and arc["size"] <= spare:
            row = layer + arc["offset"] + next_state * width
            shift, end_step, cost_s = arc["shift"], arc["end_step"], arc["cost_s"]
            step = first
            while step < end_step:
                relax_lanes(best_s, step, flat_s, row + min(step + shift, last_step), cost_s)
                step += LANES


@inlined
def _write_row(row_s: Array, onward_s: Array, visit_s: Array, first: int, end: int, step_count: int) -> None:
    """Add a visit's cost to the cost onwards, in its window. An early bus waits, and a late one is infeasible."""
    window_s, after_s = row_s[first:end], row_s[end:]
    onward_s, visit_s = onward_s[first:end], visit_s[first:end]
    for step in range(len(window_s)):
        window_s[step] = onward_s[step] + visit_s[step]
    early_s = row_s[first]
    late_s = row_s[end - 1] if end == step_count else np.float32(np.inf)
    for step in range(first):
        row_s[step] = early_s
    for step in range(len(after_s)):
        after_s[step] = late_s


@inner
def fill_table(
    rules: Struct,
    vehicle_type: Struct,
    graph: SlotGraph,
    prices: SlotPrices,
    table: CompletionTable,
    workspace: TableWorkspace,
) -> None:
    """Fill in `cost_s`, given `closing_s`. The table lets buses hold, and ignores subset-row cuts and length limits."""
    nodes, uniform_s, state_s = graph.nodes, workspace.uniform_s, workspace.state_s
    capacity, _, states, _ = table.cost_s.shape
    _list_arcs(rules, vehicle_type, graph, prices, table, workspace)
    margin_s = _price_visits(rules, nodes, prices.nodes_s, table, workspace.visits_s)
    for spare in range(capacity):
        for node in range(len(nodes)):
            if spare + nodes[node]["size"] > capacity or prices.nodes_s[node] == -np.inf:
                continue
            first, end = _window_steps(table, nodes[node])
            arcs, closing_s, visit_s = workspace.arcs[node], table.closing_s[node], workspace.visits_s[node]
            for step in range(end):
                uniform_s[step] = closing_s[step] - margin_s
            _relax_arcs(table, arcs[: workspace.uniform_end[node]], spare, 0, first, uniform_s)
            for state in range(states):
                for step in range(end):
                    state_s[step] = uniform_s[step]
                _relax_arcs(table, arcs[workspace.varying_start[node] :], spare, state, first, state_s)
                _write_row(table.cost_s[spare, node, state], state_s, visit_s, first, end, table.step_count)
