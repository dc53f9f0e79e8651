"""Put a point, or a whole half, back where it is cheapest.

Places are ranked by their cheapest links. The best is then costed with its whole block, and if shifts, breaks or range
make it dearer, the next is tried.
"""

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import NONE, Array, ModelArrays, Struct
from railfeeder.solvers.kernel.blocks import has_block_limits
from railfeeder.solvers.kernel.halves import half_cost_s, half_end_s, half_start_s, time_half
from railfeeder.solvers.kernel.links import cheapest_link
from railfeeder.solvers.random_draws import random_below, random_chance
from railfeeder.solvers.search.parameters import SearchParameters
from railfeeder.solvers.search.positions import best_position
from railfeeder.solvers.search.state import (
    BACKUP,
    HELD,
    BlockArrays,
    Workspace,
    add_half,
    bus_count,
    copy_block,
    halves_by,
    is_full,
    price_block,
    put,
    suits,
)

_TOLERANCE_S = 1e-6


@inlined
def _is_banned(banned: Array, bus: int, slot: int) -> bool:
    for at in range(1, banned[0, 0] + 1):  # noqa: SIM110 - numba has no generators
        if banned[at, 0] == bus and banned[at, 1] == slot:
            return True
    return False


@inner
def _best_bus(
    data: ModelArrays,
    blocks: BlockArrays,
    visits: Array,
    length: int,
    slot: int,
    blink: float,
    workspace: Workspace,
    move: Struct,
) -> None:
    """Try a new half on each bus, and keep any that beats the move."""
    rules, buses, new = data.rules[0], bus_count(blocks), workspace.halves[-1]
    timed_for, fits, idle_tried, own_s, first = NONE, False, False, 0.0, random_below(buses)
    for turn in range(first, first + buses):
        bus = turn if turn < buses else turn - buses
        own = blocks.buses[bus]
        kind = data.types[own["kind"]]
        if own["kind"] != timed_for:
            timed_for, fits, idle_tried = own["kind"], time_half(data, kind, slot, visits, length, new), False
            own_s = half_cost_s(rules, kind, new)
        if not fits or is_full(blocks, bus) or (own["size"] == 0 and idle_tried):
            continue
        k = halves_by(blocks, bus, new["by_s"])
        before, after = blocks.halves[bus, k - 1], blocks.halves[bus, k]
        if (k > 0 and half_end_s(before) > half_start_s(new)) or (
            k < own["size"] and half_end_s(new) > half_start_s(after)
        ):
            continue
        if (
            own_s - after["link_s"] >= move["added_s"]
            or _is_banned(workspace.banned, bus, slot)
            or random_chance(blink)
        ):
            continue
        idle_tried |= own["size"] == 0
        any_depot = own["size"] == 0 and kind["depot"] == NONE and rules["day"]
        for at in range(len(data.depots) if any_depot else 1):
            depot = data.depots[at] if any_depot else own["depot"]
            added_s = own_s - after["link_s"] + cheapest_link(data, kind, depot, before, new)[0]
            if added_s < move["added_s"]:
                added_s += cheapest_link(data, kind, depot, new, after)[0]
            if added_s < move["added_s"]:
                move["bus"], move["k"], move["at"], move["slot"], move["depot"] = bus, k, 0, slot, depot
                move["visit"], move["added_s"] = visits[0], added_s


@inner
def _find_for_point(
    data: ModelArrays, blocks: BlockArrays, point: int, parameters: SearchParameters, workspace: Workspace, move: Struct
) -> None:
    own = data.points[point]
    first, end = own["first_choice"], own["end_choice"]
    if first == end:
        return
    for choice in range(first, end):
        workspace.suits[data.choices[choice]] = point
    from_s, until_s = data.slots[data.choices[first]]["by_s"], data.slots[data.choices[end - 1]]["by_s"]
    # Its last bus is likely to be a good one, and a low cost to beat spares work on the others.
    buses, last = bus_count(blocks), max(0, workspace.last_bus[point])
    for turn in range(last, last + buses):
        bus = turn if turn < buses else turn - buses
        seats = data.types[blocks.buses[bus]["kind"]]["seats"] + data.rules[0]["spare_seats"]
        for k in range(halves_by(blocks, bus, from_s - 1), blocks.buses[bus]["size"]):
            half = blocks.halves[bus, k]
            if half["by_s"] > until_s:
                break
            room = workspace.suits[half["slot"]] == point and half["load"] + own["riders"] <= seats
            if room and not _is_banned(workspace.banned, bus, half["slot"]):
                best_position(data, blocks, bus, k, point, parameters.blink_share, workspace, move)
    share = parameters.openings / ((end - first) * (own["end_visit"] - own["first_visit"]))
    for _ in range(2 if share < 1 else 1):
        for choice in range(first, end):
            slot = data.choices[choice]
            if (
                data.rules[0]["rider_weight"] * own["riders"] * abs(own["due_s"] - data.slots[slot]["by_s"])
                > move["added_s"]
                >= 0
            ):
                continue
            for visit in range(own["first_visit"], own["end_visit"]):
                if share >= 1 or random_chance(share):
                    workspace.visits[0] = visit
                    _best_bus(data, blocks, workspace.visits, 1, slot, parameters.blink_share, workspace, move)
        if move["bus"] != NONE:
            break
        share = 1.0


@inner
def _find_for_half(
    data: ModelArrays, blocks: BlockArrays, held: int, parameters: SearchParameters, workspace: Workspace, move: Struct
) -> None:
    visits, length = blocks.visits[HELD, held], blocks.halves[HELD, held]["length"]
    farthest = data.points[data.visits[visits[0]]["point"]]
    for choice in range(farthest["first_choice"], farthest["end_choice"]):
        slot, suited = data.choices[choice], True
        for position in range(1, length):
            suited = suited and suits(data, data.visits[visits[position]]["point"], slot)
        if suited:
            _best_bus(data, blocks, visits, length, slot, parameters.blink_share, workspace, move)


@inner
def _make(
    data: ModelArrays, blocks: BlockArrays, move: Struct, held: int, limit_s: float, workspace: Workspace
) -> float:
    """Make a move, and return what it truly adds, or infinity if that is over the limit."""
    bus, k = move["bus"], move["k"]
    old_s, blocks.buses[bus]["depot"] = blocks.buses[bus]["cost_s"], move["depot"]
    if move["slot"] != NONE:
        add_half(data, blocks, bus, k, move["slot"])
    if held == NONE:
        put(blocks, bus, k, move["at"], move["visit"])
    else:
        for position in range(blocks.halves[HELD, held]["length"]):
            put(blocks, bus, k, position, blocks.visits[HELD, held, position])
    price_block(data, blocks, bus, old_s + limit_s, workspace)
    workspace.moves[2]["added_s"] = added_s = blocks.buses[bus]["cost_s"] - old_s
    return float(added_s)


@inner
def place(
    data: ModelArrays,
    blocks: BlockArrays,
    point: int,
    held: int,
    limit_s: float,
    parameters: SearchParameters,
    workspace: Workspace,
) -> int:
    """Place a point, or if that is NONE one of the HELD halves, for less than the limit. Return its bus, or NONE.

    The last of the scratch moves is left with what it added.
    """
    move, best, banned = workspace.moves[0], workspace.moves[1], workspace.banned
    best["bus"], banned[0, 0] = NONE, 0
    for attempt in range(1, parameters.attempts + 1):
        move["bus"], move["added_s"] = NONE, limit_s
        if point == NONE:
            _find_for_half(data, blocks, held, parameters, workspace, move)
        else:
            _find_for_point(data, blocks, point, parameters, workspace, move)
        bus = move["bus"]
        if bus == NONE:
            break
        limited = has_block_limits(data.rules[0], data.types[blocks.buses[bus]["kind"]])
        if limited:
            copy_block(blocks, bus, blocks, BACKUP)
        added_s = _make(data, blocks, move, held, limit_s, workspace)
        if not limited or added_s <= move["added_s"] + _TOLERANCE_S:
            return int(bus)
        banned[0, 0], banned[attempt, 0], banned[attempt, 1] = attempt, bus, blocks.halves[bus, move["k"]]["slot"]
        copy_block(blocks, BACKUP, blocks, bus)
        if added_s < limit_s:
            limit_s, workspace.moves[1] = added_s, move
    if best["bus"] != NONE:
        _make(data, blocks, best, held, limit_s + 1, workspace)
    return int(best["bus"])
