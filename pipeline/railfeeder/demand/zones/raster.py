"""Read the window of a population raster that covers the service area."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from railfeeder.common.arrays import Floats
from railfeeder.common.errors import InputError, quote_all
from railfeeder.common.geo import Box
from railfeeder.config.demand import ZoneUnit
from railfeeder.demand.zones.density import as_counts, require_possible, unit_from_labels
from railfeeder.io.tables import Warn

SUFFIXES = (".tif", ".tiff")
MAX_CELLS = 4_000_000
COVER_STEPS = 100
"""The share of the area that a raster covers is measured on a grid of this many points each way."""


def read_cells(
    path: Path, band: str | None, given_unit: ZoneUnit | None, area: Box | None, warn: Warn
) -> tuple[Any, Floats]:
    """Return the polygons in WGS 84 and the counts of the cells that have data. With no area, only check the file."""
    import rasterio
    from pyproj import CRS, Transformer

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            raster = rasterio.open(path.absolute(), driver="GTiff")
        with raster:
            if raster.crs is None or raster.transform.is_identity:
                raise InputError(f"{path}: has no CRS or no position. Set them in QGIS, and save it as a GeoTIFF.")
            number = _band_number(path, raster, band)
            crs = CRS.from_wkt(raster.crs.to_wkt())
            unit = given_unit or unit_from_labels(_labels(path, raster, number), path)
            if unit != "count" and not given_unit:
                warn(f"{path.name} holds densities ({unit}), so each is multiplied by its cell's area.")
            if area is None:
                return np.zeros(0, object), np.zeros(0)
            to_raster = Transformer.from_crs(4326, crs, always_xy=True)
            rows, columns = _window(path, raster, to_raster.transform_bounds(*area), area)
            if missed := _share_not_covered(raster, to_raster, area):
                warn(
                    f"{path.name} does not cover {max(missed, 0.01):.0%} of the area round the stations, "
                    "so nobody is counted there. If people live there, merge it with the next tile."
                )
            values = raster.read(number, window=(rows, columns), masked=True).astype(float)
            values = (values * raster.scales[number - 1] + raster.offsets[number - 1]).filled(np.nan)
            to_world = raster.transform
    except rasterio.errors.RasterioError as error:
        raise InputError(f"{path}: cannot be read as a GeoTIFF ({error}). Fetch it again.") from error
    impossible = values[(values < 0) | np.isinf(values)]
    if impossible.size:
        raise InputError(f"{path}: a cell holds {impossible[0]:g} people. If that means no data, set it as nodata.")
    row, column = np.nonzero(values >= 0)
    corner_columns = columns[0] + column[:, None] + [0, 1, 1, 0]
    corner_rows = rows[0] + row[:, None] + [0, 0, 1, 1]
    corners_xy = _apply_affine(to_world, corner_columns, corner_rows)
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(*corners_xy)
    polygons = shapely.polygons(np.stack([lon, lat], axis=-1))
    counts = as_counts(values[row, column], polygons, unit, path)
    require_possible(counts, polygons, path)
    return polygons, counts


def _labels(path: Path, raster: Any, band: int) -> list[str]:
    """Return the texts that may describe the values: the band's first, and the file's name last."""
    tags = [
        text
        for group in (raster.tags(band), raster.tags())
        for key, text in group.items()
        if any(word in key.casefold() for word in ("unit", "name", "description", "title"))
    ]
    return [label for label in (raster.units[band - 1], raster.descriptions[band - 1], *tags, path.stem) if label]


def _share_not_covered(raster: Any, to_raster: Any, area: Box) -> float:
    steps = (np.arange(COVER_STEPS) + 0.5) / COVER_STEPS
    grid = np.meshgrid(area.west + steps * (area.east - area.west), area.south + steps * (area.north - area.south))
    column, row = _apply_affine(~raster.transform, *to_raster.transform(*grid))
    return 1 - float(np.mean((column >= 0) & (column <= raster.width) & (row >= 0) & (row <= raster.height)))


def _apply_affine(affine: Any, x: Any, y: Any) -> tuple[Floats, Floats]:
    """Written out, because the `affine` package's operator differs between versions."""
    return affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f


def _band_number(path: Path, raster: Any, wanted: str | None) -> int:
    names = [name or str(number) for number, name in enumerate(raster.descriptions, 1)]
    for number, name in enumerate(names, 1):
        if wanted in (name, str(number)) or (wanted is None and len(names) == 1):
            return number
    raise InputError(f"{path}: has the bands {quote_all(names)}. Name one as demand.zones.layer.")


def _window(path: Path, raster: Any, bounds: tuple[float, ...], area: Box) -> list[tuple[int, int]]:
    """Return the range of rows and the range of columns that cover the bounds."""
    west, south, east, north = bounds
    spans = []
    if all(map(math.isfinite, bounds)):
        column, row = _apply_affine(
            ~raster.transform, *np.array([(west, east, east, west), (south, south, north, north)])
        )
        for corners, size in ((row, raster.height), (column, raster.width)):
            spans.append((max(math.floor(corners.min()), 0), min(math.ceil(corners.max()), size)))
    if not spans or any(first >= end for first, end in spans):
        raise InputError(f"{path}: does not reach the service area ({area}). Check its CRS, or give the next tile.")
    if math.prod(end - first for first, end in spans) > MAX_CELLS:
        raise InputError(f"{path}: has over {MAX_CELLS:,} cells in the service area. Sum it to a coarser grid.")
    return spans
