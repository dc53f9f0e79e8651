"""Branching rules, which list ways to split a branch so that neither child has the master's fractional solution."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

import numpy as np

from railfeeder.solvers.arrays import NONE
from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.master import INTEGRALITY_TOLERANCE, MasterProblem
from railfeeder.solvers.branch_price.pricing.decisions import LEFT_OUT, SLOT, TYPE, VISIT, Arc, Ban, BranchDecisions
from railfeeder.solvers.model import Model

Split = tuple[BranchDecisions, BranchDecisions]
"""The decisions of a branch's two children."""
_ChoiceValues = dict[tuple[int, int], float]
"""How much of each point the master's solution serves with each slot, type or visit, by point and choice."""
_Key = TypeVar("_Key", bound=tuple[int, ...])
_MIN_TOTAL_FRACTIONALITY = 0.02
_MIN_FRACTIONALITY = 1e-5
_MIN_GAIN_SHARE = 1e-3
"""A child counts as gaining at least this share of the distance to the target, so that no score is 0."""
_GOOD_SCORE_SHARE = 0.5
"""Strong branching stops at a split with this share of the best possible score."""


def total_splits(master: MasterProblem) -> list[Split]:
    """Split on fractions of the buses, shifts and duties that have a price, or else of a day's riders left out."""
    flow, types = master.flow, master.flow.model.types
    priced_rows = flow.fleet_rows[types["vehicle_s"] > 0].tolist()
    unserved_rows = []
    if flow.model.day:
        priced_rows += flow.shift_rows[np.append(types["shift_s"] > 0, len(types) > 1)].tolist()
        priced_rows += flow.duty_rows.tolist()
        unserved_rows.append(flow.unserved_row)
    count_rows, counts = master.counts()
    for rows in (priced_rows, unserved_rows):
        splits = []
        for row in rows:
            count = counts[row - count_rows[0]]
            if _MIN_TOTAL_FRACTIONALITY < count % 1 < 1 - _MIN_TOTAL_FRACTIONALITY:
                splits.append(_split_count(master, row, count))
        if splits:
            return splits
    return []


def count_splits(master: MasterProblem, min_fractionality: float, max_splits: int) -> list[Split]:
    """Split on the most fractional counts: `max_splits` of riders left out, and as many of buses, shifts and runs."""
    rows, counts = master.counts()
    fractionality = np.minimum(counts % 1, -counts % 1).round(6)
    fractional = np.flatnonzero(fractionality > min_fractionality)
    if master.flow.model.day:  # Adjacent running totals of equal value count the same runs, so the middle one will do.
        equal_groups = np.split(fractional, np.flatnonzero(np.diff(counts[fractional].round(6))) + 1)
        fractional = np.array([group[len(group) // 2] for group in equal_groups if len(group)], np.int64)
    is_unserved = rows[fractional] >= master.flow.unserved_row
    splits = []
    for group in (fractional[is_unserved], fractional[~is_unserved]):
        most_fractional = group[np.argsort(-fractionality[group], kind="stable")][:max_splits]
        splits += [_split_count(master, rows[index], counts[index]) for index in most_fractional]
    return splits


def point_splits(master: MasterProblem, max_splits: int) -> list[Split]:
    """Split on a point's slot, in a whole day also on its type and stop, and on arcs: `max_splits` of each."""
    decisions = master.decisions
    choice_values, arc_values = _choice_and_arc_values(master)
    splits = []
    for aspect in (SLOT, TYPE, VISIT) if master.flow.model.day else (SLOT,):
        splits += _choice_splits(master, aspect, choice_values[aspect], max_splits)
    free_arcs = {arc: value for arc, value in arc_values.items() if arc not in decisions.forced_arcs}
    for arc in _most_fractional(free_arcs, max_splits):
        without_arc = replace(decisions, banned_arcs=(*decisions.banned_arcs, arc))
        with_arc = replace(decisions, forced_arcs=(*decisions.forced_arcs, arc))
        splits.append((without_arc, with_arc))
    return splits


def strongest_split(generation: ColumnGeneration, splits: list[Split], target_s: float) -> Split:
    """Strong branching: return the split with the greatest product of its children's gains, without new pricing."""
    if len(splits) == 1:
        return splits[0]
    master = generation.master
    value_s = master.value_s
    distance_s = abs(target_s - value_s)
    scores: list[float] = []
    with master.strong_branching([first for first, _ in splits], target_s) as try_decisions:

        def gain_s(child: BranchDecisions) -> float:
            child_s, work = try_decisions(child)
            generation.work += work
            return max(min(child_s, target_s) - value_s, _MIN_GAIN_SHARE * distance_s)

        for first, second in splits:
            first_gain_s = gain_s(first)
            could_win = first_gain_s * distance_s > max(scores, default=0)
            scores.append(first_gain_s * gain_s(second) if could_win else 0.0)
            if scores[-1] >= _GOOD_SCORE_SHARE * distance_s**2:
                break
    return splits[int(np.argmax(scores))]


def _split_count(master: MasterProblem, row: int, count: float) -> Split:
    return master.decisions.at_most(row, count), master.decisions.at_least(row, count)


def _choice_and_arc_values(master: MasterProblem) -> tuple[dict[int, _ChoiceValues], dict[Arc, float]]:
    """Sum the runs' values by each point's slot, type and visit, and by arc."""
    columns = master.columns
    choices: dict[int, _ChoiceValues] = {aspect: defaultdict(float) for aspect in (SLOT, TYPE, VISIT)}
    arcs: dict[Arc, float] = defaultdict(float)
    for run in np.flatnonzero(master.values > INTEGRALITY_TOLERANCE):
        value = master.values[run]
        for half, slot in enumerate(columns.slots[run].tolist()):
            is_visit = columns.points[run, half] != NONE
            points, visits = columns.points[run, half, is_visit].tolist(), columns.visits[run, half, is_visit].tolist()
            for point, visit in zip(points, visits, strict=True):
                choices[SLOT][point, slot] += value
                choices[TYPE][point, int(columns.type_index[run])] += value
                choices[VISIT][point, visit] += value
            for arc in pairwise(points):
                arcs[arc] += value
    return choices, arcs


def _choice_splits(master: MasterProblem, aspect: int, values: _ChoiceValues, max_splits: int) -> list[Split]:
    """Split on a set of a point's choices. One child bans the set, and the other must serve the point within it."""
    model, decisions = master.flow.model, master.decisions
    all_choices = {point: _choices_of(model, point, aspect) for point, _ in values}
    set_values: dict[tuple[int, ...], float] = {}
    for point, choice in values:
        chosen = [choice]
        if model.day and aspect == SLOT:  # A whole day has many similar slots, so the set is all up to this one.
            chosen = all_choices[point][: all_choices[point].index(choice) + 1]
        set_values[point, *chosen] = sum(values.get((point, member), 0) for member in chosen)
    splits = []
    for point, *chosen in _most_fractional(set_values, max_splits):
        inside = [Ban(point, aspect, choice) for choice in chosen]
        outside = [Ban(point, aspect, choice) for choice in all_choices[point] if choice not in chosen]
        new_outside = [ban for ban in (*outside, Ban(point, LEFT_OUT, 0)) if ban not in decisions.bans]
        if new_outside:
            splits.append((_with_bans(decisions, inside), _with_bans(decisions, new_outside)))
    return splits


def _with_bans(decisions: BranchDecisions, bans: Iterable[Ban]) -> BranchDecisions:
    return replace(decisions, bans=(*decisions.bans, *bans))


def _choices_of(model: Model, point_index: int, aspect: int) -> list[int]:
    """List a point's slots in order of time, or its vehicle types, or its visits."""
    point = model.points[point_index]
    if aspect == SLOT:
        sources = model.arrays.choices[point["first_choice"] : point["end_choice"]]
        return [int(slot) for source in sources for slot in np.flatnonzero(model.slots["source"] == source)]
    return list(range(len(model.types)) if aspect == TYPE else range(point["first_visit"], point["end_visit"]))


def _most_fractional(values: dict[_Key, float], count: int) -> list[_Key]:
    """Return the keys of the fractional values that are nearest to a half."""
    fractional = [key for key, value in values.items() if _MIN_FRACTIONALITY < value < 1 - _MIN_FRACTIONALITY]
    return sorted(fractional, key=lambda key: (round(abs(values[key] - 0.5), 6), key))[:count]
