"""Spread riders over the homes of a phone cell or a census zone."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.common.geo import DEGREE_M, LocalFrame
from railfeeder.roads.homes import Homes

REACH_M = 1500
"""The farthest that a home can be from its tower, or from its zone's point."""
NEAREST_HOMES = 12
"""An area with no home in it uses this many of the nearest homes."""
COVERED_M = 100
"""A home this near a zone is covered by the zone, since a fine raster and the map differ on where buildings stand."""


class HomeAreas:
    """The homes in each of some areas, such as the cells of phone towers or census zones.

    An area with a polygon has the homes inside the polygon. An area with only a centre has the homes that are nearer
    to that centre than to any other: its Voronoi cell. Homes are indexes into `Homes`.
    """

    def __init__(self, homes: Homes, frame: LocalFrame, centres: Floats, polygons: Sequence[Any] = ()) -> None:
        self._homes = homes
        self._frame = frame
        self._polygons = polygons
        self._homes_m = frame.xy_m(homes.lon, homes.lat)
        self.centres_m = frame.xy_m(centres[:, 0], centres[:, 1])
        self._centre_tree = KDTree(self.centres_m)
        self._home_tree = KDTree(self._homes_m)
        self._home_points = shapely.STRtree(shapely.points(homes.lon, homes.lat) if any(polygons) else [])
        _, nearest_area = self._centre_tree.query(self._homes_m, distance_upper_bound=REACH_M)
        self._homes_by_area = np.argsort(nearest_area, kind="stable")
        self._area_starts = np.searchsorted(nearest_area[self._homes_by_area], np.arange(len(centres) + 1))

    def holding(self, lon: Floats, lat: Floats) -> Ints:
        """Return the area whose centre is nearest each position."""
        return np.asarray(self._centre_tree.query(self._frame.xy_m(lon, lat))[1])

    def homes(self, area: int) -> Ints:
        """Return an area's homes. If it has none, return the nearest few within `REACH_M`, which may also be none."""
        if len(self._polygons) and self._polygons[area] is not None:
            inside = np.sort(self._home_points.query(self._polygons[area], "contains"))
        else:
            inside = self._homes_by_area[self._area_starts[area] : self._area_starts[area + 1]]
        if len(inside):
            return np.asarray(inside)
        off_m, nearest = self._home_tree.query(self.centres_m[area], NEAREST_HOMES, distance_upper_bound=REACH_M)
        return np.asarray(nearest[np.isfinite(off_m)])

    def draw_near(self, centre_m: Floats, radius_m: float, count: int, rng: np.random.Generator) -> Ints:
        """Return the home nearest a point, followed by `count` homes drawn from within a radius of that home."""
        _, nearest = self._home_tree.query(centre_m)
        nearby = np.sort(self._home_tree.query_ball_point(self._homes_m[nearest], radius_m))
        dwellings = self._homes.dwellings[nearby]
        return np.asarray(np.r_[nearest, rng.choice(nearby, count, p=dwellings / dwellings.sum())])

    def radius_m(self, area: int) -> float:
        """Return the distance from an area's centre to its farthest home."""
        return float(np.hypot(*(self._homes_m[self.homes(area)] - self.centres_m[area]).T).max(initial=0))

    def shares(self, areas: Ints) -> tuple[Ints, Ints, Floats]:
        """Return three columns: an area, one of its homes, and that home's share of the area's dwellings.

        An area with no home gets one row, whose home is -1.
        """
        homes_by_area = [homes if len(homes) else np.array([-1]) for homes in map(self.homes, areas.tolist())]
        area = np.repeat(areas, [len(homes) for homes in homes_by_area])
        home = np.concatenate([np.zeros(0, np.int64), *homes_by_area])
        dwellings = np.where(home < 0, 1.0, self._homes.dwellings[home])
        return area, home, dwellings / np.bincount(area, dwellings)[area]

    def spread(self, amounts: Floats) -> Floats:
        """Share each area's amount between its homes, and return the sum at each home."""
        area, home, share = self.shares(np.flatnonzero(amounts))
        return np.bincount(home[home >= 0], (amounts[area] * share)[home >= 0], len(self._homes_m)).astype(float)

    def homes_covered_by(self, areas: Flags) -> Flags:
        """Mark the homes that lie in any of the marked areas."""
        polygons = np.array(self._polygons if len(self._polygons) else [None] * len(areas), dtype=object)
        has_polygon = ~shapely.is_missing(polygons)
        covered = np.zeros(len(self._homes_m), dtype=bool)
        _, in_polygons = self._home_points.query(polygons[areas & has_polygon], "dwithin", COVERED_M / DEGREE_M)
        covered[in_polygons] = True
        nearest_area = np.repeat(np.arange(len(areas)), np.diff(self._area_starts))
        homes_in_reach = self._homes_by_area[: len(nearest_area)]
        covered[homes_in_reach[(areas & ~has_polygon)[nearest_area]]] = True
        return covered

    def draw(self, areas: Ints, rng: np.random.Generator) -> Ints:
        """Draw a home in each area, in proportion to dwellings. An area with no home gives -1."""
        drawn = np.full(len(areas), -1)
        order = np.argsort(areas, kind="stable")
        distinct, starts = np.unique(areas[order], return_index=True)
        for area, rows in zip(distinct, np.split(order, starts[1:]), strict=False):
            homes = self.homes(area)
            if len(homes):
                dwellings = self._homes.dwellings[homes]
                drawn[rows] = rng.choice(homes, len(rows), p=dwellings / dwellings.sum())
        return drawn


def round_keeping_total(amounts: Floats) -> Ints:
    """Round by carrying each remainder on to the next amount: 0.4, 0.4, 0.4 becomes 0, 1, 0."""
    return np.diff(np.floor(np.cumsum(amounts) + 0.5 + 1e-9), prepend=0).astype(np.int64)


def systematic_sample(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Draw rows at even steps through their weights, so that any run of rows gets its share to within one."""
    steps = (np.arange(count) + rng.random()) * weights.sum() / max(count, 1)
    return np.asarray(np.searchsorted(np.cumsum(weights)[:-1], steps, "right"))
