"""The cheapest position for a point in one half.

A half's gaps are described once after it changes. That gives a lower bound on any insertion in constant time, so the
kernel has to time only the few insertions that could beat the best so far.
"""

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import INBOUND, NO_LIMIT, NONE, Array, ModelArrays, Struct
from railfeeder.solvers.kernel.halves import (
    add_visit,
    driving_cost_s,
    half_cost_s,
    half_end_s,
    half_start_s,
    open_half,
    outward_leg,
    overlength_cost_s,
    overload_cost_s,
    scheduled_s,
    standing_s,
    station_stand_s,
    visit_terms,
)
from railfeeder.solvers.kernel.links import far_leg, lateness_cost_s, ranking_link
from railfeeder.solvers.random_draws import random_chance
from railfeeder.solvers.search.state import BlockArrays, Workspace


@inner
def describe_gaps(
    data: ModelArrays, vehicle_type: Struct, half: Struct, visits: Array, gaps: Array, partial: Struct
) -> None:
    """Fill in the gap on the station's side of each visit. `partial` is a half to work in."""
    rules, slot = data.rules[0], data.slots[half["slot"]]
    open_half(data, vehicle_type, half["slot"], half["wheelchairs"], partial)
    for position in range(half["length"] - 1, -1, -1):
        gap, visit = gaps[position], data.visits[visits[position]]
        point = data.points[visit["point"]]
        gap["inner"], gap["inner_lead_s"], gap["inner_load"] = partial["place"], partial["lead_s"], partial["load"]
        gap["outer"], gap["board_s"], gap["carried"] = visit["stop"], point["board_s"], point["riders"]
        gap["drive_s"], gap["drive_m"] = outward_leg(data, slot, partial["place"], visit["stop"])
        step_s = scheduled_s(rules, gap["drive_s"]) + standing_s(rules, point, visit["stop"], partial["place"])
        gap["reached_s"] = partial["lead_s"] + step_s
        add_visit(data, vehicle_type, partial, visits[position], partial)
        gap["wait_s"] = partial["lead_s"] - gap["reached_s"]
        _, most_lead_s, _ = visit_terms(rules, slot, half["at_station_s"], point, visit)
        gap["slack_s"] = most_lead_s - gap["reached_s"]
    waits_s, slack_s, carried = 0, NO_LIMIT, 0
    for position in range(half["length"]):
        gap = gaps[position]
        waits_s += gap["wait_s"]
        slack_s = min(gap["slack_s"], gap["wait_s"] + slack_s)
        gap["waits_s"], gap["slack_s"] = waits_s, slack_s
        gap["carried"] += carried
        carried = 0 if gap["wait_s"] else gap["carried"]
    gaps[0]["version"] = half["version"]


@inner
def insertion_lower_bounds(
    data: ModelArrays,
    vehicle_type: Struct,
    half: Struct,
    gaps: Array,
    visit: Struct,
    link_s: float,
    idle_s: int,
    limit_s: float,
    candidates: Array,
) -> int:
    """List in `candidates` each position where a visit may add less than `limit_s`. Return their number.

    The link at the half's far end costs `link_s`, and the bus has at most `idle_s` to spare before it is late.
    """
    rules, slot = data.rules[0], data.slots[half["slot"]]
    point, stop = data.points[visit["point"]], visit["stop"]
    if station_stand_s(rules, point["wheelchairs"]):  # A wheelchair moves the whole half, so the gaps bound nothing.
        has_space = half["wheelchairs"] + point["wheelchairs"] <= vehicle_type["wheelchair_spaces"]
        count = half["length"] + 1 if has_space else 0
        for position in range(count):
            candidates[position]["position"], candidates[position]["lower_bound_s"] = position, -np.inf
        return int(count)
    least_lead_s, most_lead_s, party_cost_s = visit_terms(rules, slot, half["at_station_s"], point, visit)
    riders, load = point["riders"], half["load"]
    run_m = half["distance_m"] + (0 if rules["day"] else half["empty_m"])
    party_cost_s += overload_cost_s(rules, vehicle_type, load + riders) - overload_cost_s(rules, vehicle_type, load)
    # The run's present penalties come off here, and its new ones are added for each position.
    fixed_s = party_cost_s - (overlength_cost_s(rules, run_m) + lateness_cost_s(rules, -idle_s))
    count = 0
    for outer in range(half["length"] - 1, -1, -1):
        gap = gaps[outer]
        if gap["inner_lead_s"] > most_lead_s:
            break
        if least_lead_s > gap["reached_s"] + gap["slack_s"]:
            continue
        inner_s, inner_m = outward_leg(data, slot, gap["inner"], stop)
        reached_s = gap["inner_lead_s"] + scheduled_s(rules, inner_s) + standing_s(rules, point, stop, gap["inner"])
        lead_s = max(reached_s, least_lead_s)
        if fixed_s + rules["rider_weight"] * riders * lead_s >= limit_s:
            break  # Further out, this party would ride longer still.
        outer_s, outer_m = outward_leg(data, slot, stop, gap["outer"])
        push_s = lead_s + scheduled_s(rules, outer_s) + standing_s(rules, gap, gap["outer"], stop) - gap["reached_s"]
        if lead_s > most_lead_s or push_s > gap["slack_s"]:
            continue
        longer_s = max(0, push_s - gap["waits_s"]) if gap["waits_s"] else push_s
        if rules["hold"]:
            delay_s = max(0, push_s - gap["wait_s"]) if gap["wait_s"] else push_s
            riding_s = riders * lead_s + gap["carried"] * delay_s
        else:  # Every wait further out moves the visits further in too.
            waits_s = gap["waits_s"] - push_s + longer_s
            riding_s = riders * (lead_s + waits_s) + (load - gap["inner_load"]) * longer_s
            riding_s += gap["inner_load"] * (lead_s - reached_s + waits_s - gap["waits_s"])
        added_m = inner_m + outer_m - gap["drive_m"]
        cost_s = (
            fixed_s
            + rules["rider_weight"] * riding_s
            + vehicle_type["road_weight"] * longer_s
            + vehicle_type["duty_weight"] * min(0, longer_s)
            + driving_cost_s(rules, vehicle_type, inner_s + outer_s - gap["drive_s"], added_m)
        )
        if cost_s < limit_s:
            cost_s += lateness_cost_s(rules, longer_s - idle_s) + overlength_cost_s(rules, run_m + added_m)
            if cost_s < limit_s:
                candidates[count]["position"], candidates[count]["lower_bound_s"] = outer + 1, cost_s
                count += 1
    # As the farthest visit it changes the link, which only the kernel can price.
    least_as_farthest_s = party_cost_s + rules["rider_weight"] * riders * half["lead_s"]
    if half["lead_s"] <= most_lead_s and least_as_farthest_s < limit_s + link_s:
        candidates[count]["position"], candidates[count]["lower_bound_s"] = 0, -np.inf
        count += 1
    return count


@inlined
def _time_with_visit(
    data: ModelArrays, vehicle_type: Struct, old: Struct, visits: Array, position: int, visit: int, new: Struct
) -> bool:
    """Time a half with one more visit into `new`, and return whether it is feasible."""
    wheelchairs = old["wheelchairs"] + data.points[data.visits[visit]["point"]]["wheelchairs"]
    open_half(data, vehicle_type, old["slot"], wheelchairs, new)
    if position == 0 and new["at_station_s"] == old["at_station_s"]:
        return add_visit(data, vehicle_type, old, visit, new)
    for index in range(old["length"], -1, -1):
        next_visit = visit if index == position else visits[index - 1 if index > position else index]
        if not add_visit(data, vehicle_type, new, next_visit, new):
            return False
    return True


@inner
def _paid_anyway_s(
    data: ModelArrays, vehicle_type: Struct, depot: int, old: Struct, new: Struct, spare_s: int
) -> float:
    """Return the pay for lengthening a spell at this half that the driver's least paid hours cover already."""
    longer_s = old["sign"] * (far_leg(data, vehicle_type, old, depot)[1] - far_leg(data, vehicle_type, new, depot)[1])
    return float(vehicle_type["duty_weight"] * min(longer_s, spare_s))


@inner
def try_positions(
    data: ModelArrays,
    plan: BlockArrays,
    bus: int,
    k: int,
    point: int,
    blink_share: float,
    workspace: Workspace,
    best: Struct,
) -> None:
    """Try each of a point's stops in each position of a half, and write any cheaper insertion to `best`."""
    rules, header = data.rules[0], plan.buses[bus]
    vehicle_type = data.types[header["type_index"]]
    old, new = plan.halves[bus, k], workspace.trial_half[0]
    visits, gaps, candidates = plan.visits[bus, k], workspace.gaps[bus, k], workspace.candidates
    if gaps[0]["version"] != old["version"]:
        describe_gaps(data, vehicle_type, old, visits, gaps, new)

    # Only the link at the half's far end can change.
    before, after = (plan.halves[bus, k - 1], old) if old["sign"] == INBOUND else (old, plan.halves[bus, k + 1])
    link_s, off_duty = after["link_s"], after["off_duty"] != 0
    at_end_of_day = before["slot"] == NONE or after["slot"] == NONE
    idle_s = NO_LIMIT if at_end_of_day else half_start_s(after) - half_end_s(before) - after["empty_s"]
    before, after = (before, new) if old["sign"] == INBOUND else (new, after)
    old_cost_s = half_cost_s(rules, vehicle_type, old) + link_s
    # A run that is too short pays a penalty that a visit may remove, which the bounds do not know of.
    penalty_s = link_s if link_s >= rules["ceiling_s"] else 0.0
    spare_s = 0
    if vehicle_type["has_driver"] and (at_end_of_day or off_duty):
        spare_s = workspace.crew.duties[old["driver"]]["spare_s"]

    for visit in range(data.points[point]["first_visit"], data.points[point]["end_visit"]):
        count = insertion_lower_bounds(
            data, vehicle_type, old, gaps, data.visits[visit], link_s, idle_s, best["added_s"] + penalty_s, candidates
        )
        for last in range(count - 1, -1, -1):  # Take the candidates in order of their bounds.
            lowest = last
            for other in range(last):
                if candidates[other]["lower_bound_s"] < candidates[lowest]["lower_bound_s"]:
                    lowest = other
            if candidates[lowest]["lower_bound_s"] >= best["added_s"] + penalty_s:
                break
            position = candidates[lowest]["position"]
            candidates[lowest] = candidates[last]
            if not _time_with_visit(data, vehicle_type, old, visits, position, visit, new):
                continue
            added_s = half_cost_s(rules, vehicle_type, new) - old_cost_s
            if spare_s:
                added_s -= _paid_anyway_s(data, vehicle_type, header["depot"], old, new, spare_s)
            if added_s < best["added_s"]:
                added_s += ranking_link(data, vehicle_type, header["depot"], before, after, off_duty)[0]
            if added_s < best["added_s"] and not random_chance(blink_share):
                best["bus"], best["half"], best["position"], best["visit"] = bus, k, position, visit
                best["slot"], best["depot"], best["driver"], best["added_s"] = NONE, header["depot"], NONE, added_s
