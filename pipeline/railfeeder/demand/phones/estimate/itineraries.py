"""Where a traveller would be, minute by minute, for each way to travel. Positions are in metres.

A journey back is laid out from home too, and read against a reversed clock. An itinerary has a row for each minute:
position, heading, and the variance of the position along and across the heading. The functions fill in an array that
the caller gives, and the helpers return the time at the end of their leg.
"""

import math

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.common.jit import compiled
from railfeeder.demand.phones.estimate.travel_classes import (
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

LONGEST_ITINERARY_MIN = 240
X_M, Y_M, EAST, NORTH, ALONG_M2, ACROSS_M2 = range(6)
WALK_MPS, LONGEST_WALK_M, LONGEST_ACCESS_S = 1.15, 1500.0, 1800.0
ONWARD_MPS = 7.0
"""The speed from the last known call to a destination that is beyond a walk, as after a change of train."""
BUS_WAIT_S, BUS_ACCESS_MPS = 480.0, 3.3
TIMING_ERROR_S = 55.0
"""How far a vehicle may be from where its pace would put it."""
PACE_ERROR = 0.15
"""On foot or on an unknown road, that error grows by this share of the leg's time."""
# How far a route strays at the middle of a leg, as a share of the leg's straight length.
TRACK_STRAY, ROAD_STRAY, STREET_STRAY, STRAIGHT_STRAY, WINDING_STRAY, BOW = 0.05, 0.06, 0.1, 0.015, 0.08, 0.15
ROAD_BESIDE_M = 120.0
"""How far a road beside the line lies from it."""


@compiled
def _fill_leg(
    itinerary: Floats,
    now_s: float,
    start: Floats,
    end: Floats,
    span_s: float,
    stray: float,
    aside_m: float,
    timing_error_s: float,
) -> float:
    """Fill in the minutes of a straight leg, or of a wait if `start` is `end`.

    `stray` is the sideways error at the middle, as a share of the length. `aside_m` is an error in every direction.
    """
    east_m, north_m = end[0] - start[0], end[1] - start[1]
    length_m = math.hypot(east_m, north_m)
    east, north = (east_m / length_m, north_m / length_m) if length_m else (1.0, 0.0)
    along_m = min(length_m / max(span_s, 1.0) * timing_error_s, length_m / 2 + 2 * ROAD_BESIDE_M + 10 * TIMING_ERROR_S)
    for minute in range(math.ceil(now_s / 60), min(math.ceil((now_s + span_s) / 60), LONGEST_ITINERARY_MIN)):
        share = (minute * 60 - now_s) / span_s
        row = itinerary[minute]
        row[X_M], row[Y_M], row[EAST], row[NORTH] = start[0] + share * east_m, start[1] + share * north_m, east, north
        row[ALONG_M2] = along_m**2 + aside_m**2
        row[ACROSS_M2] = (stray * length_m) ** 2 * 4 * share * (1 - share) + aside_m**2
    return now_s + span_s


@compiled
def _drive(
    itinerary: Floats, now_s: float, start: Floats, end: Floats, speed_mps: float, stray: float, aside_m: float
) -> float:
    span_s = math.hypot(end[0] - start[0], end[1] - start[1]) / speed_mps
    return _fill_leg(itinerary, now_s, start, end, span_s, stray, aside_m, TIMING_ERROR_S)


@compiled
def access_s(distance_m: float, speed_mps: float) -> float:
    """Return the time from home to the station. A rider who would take too long finds a quicker way."""
    return min(distance_m / speed_mps, LONGEST_ACCESS_S)


@compiled
def _street_leg(itinerary: Floats, now_s: float, start: Floats, end: Floats, span_s: float) -> float:
    return _fill_leg(itinerary, now_s, start, end, span_s, STREET_STRAY, 0.0, TIMING_ERROR_S / 2 + PACE_ERROR * span_s)


@compiled
def _last_leg(itinerary: Floats, now_s: float, start: Floats, end: Floats) -> float:
    length_m = math.hypot(end[0] - start[0], end[1] - start[1])
    return _street_leg(
        itinerary, now_s, start, end, length_m / (WALK_MPS if length_m <= LONGEST_WALK_M else ONWARD_MPS)
    )


@compiled
def _whole_minutes(now_s: float) -> int:
    return min(math.ceil(now_s / 60), LONGEST_ITINERARY_MIN)


@compiled
def rail_itinerary(
    itinerary: Floats, home: Floats, calls: Floats, destination: Floats, speed_mps: float, waits_s: Floats
) -> tuple[int, int]:
    """Lay out a ride on a train with these calls. Return its length, and the minute when the train leaves."""
    station = calls[0]
    lead_s = access_s(math.hypot(home[0] - station[0], home[1] - station[1]), speed_mps)
    leaves_min = math.ceil((lead_s + waits_s[0]) / 60)
    now_s = _street_leg(itinerary, 0.0, home, station, lead_s)
    now_s = _fill_leg(itinerary, now_s, station, station, leaves_min * 60 - now_s, 0.0, 0.0, 0.0)
    for call in range(1, len(calls)):
        span_s = max(calls[call, 2] - calls[call - 1, 2], 1.0)
        now_s = _fill_leg(itinerary, now_s, calls[call - 1], calls[call], span_s, TRACK_STRAY, 0.0, TIMING_ERROR_S)
    now_s = _fill_leg(itinerary, now_s, calls[-1], calls[-1], waits_s[1], 0.0, 0.0, 0.0)
    return _whole_minutes(_last_leg(itinerary, now_s, calls[-1], destination)), leaves_min


@compiled
def road_itinerary(
    itinerary: Floats, home: Floats, calls: Floats, destination: Floats, route: int, speed_mps: float
) -> int:
    """Lay out a trip by one of the road routes in `travel_classes`, and return its length in minutes."""
    if route in (LEFT, RIGHT):
        bow = BOW if route == LEFT else -BOW
        middle = (home + destination) / 2 + bow * np.array([home[1] - destination[1], destination[0] - home[0]])
        aside_m = ROAD_STRAY / 2 * math.hypot(destination[0] - home[0], destination[1] - home[1])
        now_s = _drive(itinerary, 0.0, home, middle, speed_mps, ROAD_STRAY, aside_m)
        return _whole_minutes(_drive(itinerary, now_s, middle, destination, speed_mps, ROAD_STRAY, aside_m))
    if route < PAST_STATION:
        return _whole_minutes(
            _drive(
                itinerary,
                0.0,
                home,
                destination,
                speed_mps,
                STRAIGHT_STRAY if route == STRAIGHT else WINDING_STRAY,
                0.0,
            )
        )
    if route == PAST_STATION:
        now_s = _drive(itinerary, 0.0, home, calls[0], speed_mps, STREET_STRAY, 0.0)
        return _whole_minutes(_drive(itinerary, now_s, calls[0], destination, speed_mps, ROAD_STRAY, 0.0))
    joining_call = 0
    if route in (FROM_NEAREST, BUS_FROM_NEAREST, FROM_FURTHER):
        joining_call = int(np.argmin(np.hypot(calls[:, 0] - home[0], calls[:, 1] - home[1])))
    if route == FROM_FURTHER:
        joining_call += (len(calls) - joining_call) // 3
    length_m = math.hypot(calls[joining_call, 0] - home[0], calls[joining_call, 1] - home[1])
    by_bus = route in (BUS_FROM_NEAREST, BUS_FROM_STATION)
    if by_bus:
        now_s = _street_leg(
            itinerary,
            0.0,
            home,
            calls[joining_call],
            length_m / (WALK_MPS if length_m <= LONGEST_WALK_M else BUS_ACCESS_MPS),
        )
    else:
        now_s = _drive(itinerary, 0.0, home, calls[joining_call], speed_mps, STREET_STRAY, 0.0)
    if by_bus or route == CALLING_AT_STATION:
        now_s = _fill_leg(
            itinerary, now_s, calls[joining_call], calls[joining_call], BUS_WAIT_S, 0.0, ROAD_BESIDE_M, 0.0
        )
    for call in range(joining_call + 1, len(calls)):
        now_s = _drive(itinerary, now_s, calls[call - 1], calls[call], speed_mps, TRACK_STRAY, ROAD_BESIDE_M)
    if by_bus:
        return _whole_minutes(_last_leg(itinerary, now_s, calls[-1], destination))
    return _whole_minutes(_drive(itinerary, now_s, calls[-1], destination, speed_mps, STREET_STRAY, 0.0))
