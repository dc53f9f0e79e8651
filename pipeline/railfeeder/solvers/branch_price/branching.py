"""Choose how to split a branch so that the present fractional solution is in neither half."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

import numpy as np

from railfeeder.solvers.arrays import NONE
from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.master import WHOLE, MasterProblem
from railfeeder.solvers.branch_price.pricing.decisions import LEFT_OUT, SLOT, TYPE, VISIT, Decisions

Split = tuple[Decisions, Decisions]
_Key = TypeVar("_Key", bound=tuple[int, ...])
_CLEAR_TOTAL = 0.02
_LEAST_GAIN, _GOOD_SCORE = 1e-3, 0.5
"""Shares of the most that a half can gain, and of the most that a split can score, which ends the trials."""


def total_splits(master: MasterProblem) -> list[Split]:
    """Split on the buses and shifts that cost anything, or else on a day's riders left out, unless they are whole."""
    flow, (rows, counts), types = master.flow, master.counts(), master.flow.model.types
    priced = flow.fleet_rows[types["vehicle_s"] > 0].tolist()
    if flow.model.day:
        priced += flow.shift_rows[np.append(types["shift_s"] > 0, len(types) > 1)].tolist()
    for own in (priced, [flow.left_row] if flow.model.day else []):
        if doubtful := [row for row in own if _CLEAR_TOTAL < counts[row - rows[0]] % 1 < 1 - _CLEAR_TOTAL]:
            return [_on_count(master, row, counts[row - rows[0]]) for row in doubtful]
    return []


def count_splits(master: MasterProblem, least_doubt: float, most: int) -> list[Split]:
    """Split on the least whole counts: of buses, shifts, runs to a slot or from a node, and riders left out."""
    rows, counts = master.counts()
    doubts = np.minimum(counts % 1, -counts % 1).round(6)
    doubtful = np.flatnonzero(doubts > least_doubt)
    if master.flow.model.day:  # Neighbouring counts of one value are of the same runs, so the middle one will do.
        alike = np.split(doubtful, np.flatnonzero(np.diff(counts[doubtful].round(6))) + 1)
        doubtful = np.array([own[len(own) // 2] for own in alike if len(own)], np.int64)
    left_out = doubtful[rows[doubtful] >= master.flow.left_row]
    runs = doubtful[rows[doubtful] < master.flow.left_row]
    chosen = [k for kind in (left_out, runs) for k in kind[np.argsort(-doubts[kind], kind="stable")][:most]]
    return [_on_count(master, rows[k], counts[k]) for k in chosen]


def point_splits(master: MasterProblem, most: int) -> list[Split]:
    """Split on a point's slot, type or stop, and on whether one point comes straight after another."""
    model, decisions, columns = master.flow.model, master.decisions, master.columns
    shares: list[dict[tuple[int, int], float]] = [defaultdict(float) for _ in (SLOT, TYPE, VISIT)]
    arcs: dict[tuple[int, int], float] = defaultdict(float)
    for k in np.flatnonzero(master.values > WHOLE):
        for slot, points, visits in zip(
            columns.slots[k].tolist(), columns.points[k].tolist(), columns.visits[k].tolist(), strict=True
        ):
            for point, visit in zip(points, visits, strict=True):
                for own, which in (
                    zip(shares, (slot, int(columns.kind[k]), visit), strict=True) if point != NONE else ()
                ):
                    own[point, which] += master.values[k]
            for arc in pairwise(point for point in points if point != NONE):
                arcs[arc] += master.values[k]
    splits = []
    for what in (SLOT, TYPE, VISIT) if model.day else (SLOT,):
        choices = {point: _choices(master, point, what) for point, _ in shares[what]}
        # A whole day has many like slots, so there a point's earlier choices stand against its later ones.
        parts = {
            (point, *own): sum(shares[what].get((point, which), 0) for which in own)
            for point, last in shares[what]
            for own in [choices[point][: choices[point].index(last) + 1] if model.day and what == SLOT else [last]]
        }
        for point, *inside in _most_doubtful(parts, most):
            outside = [(point, what, other) for other in choices[point] if other not in inside]
            if outside := [bar for bar in (*outside, (point, LEFT_OUT, 0)) if bar not in decisions.barred]:
                splits.append(
                    (_barring(decisions, ((point, what, which) for which in inside)), _barring(decisions, outside))
                )
    for arc in _most_doubtful({arc: value for arc, value in arcs.items() if arc not in decisions.joined}, most):
        splits.append(
            (replace(decisions, apart=(*decisions.apart, arc)), replace(decisions, joined=(*decisions.joined, arc)))
        )
    return splits


def strongest(generation: ColumnGeneration, splits: list[Split], target_s: float) -> Split:
    """Strong branching: return the split whose halves both raise the relaxation most, by the runs found so far."""
    if len(splits) == 1:
        return splits[0]
    master = generation.master
    value_s = master.value_s
    room_s, scores = abs(target_s - value_s), list[float]()
    with master.probing([split[0] for split in splits], target_s) as probe:

        def gain_s(half: Decisions) -> float:
            reached_s, work = probe(half)
            generation.work += work
            return max(min(reached_s, target_s) - value_s, _LEAST_GAIN * room_s)

        for first, second in splits:
            first_s = gain_s(first)
            scores.append(first_s * gain_s(second) if first_s * room_s > max(scores, default=0) else 0.0)
            if scores[-1] >= _GOOD_SCORE * room_s**2:
                break
    return splits[int(np.argmax(scores))]


def _on_count(master: MasterProblem, row: int, count: float) -> Split:
    return master.decisions.at_most(row, count), master.decisions.at_least(row, count)


def _barring(decisions: Decisions, more: Iterable[tuple[int, int, int]]) -> Decisions:
    return replace(decisions, barred=(*decisions.barred, *more))


def _choices(master: MasterProblem, point: int, what: int) -> list[int]:
    model = master.flow.model
    own = model.points[point]
    if what == SLOT:
        sources = model.arrays.choices[own["first_choice"] : own["end_choice"]]
        return [int(slot) for source in sources for slot in np.flatnonzero(model.slots["source"] == source)]
    return list(range(len(model.types)) if what == TYPE else range(own["first_visit"], own["end_visit"]))


def _most_doubtful(values: dict[_Key, float], most: int) -> list[_Key]:
    doubts = sorted((round(abs(value - 0.5), 6), key) for key, value in values.items() if 1e-5 < value < 1 - 1e-5)
    return [key for _, key in doubts[:most]]
