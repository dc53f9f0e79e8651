"""What the search for runs knows about one slot before any prices."""

import math

import numpy as np

from railfeeder.problem.instance import Rules
from railfeeder.solvers.branch_price.decisions import Decisions
from railfeeder.solvers.branch_price.labelling import Graph
from railfeeder.solvers.model import Array, Model

_MOST_SIZES = 24
_IMPASSABLE_S = 10**13


def usable_points(model: Model, slot: int) -> Array:
    """Return the points that suit a slot, fit a bus, and are ready before it ends."""
    points, fleet = model.points[model.members[slot]], model.instance.fleet
    fits = (points["riders"] <= fleet.seats) & (points["chairs"] <= fleet.wheelchair_spaces)
    usable: Array = model.members[slot][fits & (points["earliest_s"] <= model.slots[slot]["by_s"])]
    return usable


def build_graph(model: Model, slot: int, members: Array, origins: Array) -> Graph:
    data, rules, row = model.arrays, model.instance.rules, model.slots[slot]
    points = model.points[members]
    stops = points["stop"]
    ends = np.append(stops, row["station"])
    time_s, distance_m = data.time_s[row["period"]], data.distance_m[row["period"]]
    driving_s = time_s[np.ix_(stops, ends)].astype(np.int64)
    legs_s = driving_s + points["board_s"][:, None] + rules.dwell_s * (stops[:, None] != ends)
    between_s = legs_s[:, :-1]
    arcs = _arcs(model, points, between_s, int(row["by_s"]))
    # An arc is nearer if it is short and needs no waiting.
    apart_s = between_s + np.maximum(points["earliest_s"] - points["latest_s"][:, None] - between_s, 0)
    first_s, legs_m, first_m = (
        time_s[np.ix_(origins, stops)],
        distance_m[np.ix_(stops, ends)],
        distance_m[np.ix_(origins, stops)],
    )
    every_s, every_m = np.append(driving_s, first_s), np.append(legs_m, first_m)
    if not _distance_may_bind(rules, every_s, every_m, model.most_pickups(members) + 1):
        legs_m, first_m = 0 * legs_m, 0 * first_m  # Labels that need not compare it dominate more often.
    return Graph(
        points,
        model.slots[[slot]],
        data.rules,
        legs_s,
        driving_s,
        legs_m,
        first_s.astype(np.int64),
        first_m,
        _nearest(apart_s, arcs),
        _nearest(apart_s.T, arcs.T),
        *_sizes(points["riders"], model.instance.fleet.seats),
    )


def confined(graph: Graph, members: Array, limits: Decisions) -> Graph:
    """Return the graph without the legs that a branch rules out."""
    if not limits.apart and not limits.joined:
        return graph
    legs_s, first_s = graph.legs_s.copy(), graph.first_s.copy()
    ends = np.append(members, -1)
    for first, second in limits.apart:
        legs_s[np.ix_(members == first, ends == second)] = _IMPASSABLE_S
    for first, second in limits.joined:
        legs_s[(members == first)[:, None] != (ends == second)] = _IMPASSABLE_S
        first_s[:, members == second] = _IMPASSABLE_S
    return graph._replace(legs_s=legs_s, first_s=first_s)


def neighbours(graph: Graph, count: int) -> Array:
    """Return the other points to which each has the shortest round trips."""
    between_s = graph.legs_s[:, :-1]
    trips_s = between_s + between_s.T
    np.fill_diagonal(trips_s, np.iinfo(np.int64).max)
    return np.ascontiguousarray(np.argsort(trips_s, axis=1, kind="stable")[:, : min(count, len(trips_s) - 1)])


def memory_moves(near: Array) -> Array:
    """Return a table's `moves`, for points that remember these neighbours."""
    count, bits = near.shape
    known = np.zeros((count, 2**bits, count), np.bool_)
    everyone = np.arange(count)
    known[everyone, :, everyone] = True
    for state in range(2**bits):
        for bit in range(bits):
            known[everyone, state, near[:, bit]] |= bool(state >> bit & 1)
    moves = np.zeros(known.shape, np.int8)
    for bit in range(bits):
        moves |= known[:, :, near[:, bit]].astype(np.int8) << bit
    moves[known] = -1
    return moves


def pack_bits(flags: Array) -> Array:
    """Pack each row of flags into words of 32 bits."""
    padded = np.zeros((len(flags), -(-flags.shape[1] // 32) * 32), np.bool_)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view("<u4").astype(np.int64)


def _distance_may_bind(rules: Rules, legs_s: Array, legs_m: Array, most_legs: int) -> bool:
    """Bound a run's length by a speed kept up for the longest drive, plus the most that each leg can exceed it by."""
    speeds = np.linspace(0, rules.max_run_m / max(1, rules.max_run_s), 9)
    longest_m = min(speed * rules.max_run_s + most_legs * (legs_m - speed * legs_s).max(initial=0) for speed in speeds)
    return bool(rules.min_run_m or longest_m + 1 > rules.max_run_m)


def _arcs(model: Model, points: Array, legs_s: Array, by_s: int) -> Array:
    latest_s = np.minimum(points["latest_s"], by_s)
    arcs: Array = points["earliest_s"][:, None] + legs_s <= latest_s
    if not model.instance.rules.hold:
        arcs &= latest_s[:, None] + legs_s >= points["earliest_s"]
    # Of parties that board in one instant at one stop, it never hurts to take them as their windows end.
    rank = np.argsort(np.argsort(latest_s, kind="stable"))
    together = (points["stop"][:, None] == points["stop"]) & (legs_s == 0) & (legs_s.T == 0)
    arcs &= ~(together & (rank[:, None] > rank))
    np.fill_diagonal(arcs, False)
    return arcs


def _nearest(apart_s: Array, arcs: Array) -> Array:
    order = np.argsort(np.where(arcs, apart_s, np.iinfo(np.int64).max), axis=1, kind="stable")
    return np.ascontiguousarray(np.where(np.take_along_axis(arcs, order, axis=1), order, -1), np.int32)


def _sizes(riders: Array, seats: int) -> tuple[Array, int]:
    """Count parties in riders, or for a large bus in coarser units, with the most units that it could hold."""
    seats = min(seats, int(riders.sum()))
    sizes = np.maximum(1, riders // math.ceil(seats / _MOST_SIZES))
    order = np.argsort(riders / sizes, kind="stable")
    room = np.clip(seats - (riders[order].cumsum() - riders[order]), 0, riders[order])
    return sizes, int((room * sizes[order] // riders[order]).sum())
