"""A block: the links that take a bus through its halves at least cost, within its shifts, breaks and range.

Mostly the cheapest links will do. Otherwise it is a shortest path with resources, over the gaps between halves.
"""

import numpy as np

from railfeeder.common.jit import inlined, inner
from railfeeder.solvers.arrays import NO_LIMIT, NONE, Array, ModelArrays, Struct, struct_dtype
from railfeeder.solvers.kernel.halves import half_cost_s
from railfeeder.solvers.kernel.links import VIA_DEPOT, Link, link_type_count, make_link

# A way to get as far as one half. `extra_s` is its cost above the cheapest links. `shift_s` and `rested_s` are when
# its shift began and its last break ended, and `charged_m` is the distance since its last charge.
BLOCK_LABEL = struct_dtype("shift_s rested_s charged_m parent link_type", "extra_s")
_MOST_LABELS = 16
# Turns an overrun of the range into one of time.
_USUAL_MPS = 6
_TOLERANCE_S = 1e-6


def block_labels(halves: int) -> Array:
    """Return scratch space for `choose_links`. In row k, the first label's `parent` counts those that follow it."""
    return np.zeros((halves + 2, _MOST_LABELS + 2), BLOCK_LABEL)


@inlined
def has_block_limits(rules: Struct, kind: Struct) -> bool:
    return bool(min(rules["max_shift_s"], rules["break_after_s"], kind["range_m"]) < NO_LIMIT)


@inlined
def _overrun_s(rules: Struct, kind: Struct, shift_s: int, stretch_s: int, driven_m: int) -> float:
    """Price the overruns of a shift, of a stretch with no break, and of a distance on one charge."""
    over_s = max(0, shift_s - rules["max_shift_s"]) + max(0, stretch_s - rules["break_after_s"])
    over_m = max(0, driven_m - kind["range_m"])
    return float(rules["overrun_weight"] * (over_s + over_m / _USUAL_MPS)) if over_s or over_m else 0.0


@inlined
def _advance(
    rules: Struct, kind: Struct, old: Struct, step: Link, way: int, first: bool, half: Struct, new: Struct
) -> float:
    """Take a label over a link and the half after it, pricing the overruns that end. Return the price of the rest."""
    shift_s, rested_s, charged_m = old["shift_s"], old["rested_s"], old["charged_m"] + step.before_m
    stand_s, last = step.until_s - step.from_s, half["slot"] == NONE
    if first:
        shift_s, rested_s = step.until_s, step.until_s
        if kind["shift_from_s"] < NO_LIMIT:
            shift_s, rested_s = kind["shift_from_s"], kind["rested_s"]
        charged_m = kind["charged_m"] if step.until_s < kind["charged_s"] else 0
    elif way == VIA_DEPOT or last:
        charged = last or stand_s >= kind["recharge_s"]
        new["extra_s"] += _overrun_s(
            rules, kind, step.from_s - shift_s, step.from_s - rested_s, charged_m if charged else 0
        )
        shift_s, rested_s, charged_m = step.until_s, step.until_s, 0 if charged else charged_m
    elif stand_s >= rules["break_s"]:
        new["extra_s"] += _overrun_s(rules, kind, 0, step.from_s - rested_s, 0)
        rested_s = step.until_s
    charged_m += step.after_m + half["distance_m"]
    # What has no limit is left at 0, so that it does not keep labels from dominating.
    new["shift_s"] = shift_s if rules["max_shift_s"] < NO_LIMIT and not last else 0
    new["rested_s"] = rested_s if rules["break_after_s"] < NO_LIMIT and not last else 0
    new["charged_m"] = charged_m if kind["range_m"] < NO_LIMIT and not last else 0
    return 0.0 if last else _overrun_s(rules, kind, half["by_s"] - shift_s, half["by_s"] - rested_s, charged_m)


@inlined
def _dominates(one: Struct, other: Struct) -> bool:
    return bool(
        one["extra_s"] <= other["extra_s"]
        and one["shift_s"] >= other["shift_s"]
        and one["rested_s"] >= other["rested_s"]
        and one["charged_m"] <= other["charged_m"]
    )


@inner
def _admit(row: Array) -> None:
    """Keep the label after the row's last, unless another dominates it. A full row loses its dearest."""
    count = row[0]["parent"]
    new, kept, dearest = row[count + 1], 0, 1
    for at in range(1, count + 1):
        if _dominates(row[at], new):
            return
    for at in range(1, count + 2):
        if at > count or not _dominates(new, row[at]):
            kept += 1
            row[kept] = row[at]
            if row[kept]["extra_s"] > row[dearest]["extra_s"]:
                dearest = kept
    if kept > len(row) - 2:
        row[dearest], kept = row[kept], kept - 1
    row[0]["parent"] = kept


@inner
def _search(
    data: ModelArrays,
    kind: Struct,
    depot: int,
    halves: Array,
    size: int,
    every_way: bool,
    limit_s: float,
    labels: Array,
) -> int:
    """Grow labels that cost at most the limit above the cheapest links. Return the first gap that none gets over."""
    rules = data.rules[0]
    labels[0, 0]["parent"], labels[0, 1]["extra_s"] = 1, 0.0
    for k in range(size + 1):
        before, after, old, new = halves[k - 1], halves[k], labels[k], labels[k + 1]
        new[0]["parent"] = 0
        for way in range(link_type_count(data, before, after)):
            if way != after["link_type"] and (
                not every_way or (way == VIA_DEPOT and kind["shift_s"] - after["link_s"] > limit_s)
            ):
                continue
            step = make_link(data, kind, depot, before, after, way)
            extra_s = 0.0 if way == after["link_type"] else step.cost_s - after["link_s"]
            for parent in range(1, old[0]["parent"] + 1 if step.cost_s < np.inf else 0):
                label = new[new[0]["parent"] + 1]
                label["extra_s"], label["parent"], label["link_type"] = old[parent]["extra_s"] + extra_s, parent, way
                least_s = _advance(rules, kind, old[parent], step, way, k == 0, after, label)
                least_s += label["extra_s"]
                if least_s <= limit_s and least_s < np.inf:
                    _admit(new)
        if new[0]["parent"] == 0:
            return k
    return NONE


@inner
def choose_links(
    data: ModelArrays, kind: Struct, depot: int, halves: Array, size: int, limit_s: float, labels: Array
) -> tuple[float, int]:
    """Return a block's cost, or infinity and the gap at which it breaks a limit or costs more than `limit_s`.

    The halves must have their cheapest links, and both `halves[size]` and `halves[-1]` must mark an end of the day.
    """
    rules, cost_s = data.rules[0], halves[size]["link_s"]
    for k in range(size):
        cost_s += halves[k]["link_s"] + half_cost_s(rules, kind, halves[k])
    if size == 0 or not has_block_limits(rules, kind):
        return cost_s, NONE
    spare_s = max(0.0, limit_s - cost_s) if cost_s < np.inf else 0.0
    gap = _search(data, kind, depot, halves, size, False, spare_s, labels)
    if gap == NONE:
        spare_s = labels[size + 1, 1]["extra_s"]
    if spare_s > 0:
        gap = _search(data, kind, depot, halves, size, True, spare_s + _TOLERANCE_S, labels)
    return (cost_s + labels[size + 1, 1]["extra_s"], NONE) if gap == NONE else (np.inf, gap)


@inner
def chosen_link_types(data: ModelArrays, kind: Struct, halves: Array, size: int, labels: Array, ways: Array) -> None:
    """Write the way into each half, and to the end of the day, that `choose_links` has just chosen."""
    at = 1
    for k in range(size, -1, -1):
        if has_block_limits(data.rules[0], kind):
            ways[k], at = labels[k + 1, at]["link_type"], labels[k + 1, at]["parent"]
        else:
            ways[k] = halves[k]["link_type"]
