"""Choose the stops that a fixed route may use: one in each square of a grid near the homes, with both its kerbs."""

import numpy as np

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.demand.stops.registry import StopRegistry

MOST_STOPS, MOST_STOPS_A_STATION = 1200, 450
"""Before opposite kerbs are added."""
LEAST_SQUARE_M = 100.0
NEAR_A_HOME_M = 400


def add_candidate_stops(
    stop_registry: StopRegistry, homes_by_station: list[Floats], walk_m: float
) -> dict[int, list[str]]:
    """Register the stops, and return their ids by station."""
    arcs = stop_registry.network.arcs
    candidates = stop_registry.street_candidates
    lon, lat = np.array([candidate.on_street or (candidate.lon, candidate.lat) for candidate in candidates]).T
    xy_m = arcs.frame.xy_m(lon, lat)
    is_mapped = np.array([candidate.on_street is not None for candidate in candidates])
    class_of_way = dict(zip(arcs.way_id.tolist(), arcs.road_class.tolist(), strict=True))
    limit = min(MOST_STOPS // len(homes_by_station), MOST_STOPS_A_STATION)
    by_station = {}
    for station, homes in enumerate(homes_by_station):
        near = _candidates_near(stop_registry, homes, walk_m)
        ways = stop_registry.snapper.nearest_way(lon[near], lat[near], 1.0).tolist()
        road_class = np.array([class_of_way.get(way, 0) for way in ways], np.int64)
        stop_ids = []
        for index in near[_thin_on_grid(xy_m[near], is_mapped[near], road_class, limit)]:
            stop = stop_registry.stop(candidates[index])
            stop_ids.append(stop.id)
            if across := stop_registry.opposite(stop.position):
                opposite = stop_registry.stop_at(across)
                opposite = opposite or stop_registry.add_alternative(across, f"{stop.id} opposite", stop.name)
                stop_ids.append(opposite.id)
        by_station[station] = list(dict.fromkeys(stop_ids))
    return by_station


def _candidates_near(stop_registry: StopRegistry, homes: Floats, walk_m: float) -> Ints:
    """Return the indices of the street candidates near any home. A remote home adds its nearest candidate."""
    candidates = stop_registry.street_candidates
    walks_m = stop_registry.walks_m(np.unique(homes, axis=0), candidates, walk_m)
    nearest_home_m = np.full(len(candidates), np.inf)
    np.minimum.at(nearest_home_m, walks_m.indices, walks_m.data)
    remote = [row.indices[row.data.argmin()] for row in walks_m if row.data.size and row.data.min() > NEAR_A_HOME_M]
    return np.union1d(np.flatnonzero(nearest_home_m <= NEAR_A_HOME_M), np.array(remote, np.int64))


def _thin_on_grid(xy_m: Floats, is_mapped: Flags, road_class: Ints, limit: int) -> Ints:
    """Return the index of one point in each square, on the finest grid that gives at most `limit` points.

    A square prefers a mapped bus stop, then the most important street, then the point nearest its centre.
    """
    square_m = LEAST_SQUARE_M
    while True:
        squares = np.floor(xy_m / square_m)
        off_centre_m = np.hypot(*(xy_m - (squares + 0.5) * square_m).T)
        order = np.lexsort((off_centre_m, road_class, ~is_mapped))
        _, first_in_square = np.unique(squares[order], axis=0, return_index=True)
        if len(first_in_square) <= limit:
            return np.asarray(order[first_in_square])
        square_m *= 1.1
