"""Read the window of a population raster that covers the service area."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from railfeeder.common.arrays import Floats
from railfeeder.common.errors import InputError, listed
from railfeeder.common.geo import Box

SUFFIXES = (".tif", ".tiff")
MAX_CELLS = 4_000_000


def read_cells(path: Path, band: str | None, area: Box | None) -> tuple[Any, Floats]:
    """Return the polygons in WGS 84 and the counts of the cells that hold people. With no area, only check the file."""
    import rasterio
    from pyproj import CRS, Transformer

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            raster = rasterio.open(path.absolute(), driver="GTiff")
        with raster:
            if raster.crs is None or raster.transform.is_identity:
                raise InputError(f"{path}: has no CRS or no position. Set them in QGIS, and save it as a GeoTIFF.")
            number, crs = _band(path, raster, band), CRS.from_wkt(raster.crs.to_wkt())
            if area is None:
                return np.zeros(0, object), np.zeros(0)
            bounds = Transformer.from_crs(4326, crs, always_xy=True).transform_bounds(*area)
            rows, columns = _window(path, raster, bounds, area)
            values = raster.read(number, window=(rows, columns), masked=True).astype(float)
            values = (values * raster.scales[number - 1] + raster.offsets[number - 1]).filled(np.nan)
            to_world = raster.transform
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path}: cannot be read as a GeoTIFF ({error}). Fetch it again.") from error
    if (impossible := values[(values < 0) | np.isinf(values)]).size:
        raise InputError(f"{path}: a cell holds {impossible[0]:g} people. If that means no data, set it as nodata.")
    row, column = np.nonzero(values > 0)
    across, down = columns[0] + column[:, None] + [0, 1, 1, 0], rows[0] + row[:, None] + [0, 0, 1, 1]
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(*_mapped(to_world, across, down))
    return shapely.polygons(np.stack([lon, lat], axis=-1)), values[row, column]


def _mapped(affine: Any, x: Any, y: Any) -> tuple[Floats, Floats]:
    """Its own operator for this differs between versions."""
    return affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f


def _band(path: Path, raster: Any, wanted: str | None) -> int:
    names = [name or str(number) for number, name in enumerate(raster.descriptions, 1)]
    for number, name in enumerate(names, 1):
        if wanted in (name, str(number)) or (wanted is None and len(names) == 1):
            return number
    raise InputError(f"{path}: has the bands {listed(names)}. Name one as demand.zones.layer.")


def _window(path: Path, raster: Any, bounds: tuple[float, ...], area: Box) -> list[tuple[int, int]]:
    """Return the first row and the one after the last, and the same for columns."""
    west, south, east, north = bounds
    spans = []
    if all(map(math.isfinite, bounds)):
        column, row = _mapped(~raster.transform, *np.array([(west, east, east, west), (south, south, north, north)]))
        for own, size in ((row, raster.height), (column, raster.width)):
            spans.append((max(math.floor(own.min()), 0), min(math.ceil(own.max()), size)))
    if not spans or any(first >= end for first, end in spans):
        raise InputError(f"{path}: does not reach the service area ({area}). Check its CRS, or give the next tile.")
    if math.prod(end - first for first, end in spans) > MAX_CELLS:
        raise InputError(f"{path}: has over {MAX_CELLS:,} cells in the service area. Sum it to a coarser grid.")
    return spans
