"""The compiled loop over pricing tasks: set up a slot's prices and completion bounds, label it, and write its runs."""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inlined, inner
from railfeeder.solvers.arrays import NONE, Array, ModelArrays, Struct, struct_dtype
from railfeeder.solvers.branch_price.pricing.bitsets import FULL_WORD
from railfeeder.solvers.branch_price.pricing.closing import ClosingPrices, fill_closing_bounds
from railfeeder.solvers.branch_price.pricing.completion import (
    CompletionTable,
    fill_table,
    longest_useful_lead_s,
    new_table,
)
from railfeeder.solvers.branch_price.pricing.graph import SlotGraph, SlotGraphs, graph_of
from railfeeder.solvers.branch_price.pricing.labelling import grow_labels, trace_path
from railfeeder.solvers.branch_price.pricing.labels import (
    CLOSED_RUN,
    LABEL,
    LabellingOptions,
    LabelStore,
    has_all_wheelchairs,
)
from railfeeder.solvers.branch_price.pricing.prices import SlotPrices, TypeDuals, slot_prices
from railfeeder.solvers.kernel.halves import half_cost_s, on_road_weight

# A closed half has an `end` or an `open_half` that it is joined to, and `price_s` is the whole run's reduced cost.
# An open half has a `visit`, a `key` and a `price_s`, as `joins` describes.
FOUND_HALF = struct_dtype("slot end open_half visit key", "price_s")
_MAX_NG_ROUNDS = 12
"""A slot whose best ng-routes all have cycles is searched again with larger ng-sets, up to this many times in all."""
_MAX_NG_ROUNDS_IF_INEXACT = 3
_MAX_NG_GROWTH_PER_ROUND = 30
_SPARE_LABELS = 3


class FoundHalves(NamedTuple):
    """The output of some tasks."""

    rows: Array
    """`FOUND_HALF` records."""
    visits: Array
    point_bounds_s: Array
    """For each point, a lower bound on the reduced cost of the runs whose farthest point it is."""


@inner
def _write_visits(graph: SlotGraph, path: Array, visits: Array) -> None:
    for position in range(len(visits)):
        visits[position] = NONE if path[position] == NONE else graph.nodes[path[position]]["visit"]


@inner
def _write_runs(
    graph: SlotGraph,
    labels: LabelStore,
    order: Array,
    task: Struct,
    slot: int,
    point_uses: Array,
    path: Array,
    found: FoundHalves,
    count: int,
) -> tuple[int, int]:
    """Add runs to the `count` found, in this order. Return the new count, and how much the ng-sets grew.

    A run is skipped if it has a cycle, or a point that is already in too many of the runs.
    """
    max_count = min(count + task["max_runs"], len(found.rows))
    ng_growth = 0
    for index in order:
        if count == max_count or ng_growth > _MAX_NG_GROWTH_PER_ROUND:
            break
        run = labels.closed[index]
        ng_growth += trace_path(graph, labels.rows, run["label"], path)
        wanted = path[0] != NONE
        for node in path:
            if node != NONE and point_uses[graph.nodes[node]["bit"]] >= task["max_point_uses"]:
                wanted = False
        if not wanted:
            continue
        for node in path:
            if node != NONE:
                point_uses[graph.nodes[node]["bit"]] += 1
        row = found.rows[count]
        row["slot"], row["end"], row["open_half"] = slot, run["end"], run["open_half"]
        row["price_s"] = labels.closed_s[index]
        _write_visits(graph, path, found.visits[count])
        count += 1
    return count, ng_growth


@inner
def _next_on_front(labels: LabelStore, node: int, wheelchairs: int, below_s: float) -> int:
    """Return a node's label with the least lead, and then cost, of those that cost less than `below_s`; or NONE."""
    rows, best = labels.rows, NONE
    for size in range(1, len(labels.cell_starts)):
        for index in range(labels.cell_starts[size, node], labels.cell_ends[size, node]):
            label = rows[index]
            if label["cost_s"] >= below_s or not has_all_wheelchairs(wheelchairs, label):
                continue
            if best == NONE or (label["lead_s"], label["cost_s"]) < (rows[best]["lead_s"], rows[best]["cost_s"]):
                best = index
    return best


@inner
def _write_open_halves(
    data: ModelArrays,
    vehicle_type: Struct,
    header: Struct,
    graph: SlotGraph,
    prices: SlotPrices,
    labels: LabelStore,
    path: Array,
    found: FoundHalves,
    count: int,
) -> int:
    """Add each node's Pareto front of lead and cost to the `count` found. Return the new count, or NONE if full."""
    slot = data.slots[header["slot"]]
    for node in range(len(graph.nodes)):
        last_cost_s = np.inf
        while prices.may_close[node]:
            best = _next_on_front(labels, node, header["wheelchairs"], last_cost_s)
            if best == NONE:
                break
            if count == len(found.rows):
                return NONE
            label, row = labels.rows[best], found.rows[count]
            last_cost_s = label["cost_s"]
            row["slot"], row["visit"] = header["slot"], graph.nodes[node]["visit"]
            row["key"] = label["lead_s"] - slot["sign"] * slot["by_s"]
            half_s = half_cost_s(data.rules[0], vehicle_type, label) + prices.slot_s
            row["price_s"] = half_s - on_road_weight(vehicle_type) * row["key"]
            trace_path(graph, labels.rows, best, path)
            _write_visits(graph, path, found.visits[count])
            count += 1
    return count


@inner
def _bound_points(graph: SlotGraph, labels: LabelStore, run_count: int, unseen_s: float, bounds_s: Array) -> None:
    """Lower the points' bounds to the runs found, and to `unseen_s`, which bounds the runs that were not found."""
    for node in range(len(graph.nodes)):
        point = graph.nodes[node]["point"]
        bounds_s[point] = min(bounds_s[point], unseen_s)
    for run in range(run_count):
        point = graph.nodes[labels.rows[labels.closed[run]["label"]]["node"]]["point"]
        bounds_s[point] = min(bounds_s[point], labels.closed_s[run])


@inlined
def _labelling_options(task: Struct, header: Struct, capacity: int) -> LabellingOptions:
    return LabellingOptions(
        beam_width=task["beam_width"],
        max_work=task["max_work"],
        max_arcs=task["max_arcs"],
        subset_dominance=task["subset_dominance"] != 0,
        enumerating=task["enumerating"] != 0,
        open_ended=task["open_ended"] != 0,
        capacity=capacity,
        wheelchairs=header["wheelchairs"],
        load_binds=header["load_binds"] != 0,
        driving_binds=header["driving_binds"] != 0,
        distance_binds=header["distance_binds"] != 0,
        pull_s=header["pull_s"],
    )


@inlined
def _set_up_work(table: CompletionTable, node_count: int, max_arcs: int) -> int:
    """Estimate the work of setting up a task, in labels. The constants are empirical."""
    states = 1 << table.state_bits
    return int(table.cost_s.size * (max_arcs + 10 * states) // states // 250 + 20 * node_count)


@compiled
def price_slots(
    data: ModelArrays,
    graphs: SlotGraphs,
    duals: TypeDuals,
    closing: ClosingPrices,
    tasks: Array,
    limit_s: float,
    found: FoundHalves,
    halt: Array,
) -> int:
    """Search each task's graph for runs below the limit, and fill in the task's results. Return the number found."""
    rules, vehicle_type = data.rules[0], duals.vehicle_type[0]
    extra_room = len(closing.handovers.end_places) + _SPARE_LABELS
    max_room = 0
    for task in tasks:
        max_room = max(max_room, task["max_labels"] + extra_room)
    # The tasks share these arrays. Memory that is never written to costs nothing.
    rows, closed, closed_s = np.empty(max_room, LABEL), np.empty(max_room, CLOSED_RUN), np.empty(max_room)
    screen_costs_s, screen_leads_s = np.empty(max_room, np.float32), np.empty(max_room, np.float32)
    screen_points, bucket_heads = np.empty(max_room, np.uint32), np.empty(max_room, np.int64)
    heap_parents, heap_bounds_s = np.empty(max_room, np.int64), np.empty(max_room)
    first_node = np.full(len(data.points), NONE)
    count = 0
    for task in tasks:
        header, stored = graphs.headers[task["graph"]], graph_of(graphs, task["graph"])
        slot, node_count = data.slots[header["slot"]], header["node_count"]
        capacity = graphs.capacities[task["graph"], closing.type_index]
        options = _labelling_options(task, header, capacity)
        tries_all_arcs = options.max_arcs == node_count
        prices, steps_s = slot_prices(stored, header["slot"], closing.type_index, duals, first_node)
        graph = SlotGraph(
            stored.nodes,
            stored.nearest,
            steps_s,
            stored.driving_s,
            stored.distance_m,
            stored.inwards,
            stored.outwards,
            stored.ng_sets if task["ng_routes"] else np.full(stored.ng_sets.shape, FULL_WORD, np.int64),
        )

        longest_s = longest_useful_lead_s(rules, graph.nodes, prices.nodes_s)
        step_s = longest_s // task["table_steps"] + 1
        layers, step_count = (0, 0) if options.open_ended else (capacity, longest_s // step_s + 2)
        table, workspace = new_table(layers, node_count, task["table_bits"], step_s, step_count, options.max_arcs)
        if not options.open_ended:
            for node in range(node_count):
                fill_closing_bounds(data, closing, vehicle_type, slot, graph.nodes[node], step_s, table.closing_s[node])
            fill_table(rules, vehicle_type, graph, prices, table, workspace)
        task["work"] = _set_up_work(table, node_count, options.max_arcs)

        room = task["max_labels"] + extra_room
        bits = np.empty((room, graph.ng_sets.shape[1] + prices.in_cuts.shape[1]), np.int64)
        path = np.empty(max(capacity, found.visits.shape[1]), np.int64)
        task["bound_s"] = -np.inf
        for ng_round in range(1, _MAX_NG_ROUNDS + 1):
            labels = LabelStore(
                rows=rows[:room],
                bits=bits,
                screen_costs_s=screen_costs_s,
                screen_leads_s=screen_leads_s,
                screen_points=screen_points,
                cell_starts=np.zeros((capacity + 1, node_count + 1), np.int64),
                cell_ends=np.zeros((capacity + 1, node_count + 1), np.int64),
                bucket_heads=bucket_heads,
                heap_parents=heap_parents,
                heap_bounds_s=heap_bounds_s,
                closed=closed[:room],
                closed_s=closed_s,
            )
            run_count, dropped_s, work = grow_labels(
                data, closing, vehicle_type, slot, graph, prices, table, labels, options, limit_s, halt
            )
            task["work"] += work
            unseen_s = dropped_s if tries_all_arcs else -np.inf
            if options.open_ended:
                new_count = _write_open_halves(data, vehicle_type, header, graph, prices, labels, path, found, count)
                count = len(found.rows) if new_count == NONE else new_count
                task["bound_s"] = 0.0 if unseen_s == np.inf and new_count != NONE else -np.inf
                break

            order = np.argsort(closed_s[:run_count], kind="mergesort")
            task["best_s"] = min(closed_s[order[0]], limit_s) if run_count else limit_s
            task["bound_s"] = max(task["bound_s"], min(unseen_s, task["best_s"]))
            count_before, point_uses = count, np.zeros(header["point_count"], np.int64)
            count, ng_growth = _write_runs(graph, labels, order, task, header["slot"], point_uses, path, found, count)
            if ng_growth:
                task["ng_rounds"] += 1
            if options.enumerating:
                task["bound_s"] = 0.0 if dropped_s == np.inf and count - count_before == run_count else -np.inf
            last_round = _MAX_NG_ROUNDS if dropped_s == np.inf else _MAX_NG_ROUNDS_IF_INEXACT
            if count > count_before or not ng_growth or ng_round >= last_round:
                _bound_points(graph, labels, run_count, unseen_s, found.point_bounds_s)
                break
    return count
