"""What the search for runs knows about each slot before any prices. A node is one visit that the slot could make."""

import math
from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inlined
from railfeeder.solvers.arrays import INBOUND, NONE, Array, ModelArrays, struct_dtype
from railfeeder.solvers.kernel.halves import outward_leg, scheduled_s, standing_s, station_stand_s, visit_terms
from railfeeder.solvers.model import Model

# `bit` numbers the slot's points from 0. `size` counts towards a capacity: a coarse limit that every half within the
# seats and the longest run keeps to. `least_s`, `most_s` and `fixed_s` are the kernel's terms for the visit.
NODE = struct_dtype("visit point bit stop riders wheelchairs size least_s most_s", "fixed_s")
# Where a slot's part of each flat array starts, and whether the load and the limits on driving and distance can matter
# in it. `pull_s` is the longest lead to which a window can pull a bus that may not hold. Where wheelchairs take time
# at the station, a slot has a graph for each count of `wheelchairs` that a half could have; else one, with NONE.
HEADER = struct_dtype(
    "slot wheelchairs nodes points node_at pair_at memory_at pull_s load_binds driving_binds distance_binds"
)
TABLE_BITS = 3
_MOST_SIZES = 24
_FIRST_NG_SIZE = 7


class Graphs(NamedTuple):
    """The graphs of all slots, one after another in flat arrays. `capacities` are by graph and type.

    `ng_sets` has for each node, as bits, the points that a label remembers on reaching it. Pricing adds to them.
    """

    headers: Array
    capacities: Array
    nodes: Array
    near: Array
    pairs: Array
    ng_sets: Array


class Graph(NamedTuple):
    """One slot's nodes. Each matrix is from the outer node to the inner, and its last column is the station.

    `steps_s` includes standing. `inwards[j]` and `outwards[j]` list the nodes that may be next to j, nearest first and
    ended by NONE. `near[j]` are the bits of the points nearest to j.
    """

    nodes: Array
    near: Array
    steps_s: Array
    driving_s: Array
    distance_m: Array
    inwards: Array
    outwards: Array
    ng_sets: Array


@inlined
def words_for(bits: int) -> int:
    return (bits + 31) // 32


@compiled
def graph_of(graphs: Graphs, index: int) -> Graph:
    header = graphs.headers[index]
    count, words, at = header["nodes"], words_for(header["points"]), header["pair_at"]
    own = slice(header["node_at"], header["node_at"] + count)
    pairs = graphs.pairs[at : at + 5 * count * (count + 1)].reshape(5, count, count + 1)
    ng_sets = graphs.ng_sets[header["memory_at"] : header["memory_at"] + count * words].reshape(count, words)
    return Graph(graphs.nodes[own], graphs.near[own], pairs[0], pairs[1], pairs[2], pairs[3], pairs[4], ng_sets)


@compiled
def _measure(data: ModelArrays, slot: int, wheelchairs: int, visits: Array) -> tuple[Array, Array]:
    """Return the nodes of those visits whose windows the slot can meet, and the three matrices of their legs."""
    rules, own, nodes, count = data.rules[0], data.slots[slot], np.zeros(len(visits), NODE), 0
    at_station_s, spaces = (
        (0, rules["wheelchair_spaces"]) if wheelchairs == NONE else (station_stand_s(rules, wheelchairs), wheelchairs)
    )
    for visit in visits:
        point, node = data.points[data.visits[visit]["point"]], nodes[count]
        node["least_s"], node["most_s"], node["fixed_s"] = visit_terms(
            rules, own, at_station_s, point, data.visits[visit]
        )
        node["visit"], node["point"], node["stop"] = visit, data.visits[visit]["point"], data.visits[visit]["stop"]
        node["riders"], node["wheelchairs"] = point["riders"], point["wheelchairs"]
        if (
            node["most_s"] >= max(at_station_s, node["least_s"])
            and point["riders"] <= rules["seats"]
            and point["wheelchairs"] <= spaces
        ):
            count += 1
    pairs = np.zeros((5, count, count + 1), np.int32)
    for outer in range(count):
        stop = nodes[outer]["stop"]
        for inner in range(count + 1):
            place = nodes[inner]["stop"] if inner < count else own["station"]
            drive_s, drive_m = outward_leg(data, own, place, stop)
            step_s = scheduled_s(rules, drive_s) + standing_s(rules, data.points[nodes[outer]["point"]], stop, place)
            pairs[0, outer, inner], pairs[1, outer, inner], pairs[2, outer, inner] = (
                min(step_s, 2**31 - 1),
                drive_s,
                drive_m,
            )
    return nodes[:count], pairs


def build_graphs(model: Model, slots: Array, ends: Array) -> Graphs:
    """Return a graph for each of these slots that can make a visit. Runs may start or end at `ends`."""
    headers, capacities, parts = [], [], []
    node_at = pair_at = memory_at = 0
    wanted = [(slot, wheelchairs) for slot in slots.tolist() for wheelchairs in _wheelchair_loads(model, slot)]
    for slot, wheelchairs in wanted:
        nodes, pairs = _measure(model.arrays, slot, wheelchairs, model.visits_of(model.points_by_slot[slot]))
        if not len(nodes) or nodes["wheelchairs"].sum() < wheelchairs:
            continue
        points, first, nodes["bit"] = np.unique(nodes["point"], return_index=True, return_inverse=True)
        nodes["size"], own = _tighter_sizes(model, slot, nodes, pairs[2], first, ends)
        _order_arcs(model, nodes, pairs)
        near = _nearest_points(nodes, pairs[0], first)
        ng_sets = np.zeros((len(nodes), len(points)), np.bool_)
        np.put_along_axis(ng_sets, near[:, :_FIRST_NG_SIZE], True, axis=1)
        near = np.pad(near[:, :TABLE_BITS], ((0, 0), (0, max(0, TABLE_BITS - near.shape[1]))))
        binds = _limits_bind(model, slot, nodes, pairs, ends, model.most_visits(points) + 1)
        pull_s = 0 if model.instance.rules.hold else max(0, nodes["least_s"].max())
        load_binds = pull_s > 0 or nodes["riders"][first].sum() > model.types["seats"].min()
        headers.append(
            (slot, wheelchairs, len(nodes), len(points), node_at, pair_at, memory_at, pull_s, load_binds, *binds)
        )
        capacities.append(np.where(model.types["wheelchair_spaces"] >= wheelchairs, own, 0))
        parts.append((nodes, near, pairs.ravel(), _pack_bits(ng_sets).ravel()))
        node_at, pair_at, memory_at = node_at + len(nodes), pair_at + pairs.size, memory_at + parts[-1][3].size
    empty = (np.zeros(0, NODE), np.zeros((0, TABLE_BITS), np.int64), np.zeros(0, np.int32), np.zeros(0, np.int64))
    flat = (np.concatenate(own, dtype=own[0].dtype) for own in zip(empty, *parts, strict=True))
    return Graphs(np.array(headers, HEADER), np.array(capacities, np.int64).reshape(-1, len(model.types)), *flat)


def _wheelchair_loads(model: Model, slot: int) -> list[int]:
    """List the numbers of wheelchairs that a half on this slot could have, if its times depend on that."""
    if not model.instance.rules.station_wheelchair_s:
        return [NONE]
    loads, each = {0}, model.points["wheelchairs"][model.points_by_slot[slot]]
    for wheelchairs in each[each > 0].tolist():
        loads |= {load + wheelchairs for load in loads if load + wheelchairs <= model.instance.fleet.wheelchair_spaces}
    return sorted(loads)


def _order_arcs(model: Model, nodes: Array, pairs: Array) -> None:
    steps_s, least_s, most_s = pairs[0, :, :-1].astype(np.int64), np.maximum(nodes["least_s"], 0), nodes["most_s"]
    arcs = (least_s + steps_s <= most_s[:, None]) & (nodes["bit"][:, None] != nodes["bit"])
    if not model.instance.rules.hold:
        arcs &= most_s + steps_s >= least_s[:, None]
    # Of parties that board in one instant at one stop, it never hurts to take them in the order of their windows,
    # unless the choice of the farthest one decides what the half can be joined to.
    if not model.day:
        rank = np.argsort(np.argsort(-least_s, kind="stable"))
        together = (nodes["stop"][:, None] == nodes["stop"]) & (steps_s == 0) & (steps_s.T == 0)
        arcs &= ~(together & (rank[:, None] > rank))
    # An arc is nearer if it is short and needs no waiting.
    apart_s = np.where(arcs, np.maximum(steps_s, nodes["least_s"][:, None] - most_s), np.iinfo(np.int64).max)
    pairs[3:, :, -1] = NONE
    for target, own_s, own in ((pairs[3], apart_s, arcs), (pairs[4], apart_s.T, arcs.T)):
        order = np.argsort(own_s, axis=1, kind="stable")
        target[:, :-1] = np.where(np.take_along_axis(own, order, axis=1), order, NONE)


def _nearest_points(nodes: Array, steps_s: Array, first: Array) -> Array:
    """Return the bits of the other points, by the length of each node's shortest round trip to them."""
    between_s = steps_s[:, :-1].astype(np.int64)
    trips_s = np.minimum.reduceat(between_s + between_s.T, first, axis=1)
    trips_s[np.arange(len(nodes)), nodes["bit"]] = np.iinfo(np.int64).max
    return np.argsort(trips_s, axis=1, kind="stable")[:, :-1]


def _pack_bits(flags: Array) -> Array:
    """Pack each row of flags into words of 32 bits."""
    padded = np.zeros((len(flags), words_for(flags.shape[1]) * 32), np.bool_)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view("<u4").astype(np.int64)


def _far_legs(model: Model, slot: int, nodes: Array, ends: Array) -> tuple[Array, Array]:
    """Return the seconds and metres of the empty legs, by end and node."""
    period, places = model.slots[slot]["period"], (ends[:, None], nodes["stop"])
    far = (period, *places) if model.slots[slot]["sign"] == INBOUND else (period, *reversed(places))
    return model.arrays.time_s[far], model.arrays.distance_m[far]


def _limits_bind(model: Model, slot: int, nodes: Array, pairs: Array, ends: Array, most_legs: int) -> tuple[bool, bool]:
    """Say whether a run may drive too long, and too far. Labels that need not compare these dominate more often.

    A run's length is at most a speed kept up for its longest drive, plus the most that each leg can exceed that by.
    """
    rules, (far_s, far_m) = model.instance.rules, _far_legs(model, slot, nodes, ends)
    longest_s = int(nodes["most_s"].max() + far_s.max(initial=0))
    legs_s, legs_m = np.append(pairs[1], far_s), np.append(pairs[2], far_m)
    speeds = np.linspace(0, rules.max_run_m / max(1, min(longest_s, rules.max_run_s)), 9)
    beyond_m = (legs_m - speeds[:, None] * legs_s).max(axis=1, initial=0)
    longest_m = (speeds * min(longest_s, rules.max_run_s) + most_legs * beyond_m).min()
    return longest_s > rules.max_run_s, bool(rules.min_run_m or longest_m + 1 > rules.max_run_m)


def _tighter_sizes(
    model: Model, slot: int, nodes: Array, legs_m: Array, first: Array, ends: Array
) -> tuple[Array, list[int]]:
    """Size the nodes by their riders, or by the shortest leg that reaches each if that lets fewer into a half."""
    riders, seats, longest_m = nodes["riders"], model.types["seats"].tolist(), model.instance.rules.max_run_m
    if not model.day:  # In a whole day the leg that joins two halves belongs to neither.
        from_others_m = np.where(nodes["bit"][:, None] == nodes["bit"], longest_m, legs_m[:, :-1].astype(np.int64))
        approach_m = np.vstack([from_others_m, _far_legs(model, slot, nodes, ends)[1]]).min(axis=0)
        if approach_m.min() > 0 and longest_m / approach_m.mean() < min(max(seats) / riders.mean(), len(nodes)):
            return _sizes(approach_m, first, [longest_m] * len(seats))
    return _sizes(riders, first, seats)


def _sizes(amounts: Array, first: Array, limits: list[int]) -> tuple[Array, list[int]]:
    """Count amounts as they are, or under a large limit in coarser units. Give the most units within each limit."""
    total = int(amounts[first].sum())
    unit = math.ceil(min(max(limits), total) / _MOST_SIZES)
    if unit <= 1:
        return amounts, [min(own, total) for own in limits]
    sizes = np.maximum(1, amounts // unit)
    order = first[np.argsort(amounts[first] / sizes[first], kind="stable")]
    before = amounts[order].cumsum() - amounts[order]
    return sizes, [
        int((np.clip(own - before, 0, amounts[order]) * sizes[order] // amounts[order]).sum()) for own in limits
    ]
