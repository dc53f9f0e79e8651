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
_SPAN_PRICE = 2.5
"""One more span must raise the log-likelihood by this many times the logarithm of the number of journeys."""


class Span(NamedTuple):
    """A time of day, which may pass 24 h, and the indices of its journeys."""

    start_s: int
    end_s: int
    journeys: Ints


def spans_of(depart_s: Ints, log_ratios: Floats) -> list[Span]:
    """Split journeys by their time of day wherever their median ratio changes by more than chance would explain.

    This is the split with least absolute deviation, at a price for each span. The day starts after the longest gap.
    """
    order = np.argsort(depart_s % DAY_S, kind="stable")
    times_s = depart_s[order] % DAY_S
    first = (int(np.diff(times_s, append=times_s[0] + DAY_S).argmax()) + 1) % len(order)
    order, times_s = np.roll(order, -first), np.r_[times_s[first:], times_s[:first] + DAY_S]
    values = log_ratios[order]
    cuts = [0, *(np.flatnonzero(np.diff(times_s // STEP_S)) + 1).tolist(), len(order)]
    # Neighbours in time share their traffic, so their differences show the scatter alone: 1.5 times it, if Laplace.
    scatter = max(float(np.abs(np.diff(values)).sum()) / max(len(values) - 1, 1) / 1.5, _LEAST_SCATTER)
    chosen = _best_cuts(values, cuts, _SPAN_PRICE * math.log(len(values)) * scatter)
    spans = []
    for start, end in pairwise(chosen):
        before_s = times_s[start - 1] if start else times_s[-1] - DAY_S
        after_s = times_s[end] if end < len(order) else times_s[0] + DAY_S
        start_s = max(_between_s(before_s, times_s[start]), (times_s[start] - REACH_S) // STEP_S * STEP_S)
        end_s = min(_between_s(times_s[end - 1], after_s), -(-(times_s[end - 1] + REACH_S) // STEP_S) * STEP_S)
        spans.append(Span(int(start_s), int(end_s), order[start:end]))
    return spans


def _between_s(earlier_s: int, later_s: int) -> int:
    """Return the step nearest to halfway that parts two journeys."""
    halfway_s = round((earlier_s + later_s) / 2 / STEP_S) * STEP_S
    return int(min(max(halfway_s, (earlier_s // STEP_S + 1) * STEP_S), later_s // STEP_S * STEP_S))


def _best_cuts(values: Floats, cuts: list[int], price: float) -> list[int]:
    deviation = {
        (start, end): float(np.abs(values[start:end] - np.median(values[start:end])).sum())
        for end in cuts
        for start in cuts
        if end - start >= LEAST_JOURNEYS
    }
    best: dict[int, tuple[float, list[int]]] = {0: (0.0, [0])}
    for _ in range(MOST_SPANS):
        shorter = dict(best)
        for (start, end), added in deviation.items():
            if start in shorter and (cost := shorter[start][0] + added + price) < best.get(end, (math.inf,))[0]:
                best[end] = cost, [*shorter[start][1], end]
    return best[len(values)][1] if len(values) in best else [0, len(values)]
