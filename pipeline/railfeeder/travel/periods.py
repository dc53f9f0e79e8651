"""Find the times of day at which timed journeys are slower or quicker than the rest."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.clock import DAY_S

LEAST_JOURNEYS = 3
"""The median of fewer could be one odd journey's."""
MOST_SPANS = 7
STEP_S = 900
"""Spans start and end on these steps."""
REACH_S = 1800
"""A span goes at most about this far beyond its first and last journeys."""
_LEAST_SCATTER = 0.03
"""Even journeys that agree exactly are taken to vary by this share, so a few percent is never a peak."""
_SPAN_PENALTY = 2.5
"""One more span must raise the log-likelihood by this many times the logarithm of the number of journeys."""


class SpeedSpan(NamedTuple):
    """A time of day, which may pass 24 h, and the indices of its journeys."""

    start_s: int
    end_s: int
    journeys: Ints


def find_speed_spans(depart_s: Ints, log_ratios: Floats) -> list[SpeedSpan]:
    """Split journeys by their time of day wherever their median ratio changes by more than chance would explain.

    This is change-point detection by least absolute deviation, with a penalty for each span. The day is taken to start
    after the longest gap between journeys, so that a span can run over midnight.
    """
    order = np.argsort(depart_s % DAY_S, kind="stable")
    times_s = depart_s[order] % DAY_S
    first = (int(np.diff(times_s, append=times_s[0] + DAY_S).argmax()) + 1) % len(order)
    order = np.roll(order, -first)
    times_s = np.r_[times_s[first:], times_s[:first] + DAY_S]
    values = log_ratios[order]
    possible_cuts = [0, *(np.flatnonzero(np.diff(times_s // STEP_S)) + 1).tolist(), len(order)]
    # Neighbours in time share their traffic, so their differences are only scatter. For a Laplace distribution, the
    # mean absolute difference is 1.5 times its scale.
    scatter = max(float(np.abs(np.diff(values)).sum()) / max(len(values) - 1, 1) / 1.5, _LEAST_SCATTER)
    cuts = _best_cuts(values, possible_cuts, _SPAN_PENALTY * math.log(len(values)) * scatter)
    spans = []
    for start, end in pairwise(cuts):
        first_s, last_s = times_s[start], times_s[end - 1]
        before_s = times_s[start - 1] if start else times_s[-1] - DAY_S
        after_s = times_s[end] if end < len(order) else times_s[0] + DAY_S
        start_s = max(_step_between_s(before_s, first_s), math.floor((first_s - REACH_S) / STEP_S) * STEP_S)
        end_s = min(_step_between_s(last_s, after_s), math.ceil((last_s + REACH_S) / STEP_S) * STEP_S)
        spans.append(SpeedSpan(int(start_s), int(end_s), order[start:end]))
    return spans


def _step_between_s(earlier_s: int, later_s: int) -> int:
    """Return the multiple of `STEP_S` that lies between two journeys, nearest to halfway."""
    halfway_s = round((earlier_s + later_s) / 2 / STEP_S) * STEP_S
    return int(min(max(halfway_s, (earlier_s // STEP_S + 1) * STEP_S), later_s // STEP_S * STEP_S))


def _best_cuts(values: Floats, possible_cuts: list[int], penalty: float) -> list[int]:
    """Choose the cuts with the least deviation and penalty, by dynamic programming over the number of spans."""
    deviations = {
        (start, end): float(np.abs(values[start:end] - np.median(values[start:end])).sum())
        for end in possible_cuts
        for start in possible_cuts
        if end - start >= LEAST_JOURNEYS
    }
    # By the number of values covered: the least cost so far, and its cuts.
    costs, cuts = {0: 0.0}, {0: [0]}
    for _ in range(MOST_SPANS):
        previous_costs, previous_cuts = dict(costs), dict(cuts)
        for (start, end), deviation in deviations.items():
            cost = previous_costs.get(start, math.inf) + deviation + penalty
            if cost < costs.get(end, math.inf):
                costs[end] = cost
                cuts[end] = [*previous_cuts[start], end]
    return cuts.get(len(values), [0, len(values)])
