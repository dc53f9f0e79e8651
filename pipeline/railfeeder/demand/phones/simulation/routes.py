"""The simulated ways to travel. A path has rows of metres east, metres north and seconds."""

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats
from railfeeder.common.geo import LocalFrame
from railfeeder.rail.timetable import TimetableTrain
from railfeeder.roads.network import Walkways

TIME_S = 2
"""The column of a path that holds its times."""
NO_LINE_RIDE_S, NO_LINE_RIDE_M = 1200, 17_000
"""The ride, due east, where the train's line is not known."""
TRACK_BEND = 0.12
"""How far the track may bow out between two calls, as a share of the distance."""
ROAD_BEND = 0.22
ROAD_ASIDE_M = (30, 400)
"""How far the road beside the line runs from it."""
CALL_S = 25
"""How long a train stands at each call."""
STREET_NODES_APART = 6


def apart_m(first: Floats, second: Floats) -> float:
    return float(np.hypot(*(first[:2] - second[:2])))


def join_paths(*parts: Floats | float) -> Floats:
    """Join paths end to end, starting at time 0. A number between two paths is a wait in seconds."""
    rows, now_s = [], 0.0
    for part in parts:
        if isinstance(part, np.ndarray):
            rows.append(part + np.array([0, 0, now_s - part[0, 2]]))
            now_s = rows[-1][-1, 2]
        else:
            now_s += part
    return np.concatenate(rows)


def reverse_path(path: Floats) -> Floats:
    return np.asarray(path[::-1] * [1, 1, -1] + [0, 0, path[-1, 2]])


class SimulatedRoutes:
    """One station's streets, track and roads, which stay the same for everyone."""

    def __init__(self, station_m: Floats, walkways: Walkways, frame: LocalFrame, rng: np.random.Generator) -> None:
        self.station_m = station_m
        self._frame = frame
        self._rng = rng
        self._nodes_m = frame.xy_m(walkways.lon, walkways.lat)
        self._nodes = KDTree(self._nodes_m)
        graph = csr_array((walkways.length_m, walkways.ends.T), (len(self._nodes_m),) * 2)
        nearest = self._nodes.query(station_m)[1]
        self._next_node = dijkstra(graph, directed=False, indices=nearest, return_predecessors=True)[1]
        self._bends: dict[tuple[int, int], float] = {}
        self._aside_m = self.random_offset_m(*ROAD_ASIDE_M)
        self._calls: dict[int, Floats] = {}

    def random_offset_m(self, least_m: float, most_m: float) -> Floats:
        angle = self._rng.uniform(0, 2 * np.pi)
        return np.asarray(self._rng.uniform(least_m, most_m) * np.array([np.cos(angle), np.sin(angle)]))

    def travel(self, points_m: Floats | list[Floats], speed_mps: float) -> Floats:
        """Travel a line at a speed that changes from stretch to stretch."""
        points_m = np.asarray(points_m)
        legs_s = np.hypot(*np.diff(points_m, axis=0).T) / speed_mps * self._rng.lognormal(0, 0.3, len(points_m) - 1)
        return np.column_stack([points_m, np.r_[0, np.cumsum(legs_s)]])

    def streets_to_station(self, home_m: Floats) -> Floats:
        nodes = [self._nodes.query(home_m)[1]]
        while self._next_node[nodes[-1]] >= 0:
            nodes.append(self._next_node[nodes[-1]])
        return np.vstack([home_m, self._nodes_m[nodes[::STREET_NODES_APART]], self.station_m])

    def winding_road(self, start_m: Floats, end_m: Floats) -> Floats:
        """Return a road that bows to one side, and wanders."""
        share = np.linspace(0, 1, 7)[:, None]
        step_m = end_m - start_m
        aside = self._rng.uniform(-ROAD_BEND, ROAD_BEND) * np.sin(np.pi * share)
        aside += self._rng.uniform(-ROAD_BEND, ROAD_BEND) / 3 * np.sin(2 * np.pi * share)
        return np.asarray(start_m + share * step_m + aside * [-step_m[1], step_m[0]])

    def calls(self, train: TimetableTrain) -> Floats:
        """Return a train's calls from this station outwards, with their times. An arrival's times decrease."""
        if id(train) not in self._calls:
            if len(train.onward) > 1:
                lon, lat, time_s = np.array(train.onward).T
                calls = np.column_stack([self._frame.xy_m(lon, lat), time_s])
            else:
                far_s = train.time_s + (-NO_LINE_RIDE_S if train.home else NO_LINE_RIDE_S)
                calls = np.array([[0, 0, train.time_s], [NO_LINE_RIDE_M, 0, far_s]]) + np.r_[self.station_m, 0]
            self._calls[id(train)] = calls
        return self._calls[id(train)]

    def track(self, calls: Floats) -> Floats:
        """Return the ride between calls that are in order of time. The track bends, and the train waits at calls."""
        rows = [calls[0]]
        for start, end in pairwise(calls):
            middle = (start + end) / 2
            west, east = sorted((start[:2], end[:2]), key=tuple)
            key = round(middle[0] / 50), round(middle[1] / 50)
            bend = self._bends.setdefault(key, self._rng.uniform(-TRACK_BEND, TRACK_BEND))
            middle[:2] += bend * np.array([west[1] - east[1], east[0] - west[0]])
            rows += [middle, end - [0, 0, min(CALL_S, (end[2] - start[2]) / 2)], end]
        return np.array(rows)

    def road_beside(self, calls: Floats) -> Floats:
        """Return the road that follows the line from this station."""
        return np.asarray(calls[:, :2] + self._aside_m)
