"""A catchment and its parts as polygons, for maps and for the service's feed."""

from typing import Any

import numpy as np
import shapely

from railfeeder.common.arrays import Flags
from railfeeder.demand.catchments.figures import AreaKind
from railfeeder.demand.catchments.model import Catchment

CELLS_ACROSS, LEAST_CELL_M = 160, 15.0
FROM_A_WAY_M = 200
"""Land further than this from every walkable way is no part of an area that follows the streets."""


def catchment_shapes(catchment: Catchment) -> dict[AreaKind, Any]:
    """Return the whole, and each part that is not empty, as multipolygons in WGS 84."""
    site, frame = catchment.info.site, catchment.frame
    cell_m = max(2 * site.catchment_m / CELLS_ACROSS, LEAST_CELL_M)
    steps_m = np.arange(-site.catchment_m - cell_m, site.catchment_m + 2 * cell_m, cell_m)
    standing = catchment.at(frame.lonlat(np.stack(np.meshgrid(steps_m, steps_m), axis=-1).reshape(-1, 2)), FROM_A_WAY_M)

    def area(marked: Flags) -> Any:
        """Join the cells, a row's run at a time, and round off their steps."""
        edges = np.diff(marked.reshape(len(steps_m), -1).astype(np.int8), prepend=0, append=0)
        (row, first), (_, end) = np.nonzero(edges > 0), np.nonzero(edges < 0)
        cells = shapely.union_all(shapely.box(first, row, end, row + 1))
        smooth = cells.buffer(1, quad_segs=2).buffer(-1.6, quad_segs=2).buffer(0.6, quad_segs=2).simplify(0.4)
        return shapely.transform(cells if smooth.is_empty else smooth, lambda xy: steps_m[0] + (xy - 0.5) * cell_m)

    whole = shapely.Point(0, 0).buffer(site.catchment_m, quad_segs=24)
    if site.zone_wkt:
        whole &= shapely.transform(shapely.from_wkt(site.zone_wkt), lambda lonlat: frame.xy_m(*lonlat.T))
    if site.catchment_s is not None:
        whole &= area(standing.drive_s <= site.catchment_s)
    parts: dict[AreaKind, Any] = {
        "catchment": whole,
        "nearer another station": whole & area(standing.rival >= 0),
        "has a bus already": whole & area(np.isfinite(standing.bus_s)),
        "within a walk": whole & area(standing.walks),
    }
    found = {}
    for kind, shape in parts.items():
        rounded = shapely.set_precision(shapely.make_valid(shapely.transform(shape, frame.lonlat)), 1e-6)
        if polygons := [part for part in shapely.get_parts(shapely.get_parts(rounded)) if part.area]:
            found[kind] = shapely.orient_polygons(shapely.MultiPolygon(polygons))
    return found
