"""One station's trains in one direction, and those of them that serve a destination."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.jit import compiled
from railfeeder.rail.timetable import TimetableTrain

BIN_S, BINS = 600, 28 * 6
"""A usual train is known by its ten minutes of the service day."""
AS_NEAR_M = 800.0
"""A train serves a destination if it calls no more than this much further from it than the nearest does."""
MOST_PATTERNS, SAME_RIDE_S = 3, 150.0
LONGEST_HEADWAY_MIN, FILLER_MIN = 150, 4
"""A table may list only some hours. Beyond its ends, and in a longer gap, trains are taken to run this often."""


class Line(NamedTuple):
    """Trains in order of `minute`, which for arrivals is on a reversed clock."""

    minute: Ints
    first_call: Ints
    calls: Floats
    """From the station outwards: metres east and north of it, and seconds from it."""


class Choice(NamedTuple):
    """The trains to one destination. Those with like rides share a pattern of calls, and the commonest is first."""

    minute: Ints
    edge_min: Ints
    """Each train takes those who want to go between its entry and the next."""
    pattern: Ints
    patterns: list[Floats]


def make_line(
    trains: Sequence[TimetableTrain], to_xy_m: Callable[[Floats, Floats], tuple[Floats, Floats]], sign: int
) -> Line:
    """Lay out departures, or with a `sign` of -1, arrivals."""
    trains = sorted(trains, key=lambda train: sign * train.time_s)
    blocks = []
    for train in trains:
        lon, lat, time_s = np.array(train.onward, dtype=float).reshape(-1, 3).T
        block = np.column_stack([*to_xy_m(lon, lat), np.abs(time_s - train.time_s)])
        blocks.append(block if len(block) else np.zeros((1, 3)))
    minute = np.array([round(sign * train.time_s / 60) for train in trains], dtype=np.int64)
    return Line(minute, np.cumsum([0, *map(len, blocks)]), np.concatenate([np.zeros((0, 3)), *blocks]))


def unlisted_back(out: Line) -> Line:
    """Return a line for a timetable with no arrivals: the calls of the departures, at no time of the day."""
    return out._replace(minute=np.full(len(out.minute), -3 * BINS * BIN_S // 60))


@compiled
def usable_trains(line: Line, goal: Floats) -> Choice:
    """Return the trains that call nearest a destination, each ridden as far as that call."""
    last, off_m = line.first_call[:-1].copy(), np.full(len(line.minute), np.inf)
    for train in range(len(line.minute)):
        for call in range(line.first_call[train], line.first_call[train + 1]):
            apart_m = math.sqrt((line.calls[call, 0] - goal[0]) ** 2 + (line.calls[call, 1] - goal[1]) ** 2)
            if apart_m < off_m[train]:
                last[train], off_m[train] = call, apart_m
    trains = np.flatnonzero(off_m <= off_m.min() + AS_NEAR_M)
    ride_s, unmatched = line.calls[last[trains], 2], np.ones(len(trains), np.bool_)
    patterns, rides_s = [line.calls[:0]][:0], np.full(MOST_PATTERNS, np.inf)
    while unmatched.any() and len(patterns) < MOST_PATTERNS:
        waiting = np.flatnonzero(unmatched)
        typical = waiting[np.argsort(ride_s[waiting])[len(waiting) // 2]]
        rides_s[len(patterns)] = ride_s[typical]
        patterns.append(line.calls[line.first_call[trains[typical]] : last[trains[typical]] + 1])
        unmatched &= np.abs(ride_s - ride_s[typical]) > SAME_RIDE_S

    day_min = BINS * BIN_S // 60
    minutes, kinds = [0][:0], [0][:0]
    start_min, end_min = (0, day_min) if line.minute[-1] > 0 else (-day_min, 0)
    before_min = start_min - 2 * LONGEST_HEADWAY_MIN
    for at in range(len(trains) + 1):
        minute = line.minute[trains[at]] if at < len(trains) else end_min + 2 * LONGEST_HEADWAY_MIN
        if minute - before_min > LONGEST_HEADWAY_MIN:
            clear_min = LONGEST_HEADWAY_MIN // 5
            for filler in range(max(before_min + clear_min, start_min), min(minute - clear_min, end_min), FILLER_MIN):
                minutes.append(filler)
                kinds.append(0)
        if start_min <= minute < end_min:
            minutes.append(minute)
            kinds.append(int(np.argmin(np.abs(rides_s - ride_s[at]))))
        before_min = minute
    times = np.array(minutes)
    edges = np.concatenate(
        (times[:1] - FILLER_MIN // 2, (times[1:] + times[:-1] + 1) // 2, times[-1:] + FILLER_MIN // 2)
    )
    return Choice(times, edges, np.array(kinds), patterns)
