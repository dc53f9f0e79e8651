"""A block: the links that take a bus through its halves at least cost, within its limits on shifts, breaks and range.

Mostly the cheapest link in each gap keeps to those limits. Where it does not, this is a shortest path with resource
constraints, solved by labelling. Gap k is the one before half k, and the last gap leads back to the depot.
"""

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import NO_LIMIT, NONE, Array, ModelArrays, Struct, struct_dtype
from railfeeder.solvers.kernel.halves import half_cost_s
from railfeeder.solvers.kernel.links import VIA_DEPOT, Link, link_type_count, make_link

BLOCK_LABEL = struct_dtype("shift_from_s rested_s charged_m parent link_type count", "extra_s")
"""One choice of links up to a half.

- `extra_s`: its cost above that of the cheapest links.
- `shift_from_s`, `rested_s`: when its shift began, and when its last break ended.
- `charged_m`: the distance since its last charge.
- `count`: only in the first element of a row of labels, which is a header: the number of labels after it.
"""
_MOST_LABELS = 16
# Turns metres over the range into seconds, so that one weight prices all overruns.
_USUAL_MPS = 6
_TOLERANCE_S = 1e-6


def block_labels(halves: int) -> Array:
    """Return working space for `choose_links`: a row for the start of the day, and one after each gap."""
    return np.zeros((halves + 2, _MOST_LABELS + 2), BLOCK_LABEL)


@inlined
def has_block_limits(rules: Struct, vehicle_type: Struct) -> bool:
    return bool(min(rules["max_shift_s"], rules["break_after_s"], vehicle_type["range_m"]) < NO_LIMIT)


@inlined
def _overrun_cost_s(rules: Struct, vehicle_type: Struct, shift_s: int, unbroken_s: int, driven_m: int) -> float:
    """Price what is over the limits in a shift's length, a stretch with no break, and a distance on one charge."""
    over_s = max(0, shift_s - rules["max_shift_s"]) + max(0, unbroken_s - rules["break_after_s"])
    over_m = max(0, driven_m - vehicle_type["range_m"])
    return float(rules["overrun_weight"] * (over_s + over_m / _USUAL_MPS)) if over_s or over_m else 0.0


@inlined
def _extend_label(
    rules: Struct, vehicle_type: Struct, old: Struct, link: Link, is_first: bool, half: Struct, new: Struct
) -> float:
    """Carry a label over a link and the half after it. `new` already has its link type and its cost.

    An overrun that ends at this link is added to that cost. Return the price so far of the overruns that go on.
    """
    shift_from_s, rested_s = old["shift_from_s"], old["rested_s"]
    charged_m = old["charged_m"] + link.before_m
    stand_s = link.until_s - link.from_s
    is_last = half["slot"] == NONE
    if is_first:
        shift_from_s = rested_s = link.until_s
        if vehicle_type["shift_from_s"] < NO_LIMIT:
            shift_from_s, rested_s = vehicle_type["shift_from_s"], vehicle_type["rested_s"]
        charged_m = vehicle_type["charged_m"] if link.until_s < vehicle_type["charged_s"] else 0
    elif new["link_type"] == VIA_DEPOT or is_last:
        charges = is_last or stand_s >= vehicle_type["recharge_s"]
        new["extra_s"] += _overrun_cost_s(
            rules, vehicle_type, link.from_s - shift_from_s, link.from_s - rested_s, charged_m if charges else 0
        )
        shift_from_s = rested_s = link.until_s
        if charges:
            charged_m = 0
    elif stand_s >= rules["break_s"]:
        new["extra_s"] += _overrun_cost_s(rules, vehicle_type, 0, link.from_s - rested_s, 0)
        rested_s = link.until_s
    charged_m += link.after_m + half["distance_m"]
    # A resource with no limit is left at 0, so that it does not keep one label from dominating another.
    new["shift_from_s"] = shift_from_s if rules["max_shift_s"] < NO_LIMIT and not is_last else 0
    new["rested_s"] = rested_s if rules["break_after_s"] < NO_LIMIT and not is_last else 0
    new["charged_m"] = charged_m if vehicle_type["range_m"] < NO_LIMIT and not is_last else 0
    if is_last:
        return 0.0
    return _overrun_cost_s(rules, vehicle_type, half["by_s"] - shift_from_s, half["by_s"] - rested_s, charged_m)


@inlined
def _dominates(label: Struct, other: Struct) -> bool:
    return bool(
        label["extra_s"] <= other["extra_s"]
        and label["shift_from_s"] >= other["shift_from_s"]
        and label["rested_s"] >= other["rested_s"]
        and label["charged_m"] <= other["charged_m"]
    )


@inner
def _admit_label(row: Array) -> None:
    """Keep the new label that follows a row's last, unless another dominates it. A full row loses its dearest."""
    count = row[0]["count"]
    new = row[count + 1]
    for index in range(1, count + 1):
        if _dominates(row[index], new):
            return
    kept, dearest = 0, 1
    for index in range(1, count + 2):
        if index > count or not _dominates(new, row[index]):
            kept += 1
            row[kept] = row[index]
            if row[kept]["extra_s"] > row[dearest]["extra_s"]:
                dearest = kept
    if kept > _MOST_LABELS:
        row[dearest] = row[kept]
        kept -= 1
    row[0]["count"] = kept


@inner
def _label_gaps(
    data: ModelArrays,
    vehicle_type: Struct,
    depot: int,
    halves: Array,
    half_count: int,
    all_link_types: bool,
    most_extra_s: float,
    labels: Array,
) -> int:
    """Extend labels over each gap in turn, by its cheapest link or by all. Return the first gap that none gets over."""
    rules = data.rules[0]
    labels[0, 0]["count"] = 1
    labels[0, 1]["extra_s"] = 0.0
    for gap in range(half_count + 1):
        before, after = halves[gap - 1], halves[gap]
        old_row, new_row = labels[gap], labels[gap + 1]
        new_row[0]["count"] = 0
        for link_type in range(link_type_count(data, before, after)):
            is_cheapest = link_type == after["link_type"]
            too_dear = link_type == VIA_DEPOT and vehicle_type["shift_s"] - after["link_s"] > most_extra_s
            if not is_cheapest and (too_dear or not all_link_types):
                continue
            link = make_link(data, vehicle_type, depot, before, after, link_type)
            if link.cost_s == np.inf:
                continue
            extra_s = 0.0 if is_cheapest else link.cost_s - after["link_s"]
            for parent in range(1, old_row[0]["count"] + 1):
                label = new_row[new_row[0]["count"] + 1]
                label["parent"], label["link_type"] = parent, link_type
                label["extra_s"] = old_row[parent]["extra_s"] + extra_s
                least_extra_s = _extend_label(rules, vehicle_type, old_row[parent], link, gap == 0, after, label)
                least_extra_s += label["extra_s"]
                if least_extra_s <= most_extra_s and least_extra_s < np.inf:
                    _admit_label(new_row)
        if new_row[0]["count"] == 0:
            return gap
    return NONE


@inner
def choose_links(
    data: ModelArrays, vehicle_type: Struct, depot: int, halves: Array, half_count: int, limit_s: float, labels: Array
) -> tuple[float, int]:
    """Return a block's cost and NONE; or infinity and the gap at which it breaks a limit or costs over `limit_s`.

    The halves must have their cheapest links, and `halves[half_count]` and `halves[-1]` must mark the ends of the day.
    """
    rules = data.rules[0]
    cost_s = halves[half_count]["link_s"]
    for index in range(half_count):
        cost_s += halves[index]["link_s"] + half_cost_s(rules, vehicle_type, halves[index])
    if half_count == 0 or not has_block_limits(rules, vehicle_type):
        return cost_s, NONE
    best = labels[half_count + 1, 1]
    most_extra_s = max(0.0, limit_s - cost_s) if cost_s < np.inf else 0.0
    gap = _label_gaps(data, vehicle_type, depot, halves, half_count, False, most_extra_s, labels)
    if gap == NONE:
        most_extra_s = best["extra_s"]
    if most_extra_s > 0:
        gap = _label_gaps(data, vehicle_type, depot, halves, half_count, True, most_extra_s + _TOLERANCE_S, labels)
    return (cost_s + best["extra_s"], NONE) if gap == NONE else (np.inf, gap)


@inner
def chosen_link_types(
    data: ModelArrays, vehicle_type: Struct, halves: Array, half_count: int, labels: Array, link_types: Array
) -> None:
    """Write the type of link that `choose_links` has just chosen for each gap."""
    index = 1
    for gap in range(half_count, -1, -1):
        if has_block_limits(data.rules[0], vehicle_type):
            label = labels[gap + 1, index]
            link_types[gap], index = label["link_type"], label["parent"]
        else:
            link_types[gap] = halves[gap]["link_type"]
