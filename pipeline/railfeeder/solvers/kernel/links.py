"""A link: how a bus gets from one half to the next, and what that costs.

Drop-offs are as early as can be and pickups as late, so all of a bus's spare time falls in its links.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import (
    HOMEWARD,
    IDLE_BUS_CEILINGS,
    INBOUND,
    MAX_SHIFT_CHANGE_S,
    NONE,
    UNDER_WAY,
    ModelArrays,
    Struct,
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
from railfeeder.solvers.kernel.legs import leg

DIRECT, VIA_DEPOT, LATE_DEADHEAD, DEADHEAD_BETWEEN_BREAKS, VIA_STATION = range(5)
"""The types of link.

- DIRECT: one empty leg. From drop-offs to pickups, it joins the two halves into one run.
- VIA_DEPOT: one shift ends at the depot, and another starts there.
- LATE_DEADHEAD, DEADHEAD_BETWEEN_BREAKS: a deadhead between two stations leaves at once if DIRECT. These leave at the
  last moment, or with a break at each station. They cost the same, and differ only in when the driver rests.
- VIA_STATION + k: the bus stands at the k-th station between a run home and a run to a train.
"""
_SHIFT_START, _SHIFT_END = range(2)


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
def empty_cost_s(rules: Struct, vehicle_type: Struct, drive_s: int, drive_m: int) -> float:
    """Return the cost of an empty leg, with the time of the bus and its driver."""
    paid_s = on_road_weight(vehicle_type) * scheduled_s(rules, drive_s)
    return driving_cost_s(rules, vehicle_type, drive_s, drive_m) + paid_s


@inlined
def lateness_cost_s(rules: Struct, late_s: int) -> float:
    """Return the penalty for a bus that is free this long after it should have set off."""
    return float(rules["lateness_weight"] * late_s) if late_s > 0 else 0.0


@inlined
def far_leg(data: ModelArrays, vehicle_type: Struct, half: Struct, place: int) -> tuple[float, int, int]:
    """Drive between a half's farthest visit and a place, as part of its run.

    Return the cost, the time at which the bus is at that place, and the metres.
    """
    rules = data.rules[0]
    drive_s, drive_m = outward_leg(data, half, half["place"], place)
    cost_s = empty_cost_s(rules, vehicle_type, drive_s, drive_m) + length_cost_s(rules, half, drive_s, drive_m)
    return cost_s, half["by_s"] - half["sign"] * (half["lead_s"] + scheduled_s(rules, drive_s)), drive_m


@inlined
def deadhead(data: ModelArrays, vehicle_type: Struct, slot: Struct, place: int) -> tuple[float, int, int]:
    """Drive between a slot's station and a place: after a run to a train, or before a run home.

    `slot` may be a half. Return the cost, the time at which the bus is at that place, and the metres.
    """
    if place == slot["station"]:
        return 0.0, slot["turn_s"], 0
    drive_s, drive_m = outward_leg(data, slot, place, slot["station"])
    time_s = slot["turn_s"] + slot["sign"] * scheduled_s(data.rules[0], drive_s)
    return empty_cost_s(data.rules[0], vehicle_type, drive_s, drive_m), time_s, drive_m


@inner
def drive_to(data: ModelArrays, vehicle_type: Struct, half: Struct, place: int) -> tuple[float, int, int]:
    """Drive from the end of a half to a place. Return the cost, the time of arrival and the metres."""
    if half["sign"] == HOMEWARD:
        return far_leg(data, vehicle_type, half, place)
    return deadhead(data, vehicle_type, half, place)


@inner
def drive_from(data: ModelArrays, vehicle_type: Struct, half: Struct, place: int) -> tuple[float, int, int]:
    """Drive from a place to the start of a half. Return the cost, the latest time of departure and the metres."""
    if half["sign"] == INBOUND:
        return far_leg(data, vehicle_type, half, place)
    return deadhead(data, vehicle_type, half, place)


@inlined
def joining_leg(
    data: ModelArrays, vehicle_type: Struct, dropoff_point: int, dropoff_stop: int, pickup_point: int, pickup_stop: int
) -> tuple[float, int, int]:
    """Drive from the last drop-off of a run to its first pickup.

    Return the cost of the driving alone, the scheduled time and the metres.
    """
    rules = data.rules[0]
    dropoff, pickup = data.points[dropoff_point], data.points[pickup_point]
    if abs(pickup["due_s"] - dropoff["due_s"]) > rules["join_s"]:
        return np.inf, 0, 0
    drive_s, drive_m = leg(data, pickup["period"], dropoff_stop, pickup_stop)
    return driving_cost_s(rules, vehicle_type, drive_s, drive_m), scheduled_s(rules, drive_s), drive_m


@inner
def first_depot(data: ModelArrays, vehicle_type: Struct, depot: int, half: Struct) -> int:
    """Return the depot that a bus starts from: the one given, or in a one-way instance the best for its first run."""
    if data.rules[0]["day"]:
        return depot
    best_s = np.inf
    for other_depot in data.depots:
        cost_s = drive_from(data, vehicle_type, half, other_depot)[0]
        if cost_s < best_s:
            best_s, depot = cost_s, other_depot
    return depot


@inner
def direct_leg(data: ModelArrays, vehicle_type: Struct, depot: int, before: Struct, after: Struct) -> tuple[int, int]:
    """Return the scheduled time and the metres of the empty leg straight from one half, or the depot, to the next."""
    if after["slot"] == NONE:
        if before["slot"] == NONE or not data.rules[0]["day"]:
            return 0, 0
        period, destination = before["period"], depot
    else:
        period, destination = after["period"], after["place"] if after["sign"] == INBOUND else after["station"]
    if before["slot"] == NONE:
        origin = first_depot(data, vehicle_type, depot, after)
    else:
        origin = before["station"] if before["sign"] == INBOUND else before["place"]
        if before["sign"] == HOMEWARD and after["sign"] == HOMEWARD:
            period = before["period"]
        elif before["sign"] == HOMEWARD:  # As for `joining_leg`.
            period = data.points[after["point"]]["period"]
    drive_s, drive_m = leg(data, period, origin, destination)
    return scheduled_s(data.rules[0], drive_s), drive_m


@inlined
def _shift_change_cost_s(data: ModelArrays, vehicle_type: Struct, start_or_end: int, time_s: int) -> float:
    """In a replan, price a shift's start or end by its distance from the nearest one that was given out."""
    moved_s = MAX_SHIFT_CHANGE_S
    if vehicle_type["bus"] != NONE:
        for shift in range(data.told_shifts_s.shape[2]):
            moved_s = min(moved_s, abs(time_s - data.told_shifts_s[vehicle_type["bus"], start_or_end, shift]))
    return float(data.rules[0]["hours_weight"] * moved_s)


@inner
def _link_at_end_of_day(data: ModelArrays, vehicle_type: Struct, depot: int, before: Struct, after: Struct) -> Link:
    """Link the depot to a bus's first half, or its last half to the depot."""
    rules = data.rules[0]
    if before["slot"] == NONE and after["slot"] == NONE:
        return Link(IDLE_BUS_CEILINGS * rules["ceiling_s"] if rules["use_all"] else 0.0, 0, 0, 0, 0)
    if before["slot"] == NONE and rules["resumed"] and data.points[after["point"]]["commitment"] == UNDER_WAY:
        fits = after["driving_s"] + vehicle_type["begun_s"] <= rules["max_run_s"]
        fits &= after["distance_m"] + vehicle_type["begun_m"] <= rules["max_run_m"]
        return Link(0.0 if fits else np.inf, 0, after["by_s"], after["by_s"], 0)
    if before["slot"] == NONE:
        cost_s, leave_s, drive_m = drive_from(data, vehicle_type, after, first_depot(data, vehicle_type, depot, after))
        change_s = _shift_change_cost_s(data, vehicle_type, _SHIFT_START, leave_s)
        cost_s += vehicle_type["vehicle_s"] + vehicle_type["shift_s"] + change_s
        return Link(cost_s if leave_s >= vehicle_type["from_s"] else np.inf, 0, leave_s, leave_s, drive_m)
    if not rules["day"]:  # A one-way instance ends at the station.
        return Link(0.0, 0, before["by_s"], before["by_s"], 0)
    cost_s, arrive_s, drive_m = drive_to(data, vehicle_type, before, depot)
    cost_s += _shift_change_cost_s(data, vehicle_type, _SHIFT_END, arrive_s)
    return Link(cost_s if arrive_s <= vehicle_type["until_s"] else np.inf, drive_m, arrive_s, arrive_s, 0)


@inner
def _link_with_one_leg(data: ModelArrays, vehicle_type: Struct, before: Struct, after: Struct, link_type: int) -> Link:
    rules = data.rules[0]
    free_s, needed_s = half_end_s(before), half_start_s(after)
    if before["sign"] == HOMEWARD and after["sign"] == INBOUND:
        cost_s, leg_s, drive_m = joining_leg(
            data, vehicle_type, before["point"], before["place"], after["point"], after["place"]
        )
        cost_s += on_road_weight(vehicle_type) * (needed_s - free_s) + lateness_cost_s(rules, free_s + leg_s - needed_s)
        # A wait within a run is no break, so the stand ends before it starts.
        return Link(cost_s, drive_m, needed_s, needed_s - 1, 0)
    if before["sign"] == HOMEWARD:
        cost_s, arrive_s, drive_m = drive_to(data, vehicle_type, before, after["station"])
        cost_s += vehicle_type["duty_weight"] * (needed_s - arrive_s) + lateness_cost_s(rules, arrive_s - needed_s)
        return Link(cost_s, drive_m, arrive_s, after["by_s"], 0)

    # The bus is at the station where it has just set riders down.
    cost_s, leave_s, drive_m = drive_from(data, vehicle_type, after, before["station"])
    cost_s += vehicle_type["duty_weight"] * (leave_s - free_s) + lateness_cost_s(rules, free_s - leave_s)
    if cost_s == np.inf or not rules["reuse"]:
        return _impossible()
    if after["sign"] == INBOUND or link_type == LATE_DEADHEAD:
        return Link(cost_s, 0, before["by_s"], leave_s, drive_m)
    leg_s = needed_s - leave_s
    if link_type == DIRECT and before["station"] != after["station"]:
        return Link(cost_s, drive_m, free_s + leg_s, after["by_s"], 0)
    room_for_two_breaks = 2 * max(rules["break_s"], rules["layover_s"]) + leg_s <= after["by_s"] - before["by_s"]
    if link_type == DIRECT or (room_for_two_breaks and leg_s <= vehicle_type["break_after_s"]):
        return Link(cost_s, drive_m, before["by_s"], after["by_s"], 0)
    return _impossible()


@inlined
def next_turn_s(data: ModelArrays, station_index: int, time_s: int) -> int:
    """Return the first `turn_s` at a station from a time on: when a bus that comes there empty may leave for pickups.

    That rule lets the bound treat a station as a short list of times. A replan has no bound, and so does without it.
    """
    if data.rules[0]["resumed"]:
        return time_s
    low, high = 0, data.turns_s.shape[1] - 1
    while low < high:
        middle = (low + high) // 2
        if data.turns_s[station_index, middle] < time_s:
            low = middle + 1
        else:
            high = middle
    return int(data.turns_s[station_index, low])


@inner
def _link_via_place(
    data: ModelArrays, vehicle_type: Struct, depot: int, before: Struct, after: Struct, link_type: int
) -> Link:
    """Link two halves with a stand at the depot, or at a station."""
    place = depot if link_type == VIA_DEPOT else data.stations[link_type - VIA_STATION]
    there_cost_s, arrive_s, before_m = drive_to(data, vehicle_type, before, place)
    if arrive_s > half_start_s(after):
        return _impossible()
    back_cost_s, leave_s, after_m = drive_from(data, vehicle_type, after, place)
    if arrive_s > leave_s:
        return _impossible()
    if link_type == VIA_DEPOT:
        stand_cost_s = (
            vehicle_type["shift_s"]
            + _shift_change_cost_s(data, vehicle_type, _SHIFT_END, arrive_s)
            + _shift_change_cost_s(data, vehicle_type, _SHIFT_START, leave_s)
        )
    elif next_turn_s(data, link_type - VIA_STATION, arrive_s) > leave_s:
        return _impossible()
    else:
        stand_cost_s = vehicle_type["duty_weight"] * (leave_s - arrive_s)
    return Link(there_cost_s + back_cost_s + stand_cost_s, before_m, arrive_s, leave_s, after_m)


@inlined
def link_type_count(data: ModelArrays, before: Struct, after: Struct) -> int:
    """Return n such that only the link types from 0 to n - 1 can join these two halves."""
    if before["slot"] == NONE or after["slot"] == NONE or not data.rules[0]["day"]:
        return int(DIRECT + 1)
    if before["sign"] == HOMEWARD and after["sign"] == INBOUND:
        return int(VIA_STATION + len(data.stations))
    if before["sign"] != after["sign"] and before["station"] != after["station"]:
        return int(DEADHEAD_BETWEEN_BREAKS + 1)
    return int(VIA_DEPOT + 1)


@inner
def make_link(
    data: ModelArrays, vehicle_type: Struct, depot: int, before: Struct, after: Struct, link_type: int
) -> Link:
    """Return the link of one type between two halves. The day's first link includes the bus and its first shift."""
    if before["slot"] == NONE or after["slot"] == NONE:
        return _link_at_end_of_day(data, vehicle_type, depot, before, after)
    if link_type == VIA_DEPOT or link_type >= VIA_STATION:
        return _link_via_place(data, vehicle_type, depot, before, after, link_type)
    if link_type != DIRECT and before["sign"] == HOMEWARD:
        return _impossible()
    return _link_with_one_leg(data, vehicle_type, before, after, link_type)


@inner
def ranking_link(
    data: ModelArrays, vehicle_type: Struct, depot: int, before: Struct, after: Struct, off_duty: bool
) -> tuple[float, int]:
    """Return the cost and type of the cheapest link, ignoring every limit on a block or a duty.

    A driver is taken to be paid for a stand at the depot, unless the link is `off_duty`.
    """
    if before["slot"] == NONE or after["slot"] == NONE:
        return _link_at_end_of_day(data, vehicle_type, depot, before, after).cost_s, DIRECT
    if half_end_s(before) > half_start_s(after):
        return np.inf, DIRECT
    best_s, best_type = _link_with_one_leg(data, vehicle_type, before, after, DIRECT).cost_s, DIRECT
    for link_type in range(VIA_DEPOT, link_type_count(data, before, after)):
        if link_type >= VIA_STATION or (link_type == VIA_DEPOT and vehicle_type["shift_s"] < best_s):
            link = _link_via_place(data, vehicle_type, depot, before, after, link_type)
            cost_s = link.cost_s
            if link_type == VIA_DEPOT and vehicle_type["has_driver"] and not off_duty:
                cost_s += vehicle_type["duty_weight"] * (link.until_s - link.from_s)
            if cost_s < best_s:
                best_s, best_type = cost_s, link_type
    return best_s, best_type


@inlined
def cheapest_link(
    data: ModelArrays, vehicle_type: Struct, depot: int, before: Struct, after: Struct
) -> tuple[float, int]:
    """Return the least that a link can cost, and its type: the `ranking_link` with nobody paid at the depot."""
    return ranking_link(data, vehicle_type, depot, before, after, True)
