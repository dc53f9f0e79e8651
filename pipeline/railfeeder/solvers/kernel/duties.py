"""A duty: one driver's shifts, on any buses. `assess_duty` is the solvers' one statement of its pay and its limits.

Halves and links already charge each second of a shift at its type's `duty_weight`. So what is added here is a duty's
*extra* cost: its pay less those charges. That is sign-on, paid gaps, any top-up to the least paid hours, and any higher
rate of another type that the driver also drives.
"""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import (
    MAX_SHIFT_CHANGE_S,
    MUST_SERVE_CEILINGS,
    NO_LIMIT,
    NONE,
    SHIFT,
    Array,
    ModelArrays,
    Struct,
    struct_dtype,
)

MOST_SHIFTS_A_DUTY = 48
DUTY = struct_dtype("shift_count spare_s shortest_unpaid_s", "extra_s")
"""What a search keeps of each driver's `DutyFigures`."""


class Crew(NamedTuple):
    """Every driver's duty. `shifts[driver, :duties[driver]["shift_count"]]` are its shifts in order of time."""

    duties: Array
    shifts: Array
    trial: Array
    """Working space, for a duty with some more shifts."""


class DutyFigures(NamedTuple):
    """What a duty comes to. `extra_s` includes the price of any overrun, and is infinite if the duty is impossible."""

    extra_s: float
    sign_on_s: int
    rested_s: int
    """When its last stretch with no break began."""
    unpaid_s: int
    unpaid_gaps: int
    shortest_unpaid_s: int
    spare_s: int
    """How much more work its least paid hours cover."""


def new_crew(data: ModelArrays) -> Crew:
    """Return the duties before any bus has work. In a replan they have the shifts that are over."""
    count = len(data.drivers)
    crew = Crew(
        np.zeros(count, DUTY), np.zeros((count, MOST_SHIFTS_A_DUTY), SHIFT), np.zeros(MOST_SHIFTS_A_DUTY, SHIFT)
    )
    for driver in np.flatnonzero(data.drivers["told_from_s"] < NO_LIMIT).tolist():
        _reassess(data, crew, driver)
    add_shifts(data, crew, data.past_shifts, len(data.past_shifts))
    return crew


@inlined
def _overrun_s(limit_s: int, amount_s: int) -> int:
    return max(0, amount_s - limit_s)


@inner
def _break_overrun_s(rules: Struct, driver: Struct, shifts: Array, count: int, sign_on_s: int) -> tuple[int, int]:
    """Return by how much the stretches with no break are too long, and when the last of them began.

    A stretch that lies between two breaks of one shift is its block's to price.
    """
    over_s, rested_s = 0, sign_on_s
    for index in range(count):
        shift = shifts[index]
        if index and shift["from_s"] - shifts[index - 1]["until_s"] >= rules["break_s"]:
            over_s += _overrun_s(driver["break_after_s"], shifts[index - 1]["until_s"] - rested_s)
            rested_s = shift["from_s"]
        if shift["first_break_s"] < NO_LIMIT:
            over_s += _overrun_s(driver["break_after_s"], shift["first_break_s"] - rested_s)
            rested_s = shift["rested_s"]
    return over_s + _overrun_s(driver["break_after_s"], shifts[count - 1]["until_s"] - rested_s), rested_s


@inner
def _unpaid_gaps(rules: Struct, shifts: Array, count: int) -> tuple[int, int, int]:
    """Return the total length of the unpaid gaps, their number, and the length of the shortest."""
    unpaid_s, unpaid_gaps, shortest_s = 0, 0, NO_LIMIT
    for index in range(1, count):
        gap_s = shifts[index]["from_s"] - shifts[index - 1]["until_s"]
        if gap_s < rules["unpaid_gap_s"]:
            continue
        longer_gaps = 0
        for other in range(1, count):
            other_s = shifts[other]["from_s"] - shifts[other - 1]["until_s"]
            if other_s > gap_s or (other_s == gap_s and other < index):
                longer_gaps += 1
        if longer_gaps < rules["max_unpaid_gaps"]:
            unpaid_s, unpaid_gaps, shortest_s = unpaid_s + gap_s, unpaid_gaps + 1, min(shortest_s, gap_s)
    return unpaid_s, unpaid_gaps, shortest_s


@inlined
def _change_cost_s(rules: Struct, driver: Struct, from_s: int, until_s: int) -> float:
    """In a replan, price how far a duty's first shift starts, and its last ends, from what its driver was told."""
    start_moved_s = min(MAX_SHIFT_CHANGE_S, abs(from_s - driver["told_from_s"]))
    end_moved_s = min(MAX_SHIFT_CHANGE_S, abs(until_s - driver["told_until_s"]))
    return float(rules["hours_weight"] * (start_moved_s + end_moved_s))


@inner
def assess_duty(rules: Struct, driver: Struct, shifts: Array, count: int) -> DutyFigures:
    """Work out the duty of `shifts[:count]`, which are in order of time."""
    if count == 0:
        return DutyFigures(_change_cost_s(rules, driver, NO_LIMIT, NO_LIMIT), 0, 0, 0, 0, NO_LIMIT, 0)
    first, last = shifts[0], shifts[count - 1]
    sign_on_s = first["from_s"] - rules["sign_on_s"]
    possible = driver["from_s"] <= sign_on_s and last["until_s"] <= driver["until_s"]
    possible = possible and (driver["depot"] == NONE or driver["depot"] == first["depot"])
    weight = charged_s = 0.0
    for index in range(count):
        shift = shifts[index]
        possible = possible and shift["depot"] == first["depot"] and (driver["licences"] & shift["licence"]) != 0
        possible = possible and (index == 0 or shifts[index - 1]["until_s"] <= shift["from_s"])
        weight = max(weight, shift["duty_weight"])
        charged_s += shift["duty_weight"] * (shift["until_s"] - shift["from_s"])
    if not possible:
        return DutyFigures(np.inf, 0, 0, 0, 0, NO_LIMIT, 0)

    unpaid_s, unpaid_gaps, shortest_unpaid_s = _unpaid_gaps(rules, shifts, count)
    spread_s = last["until_s"] - sign_on_s
    work_s = spread_s - unpaid_s
    paid_s = max(work_s, rules["min_paid_s"])
    extra_s = weight * paid_s - charged_s + _change_cost_s(rules, driver, first["from_s"], last["until_s"])
    over_s, rested_s = _break_overrun_s(rules, driver, shifts, count, sign_on_s)
    over_s += _overrun_s(driver["max_work_s"], work_s) + _overrun_s(driver["max_spread_s"], spread_s)
    if over_s:
        extra_s += rules["overrun_weight"] * over_s
    return DutyFigures(extra_s, sign_on_s, rested_s, unpaid_s, unpaid_gaps, shortest_unpaid_s, paid_s - work_s)


@inner
def _reassess(data: ModelArrays, crew: Crew, driver: int) -> None:
    """Store a duty's figures. One that is illegal gets a finite penalty, so that a later change can take it away.

    Losing its first shift can make a duty illegal, as sign-on then falls in the stretch that followed a break.
    """
    rules, duty = data.rules[0], crew.duties[driver]
    figures = assess_duty(rules, data.drivers[driver], crew.shifts[driver], duty["shift_count"])
    duty["extra_s"] = min(figures.extra_s, MUST_SERVE_CEILINGS * rules["ceiling_s"])
    duty["spare_s"], duty["shortest_unpaid_s"] = figures.spare_s, figures.shortest_unpaid_s


@inner
def insert_shift(shifts: Array, count: int, source: Array, source_index: int) -> int:
    """Copy a shift into `shifts[:count]`, keeping them in order of time. Return its index."""
    new, index = source[source_index], count
    while index and (shifts[index - 1]["from_s"], shifts[index - 1]["until_s"]) > (new["from_s"], new["until_s"]):
        shifts[index] = shifts[index - 1]
        index -= 1
    shifts[index] = source[source_index]
    return index


@inner
def start_trial(crew: Crew, driver: int) -> int:
    """Copy a driver's shifts into `crew.trial`, and return their number."""
    count = int(crew.duties[driver]["shift_count"])
    for index in range(count):
        crew.trial[index] = crew.shifts[driver, index]
    return count


@inner
def add_shifts(data: ModelArrays, crew: Crew, shifts: Array, count: int) -> None:
    """Add each of `shifts[:count]` to the duty of its driver."""
    for index in range(count):
        driver = shifts[index]["driver"]
        insert_shift(crew.shifts[driver], crew.duties[driver]["shift_count"], shifts, index)
        crew.duties[driver]["shift_count"] += 1
        _reassess(data, crew, driver)


@inner
def remove_shifts(data: ModelArrays, crew: Crew, shifts: Array, count: int) -> float:
    """Take all of one bus's shifts out of their duties. Return the extra cost that this saves."""
    saved_s = 0.0
    for index in range(count):
        driver, bus = shifts[index]["driver"], shifts[index]["bus"]
        duty, kept = crew.duties[driver], 0
        for position in range(duty["shift_count"]):
            if crew.shifts[driver, position]["bus"] != bus:
                crew.shifts[driver, kept] = crew.shifts[driver, position]
                kept += 1
        if kept < duty["shift_count"]:
            duty["shift_count"], old_extra_s = kept, duty["extra_s"]
            _reassess(data, crew, driver)
            saved_s += old_extra_s - duty["extra_s"]
    return saved_s


@inner
def crew_extra_s(crew: Crew) -> float:
    total_s = 0.0
    for driver in range(len(crew.duties)):
        total_s += crew.duties[driver]["extra_s"]
    return total_s


@inlined
def describe_shift(vehicle_type: Struct, depot: int, from_s: int, until_s: int, shift: Struct) -> None:
    """Fill in a shift with no break in it, and no driver yet."""
    shift["depot"], shift["licence"], shift["duty_weight"] = depot, vehicle_type["licence"], vehicle_type["duty_weight"]
    shift["from_s"], shift["until_s"] = from_s, until_s
    shift["first_break_s"] = NO_LIMIT


@inner
def cheapest_driver(data: ModelArrays, crew: Crew, source: Array, source_index: int) -> tuple[float, int]:
    """Return the least extra cost at which any driver could also work a shift, and that driver or NONE."""
    best_s, best_driver = np.inf, NONE
    free_kind_tried = NONE
    for driver in range(len(data.drivers)):
        duty, kind = crew.duties[driver], data.drivers[driver]["kind"]
        if duty["shift_count"] == 0:
            if kind == free_kind_tried:
                continue
            free_kind_tried = kind
        elif (
            duty["shift_count"] == MOST_SHIFTS_A_DUTY
            or crew.shifts[driver, 0]["depot"] != source[source_index]["depot"]
        ):
            continue
        count = start_trial(crew, driver)
        insert_shift(crew.trial, count, source, source_index)
        added_s = assess_duty(data.rules[0], data.drivers[driver], crew.trial, count + 1).extra_s - duty["extra_s"]
        if added_s < best_s:
            best_s, best_driver = added_s, driver
    return best_s, best_driver
