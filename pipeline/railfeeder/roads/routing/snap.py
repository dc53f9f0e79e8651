"""Put points on the nearest street where a bus can stop, with the door at the kerb."""

from typing import NamedTuple

import numpy as np
import shapely

from railfeeder.common.arrays import Floats, concatenated_ranges
from railfeeder.roads.network import Arcs, Turns

CENTRE_LINE_M = 1.0
"""A point this near the middle of the street names neither kerb."""
EQUALLY_NEAR_M = 0.05
TANGENT_M = 0.5
"""A street's direction at a point is taken from this far either side of it."""


class Position(NamedTuple):
    """A place on a directed arc."""

    arc: int
    offset_m: float


class SnapResult(NamedTuple):
    """Where a point meets the roads: one position, or several if it names no kerb."""

    positions: list[Position]
    distance_m: float


class Snapper:
    """A spatial index of the streets where a bus can stop."""

    def __init__(self, arcs: Arcs, turns: Turns) -> None:
        self._arcs = arcs
        self._turns = turns
        every = np.arange(len(arcs))
        second_of_two = (arcs.twin >= 0) & (arcs.twin < every) & turns.kerb[arcs.twin]
        self._streets = every[turns.kerb & ~second_of_two]
        """One arc of each street."""
        first, last = arcs.first[self._streets], arcs.last[self._streets]
        point_counts = np.abs(last - first) + 1
        street = np.repeat(np.arange(len(point_counts)), point_counts)
        points = first[street] + np.sign(last - first)[street] * concatenated_ranges(point_counts)
        self._lines = shapely.linestrings(arcs.frame.xy_m(arcs.lon[points], arcs.lat[points]), indices=street)
        self._tree = shapely.STRtree(self._lines)

    def nearest_way(self, lon: Floats, lat: Floats, within_m: float) -> Floats:
        """Return the OSM id of the nearest indexed street to each point, or NaN if none is within reach."""
        points = shapely.points(self._arcs.frame.xy_m(lon, lat))
        point, street = self._tree.query_nearest(points, max_distance=within_m, all_matches=False)
        way_id = np.full(len(lon), np.nan)
        way_id[point] = self._arcs.way_id[self._streets[street]]
        return way_id

    def snap(self, lon: float, lat: float, *, either_side: bool = False) -> SnapResult:
        """Return the kerb on the point's side of the nearest street.

        With `either_side`, or on the centre line, return both kerbs of every street that is as near.
        """
        xy_m = self._arcs.frame.xy_m(lon, lat)
        point = shapely.Point(xy_m)
        closest, distances_m = self._tree.query_nearest(point, return_distance=True)
        distance_m = float(distances_m[0])
        if distance_m > CENTRE_LINE_M and not either_side:
            sides, on_left = self._sides(int(closest.min()), point)
            kerb_side = 0 if on_left == bool(self._turns.drives_left) else -1
            return SnapResult([sides[kerb_side]], distance_m)
        touching = sorted(self._tree.query(point, "dwithin", distance=distance_m + EQUALLY_NEAR_M))
        return SnapResult([side for street in touching for side in self._sides(int(street), point)[0]], distance_m)

    def _sides(self, street: int, point: shapely.Point) -> tuple[list[Position], bool]:
        """Return a point's position on each usable direction, and whether it lies to the left of the first."""
        line = self._lines[street]
        arc = int(self._streets[street])
        length_m = float(self._arcs.length_m[arc])
        along_m = line.project(point)
        behind = line.interpolate(max(along_m - TANGENT_M, 0))
        ahead = line.interpolate(min(along_m + TANGENT_M, line.length))
        on_left = (ahead.x - behind.x) * (point.y - behind.y) > (ahead.y - behind.y) * (point.x - behind.x)
        # The line is in the flat frame, so its length differs slightly from the arc's.
        offset_m = min(along_m / line.length, 1) * length_m if line.length else 0.0
        twin = int(self._arcs.twin[arc])
        back = [Position(twin, length_m - offset_m)] if twin >= 0 and self._turns.kerb[twin] else []
        return [Position(arc, offset_m), *back], bool(on_left)
