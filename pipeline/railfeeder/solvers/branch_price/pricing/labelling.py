"""The labelling algorithm, which finds one slot's runs of low reduced cost.

Cells are filled in order of size. Each takes its labels in order of their lower bound, which is the label's cost plus
its completion bound, until the beam is full. The least bound among the labels left out keeps the result a valid bound.
"""

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import NONE, Array, ModelArrays, Struct
from railfeeder.solvers.branch_price.pricing.bitsets import get_bit, set_bit
from railfeeder.solvers.branch_price.pricing.closing import ClosingPrices, handover_cost_s
from railfeeder.solvers.branch_price.pricing.completion import CompletionTable, completion_bound_s, step_of
from railfeeder.solvers.branch_price.pricing.graph import SlotGraph
from railfeeder.solvers.branch_price.pricing.joins import join_cost_s
from railfeeder.solvers.branch_price.pricing.labels import (
    ROOT,
    SCREEN_BLOCK,
    LabellingOptions,
    LabelStore,
    admit_label,
    extend_label,
    has_all_wheelchairs,
    subset_row_cost_s,
)
from railfeeder.solvers.branch_price.pricing.prices import SlotPrices
from railfeeder.solvers.kernel.halves import driving_cost_s, half_cost_s, start_growth, station_stand_s

_NARROW_BEAM_WIDTH = 5
"""The beam's width once a search has used up its work."""


@inner
def _heap_candidates(
    rules: Struct,
    vehicle_type: Struct,
    graph: SlotGraph,
    prices: SlotPrices,
    table: CompletionTable,
    labels: LabelStore,
    options: LabellingOptions,
    size: int,
    node: int,
    limit_s: float,
) -> int:
    """Make a heap of the labels that can be extended into a cell with a bound below the limit. Return their number."""
    rows, bits, visit = labels.rows, labels.bits, graph.nodes[node]
    parent_size, spare = size - visit["size"], options.capacity - size
    lead_weight, trial = rules["rider_weight"] * visit["riders"], len(rows) - 1
    count = 0
    for rank in range(options.max_arcs if parent_size else 1):
        previous = graph.inwards[node, rank] if parent_size else len(graph.nodes)
        if previous == NONE:
            break
        step_s = graph.steps_s[node, previous]
        leg_s = prices.slot_s + prices.tolls_s[node, previous]
        leg_s += driving_cost_s(rules, vehicle_type, graph.driving_s[node, previous], graph.distance_m[node, previous])
        for parent in range(labels.cell_starts[parent_size, previous], labels.cell_ends[parent_size, previous]):
            lead_s = max(rows[parent]["lead_s"] + step_s, visit["min_lead_s"])
            if lead_s > visit["max_lead_s"] or get_bit(bits, parent, visit["bit"]):
                continue
            if NONE < options.wheelchairs < rows[parent]["wheelchairs"] + visit["wheelchairs"]:
                continue
            bound_s = -np.inf
            if not options.open_ended:
                state, step = 0, step_of(table, lead_s)
                for bit in range(table.state_bits):
                    state |= get_bit(bits, parent, graph.nearest[node, bit]) << bit
                bound_s = rows[parent]["cost_s"] + leg_s + completion_bound_s(table, spare, node, state, step)
                # The table prices this visit at the start of its step.
                bound_s += lead_weight * (lead_s - max(step * table.step_s, visit["min_lead_s"]))
            if bound_s >= limit_s or not extend_label(rules, vehicle_type, graph, prices, rows, parent, node, trial):
                continue
            if options.open_ended:
                bound_s = rows[trial]["cost_s"]
            bound_s += subset_row_cost_s(prices, bits, parent, node)
            if bound_s < limit_s:
                labels.heap_parents[count], labels.heap_bounds_s[count] = parent, bound_s
                count += 1
    # Most candidates are never taken, so a heap is quicker than a sort.
    for position in range(count // 2, -1, -1):
        _sift_down(labels.heap_parents, labels.heap_bounds_s, position, count)
    return count


@inlined
def _sift_down(parents: Array, bounds_s: Array, position: int, count: int) -> None:
    while 2 * position + 1 < count:
        left = 2 * position + 1
        child = left + 1 if left + 1 < count and bounds_s[left + 1] < bounds_s[left] else left
        if bounds_s[position] <= bounds_s[child]:
            break
        parents[position], parents[child] = parents[child], parents[position]
        bounds_s[position], bounds_s[child] = bounds_s[child], bounds_s[position]
        position = child


@inlined
def _pop_candidate(parents: Array, bounds_s: Array, count: int) -> int:
    """Take the best of the `count` candidates from the heap."""
    best = int(parents[0])
    parents[0], bounds_s[0] = parents[count - 1], bounds_s[count - 1]
    _sift_down(parents, bounds_s, 0, count - 1)
    return best


@inner
def _close_label(
    data: ModelArrays,
    closing: ClosingPrices,
    vehicle_type: Struct,
    slot: Struct,
    visit: Struct,
    labels: LabelStore,
    row: int,
    count: int,
    slot_s: float,
    limit_s: float,
    enumerating: bool,
) -> int:
    """Add a label's best run to the `count` runs found, or all its runs if `enumerating`. Return the new count."""
    label, end_count = labels.rows[row], len(closing.handovers.end_places)
    half_s = half_cost_s(data.rules[0], vehicle_type, label) + slot_s
    count_before = count
    for end in range(end_count + 1):  # The extra end stands for a join.
        if end < end_count:
            closing_s = handover_cost_s(data, closing, vehicle_type, slot, visit["stop"], label, end)
            open_half = NONE
        else:
            closing_s, open_half = join_cost_s(closing.joins, vehicle_type, slot, visit["visit"], label["lead_s"])
        replaces_last = count > count_before and not enumerating
        if half_s + closing_s < (labels.closed_s[count - 1] if replaces_last else limit_s):
            if not replaces_last:
                count += 1
            run = labels.closed[count - 1]
            run["label"], run["end"], run["open_half"] = row, end, open_half
            labels.closed_s[count - 1] = half_s + closing_s
    return count


@inlined
def _start_at_station(
    rules: Struct, vehicle_type: Struct, slot: Struct, station: int, wheelchairs: int, labels: LabelStore
) -> None:
    root = labels.rows[ROOT]
    start_growth(vehicle_type, slot, station_stand_s(rules, max(wheelchairs, 0)), root)
    root["node"], root["points_hash"], root["tolls_s"] = station, 0, 0.0
    labels.cell_ends[0, station] = ROOT + 1
    for word in range(labels.bits.shape[1]):
        labels.bits[ROOT, word] = 0


@inner
def grow_labels(
    data: ModelArrays,
    closing: ClosingPrices,
    vehicle_type: Struct,
    slot: Struct,
    graph: SlotGraph,
    prices: SlotPrices,
    table: CompletionTable,
    labels: LabelStore,
    options: LabellingOptions,
    limit_s: float,
    halt: Array,
) -> tuple[int, float, int]:
    """Find runs below the limit. Return their number, the least bound of any label that was dropped, and the work."""
    rules, end_count = data.rules[0], len(closing.handovers.end_places)
    _start_at_station(rules, vehicle_type, slot, len(graph.nodes), options.wheelchairs, labels)
    count = ROOT + 1
    run_count = work = 0
    dropped_s = np.inf
    for size in range(1, options.capacity + 1):
        for node in range(len(graph.nodes)):
            if halt[0] or (options.enumerating and dropped_s < np.inf):
                return run_count, -np.inf, work
            visit = graph.nodes[node]
            if visit["size"] > size or prices.nodes_s[node] == -np.inf:
                continue
            candidates = _heap_candidates(
                rules, vehicle_type, graph, prices, table, labels, options, size, node, limit_s
            )
            width = options.beam_width if work < options.max_work else min(options.beam_width, _NARROW_BEAM_WIDTH)
            smaller_labels = 0
            for smaller in range(1, size):
                smaller_labels += labels.cell_ends[smaller, node] - labels.cell_starts[smaller, node]
            bucket_count = 0 if options.subset_dominance else min(candidates, options.beam_width)
            for bucket in range(bucket_count):
                labels.bucket_heads[bucket] = NONE
            first = labels.cell_starts[size, node] = labels.cell_ends[size, node] = count

            for remaining in range(candidates, 0, -1):
                out_of_room = count == len(labels.rows) - 1 or run_count + end_count >= len(labels.closed)
                if out_of_room or count - first == width:
                    dropped_s = min(dropped_s, labels.heap_bounds_s[0])
                    break
                work += 1 + (smaller_labels + count - first) // SCREEN_BLOCK if options.subset_dominance else 1
                parent = _pop_candidate(labels.heap_parents, labels.heap_bounds_s, remaining)
                extend_label(rules, vehicle_type, graph, prices, labels.rows, parent, node, count)
                if not admit_label(rules, graph, prices, labels, options, size, count, bucket_count):
                    continue
                label = labels.rows[count]
                if (
                    not options.open_ended
                    and prices.may_close[node]
                    and has_all_wheelchairs(options.wheelchairs, label)
                    and label["cost_s"] + prices.slot_s + table.closing_s[node, step_of(table, label["lead_s"])]
                    < limit_s
                ):
                    run_count = _close_label(
                        data,
                        closing,
                        vehicle_type,
                        slot,
                        visit,
                        labels,
                        count,
                        run_count,
                        prices.slot_s,
                        limit_s,
                        options.enumerating,
                    )
                count += 1
                labels.cell_ends[size, node] = count
            work += candidates // 2 + options.max_arcs * (count - first) // 3
    return run_count, dropped_s, work


@inner
def trace_path(graph: SlotGraph, rows: Array, label: int, path: Array) -> int:
    """Write a label's nodes into `path`, from the farthest in and padded with NONE. Return how much the ng-sets grew.

    An ng-route that visits a point twice is no run, so its path is left empty. The point is added to the ng-sets of the
    nodes between the two visits, which rules that cycle out from then on.
    """
    length = added = 0
    has_cycle = False
    while label != ROOT:
        path[length] = rows[label]["node"]
        point_bit = graph.nodes[path[length]]["bit"]
        for earlier in range(length):
            if graph.nodes[path[earlier]]["bit"] == point_bit:
                has_cycle = True
                for between in range(earlier + 1, length):
                    if not get_bit(graph.ng_sets, path[between], point_bit):
                        set_bit(graph.ng_sets, path[between], point_bit)
                        added += 1
        label = rows[label]["parent"]
        length += 1
    for position in range(0 if has_cycle else length, len(path)):
        path[position] = NONE
    return added
