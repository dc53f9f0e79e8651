"""Spread riders over the homes of a cell or zone."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.common.geo import DEGREE_M, LocalFrame
from railfeeder.roads.homes import Homes

REACH_M = 1500
"""The farthest that a home is put from its tower or its zone's point."""
NEAREST_HOMES = 12
COVERED_M = 100
"""A home this near a zone is covered by it, since a fine raster and the map differ on where buildings stand."""


class HomeAreas:
    """Areas known by a point, as the homes nearer to it than to any other, or by their own polygon."""

    def __init__(self, homes: Homes, frame: LocalFrame, centres: Floats, polygons: Sequence[Any] = ()) -> None:
        self._homes, self._frame, self._polygons = homes, frame, polygons
        self._homes_m = frame.xy_m(homes.lon, homes.lat)
        self.centres_m = frame.xy_m(centres[:, 0], centres[:, 1])
        self._centre_tree, self._home_tree = KDTree(self.centres_m), KDTree(self._homes_m)
        self._index = shapely.STRtree(shapely.points(homes.lon, homes.lat) if any(polygons) else [])
        _, area = self._centre_tree.query(self._homes_m, distance_upper_bound=REACH_M)
        self._by_area = np.argsort(area, kind="stable")
        self._starts = np.searchsorted(area[self._by_area], np.arange(len(centres) + 1))

    def holding(self, lon: Floats, lat: Floats) -> Ints:
        """Return the area whose point is nearest each position."""
        return np.asarray(self._centre_tree.query(self._frame.xy_m(lon, lat))[1])

    def homes(self, area: int) -> Ints:
        """Return the area's homes, or the nearest few if it has none. There may be none near."""
        if len(self._polygons) and self._polygons[area] is not None:
            own = np.sort(self._index.query(self._polygons[area], "contains"))
        else:
            own = self._by_area[self._starts[area] : self._starts[area + 1]]
        if len(own):
            return np.asarray(own)
        off_m, near = self._home_tree.query(self.centres_m[area], NEAREST_HOMES, distance_upper_bound=REACH_M)
        return np.asarray(near[np.isfinite(off_m)])

    def around(self, centre_m: Floats, reach_m: float, count: int, rng: np.random.Generator) -> Ints:
        """Return the home nearest a point, and then some drawn from those within a straight line's reach of it."""
        nearest = self._home_tree.query(centre_m)[1]
        near = np.sort(self._home_tree.query_ball_point(self._homes_m[nearest], reach_m))
        dwellings = self._homes.dwellings[near]
        return np.asarray(np.r_[nearest, rng.choice(near, count, p=dwellings / dwellings.sum())])

    def radius_m(self, area: int) -> float:
        """Return how far the area's farthest home is from its point."""
        return float(np.hypot(*(self._homes_m[self.homes(area)] - self.centres_m[area]).T).max(initial=0))

    def shares(self, areas: Ints) -> tuple[Ints, Ints, Floats]:
        """Return rows of an area, one of its homes, and that home's share of it. An area with no home has one of -1."""
        found = [homes if len(homes := self.homes(area)) else np.array([-1]) for area in areas.tolist()]
        area, home = np.repeat(areas, [len(homes) for homes in found]), np.concatenate([areas[:0], *found])
        dwellings = np.where(home < 0, 1.0, self._homes.dwellings[home])
        return area, home, dwellings / np.bincount(area, dwellings)[area]

    def spread(self, amounts: Floats) -> Floats:
        """Share each area's amount between its homes, and return the sum at each home."""
        area, home, share = self.shares(np.flatnonzero(amounts))
        return np.bincount(home[home >= 0], (amounts[area] * share)[home >= 0], len(self._homes_m)).astype(float)

    def covered(self, known: Flags) -> Flags:
        """Mark the homes that lie in one of the `known` areas."""
        polygons = np.array(self._polygons if len(self._polygons) else [None] * len(known), dtype=object)
        covered, by_point = np.zeros(len(self._homes_m), dtype=bool), shapely.is_missing(polygons)
        covered[self._index.query(polygons[known & ~by_point], "dwithin", COVERED_M / DEGREE_M)[1]] = True
        area_of_home = np.repeat(np.arange(len(known)), np.diff(self._starts))
        covered[self._by_area[: len(area_of_home)][(known & by_point)[area_of_home]]] = True
        return covered

    def draw(self, areas: Ints, rng: np.random.Generator) -> Ints:
        """Draw a home in each area, or -1."""
        drawn, order = np.full(len(areas), -1), np.argsort(areas, kind="stable")
        distinct, starts = np.unique(areas[order], return_index=True)
        for area, members in zip(distinct, np.split(order, starts[1:]), strict=False):
            if len(homes := self.homes(area)):
                dwellings = self._homes.dwellings[homes]
                drawn[members] = rng.choice(homes, len(members), p=dwellings / dwellings.sum())
        return drawn


def round_keeping_total(amounts: Floats) -> Ints:
    """Round by carrying each remainder on to the next, so that the total is kept."""
    return np.diff(np.floor(np.cumsum(amounts) + 0.5 + 1e-9), prepend=0).astype(np.int64)
