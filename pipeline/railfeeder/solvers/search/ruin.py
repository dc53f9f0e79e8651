"""Take a plan apart near one point, the step's *centre*.

The string removal follows Christiaens and Vanden Berghe's "slack induction by string removals". The other moves change
which routes there are and which bus drives them, which cheapest insertion alone seldom does.
"""

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import NONE, Array, ModelArrays, Struct, as_int
from railfeeder.solvers.kernel.halves import half_end_s
from railfeeder.solvers.random_draws import random_below, random_chance
from railfeeder.solvers.search.block_edits import (
    bus_count,
    empty_half,
    free_links,
    halves_until,
    insert_half,
    insert_visit,
    is_full,
    locate_point,
    mark_pending,
    remove_visits,
    slot_suits,
)
from railfeeder.solvers.search.parameters import SearchParameters
from railfeeder.solvers.search.push import push_halves
from railfeeder.solvers.search.reschedule import change_type, free_drivers, move_spell, reschedule, swap_tails
from railfeeder.solvers.search.state import DETACHED, PENDING, STALE, UNSERVED, BlockArrays, Workspace

_Cut = tuple[int, int, int]
"""Where a string was removed: a bus, one of its halves, and a position in that half."""
# A new route is taken to need its bus for up to this long before its first point's window ends.
_NEW_ROUTE_S = 900
_HALVES_OF_A_BUSY_BUS = 4
# The most unserved persons nearby that one step tries to insert.
_MOST_UNSERVED = 9


@inlined
def _random_slot(data: ModelArrays, point: int) -> int:
    party = data.points[point]
    return int(data.choices[party["first_choice"] + random_below(party["end_choice"] - party["first_choice"])])


@inlined
def _reverse(visits: Array, length: int) -> None:
    for position in range(length // 2):
        visits[position], visits[length - 1 - position] = visits[length - 1 - position], visits[position]


@inner
def _take_far_end(plan: BlockArrays, cut: _Cut, far_end: Array) -> None:
    """Move the visits beyond a cut out of their half."""
    bus, k, count = cut
    half, visits = plan.halves[bus, k], plan.visits[bus, k]
    for position in range(half["length"]):
        if position < count:
            far_end[position] = visits[position]
        else:
            visits[position - count] = visits[position]
    half["length"] -= count


@inner
def _attach_far_end(
    data: ModelArrays, plan: BlockArrays, cut: _Cut, far_end: Array, count: int, workspace: Workspace
) -> None:
    """Add visits at the far end of a half. Any that its slot does not suit become pending."""
    bus, k, _ = cut
    half = plan.halves[bus, k]
    for position in range(count - 1, -1, -1):
        point = data.visits[far_end[position]]["point"]
        if half["length"] < len(far_end) and slot_suits(data, point, half["slot"]):
            insert_visit(plan, bus, k, 0, far_end[position])
            workspace.bus_of[point] = bus
        else:
            mark_pending(point, workspace)


@inner
def _swap_far_ends(data: ModelArrays, plan: BlockArrays, first: _Cut, second: _Cut, workspace: Workspace) -> None:
    """Exchange the visits beyond two cuts, as 2-opt* does."""
    first_end, second_end = plan.visits[DETACHED, 0], plan.visits[DETACHED, 1]
    _take_far_end(plan, first, first_end)
    _take_far_end(plan, second, second_end)
    _attach_far_end(data, plan, second, first_end, first[2], workspace)
    _attach_far_end(data, plan, first, second_end, second[2], workspace)


@inner
def _remove_strings(
    data: ModelArrays, plan: BlockArrays, neighbours: Array, parameters: SearchParameters, workspace: Workspace
) -> None:
    """Remove a string from each of a few routes near the centre. Some unserved persons nearby become pending too."""
    points_left = 1 + random_below(parameters.most_removed)
    unserved_left = 2 + random_below(_MOST_UNSERVED - 1)
    swaps_ends = random_chance(parameters.end_swap_share)
    last_cut = (as_int(NONE), as_int(NONE), as_int(NONE))
    for point in neighbours:
        if point == NONE:
            break
        bus = workspace.bus_of[point]
        if bus == UNSERVED and unserved_left:
            unserved_left -= 1
            while workspace.bus_of[point] == UNSERVED:
                mark_pending(point, workspace)
                point = data.points[point]["partner"]
        elif bus >= 0 and points_left > 0:
            k, position = locate_point(data, plan, bus, point)
            if plan.halves[bus, k]["cost_s"] == STALE:  # This step has cut it already.
                continue
            count = length = plan.halves[bus, k]["length"]
            if not random_chance(parameters.whole_route_share):
                count = 1 + random_below(min(length, parameters.longest_string))
            start = max(0, position - count + 1)
            start += random_below(min(position, length - count) - start + 1)
            remove_visits(data, plan, bus, k, start, count, workspace)
            if random_chance(parameters.end_reversal_share):
                _reverse(plan.visits[bus, k], start)
            if swaps_ends and last_cut[0] != NONE:
                _swap_far_ends(data, plan, last_cut, (bus, k, start), workspace)
                swaps_ends = False
            last_cut = (bus, k, start)
            workspace.touched[bus] = True
            points_left -= count


@inner
def _change_slot(data: ModelArrays, plan: BlockArrays, bus: int, k: int, workspace: Workspace) -> None:
    """Move a half to another slot of one of its points. The points that the new slot does not suit become pending."""
    half, visits = plan.halves[bus, k], plan.visits[bus, k]
    if half["length"] == 0:
        return
    slot = _random_slot(data, data.visits[visits[random_below(half["length"])]]["point"])
    half["slot"], half["cost_s"] = slot, STALE
    free_links(plan, bus, k)
    for position in range(half["length"] - 1, -1, -1):
        if not slot_suits(data, data.visits[visits[position]]["point"], slot):
            remove_visits(data, plan, bus, k, position, 1, workspace)


@inner
def _start_route(data: ModelArrays, plan: BlockArrays, bus: int, point: int, slot: int, workspace: Workspace) -> None:
    """Give a pending point a half to itself, in place of any half that is in its way."""
    party, by_s = data.points[point], data.slots[slot]["by_s"]
    k = halves_until(plan, bus, by_s)
    needed_s = min(party["latest_s"], by_s) - random_below(_NEW_ROUTE_S)
    if k and (is_full(plan, bus) or half_end_s(plan.halves[bus, k - 1]) > needed_s):
        k -= 1
    elif not is_full(plan, bus):
        insert_half(data, plan, bus, k, slot)
    empty_half(data, plan, bus, k, workspace)
    plan.halves[bus, k]["slot"], plan.halves[bus, k]["driver"] = slot, NONE
    insert_visit(plan, bus, k, 0, party["first_visit"] + random_below(party["end_visit"] - party["first_visit"]))
    workspace.bus_of[point] = bus
    workspace.pending_count[0] -= 1
    last = workspace.pending_count[0]
    for index in range(last):
        if workspace.pending[index] == point:
            workspace.pending[index] = workspace.pending[last]


@inlined
def _may_change_depot(data: ModelArrays, header: Struct) -> bool:
    return bool(data.rules[0]["day"] and data.types[header["type_index"]]["depot"] == NONE)


@inner
def _change_a_bus(
    data: ModelArrays,
    plan: BlockArrays,
    centre: int,
    force_route: bool,
    parameters: SearchParameters,
    workspace: Workspace,
) -> None:
    """Make at most one change to a random bus's routes, with the shares that the parameters give."""
    bus, other_bus = random_below(bus_count(plan)), random_below(bus_count(plan))
    slot, header = _random_slot(data, centre), plan.buses[bus]
    new_route_until = parameters.new_route_share
    empty_bus_until = new_route_until + parameters.empty_bus_share
    new_slot_until = empty_bus_until + parameters.new_slot_share
    tail_swap_until = new_slot_until + parameters.tail_swap_share
    draw = np.random.random()
    if force_route or draw < new_route_until:
        if workspace.bus_of[centre] != PENDING:
            return
        if header["half_count"] == 0 and _may_change_depot(data, header):
            header["depot"] = data.depots[random_below(len(data.depots))]
        _start_route(data, plan, bus, centre, slot, workspace)
    elif draw < empty_bus_until:
        for k in range(header["half_count"]):
            empty_half(data, plan, bus, k, workspace)
    elif draw < new_slot_until and header["half_count"]:
        _change_slot(data, plan, bus, random_below(header["half_count"]), workspace)
    elif draw < tail_swap_until and data.rules[0]["reuse"] and bus != other_bus:
        swap_tails(data, plan, bus, other_bus, data.slots[slot]["by_s"] - random_below(2))
        workspace.touched[other_bus] = True
    elif draw < tail_swap_until + parameters.new_depot_share and _may_change_depot(data, header):
        header["depot"] = data.depots[random_below(len(data.depots))]
        for k in range(header["half_count"] + 1):
            plan.halves[bus, k]["link_s"] = STALE
    else:
        return
    workspace.touched[bus] = True


@inner
def ruin(
    data: ModelArrays,
    plan: BlockArrays,
    neighbours: Array,
    force_route: bool,
    parameters: SearchParameters,
    workspace: Workspace,
) -> None:
    """Remove points, or detach halves, near the centre `neighbours[0]`. Mark the buses that change as touched.

    With `force_route`, the centre is left out, and is given a route of its own on a random bus.
    """
    centre = neighbours[0]
    bus = workspace.bus_of[centre]
    if len(data.drivers) and bus >= 0 and random_chance(parameters.recrew_share):
        if random_chance(0.5):
            move_spell(data, plan, centre, workspace)
        else:
            free_drivers(plan, bus, workspace)
            free_drivers(plan, random_below(bus_count(plan)), workspace)
        return
    # A bus with few halves has little to reschedule.
    busyness = min(1.0, (plan.buses[bus]["half_count"] - 1) / _HALVES_OF_A_BUSY_BUS) if bus >= 0 else 0.0
    if random_chance(busyness * parameters.push_share):
        push_halves(data, plan, bus, locate_point(data, plan, bus, centre)[0])
        workspace.touched[bus] = True
        return
    if random_chance(busyness * parameters.reschedule_share):
        reschedule(data, plan, centre, workspace)
        return
    _remove_strings(data, plan, neighbours, parameters, workspace)
    # The more halves a bus has, the less often does another type suit them all.
    if len(data.types) > 1 and bus >= 0 and random_chance(parameters.new_type_share / plan.buses[bus]["half_count"]):
        change_type(data, plan, bus, workspace)
    elif data.points[centre]["end_choice"] > data.points[centre]["first_choice"]:
        _change_a_bus(data, plan, centre, force_route, parameters, workspace)
