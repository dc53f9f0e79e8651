"""Offers: where and when the far end of a run can take its bus, or give it back.

Time is signed, so that both directions follow one rule: a run may use any offer whose key is at most its own. Its key
is when it leaves for its first pickup, or minus when it arrives from its last drop-off.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inlined
from railfeeder.solvers.arrays import INBOUND, NONE, Array, ModelArrays, Struct
from railfeeder.solvers.kernel.halves import HALF, half_cost_s, time_half
from railfeeder.solvers.kernel.links import DIRECT, cheapest_link, deadhead, far_leg, make_link


class Offers(NamedTuple):
    """`spans[kind, way, end]` is the range of offers at `ends[end]`, in order of key. Way 0 is for runs to trains.

    A key is a signed time multiplied by `layers`, plus a layer. Using an offer costs `cost_s`, and at a station also
    the type's block weight for each second of the run's own signed time: together, the driver's wait.
    """

    ends: Array
    depots: int
    spans: Array
    keys: Array
    cost_s: Array
    layers: int


@inlined
def way_of(sign: int) -> int:
    return 0 if sign == INBOUND else 1


@inlined
def last_at_most(keys: Array, low: int, high: int, key: int) -> int:
    """Return the last index in a range whose key is at most this, or NONE."""
    first = low
    while low < high:
        middle = (low + high) // 2
        if keys[middle] <= key:
            low = middle + 1
        else:
            high = middle
    return low - 1 if low > first else NONE


@inlined
def find_offer(offers: Offers, kind: int, slot: Struct, end: int, signed_s: int) -> int:
    """Return the last offer that a run can use at a signed time. It never takes the bus that it frees."""
    own_key = slot["sign"] * slot["turn_s"] * offers.layers + slot["layer"]
    way = way_of(slot["sign"])
    key = min((signed_s + 1) * offers.layers, own_key) - 1
    return last_at_most(offers.keys, offers.spans[kind, way, end, 0], offers.spans[kind, way, end, 1], key)


@inlined
def waiting_s(offers: Offers, kind: Struct, end: int, signed_s: int) -> float:
    return float(kind["duty_weight"] * signed_s) if end >= offers.depots else 0.0


@compiled
def cost_runs(
    data: ModelArrays, offers: Offers, kinds: Array, slots: Array, visits: Array, ends: Array
) -> tuple[Array, Array, Array]:
    """Return each run's offer, cost and metres. A run with two halves has no offer; one that breaks a rule, no cost."""
    used, cost_s, metres = np.full(len(kinds), NONE), np.full(len(kinds), np.inf), np.zeros(len(kinds), np.int64)
    halves, rules = np.zeros(2, HALF), data.rules[0]
    for run in range(len(kinds)):
        kind, total_s, count = data.types[kinds[run]], 0.0, 0
        while count < slots.shape[1] and slots[run, count] != NONE:
            length = 0
            while length < visits.shape[2] and visits[run, count, length] != NONE:
                length += 1
            if not time_half(data, kind, slots[run, count], visits[run, count], length, halves[count]):
                total_s = np.inf
            total_s += half_cost_s(rules, kind, halves[count])
            metres[run] += halves[count]["distance_m"]
            count += 1
        if count == 2:
            home = 1 if halves[0]["sign"] == INBOUND else 0
            join = make_link(data, kind, NONE, halves[home], halves[1 - home], DIRECT)
            cost_s[run], metres[run] = total_s + join.cost_s, metres[run] + join.before_m
            continue
        leg_s, time_s, drive_m = far_leg(data, kind, halves[0], offers.ends[ends[run]])
        signed_s = halves[0]["sign"] * time_s
        used[run] = find_offer(offers, kinds[run], data.slots[slots[run, 0]], ends[run], signed_s)
        if used[run] != NONE:
            cost_s[run] = total_s + leg_s + offers.cost_s[used[run]] + waiting_s(offers, kind, ends[run], signed_s)
            metres[run] += drive_m
    return used, cost_s, metres


@compiled
def cost_deadheads(
    data: ModelArrays, offers: Offers, kinds: Array, slots: Array, ends: Array
) -> tuple[Array, Array, Array]:
    """Do as `cost_runs`, for the deadhead between each slot's station and an end."""
    used, cost_s, metres = np.full(len(kinds), NONE), np.full(len(kinds), np.inf), np.zeros(len(kinds), np.int64)
    for at in range(len(kinds)):
        kind, slot, end = data.types[kinds[at]], data.slots[slots[at]], ends[at]
        leg_s, time_s, metres[at] = deadhead(data, kind, slot, offers.ends[end])
        signed_s, span = -slot["sign"] * time_s, offers.spans[kinds[at], 1 - way_of(slot["sign"]), end]
        used[at] = last_at_most(offers.keys, span[0], span[1], signed_s)
        if used[at] != NONE:
            cost_s[at] = leg_s + offers.cost_s[used[at]] + waiting_s(offers, kind, end, signed_s)
    return used, cost_s, metres


@compiled
def link_costs(data: ModelArrays, kind: int, depots: Array, slots: Array, visits: Array, lengths: Array) -> Array:
    """Return the cheapest link from each half to each later one, by depot. Last on each axis is an end of the day."""
    halves, own = np.zeros(len(slots) + 1, HALF), data.types[kind]
    halves[-1]["slot"] = NONE
    for at in range(len(slots)):
        time_half(data, own, slots[at], visits[at], lengths[at], halves[at])
    cost_s = np.full((len(depots), len(halves), len(halves)), np.inf)
    for depot in range(len(depots)):
        for first in range(-1, len(slots)):
            for second in range(first + 1, len(halves)):
                cost_s[depot, first, second] = cheapest_link(data, own, depots[depot], halves[first], halves[second])[0]
    return cost_s
