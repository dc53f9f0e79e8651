"""Choose how to split a branch so that the present fractional solution is in neither half."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.decisions import UNSERVED, Decisions
from railfeeder.solvers.branch_price.master import Master

Split = tuple[Decisions, Decisions]
_TRIED_OF_A_KIND = 5


def total_split(master: Master) -> Split | None:
    """Split on the number of buses if they cost anything, or else of riders left out, unless they are whole."""
    flow, (rows, counts) = master.flow, master.counts()
    for row in [flow.fleet_row] * bool(flow.model.instance.rules.vehicle_s) + [flow.left_row]:
        if 0.02 < (count := counts[row - rows[0]]) % 1 < 0.98:
            return master.limits.at_most(row, count), master.limits.at_least(row, count)
    return None


def count_splits(master: Master, least_doubt: float) -> list[Split]:
    """Split on the least whole counts: of buses, of runs to a slot or from a node, and of riders left out."""
    rows, counts = master.counts()
    doubts = np.minimum(counts % 1, -counts % 1).round(6)
    doubtful = np.flatnonzero(doubts > least_doubt)
    left_out = doubtful[rows[doubtful] >= master.flow.left_row]
    runs = doubtful[rows[doubtful] < master.flow.left_row]
    chosen = [k for kind in (left_out, runs) for k in kind[np.argsort(-doubts[kind], kind="stable")][:_TRIED_OF_A_KIND]]
    return [(master.limits.at_most(rows[k], counts[k]), master.limits.at_least(rows[k], counts[k])) for k in chosen]


def point_splits(master: Master) -> list[Split]:
    """Split on whether a point uses a slot, and on whether one point comes straight after another."""
    model, limits = master.flow.model, master.limits
    in_slot: dict[tuple[int, int], float] = defaultdict(float)
    arcs: dict[tuple[int, int], float] = defaultdict(float)
    for k in np.flatnonzero(master.values > 1e-6):
        points = [point for point in master.columns.points[k].tolist() if point >= 0]
        for point in points:
            in_slot[point, int(master.columns.slot[k])] += master.values[k]
        for arc in pairwise(points):
            arcs[arc] += master.values[k]
    splits = []
    for point, slot in _most_doubtful(in_slot):
        others = [
            UNSERVED,
            *(other for other, members in enumerate(model.members) if other != slot and point in members),
        ]
        if others := [other for other in others if (point, other) not in limits.barred]:
            elsewhere = tuple((point, other) for other in others)
            splits.append(
                (
                    replace(limits, barred=(*limits.barred, (point, slot))),
                    replace(limits, barred=limits.barred + elsewhere),
                )
            )
    for arc in _most_doubtful({arc: value for arc, value in arcs.items() if arc not in limits.joined}):
        splits.append((replace(limits, apart=(*limits.apart, arc)), replace(limits, joined=(*limits.joined, arc))))
    return splits


def strongest(generation: ColumnGeneration, splits: list[Split], target_s: float) -> Split:
    """Return the split whose halves both raise the relaxation most, going by the runs found so far."""
    if len(splits) == 1:
        return splits[0]
    master = generation.master
    limits, value_s = master.limits, master.value_s
    scores = []
    for split in splits:
        score = 1.0
        for half in split:
            master.confine(half)
            generation.work += master.solve()
            score *= max(min(master.value_s, target_s) - value_s, 1e-3 * abs(target_s - value_s))
        scores.append(score)
    master.confine(limits)
    return splits[int(np.argmax(scores))]


def _most_doubtful(values: dict[tuple[int, int], float]) -> list[tuple[int, int]]:
    doubts = sorted((round(abs(value - 0.5), 6), key) for key, value in values.items() if 1e-5 < value < 1 - 1e-5)
    return [key for _, key in doubts[:_TRIED_OF_A_KIND]]
