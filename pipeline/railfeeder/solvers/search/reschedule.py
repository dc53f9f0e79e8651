"""The moves that change which bus drives which route, and leave the routes whole."""

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import NEVER_S, NONE, ModelArrays
from railfeeder.solvers.kernel.halves import half_start_s
from railfeeder.solvers.kernel.links import VIA_DEPOT, ranking_link
from railfeeder.solvers.random_draws import random_below, random_chance
from railfeeder.solvers.search.block_edits import (
    bus_count,
    copy_half,
    halves_until,
    locate_point,
    most_halves,
    remove_half,
)
from railfeeder.solvers.search.state import BACKUP, DETACHED, STALE, BlockArrays, Workspace

# One of eight draws chooses the move: the first swaps a stretch, the next two swap tails, the fourth detaches an end
# of a shift, and the rest detach the halves near the centre.
_MOVE_DRAWS, _SWAP_STRETCH, _LAST_TAIL_SWAP, _DETACH_END_OF_SHIFT = 8, 0, 2, 3
# The halves that are detached are at most this many, and this long before or after the centre.
_MOST_DETACHED, _REACH_S = 12, 2400
_LONGEST_STRETCH_S = 4 * 3600
_DRIVERS_STAY_SHARE = 0.75


@inner
def free_drivers(plan: BlockArrays, bus: int, workspace: Workspace) -> None:
    """Let the labelling choose all of a bus's links and drivers again."""
    for k in range(plan.buses[bus]["half_count"]):
        plan.halves[bus, k]["chosen_link"] = plan.halves[bus, k]["driver"] = NONE
    workspace.touched[bus] = True


@inner
def _hand_tail_over(plan: BlockArrays, bus: int, first: int, old_driver: int, new_driver: int) -> None:
    for k in range(first, plan.buses[bus]["half_count"]):
        if plan.halves[bus, k]["driver"] == old_driver:
            plan.halves[bus, k]["driver"] = new_driver


@inner
def _swap_tails(plan: BlockArrays, bus: int, other_bus: int, time_s: int, drivers_stay: bool) -> None:
    buses = plan.buses
    head, other_head = halves_until(plan, bus, time_s), halves_until(plan, other_bus, time_s)
    tail, other_tail = buses[bus]["half_count"] - head, buses[other_bus]["half_count"] - other_head
    if max(head + other_tail, other_head + tail) > most_halves(plan):
        return
    same_type = buses[bus]["type_index"] == buses[other_bus]["type_index"]
    same_links = same_type and buses[bus]["depot"] == buses[other_bus]["depot"]
    for source, first, target, to_first in (
        (bus, head, BACKUP, head),
        (other_bus, other_head, bus, head),
        (BACKUP, head, other_bus, other_head),
    ):
        buses[target]["half_count"] = to_first + buses[source]["half_count"] - first
        for offset in range(buses[source]["half_count"] - first + 1):
            copy_half(plan, source, first + offset, plan, target, to_first + offset)
            half = plan.halves[target, to_first + offset]
            if offset == 0 or not same_links:
                half["link_s"] = STALE
            if not same_type:
                half["cost_s"], half["chosen_link"] = STALE, NONE
    plan.halves[bus, head]["chosen_link"] = plan.halves[other_bus, other_head]["chosen_link"] = NONE
    if drivers_stay:
        driver, other_driver = plan.halves[bus, head - 1]["driver"], plan.halves[other_bus, other_head - 1]["driver"]
        _hand_tail_over(plan, bus, head, other_driver, driver)
        _hand_tail_over(plan, other_bus, other_head, driver, other_driver)


@inner
def swap_tails(data: ModelArrays, plan: BlockArrays, bus: int, other_bus: int, time_s: int) -> None:
    """Let two buses exchange all their halves after a time.

    Mostly each driver stays with their bus, and so takes over the other's work. Otherwise they follow their work.
    """
    _swap_tails(plan, bus, other_bus, time_s, len(data.drivers) > 0 and random_chance(_DRIVERS_STAY_SHARE))


@inner
def change_type(data: ModelArrays, plan: BlockArrays, bus: int, workspace: Workspace) -> None:
    """Exchange a bus's whole block with that of a bus of a random other type, which is idle if any is."""
    type_index, other_bus, met = random_below(len(data.types)), NONE, 0
    if type_index == plan.buses[bus]["type_index"]:
        return
    for candidate in range(bus_count(plan)):
        if plan.buses[candidate]["type_index"] != type_index:
            continue
        met += 1
        if plan.buses[candidate]["half_count"] == 0:
            other_bus = candidate
            if data.types[type_index]["depot"] == NONE:
                plan.buses[other_bus]["depot"] = plan.buses[bus]["depot"]
            break
        if random_below(met) == 0:
            other_bus = candidate
    if other_bus != NONE:
        _swap_tails(plan, bus, other_bus, NEVER_S, False)
        workspace.touched[bus] = workspace.touched[other_bus] = True


@inner
def move_spell(data: ModelArrays, plan: BlockArrays, centre: int, workspace: Workspace) -> None:
    """Give the centre's spell, a driver's unbroken paid time on one bus, to a random bus, and take its work then."""
    bus, other_bus = workspace.bus_of[centre], random_below(bus_count(plan))
    if other_bus == bus:
        return
    halves = plan.halves[bus]
    first = last = locate_point(data, plan, bus, centre)[0]
    while first and not halves[first]["off_duty"]:
        first -= 1
    while last + 1 < plan.buses[bus]["half_count"] and not halves[last + 1]["off_duty"]:
        last += 1
    from_s, until_s = halves[first]["by_s"] - 1, halves[last]["by_s"]
    _swap_tails(plan, bus, other_bus, from_s, False)
    _swap_tails(plan, bus, other_bus, until_s, False)
    workspace.touched[bus] = workspace.touched[other_bus] = True


@inner
def _bus_to_swap_with(data: ModelArrays, plan: BlockArrays, bus: int, time_s: int) -> int:
    """Return the bus, of a random half of the fleet, with which a swap of tails gives the cheapest two links."""
    header, k = plan.buses[bus], halves_until(plan, bus, time_s)
    head, tail = plan.halves[bus, k - 1], plan.halves[bus, k]
    best_s, best_bus = np.inf, NONE
    for other_bus in range(bus_count(plan)):
        other, other_k = plan.buses[other_bus], halves_until(plan, other_bus, time_s)
        other_head, other_tail = plan.halves[other_bus, other_k - 1], plan.halves[other_bus, other_k]
        if other_bus == bus or (tail["slot"] == NONE and other_tail["slot"] == NONE) or random_chance(0.5):
            continue
        vehicle_type, other_type = data.types[header["type_index"]], data.types[other["type_index"]]
        link_s, _ = ranking_link(data, vehicle_type, header["depot"], head, other_tail, other_tail["off_duty"] != 0)
        other_link_s, _ = ranking_link(data, other_type, other["depot"], other_head, tail, tail["off_duty"] != 0)
        added_s = (link_s - tail["link_s"]) + (other_link_s - other_tail["link_s"])
        if added_s < best_s:
            best_s, best_bus = added_s, other_bus
    return best_bus


@inner
def _detach(plan: BlockArrays, bus: int, first: int, end: int, workspace: Workspace) -> None:
    """Take the halves from `first` to before `end` off a bus, while there is room for them."""
    detached = plan.buses[DETACHED]
    room = min(_MOST_DETACHED, plan.halves.shape[1]) - detached["half_count"]
    for _ in range(min(end - first, room)):
        copy_half(plan, bus, first, plan, DETACHED, detached["half_count"])
        detached["half_count"] += 1
        remove_half(plan, bus, first)
        workspace.touched[bus] = True


@inlined
def _starts_shift(plan: BlockArrays, bus: int, k: int) -> bool:
    half = plan.halves[bus, k]
    return bool((half["chosen_link"] if plan.buses[bus]["is_labelled"] else half["link_type"]) == VIA_DEPOT)


@inner
def _detach_end_of_shift(plan: BlockArrays, bus: int, k: int, workspace: Workspace) -> int:
    """Detach the first or last few halves of the shift that has half k. Return the time of the first of them."""
    halves = plan.halves[bus]
    first, end = k, k + 1
    while first and not _starts_shift(plan, bus, first):
        first -= 1
    while end < plan.buses[bus]["half_count"] and not _starts_shift(plan, bus, end):
        end += 1
    count = 1 + random_below(min(end - first, _MOST_DETACHED))
    if not random_chance(0.5):
        first = end - count
    time_s = int(halves[first]["by_s"])
    _detach(plan, bus, first, first + count, workspace)
    return time_s


@inner
def _random_bus_working(plan: BlockArrays, from_s: int, until_s: int) -> int:
    """Return a random bus that works between two times, or any bus if a few tries find none."""
    bus = NONE
    for _ in range(bus_count(plan)):
        bus = random_below(bus_count(plan))
        k = halves_until(plan, bus, from_s - 1)
        if k < plan.buses[bus]["half_count"] and half_start_s(plan.halves[bus, k]) <= until_s:
            break
    return bus


@inner
def reschedule(data: ModelArrays, plan: BlockArrays, centre: int, workspace: Workspace) -> None:
    """Swap tails between two buses at the centre's time, or detach the halves of a few buses round that time."""
    bus = workspace.bus_of[centre]
    k, _ = locate_point(data, plan, bus, centre)
    time_s = plan.halves[bus, k]["by_s"]
    move = random_below(_MOVE_DRAWS)
    if move <= _LAST_TAIL_SWAP:
        time_s -= random_below(2)  # Just before the centre's half, or just after it.
        other_bus = _bus_to_swap_with(data, plan, bus, time_s)
        if other_bus != NONE:
            swap_tails(data, plan, bus, other_bus, time_s)
            workspace.touched[bus] = workspace.touched[other_bus] = True
            if move == _SWAP_STRETCH:
                swap_tails(data, plan, bus, other_bus, time_s + random_below(_LONGEST_STRETCH_S))
        return
    if move == _DETACH_END_OF_SHIFT:
        time_s = _detach_end_of_shift(plan, bus, k, workspace)
    reach_s = random_below(_REACH_S)
    from_s, until_s = time_s - reach_s, time_s + reach_s
    for _ in range(random_below(3) if move == _DETACH_END_OF_SHIFT else 2 + random_below(4)):
        first, end = halves_until(plan, bus, from_s - 1), halves_until(plan, bus, until_s)
        _detach(plan, bus, first, end, workspace)
        bus = _random_bus_working(plan, from_s, until_s)
