"""Demand by grid square. The grid depends only on the first station, so no edge gives away a rider's position."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike

from railfeeder.analysis.outcome import Party
from railfeeder.common.arrays import Ints
from railfeeder.common.geo import LocalFrame
from railfeeder.export.public.households import Households
from railfeeder.export.public.model import Area, Polygons

SQUARES_M = (500, 1000, 2000, 4000, 8000)
_SHIFT_M = round(SQUARES_M[-1] / 3)
"""The grid's offset, which puts the station well inside a square of every size. A corner would split its riders."""


@dataclass(frozen=True)
class Grid:
    """A quadtree of squares: four of one size make one of the next."""

    frame: LocalFrame

    def squares(self, lon: ArrayLike, lat: ArrayLike, side_m: int = SQUARES_M[0]) -> Ints:
        """Return each position's column and row."""
        return np.asarray((self.frame.xy_m(lon, lat) + _SHIFT_M) // side_m, dtype=np.int64)

    def outline(self, square: ArrayLike) -> Polygons:
        """Return the smallest square that has this column and row."""
        corner_m = np.array(square) * SQUARES_M[0] - _SHIFT_M
        return _polygons(shapely.transform(shapely.box(*corner_m, *(corner_m + SQUARES_M[0])), self.frame.lonlat))


def trips_of(parties: Sequence[Party]) -> int:
    return sum(party.riders for party in parties)


def demand_areas(parties: Sequence[Party], households: Households, grid: Grid) -> tuple[list[Area], list[Party]]:
    """Return the areas, and the parties that are in none.

    A square with enough households becomes an area. The parties of the other squares are pooled in squares of the
    next size. No party is counted in two areas, so subtracting one area's trips from another's reveals nothing.
    """
    areas = []
    covered_m = shapely.Polygon()
    unmapped = [party for party in parties if party.lon is not None and party.lat is not None]
    without_position = [party for party in parties if party.lon is None or party.lat is None]
    for side_m in SQUARES_M:
        lon, lat = np.array([(party.lon, party.lat) for party in unmapped], dtype=float).reshape(-1, 2).T
        by_square = defaultdict(list)
        for party, (column, row) in zip(unmapped, grid.squares(lon, lat, side_m).tolist(), strict=True):
            by_square[column, row].append(party)
        unmapped = []
        boxes = []
        for square, members in sorted(by_square.items()):
            if not households.enough(members):
                unmapped += members
                continue
            corner_m = np.array(square) * side_m - _SHIFT_M
            boxes.append(shapely.box(*corner_m, *(corner_m + side_m)))
            shape_m = boxes[-1] - covered_m
            left_out = [party for party in members if not party.served]
            areas.append(
                Area(
                    polygons=_polygons(shapely.transform(shape_m, grid.frame.lonlat)),
                    square_m=side_m,
                    trips=trips_of(members),
                    trips_per_km2=round(trips_of(members) / shape_m.area * 1e6, 1),
                    trips_left_out=trips_of(left_out) if households.enough(left_out) else None,
                )
            )
        covered_m = shapely.union_all([covered_m, *boxes])
    return areas, [*unmapped, *without_position]


def _polygons(shape: shapely.Geometry) -> Polygons:
    return [
        [
            [(lon, lat) for lon, lat in shapely.get_coordinates(ring).round(6).tolist()]
            for ring in shapely.get_rings(part)
        ]
        for part in shapely.get_parts(shapely.orient_polygons(shape))
    ]
