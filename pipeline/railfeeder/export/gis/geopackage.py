"""`plan.gpkg`: every layer, with its QGIS style."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element

import geopandas
import pandas as pd
import pyogrio
import shapely

from railfeeder.export.gis.layers import Layer, without_utc_offset
from railfeeder.export.gis.styles import qml
from railfeeder.io.files import atomic_write

_DTYPES = {"text": "string", "whole": "Int64", "real": "float64", "flag": "bool"}
_OPTIONS = {"driver": "GPKG", "dataset_options": {"VERSION": "1.3"}}


def _data_frame(layer: Layer) -> geopandas.GeoDataFrame:
    columns = {}
    for name, field_type in layer.fields.items():
        values = [properties[name] for _, properties in layer.features]
        if field_type == "time":
            columns[name] = pd.Series([value and without_utc_offset(value) for value in values], dtype="datetime64[ms]")
        else:
            columns[name] = pd.Series(values, dtype=_DTYPES[field_type])
    if "depart" in columns:
        # When a script opens a layer, QGIS discards the style's time settings and guesses them from these two names.
        columns |= {"start_time": columns["depart"], "end_time": columns["arrive"]}
    shapes = [
        coordinates and shapely.geometry.shape({"type": layer.geometry, "coordinates": coordinates})
        for coordinates, _ in layer.features
    ]
    return geopandas.GeoDataFrame(columns, geometry=geopandas.GeoSeries(shapes), crs=4326)


def write_geopackage(layers: Mapping[str, Layer], styles: Mapping[str, list[Element]], note: str, path: Path) -> None:
    """Write the layers, and the `layer_styles` table from which QGIS styles them with no project."""
    style_rows = [
        {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": name,
            "f_geometry_column": "geom",
            "styleName": name,
            "styleQML": qml(elements),
            "styleSLD": "",
            "useAsDefault": True,
            "description": note,
            "owner": "",
            "ui": "",
        }
        for name, elements in styles.items()
    ]
    with atomic_write(path) as scratch:
        for name, layer in layers.items():
            pyogrio.write_dataframe(
                _data_frame(layer),
                scratch,
                layer=name,
                geometry_type=layer.geometry,
                layer_options={"DESCRIPTION": note},
                **_OPTIONS,
            )
        style_table = pd.DataFrame(style_rows).assign(update_time=pd.Timestamp(0, tz="UTC"))
        pyogrio.write_dataframe(style_table, scratch, layer="layer_styles", **_OPTIONS)
