"""Joins: for each visit, the halves of the other direction with which a half that ends there can make a run both ways.

An open half is one whose far end has not been closed. Its `key` is the signed time at its farthest `visit`, with the
sign of the other direction, so a lower key is easier to join. Its `price_s` is its reduced cost, less the price of the
bus's time at that key, which `join_cost_s` adds back at the time of the other half.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inlined, inner
from railfeeder.solvers.arrays import HOMEWARD, INBOUND, NONE, Array, ModelArrays, Struct
from railfeeder.solvers.branch_price.pricing.graph import SlotGraphs
from railfeeder.solvers.kernel.halves import on_road_weight
from railfeeder.solvers.kernel.links import joining_leg
from railfeeder.solvers.model import Model
from railfeeder.solvers.partitioning.handovers import last_at_most

_FIRST_JOINS_PER_VISIT = 16


class Joins(NamedTuple):
    """A visit's joins are `starts[visit]` to `starts[visit + 1]`: a Pareto front, with rising keys and falling prices.

    The keys and prices include the leg between the two halves.
    """

    starts: Array
    keys: Array
    prices_s: Array
    open_halves: Array


def no_joins(visit_count: int) -> Joins:
    return Joins(np.zeros(visit_count + 1, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int64))


def rank_points(model: Model, graphs: SlotGraphs, points_by_due: Array) -> tuple[Array, Array]:
    """Return each point's rank, and whether an open half may end at the point.

    The rank grows with the size of the graphs of the point's direction around its time. Of two halves that are joined,
    the one whose farthest point has the lower rank is the open half, since that search has no completion bounds.
    """
    point_count, sign = len(model.points), model.points["sign"].copy()
    largest_graph, node_counts = np.zeros(point_count, np.int64), graphs.headers["node_count"]
    np.maximum.at(largest_graph, graphs.nodes["point"], np.repeat(node_counts, node_counts))
    due_s, join_s = model.points["due_s"][points_by_due], model.arrays.rules[0]["join_s"]
    firsts, stops = np.searchsorted(due_s, due_s - join_s), np.searchsorted(due_s, due_s + join_s, side="right")
    near_in_time = {
        point: points_by_due[first:stop]
        for point, first, stop in zip(points_by_due.tolist(), firsts, stops, strict=True)
    }
    ranks, ends_open_halves = np.zeros(point_count, np.int64), np.zeros(point_count, np.bool_)
    for point, near in near_in_time.items():
        tie_break = 1 if sign[point] == INBOUND else 0
        ranks[point] = 2 * largest_graph[near[sign[near] == sign[point]]].max() + tie_break
    for point, near in near_in_time.items():
        ends_open_halves[point] = (ranks[near[sign[near] != sign[point]]] > ranks[point]).any()
    return ranks, ends_open_halves


@inlined
def join_cost_s(joins: Joins, vehicle_type: Struct, slot: Struct, visit: int, lead_s: int) -> tuple[float, int]:
    """Return the reduced cost of the best join for a half with this farthest visit and lead, and its open half."""
    signed_s = slot["sign"] * slot["by_s"] - lead_s
    join = last_at_most(joins.keys, joins.starts[visit], joins.starts[visit + 1], signed_s)
    if join == NONE:
        return np.inf, NONE
    return joins.prices_s[join] + on_road_weight(vehicle_type) * signed_s, joins.open_halves[join]


@compiled
def build_joins(data: ModelArrays, types: Array, open_halves: Array, ranks: Array, points_by_due: Array) -> Joins:
    """Extend the open halves by one leg, to each visit of the other direction whose point has a higher rank.

    `types` holds the one vehicle type. `open_halves` are sorted by visit, key and price.
    """
    vehicle_type, visits, points, join_s = types[0], data.visits, data.points, data.rules[0]["join_s"]
    # The open halves that no other dominates. Those that end at a visit are `useful[first[visit] : first[visit + 1]]`.
    useful, first = np.empty(len(open_halves), np.int64), np.zeros(len(visits) + 1, np.int64)
    count = 0
    for index in range(len(open_halves)):
        half, last = open_halves[index], open_halves[useful[count - 1] if count else index]
        if count == 0 or half["visit"] != last["visit"] or half["price_s"] < last["price_s"]:
            useful[count] = index
            count += 1
            first[half["visit"] + 1] += 1
    first = np.cumsum(first)
    due_s = np.empty(len(points), np.int64)
    for position in range(len(points)):
        due_s[position] = points[points_by_due[position]]["due_s"]

    front_keys, front_s, front_halves = (
        np.empty(count + 1, np.int64),
        np.empty(count + 1),
        np.empty(count + 1, np.int64),
    )
    room = _FIRST_JOINS_PER_VISIT * len(visits) + count + 1
    keys, prices_s, halves = np.empty(room, np.int64), np.empty(room), np.empty(room, np.int64)
    starts = np.zeros(len(visits) + 1, np.int64)
    for visit in range(len(visits)):
        point_index, stop = visits[visit]["point"], visits[visit]["stop"]
        point = points[point_index]
        if point["sign"] == HOMEWARD:
            min_key, max_key = -point["latest_s"], -point["earliest_s"]
        else:
            min_key, max_key = point["earliest_s"], point["latest_s"]
        size = 0
        first_near = last_at_most(due_s, 0, len(due_s), point["due_s"] - join_s - 1) + 1
        last_near = last_at_most(due_s, 0, len(due_s), point["due_s"] + join_s)
        for other in points_by_due[first_near : last_near + 1]:
            if points[other]["sign"] == point["sign"] or ranks[other] > ranks[point_index]:
                continue
            for other_visit in range(points[other]["first_visit"], points[other]["end_visit"]):
                begin, end = first[other_visit], first[other_visit + 1]
                if begin == end or open_halves[useful[begin]]["key"] > max_key:
                    continue
                other_stop = visits[other_visit]["stop"]
                if point["sign"] == HOMEWARD:
                    cost_s, leg_s, _ = joining_leg(data, vehicle_type, point_index, stop, other, other_stop)
                else:
                    cost_s, leg_s, _ = joining_leg(data, vehicle_type, other, other_stop, point_index, stop)
                for index in useful[begin:end]:
                    key = max(open_halves[index]["key"] + leg_s, min_key)
                    if key <= max_key:
                        price_s = open_halves[index]["price_s"] + cost_s
                        size = _add_to_front(front_keys, front_s, front_halves, size, key, price_s, index)
        total = starts[visit]
        if total + size > len(keys):
            keys, halves = np.concatenate((keys, keys)), np.concatenate((halves, halves))
            prices_s = np.concatenate((prices_s, prices_s))
        for entry in range(size):
            keys[total + entry] = front_keys[entry]
            prices_s[total + entry] = front_s[entry]
            halves[total + entry] = front_halves[entry]
        starts[visit + 1] = total + size
    return Joins(starts, keys[: starts[-1]], prices_s[: starts[-1]], halves[: starts[-1]])


@inner
def _add_to_front(keys: Array, prices_s: Array, halves: Array, size: int, key: int, price_s: float, half: int) -> int:
    """Add an entry to a Pareto front unless it is dominated, and drop those that it dominates. Return the new size."""
    after = last_at_most(keys, 0, size, key) + 1
    if after and prices_s[after - 1] <= price_s:
        return size
    # The new entry takes the place of the entries from `start` up to `end`.
    start = after - 1 if after and keys[after - 1] == key else after
    end = after
    while end < size and prices_s[end] >= price_s:
        end += 1
    shift = start + 1 - end
    for step in range(size - end):
        old = size - 1 - step if shift > 0 else end + step
        keys[old + shift], prices_s[old + shift], halves[old + shift] = keys[old], prices_s[old], halves[old]
    keys[start], prices_s[start], halves[start] = key, price_s, half
    return size + shift
