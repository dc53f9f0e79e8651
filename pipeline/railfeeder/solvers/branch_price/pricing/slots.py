"""The compiled loop over slots: set up each one's prices and table, grow its labels, and write out what they give."""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inner
from railfeeder.solvers.arrays import NONE, Array, ModelArrays, Struct, struct_dtype
from railfeeder.solvers.branch_price.pricing.closing import Closing, least_closing_s
from railfeeder.solvers.branch_price.pricing.completion import fill_table, new_table, useful_span_s
from railfeeder.solvers.branch_price.pricing.graph import Graph, Graphs, graph_of
from railfeeder.solvers.branch_price.pricing.labelling import grow_labels, trace
from railfeeder.solvers.branch_price.pricing.labels import LABEL, Labels, Shape, is_complete
from railfeeder.solvers.branch_price.pricing.prices import Duals, Prices, slot_prices
from railfeeder.solvers.kernel.halves import half_cost_s, on_road_weight

# How to search one graph: see `Shape`, and the table's `steps` and `bits`. With `ng_routes`, labels remember only the
# points in their ng-sets. `room` is for labels, and `runs` and `uses` limit the runs written out and those of a point.
# The search fills in the rest: a bound on any run's reduced cost, the least met, its work, and how often ng-sets grew.
TASK = struct_dtype(
    "graph width most_work reach steps bits subsets ng_routes every open_ended room runs uses work ng_rounds",
    "least_s best_s",
)
# A run, or with `open_ended` a half on offer for joining: then `visit` and `key` are as in a front.
FOUND = struct_dtype("slot end front visit key", "price_s")
_MOST_NG_ROUNDS, _NG_ROUNDS_IF_CUT_SHORT, _MOST_GROWTH_A_ROUND = 12, 3, 30


class Found(NamedTuple):
    """What some tasks gave. `least_s` bounds, for each point, the reduced cost of a run that closes on it."""

    rows: Array
    visits: Array
    least_s: Array


@inner
def _write_visits(graph: Graph, path: Array, visits: Array) -> None:
    for position in range(len(visits)):
        visits[position] = NONE if path[position] == NONE else graph.nodes[path[position]]["visit"]


@inner
def _write_runs(
    graph: Graph,
    labels: Labels,
    order: Array,
    task: Struct,
    slot: int,
    uses: Array,
    path: Array,
    found: Found,
    count: int,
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
    data: ModelArrays,
    kind: Struct,
    header: Struct,
    graph: Graph,
    prices: Prices,
    labels: Labels,
    path: Array,
    found: Found,
    count: int,
) -> int:
    """Write out the labels that no other at their node beats on both lead and cost. NONE if there is no room."""
    rules, slot, rows = data.rules[0], header["slot"], labels.rows
    own = data.slots[slot]
    for j in range(len(graph.nodes)):
        last_s = np.inf if prices.may_close[j] else -np.inf
        while True:  # Take the soonest label that is cheaper than the last, and of those the cheapest.
            best = NONE
            for size in range(1, len(labels.cells)):
                for at in range(labels.cells[size, j, 0], labels.cells[size, j, 1]):
                    if (
                        rows[at]["cost_s"] < last_s
                        and is_complete(header["wheelchairs"], rows[at])
                        and (
                            best == NONE
                            or (rows[at]["lead_s"], rows[at]["cost_s"]) < (rows[best]["lead_s"], rows[best]["cost_s"])
                        )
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
    data: ModelArrays,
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
        prices, steps_s = slot_prices(whole, header["slot"], closing.kind, duals, first_node)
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
            header["wheelchairs"],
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
                written = _write_fronts(data, kind, header, graph, prices, labels, path, found, count)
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
