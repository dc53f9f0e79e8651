"""Carry days of riders on a fixed timetable, designed or given, and measure each rider's walk, wait and ride."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Ints
from railfeeder.roads.foot.walking import WALK_MPS
from railfeeder.studies.fixed_route.boarding import (
    FROM_TRAIN,
    NO_TRIP,
    PATTERN,
    START,
    TO_TRAIN,
    Patterns,
    StationRiders,
    assign_riders,
    choose_stops,
    empty_patterns,
)
from railfeeder.studies.fixed_route.context import FixedRouteContext
from railfeeder.studies.fixed_route.service import FixedTrip, StationVisit


class FixedRide(NamedTuple):
    """One rider's journey. `boards` and `alights` are indices of the trip's calls."""

    day: int
    trip: int
    boards: int
    alights: int
    wheelchair: int
    walk_s: float
    wait_s: int
    ride_s: int


def simulate_rides(
    context: FixedRouteContext, trips: Sequence[FixedTrip], days: Sequence[pd.DataFrame], *, margins: bool
) -> pd.DataFrame:
    """Return a table with a `FixedRide` for each rider who is carried."""
    rides: list[FixedRide] = []
    for station in range(len(context.stations)):
        rides += _station_rides(context, station, trips, days, margins=margins)
    return pd.DataFrame(rides, columns=FixedRide._fields)


def _station_rides(
    context: FixedRouteContext, station: int, trips: Sequence[FixedTrip], days: Sequence[pd.DataFrame], *, margins: bool
) -> Iterator[FixedRide]:
    visits = [
        (number, visit)
        for number, trip in enumerate(trips)
        for visit in trip.station_visits
        if visit.station == context.stations[station]
    ]
    if not visits:
        return
    places = list(dict.fromkeys(call.place for number, _ in visits for call in trips[number].calls))
    place_index = {place: at for at, place in enumerate(places)}
    riders, sparse_walks_m = context.riders(station, days, places, margins=margins)
    patterns, table = _patterns_and_table(
        [(trips[number], visit) for number, visit in visits], place_index, riders, context.inputs.rules.walk_weight
    )
    row_of = np.zeros(len(riders.home), np.int64)
    assign_riders(riders, patterns, table, row_of)

    walks_m = sparse_walks_m.toarray()
    for rider in np.flatnonzero(row_of != NO_TRIP).tolist():
        row = row_of[rider]
        number, visit = visits[row]
        calls = trips[number].calls
        pattern = table[row, PATTERN]
        direction = riders.direction[rider]
        home = riders.home[rider]
        stop_call = patterns.call[pattern, direction, home]
        wait_s = abs(table[row, START] + patterns.station_s[pattern, direction] - riders.deadline_s[rider])
        if direction == FROM_TRAIN:
            boards, alights = visit.first, stop_call
            ride_s = calls[alights].depart_s - calls[boards].depart_s
        else:
            boards, alights = stop_call, visit.last
            ride_s = calls[alights].arrive_s - calls[boards].arrive_s
            wait_s += calls[boards].arrive_s % 60  # At the stop, from the printed minute.
        walk_s = walks_m[home, place_index[calls[stop_call].place]] / WALK_MPS + visit.walk_s
        day = int(np.searchsorted(riders.day_ends, rider, "right"))
        yield FixedRide(day, number, boards, alights, riders.wheelchair[rider], walk_s, wait_s, ride_s)


def _patterns_and_table(
    visits: Sequence[tuple[FixedTrip, StationVisit]],
    place_index: dict[str, int],
    riders: StationRiders,
    walk_weight: float,
) -> tuple[Patterns, Ints]:
    """Return the trips as `assign_riders` takes them. Trips with the same calls and running times share a pattern."""
    pattern_of: dict[tuple[tuple[tuple[int, int, int], ...], StationVisit], int] = {}
    table = []
    for trip, visit in visits:
        start_s = trip.start_s // 60 * 60
        calls = tuple(
            (place_index[call.place], call.arrive_s - start_s, call.depart_s - start_s) for call in trip.calls
        )
        pattern = pattern_of.setdefault((calls, visit), len(pattern_of))
        table.append((pattern, start_s, trip.seats, trip.wheelchair_spaces))
    patterns = empty_patterns(len(pattern_of), riders.home_count)
    for (calls, visit), pattern in pattern_of.items():
        places, arrive_s, depart_s = np.array(calls).T.copy()
        choose_stops(riders, places, arrive_s, depart_s, TO_TRAIN, visit.last, patterns, pattern)
        choose_stops(riders, places, arrive_s, depart_s, FROM_TRAIN, visit.first, patterns, pattern)
        patterns.cost_s[pattern] += visit.walk_s * walk_weight
        patterns.station_s[pattern, TO_TRAIN] += visit.walk_s
        patterns.station_s[pattern, FROM_TRAIN] -= visit.walk_s
    return patterns, np.array(table, np.int64)
