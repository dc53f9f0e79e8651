"""Read points or zones from a plain table, or from any format and CRS that GeoPandas reads."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from railfeeder.common.errors import InputError, quote_all
from railfeeder.common.geo import position_fault
from railfeeder.io.cells import CellError, Row
from railfeeder.io.headers import WantedColumns, check_header_units, unused_column_warnings
from railfeeder.io.tables import TableSource, Warn, as_table_file, ignore_warning, read_table
from railfeeder.io.text import UTF_8, wrong_encoding

MAX_FEATURES = 1_000_000
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".gz")


@dataclass(frozen=True)
class Feature:
    """A row with a position in WGS 84."""

    row: Row
    lon: float
    lat: float
    zone: Any = None
    """Its shapely polygon, if it is an area."""


def read_position(row: Row, lon_column: str = "lon", lat_column: str = "lat") -> tuple[float, float]:
    """Return a row's longitude and latitude, or raise CellError if they are swapped or not degrees."""
    lon, lat = row.decimal(lon_column), row.decimal(lat_column)
    if fault := position_fault(lon, lat):
        raise CellError(row, fault)
    return lon, lat


def read_layer(
    source: TableSource,
    columns: WantedColumns,
    layer: str | None = None,
    *,
    usual_layer: str = "stops",
    warn: Warn = ignore_warning,
) -> list[Feature]:
    """Read every feature in WGS 84. A line or polygon is placed at a point inside it.

    If the file has several layers and none is named, the one called `usual_layer` is read.
    """
    file = as_table_file(source)
    if file.path.suffix.lower() in _TABLE_SUFFIXES:
        with_position = replace(columns, required=("lon", "lat", *columns.required))
        rows = read_table(source, with_position, max_rows=MAX_FEATURES, warn=warn)
        return [Feature(row, *read_position(row)) for row in rows]
    frame = _read_frame(file.path, layer or file.sheet, usual_layer, file.encoding)
    rows = _attribute_rows(file.path, frame, columns.with_mapping(file.path, file.columns), warn)
    if file.path.suffix.lower() == ".shp" and not file.encoding:
        _report_shapefile_encoding(file.path, rows, warn)
    return [_feature(row, shape) for row, shape in zip(rows, frame.geometry, strict=True)]


def _attribute_rows(path: Path, frame: Any, columns: WantedColumns, warn: Warn) -> list[Row]:
    headers = [str(name) for name in frame.columns]
    found = columns.find(headers)
    if missing := columns.missing_headers(found):
        raise InputError(f"{path}: has no column {quote_all(missing)}. It has {quote_all(headers)}.")
    index = {name: positions[0] for name, positions in found.items()}
    check_header_units(path, headers, index)
    for warning in unused_column_warnings(path, headers, index, columns):
        warn(warning)
    texts = {name: frame.iloc[:, position].astype("string").fillna("").tolist() for name, position in index.items()}
    return [Row(path, row + 1, {name: texts[name][row] for name in texts}) for row in range(len(frame))]


def _report_shapefile_encoding(path: Path, rows: list[Row], warn: Warn) -> None:
    """Warn where a shapefile does not state its encoding, so that pyogrio assumes one."""
    import pyogrio

    sample = next((text for row in rows for text in row.cells.values() if not text.isascii()), None)
    if sample and (encoding := pyogrio.read_info(path)["encoding"]) != "UTF-8":
        warn(
            f"{path.name} has no .cpg file, and was read as {encoding}, as in '{sample:.40}'. "
            "If that is wrong, give its `encoding`."
        )


def _feature(row: Row, shape: Any) -> Feature:
    if shape is None or shape.is_empty:
        raise CellError(row, "has no geometry; draw it or delete the row")
    if not math.isfinite(shape.length):
        raise CellError(row, "has a corner that is not a number; draw it again")
    point = shape.representative_point()
    if fault := position_fault(point.x, point.y):
        raise CellError(row, f"{fault}, or set the layer's CRS")
    return Feature(row, point.x, point.y, shape if shape.geom_type.endswith("Polygon") else None)


def _read_frame(path: Path, layer: str | None, usual_layer: str, encoding: str | None) -> Any:
    import geopandas
    from shapely.errors import GEOSException

    try:
        if path.suffix.lower() in (".parquet", ".geoparquet"):
            frame = geopandas.read_parquet(path)
        else:
            names = geopandas.list_layers(path).dropna()["name"].tolist()
            if layer is None and len(names) > 1:
                layer = next((name for name in names if name == usual_layer), None)
                if layer is None:
                    raise InputError(
                        f"{path}: has the layers {quote_all(names)}. Name one, or save it as its own file."
                    )
            frame = geopandas.read_file(path, layer=layer, max_features=MAX_FEATURES + 1, encoding=encoding)
    except InputError:
        raise
    except UnicodeError:
        raise wrong_encoding(path, encoding or UTF_8) from None
    except (RuntimeError, ValueError, OSError, ImportError, GEOSException) as error:
        raise InputError(f"{path}: cannot be read as a map layer ({error}). Save it as a GeoPackage.") from error
    if not isinstance(frame, geopandas.GeoDataFrame):
        raise InputError(f"{path}: has no geometry. Give a layer of points or polygons.")
    if len(frame) > MAX_FEATURES:
        raise InputError(f"{path}: has more than {MAX_FEATURES:,} features. Cut it to the service area.")
    return frame.to_crs(4326) if frame.crs else frame
