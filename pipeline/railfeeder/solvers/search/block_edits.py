"""The edits that a search makes to its blocks. An edit marks what it changes as STALE, for `cost_block` to redo."""

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import HOMEWARD, NONE, Array, ModelArrays
from railfeeder.solvers.kernel.blocks import (
    ANY_DRIVERS,
    KEEP_CHOICES,
    adopt_labels,
    cost_with_cheapest_links_s,
    has_block_limits,
    label_block,
    list_candidates,
)
from railfeeder.solvers.kernel.duties import add_shifts, remove_shifts
from railfeeder.solvers.kernel.halves import half_end_s, half_start_s, time_half
from railfeeder.solvers.kernel.links import DIRECT, direct_leg, ranking_link
from railfeeder.solvers.random_draws import random_below
from railfeeder.solvers.search.state import PENDING, SPARE_ROWS, STALE, BlockArrays, Workspace

# The drivers with other work whom the labelling is offered.
_OTHER_DRIVERS = 3
_TOLERANCE_S = 1e-6


@inlined
def bus_count(plan: BlockArrays) -> int:
    return len(plan.buses) - SPARE_ROWS


@inlined
def most_halves(plan: BlockArrays) -> int:
    """Return how many halves a bus has room for, beside the marks at the two ends of its day."""
    return int(plan.halves.shape[1] - 2)


@inlined
def is_full(plan: BlockArrays, bus: int) -> bool:
    return bool(plan.buses[bus]["half_count"] == most_halves(plan))


@inlined
def slot_suits(data: ModelArrays, point: int, slot: int) -> bool:
    for choice in range(data.points[point]["first_choice"], data.points[point]["end_choice"]):
        if data.choices[choice] == slot:
            return True
    return False


@inlined
def slot_suits_inner_visits(data: ModelArrays, visits: Array, length: int, slot: int) -> bool:
    """Return whether a slot of a half's farthest point suits its other points too."""
    suits = True
    for position in range(1, length):
        suits = suits and slot_suits(data, data.visits[visits[position]]["point"], slot)
    return suits


@inlined
def halves_until(plan: BlockArrays, bus: int, time_s: int) -> int:
    """Count a bus's halves whose slots are at this time or before."""
    low, high = 0, plan.buses[bus]["half_count"]
    while low < high:
        middle = (low + high) // 2
        if plan.halves[bus, middle]["by_s"] <= time_s:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def locate_point(data: ModelArrays, plan: BlockArrays, bus: int, point: int) -> tuple[int, int]:
    """Return the half and the position in which a bus serves a point."""
    first_visit, end_visit = data.points[point]["first_visit"], data.points[point]["end_visit"]
    for k in range(plan.buses[bus]["half_count"]):
        for position in range(plan.halves[bus, k]["length"]):
            if first_visit <= plan.visits[bus, k, position] < end_visit:
                return k, position
    return NONE, NONE


@inner
def copy_half(source: BlockArrays, bus: int, k: int, target: BlockArrays, to_bus: int, to_k: int) -> None:
    target.halves[to_bus, to_k] = source.halves[bus, k]
    for position in range(source.halves[bus, k]["length"]):
        target.visits[to_bus, to_k, position] = source.visits[bus, k, position]


@inner
def copy_block(source: BlockArrays, bus: int, target: BlockArrays, to_bus: int) -> None:
    target.buses[to_bus] = source.buses[bus]
    for k in range(source.buses[bus]["half_count"] + 1):
        target.halves[to_bus, k] = source.halves[bus, k]
        for position in range(source.halves[bus, k]["length"]):
            target.visits[to_bus, k, position] = source.visits[bus, k, position]
    for index in range(source.buses[bus]["shift_count"]):
        target.shifts[to_bus, index] = source.shifts[bus, index]


@inner
def release_drivers(data: ModelArrays, plan: BlockArrays, bus: int, workspace: Workspace) -> float:
    """Take a bus's shifts out of their duties, and return the extra cost that this saves."""
    saved_s = remove_shifts(data, workspace.crew, plan.shifts[bus], plan.buses[bus]["shift_count"])
    plan.buses[bus]["shift_count"] = 0
    return saved_s


@inner
def restore_block(
    data: ModelArrays, source: BlockArrays, source_bus: int, plan: BlockArrays, bus: int, workspace: Workspace
) -> None:
    """Put a copy of a block back in the trial plan, and its shifts back in their duties."""
    release_drivers(data, plan, bus, workspace)
    copy_block(source, source_bus, plan, bus)
    add_shifts(data, workspace.crew, plan.shifts[bus], plan.buses[bus]["shift_count"])


@inlined
def free_links(plan: BlockArrays, bus: int, k: int) -> None:
    """Let the labelling choose again the links on both sides of a half."""
    plan.halves[bus, k]["chosen_link"] = plan.halves[bus, k + 1]["chosen_link"] = NONE


@inlined
def mark_pending(point: int, workspace: Workspace) -> None:
    workspace.bus_of[point] = PENDING
    workspace.pending[workspace.pending_count[0]] = point
    workspace.pending_count[0] += 1


@inner
def remove_visits(
    data: ModelArrays, plan: BlockArrays, bus: int, k: int, start: int, count: int, workspace: Workspace
) -> None:
    """Take consecutive visits out of a half. Their points become pending."""
    half, visits = plan.halves[bus, k], plan.visits[bus, k]
    for position in range(start, half["length"]):
        if position < start + count:
            mark_pending(data.visits[visits[position]]["point"], workspace)
        else:
            visits[position - count] = visits[position]
    half["length"] -= count
    half["cost_s"] = STALE
    free_links(plan, bus, k)


@inlined
def empty_half(data: ModelArrays, plan: BlockArrays, bus: int, k: int, workspace: Workspace) -> None:
    remove_visits(data, plan, bus, k, 0, plan.halves[bus, k]["length"], workspace)


@inlined
def insert_visit(plan: BlockArrays, bus: int, k: int, position: int, visit: int) -> None:
    half, visits = plan.halves[bus, k], plan.visits[bus, k]
    for later in range(half["length"], position, -1):
        visits[later] = visits[later - 1]
    visits[position] = visit
    half["length"] += 1
    half["cost_s"] = STALE
    free_links(plan, bus, k)


@inner
def insert_half(data: ModelArrays, plan: BlockArrays, bus: int, k: int, slot: int) -> None:
    """Make a half with no visits the bus's k-th."""
    plan.buses[bus]["half_count"] += 1
    for later in range(plan.buses[bus]["half_count"], k, -1):
        copy_half(plan, bus, later - 1, plan, bus, later)
    half = plan.halves[bus, k]
    half["slot"], half["by_s"] = slot, data.slots[slot]["by_s"]
    half["length"], half["cost_s"], half["driver"] = 0, STALE, NONE


@inner
def remove_half(plan: BlockArrays, bus: int, k: int) -> None:
    for later in range(k, plan.buses[bus]["half_count"]):
        copy_half(plan, bus, later + 1, plan, bus, later)
    plan.buses[bus]["half_count"] -= 1
    plan.halves[bus, k]["link_s"], plan.halves[bus, k]["chosen_link"] = STALE, NONE


@inner
def _retime(data: ModelArrays, plan: BlockArrays, bus: int, workspace: Workspace) -> None:
    """Time every stale half and link. Remove farthest visits until each is feasible, and then any half left empty."""
    header, halves = plan.buses[bus], plan.halves[bus]
    vehicle_type = data.types[header["type_index"]]
    k = 0
    while k <= header["half_count"]:
        half, is_end_of_day = halves[k], k == header["half_count"]
        if not is_end_of_day and half["length"] == 0:
            remove_half(plan, bus, k)
        elif not is_end_of_day and half["cost_s"] == STALE:
            if time_half(data, vehicle_type, half["slot"], plan.visits[bus, k], half["length"], half):
                half["link_s"] = halves[k + 1]["link_s"] = STALE
                workspace.last_version[0] += 1
                half["version"] = workspace.last_version[0]
            else:
                remove_visits(data, plan, bus, k, 0, 1, workspace)
        elif half["link_s"] == STALE:
            half["link_s"], half["link_type"] = ranking_link(
                data, vehicle_type, header["depot"], halves[k - 1], half, half["off_duty"] != 0
            )
            if half["link_s"] == np.inf:
                if is_end_of_day or (k > 0 and half["sign"] == HOMEWARD):  # Only the half before can make room.
                    half["link_s"] = STALE
                    k -= 1
                remove_visits(data, plan, bus, k, 0, 1, workspace)
            else:
                half["empty_s"], half["empty_m"] = direct_leg(data, vehicle_type, header["depot"], halves[k - 1], half)
                if half["link_type"] != DIRECT:  # A detour may be quicker than the direct leg.
                    half["empty_s"] = min(half["empty_s"], half_start_s(half) - half_end_s(halves[k - 1]))
        else:
            k += 1


@inner
def _label(
    data: ModelArrays, plan: BlockArrays, bus: int, freedom: int, hinted_driver: int, workspace: Workspace
) -> tuple[float, int]:
    header = plan.buses[bus]
    vehicle_type, depot = data.types[header["type_index"]], header["depot"]
    halves, count = plan.halves[bus], header["half_count"]
    first_driver = hinted_driver
    if first_driver == NONE and vehicle_type["has_driver"]:
        first_driver = random_below(len(data.drivers))
    labelling, crew = workspace.labelling, workspace.crew
    list_candidates(data, vehicle_type, depot, halves, count, freedom, first_driver, _OTHER_DRIVERS, labelling, crew)
    return label_block(data, vehicle_type, depot, halves, count, freedom, labelling, crew)


@inner
def _adopt(data: ModelArrays, plan: BlockArrays, bus: int, workspace: Workspace) -> None:
    header = plan.buses[bus]
    header["is_labelled"] = True
    header["cost_s"], header["shift_count"] = adopt_labels(
        data,
        data.types[header["type_index"]],
        header["depot"],
        bus,
        plan.halves[bus],
        header["half_count"],
        workspace.labelling,
        workspace.crew,
        plan.shifts[bus],
    )


@inner
def cost_block(
    data: ModelArrays, plan: BlockArrays, bus: int, hinted_driver: int, workspace: Workspace
) -> tuple[float, int]:
    """Time a block that has been edited, and choose its links and drivers, changing few where that is feasible.

    Its drivers must have been released. Return what it adds to the plan and NONE, or infinity and the gap at which it
    breaks a limit.
    """
    _retime(data, plan, bus, workspace)
    header = plan.buses[bus]
    vehicle_type = data.types[header["type_index"]]
    header["is_labelled"] = False
    if header["half_count"] == 0 or not has_block_limits(vehicle_type):
        header["cost_s"] = cost_with_cheapest_links_s(
            data.rules[0], vehicle_type, plan.halves[bus], header["half_count"]
        )
        return header["cost_s"], NONE
    cost_s, gap = _label(data, plan, bus, KEEP_CHOICES, hinted_driver, workspace)
    if gap != NONE:
        cost_s, gap = _label(data, plan, bus, ANY_DRIVERS, hinted_driver, workspace)
    if gap == NONE:
        _adopt(data, plan, bus, workspace)
    else:
        header["cost_s"] = np.inf
    return cost_s, gap


@inner
def repair_block(data: ModelArrays, plan: BlockArrays, bus: int, workspace: Workspace) -> None:
    """Cost a block, first removing halves until it keeps to every limit."""
    release_drivers(data, plan, bus, workspace)
    _, gap = cost_block(data, plan, bus, NONE, workspace)
    while gap != NONE:
        empty_half(data, plan, bus, max(0, gap - 1), workspace)
        _, gap = cost_block(data, plan, bus, NONE, workspace)


@inner
def relabel_block(data: ModelArrays, plan: BlockArrays, bus: int, freedom: int, workspace: Workspace) -> None:
    """Choose the links of a block that has been costed, or its drivers too, afresh. Keep the old ones if no worse."""
    header = plan.buses[bus]
    if not header["is_labelled"]:
        return
    shift_count = header["shift_count"]
    old_s = header["cost_s"] + release_drivers(data, plan, bus, workspace)
    new_s, _ = _label(data, plan, bus, freedom, NONE, workspace)
    if new_s < old_s - _TOLERANCE_S:
        _adopt(data, plan, bus, workspace)
    else:
        header["shift_count"] = shift_count
        add_shifts(data, workspace.crew, plan.shifts[bus], shift_count)
