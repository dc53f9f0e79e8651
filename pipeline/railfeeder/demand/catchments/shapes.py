"""A catchment and its parts as polygons, for maps and for the service's feed."""

from typing import Any

import numpy as np
import shapely

from railfeeder.common.arrays import Flags
from railfeeder.common.geo import LocalFrame
from railfeeder.demand.catchments.figures import AreaKind
from railfeeder.demand.catchments.model import Catchment

CELLS_ACROSS = 160
LEAST_CELL_M = 15.0
FROM_A_WAY_M = 200
"""Land further than this from every walkable way is no part of an area that follows the streets."""


def catchment_outline(catchment: Catchment) -> Any:
    """Return the whole catchment as a multipolygon in WGS 84, or None if it is empty."""
    return _in_wgs84(_outline_m(catchment, _Grid(catchment)), catchment.frame)


def catchment_shapes(catchment: Catchment) -> dict[AreaKind, Any]:
    """Return the whole catchment and each part of it that is not empty, as multipolygons in WGS 84."""
    grid = _Grid(catchment)
    whole, access = _outline_m(catchment, grid), catchment.at(grid.lonlat, FROM_A_WAY_M)
    parts_m: dict[AreaKind, Any] = {
        "catchment": whole,
        "nearer another station": whole & grid.polygon_m(access.rival >= 0),
        "has a bus already": whole & grid.polygon_m(np.isfinite(access.bus_s)),
        "within a walk": whole & grid.polygon_m(access.walks),
    }
    parts = {kind: _in_wgs84(shape, catchment.frame) for kind, shape in parts_m.items()}
    return {kind: shape for kind, shape in parts.items() if shape is not None}


class _Grid:
    """Square cells over a catchment, row by row."""

    def __init__(self, catchment: Catchment) -> None:
        radius_m = catchment.info.site.catchment_m
        self._cell_m = max(2 * radius_m / CELLS_ACROSS, LEAST_CELL_M)
        self._centres_m = np.arange(-radius_m - self._cell_m, radius_m + 2 * self._cell_m, self._cell_m)
        xy_m = np.stack(np.meshgrid(self._centres_m, self._centres_m), axis=-1)
        self.lonlat = catchment.frame.lonlat(xy_m.reshape(-1, 2))

    def polygon_m(self, marked: Flags) -> Any:
        """Join the marked cells into a polygon, and round off its steps."""
        changes = np.diff(marked.reshape(len(self._centres_m), -1).astype(np.int8), prepend=0, append=0)
        row, first_column = np.nonzero(changes > 0)
        _, end_column = np.nonzero(changes < 0)
        cells = shapely.union_all(shapely.box(first_column, row, end_column, row + 1))
        smooth = cells.buffer(1, quad_segs=2).buffer(-1.6, quad_segs=2).buffer(0.6, quad_segs=2).simplify(0.4)
        shape = cells if smooth.is_empty else smooth
        return shapely.transform(shape, lambda xy: self._centres_m[0] + (xy - 0.5) * self._cell_m)


def _outline_m(catchment: Catchment, grid: _Grid) -> Any:
    site = catchment.info.site
    outline = shapely.Point(0, 0).buffer(site.catchment_m, quad_segs=24)
    if site.zone_wkt:
        outline &= shapely.transform(shapely.from_wkt(site.zone_wkt), lambda lonlat: catchment.frame.xy_m(*lonlat.T))
    if site.catchment_s is not None:
        outline &= grid.polygon_m(catchment.drives_from_s(grid.lonlat, FROM_A_WAY_M) <= site.catchment_s)
    return outline


def _in_wgs84(shape_m: Any, frame: LocalFrame) -> Any:
    """Return a shape's polygons as one multipolygon in degrees, or None if it has none."""
    rounded = shapely.set_precision(shapely.make_valid(shapely.transform(shape_m, frame.lonlat)), 1e-6)
    polygons = [part for part in shapely.get_parts(shapely.get_parts(rounded)) if part.area]
    return shapely.orient_polygons(shapely.MultiPolygon(polygons)) if polygons else None
