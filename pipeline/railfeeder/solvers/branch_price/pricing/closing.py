"""What it costs to close a half at its far end: by an offer, or by joining it to a half that goes the other way."""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inlined, inner
from railfeeder.solvers.arrays import HOMEWARD, NONE, Array, ModelArrays, Struct
from railfeeder.solvers.kernel.halves import length_cost_s, on_road_weight, outward_leg, scheduled_s
from railfeeder.solvers.kernel.links import empty_cost_s, joining_leg
from railfeeder.solvers.partitioning.offers import Offers, find_offer, last_at_most, waiting_s


class Joins(NamedTuple):
    """For visit v, `starts[v]` to `starts[v + 1]` are the halves worth joining to it, by key and ever cheaper."""

    starts: Array
    keys: Array
    prices_s: Array
    fronts: Array


class Closing(NamedTuple):
    """The prices of one type's offers and joins. `least_s` is the least of `prices_s` up to each offer in its span."""

    kind: int
    offers: Offers
    prices_s: Array
    least_s: Array
    joins: Joins


@inlined
def offer_cost_s(
    data: ModelArrays, closing: Closing, kind: Struct, slot: Struct, stop: int, half: Struct, end: int, prices_s: Array
) -> float:
    """Return the reduced cost of driving between a half's farthest stop and an end, and of the offer there."""
    rules = data.rules[0]
    drive_s, drive_m = outward_leg(data, slot, stop, closing.offers.ends[end])
    signed_s = slot["sign"] * slot["by_s"] - half["lead_s"] - scheduled_s(rules, drive_s)
    offer = find_offer(closing.offers, closing.kind, slot, end, signed_s)
    if offer == NONE or length_cost_s(rules, half, drive_s, drive_m) > 0:
        return np.inf
    return float(
        empty_cost_s(rules, kind, drive_s, drive_m) + prices_s[offer] + waiting_s(closing.offers, kind, end, signed_s)
    )


@inlined
def join_cost_s(joins: Joins, kind: Struct, slot: Struct, visit: int, lead_s: int) -> tuple[float, int]:
    """Return the reduced cost of the best half to join to one whose farthest visit is this, and its front."""
    signed_s = slot["sign"] * slot["by_s"] - lead_s
    at = last_at_most(joins.keys, joins.starts[visit], joins.starts[visit + 1], signed_s)
    return (np.inf, NONE) if at == NONE else (joins.prices_s[at] + on_road_weight(kind) * signed_s, joins.fronts[at])


@inner
def least_closing_s(
    data: ModelArrays, closing: Closing, kind: Struct, slot: Struct, node: Struct, step_s: int, least_s: Array
) -> None:
    """Bound the cost of closing at a node, with the bus's time, for a lead of each number of steps or more."""
    rules, offers, weight = data.rules[0], closing.offers, on_road_weight(kind)
    for step in range(len(least_s)):
        lead_s = max(step * step_s, node["least_s"])
        least_s[step] = join_cost_s(closing.joins, kind, slot, node["visit"], lead_s)[0] + weight * lead_s
    for end in range(len(offers.ends)):
        drive_s, drive_m = outward_leg(data, slot, node["stop"], offers.ends[end])
        own_s, leg_s = (
            slot["sign"] * slot["by_s"] - scheduled_s(rules, drive_s),
            empty_cost_s(rules, kind, drive_s, drive_m),
        )
        offer = find_offer(offers, closing.kind, slot, end, own_s)
        first = offers.spans[closing.kind, 1 if slot["sign"] == HOMEWARD else 0, end, 0]
        for step in range(len(least_s) if drive_s <= rules["max_run_s"] else 0):
            lead_s = max(step * step_s, node["least_s"])
            while offer >= first and offers.keys[offer] >= (own_s - lead_s + 1) * offers.layers:
                offer -= 1
            if offer < first:
                break
            cost_s = leg_s + closing.least_s[offer] + waiting_s(offers, kind, end, own_s - lead_s) + weight * lead_s
            least_s[step] = min(least_s[step], cost_s)
    for step in range(len(least_s)):
        least_s[step] += kind["duty_weight"] * rules["layover_s"]


@compiled
def build_joins(data: ModelArrays, kinds: Array, fronts: Array, rank: Array, by_due: Array) -> Joins:
    """Carry the fronts, sorted by visit, key and price, to each visit of a higher-ranked point the other way.

    A front is a half on offer. Its `key` is the signed time at its farthest `visit`, as a half the other way counts it.
    Its `price_s` is its reduced cost, less the price of the bus's time up to that key.
    `kinds` holds the one type, and `by_due` lists the points in order of `due_s`.
    """
    kind, visits, points, reach_s = kinds[0], data.visits, data.points, data.rules[0]["join_s"]
    useful, first = np.empty(len(fronts), np.int64), np.zeros(len(visits) + 1, np.int64)
    count = 0
    for at in range(len(fronts)):
        last = fronts[useful[count - 1] if count else at]
        if count == 0 or last["visit"] != fronts[at]["visit"] or fronts[at]["price_s"] < last["price_s"]:
            useful[count], count = at, count + 1
            first[fronts[at]["visit"] + 1] += 1
    first = np.cumsum(first)
    starts, due_s = np.zeros(len(visits) + 1, np.int64), np.empty(len(points), np.int64)
    for at in range(len(points)):
        due_s[at] = points[by_due[at]]["due_s"]
    keys, prices_s, sources = np.empty(count + 1, np.int64), np.empty(count + 1), np.empty(count + 1, np.int64)
    total, kept = 0, np.empty((16 * len(visits) + count + 1, 2), np.int64)
    kept_s = np.empty(len(kept))
    for visit in range(len(visits)):
        own, stop, size = visits[visit]["point"], visits[visit]["stop"], 0
        point = points[own]
        low, high = (
            (-point["latest_s"], -point["earliest_s"])
            if point["sign"] == HOMEWARD
            else (point["earliest_s"], point["latest_s"])
        )
        for at in range(last_at_most(due_s, 0, len(due_s), point["due_s"] - reach_s - 1) + 1, len(due_s)):
            other = by_due[at]
            if due_s[at] > point["due_s"] + reach_s:
                break
            if points[other]["sign"] == point["sign"] or rank[other] > rank[own]:
                continue
            for its in range(points[other]["first_visit"], points[other]["end_visit"]):
                if first[its] == first[its + 1] or fronts[useful[first[its]]]["key"] > high:
                    continue
                if point["sign"] == HOMEWARD:
                    cost_s, leg_s, _ = joining_leg(data, kind, own, stop, other, visits[its]["stop"])
                else:
                    cost_s, leg_s, _ = joining_leg(data, kind, other, visits[its]["stop"], own, stop)
                for front in useful[first[its] : first[its + 1]]:
                    key = max(fronts[front]["key"] + leg_s, low)
                    if key <= high:
                        size = _keep_if_best(
                            keys, prices_s, sources, size, key, fronts[front]["price_s"] + cost_s, front
                        )
        if total + size > len(kept):
            kept, kept_s = np.concatenate((kept, kept)), np.concatenate((kept_s, kept_s))
        for at in range(size):
            kept[total + at, 0], kept[total + at, 1], kept_s[total + at] = keys[at], sources[at], prices_s[at]
        total += size
        starts[visit + 1] = total
    return Joins(starts, kept[:total, 0].copy(), kept_s[:total], kept[:total, 1].copy())


@inner
def _keep_if_best(
    keys: Array, prices_s: Array, sources: Array, size: int, key: int, price_s: float, source: int
) -> int:
    """Add to a list that is by key and ever cheaper, dropping what the new entry beats. Return its size."""
    at = last_at_most(keys, 0, size, key) + 1
    if at and prices_s[at - 1] <= price_s:
        return size
    start, end = at - 1 if at and keys[at - 1] == key else at, at
    while end < size and prices_s[end] >= price_s:
        end += 1
    shift = start + 1 - end
    for step in range(size - end):
        old = size - 1 - step if shift > 0 else end + step
        keys[old + shift], prices_s[old + shift], sources[old + shift] = keys[old], prices_s[old], sources[old]
    keys[start], prices_s[start], sources[start] = key, price_s, source
    return size + shift
