"""Each slot's pricing graph, which does not depend on the duals. A node is one visit that the slot could make."""

import math
from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled
from railfeeder.solvers.arrays import INBOUND, NONE, Array, ModelArrays, struct_dtype
from railfeeder.solvers.branch_price.pricing.bitsets import pack_bits, words_for
from railfeeder.solvers.kernel.halves import outward_leg, scheduled_s, standing_s, station_stand_s, visit_terms
from railfeeder.solvers.model import Model

# bit                     the point's number within the slot, for bit sets
# size                    what the visit uses of a graph's capacity: a coarse limit that every feasible half keeps to
# min_lead_s, max_lead_s  the visit's window, as leads from the slot
# fixed_s                 its riders' cost at a lead of 0
NODE = struct_dtype("visit point bit stop riders wheelchairs size min_lead_s max_lead_s", "fixed_s")
# wheelchairs  If wheelchairs take time at the station, a slot has a graph for each number that a half could carry.
#              Otherwise it has one graph, with NONE.
# first_*      Where the graph's part of each flat array starts.
# pull_s       The longest lead to which a window can force a bus that may not hold.
# *_binds      Whether the limit on load, driving or distance can matter. If not, dominance ignores that resource.
HEADER = struct_dtype(
    "slot wheelchairs node_count point_count first_node first_arc first_ng_word pull_s "
    "load_binds driving_binds distance_binds"
)
IMPASSABLE_S = 2**31 - 1
_MAX_TABLE_BITS = 3
_MAX_CAPACITY = 24
_FIRST_NG_SIZE = 7
# A graph's arc matrices are stored one after another, in this order.
_STEPS, _DRIVING, _DISTANCE, _INWARDS, _OUTWARDS = range(5)
_MATRIX_COUNT = 5
_SPEEDS_TRIED = 9


class SlotGraphs(NamedTuple):
    """The graphs of all slots, one after another in flat arrays. `capacities` is by graph and vehicle type."""

    headers: Array
    capacities: Array
    nodes: Array
    nearest: Array
    arcs: Array
    ng_sets: Array


class SlotGraph(NamedTuple):
    """One graph. Its matrices of legs are by outer and inner node, and the last inner node is the station."""

    nodes: Array
    nearest: Array
    """For each node, the bits of the points nearest to it."""
    steps_s: Array
    """The scheduled drive, and the stand at the outer node."""
    driving_s: Array
    distance_m: Array
    inwards: Array
    outwards: Array
    """For each node, the nodes that may come next on either side of it, nearest first and ended by NONE."""
    ng_sets: Array
    """For each node, a bit set of the points that a label still remembers on reaching it. Pricing adds to them."""


@compiled
def graph_of(graphs: SlotGraphs, index: int) -> SlotGraph:
    """Return views of one graph's parts."""
    header = graphs.headers[index]
    count, words = header["node_count"], words_for(header["point_count"])
    nodes = slice(header["first_node"], header["first_node"] + count)
    arcs = graphs.arcs[header["first_arc"] : header["first_arc"] + _MATRIX_COUNT * count * (count + 1)]
    matrices = arcs.reshape(_MATRIX_COUNT, count, count + 1)
    ng_sets = graphs.ng_sets[header["first_ng_word"] : header["first_ng_word"] + count * words]
    return SlotGraph(
        graphs.nodes[nodes],
        graphs.nearest[nodes],
        matrices[_STEPS],
        matrices[_DRIVING],
        matrices[_DISTANCE],
        matrices[_INWARDS],
        matrices[_OUTWARDS],
        ng_sets.reshape(count, words),
    )


@compiled
def _nodes_and_legs(data: ModelArrays, slot_index: int, wheelchairs: int, visits: Array) -> tuple[Array, Array]:
    """Return a node for each visit that the slot can make, and the arc matrices with the legs filled in."""
    rules, slot = data.rules[0], data.slots[slot_index]
    if wheelchairs == NONE:
        at_station_s, spaces = 0, rules["wheelchair_spaces"]
    else:
        at_station_s, spaces = station_stand_s(rules, wheelchairs), wheelchairs
    nodes = np.zeros(len(visits), NODE)
    count = 0
    for visit_index in visits:
        visit, node = data.visits[visit_index], nodes[count]
        point = data.points[visit["point"]]
        node["min_lead_s"], node["max_lead_s"], node["fixed_s"] = visit_terms(rules, slot, at_station_s, point, visit)
        node["visit"], node["point"], node["stop"] = visit_index, visit["point"], visit["stop"]
        node["riders"], node["wheelchairs"] = point["riders"], point["wheelchairs"]
        has_window = node["max_lead_s"] >= max(at_station_s, node["min_lead_s"])
        if has_window and point["riders"] <= rules["seats"] and point["wheelchairs"] <= spaces:
            count += 1
    matrices = np.zeros((_MATRIX_COUNT, count, count + 1), np.int32)
    for outer in range(count):
        stop, point = nodes[outer]["stop"], data.points[nodes[outer]["point"]]
        for inner in range(count + 1):
            place = nodes[inner]["stop"] if inner < count else slot["station"]
            drive_s, drive_m = outward_leg(data, slot, place, stop)
            step_s = scheduled_s(rules, drive_s) + standing_s(rules, point, stop, place)
            matrices[_STEPS, outer, inner] = min(step_s, IMPASSABLE_S)
            matrices[_DRIVING, outer, inner] = drive_s
            matrices[_DISTANCE, outer, inner] = drive_m
    return nodes[:count], matrices


def build_graphs(model: Model, slots: Array, end_places: Array) -> SlotGraphs:
    """Return the graphs of those `slots` that can make a visit. Runs may start or finish at `end_places`."""
    headers, capacities = [], []
    all_nodes, all_nearest = [np.zeros(0, NODE)], [np.zeros((0, _MAX_TABLE_BITS), np.int64)]
    all_arcs, all_ng_sets = [np.zeros(0, np.int32)], [np.zeros(0, np.int64)]
    starts = np.zeros(3, np.int64)  # Of the next graph's nodes, arcs and ng-sets.
    wanted = [(slot, wheelchairs) for slot in slots.tolist() for wheelchairs in _wheelchair_loads(model, slot)]
    for slot, wheelchairs in wanted:
        nodes, matrices = _nodes_and_legs(model.arrays, slot, wheelchairs, model.visits_of(model.points_by_slot[slot]))
        if not len(nodes) or nodes["wheelchairs"].sum() < wheelchairs:
            continue
        points, first_nodes, nodes["bit"] = np.unique(nodes["point"], return_index=True, return_inverse=True)
        nodes["size"], capacity = _node_sizes(model, slot, nodes, matrices[_DISTANCE], first_nodes, end_places)
        _list_neighbours(model, nodes, matrices)
        nearest = _nearest_points(nodes, matrices[_STEPS], first_nodes)
        in_ng_set = np.zeros((len(nodes), len(points)), np.bool_)
        np.put_along_axis(in_ng_set, nearest[:, :_FIRST_NG_SIZE], True, axis=1)
        ng_sets = pack_bits(in_ng_set)

        pull_s = 0 if model.instance.rules.hold else max(0, nodes["min_lead_s"].max())
        load_binds = pull_s > 0 or nodes["riders"][first_nodes].sum() > model.types["seats"].min()
        lengths_bind = _length_limits_bind(model, slot, nodes, matrices, end_places, model.most_visits(points) + 1)
        headers.append((slot, wheelchairs, len(nodes), len(points), *starts, pull_s, load_binds, *lengths_bind))
        capacities.append(np.where(model.types["wheelchair_spaces"] >= wheelchairs, capacity, 0))
        all_nodes.append(nodes)
        all_nearest.append(np.pad(nearest, ((0, 0), (0, _MAX_TABLE_BITS)))[:, :_MAX_TABLE_BITS].copy())
        all_arcs.append(matrices.ravel())
        all_ng_sets.append(ng_sets.ravel())
        starts += len(nodes), matrices.size, ng_sets.size
    return SlotGraphs(
        headers=np.array(headers, HEADER),
        capacities=np.array(capacities, np.int64).reshape(-1, len(model.types)),
        nodes=np.concatenate(all_nodes, dtype=NODE),
        nearest=np.concatenate(all_nearest),
        arcs=np.concatenate(all_arcs),
        ng_sets=np.concatenate(all_ng_sets),
    )


def _wheelchair_loads(model: Model, slot: int) -> list[int]:
    """List the numbers of wheelchairs that a half on this slot could carry, or just NONE if they take no time."""
    if not model.instance.rules.station_wheelchair_s:
        return [NONE]
    by_party, spaces = model.points["wheelchairs"][model.points_by_slot[slot]], model.instance.fleet.wheelchair_spaces
    loads = {0}
    for wheelchairs in by_party[by_party > 0].tolist():
        loads |= {load + wheelchairs for load in loads if load + wheelchairs <= spaces}
    return sorted(loads)


def _list_neighbours(model: Model, nodes: Array, matrices: Array) -> None:
    """Fill in `inwards` and `outwards` with the arcs that the windows allow."""
    steps_s = matrices[_STEPS, :, :-1].astype(np.int64)
    min_lead_s, max_lead_s = np.maximum(nodes["min_lead_s"], 0), nodes["max_lead_s"]
    is_arc = (min_lead_s + steps_s <= max_lead_s[:, None]) & (nodes["bit"][:, None] != nodes["bit"])
    if not model.instance.rules.hold:
        is_arc &= max_lead_s + steps_s >= min_lead_s[:, None]
    # Parties that board in one instant at one stop need only be tried in the order of their windows. That does not
    # hold in a whole day, where the farthest party decides what the half can be joined to.
    if not model.day:
        rank = np.argsort(np.argsort(-min_lead_s, kind="stable"))
        together = (nodes["stop"][:, None] == nodes["stop"]) & (steps_s == 0) & (steps_s.T == 0)
        is_arc &= ~(together & (rank[:, None] > rank))
    # A neighbour is near if the step to it is short and needs no waiting.
    apart_s = np.where(is_arc, np.maximum(steps_s, nodes["min_lead_s"][:, None] - max_lead_s), np.iinfo(np.int64).max)
    for matrix, distances_s, allowed in ((_INWARDS, apart_s, is_arc), (_OUTWARDS, apart_s.T, is_arc.T)):
        order = np.argsort(distances_s, axis=1, kind="stable")
        matrices[matrix, :, :-1] = np.where(np.take_along_axis(allowed, order, axis=1), order, NONE)
        matrices[matrix, :, -1] = NONE


def _nearest_points(nodes: Array, steps_s: Array, first_nodes: Array) -> Array:
    """Return for each node the bits of the other points, in order of its shortest round trip to them."""
    between_s = steps_s[:, :-1].astype(np.int64)
    round_trips_s = np.minimum.reduceat(between_s + between_s.T, first_nodes, axis=1)
    round_trips_s[np.arange(len(nodes)), nodes["bit"]] = np.iinfo(np.int64).max
    return np.argsort(round_trips_s, axis=1, kind="stable")[:, :-1]


def _far_legs(model: Model, slot: int, nodes: Array, end_places: Array) -> tuple[Array, Array]:
    """Return the seconds and metres of the empty legs at a run's far end, by end and node."""
    period, ends, stops = model.slots[slot]["period"], end_places[:, None], nodes["stop"]
    legs = (period, ends, stops) if model.slots[slot]["sign"] == INBOUND else (period, stops, ends)
    return model.time_s[legs], model.distance_m[legs]


def _length_limits_bind(
    model: Model, slot: int, nodes: Array, matrices: Array, end_places: Array, max_legs: int
) -> tuple[bool, bool]:
    """Say whether a run in this slot could break the limit on driving time, and the limits on distance.

    For any speed, a run's distance is at most that speed times its longest drive, plus for each leg the most by which a
    leg exceeds that speed's distance. The least such bound over a few speeds is used.
    """
    rules = model.instance.rules
    far_s, far_m = _far_legs(model, slot, nodes, end_places)
    longest_s = int(nodes["max_lead_s"].max() + far_s.max(initial=0))
    allowed_s = min(longest_s, rules.max_run_s)
    legs_s, legs_m = np.append(matrices[_DRIVING], far_s), np.append(matrices[_DISTANCE], far_m)
    speeds = np.linspace(0, rules.max_run_m / max(1, allowed_s), _SPEEDS_TRIED)
    excess_m = (legs_m - speeds[:, None] * legs_s).max(axis=1, initial=0)
    longest_m = (speeds * allowed_s + max_legs * excess_m).min()
    return longest_s > rules.max_run_s, bool(rules.min_run_m or longest_m + 1 > rules.max_run_m)


def _node_sizes(
    model: Model, slot: int, nodes: Array, legs_m: Array, first_nodes: Array, end_places: Array
) -> tuple[Array, list[int]]:
    """Return each node's size and each type's capacity, in the resource that lets fewer nodes into a half.

    The resource is seats, or metres, of which a node uses at least the shortest leg that reaches it.
    """
    riders, seats, max_run_m = nodes["riders"], model.types["seats"].tolist(), model.instance.rules.max_run_m
    if not model.day:  # In a whole day the leg that joins two halves belongs to neither.
        from_others_m = np.where(nodes["bit"][:, None] == nodes["bit"], max_run_m, legs_m[:, :-1].astype(np.int64))
        _, from_ends_m = _far_legs(model, slot, nodes, end_places)
        approach_m = np.vstack([from_others_m, from_ends_m]).min(axis=0)
        if approach_m.min() > 0 and max_run_m / approach_m.mean() < min(max(seats) / riders.mean(), len(nodes)):
            return _coarse_sizes(approach_m, first_nodes, [max_run_m] * len(seats))
    return _coarse_sizes(riders, first_nodes, seats)


def _coarse_sizes(amounts: Array, first_nodes: Array, limits: list[int]) -> tuple[Array, list[int]]:
    """Return the amounts in units that keep capacities small, and the most units that fit within each limit."""
    total = int(amounts[first_nodes].sum())
    unit = math.ceil(min(max(limits), total) / _MAX_CAPACITY)
    if unit <= 1:
        return amounts, [min(limit, total) for limit in limits]
    sizes = np.maximum(1, amounts // unit)
    # A fractional knapsack: the points that take the least for each unit go in first.
    order = first_nodes[np.argsort(amounts[first_nodes] / sizes[first_nodes], kind="stable")]
    taken_before = amounts[order].cumsum() - amounts[order]
    capacities = []
    for limit in limits:
        fitting = np.clip(limit - taken_before, 0, amounts[order])
        capacities.append(int((fitting * sizes[order] // amounts[order]).sum()))
    return sizes, capacities
