"""Handovers: the places and times at which a run's far end takes a bus from the network, or gives the bus back.

A run to a train takes its bus at a depot or a station, and a run home gives its bus back at one. Times are signed so
that both directions follow one rule: a run uses the last handover whose key is at most the run's signed time. That is
the time of leaving for the first pickup, or minus the time of arriving from the last drop-off.

For example, a station has nodes at 07:00 and 07:20. A run that leaves at 07:10 takes its bus from the 07:00 node, and a
run that arrives at 07:10 gives its bus to the 07:20 node.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import compiled, inlined
from railfeeder.solvers.arrays import INBOUND, NONE, Array, ModelArrays, Struct
from railfeeder.solvers.kernel.halves import HALF, half_cost_s, time_half
from railfeeder.solvers.kernel.links import DIRECT, cheapest_link, deadhead, far_leg, make_link


class Handovers(NamedTuple):
    """All the handovers of a network. An "end" is an index into `end_places`."""

    end_places: Array
    """The places at which a run may start or finish: the depots, then the stations."""
    depot_count: int
    spans: Array
    """`spans[type_index, direction, end]` is the range of that end's handovers, which are in order of key."""
    keys: Array
    """A signed time multiplied by `layer_count`, plus a layer. Layers order the events of one instant."""
    cost_s: Array
    """The cost of using each handover. At a station, adding `waiting_cost_s` gives the cost of the driver's wait."""
    layer_count: int


@inlined
def direction_of(sign: int) -> int:
    """Return the index into `Handovers.spans` for a slot's sign: 0 to a train, and 1 home."""
    return 0 if sign == INBOUND else 1


@inlined
def handover_span(handovers: Handovers, type_index: int, sign: int, end: int) -> tuple[int, int]:
    """Return the first of an end's handovers, and the index after its last."""
    direction = direction_of(sign)
    return handovers.spans[type_index, direction, end, 0], handovers.spans[type_index, direction, end, 1]


@inlined
def last_at_most(keys: Array, low: int, high: int, key: int) -> int:
    """Return the last index in the sorted `keys[low:high]` whose key is at most `key`, or NONE."""
    first = low
    while low < high:
        middle = (low + high) // 2
        if keys[middle] <= key:
            low = middle + 1
        else:
            high = middle
    return low - 1 if low > first else NONE


@inlined
def find_handover(handovers: Handovers, type_index: int, slot: Struct, end: int, signed_s: int) -> int:
    """Return the last handover that a run can use at a signed time, or NONE.

    The handover comes strictly before the slot's node, so a run of no duration cannot take the bus that it frees.
    """
    slot_key = slot["sign"] * slot["turn_s"] * handovers.layer_count + slot["layer"]
    key = min((signed_s + 1) * handovers.layer_count, slot_key) - 1
    first, stop = handover_span(handovers, type_index, slot["sign"], end)
    return last_at_most(handovers.keys, first, stop, key)


@inlined
def waiting_cost_s(handovers: Handovers, vehicle_type: Struct, end: int, signed_s: int) -> float:
    """Return the run's term of the driver's wait at a station. A bus at a depot has no driver to pay."""
    return float(vehicle_type["duty_weight"] * signed_s) if end >= handovers.depot_count else 0.0


@compiled
def cost_runs(
    data: ModelArrays, handovers: Handovers, type_indices: Array, slots: Array, visits: Array, ends: Array
) -> tuple[Array, Array, Array]:
    """Return each run's handover, cost and metres.

    A run with two halves has the handover NONE. A run that breaks a rule has an infinite cost.
    """
    run_count = len(type_indices)
    used, cost_s, metres = np.full(run_count, NONE), np.full(run_count, np.inf), np.zeros(run_count, np.int64)
    halves = np.zeros(2, HALF)
    for run in range(run_count):
        vehicle_type, end = data.types[type_indices[run]], ends[run]
        halves_s = 0.0
        half_count = 0
        while half_count < slots.shape[1] and slots[run, half_count] != NONE:
            half, half_visits = halves[half_count], visits[run, half_count]
            length = 0
            while length < len(half_visits) and half_visits[length] != NONE:
                length += 1
            if not time_half(data, vehicle_type, slots[run, half_count], half_visits, length, half):
                halves_s = np.inf
            halves_s += half_cost_s(data.rules[0], vehicle_type, half)
            metres[run] += half["distance_m"]
            half_count += 1
        if half_count == 2:
            home = 1 if halves[0]["sign"] == INBOUND else 0
            join = make_link(data, vehicle_type, NONE, halves[home], halves[1 - home], DIRECT)
            cost_s[run] = halves_s + join.cost_s
            metres[run] += join.before_m
            continue
        leg_s, time_s, drive_m = far_leg(data, vehicle_type, halves[0], handovers.end_places[end])
        signed_s = halves[0]["sign"] * time_s
        used[run] = find_handover(handovers, type_indices[run], data.slots[slots[run, 0]], end, signed_s)
        if used[run] != NONE:
            waiting_s = waiting_cost_s(handovers, vehicle_type, end, signed_s)
            cost_s[run] = halves_s + leg_s + handovers.cost_s[used[run]] + waiting_s
            metres[run] += drive_m
    return used, cost_s, metres


@compiled
def cost_deadheads(
    data: ModelArrays, handovers: Handovers, type_indices: Array, slots: Array, ends: Array
) -> tuple[Array, Array, Array]:
    """Return the handover, cost and metres of the deadhead between each slot's station and an end."""
    count = len(type_indices)
    used, cost_s, metres = np.full(count, NONE), np.full(count, np.inf), np.zeros(count, np.int64)
    for index in range(count):
        vehicle_type, slot, end = data.types[type_indices[index]], data.slots[slots[index]], ends[index]
        leg_s, time_s, metres[index] = deadhead(data, vehicle_type, slot, handovers.end_places[end])
        # The deadhead after a run to a train gives a bus back, as a run home does. So its sign is the opposite.
        sign = -slot["sign"]
        signed_s = sign * time_s
        first, stop = handover_span(handovers, type_indices[index], sign, end)
        used[index] = last_at_most(handovers.keys, first, stop, signed_s)
        if used[index] != NONE:
            waiting_s = waiting_cost_s(handovers, vehicle_type, end, signed_s)
            cost_s[index] = leg_s + handovers.cost_s[used[index]] + waiting_s
    return used, cost_s, metres


@compiled
def link_costs(data: ModelArrays, type_index: int, depots: Array, slots: Array, visits: Array, lengths: Array) -> Array:
    """Return the cost of the cheapest link from each half to each later half, as `cost_s[depot, first, second]`.

    The last `first` stands for the start of the day, and the last `second` for its end.
    """
    vehicle_type = data.types[type_index]
    halves = np.zeros(len(slots) + 1, HALF)
    halves[-1]["slot"] = NONE
    for half in range(len(slots)):
        time_half(data, vehicle_type, slots[half], visits[half], lengths[half], halves[half])
    cost_s = np.full((len(depots), len(halves), len(halves)), np.inf)
    for depot in range(len(depots)):
        for first in range(-1, len(slots)):
            for second in range(first + 1, len(halves)):
                link_s, _ = cheapest_link(data, vehicle_type, depots[depot], halves[first], halves[second])
                cost_s[depot, first, second] = link_s
    return cost_s
