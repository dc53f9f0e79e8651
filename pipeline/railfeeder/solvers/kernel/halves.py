"""Half of a run: the pickups for one slot, or the drop-offs from one.

A half is built outwards from its station, one visit at a time. A visit's *lead* is the time between its call and the
slot: for a slot at 08:00, a pickup at 07:50 and a drop-off at 08:10 both have a lead of 600 s. So one calculation
serves both directions. The least lead that the legs and windows allow is always the cheapest, since riders then wait
at home and not on the bus, and the bus is free for longest.

Wheelchairs get off before the slot, or board after it. That time is part of every lead, so the number of wheelchairs
must be known before a half is built.
"""

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import INBOUND, MAY_CHANGE_BUS, NONE, Array, ModelArrays, Struct, struct_dtype
from railfeeder.solvers.kernel.legs import leg

GROWTH = "lead_s most_lead_s load wheelchairs driving_s distance_m"
"""The integer fields that `extend` updates. It works on any struct that has these and `cost_s`, such as a label."""
HALF = struct_dtype(
    f"{GROWTH} slot sign station by_s turn_s at_station_s period length place point link_type empty_s empty_m version "
    "chosen_link driver off_duty",
    "cost_s link_s",
)
"""A timed half. One whose `slot` is NONE marks the start or the end of the day.

- `place`, `point`, `lead_s`: those of the visit farthest from the station.
- `cost_s`: the cost of its riders' time and of its driving. `half_cost_s` adds the bus's time.
- `link_s`, `link_type`: the cost and type of the cheapest link from the half before, as `ranking_link` gives them.
- `chosen_link`, `driver`: the type of that link, and the half's driver, that keep its block within its limits.
- `off_duty`: whether that link is an unpaid gap or a change of driver.
- `empty_s`, `empty_m`: the scheduled time and the metres of the empty leg from the half before, were it direct.
- `version`: changes whenever a search times it again.
"""


@inlined
def scheduled_s(rules: Struct, drive_s: int) -> int:
    """Return the time that a timetable allows for a drive: the drive plus its recovery time, rounded up."""
    return int(drive_s + (drive_s * rules["recovery_percent"] + 99) // 100)


@inlined
def driving_cost_s(rules: Struct, vehicle_type: Struct, drive_s: int, drive_m: int) -> float:
    return float(rules["driving_weight"] * drive_s + vehicle_type["metre_s"] * drive_m)


@inlined
def on_road_weight(vehicle_type: Struct) -> float:
    """Return the price of a second within a run or a deadhead, for the bus and its driver."""
    return float(vehicle_type["road_weight"] + vehicle_type["duty_weight"])


@inlined
def outward_leg(data: ModelArrays, slot: Struct, inner_place: int, outer_place: int) -> tuple[int, int]:
    """Return the seconds and metres between two places of a half. The inner place is the one next to the station."""
    origin, destination = (outer_place, inner_place) if slot["sign"] == INBOUND else (inner_place, outer_place)
    return leg(data, slot["period"], origin, destination)


@inlined
def standing_s(rules: Struct, point: Struct, stop: int, inner_place: int) -> int:
    """Return how long the bus stands for a party. Parties at one stop share a dwell."""
    return int(point["board_s"] if stop == inner_place else point["board_s"] + rules["dwell_s"])


@inlined
def station_stand_s(rules: Struct, wheelchairs: int) -> int:
    """Return how long a half with this many wheelchairs stands at the station."""
    return int(rules["station_wheelchair_s"] * wheelchairs)


@inlined
def visit_terms(rules: Struct, slot: Struct, at_station_s: int, point: Struct, visit: Struct) -> tuple[int, int, float]:
    """Return the least and the most lead that a visit may have in a slot, and its riders' cost at a lead of 0."""
    if slot["sign"] == INBOUND:
        least_lead_s, most_lead_s = slot["by_s"] - point["latest_s"], slot["by_s"] - point["earliest_s"]
    else:
        least_lead_s, most_lead_s = point["earliest_s"] - slot["by_s"], point["latest_s"] - slot["by_s"]
    most_lead_s = min(most_lead_s, at_station_s + visit["max_ride_s"])
    off_the_bus_s = slot["sign"] * (point["due_s"] - slot["by_s"]) + visit["walk_s"]
    return least_lead_s, most_lead_s, rules["rider_weight"] * point["riders"] * off_the_bus_s


@inlined
def start_growth(vehicle_type: Struct, slot: Struct, at_station_s: int, half: Struct) -> None:
    """Set the fields of GROWTH for a half with no visits."""
    half["lead_s"] = at_station_s
    half["most_lead_s"] = at_station_s + slot["by_s"] - slot["not_before_s"]
    # The whole lead will be paid as time on the road, which the stand at the station is not.
    half["cost_s"] = -vehicle_type["road_weight"] * at_station_s
    half["load"] = half["wheelchairs"] = half["driving_s"] = half["distance_m"] = 0


@inlined
def extend(
    rules: Struct,
    vehicle_type: Struct,
    so_far: Struct,
    party: Struct,
    terms: tuple[int, int, float],
    step: tuple[int, int, int],
    half: Struct,
) -> bool:
    """Add a visit at the far end of `so_far`, and write the result to `half`, which may be the same struct.

    `terms` are from `visit_terms`. `step` is the scheduled time of the leg with its standing, the time in motion, and
    the metres. Return whether the result keeps to the window, the seats and the limits on a run.
    """
    least_lead_s, most_lead_s, fixed_cost_s = terms
    step_s, drive_s, drive_m = step
    lead_s = max(so_far["lead_s"] + step_s, least_lead_s)
    riding_cost_s = rules["rider_weight"] * party["riders"] * lead_s
    cost_s = fixed_cost_s + riding_cost_s + driving_cost_s(rules, vehicle_type, drive_s, drive_m)
    if not rules["hold"]:  # A bus that may not wait at a stop meets an early window by running the whole half earlier.
        most_lead_s = min(most_lead_s, so_far["most_lead_s"] + step_s)
        cost_s += rules["rider_weight"] * so_far["load"] * (lead_s - so_far["lead_s"] - step_s)
    half["lead_s"] = lead_s
    half["most_lead_s"] = most_lead_s
    half["cost_s"] = so_far["cost_s"] + cost_s
    half["load"] = so_far["load"] + party["riders"]
    half["wheelchairs"] = so_far["wheelchairs"] + party["wheelchairs"]
    half["driving_s"] = so_far["driving_s"] + drive_s
    half["distance_m"] = so_far["distance_m"] + drive_m
    return bool(
        lead_s <= most_lead_s
        and half["load"] <= vehicle_type["seats"] + rules["spare_seats"]
        and half["wheelchairs"] <= vehicle_type["wheelchair_spaces"]
        and half["driving_s"] <= rules["max_run_s"]
        and half["distance_m"] <= rules["max_run_m"] + rules["spare_m"]
    )


@inlined
def overload_cost_s(rules: Struct, vehicle_type: Struct, load: int) -> float:
    return float(rules["overload_weight"] * (load - vehicle_type["seats"])) if load > vehicle_type["seats"] else 0.0


@inlined
def overlength_cost_s(rules: Struct, run_m: int) -> float:
    return float(rules["overlength_weight"] * (run_m - rules["max_run_m"])) if run_m > rules["max_run_m"] else 0.0


@inlined
def length_cost_s(rules: Struct, half: Struct, empty_s: int, empty_m: int) -> float:
    """Return the penalty for a run made of a half and an empty leg: 0 within the limits, and infinity if too long.

    A run that is too short costs more than the ceiling, but less the longer it is, so that a search can grow it.
    """
    total_m = half["distance_m"] + empty_m
    if half["driving_s"] + empty_s > rules["max_run_s"]:
        return np.inf
    if total_m < rules["min_run_m"] and half["load"]:
        return float(rules["ceiling_s"] * (2 - total_m / rules["min_run_m"]))
    return overlength_cost_s(rules, total_m)


@inlined
def half_cost_s(rules: Struct, vehicle_type: Struct, half: Struct) -> float:
    """Return a half's whole cost, with the bus's time from the farthest visit to the far end of the layover."""
    paid_s = on_road_weight(vehicle_type) * half["lead_s"] + vehicle_type["duty_weight"] * rules["layover_s"]
    return float(half["cost_s"] + paid_s + overload_cost_s(rules, vehicle_type, half["load"]))


@inlined
def open_half(data: ModelArrays, vehicle_type: Struct, slot_index: int, wheelchairs: int, half: Struct) -> None:
    """Make a half with no visit yet, whose visits will bring this many wheelchairs."""
    slot = data.slots[slot_index]
    half["at_station_s"] = station_stand_s(data.rules[0], wheelchairs)
    start_growth(vehicle_type, slot, half["at_station_s"], half)
    half["slot"], half["sign"], half["period"] = slot_index, slot["sign"], slot["period"]
    half["by_s"], half["turn_s"] = slot["by_s"], slot["turn_s"]
    half["station"] = half["place"] = slot["station"]
    half["point"] = NONE


@inlined
def add_visit(data: ModelArrays, vehicle_type: Struct, so_far: Struct, visit_index: int, half: Struct) -> bool:
    """Look up the leg to a visit, and `extend` with it. `half` must already be open on the slot of `so_far`."""
    rules = data.rules[0]
    visit, slot = data.visits[visit_index], data.slots[so_far["slot"]]
    point = data.points[visit["point"]]
    drive_s, drive_m = outward_leg(data, slot, so_far["place"], visit["stop"])
    step_s = scheduled_s(rules, drive_s) + standing_s(rules, point, visit["stop"], so_far["place"])
    half["place"], half["point"] = visit["stop"], visit["point"]
    terms = visit_terms(rules, slot, so_far["at_station_s"], point, visit)
    fits = extend(rules, vehicle_type, so_far, point, terms, (step_s, drive_s, drive_m), half)
    if not (fits and rules["resumed"]):
        return fits
    if point["commitment"] != MAY_CHANGE_BUS:
        return bool(point["bus"] == vehicle_type["bus"])
    if point["bus"] != NONE and point["bus"] != vehicle_type["bus"]:
        half["cost_s"] += rules["move_s"]
    return bool(half_start_s(half) >= vehicle_type["free_s"])


@inner
def time_half(data: ModelArrays, vehicle_type: Struct, slot: int, visits: Array, length: int, half: Struct) -> bool:
    """Time `visits[:length]`, which are in order from the farthest to the station. Return whether they are feasible."""
    wheelchairs = 0
    if data.rules[0]["station_wheelchair_s"]:
        for position in range(length):
            wheelchairs += data.points[data.visits[visits[position]]["point"]]["wheelchairs"]
    open_half(data, vehicle_type, slot, wheelchairs, half)
    half["length"] = length
    for position in range(length - 1, -1, -1):  # noqa: SIM110 - numba has no generators
        if not add_visit(data, vehicle_type, half, visits[position], half):
            return False
    return True


@inlined
def half_start_s(half: Struct) -> int:
    """Return when a half first needs its bus: at its first pickup, or at the start of the layover for a run home."""
    return int(half["by_s"] - half["lead_s"] if half["sign"] == INBOUND else half["turn_s"])


@inlined
def half_end_s(half: Struct) -> int:
    """Return when a half frees its bus: after the layover at the station, or after its last drop-off."""
    return int(half["turn_s"] if half["sign"] == INBOUND else half["by_s"] + half["lead_s"])
