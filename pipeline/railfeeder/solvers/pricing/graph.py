"""What the search for runs knows about each slot before any prices. A node is one visit that the slot could make."""

import math
from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inlined
from railfeeder.solvers.arrays import NONE, Array, Arrays, record
from railfeeder.solvers.kernel.halves import outward_leg, standing_s, timed_s, visit_terms
from railfeeder.solvers.model import Model

# `bit` numbers the slot's points from 0. `size` counts towards a capacity: a coarse limit that every half within the
# seats keeps to. `least_s`, `most_s` and `fixed_s` are the kernel's terms for the visit.
NODE = record("visit point bit stop riders chairs size least_s most_s", "fixed_s")
# Where a slot's part of each flat array starts, and whether the limits on driving and distance can bind in it.
HEADER = record("slot nodes points node_at pair_at memory_at span_s driving_binds distance_binds")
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
def _measure(data: Arrays, slot: int, visits: Array) -> tuple[Array, Array]:
    """Return the nodes of those visits whose windows the slot can meet, and the three matrices of their legs."""
    rules, own, nodes, count = data.rules[0], data.slots[slot], np.zeros(len(visits), NODE), 0
    for visit in visits:
        point, node = data.points[data.visits[visit]["point"]], nodes[count]
        node["least_s"], node["most_s"], node["fixed_s"] = visit_terms(rules, own, point, data.visits[visit])
        node["visit"], node["point"], node["stop"] = visit, data.visits[visit]["point"], data.visits[visit]["stop"]
        node["riders"], node["chairs"] = point["riders"], point["chairs"]
        if (
            node["most_s"] >= max(0, node["least_s"])
            and point["riders"] <= rules["seats"]
            and point["chairs"] <= rules["spaces"]
        ):
            count += 1
    pairs = np.zeros((5, count, count + 1), np.int32)
    for outer in range(count):
        stop = nodes[outer]["stop"]
        for inner in range(count + 1):
            place = nodes[inner]["stop"] if inner < count else own["station"]
            drive_s, drive_m = outward_leg(data, own, place, stop)
            step_s = timed_s(rules, drive_s) + standing_s(rules, data.points[nodes[outer]["point"]], stop, place)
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
    for slot in slots.tolist():
        nodes, pairs = _measure(model.arrays, slot, model.visits_of(model.members[slot]))
        if not len(nodes):
            continue
        points, first, nodes["bit"] = np.unique(nodes["point"], return_index=True, return_inverse=True)
        nodes["size"], own = _sizes(nodes["riders"], first, model.types["seats"].tolist())
        _order_arcs(model, nodes, pairs)
        near = _nearest_points(nodes, pairs[0], first)
        ng_sets = np.zeros((len(nodes), len(points)), np.bool_)
        np.put_along_axis(ng_sets, near[:, :_FIRST_NG_SIZE], True, axis=1)
        near = np.pad(near[:, :TABLE_BITS], ((0, 0), (0, max(0, TABLE_BITS - near.shape[1]))))
        binds = _limits_bind(model, slot, nodes, pairs, ends, model.most_visits(points) + 1)
        headers.append((slot, len(nodes), len(points), node_at, pair_at, memory_at, nodes["most_s"].max(), *binds))
        capacities.append(own)
        parts.append((nodes, near, pairs.ravel(), _pack_bits(ng_sets).ravel()))
        node_at, pair_at, memory_at = node_at + len(nodes), pair_at + pairs.size, memory_at + parts[-1][3].size
    empty = (np.zeros(0, NODE), np.zeros((0, TABLE_BITS), np.int64), np.zeros(0, np.int32), np.zeros(0, np.int64))
    flat = (np.concatenate(own, dtype=own[0].dtype) for own in zip(empty, *parts, strict=True))
    return Graphs(np.array(headers, HEADER), np.array(capacities, np.int64).reshape(-1, len(model.types)), *flat)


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


def _limits_bind(model: Model, slot: int, nodes: Array, pairs: Array, ends: Array, most_legs: int) -> tuple[bool, bool]:
    """Say whether a run may drive too long, and too far. Labels that need not compare these dominate more often.

    A run's length is at most a speed kept up for its longest drive, plus the most that each leg can exceed that by.
    """
    rules, own = model.instance.rules, model.slots[slot]
    far = (
        (own["period"], ends[:, None], nodes["stop"])
        if own["sign"] > 0
        else (own["period"], nodes["stop"], ends[:, None])
    )
    far_s, far_m = model.arrays.time_s[far], model.arrays.distance_m[far]
    longest_s = int(nodes["most_s"].max() + far_s.max(initial=0))
    legs_s, legs_m = np.append(pairs[1], far_s), np.append(pairs[2], far_m)
    speeds = np.linspace(0, rules.max_run_m / max(1, min(longest_s, rules.max_run_s)), 9)
    beyond_m = (legs_m - speeds[:, None] * legs_s).max(axis=1, initial=0)
    longest_m = (speeds * min(longest_s, rules.max_run_s) + most_legs * beyond_m).min()
    return longest_s > rules.max_run_s, bool(rules.min_run_m or longest_m + 1 > rules.max_run_m)


def _sizes(riders: Array, first: Array, seats: list[int]) -> tuple[Array, list[int]]:
    """Count parties in riders, or for a large bus in coarser units. Give the most units that each type could hold."""
    total = int(riders[first].sum())
    unit = math.ceil(min(max(seats), total) / _MOST_SIZES)
    if unit == 1:
        return riders, [min(own, total) for own in seats]
    sizes = np.maximum(1, riders // unit)
    order = first[np.argsort(riders[first] / sizes[first], kind="stable")]
    before = riders[order].cumsum() - riders[order]
    return sizes, [
        int((np.clip(own - before, 0, riders[order]) * sizes[order] // riders[order]).sum()) for own in seats
    ]
