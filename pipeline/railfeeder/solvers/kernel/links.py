"""A link: how a bus gets from one half to the next, and what that costs.

Drop-offs are as early as can be and pickups as late, so all slack falls in the links.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import (
    HOMEWARD,
    INBOUND,
    MAX_SHIFT_CHANGE_S,
    NONE,
    UNDER_WAY,
    ModelArrays,
    Struct,
    as_int,
)
from railfeeder.solvers.kernel.halves import (
    driving_cost_s,
    half_end_s,
    half_start_s,
    length_cost_s,
    on_road_weight,
    outward_leg,
    scheduled_s,
)

# The ways to link. DIRECT is one empty leg; from drop-offs to pickups it makes them one run. By the DEPOT, a shift
# ends and another starts. A deadhead between stations leaves at once if DIRECT, at the last moment if LATE, or between
# two breaks if MIDWAY. STATION + k stands at the k-th station between a run home and a run to a train.
DIRECT, VIA_DEPOT, LATE_DEADHEAD, DEADHEAD_BETWEEN_BREAKS, VIA_STATION = range(5)


class Link(NamedTuple):
    """The bus drives `before_m`, stands empty from `from_s` to `until_s`, and drives `after_m`."""

    cost_s: float
    before_m: int
    from_s: int
    until_s: int
    after_m: int


@inlined
def _impossible() -> Link:
    return Link(np.inf, 0, 0, 0, 0)


@inlined
def empty_cost_s(rules: Struct, kind: Struct, drive_s: int, drive_m: int) -> float:
    return driving_cost_s(rules, kind, drive_s, drive_m) + on_road_weight(kind) * scheduled_s(rules, drive_s)


@inlined
def lateness_cost_s(rules: Struct, late_s: int) -> float:
    """Price a bus that is free this long after it should have set off."""
    return float(rules["lateness_weight"] * late_s) if late_s > 0 else 0.0


@inlined
def far_leg(data: ModelArrays, kind: Struct, half: Struct, place: int) -> tuple[float, int, int]:
    """Drive between a half's farthest visit and a place, within its run. Return the cost, time there and metres."""
    rules = data.rules[0]
    drive_s, drive_m = outward_leg(data, half, half["place"], place)
    cost_s = empty_cost_s(rules, kind, drive_s, drive_m) + length_cost_s(rules, half, drive_s, drive_m)
    return cost_s, half["by_s"] - half["sign"] * (half["lead_s"] + scheduled_s(rules, drive_s)), drive_m


@inlined
def deadhead(data: ModelArrays, kind: Struct, slot: Struct, place: int) -> tuple[float, int, int]:
    """Drive from a run to a train, or to a run home, given its slot or its half. Return the same as `far_leg`."""
    if place == slot["station"]:
        return 0.0, slot["turn_s"], 0
    drive_s, drive_m = outward_leg(data, slot, place, slot["station"])
    time_s = slot["turn_s"] + slot["sign"] * scheduled_s(data.rules[0], drive_s)
    return empty_cost_s(data.rules[0], kind, drive_s, drive_m), time_s, drive_m


@inner
def drive_to(data: ModelArrays, kind: Struct, half: Struct, place: int) -> tuple[float, int, int]:
    """Drive on from a half."""
    return far_leg(data, kind, half, place) if half["sign"] == HOMEWARD else deadhead(data, kind, half, place)


@inner
def drive_from(data: ModelArrays, kind: Struct, half: Struct, place: int) -> tuple[float, int, int]:
    """Drive up to a half, leaving as late as can be."""
    return far_leg(data, kind, half, place) if half["sign"] == INBOUND else deadhead(data, kind, half, place)


@inlined
def joining_leg(
    data: ModelArrays, kind: Struct, home: int, here: int, inbound: int, there: int
) -> tuple[float, int, int]:
    """Drive from one point's drop-off to another's pickup. Return the cost but for the bus's time, time and metres."""
    rules, first, second = data.rules[0], data.points[home], data.points[inbound]
    if abs(second["due_s"] - first["due_s"]) > rules["join_s"]:
        return np.inf, 0, 0
    drive_s = as_int(data.time_s[second["period"], here, there])
    drive_m = as_int(data.distance_m[second["period"], here, there])
    return driving_cost_s(rules, kind, drive_s, drive_m), scheduled_s(rules, drive_s), drive_m


@inner
def first_depot(data: ModelArrays, kind: Struct, depot: int, half: Struct) -> int:
    """Return the depot that a bus starts from: its own, or in a one-way instance the best for its first run."""
    if data.rules[0]["day"]:
        return depot
    best_s = np.inf
    for other in data.depots:
        cost_s = drive_from(data, kind, half, other)[0]
        if cost_s < best_s:
            best_s, depot = cost_s, other
    return depot


@inlined
def _hours_moved_s(data: ModelArrays, kind: Struct, end: int, time_s: int) -> float:
    """Price a shift's start, or with an `end` of 1 its end, by how far it is from the nearest that was told."""
    moved_s = MAX_SHIFT_CHANGE_S
    for at in range(0 if kind["bus"] == NONE else data.told_shifts_s.shape[2]):
        moved_s = min(moved_s, abs(time_s - data.told_shifts_s[kind["bus"], end, at]))
    return float(data.rules[0]["hours_weight"] * moved_s)


@inner
def _day_end(data: ModelArrays, kind: Struct, depot: int, before: Struct, after: Struct) -> Link:
    rules = data.rules[0]
    if before["slot"] == NONE and after["slot"] == NONE:
        return Link(4 * rules["ceiling_s"] if rules["use_all"] else 0.0, 0, 0, 0, 0)
    if before["slot"] == NONE and rules["resumed"] and data.points[after["point"]]["commitment"] == UNDER_WAY:
        fits = after["driving_s"] + kind["begun_s"] <= rules["max_run_s"]
        fits &= after["distance_m"] + kind["begun_m"] <= rules["max_run_m"]
        return Link(0.0 if fits else np.inf, 0, after["by_s"], after["by_s"], 0)
    if before["slot"] == NONE:
        cost_s, time_s, drive_m = drive_from(data, kind, after, first_depot(data, kind, depot, after))
        cost_s += kind["vehicle_s"] + kind["shift_s"] + _hours_moved_s(data, kind, 0, time_s)
        return Link(cost_s if time_s >= kind["from_s"] else np.inf, 0, time_s, time_s, drive_m)
    if not rules["day"]:
        return Link(0.0, 0, before["by_s"], before["by_s"], 0)
    cost_s, time_s, drive_m = drive_to(data, kind, before, depot)
    cost_s += _hours_moved_s(data, kind, 1, time_s)
    return Link(cost_s if time_s <= kind["until_s"] else np.inf, drive_m, time_s, time_s, 0)


@inner
def _direct(data: ModelArrays, kind: Struct, before: Struct, after: Struct, way: int) -> Link:
    rules, free_s, needed_s = data.rules[0], half_end_s(before), half_start_s(after)
    if before["sign"] == HOMEWARD and after["sign"] == INBOUND:
        cost_s, leg_s, drive_m = joining_leg(
            data, kind, before["point"], before["place"], after["point"], after["place"]
        )
        cost_s += on_road_weight(kind) * (needed_s - free_s)
        return Link(cost_s, drive_m, needed_s, needed_s - 1, 0) if free_s + leg_s <= needed_s else _impossible()
    if before["sign"] == HOMEWARD:
        cost_s, arrive_s, drive_m = drive_to(data, kind, before, after["station"])
        cost_s += kind["duty_weight"] * (needed_s - arrive_s)
        return Link(cost_s, drive_m, arrive_s, after["by_s"], 0) if arrive_s <= needed_s else _impossible()
    cost_s, leave_s, drive_m = drive_from(data, kind, after, before["station"])
    cost_s += kind["duty_weight"] * (leave_s - free_s) + lateness_cost_s(rules, free_s - leave_s)
    if cost_s == np.inf or not rules["reuse"]:
        return _impossible()
    if after["sign"] == INBOUND or way == LATE_DEADHEAD:
        return Link(cost_s, 0, before["by_s"], leave_s, drive_m)
    leg_s = needed_s - leave_s
    if way == DIRECT and before["station"] != after["station"]:
        return Link(cost_s, drive_m, free_s + leg_s, after["by_s"], 0)
    two_breaks = 2 * max(rules["break_s"], rules["layover_s"]) + leg_s <= after["by_s"] - before["by_s"]
    if way == DIRECT or (two_breaks and leg_s <= rules["break_after_s"]):
        return Link(cost_s, drive_m, before["by_s"], after["by_s"], 0)
    return _impossible()


@inlined
def next_turn_s(data: ModelArrays, station: int, time_s: int) -> int:
    """Return when a bus that comes empty to the k-th station may leave it for pickups. Only a bound needs turns."""
    if data.rules[0]["resumed"]:
        return time_s
    low, high = 0, data.turns_s.shape[1] - 1
    while low < high:
        middle = (low + high) // 2
        if data.turns_s[station, middle] < time_s:
            low = middle + 1
        else:
            high = middle
    return int(data.turns_s[station, low])


@inner
def _by_way_of(data: ModelArrays, kind: Struct, depot: int, before: Struct, after: Struct, way: int) -> Link:
    place = depot if way == VIA_DEPOT else data.stations[way - VIA_STATION]
    first_s, arrive_s, before_m = drive_to(data, kind, before, place)
    if arrive_s > half_start_s(after):
        return _impossible()
    second_s, leave_s, after_m = drive_from(data, kind, after, place)
    if arrive_s > leave_s or (way != VIA_DEPOT and next_turn_s(data, way - VIA_STATION, arrive_s) > leave_s):
        return _impossible()
    if way == VIA_DEPOT:
        standing_s = kind["shift_s"] + _hours_moved_s(data, kind, 1, arrive_s) + _hours_moved_s(data, kind, 0, leave_s)
    else:
        standing_s = kind["duty_weight"] * (leave_s - arrive_s)
    return Link(first_s + second_s + standing_s, before_m, arrive_s, leave_s, after_m)


@inlined
def link_type_count(data: ModelArrays, before: Struct, after: Struct) -> int:
    """Return how many of the ways, from the first, are worth asking `link` about."""
    if before["slot"] == NONE or after["slot"] == NONE or not data.rules[0]["day"]:
        return int(VIA_DEPOT)
    if before["sign"] == HOMEWARD and after["sign"] == INBOUND:
        return int(VIA_STATION + len(data.stations))
    return int(
        VIA_STATION if before["sign"] != after["sign"] and before["station"] != after["station"] else LATE_DEADHEAD
    )


@inner
def make_link(data: ModelArrays, kind: Struct, depot: int, before: Struct, after: Struct, way: int) -> Link:
    """Link two halves in one way. The link from the start of the day includes the bus and its first shift."""
    if before["slot"] == NONE or after["slot"] == NONE:
        return _day_end(data, kind, depot, before, after)
    if way == VIA_DEPOT or way >= VIA_STATION:
        return _by_way_of(data, kind, depot, before, after, way)
    if way != DIRECT and before["sign"] == HOMEWARD:
        return _impossible()
    return _direct(data, kind, before, after, way)


@inner
def cheapest_link(data: ModelArrays, kind: Struct, depot: int, before: Struct, after: Struct) -> tuple[float, int]:
    """Return the cost and the way of the cheapest link, whatever it does to the shift's length, breaks and range."""
    if before["slot"] == NONE or after["slot"] == NONE:
        return _day_end(data, kind, depot, before, after).cost_s, DIRECT
    if half_end_s(before) > half_start_s(after):
        return np.inf, DIRECT
    best_s, best = _direct(data, kind, before, after, DIRECT).cost_s, DIRECT
    for way in range(VIA_DEPOT, link_type_count(data, before, after)):
        if way >= VIA_STATION or (way == VIA_DEPOT and kind["shift_s"] < best_s):
            cost_s = _by_way_of(data, kind, depot, before, after, way).cost_s
            if cost_s < best_s:
                best_s, best = cost_s, way
    return best_s, best
