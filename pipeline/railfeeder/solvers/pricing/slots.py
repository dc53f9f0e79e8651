"""The compiled loop over slots: set up each one's prices and table, grow its labels, and write out what they give."""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inner
from railfeeder.solvers.arrays import NONE, Array, Arrays, Row, record
from railfeeder.solvers.kernel.halves import half_cost_s, on_road_weight
from railfeeder.solvers.pricing.closing import Closing, least_closing_s
from railfeeder.solvers.pricing.completion import fill_table, new_table, useful_span_s
from railfeeder.solvers.pricing.decisions import SLOT, TYPE, VISIT
from railfeeder.solvers.pricing.graph import Graph, Graphs, graph_of, words_for
from railfeeder.solvers.pricing.labelling import LABEL, Labels, Prices, Shape, grow_labels, trace

# How to search one graph: see `Shape`, and the table's `steps` and `bits`. With `ng_routes`, labels remember only the
# points in their ng-sets. `room` is for labels, and `runs` and `uses` limit the runs written out and those of a point.
# The search fills in the rest: a bound on any run's reduced cost, the least met, its work, and how often ng-sets grew.
TASK = record(
    "graph width most_work reach steps bits subsets ng_routes every open_ended room runs uses work ng_rounds",
    "least_s best_s",
)
# A run, or with `open_ended` a half on offer for joining: then `visit` and `key` are as in a front.
FOUND = record("slot end front visit key", "price_s")
_IMPASSABLE_S = 2**31 - 1
_MOST_NG_ROUNDS, _NG_ROUNDS_IF_CUT_SHORT, _MOST_GROWTH_A_ROUND = 12, 3, 30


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


class Found(NamedTuple):
    """What some tasks gave. `least_s` bounds, for each point, the reduced cost of a run that closes on it."""

    rows: Array
    visits: Array
    least_s: Array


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
def _prices(graph: Graph, slot: int, kind: int, duals: Duals, first_node: Array) -> tuple[Prices, Array]:
    """Return a slot's prices, and its steps without those that the branch rules out. `first_node` is by point."""
    nodes, count = graph.nodes, len(graph.nodes)
    nodes_s, may_close, steps_s = np.empty(count), np.empty(count, np.bool_), graph.steps_s
    for j in range(count - 1, -1, -1):
        nodes_s[j], first_node[nodes[j]["point"]], may_close[j] = duals.points_s[nodes[j]["point"]], j, True
        if nodes[j]["riders"] > duals.kinds[0]["seats"] or nodes[j]["chairs"] > duals.kinds[0]["spaces"]:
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


@inner
def _write_visits(graph: Graph, path: Array, visits: Array) -> None:
    for position in range(len(visits)):
        visits[position] = NONE if path[position] == NONE else graph.nodes[path[position]]["visit"]


@inner
def _write_runs(
    graph: Graph, labels: Labels, order: Array, task: Row, slot: int, uses: Array, path: Array, found: Found, count: int
) -> tuple[int, int]:
    """Write out runs in this order, skipping those of a point that has had its uses. Return the count and ng growth."""
    grown, end = 0, min(count + task["runs"], len(found.rows))
    for at in order:
        if count == end or grown > _MOST_GROWTH_A_ROUND:
            break
        grown += trace(graph, labels.rows, labels.closed[at, 0], path)
        wanted = path[0] != NONE
        for j in path:
            wanted = wanted and (j == NONE or uses[graph.nodes[j]["bit"]] < task["uses"])
        if wanted:
            for j in path:
                if j != NONE:
                    uses[graph.nodes[j]["bit"]] += 1
            row = found.rows[count]
            row["slot"], row["end"], row["front"] = slot, labels.closed[at, 1], labels.closed[at, 2]
            row["price_s"] = labels.closed_s[at]
            _write_visits(graph, path, found.visits[count])
            count += 1
    return count, grown


@inner
def _write_fronts(
    data: Arrays,
    kind: Row,
    slot: int,
    graph: Graph,
    prices: Prices,
    labels: Labels,
    path: Array,
    found: Found,
    count: int,
) -> int:
    """Write out the labels that no other at their node beats on both lead and cost. NONE if there is no room."""
    rules, own, rows = data.rules[0], data.slots[slot], labels.rows
    for j in range(len(graph.nodes)):
        last_s = np.inf if prices.may_close[j] else -np.inf
        while True:  # Take the soonest label that is cheaper than the last, and of those the cheapest.
            best = NONE
            for size in range(1, len(labels.cells)):
                for at in range(labels.cells[size, j, 0], labels.cells[size, j, 1]):
                    if rows[at]["cost_s"] < last_s and (
                        best == NONE
                        or (rows[at]["lead_s"], rows[at]["cost_s"]) < (rows[best]["lead_s"], rows[best]["cost_s"])
                    ):
                        best = at
            if best == NONE:
                break
            if count == len(found.rows):
                return NONE
            row, last_s = found.rows[count], rows[best]["cost_s"]
            row["slot"], row["visit"] = slot, graph.nodes[j]["visit"]
            row["key"] = rows[best]["lead_s"] - own["sign"] * own["by_s"]
            own_s = half_cost_s(rules, kind, rows[best]) + prices.slot_s
            row["price_s"] = own_s - on_road_weight(kind) * row["key"]
            trace(graph, rows, best, path)
            _write_visits(graph, path, found.visits[count])
            count += 1
    return count


@compiled
def price_slots(
    data: Arrays,
    graphs: Graphs,
    duals: Duals,
    closing: Closing,
    tasks: Array,
    limit_s: float,
    found: Found,
    halt: Array,
) -> int:
    """Carry out tasks, and return the number of rows found."""
    rules, kind, count, room = data.rules[0], duals.kinds[0], 0, 0
    for task in tasks:
        room = max(room, task["room"] + len(closing.offers.ends) + 3)
    # Memory that is never written to costs nothing.
    rows, heads, parents = np.empty(room, LABEL), np.empty(room, np.int64), np.empty(room, np.int64)
    estimates_s, closed, closed_s = np.empty(room), np.empty((room, 3), np.int64), np.empty(room)
    sketches, memories = np.empty((2, room), np.float32), np.empty(room, np.uint32)
    first_node = np.full(len(data.points), NONE)
    for task in tasks:
        header, whole = graphs.headers[task["graph"]], graph_of(graphs, task["graph"])
        slot, nodes, capacity = (
            data.slots[header["slot"]],
            header["nodes"],
            graphs.capacities[task["graph"], closing.kind],
        )
        prices, steps_s = _prices(whole, header["slot"], closing.kind, duals, first_node)
        ng_sets = whole.ng_sets if task["ng_routes"] else np.full(whole.ng_sets.shape, 2**32 - 1, np.int64)
        graph = Graph(
            whole.nodes, whole.near, steps_s, whole.driving_s, whole.distance_m, whole.inwards, whole.outwards, ng_sets
        )
        open_ended, reach = task["open_ended"] != 0, min(task["reach"], nodes)
        span_s = useful_span_s(rules, graph.nodes, prices.nodes_s)
        step_s, states = span_s // task["steps"] + 1, 1 << task["bits"]
        steps = 0 if open_ended else span_s // step_s + 2
        table, workings = new_table(0 if open_ended else capacity, nodes, task["bits"], step_s, steps, reach)
        if not open_ended:
            for j in range(nodes):
                least_closing_s(data, closing, kind, slot, graph.nodes[j], step_s, table.closing_s[j])
            fill_table(rules, kind, graph, prices.nodes_s, prices.tolls_s, table, workings)
        task["work"] = table.cost_s.size * (reach + 10 * states) // states // 250 + 20 * nodes
        binds = (
            header["load_binds"] != 0,
            header["driving_binds"] != 0,
            header["distance_binds"] != 0,
            header["pull_s"],
        )
        shape = Shape(
            task["width"],
            task["most_work"],
            reach,
            task["subsets"] != 0,
            task["every"] != 0,
            open_ended,
            capacity,
            *binds,
        )
        own_room = task["room"] + len(closing.offers.ends) + 3
        bits = np.empty((own_room, ng_sets.shape[1] + prices.in_cuts.shape[1]), np.int64)
        path, task["least_s"] = np.empty(max(capacity, found.visits.shape[1]), np.int64), -np.inf
        for ng_round in range(1, _MOST_NG_ROUNDS + 1):
            cells = np.zeros((capacity + 1, nodes, 2), np.int64)
            labels = Labels(
                rows[:own_room],
                bits,
                sketches,
                memories,
                cells,
                heads,
                parents,
                estimates_s,
                closed[:own_room],
                closed_s,
            )
            _, runs, dropped_s, work = grow_labels(
                data, closing, kind, slot, graph, prices, table, labels, shape, limit_s, halt
            )
            task["work"] += work
            if open_ended:
                written = _write_fronts(data, kind, header["slot"], graph, prices, labels, path, found, count)
                count = len(found.rows) if written == NONE else written
                task["least_s"] = 0.0 if dropped_s == np.inf and reach == nodes and written != NONE else -np.inf
                break
            order, before = np.argsort(closed_s[:runs], kind="mergesort"), count
            task["best_s"] = min(closed_s[order[0]], limit_s) if runs else limit_s
            if reach == nodes:
                task["least_s"] = max(task["least_s"], min(dropped_s, task["best_s"]))
            uses = np.zeros(header["points"], np.int64)
            count, grown = _write_runs(graph, labels, order, task, header["slot"], uses, path, found, count)
            if grown:
                task["ng_rounds"] += 1
            if task["every"]:
                task["least_s"] = 0.0 if dropped_s == np.inf and count - before == runs else -np.inf
            cut_short = dropped_s < np.inf and ng_round >= _NG_ROUNDS_IF_CUT_SHORT
            if count > before or not grown or cut_short or ng_round == _MOST_NG_ROUNDS:
                for j in range(nodes):
                    point = graph.nodes[j]["point"]
                    found.least_s[point] = min(found.least_s[point], dropped_s if reach == nodes else -np.inf)
                for at in range(runs):
                    point = graph.nodes[rows[closed[at, 0]]["node"]]["point"]
                    found.least_s[point] = min(found.least_s[point], closed_s[at])
                break
    return count
