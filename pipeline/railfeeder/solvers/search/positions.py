"""The cheapest position for a point in one half.

Each half's gaps are summed up once after it changes. That gives a lower bound on any insertion in constant time, so the
kernel has to time only the few that could beat the best so far.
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
from railfeeder.solvers.kernel.links import cheapest_link, lateness_cost_s
from railfeeder.solvers.random_draws import random_chance
from railfeeder.solvers.search.state import BlockArrays, Workspace


@inner
def sum_up_gaps(data: ModelArrays, kind: Struct, half: Struct, visits: Array, gaps: Array, grown: Struct) -> None:
    """Describe the gap further in than each visit. `grown` is scratch space."""
    rules, slot = data.rules[0], data.slots[half["slot"]]
    open_half(data, kind, half["slot"], half["wheelchairs"], grown)
    for at in range(half["length"] - 1, -1, -1):
        gap, visit = gaps[at], data.visits[visits[at]]
        point = data.points[visit["point"]]
        gap["inner"], gap["inner_lead_s"], gap["inner_load"] = grown["place"], grown["lead_s"], grown["load"]
        gap["outer"], gap["board_s"], gap["carried"] = visit["stop"], point["board_s"], point["riders"]
        gap["drive_s"], gap["drive_m"] = outward_leg(data, slot, grown["place"], visit["stop"])
        step_s = scheduled_s(rules, gap["drive_s"]) + standing_s(rules, point, visit["stop"], grown["place"])
        gap["reached_s"] = grown["lead_s"] + step_s
        add_visit(data, kind, grown, visits[at], grown)
        gap["wait_s"] = grown["lead_s"] - gap["reached_s"]
        gap["slack_s"] = visit_terms(rules, slot, half["at_station_s"], point, visit)[1] - gap["reached_s"]
    waits_s, slack_s, carried = 0, NO_LIMIT, 0
    for at in range(half["length"]):
        gap = gaps[at]
        waits_s, slack_s = waits_s + gap["wait_s"], min(gap["slack_s"], gap["wait_s"] + slack_s)
        gap["carried"] += carried
        gap["waits_s"], gap["slack_s"], carried = waits_s, slack_s, 0 if gap["wait_s"] else gap["carried"]
    gaps[0]["version"] = half["version"]


@inner
def list_hopes(
    data: ModelArrays,
    kind: Struct,
    half: Struct,
    gaps: Array,
    visit: Struct,
    link_s: float,
    idle_s: int,
    limit_s: float,
    hopes: Array,
) -> int:
    """List the positions in which a visit may add less than the limit, each with a bound. Return their number.

    The link at its far end costs `link_s`, and the bus has at most `idle_s` to spare before it is late.
    """
    rules, slot, point, stop = data.rules[0], data.slots[half["slot"]], data.points[visit["point"]], visit["stop"]
    if station_stand_s(rules, point["wheelchairs"]):  # It moves the whole half, so the gaps bound nothing.
        count = half["length"] + 1 if half["wheelchairs"] + point["wheelchairs"] <= kind["wheelchair_spaces"] else 0
        for at in range(count):
            hopes[at]["at"], hopes[at]["least_s"] = at, -np.inf
        return int(count)
    least_s, most_s, fixed_s = visit_terms(rules, slot, half["at_station_s"], point, visit)
    riders, load, run_m = point["riders"], half["load"], half["distance_m"] + half["far_m"]
    fixed_s += overload_cost_s(rules, kind, load + riders) - overload_cost_s(rules, kind, load)
    alone_s = fixed_s
    fixed_s -= overlength_cost_s(rules, run_m) + lateness_cost_s(rules, -idle_s)
    count = 0
    for at in range(half["length"] - 1, -1, -1):
        gap = gaps[at]
        if gap["inner_lead_s"] > most_s:
            break
        if least_s > gap["reached_s"] + gap["slack_s"]:
            continue
        in_s, in_m = outward_leg(data, slot, gap["inner"], stop)
        reached_s = gap["inner_lead_s"] + scheduled_s(rules, in_s) + standing_s(rules, point, stop, gap["inner"])
        lead_s = max(reached_s, least_s)
        if fixed_s + rules["rider_weight"] * riders * lead_s >= limit_s:
            break  # Further out its own riders would ride longer still.
        out_s, out_m = outward_leg(data, slot, stop, gap["outer"])
        push_s = lead_s + scheduled_s(rules, out_s) + standing_s(rules, gap, gap["outer"], stop) - gap["reached_s"]
        if lead_s > most_s or push_s > gap["slack_s"]:
            continue
        longer_s = max(0, push_s - gap["waits_s"]) if gap["waits_s"] else push_s
        if rules["hold"]:
            riding_s = riders * lead_s + gap["carried"] * (max(0, push_s - gap["wait_s"]) if gap["wait_s"] else push_s)
        else:  # Every wait further out moves the visits further in too.
            waits_s = gap["waits_s"] - push_s + longer_s
            riding_s = riders * (lead_s + waits_s) + (load - gap["inner_load"]) * longer_s
            riding_s += gap["inner_load"] * (lead_s - reached_s + waits_s - gap["waits_s"])
        added_m = in_m + out_m - gap["drive_m"]
        cost_s = (
            fixed_s
            + rules["rider_weight"] * riding_s
            + kind["road_weight"] * longer_s
            + kind["duty_weight"] * min(0, longer_s)
        )
        cost_s += driving_cost_s(rules, kind, in_s + out_s - gap["drive_s"], added_m)
        if cost_s < limit_s:
            cost_s += lateness_cost_s(rules, longer_s - idle_s) + overlength_cost_s(rules, run_m + added_m)
            if cost_s < limit_s:
                hopes[count]["at"], hopes[count]["least_s"], count = at + 1, cost_s, count + 1
    # As the farthest visit it changes the link, which only the kernel knows.
    if half["lead_s"] <= most_s and alone_s + rules["rider_weight"] * riders * half["lead_s"] < limit_s + link_s:
        hopes[count]["at"], hopes[count]["least_s"], count = 0, -np.inf, count + 1
    return count


@inlined
def _timed_with(data: ModelArrays, kind: Struct, old: Struct, visits: Array, at: int, visit: int, new: Struct) -> bool:
    open_half(
        data, kind, old["slot"], old["wheelchairs"] + data.points[data.visits[visit]["point"]]["wheelchairs"], new
    )
    if at == 0 and new["at_station_s"] == old["at_station_s"]:
        return add_visit(data, kind, old, visit, new)
    for position in range(old["length"], -1, -1):
        if not add_visit(data, kind, new, visit if position == at else visits[position - (position > at)], new):
            return False
    return True


@inner
def best_position(
    data: ModelArrays,
    blocks: BlockArrays,
    bus: int,
    k: int,
    point: int,
    blink_share: float,
    workspace: Workspace,
    move: Struct,
) -> None:
    """Try a point's stops in each position of a half, and keep any that beats the move."""
    rules, own, old, visits = data.rules[0], blocks.buses[bus], blocks.halves[bus, k], blocks.visits[bus, k]
    kind, gaps, new = data.types[own["kind"]], workspace.gaps[bus, k], workspace.halves[0]
    if gaps[0]["version"] != old["version"]:
        sum_up_gaps(data, kind, old, visits, gaps, new)
    before, after = (blocks.halves[bus, k - 1], old) if old["sign"] == INBOUND else (old, blocks.halves[bus, k + 1])
    link_s = after["link_s"]
    idle_s = (
        NO_LIMIT
        if min(before["slot"], after["slot"]) == NONE
        else half_start_s(after) - half_end_s(before) - old["far_s"]
    )
    before, after = (before, new) if old["sign"] == INBOUND else (new, after)
    old_s = half_cost_s(rules, kind, old) + link_s
    # A run that is too short gains far more from a visit than the bound knows of.
    unknown_s, hopes = link_s if link_s >= rules["ceiling_s"] else 0.0, workspace.hopes
    for visit in range(data.points[point]["first_visit"], data.points[point]["end_visit"]):
        count = list_hopes(
            data, kind, old, gaps, data.visits[visit], link_s, idle_s, move["added_s"] + unknown_s, hopes
        )
        for left in range(count - 1, -1, -1):
            best = left
            for other in range(left):
                best = other if hopes[other]["least_s"] < hopes[best]["least_s"] else best
            if hopes[best]["least_s"] >= move["added_s"] + unknown_s:
                break
            at, hopes[best] = hopes[best]["at"], hopes[left]
            if not _timed_with(data, kind, old, visits, at, visit, new):
                continue
            added_s = half_cost_s(rules, kind, new) - old_s
            if added_s < move["added_s"]:
                added_s += cheapest_link(data, kind, own["depot"], before, after)[0]
            if added_s < move["added_s"] and not random_chance(blink_share):
                move["bus"], move["k"], move["at"], move["visit"], move["slot"] = bus, k, at, visit, NONE
                move["depot"], move["added_s"] = own["depot"], added_s
