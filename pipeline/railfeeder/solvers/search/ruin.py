"""Take a plan apart near one point.

The string removal follows Christiaens and Vanden Berghe's "slack induction by string removals". The other moves change
which routes there are and which bus drives them, which cheapest insertion alone seldom does.
"""

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import NONE, Array, ModelArrays, Struct, as_int
from railfeeder.solvers.kernel.halves import half_end_s, half_start_s
from railfeeder.solvers.kernel.links import VIA_DEPOT, cheapest_link
from railfeeder.solvers.random_draws import random_below, random_chance
from railfeeder.solvers.search.parameters import SearchParameters
from railfeeder.solvers.search.state import (
    BACKUP,
    HELD,
    LOOSE,
    STALE,
    UNSERVED,
    BlockArrays,
    Workspace,
    add_half,
    bus_count,
    copy_half,
    cut,
    halves_by,
    is_full,
    loosen,
    put,
    remove_half,
    suits,
)

Place = tuple[int, int, int]
"""A bus, one of its halves, and a position in that."""
# A new route is taken to need up to this long before its seed's window ends.
_NEW_ROUTE_S = 900
_SECOND_SWAP_S = 4 * 3600


@inner
def find(data: ModelArrays, blocks: BlockArrays, bus: int, point: int) -> tuple[int, int]:
    """Return the half and the position in which a bus serves a point."""
    first, end = data.points[point]["first_visit"], data.points[point]["end_visit"]
    for k in range(blocks.buses[bus]["size"]):
        for at in range(blocks.halves[bus, k]["length"]):
            if first <= blocks.visits[bus, k, at] < end:
                return k, at
    return NONE, NONE


@inlined
def _any_slot(data: ModelArrays, point: int) -> int:
    own = data.points[point]
    return int(data.choices[own["first_choice"] + random_below(own["end_choice"] - own["first_choice"])])


@inlined
def _turn_round(visits: Array, length: int) -> None:
    for at in range(length // 2):
        visits[at], visits[length - 1 - at] = visits[length - 1 - at], visits[at]


@inner
def _swap_ends(data: ModelArrays, blocks: BlockArrays, one: Place, other: Place, workspace: Workspace) -> None:
    """Let two halves trade their visits further out than these positions, without any that the new slot cannot take."""
    ends = blocks.visits[HELD]
    for side, (bus, k, at) in enumerate((one, other)):
        half, visits = blocks.halves[bus, k], blocks.visits[bus, k]
        for position in range(half["length"]):
            if position < at:
                ends[side, position] = visits[position]
            else:
                visits[position - at] = visits[position]
        half["length"] -= at
    for side, (bus, k, at) in enumerate(((other[0], other[1], one[2]), (one[0], one[1], other[2]))):
        half = blocks.halves[bus, k]
        for position in range(at - 1, -1, -1):
            point = data.visits[ends[side, position]]["point"]
            if half["length"] < ends.shape[1] and suits(data, point, half["slot"]):
                put(blocks, bus, k, 0, ends[side, position])
                workspace.bus_of[point] = bus
            else:
                loosen(point, workspace)


@inlined
def _may_move_depot(data: ModelArrays, bus: Struct) -> bool:
    return bool(data.rules[0]["day"] and data.types[bus["kind"]]["depot"] == NONE)


@inner
def _remove_strings(
    data: ModelArrays, blocks: BlockArrays, near: Array, parameters: SearchParameters, workspace: Workspace
) -> None:
    """Cut a string from each of a few routes near a point, and loosen the unserved persons met on the way."""
    strings, unserved = 1 + random_below(parameters.most_strings), 2 + random_below(parameters.most_unserved - 1)
    swapping, last = random_chance(parameters.end_swap_share), (as_int(NONE), as_int(NONE), as_int(NONE))
    for point in near:
        if point == NONE:
            break
        bus = workspace.bus_of[point]
        if bus == UNSERVED and unserved:
            unserved -= 1
            while workspace.bus_of[point] == UNSERVED:
                loosen(point, workspace)
                point = data.points[point]["partner"]
        elif bus >= 0 and strings:
            k, at = find(data, blocks, bus, point)
            length = blocks.halves[bus, k]["length"]
            if blocks.halves[bus, k]["cost_s"] != STALE:
                size = (
                    length
                    if random_chance(parameters.whole_route_share)
                    else 1 + random_below(min(length, parameters.longest_string))
                )
                start = max(0, at - size + 1)
                start += random_below(min(at, length - size) - start + 1)
                cut(data, blocks, bus, k, start, size, workspace)
                if random_chance(parameters.end_turn_share):
                    _turn_round(blocks.visits[bus, k], start)
                if swapping and last[0] != NONE:
                    _swap_ends(data, blocks, last, (bus, k, start), workspace)
                    swapping = False
                last = (bus, k, start)
                workspace.touched[bus] = True
                strings -= 1


@inner
def _swap_tails(blocks: BlockArrays, one: int, other: int, time_s: int) -> None:
    """Let two buses trade all their halves after a time."""
    buses = blocks.buses
    k_one, k_other = halves_by(blocks, one, time_s), halves_by(blocks, other, time_s)
    if max(k_one + buses[other]["size"] - k_other, k_other + buses[one]["size"] - k_one) > blocks.halves.shape[1] - 2:
        return
    alike = buses[one]["kind"] == buses[other]["kind"]
    for source, k, target, to_k in (
        (one, k_one, BACKUP, k_one),
        (other, k_other, one, k_one),
        (BACKUP, k_one, other, k_other),
    ):
        buses[target]["size"] = to_k + buses[source]["size"] - k
        for step in range(buses[source]["size"] - k + 1):
            copy_half(blocks, source, k + step, blocks, target, to_k + step)
            half = blocks.halves[target, to_k + step]
            if step == 0 or not alike or buses[one]["depot"] != buses[other]["depot"]:
                half["link_s"] = STALE
            if not alike:
                half["cost_s"] = STALE


@inner
def _swap_partner(data: ModelArrays, blocks: BlockArrays, bus: int, time_s: int) -> int:
    """Choose a bus whose tail after a time links up well with this one's head, and the other way round."""
    own, k = blocks.buses[bus], halves_by(blocks, bus, time_s)
    head, tail, best_s, best = blocks.halves[bus, k - 1], blocks.halves[bus, k], np.inf, NONE
    for other in range(bus_count(blocks)):
        its, at = blocks.buses[other], halves_by(blocks, other, time_s)
        its_head, its_tail = blocks.halves[other, at - 1], blocks.halves[other, at]
        if other == bus or (tail["slot"] == NONE and its_tail["slot"] == NONE) or random_chance(0.5):
            continue
        added_s = cheapest_link(data, data.types[own["kind"]], own["depot"], head, its_tail)[0] - tail["link_s"]
        added_s += cheapest_link(data, data.types[its["kind"]], its["depot"], its_head, tail)[0] - its_tail["link_s"]
        if added_s < best_s:
            best_s, best = added_s, other
    return best


@inner
def _move_route(data: ModelArrays, blocks: BlockArrays, bus: int, k: int, workspace: Workspace) -> None:
    """Send a half to another slot of one of its points, without those whom that does not suit."""
    half, visits = blocks.halves[bus, k], blocks.visits[bus, k]
    if half["length"] == 0:
        return
    slot = _any_slot(data, data.visits[visits[random_below(half["length"])]]["point"])
    half["slot"], half["cost_s"] = slot, STALE
    for at in range(half["length"] - 1, -1, -1):
        if not suits(data, data.visits[visits[at]]["point"], slot):
            cut(data, blocks, bus, k, at, 1, workspace)


@inner
def _start_route(data: ModelArrays, blocks: BlockArrays, bus: int, seed: int, slot: int, workspace: Workspace) -> None:
    """Start a half for a loose point, in place of one that is in its way."""
    point, own = data.points[seed], data.slots[slot]
    k, needed_s = halves_by(blocks, bus, own["by_s"]), min(point["latest_s"], own["by_s"]) - random_below(_NEW_ROUTE_S)
    if k and (is_full(blocks, bus) or half_end_s(blocks.halves[bus, k - 1]) > needed_s):
        k -= 1
    elif not is_full(blocks, bus):
        add_half(data, blocks, bus, k, slot)
    cut(data, blocks, bus, k, 0, blocks.halves[bus, k]["length"], workspace)
    blocks.halves[bus, k]["slot"] = slot
    put(blocks, bus, k, 0, point["first_visit"] + random_below(point["end_visit"] - point["first_visit"]))
    loose = workspace.loose
    for index in range(1, loose[0]):
        if loose[index] == seed:
            loose[index] = loose[loose[0]]
    loose[0] -= 1
    workspace.bus_of[seed] = bus


@inner
def _hold(blocks: BlockArrays, bus: int, first: int, end: int, most: int, workspace: Workspace) -> None:
    """Take some consecutive halves off a bus whole."""
    held = blocks.buses[HELD]
    for _ in range(min(end - first, min(most, blocks.halves.shape[1]) - held["size"])):
        copy_half(blocks, bus, first, blocks, HELD, held["size"])
        held["size"] += 1
        remove_half(blocks, bus, first)
        workspace.touched[bus] = True


@inner
def _reschedule(
    data: ModelArrays, blocks: BlockArrays, seed: int, parameters: SearchParameters, workspace: Workspace
) -> None:
    """Trade tails between buses, or take off them the halves round a point's own or an end of its shift."""
    bus, most = workspace.bus_of[seed], parameters.most_rescheduled
    k, _ = find(data, blocks, bus, seed)
    halves, size = blocks.halves[bus], blocks.buses[bus]["size"]
    time_s, way = halves[k]["by_s"], random_below(8)
    if way < 3:
        time_s -= random_below(2)
        other = _swap_partner(data, blocks, bus, time_s)
        if other != NONE:
            _swap_tails(blocks, bus, other, time_s)
            workspace.touched[bus] = workspace.touched[other] = True
            if way == 0:  # Trade them back further on, so that only a stretch changes hands.
                _swap_tails(blocks, bus, other, time_s + random_below(_SECOND_SWAP_S))
        return
    if way == 3:
        first, end = k, k + 1
        while first and halves[first]["link_type"] != VIA_DEPOT:
            first -= 1
        while end < size and halves[end]["link_type"] != VIA_DEPOT:
            end += 1
        count = 1 + random_below(min(end - first, most))
        first = first if random_chance(0.5) else end - count
        time_s = halves[first]["by_s"]
        _hold(blocks, bus, first, first + count, most, workspace)
    reach_s = random_below(parameters.reschedule_s)
    for _ in range(random_below(3) if way == 3 else 2 + random_below(4)):
        _hold(
            blocks,
            bus,
            halves_by(blocks, bus, time_s - reach_s - 1),
            halves_by(blocks, bus, time_s + reach_s),
            most,
            workspace,
        )
        for _ in range(bus_count(blocks)):
            bus = random_below(bus_count(blocks))
            at = halves_by(blocks, bus, time_s - reach_s - 1)
            if at < blocks.buses[bus]["size"] and half_start_s(blocks.halves[bus, at]) <= time_s + reach_s:
                break


@inner
def ruin(
    data: ModelArrays, blocks: BlockArrays, near: Array, parameters: SearchParameters, workspace: Workspace
) -> None:
    """Loosen points and hold halves near `near[0]`, marking the buses that change."""
    seed, rules = near[0], data.rules[0]
    if rules["day"] and workspace.bus_of[seed] >= 0 and random_chance(parameters.reschedule_share):
        _reschedule(data, blocks, seed, parameters, workspace)
        return
    _remove_strings(data, blocks, near, parameters, workspace)
    if data.points[seed]["end_choice"] == data.points[seed]["first_choice"]:
        return
    bus, other, slot = random_below(bus_count(blocks)), random_below(bus_count(blocks)), _any_slot(data, seed)
    own, left = blocks.buses[bus], np.random.random() - parameters.new_route_share
    if left < 0:
        if workspace.bus_of[seed] != LOOSE:
            return
        if own["size"] == 0 and _may_move_depot(data, own):
            own["depot"] = data.depots[random_below(len(data.depots))]
        _start_route(data, blocks, bus, seed, slot, workspace)
    elif (left := left - parameters.empty_bus_share) < 0:
        for k in range(own["size"]):
            cut(data, blocks, bus, k, 0, blocks.halves[bus, k]["length"], workspace)
    elif (left := left - parameters.new_slot_share) < 0 and own["size"]:
        _move_route(data, blocks, bus, random_below(own["size"]), workspace)
    elif (left := left - parameters.tail_swap_share) < 0 and rules["reuse"] and bus != other:
        _swap_tails(blocks, bus, other, data.slots[slot]["by_s"] - random_below(2))
        workspace.touched[other] = True
    elif left < parameters.new_depot_share and _may_move_depot(data, own):
        own["depot"] = data.depots[random_below(len(data.depots))]
        for k in range(own["size"] + 1):
            blocks.halves[bus, k]["link_s"] = STALE
    else:
        return
    workspace.touched[bus] = True
