"""Half of a run: the pickups for one slot, or the drop-offs from one.

A half grows outwards from its station. A visit's lead is how long before the slot its pickup is, or how long after it
its drop-off is, so both directions follow one rule. The least lead that the legs and windows allow is always the
cheapest: slack is then spent at home, and the bus is free for longest.

Wheelchairs get off before the slot, or board after it. Their time starts every lead, so it must be known before a half
is grown.
"""

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import INBOUND, MAY_CHANGE_BUS, NONE, Array, ModelArrays, Struct, as_int, struct_dtype

GROWTH = "lead_s most_lead_s load wheelchairs driving_s distance_m"
"""The whole numbers that `extend` keeps. With `cost_s`, any record that has them can be grown."""
# `place`, `point` and `lead_s` are those of the farthest visit. `cost_s` is for riders and for driving, but not for the
# bus's time. `link_s` and `way` are the cheapest link from the half before. A `slot` of NONE marks an end of the day.
# A search also keeps the empty leg that starts a one-way run, and a `version` that changes whenever the half is timed.
HALF = struct_dtype(
    f"{GROWTH} slot sign station by_s turn_s at_station_s period length place point link_type far_s far_m version",
    "cost_s link_s",
)


@inlined
def scheduled_s(rules: Struct, drive_s: int) -> int:
    """Return the time that a timetable allows for a drive."""
    return int(drive_s + (drive_s * rules["recovery_percent"] + 99) // 100)


@inlined
def driving_cost_s(rules: Struct, kind: Struct, drive_s: int, drive_m: int) -> float:
    return float(rules["driving_weight"] * drive_s + kind["metre_s"] * drive_m)


@inlined
def on_road_weight(kind: Struct) -> float:
    """Return the price of a second within a run or a deadhead."""
    return float(kind["road_weight"] + kind["duty_weight"])


@inlined
def outward_leg(data: ModelArrays, slot: Struct, inner_place: int, outer_place: int) -> tuple[int, int]:
    """Return the seconds and metres between two places of a half, whichever way it is driven."""
    here, there = (outer_place, inner_place) if slot["sign"] == INBOUND else (inner_place, outer_place)
    return as_int(data.time_s[slot["period"], here, there]), as_int(data.distance_m[slot["period"], here, there])


@inlined
def standing_s(rules: Struct, point: Struct, stop: int, inner_place: int) -> int:
    """Parties at one stop share a dwell."""
    return int(point["board_s"] if stop == inner_place else point["board_s"] + rules["dwell_s"])


@inlined
def station_stand_s(rules: Struct, wheelchairs: int) -> int:
    """Return how long a half with this many wheelchairs stands at the station."""
    return int(rules["station_wheelchair_s"] * wheelchairs)


@inlined
def visit_terms(rules: Struct, slot: Struct, at_station_s: int, point: Struct, visit: Struct) -> tuple[int, int, float]:
    """Return a visit's least and most lead in a slot, and its riders' cost at a lead of 0."""
    if slot["sign"] == INBOUND:
        least_s, most_s = slot["by_s"] - point["latest_s"], slot["by_s"] - point["earliest_s"]
    else:
        least_s, most_s = point["earliest_s"] - slot["by_s"], point["latest_s"] - slot["by_s"]
    waiting_s = slot["sign"] * (point["due_s"] - slot["by_s"]) + visit["walk_s"]
    return least_s, min(most_s, at_station_s + visit["cap_s"]), rules["rider_weight"] * point["riders"] * waiting_s


@inlined
def start_growth(kind: Struct, slot: Struct, at_station_s: int, half: Struct) -> None:
    """A lead is paid as time on the road, which the time at the station is not."""
    half["lead_s"], half["most_lead_s"] = at_station_s, at_station_s + slot["by_s"] - slot["not_before_s"]
    half["cost_s"] = -kind["road_weight"] * at_station_s
    half["load"], half["wheelchairs"], half["driving_s"], half["distance_m"] = 0, 0, 0, 0


@inlined
def extend(
    rules: Struct,
    kind: Struct,
    tail: Struct,
    party: Struct,
    terms: tuple[int, int, float],
    leg: tuple[int, int, int],
    half: Struct,
) -> bool:
    """Write `tail` with one more visit beyond it into `half`, which may be `tail` itself. Say whether it is feasible.

    `leg` is the time that the step takes with its standing, the time in motion, and the metres. A bus that may not
    hold meets an early window by running the whole half earlier.
    """
    least_s, most_s, fixed_s = terms
    step_s, drive_s, drive_m = leg
    lead_s = max(tail["lead_s"] + step_s, least_s)
    cost_s = fixed_s + rules["rider_weight"] * party["riders"] * lead_s + driving_cost_s(rules, kind, drive_s, drive_m)
    if not rules["hold"]:
        most_s = min(most_s, tail["most_lead_s"] + step_s)
        cost_s += rules["rider_weight"] * tail["load"] * (lead_s - tail["lead_s"] - step_s)
    half["lead_s"], half["most_lead_s"], half["cost_s"] = lead_s, most_s, tail["cost_s"] + cost_s
    half["load"], half["wheelchairs"] = tail["load"] + party["riders"], tail["wheelchairs"] + party["wheelchairs"]
    half["driving_s"], half["distance_m"] = tail["driving_s"] + drive_s, tail["distance_m"] + drive_m
    return bool(
        lead_s <= most_s
        and half["load"] <= kind["seats"] + rules["spare_seats"]
        and half["wheelchairs"] <= kind["wheelchair_spaces"]
        and half["driving_s"] <= rules["max_run_s"]
        and half["distance_m"] <= rules["max_run_m"] + rules["spare_m"]
    )


@inlined
def overload_cost_s(rules: Struct, kind: Struct, load: int) -> float:
    return float(rules["overload_weight"] * (load - kind["seats"])) if load > kind["seats"] else 0.0


@inlined
def overlength_cost_s(rules: Struct, run_m: int) -> float:
    return float(rules["overlength_weight"] * (run_m - rules["max_run_m"])) if run_m > rules["max_run_m"] else 0.0


@inlined
def length_cost_s(rules: Struct, half: Struct, drive_s: int, drive_m: int) -> float:
    """Return 0 if a one-way run keeps to its limits with this empty leg, or infinity if it is too long.

    One that is too short costs more than the ceiling, and less the nearer it is, so that a search can grow it.
    """
    total_m = half["distance_m"] + drive_m
    if half["driving_s"] + drive_s > rules["max_run_s"]:
        return np.inf
    if total_m < rules["min_run_m"] and half["load"]:
        return float(rules["ceiling_s"] * (2 - total_m / rules["min_run_m"]))
    return overlength_cost_s(rules, total_m)


@inlined
def half_cost_s(rules: Struct, kind: Struct, half: Struct) -> float:
    """Add the bus's time, from the farthest visit to the far end of the layover."""
    paid_s = on_road_weight(kind) * half["lead_s"] + kind["duty_weight"] * rules["layover_s"]
    return float(half["cost_s"] + paid_s + overload_cost_s(rules, kind, half["load"]))


@inlined
def open_half(data: ModelArrays, kind: Struct, slot: int, wheelchairs: int, half: Struct) -> None:
    """Make a half with no visit yet, whose visits will bring this many wheelchairs."""
    own, half["at_station_s"] = data.slots[slot], station_stand_s(data.rules[0], wheelchairs)
    start_growth(kind, own, half["at_station_s"], half)
    half["slot"], half["sign"], half["station"], half["period"] = slot, own["sign"], own["station"], own["period"]
    half["by_s"], half["turn_s"], half["place"], half["point"] = own["by_s"], own["turn_s"], own["station"], NONE


@inlined
def add_visit(data: ModelArrays, kind: Struct, tail: Struct, visit: int, half: Struct) -> bool:
    """Do as `extend`, looking up the leg. `half` must already be open on the slot of `tail`."""
    rules, own, slot = data.rules[0], data.visits[visit], data.slots[tail["slot"]]
    point = data.points[own["point"]]
    drive_s, drive_m = outward_leg(data, slot, tail["place"], own["stop"])
    leg = (scheduled_s(rules, drive_s) + standing_s(rules, point, own["stop"], tail["place"]), drive_s, drive_m)
    half["place"], half["point"] = own["stop"], own["point"]
    fits = extend(rules, kind, tail, point, visit_terms(rules, slot, tail["at_station_s"], point, own), leg, half)
    if not (fits and rules["resumed"]):
        return fits
    if point["commitment"] != MAY_CHANGE_BUS:
        return bool(point["bus"] == kind["bus"])
    if point["bus"] != NONE and point["bus"] != kind["bus"]:
        half["cost_s"] += rules["move_s"]
    return bool(half_start_s(half) >= kind["free_s"])


@inner
def time_half(data: ModelArrays, kind: Struct, slot: int, visits: Array, length: int, half: Struct) -> bool:
    """Time the first `length` of `visits`, which go from the farthest in to the station. Say whether they fit."""
    wheelchairs = 0
    for position in range(length if data.rules[0]["station_wheelchair_s"] else 0):
        wheelchairs += data.points[data.visits[visits[position]]["point"]]["wheelchairs"]
    open_half(data, kind, slot, wheelchairs, half)
    half["length"] = length
    for position in range(length - 1, -1, -1):  # noqa: SIM110 - numba has no generators
        if not add_visit(data, kind, half, visits[position], half):
            return False
    return True


@inlined
def half_start_s(half: Struct) -> int:
    """Return when a half first needs its bus."""
    return int(half["by_s"] - half["lead_s"] if half["sign"] == INBOUND else half["turn_s"])


@inlined
def half_end_s(half: Struct) -> int:
    """Return when a half frees its bus."""
    return int(half["turn_s"] if half["sign"] == INBOUND else half["by_s"] + half["lead_s"])
