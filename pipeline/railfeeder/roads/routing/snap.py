"""Put points on the nearest street where a bus can stop, with the door at the kerb."""

from typing import NamedTuple

import numpy as np
import shapely

from railfeeder.common.arrays import Floats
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


class Snapped(NamedTuple):
    """Where a point meets the roads: one position, or several if it names no kerb."""

    positions: list[Position]
    distance_m: float


class Snapper:
    """A spatial index of the streets where a bus can stop."""

    def __init__(self, arcs: Arcs, turns: Turns) -> None:
        self._arcs, self._turns = arcs, turns
        every = np.arange(len(arcs))
        second_of_two = (arcs.twin >= 0) & (arcs.twin < every) & turns.kerb[arcs.twin]
        self._streets = every[turns.kerb & ~second_of_two]
        first, last = arcs.first[self._streets], arcs.last[self._streets]
        counts = np.abs(last - first) + 1
        street = np.repeat(np.arange(len(counts)), counts)
        points = first[street] + np.sign(last - first)[street] * (
            np.arange(len(street)) - (np.cumsum(counts) - counts)[street]
        )
        self._lines = shapely.linestrings(arcs.frame.xy_m(arcs.lon[points], arcs.lat[points]), indices=street)
        self._tree = shapely.STRtree(self._lines)

    def nearest_way(self, lon: Floats, lat: Floats, within_m: float) -> Floats:
        """Return the OSM id of the nearest such street to each point, or NaN."""
        points = shapely.points(self._arcs.frame.xy_m(lon, lat))
        point, street = self._tree.query_nearest(points, max_distance=within_m, all_matches=False)
        way_id = np.full(len(lon), np.nan)
        way_id[point] = self._arcs.way_id[self._streets[street]]
        return way_id

    def snap(self, lon: float, lat: float, *, either_side: bool = False) -> Snapped:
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
            return Snapped([sides[kerb_side]], distance_m)
        touching = sorted(self._tree.query(point, "dwithin", distance=distance_m + EQUALLY_NEAR_M))
        return Snapped([side for street in touching for side in self._sides(int(street), point)[0]], distance_m)

    def _sides(self, street: int, point: shapely.Point) -> tuple[list[Position], bool]:
        """Return the street's usable directions, and whether the point lies to the left of the first."""
        line, arc = self._lines[street], int(self._streets[street])
        along_m, flat_m, length_m = line.project(point), line.length, float(self._arcs.length_m[arc])
        behind, ahead = (
            line.interpolate(max(along_m - TANGENT_M, 0)),
            line.interpolate(min(along_m + TANGENT_M, flat_m)),
        )
        on_left = (ahead.x - behind.x) * (point.y - behind.y) > (ahead.y - behind.y) * (point.x - behind.x)
        offset_m = min(along_m / flat_m, 1) * length_m if flat_m else 0.0
        twin = int(self._arcs.twin[arc])
        back = [Position(twin, length_m - offset_m)] if twin >= 0 and self._turns.kerb[twin] else []
        return [Position(arc, offset_m), *back], bool(on_left)
