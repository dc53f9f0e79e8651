"""The stops that a fixed route may use: one spot in each square near some home, by both its kerbs."""

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.demand.stops.registry import StopRegistry

MOST_SPOTS, MOST_SPOTS_A_STATION = 1200, 450
LEAST_SQUARE_M = 100.0
NEAR_A_HOME_M = 400


def add_candidate_stops(
    stop_registry: StopRegistry, homes_by_station: list[Floats], walk_m: float
) -> dict[int, list[str]]:
    """Register them, and return each station's. A square offers its mapped stop, or else its main street."""
    arcs, spots = stop_registry.network.arcs, stop_registry.street_candidates
    frame = arcs.frame
    lon, lat = np.array([spot.on_street or (spot.lon, spot.lat) for spot in spots]).T
    xy_m, mapped = frame.xy_m(lon, lat), np.array([spot.on_street is not None for spot in spots])
    class_of = dict(zip(arcs.way_id.tolist(), arcs.road_class.tolist(), strict=True))
    most, found = min(MOST_SPOTS // len(homes_by_station), MOST_SPOTS_A_STATION), {}
    for station, homes in enumerate(homes_by_station):
        walks_m = stop_registry.walks_m(np.unique(homes, axis=0), spots, walk_m)
        nearest_m = np.full(len(spots), np.inf)
        np.minimum.at(nearest_m, walks_m.indices, walks_m.data)
        # A home far from every street keeps its own nearest stop.
        last_resorts = [
            row.indices[row.data.argmin()] for row in walks_m if row.data.size and row.data.min() > NEAR_A_HOME_M
        ]
        near = np.union1d(np.flatnonzero(nearest_m <= NEAR_A_HOME_M), np.array(last_resorts, np.int64))
        road_class = [
            class_of.get(way, 0) for way in stop_registry.snapper.nearest_way(lon[near], lat[near], 1.0).tolist()
        ]
        square_m = LEAST_SQUARE_M
        while True:
            squares = np.floor(xy_m[near] / square_m)
            off_m = np.hypot(*(xy_m[near] - (squares + 0.5) * square_m).T)
            order = np.lexsort((off_m, road_class, ~mapped[near]))
            chosen = near[order[np.unique(squares[order] @ [1, 1j], return_index=True)[1]]]
            if len(chosen) <= most:
                break
            square_m *= 1.1
        ids = []
        for stop in (stop_registry.stop(spots[at]) for at in chosen):
            ids.append(stop.id)
            if across := stop_registry.opposite(stop.position):
                other = stop_registry.stop_at(across) or stop_registry.add_alternative(
                    across, f"{stop.id} opposite", stop.name
                )
                ids.append(other.id)
        found[station] = list(dict.fromkeys(ids))
    return found
