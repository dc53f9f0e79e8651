"""A block: the links and the drivers that take a bus through its halves at least cost, within every limit.

That is a shortest path with resource constraints, solved by labelling. Gap k is the one before half k, and the last gap
leads back to the depot. A shift ends wherever a link goes by the depot, and the next may have another driver. The
drivers' shifts on other buses are taken as they stand, so the cost found is what this block adds to the plan.
"""

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import NO_LIMIT, NONE, Array, ModelArrays, Struct
from railfeeder.solvers.kernel.duties import Crew, add_shifts
from railfeeder.solvers.kernel.halves import half_cost_s, half_end_s, half_start_s
from railfeeder.solvers.kernel.labels import (
    MOST_CANDIDATES,
    MOST_LABELS,
    Labelling,
    admit_label,
    assign_driver,
    carry_label,
    continue_shift,
    end_shift,
    is_break,
    start_shift,
)
from railfeeder.solvers.kernel.links import DIRECT, VIA_DEPOT, Link, link_type_count, make_link, ranking_link

KEEP_CHOICES, ANY_LINKS, ANY_DRIVERS = range(3)
"""How free the labelling is to change a half's `chosen_link`, and then its `driver` too. NONE is always free."""
_TOLERANCE_S = 1e-6


@inlined
def has_block_limits(vehicle_type: Struct) -> bool:
    """Return whether a block needs labelling. If not, the cheapest link in each gap is the best."""
    least_limit = min(vehicle_type["max_shift_s"], vehicle_type["break_after_s"], vehicle_type["range_m"])
    return bool(vehicle_type["has_driver"] or least_limit < NO_LIMIT)


@inner
def halves_cost_s(rules: Struct, vehicle_type: Struct, halves: Array, half_count: int) -> float:
    cost_s = 0.0
    for k in range(half_count):
        cost_s += half_cost_s(rules, vehicle_type, halves[k])
    return cost_s


@inner
def cost_with_cheapest_links_s(rules: Struct, vehicle_type: Struct, halves: Array, half_count: int) -> float:
    """Return the cost of a block that needs no labelling."""
    cost_s: float = halves[half_count]["link_s"]
    for k in range(half_count):
        cost_s += halves[k]["link_s"] + half_cost_s(rules, vehicle_type, halves[k])
    return cost_s


@inner
def _add_candidate(data: ModelArrays, crew: Crew, driver: int, is_bound: bool, labelling: Labelling) -> bool:
    """List a driver, and return whether they are new to the list. One who `is_bound` to some half is like no other."""
    count = labelling.candidate_count[0]
    for index in range(count):
        if labelling.candidates[index]["driver"] == driver:
            return False
    if driver == NONE or count == MOST_CANDIDATES:
        return False
    is_free = not is_bound and crew.duties[driver]["shift_count"] == 0
    labelling.candidates[count]["driver"] = driver
    labelling.candidates[count]["kind"] = data.drivers[driver]["kind"] if is_free else NONE
    labelling.candidate_count[0] += 1
    return True


@inner
def list_candidates(
    data: ModelArrays,
    vehicle_type: Struct,
    depot: int,
    halves: Array,
    half_count: int,
    freedom: int,
    first_driver: int,
    most_others: int,
    labelling: Labelling,
    crew: Crew,
) -> None:
    """List the drivers that the halves have, and if any half is free, others from `first_driver` on.

    The others are up to `most_others` who have work on other buses, and twice as many who have none.
    """
    labelling.candidate_count[0] = 0
    if not vehicle_type["has_driver"]:
        return
    _add_candidate(data, crew, vehicle_type["driver"], True, labelling)
    any_free = freedom == ANY_DRIVERS
    for k in range(half_count):
        any_free |= halves[k]["driver"] == NONE
        if k == 0 or halves[k]["driver"] != halves[k - 1]["driver"]:
            _add_candidate(data, crew, halves[k]["driver"], freedom != ANY_DRIVERS, labelling)
    free_left, working_left = 2 * most_others, most_others
    first_s, last_s = halves[0]["by_s"], halves[half_count - 1]["by_s"]
    for turn in range(first_driver, first_driver + len(data.drivers) * any_free):
        if not (free_left or working_left):
            break
        index = turn if turn < len(data.drivers) else turn - len(data.drivers)
        driver, is_working = data.drivers[index], crew.duties[index]["shift_count"] > 0
        if (working_left if is_working else free_left) == 0:
            continue
        driver_depot = crew.shifts[index, 0]["depot"] if is_working else driver["depot"]
        suits = driver_depot in (NONE, depot) and (driver["licences"] & vehicle_type["licence"]) != 0
        if suits and driver["from_s"] <= last_s and first_s <= driver["until_s"]:
            added = _add_candidate(data, crew, index, False, labelling)
            working_left -= added and is_working
            free_left -= added and not is_working


@inlined
def _has_free_twin(labelling: Labelling, used: int, candidate: int) -> bool:
    """Return whether an earlier candidate would do just the same as this one."""
    kind = labelling.candidates[candidate]["kind"]
    if kind == NONE or used >> candidate & 1:
        return False
    for earlier in range(candidate):
        if labelling.candidates[earlier]["kind"] == kind and not used >> earlier & 1:
            return True
    return False


@inner
def _start_shifts(
    data: ModelArrays,
    vehicle_type: Struct,
    depot: int,
    link: Link,
    half: Struct,
    gap: int,
    freedom: int,
    labelling: Labelling,
    crew: Crew,
) -> None:
    """Start a shift from the label between shifts, once for each driver who may take it."""
    rules, row, label = data.rules[0], labelling.labels[gap + 1], labelling.between_shifts[0]
    start_shift(vehicle_type, link, gap == 0, label)
    if not vehicle_type["has_driver"]:
        row[row[0]["count"] + 1] = labelling.between_shifts[0]
        admit_label(rules, vehicle_type, link, half, row)
        return
    required = NONE if freedom == ANY_DRIVERS else half["driver"]
    if gap == 0 and vehicle_type["driver"] != NONE:
        required = vehicle_type["driver"]
    for candidate in range(labelling.candidate_count[0]):
        if required == NONE:
            if _has_free_twin(labelling, label["used"], candidate):
                continue
        elif labelling.candidates[candidate]["driver"] != required:
            continue
        new_index = row[0]["count"] + 1
        row[new_index] = labelling.between_shifts[0]
        if assign_driver(data, vehicle_type, depot, candidate, labelling, crew, row[new_index]):
            admit_label(rules, vehicle_type, link, half, row)


@inlined
def _continue_shifts(
    rules: Struct,
    vehicle_type: Struct,
    link: Link,
    link_type: int,
    half: Struct,
    gap: int,
    freedom: int,
    labelling: Labelling,
) -> None:
    """Extend every label before a gap by a link that does not go by the depot."""
    old_row, new_row = labelling.labels[gap], labelling.labels[gap + 1]
    required = NONE if freedom == ANY_DRIVERS or not vehicle_type["has_driver"] else half["driver"]
    # A link with no break changes all labels alike, so none comes to dominate another.
    needs_comparing = new_row[0]["count"] > 0 or is_break(rules, vehicle_type, link.until_s - link.from_s)
    for parent in range(1, old_row[0]["count"] + 1):
        if required != NONE and labelling.candidates[old_row[parent]["candidate"]]["driver"] != required:
            continue
        new_row[new_row[0]["count"] + 1] = old_row[parent]
        label = new_row[new_row[0]["count"] + 1]
        label["parent"], label["link_type"] = parent, link_type
        label["block_s"] += link.cost_s
        continue_shift(rules, vehicle_type, link, label)
        if needs_comparing:
            admit_label(rules, vehicle_type, link, half, new_row)
        elif carry_label(rules, vehicle_type, link, half, label):
            new_row[0]["count"] += 1


@inner
def _cross_gap(
    data: ModelArrays,
    vehicle_type: Struct,
    depot: int,
    halves: Array,
    gap: int,
    link_type: int,
    freedom: int,
    labelling: Labelling,
    crew: Crew,
) -> None:
    """Extend every label before a gap by one type of link."""
    half = halves[gap]
    link = make_link(data, vehicle_type, depot, halves[gap - 1], half, link_type)
    if link.cost_s == np.inf:
        return
    old_row, new_row = labelling.labels[gap], labelling.labels[gap + 1]
    is_last = half["slot"] == NONE
    if gap and not is_last and link_type != VIA_DEPOT:
        _continue_shifts(data.rules[0], vehicle_type, link, link_type, half, gap, freedom, labelling)
        return
    for parent in range(1, old_row[0]["count"] + 1):
        labelling.between_shifts[0] = old_row[parent]
        label = labelling.between_shifts[0]
        label["parent"], label["link_type"] = parent, link_type
        label["block_s"] += link.cost_s
        if gap:
            end_shift(data, vehicle_type, depot, link, is_last, gap * MOST_LABELS + parent - 1, labelling, crew, label)
        label["cost_s"] = label["block_s"] + label["duties_s"]
        if label["cost_s"] == np.inf:
            continue
        if not is_last:
            _start_shifts(data, vehicle_type, depot, link, half, gap, freedom, labelling, crew)
        elif new_row[0]["count"] == 0 or label["cost_s"] < new_row[1]["cost_s"] - _TOLERANCE_S:
            new_row[1] = labelling.between_shifts[0]
            new_row[0]["count"] = 1


@inlined
def _is_direct_with_no_break(rules: Struct, vehicle_type: Struct, before: Struct, half: Struct) -> bool:
    """Say whether a half's cheapest link is direct, and is too short for a break. The half then records all of it."""
    longest_stand_s = half_start_s(half) - half_end_s(before) + 2 * rules["layover_s"]
    return half["link_type"] == DIRECT and not is_break(rules, vehicle_type, longest_stand_s)


@inner
def label_block(
    data: ModelArrays,
    vehicle_type: Struct,
    depot: int,
    halves: Array,
    half_count: int,
    freedom: int,
    labelling: Labelling,
    crew: Crew,
) -> tuple[float, int]:
    """Return the least that a block adds to the plan, and NONE; or infinity, and the first gap that it cannot cross.

    The candidates must have been listed. `halves[half_count]` and `halves[-1]` must mark the ends of the day.
    """
    labelling.labels[0, 0]["count"] = 1
    rules, start = data.rules[0], labelling.labels[0, 1]
    start["candidate"] = start["last_shift"] = NONE
    for gap in range(half_count + 1):
        labelling.labels[gap + 1, 0]["count"] = 0
        half = halves[gap]
        kept_type = half["chosen_link"] if freedom == KEEP_CHOICES and 0 < gap < half_count else NONE
        if kept_type == DIRECT and _is_direct_with_no_break(rules, vehicle_type, halves[gap - 1], half):
            link = Link(half["link_s"], half["empty_m"], half["by_s"], half["by_s"] - 1, 0)
            _continue_shifts(rules, vehicle_type, link, DIRECT, half, gap, freedom, labelling)
        else:
            for link_type in range(link_type_count(data, halves[gap - 1], half)):
                if kept_type in (NONE, link_type):
                    _cross_gap(data, vehicle_type, depot, halves, gap, link_type, freedom, labelling, crew)
        if labelling.labels[gap + 1, 0]["count"] == 0:
            return np.inf, gap
    halves_s = halves_cost_s(rules, vehicle_type, halves, half_count)
    return halves_s + labelling.labels[half_count + 1, 1]["cost_s"], NONE


@inner
def adopt_labels(
    data: ModelArrays,
    vehicle_type: Struct,
    depot: int,
    bus: int,
    halves: Array,
    half_count: int,
    labelling: Labelling,
    crew: Crew,
    shifts: Array,
) -> tuple[float, int]:
    """Write what `label_block` has just chosen into the halves and `shifts`, and add those shifts to their duties.

    Return the block's cost without the extra cost of those duties, and the number of shifts.
    """
    best = labelling.labels[half_count + 1, 1]
    shift_count, last_shift = 0, best["last_shift"]
    while last_shift != NONE:  # They are written from the last to the first.
        shifts[shift_count] = labelling.shifts[last_shift]
        shifts[shift_count]["bus"] = bus
        shift_count, last_shift = shift_count + 1, labelling.shifts[last_shift]["previous"]
    add_shifts(data, crew, shifts, shift_count)

    index, shift_index = best["parent"], 0
    for gap in range(half_count - 1, -1, -1):
        label, half = labelling.labels[gap + 1, index], halves[gap]
        index, half["chosen_link"] = label["parent"], label["link_type"]
        if not vehicle_type["has_driver"]:
            continue
        half["driver"] = labelling.candidates[label["candidate"]]["driver"]
        off_duty = False
        if label["link_type"] == VIA_DEPOT:
            shift, earlier = shifts[shift_index], shifts[shift_index + 1]
            is_unpaid = shift["from_s"] - earlier["until_s"] >= crew.duties[shift["driver"]]["shortest_unpaid_s"]
            off_duty = is_unpaid or earlier["driver"] != shift["driver"]
            shift_index += 1
        if off_duty != half["off_duty"]:
            half["off_duty"] = off_duty
            half["link_s"], half["link_type"] = ranking_link(data, vehicle_type, depot, halves[gap - 1], half, off_duty)
    return halves_cost_s(data.rules[0], vehicle_type, halves, half_count) + best["block_s"], shift_count
