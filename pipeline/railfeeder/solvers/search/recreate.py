"""Insert a point, or a whole half, where it is cheapest.

Insertions are ranked by their cost with the cheapest links. The best is then costed with its whole block, and if the
limits or the pay of its drivers make it dearer, the next best is tried.
"""

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import NONE, Array, ModelArrays, Struct
from railfeeder.solvers.kernel.blocks import has_block_limits
from railfeeder.solvers.kernel.halves import half_cost_s, half_end_s, half_start_s, time_half
from railfeeder.solvers.random_draws import random_below, random_chance
from railfeeder.solvers.search.block_edits import (
    bus_count,
    copy_block,
    cost_block,
    halves_until,
    insert_half,
    insert_visit,
    is_full,
    release_drivers,
    restore_block,
    slot_suits_inner_visits,
)
from railfeeder.solvers.search.new_half_links import new_half_links_s, spare_pay_s
from railfeeder.solvers.search.parameters import SearchParameters
from railfeeder.solvers.search.positions import try_positions
from railfeeder.solvers.search.state import BACKUP, DETACHED, BlockArrays, Workspace

_TOLERANCE_S = 1e-6
_NEAR_NEIGHBOURS = 28
# The indices of `Workspace.insertions`.
_SOUGHT, _BEST_UNDONE = range(2)


@inlined
def _was_rejected(workspace: Workspace, bus: int, slot: int) -> bool:
    for index in range(workspace.rejected_count[0]):
        if workspace.rejected[index, 0] == bus and workspace.rejected[index, 1] == slot:
            return True
    return False


@inner
def _try_new_half(
    data: ModelArrays,
    plan: BlockArrays,
    visits: Array,
    length: int,
    slot: int,
    blink_share: float,
    workspace: Workspace,
    best: Struct,
) -> None:
    """Try a half with these visits on each bus, from a random one on, and write any cheaper insertion to `best`."""
    rules, buses, new = data.rules[0], bus_count(plan), workspace.trial_half[0]
    timed_for_type = NONE
    fits = tried_an_idle_bus = False
    new_cost_s = 0.0
    first_bus = random_below(buses)
    for turn in range(first_bus, first_bus + buses):
        bus = turn if turn < buses else turn - buses
        header = plan.buses[bus]
        vehicle_type, is_idle = data.types[header["type_index"]], header["half_count"] == 0
        if header["type_index"] != timed_for_type:  # Buses of one type are next to each other.
            timed_for_type, tried_an_idle_bus = header["type_index"], False
            fits = time_half(data, vehicle_type, slot, visits, length, new)
            new_cost_s = half_cost_s(rules, vehicle_type, new)
        if not fits or is_full(plan, bus) or (is_idle and tried_an_idle_bus):
            continue
        k = halves_until(plan, bus, new["by_s"])
        before, after = plan.halves[bus, k - 1], plan.halves[bus, k]
        if k > 0 and half_end_s(before) > half_start_s(new):
            continue
        if k < header["half_count"] and half_end_s(new) > half_start_s(after):
            continue
        without_links_s = new_cost_s - after["link_s"]
        least_s = without_links_s - max(
            spare_pay_s(vehicle_type, before, workspace.crew), spare_pay_s(vehicle_type, after, workspace.crew)
        )
        if least_s >= best["added_s"] or _was_rejected(workspace, bus, slot) or random_chance(blink_share):
            continue
        tried_an_idle_bus |= is_idle
        any_depot = is_idle and vehicle_type["depot"] == NONE and rules["day"]
        for index in range(len(data.depots) if any_depot else 1):
            depot = data.depots[index] if any_depot else header["depot"]
            most_s = best["added_s"] - without_links_s
            links_s, driver = new_half_links_s(data, vehicle_type, depot, before, new, after, most_s, workspace)
            added_s = without_links_s + links_s
            if added_s < best["added_s"]:
                best["bus"], best["half"], best["position"], best["visit"] = bus, k, 0, visits[0]
                best["slot"], best["depot"], best["driver"], best["added_s"] = slot, depot, driver, added_s


@inner
def _try_halves_of_bus(
    data: ModelArrays, plan: BlockArrays, bus: int, point: int, blink_share: float, workspace: Workspace, best: Struct
) -> None:
    party = data.points[point]
    from_s = data.slots[data.choices[party["first_choice"]]]["by_s"]
    until_s = data.slots[data.choices[party["end_choice"] - 1]]["by_s"]
    seats = data.types[plan.buses[bus]["type_index"]]["seats"] + data.rules[0]["spare_seats"]
    for k in range(halves_until(plan, bus, from_s - 1), plan.buses[bus]["half_count"]):
        half = plan.halves[bus, k]
        if half["by_s"] > until_s:
            break
        has_room = half["load"] + party["riders"] <= seats and half["length"] < plan.visits.shape[2]
        suits = workspace.suited_point[half["slot"]] == point
        if has_room and suits and not _was_rejected(workspace, bus, half["slot"]):
            try_positions(data, plan, bus, k, point, blink_share, workspace, best)


@inner
def _try_existing_halves(
    data: ModelArrays, plan: BlockArrays, point: int, parameters: SearchParameters, workspace: Workspace, best: Struct
) -> None:
    """Try the buses of the point's neighbours, from the nearest on. Mostly, try the others only if none has room."""
    party, tried_in = data.points[point], workspace.tried_in_scan
    for choice in range(party["first_choice"], party["end_choice"]):
        workspace.suited_point[data.choices[choice]] = point
    workspace.last_scan[0] += 1
    scan = workspace.last_scan[0]
    near_only = random_chance(parameters.near_share)
    for neighbour in workspace.neighbours[point, :_NEAR_NEIGHBOURS]:
        bus = NONE if neighbour == NONE else workspace.bus_of[neighbour]
        if bus >= 0 and tried_in[bus] != scan:
            tried_in[bus] = scan
            _try_halves_of_bus(data, plan, bus, point, parameters.blink_share, workspace, best)
    for bus in range(0 if near_only and best["bus"] != NONE else bus_count(plan)):
        if plan.buses[bus]["half_count"] and tried_in[bus] != scan:
            _try_halves_of_bus(data, plan, bus, point, parameters.blink_share, workspace, best)


@inner
def _try_point_alone(
    data: ModelArrays,
    plan: BlockArrays,
    point: int,
    share: float,
    blink_share: float,
    workspace: Workspace,
    best: Struct,
) -> None:
    """Try a new half for just this point, on a random share of its pairs of a slot and a stop."""
    party = data.points[point]
    for choice in range(party["first_choice"], party["end_choice"]):
        slot = data.choices[choice]
        waiting_s = data.rules[0]["rider_weight"] * party["riders"] * abs(party["due_s"] - data.slots[slot]["by_s"])
        if waiting_s > best["added_s"] >= 0:
            continue
        for visit in range(party["first_visit"], party["end_visit"]):
            if share >= 1 or random_chance(share):
                workspace.trial_visits[0] = visit
                _try_new_half(data, plan, workspace.trial_visits, 1, slot, blink_share, workspace, best)


@inner
def _find_insertion_of_point(
    data: ModelArrays, plan: BlockArrays, point: int, parameters: SearchParameters, workspace: Workspace, best: Struct
) -> None:
    party = data.points[point]
    if party["first_choice"] == party["end_choice"]:
        return
    _try_existing_halves(data, plan, point, parameters, workspace, best)
    share = parameters.new_half_share
    _try_point_alone(data, plan, point, share, parameters.blink_share, workspace, best)
    if best["bus"] == NONE and share < 1:
        _try_point_alone(data, plan, point, 1.0, parameters.blink_share, workspace, best)


@inner
def _find_insertion_of_half(
    data: ModelArrays,
    plan: BlockArrays,
    detached: int,
    parameters: SearchParameters,
    workspace: Workspace,
    best: Struct,
) -> None:
    """Try a detached half in each slot that suits all its points."""
    visits, length = plan.visits[DETACHED, detached], plan.halves[DETACHED, detached]["length"]
    farthest = data.points[data.visits[visits[0]]["point"]]
    for choice in range(farthest["first_choice"], farthest["end_choice"]):
        slot = data.choices[choice]
        if slot_suits_inner_visits(data, visits, length, slot):
            _try_new_half(data, plan, visits, length, slot, parameters.blink_share, workspace, best)


@inner
def _apply(data: ModelArrays, plan: BlockArrays, insertion: Struct, detached: int, workspace: Workspace) -> float:
    """Make an insertion, and return what it adds to its block and its duties, or infinity if it breaks a limit."""
    bus, k = insertion["bus"], insertion["half"]
    header = plan.buses[bus]
    old_cost_s = header["cost_s"] + release_drivers(data, plan, bus, workspace)
    header["depot"] = insertion["depot"]
    if insertion["slot"] != NONE:
        insert_half(data, plan, bus, k, insertion["slot"])
    if detached == NONE:
        insert_visit(plan, bus, k, insertion["position"], insertion["visit"])
    else:
        for position in range(plan.halves[DETACHED, detached]["length"]):
            insert_visit(plan, bus, k, position, plan.visits[DETACHED, detached, position])
    workspace.last_added_s[0] = cost_block(data, plan, bus, insertion["driver"], workspace)[0] - old_cost_s
    return float(workspace.last_added_s[0])


@inner
def insert_cheapest(
    data: ModelArrays,
    plan: BlockArrays,
    point: int,
    detached: int,
    limit_s: float,
    parameters: SearchParameters,
    workspace: Workspace,
) -> int:
    """Insert a point, or if that is NONE a detached half, for less than the limit. Return its bus, or NONE."""
    sought, best_undone = workspace.insertions[_SOUGHT], workspace.insertions[_BEST_UNDONE]
    best_undone["bus"] = NONE
    workspace.rejected_count[0] = 0
    for attempt in range(parameters.attempts):
        sought["bus"], sought["added_s"] = NONE, limit_s
        if point == NONE:
            _find_insertion_of_half(data, plan, detached, parameters, workspace, sought)
        else:
            _find_insertion_of_point(data, plan, point, parameters, workspace, sought)
        bus = sought["bus"]
        if bus == NONE:
            break
        may_cost_more = has_block_limits(data.types[plan.buses[bus]["type_index"]])
        if may_cost_more:
            copy_block(plan, bus, plan, BACKUP)
        added_s = _apply(data, plan, sought, detached, workspace)
        if not may_cost_more or added_s <= sought["added_s"] + _TOLERANCE_S:
            return int(bus)
        workspace.rejected[attempt, 0], workspace.rejected[attempt, 1] = bus, plan.halves[bus, sought["half"]]["slot"]
        workspace.rejected_count[0] += 1
        restore_block(data, plan, BACKUP, plan, bus, workspace)
        if added_s < limit_s:
            limit_s = added_s
            workspace.insertions[_BEST_UNDONE] = sought
    bus = best_undone["bus"]
    if bus != NONE:
        copy_block(plan, bus, plan, BACKUP)
        if _apply(data, plan, best_undone, detached, workspace) == np.inf:  # It was offered other drivers this time.
            restore_block(data, plan, BACKUP, plan, bus, workspace)
            return NONE
    return int(bus)
