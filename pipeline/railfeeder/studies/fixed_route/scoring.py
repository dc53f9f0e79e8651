"""Put days of riders on a timetable, whoever designed it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from railfeeder.roads.foot.walking import WALK_MPS
from railfeeder.studies.fixed_route.boarding import board, choose_stops, no_patterns
from railfeeder.studies.fixed_route.context import FixedRouteContext
from railfeeder.studies.fixed_route.service import FixedTrip, StationVisit

RIDE_COLUMNS = ("day", "trip", "boards", "alights", "wheelchair", "walk_s", "wait_s", "ride_s")
_Calls = tuple[tuple[int, int, int], ...]


def rides(
    ground: FixedRouteContext, trips: Sequence[FixedTrip], days: Sequence[pd.DataFrame], *, margins: bool
) -> pd.DataFrame:
    """Return a row of `RIDE_COLUMNS` for each rider who is carried. `boards` and `alights` count the trip's calls."""
    rows = [row for at in range(len(ground.stations)) for row in _rides(ground, at, trips, days, margins=margins)]
    return pd.DataFrame(rows, columns=RIDE_COLUMNS)


def _rides(
    ground: FixedRouteContext, station: int, trips: Sequence[FixedTrip], days: Sequence[pd.DataFrame], *, margins: bool
) -> list[tuple[float, ...]]:
    met = [
        (at, own) for at, trip in enumerate(trips) for own in trip.meetings if own.station == ground.stations[station]
    ]
    if not met:
        return []
    places = list(dict.fromkeys(call.place for at, _ in met for call in trips[at].calls))
    riders, walks_m = ground.riders(station, days, places, margins=margins)
    column, keys, table = {place: at for at, place in enumerate(places)}, dict[tuple[_Calls, StationVisit], int](), []
    for at, meeting in met:
        trip, start_s = trips[at], trips[at].start_s // 60 * 60
        calls = tuple((column[call.place], call.arrive_s - start_s, call.depart_s - start_s) for call in trip.calls)
        table.append((keys.setdefault((calls, meeting), len(keys)), start_s, trip.seats, trip.wheelchair_spaces))
    patterns = no_patterns(len(keys), riders.homes)
    for (own, meeting), number in keys.items():
        stops, arrive_s, depart_s = np.array(own).T.copy()
        for way, call in enumerate((meeting.last, meeting.first)):
            choose_stops(riders, stops, arrive_s, depart_s, way, call, patterns, number)
            patterns.cost_s[number, way] += meeting.walk_s * ground.inputs.rules.walk_weight
            patterns.station_s[number, way] += -meeting.walk_s if way else meeting.walk_s
    taken = np.zeros(len(riders.home), np.int64)
    board(riders, patterns, np.array(table, np.int64), taken)

    rows: list[tuple[float, ...]] = []
    every_m = walks_m.toarray()
    for rider in np.flatnonzero(taken >= 0).tolist():
        (at, meeting), (pattern, start_s, *_) = met[taken[rider]], table[taken[rider]]
        way, home, calls = riders.way[rider], riders.home[rider], trips[at].calls
        stop = patterns.call[pattern, way, home]
        ends = (meeting.first, stop) if way else (stop, meeting.last)
        first_s, last_s = (calls[end].depart_s if way else calls[end].arrive_s for end in ends)
        wait_s = abs(start_s + patterns.station_s[pattern, way] - riders.deadline_s[rider]) + (
            0 if way else first_s % 60
        )
        walk_s = every_m[home, column[calls[stop].place]] / WALK_MPS + meeting.walk_s
        day = int(np.searchsorted(riders.day_ends, rider, "right"))
        rows.append((day, at, *ends, riders.wheelchair[rider], walk_s, wait_s, last_s - first_s))
    return rows
