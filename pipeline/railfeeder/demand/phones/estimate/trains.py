"""One station's trains in one direction, and the ones among them that serve a destination."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.jit import compiled
from railfeeder.rail.timetable import TimetableTrain

BIN_S, BINS = 600, 28 * 6
"""A rider's usual time is one of these ten-minute bins of the service day."""
CALL_SLACK_M = 800.0
"""A train serves a destination if its nearest call is at most this much further off than the best train's."""
MOST_PATTERNS, SAME_RIDE_S = 3, 150.0
"""Trains whose rides differ by no more than `SAME_RIDE_S` share one pattern of calls, to save work."""
LONGEST_HEADWAY_MIN, FILLER_MIN = 150, 4
"""A table may list only some hours. Beyond its ends, and in any longer gap, a train is assumed every `FILLER_MIN`."""


class LineTrains(NamedTuple):
    """Trains in order of `minute`, which for arrivals is on a reversed clock."""

    minute: Ints
    first_call: Ints
    """The row of `calls` at which each train's calls start, and then the number of rows."""
    calls: Floats
    """From the station outwards: metres east, metres north, and seconds of riding from the station."""


class UsableTrains(NamedTuple):
    """The trains to one destination. Similar trains share a pattern of calls, and the typical pattern is first."""

    minute: Ints
    edge_min: Ints
    """Train i takes the riders who want to go between minutes `edge_min[i]` and `edge_min[i + 1]`."""
    pattern: Ints
    patterns: list[Floats]


def make_line(
    trains: Sequence[TimetableTrain], to_xy_m: Callable[[Floats, Floats], tuple[Floats, Floats]], sign: int
) -> LineTrains:
    """Lay out departures, or with a `sign` of -1, arrivals."""
    trains = sorted(trains, key=lambda train: sign * train.time_s)
    calls_by_train = []
    for train in trains:
        lon, lat, time_s = np.array(train.onward, dtype=float).reshape(-1, 3).T
        calls = np.column_stack([*to_xy_m(lon, lat), np.abs(time_s - train.time_s)])
        calls_by_train.append(calls if len(calls) else np.zeros((1, 3)))
    minute = np.array([round(sign * train.time_s / 60) for train in trains], dtype=np.int64)
    return LineTrains(
        minute, np.cumsum([0, *map(len, calls_by_train)]), np.concatenate([np.zeros((0, 3)), *calls_by_train])
    )


def line_without_times(out: LineTrains) -> LineTrains:
    """Return a line for a timetable with no arrivals: the calls of the departures, at no time of the day."""
    return out._replace(minute=np.full(len(out.minute), -3 * BINS * BIN_S // 60))


@compiled
def usable_trains(line: LineTrains, destination: Floats) -> UsableTrains:
    """Return the trains that call nearest a destination, each ridden as far as that call."""
    last, off_m = line.first_call[:-1].copy(), np.full(len(line.minute), np.inf)
    for train in range(len(line.minute)):
        for call in range(line.first_call[train], line.first_call[train + 1]):
            apart_m = math.sqrt(
                (line.calls[call, 0] - destination[0]) ** 2 + (line.calls[call, 1] - destination[1]) ** 2
            )
            if apart_m < off_m[train]:
                last[train], off_m[train] = call, apart_m
    trains = np.flatnonzero(off_m <= off_m.min() + CALL_SLACK_M)
    ride_s, unmatched = line.calls[last[trains], 2], np.ones(len(trains), np.bool_)
    # Slicing a list of one to nothing gives numba the type of an empty list.
    patterns, rides_s = [line.calls[:0]][:0], np.full(MOST_PATTERNS, np.inf)
    while unmatched.any() and len(patterns) < MOST_PATTERNS:
        waiting = np.flatnonzero(unmatched)
        typical = waiting[np.argsort(ride_s[waiting])[len(waiting) // 2]]
        rides_s[len(patterns)] = ride_s[typical]
        patterns.append(line.calls[line.first_call[trains[typical]] : last[trains[typical]] + 1])
        unmatched &= np.abs(ride_s - ride_s[typical]) > SAME_RIDE_S

    day_min = BINS * BIN_S // 60
    minutes, pattern_of_train = [0][:0], [0][:0]
    start_min, end_min = (0, day_min) if line.minute[-1] > 0 else (-day_min, 0)
    before_min = start_min - 2 * LONGEST_HEADWAY_MIN
    for index in range(len(trains) + 1):
        minute = line.minute[trains[index]] if index < len(trains) else end_min + 2 * LONGEST_HEADWAY_MIN
        if minute - before_min > LONGEST_HEADWAY_MIN:
            clear_min = LONGEST_HEADWAY_MIN // 5
            for filler in range(max(before_min + clear_min, start_min), min(minute - clear_min, end_min), FILLER_MIN):
                minutes.append(filler)
                pattern_of_train.append(0)
        if start_min <= minute < end_min:
            minutes.append(minute)
            pattern_of_train.append(int(np.argmin(np.abs(rides_s - ride_s[index]))))
        before_min = minute
    times = np.array(minutes)
    edges = np.concatenate(
        (times[:1] - FILLER_MIN // 2, (times[1:] + times[:-1] + 1) // 2, times[-1:] + FILLER_MIN // 2)
    )
    return UsableTrains(times, edges, np.array(pattern_of_train), patterns)
