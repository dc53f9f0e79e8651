"""Choose which legs between stops are timed, on a day with too many stops to time them all.

A party shares a run only with parties that are near it in place and in time. So each party's stops get legs to those of
a fixed number of neighbours, and the number of legs grows in step with the demand.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats, Ints
from railfeeder.demand.points import DemandPoint, Place
from railfeeder.problem.sparse import pair_keys

SAME_WAY_NEIGHBOURS = 48
"""Parties at the same station, going the same way."""
ONWARD_NEIGHBOURS = 16
"""Parties that a bus could pick up, for any station, after it has taken a party home."""
_METRES_A_SECOND = 2.0
"""Trains that are ten minutes apart count as much as 1.2 km between two stops."""
_RUN_BOTH_WAYS_S = 1800
"""The usual time between the train that a run both ways starts from and the train that it goes to."""
_NO_STOP = -1


class Sharing(NamedTuple):
    """What decides which stops may follow each other in a run."""

    points: Sequence[DemandPoint] = ()
    stops_by_run: Sequence[Sequence[str]] = ()
    """The runs of an earlier plan. Any two stops of one run keep their legs, whoever joins or cancels."""


def near_pair_keys(places: Sequence[Place], places_xy_m: Floats, sharing: Sharing) -> Ints:
    """Return the sorted keys of the pairs of places that some run could drive between."""
    row_of = {place.id: row for row, place in enumerate(places)}
    points = [point for point in sharing.points if point.stop and point.station and point.train_s is not None]
    stops = np.full((len(points), max((len(point.stops) for point in points), default=1)), _NO_STOP)
    for point_stops, point in zip(stops, points, strict=True):
        point_stops[: len(point.stops)] = [row_of[option.stop] for option in point.stops]
    keys = []
    for first, second in _neighbouring_parties(points, places_xy_m[stops[:, 0]]):
        origins, destinations = np.broadcast_arrays(stops[first, :, None], stops[second, None, :])
        exists = (origins != _NO_STOP) & (destinations != _NO_STOP)
        keys.append(pair_keys(origins[exists], destinations[exists]))
    for run_stops in sharing.stops_by_run:
        rows = np.array([row_of[stop] for stop in run_stops], np.int64)
        keys.append(pair_keys(rows[:, None], rows).ravel())
    every, bases = np.arange(len(places)), np.flatnonzero([place.kind != "stop" for place in places])
    keys += [
        pair_keys(every, every),
        pair_keys(bases[:, None], every).ravel(),
        pair_keys(every[:, None], bases).ravel(),
    ]
    all_keys = np.concatenate(keys)
    all_keys.sort()
    return np.asarray(all_keys[np.append(True, all_keys[1:] != all_keys[:-1])])


def _neighbouring_parties(points: Sequence[DemandPoint], xy_m: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Yield arrays of parties, and of the parties that a bus may call at next."""
    where = np.column_stack([xy_m, [_METRES_A_SECOND * _time_s(point) for point in points]])
    by_station_and_way = defaultdict(list)
    for index, point in enumerate(points):
        by_station_and_way[point.station, point.home].append(index)
    is_home = np.array([point.home for point in points], np.bool_)
    where[is_home, 2] += _METRES_A_SECOND * _RUN_BOTH_WAYS_S
    for group in map(np.array, by_station_and_way.values()):
        parties, neighbours = _nearest(where, group, group, 1 + SAME_WAY_NEIGHBOURS)
        yield parties, neighbours
        yield neighbours, parties
    if is_home.any() and not is_home.all():
        yield _nearest(where, np.flatnonzero(is_home), np.flatnonzero(~is_home), ONWARD_NEIGHBOURS)


def _time_s(point: DemandPoint) -> int:
    """Return when a party travels: at its train's time, or as near to that as its window allows."""
    assert point.train_s is not None
    if point.home:
        return max(point.train_s, point.earliest_s or point.train_s)
    return min(point.train_s, point.latest_s or point.train_s)


def _nearest(where: Floats, parties: Ints, others: Ints, count: int) -> tuple[Ints, Ints]:
    """Pair each of the parties with each of its nearest others."""
    count = min(count, len(others))
    _, nearest = KDTree(where[others]).query(where[parties], count)
    return np.repeat(parties, count), others[np.ravel(nearest)]
