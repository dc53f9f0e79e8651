"""Read points or zones from a plain table, or from any format and CRS that GeoPandas reads."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from railfeeder.common.errors import InputError, quote_all
from railfeeder.common.geo import position_fault
from railfeeder.io.cells import CellError, Row
from railfeeder.io.headers import WantedColumns, check_header, on_unused
from railfeeder.io.tables import TableSource, Warn, as_table_file, ignore_warning, read_table

MAX_FEATURES = 1_000_000
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".gz")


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
    """Read every feature in WGS 84. One that is no point is placed at a point inside it.

    Of a file with several layers and no `layer` named, `usual_layer` is read.
    """
    given = as_table_file(source)
    path = given.path
    if path.suffix.lower() in _TABLES:
        with_position = replace(columns, required=("lon", "lat", *columns.required))
        rows = read_table(source, with_position, max_rows=MAX_FEATURES, warn=warn)
        return [Feature(row, *read_position(row)) for row in rows]
    frame, columns = (
        _read_frame(path, layer or given.sheet, usual_layer, given.encoding),
        columns.mapped(path, given.columns),
    )
    headers = [str(name) for name in frame.columns]
    found = columns.find(headers)
    if missing := [(columns.mapping or {}).get(name, name) for name in columns.required if name not in found]:
        raise InputError(f"{path}: has no column {quote_all(missing)}. It has {quote_all(headers)}.")
    index = {name: places[0] for name, places in found.items()}
    check_header(path, headers, index)
    for words in on_unused(path, headers, index, columns):
        warn(words)
    values = {name: frame.iloc[:, at].astype("string").fillna("").tolist() for name, at in index.items()}
    features = []
    for at, shape in enumerate(frame.geometry):
        row = Row(path, at + 1, {name: texts[at] for name, texts in values.items()})
        if shape is None or shape.is_empty:
            raise CellError(row, "has no geometry; draw it or delete the row")
        if not math.isfinite(shape.length):
            raise CellError(row, "has a corner that is not a number; draw it again")
        point = shape.representative_point()
        if fault := position_fault(point.x, point.y):
            raise CellError(row, f"{fault}, or set the layer's CRS")
        features.append(Feature(row, point.x, point.y, shape if shape.geom_type.endswith("Polygon") else None))
    return features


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
    except (RuntimeError, ValueError, OSError, ImportError, GEOSException) as error:
        raise InputError(f"{path}: cannot be read as a map layer ({error}). Save it as a GeoPackage.") from error
    if not isinstance(frame, geopandas.GeoDataFrame):
        raise InputError(f"{path}: has no geometry. Give a layer of points or polygons.")
    if len(frame) > MAX_FEATURES:
        raise InputError(f"{path}: has more than {MAX_FEATURES:,} features. Cut it to the service area.")
    return frame.to_crs(4326) if frame.crs else frame
