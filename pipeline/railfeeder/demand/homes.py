"""Spread riders over the residential streets of a cell or zone."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats, Ints
from railfeeder.demand.walking import Walker

REACH_M = 1500
"""The farthest that a home is put from its tower or its zone's point."""
NEAREST_HOMES = 12


class Areas:
    """Areas known by a point, as the homes nearer to it than to any other, or by their own polygon."""

    def __init__(self, walker: Walker, centres: Floats, polygons: Sequence[Any] = ()) -> None:
        ways = walker.ways
        self._walker, self._polygons = walker, polygons
        self._weight = ways.homes if ways.homes.any() else np.ones(len(ways.homes))
        self._homes = np.flatnonzero(self._weight)
        self._centres_m = walker.frame.xy_m(centres[:, 0], centres[:, 1])
        self._centre_tree, self._home_tree = KDTree(self._centres_m), KDTree(walker.xy_m[self._homes])
        _, area = self._centre_tree.query(walker.xy_m[self._homes], distance_upper_bound=REACH_M)
        self._by_area = np.argsort(area, kind="stable")
        self._starts = np.searchsorted(area[self._by_area], np.arange(len(centres) + 1))

    def holding(self, lon: Floats, lat: Floats) -> Ints:
        """Return the area whose point is nearest each position."""
        return np.asarray(self._centre_tree.query(self._walker.frame.xy_m(lon, lat))[1])

    def homes(self, area: int) -> Ints:
        """Return the area's homes as walking nodes, or the nearest few if it has none. There may be none near."""
        if self._polygons and self._polygons[area] is not None:
            ways = self._walker.ways
            own = self._homes[shapely.contains_xy(self._polygons[area], ways.lon[self._homes], ways.lat[self._homes])]
        else:
            own = self._homes[self._by_area[self._starts[area] : self._starts[area + 1]]]
        if len(own):
            return np.asarray(own)
        off_m, near = self._home_tree.query(self._centres_m[area], NEAREST_HOMES, distance_upper_bound=REACH_M)
        return np.asarray(self._homes[near[np.isfinite(off_m)]])

    def draw(self, areas: Ints, rng: np.random.Generator) -> Ints:
        """Draw a home in each area, or -1."""
        drawn = np.full(len(areas), -1)
        for area in np.unique(areas):
            homes, members = self.homes(area), np.flatnonzero(areas == area)
            if len(homes):
                drawn[members] = rng.choice(homes, len(members), p=self._weight[homes] / self._weight[homes].sum())
        return drawn


def whole_numbers(amounts: Floats) -> Ints:
    """Round by carrying each remainder on to the next, so that the total is kept."""
    return np.diff(np.floor(np.cumsum(amounts) + 0.5 + 1e-9), prepend=0).astype(np.int64)
