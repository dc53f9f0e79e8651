"""Where a traveller would be, minute by minute, for each way to travel. Positions are metres from the station.

A journey back is laid out from home too, and read against a reversed clock. An itinerary has a row for each minute:
position, heading, and the variance of the position along and across the heading.
"""

import math

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.common.jit import compiled
from railfeeder.demand.phones.estimate.ways import (
    BUS_FROM_NEAREST,
    BUS_FROM_STATION,
    CALLING_AT_STATION,
    FROM_FURTHER,
    FROM_NEAREST,
    LEFT,
    PAST_STATION,
    RIGHT,
    STRAIGHT,
)

MOST_MINUTES = 240
X_M, Y_M, EAST, NORTH, ALONG_M2, ACROSS_M2 = range(6)
WALK_MPS, LONGEST_WALK_M, LONGEST_ACCESS_S = 1.15, 1500.0, 1800.0
ONWARD_MPS = 7.0
"""From the last known call to a destination beyond a walk: by a change of train, or where the line is not known."""
BUS_WAIT_S, BUS_ACCESS_MPS = 480.0, 3.3
TIMING_S = 55.0
"""How far a vehicle may be from where its pace would put it."""
PACE_ERROR = 0.15
"""On foot or on an unknown road, that error grows by this share of the leg's time."""
# How far a route strays at the middle of a leg, as a share of the leg's straight length.
TRACK_STRAY, ROAD_STRAY, STREET_STRAY, STRAIGHT_STRAY, WINDING_STRAY, BOW = 0.05, 0.06, 0.1, 0.015, 0.08, 0.15
BESIDE_M = 120.0
"""How far a road beside the line lies from it."""


@compiled
def _leg(
    rows: Floats, now_s: float, start: Floats, end: Floats, span_s: float, stray: float, aside_m: float, timing_s: float
) -> float:
    """Fill the minutes of a straight leg, or of a wait, and return the time at its end."""
    east_m, north_m = end[0] - start[0], end[1] - start[1]
    length_m = math.hypot(east_m, north_m)
    east, north = (east_m / length_m, north_m / length_m) if length_m else (1.0, 0.0)
    along_m = min(length_m / max(span_s, 1.0) * timing_s, length_m / 2 + 2 * BESIDE_M + 10 * TIMING_S)
    for minute in range(math.ceil(now_s / 60), min(math.ceil((now_s + span_s) / 60), MOST_MINUTES)):
        share = (minute * 60 - now_s) / span_s
        row = rows[minute]
        row[X_M], row[Y_M], row[EAST], row[NORTH] = start[0] + share * east_m, start[1] + share * north_m, east, north
        row[ALONG_M2] = along_m**2 + aside_m**2
        row[ACROSS_M2] = (stray * length_m) ** 2 * 4 * share * (1 - share) + aside_m**2
    return now_s + span_s


@compiled
def _go(
    rows: Floats, now_s: float, start: Floats, end: Floats, speed_mps: float, stray: float, aside_m: float
) -> float:
    span_s = math.hypot(end[0] - start[0], end[1] - start[1]) / speed_mps
    return _leg(rows, now_s, start, end, span_s, stray, aside_m, TIMING_S)


@compiled
def access_s(distance_m: float, speed_mps: float) -> float:
    """Return the time from home to the station. Those who would take too long find a quicker way."""
    return min(distance_m / speed_mps, LONGEST_ACCESS_S)


@compiled
def _local(rows: Floats, now_s: float, start: Floats, end: Floats, span_s: float) -> float:
    return _leg(rows, now_s, start, end, span_s, STREET_STRAY, 0.0, TIMING_S / 2 + PACE_ERROR * span_s)


@compiled
def _last_leg(rows: Floats, now_s: float, start: Floats, end: Floats) -> float:
    length_m = math.hypot(end[0] - start[0], end[1] - start[1])
    return _local(rows, now_s, start, end, length_m / (WALK_MPS if length_m <= LONGEST_WALK_M else ONWARD_MPS))


@compiled
def _minutes(now_s: float) -> int:
    return min(math.ceil(now_s / 60), MOST_MINUTES)


@compiled
def by_rail(
    rows: Floats, home: Floats, calls: Floats, goal: Floats, speed_mps: float, waits_s: Floats
) -> tuple[int, int]:
    """Lay out a ride on a train with these calls. Return its minutes, and the one in which the train leaves."""
    station = calls[0]
    lead_s = access_s(math.hypot(home[0] - station[0], home[1] - station[1]), speed_mps)
    leaves = math.ceil((lead_s + waits_s[0]) / 60)
    now_s = _local(rows, 0.0, home, station, lead_s)
    now_s = _leg(rows, now_s, station, station, leaves * 60 - now_s, 0.0, 0.0, 0.0)
    for call in range(1, len(calls)):
        span_s = max(calls[call, 2] - calls[call - 1, 2], 1.0)
        now_s = _leg(rows, now_s, calls[call - 1], calls[call], span_s, TRACK_STRAY, 0.0, TIMING_S)
    now_s = _leg(rows, now_s, calls[-1], calls[-1], waits_s[1], 0.0, 0.0, 0.0)
    return _minutes(_last_leg(rows, now_s, calls[-1], goal)), leaves


@compiled
def by_road(rows: Floats, home: Floats, calls: Floats, goal: Floats, route: int, speed_mps: float) -> int:
    """Lay out a journey by one of the routes in `ways`, and return its minutes."""
    if route in (LEFT, RIGHT):
        bow = BOW if route == LEFT else -BOW
        middle = (home + goal) / 2 + bow * np.array([home[1] - goal[1], goal[0] - home[0]])
        aside_m = ROAD_STRAY / 2 * math.hypot(goal[0] - home[0], goal[1] - home[1])
        now_s = _go(rows, 0.0, home, middle, speed_mps, ROAD_STRAY, aside_m)
        return _minutes(_go(rows, now_s, middle, goal, speed_mps, ROAD_STRAY, aside_m))
    if route < PAST_STATION:
        return _minutes(
            _go(rows, 0.0, home, goal, speed_mps, STRAIGHT_STRAY if route == STRAIGHT else WINDING_STRAY, 0.0)
        )
    if route == PAST_STATION:
        now_s = _go(rows, 0.0, home, calls[0], speed_mps, STREET_STRAY, 0.0)
        return _minutes(_go(rows, now_s, calls[0], goal, speed_mps, ROAD_STRAY, 0.0))
    joins = 0
    if route in (FROM_NEAREST, BUS_FROM_NEAREST, FROM_FURTHER):
        joins = int(np.argmin(np.hypot(calls[:, 0] - home[0], calls[:, 1] - home[1])))
    if route == FROM_FURTHER:
        joins += (len(calls) - joins) // 3
    length_m = math.hypot(calls[joins, 0] - home[0], calls[joins, 1] - home[1])
    by_bus = route in (BUS_FROM_NEAREST, BUS_FROM_STATION)
    if by_bus:
        now_s = _local(
            rows, 0.0, home, calls[joins], length_m / (WALK_MPS if length_m <= LONGEST_WALK_M else BUS_ACCESS_MPS)
        )
    else:
        now_s = _go(rows, 0.0, home, calls[joins], speed_mps, STREET_STRAY, 0.0)
    if by_bus or route == CALLING_AT_STATION:
        now_s = _leg(rows, now_s, calls[joins], calls[joins], BUS_WAIT_S, 0.0, BESIDE_M, 0.0)
    for call in range(joins + 1, len(calls)):
        now_s = _go(rows, now_s, calls[call - 1], calls[call], speed_mps, TRACK_STRAY, BESIDE_M)
    if by_bus:
        return _minutes(_last_leg(rows, now_s, calls[-1], goal))
    return _minutes(_go(rows, now_s, calls[-1], goal, speed_mps, STREET_STRAY, 0.0))
