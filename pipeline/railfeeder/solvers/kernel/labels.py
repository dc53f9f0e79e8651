"""The labels of the shortest path through a block, and how they start, continue and end a shift."""

from typing import NamedTuple

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import NO_LIMIT, NONE, SHIFT, Array, ModelArrays, Struct, struct_dtype
from railfeeder.solvers.kernel.duties import (
    MOST_SHIFTS_A_DUTY,
    Crew,
    assess_duty,
    describe_shift,
    insert_shift,
    start_trial,
)
from railfeeder.solvers.kernel.links import Link

BLOCK_LABEL = struct_dtype(
    "count parent link_type charged_m shift_from_s first_break_s rested_s end_by_s last_shift "
    "candidate used sign_on_s unpaid_s unpaid_gaps spare_s",
    "block_s duties_s counted_s cost_s least_s",
)
"""One choice of links and drivers, up to a half.

- `count`: only in the first element of a row, which is a header: the number of labels after it.
- `charged_m`: the distance since the last charge.
- `shift_from_s`, `first_break_s`, `rested_s`: when its shift began, its first break began, and its last break ended.
- `end_by_s`: the shift cannot end after this.
- `last_shift`: the last shift that it ended, in `Labelling.shifts`.
- `candidate`: its driver, in `Labelling.candidates`. `used` has a bit for each candidate that it has given a shift.
- `sign_on_s`, `unpaid_s`, `unpaid_gaps`, `spare_s`: its driver's `DutyFigures` at the start of the shift.
- `block_s`: the cost of its links. `duties_s` is the extra cost of its duties, with `counted_s` for its driver's.
- `cost_s`: the two together, were the shift to end now. `least_s` is the same, were it to use up all of `spare_s`.
"""
CANDIDATE_DRIVER = struct_dtype("driver kind")
"""A driver whom a label may choose. Candidates of one `kind` have no work and are interchangeable; NONE is no kind."""
MOST_LABELS, MOST_CANDIDATES = 24, 62
# Turns metres over the range into seconds, so that one weight prices all overruns.
_USUAL_MPS = 6
_TOLERANCE_S = 1e-6


class Labelling(NamedTuple):
    """Working space for one block at a time."""

    labels: Array
    """A row for the start of the day, and one after each gap."""
    shifts: Array
    """The shifts that labels have ended, each linked to the one before by `previous`. The last is a spare."""
    between_shifts: Array
    """One label, which has ended a shift and not yet started the next."""
    candidates: Array
    candidate_count: Array


def new_labelling(halves: int) -> Labelling:
    return Labelling(
        labels=np.zeros((halves + 2, MOST_LABELS + 2), BLOCK_LABEL),
        shifts=np.zeros((halves + 1) * MOST_LABELS + 1, SHIFT),
        between_shifts=np.zeros(1, BLOCK_LABEL),
        candidates=np.zeros(MOST_CANDIDATES, CANDIDATE_DRIVER),
        candidate_count=np.zeros(1, np.int64),
    )


@inlined
def _overrun_cost_s(rules: Struct, vehicle_type: Struct, shift_s: int, unbroken_s: int, driven_m: int) -> float:
    """Price what is over the limits in a shift's length, a stretch with no break, and a distance on one charge."""
    over_s = max(0, shift_s - vehicle_type["max_shift_s"]) + max(0, unbroken_s - vehicle_type["break_after_s"])
    over_m = max(0, driven_m - vehicle_type["range_m"])
    return float(rules["overrun_weight"] * (over_s + over_m / _USUAL_MPS)) if over_s or over_m else 0.0


@inner
def _trial_duty(labelling: Labelling, crew: Crew, driver: int, last_shift: int) -> int:
    """Put a driver's shifts on other buses, and those that a label gave them, in `crew.trial`. Return their number."""
    count = start_trial(crew, driver)
    while last_shift != NONE:
        if labelling.shifts[last_shift]["driver"] == driver:
            insert_shift(crew.trial, count, labelling.shifts, last_shift)
            count += 1
        last_shift = labelling.shifts[last_shift]["previous"]
    return count


@inlined
def start_shift(vehicle_type: Struct, link: Link, is_first: bool, label: Struct) -> None:
    """Start a shift at the end of a link. In a replan, the first shift may have begun already."""
    label["shift_from_s"] = label["rested_s"] = link.until_s
    label["first_break_s"] = label["end_by_s"] = NO_LIMIT
    if is_first:
        label["charged_m"] = vehicle_type["charged_m"] if link.until_s < vehicle_type["charged_s"] else 0
        if vehicle_type["shift_from_s"] < NO_LIMIT:
            label["shift_from_s"], label["rested_s"] = vehicle_type["shift_from_s"], vehicle_type["rested_s"]
            if label["rested_s"] > label["shift_from_s"]:
                label["first_break_s"] = label["shift_from_s"]
    label["sign_on_s"] = label["shift_from_s"] if vehicle_type["max_shift_s"] < NO_LIMIT else 0


@inner
def assign_driver(
    data: ModelArrays, vehicle_type: Struct, depot: int, candidate: int, labelling: Labelling, crew: Crew, label: Struct
) -> bool:
    """Give a shift that has just started to a candidate, and return whether they could work it.

    Their duty is assessed with a shift of no length at that moment.
    """
    rules, driver_index = data.rules[0], labelling.candidates[candidate]["driver"]
    driver, from_s = data.drivers[driver_index], label["shift_from_s"]
    count = _trial_duty(labelling, crew, driver_index, label["last_shift"])
    if count == MOST_SHIFTS_A_DUTY:
        return False
    before_s = crew.duties[driver_index]["extra_s"]
    if label["used"] >> candidate & 1:
        before_s = assess_duty(rules, driver, crew.trial, count).extra_s
    spare = len(labelling.shifts) - 1
    describe_shift(vehicle_type, depot, from_s, from_s, labelling.shifts[spare])
    index = insert_shift(crew.trial, count, labelling.shifts, spare)
    whole = so_far = assess_duty(rules, driver, crew.trial, count + 1)
    if whole.extra_s == np.inf:
        return False
    label["end_by_s"] = driver["until_s"]
    if index < count:
        so_far = assess_duty(rules, driver, crew.trial, index + 1)
        label["end_by_s"] = crew.trial[index + 1]["from_s"]
    if rules["overrun_weight"] == np.inf:
        longest_s = min(driver["max_spread_s"], driver["max_work_s"] + so_far.unpaid_s)
        label["end_by_s"] = min(label["end_by_s"], so_far.sign_on_s + longest_s)
    label["candidate"] = candidate
    label["used"] |= 1 << candidate
    label["duties_s"] += whole.extra_s - before_s
    label["counted_s"], label["spare_s"] = whole.extra_s, whole.spare_s
    label["sign_on_s"], label["unpaid_s"], label["unpaid_gaps"] = so_far.sign_on_s, so_far.unpaid_s, so_far.unpaid_gaps
    if label["first_break_s"] == NO_LIMIT:
        label["rested_s"] = so_far.rested_s
    return True


@inlined
def is_break(rules: Struct, vehicle_type: Struct, stand_s: int) -> bool:
    return bool(stand_s >= rules["break_s"] and vehicle_type["break_after_s"] < NO_LIMIT)


@inlined
def continue_shift(rules: Struct, vehicle_type: Struct, link: Link, label: Struct) -> None:
    """Take a link within a shift, which may hold a break."""
    label["charged_m"] += link.before_m
    if not is_break(rules, vehicle_type, link.until_s - link.from_s):
        return
    overrun_s = _overrun_cost_s(rules, vehicle_type, 0, link.from_s - label["rested_s"], 0)
    if vehicle_type["has_driver"] and label["first_break_s"] == NO_LIMIT:  # That stretch may go back to sign-on.
        label["first_break_s"] = link.from_s
        label["duties_s"] += overrun_s
        label["counted_s"] += overrun_s
    else:
        label["block_s"] += overrun_s
    label["rested_s"] = link.until_s


@inner
def end_shift(
    data: ModelArrays,
    vehicle_type: Struct,
    depot: int,
    link: Link,
    is_last: bool,
    shift_index: int,
    labelling: Labelling,
    crew: Crew,
    label: Struct,
) -> None:
    """End a shift at the depot, and settle what it costs. A shift with a driver is stored at `shift_index`."""
    rules = data.rules[0]
    label["charged_m"] += link.before_m
    if is_last or link.until_s - link.from_s >= vehicle_type["recharge_s"]:
        label["block_s"] += _overrun_cost_s(rules, vehicle_type, 0, 0, label["charged_m"])
        label["charged_m"] = 0
    if not vehicle_type["has_driver"]:
        shift_s, unbroken_s = link.from_s - label["shift_from_s"], link.from_s - label["rested_s"]
        label["block_s"] += _overrun_cost_s(rules, vehicle_type, shift_s, unbroken_s, 0)
        return
    shift, driver = labelling.shifts[shift_index], labelling.candidates[label["candidate"]]["driver"]
    describe_shift(vehicle_type, depot, label["shift_from_s"], link.from_s, shift)
    shift["first_break_s"], shift["rested_s"] = label["first_break_s"], label["rested_s"]
    shift["driver"], shift["previous"] = driver, label["last_shift"]
    label["last_shift"] = shift_index
    count = _trial_duty(labelling, crew, driver, shift_index)
    label["duties_s"] += assess_duty(rules, data.drivers[driver], crew.trial, count).extra_s - label["counted_s"]


@inlined
def _dominates(vehicle_type: Struct, label: Struct, other: Struct) -> bool:
    """Return whether every way to finish the other label suits this one, at no more cost.

    That is exact while a block's drivers each work one spell on it. The days of drivers who have handed over, and might
    come back, are not compared.
    """
    if label["cost_s"] > other["cost_s"] + _TOLERANCE_S or label["sign_on_s"] < other["sign_on_s"]:
        return False
    if label["rested_s"] < other["rested_s"] and vehicle_type["break_after_s"] < NO_LIMIT:
        return False
    if label["charged_m"] > other["charged_m"] and vehicle_type["range_m"] < NO_LIMIT:
        return False
    return bool(
        label["candidate"] == other["candidate"]
        and label["used"] & ~other["used"] == 0
        and label["least_s"] <= other["least_s"] + _TOLERANCE_S
        and label["end_by_s"] >= other["end_by_s"]
        and label["unpaid_gaps"] <= other["unpaid_gaps"]
        and label["unpaid_s"] <= other["unpaid_s"]
    )


@inlined
def carry_label(rules: Struct, vehicle_type: Struct, link: Link, half: Struct, new: Struct) -> bool:
    """Carry a label from the end of a link over the half that follows. Return whether it is still feasible."""
    now_s = half["by_s"]
    new["charged_m"] += link.after_m + half["distance_m"]
    in_shift_s = now_s - new["shift_from_s"]
    total_s = new["block_s"] + new["duties_s"]
    overrun_s = _overrun_cost_s(rules, vehicle_type, in_shift_s, now_s - new["rested_s"], new["charged_m"])
    new["cost_s"] = total_s - vehicle_type["duty_weight"] * min(new["spare_s"], in_shift_s)
    new["least_s"] = total_s - vehicle_type["duty_weight"] * new["spare_s"]
    return bool(now_s <= new["end_by_s"] and total_s + overrun_s < np.inf)


@inner
def admit_label(rules: Struct, vehicle_type: Struct, link: Link, half: Struct, row: Array) -> None:
    """Carry the new label, which follows a row's last, over a half. Keep it if it is feasible and not dominated.

    A row that is full loses its dearest label.
    """
    count = row[0]["count"]
    new = row[count + 1]
    if not carry_label(rules, vehicle_type, link, half, new):
        return
    for index in range(1, count + 1):
        if _dominates(vehicle_type, row[index], new):
            return
    kept, dearest = 0, 1
    for index in range(1, count + 2):
        if index > count or not _dominates(vehicle_type, new, row[index]):
            kept += 1
            if kept < index:
                row[kept] = row[index]
            if row[kept]["least_s"] > row[dearest]["least_s"]:
                dearest = kept
    if kept > MOST_LABELS:
        row[dearest] = row[kept]
        kept -= 1
    row[0]["count"] = kept
