"""`plan.gpkg`: every layer, with its QGIS style."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

import geopandas
import pandas as pd
import pyogrio
import shapely

from railfeeder.export.gis.layers import Layer
from railfeeder.export.gis.styles import QGIS_VERSION, styled
from railfeeder.io.files import atomic_write

_DTYPES = {"text": "string", "whole": "Int64", "real": "float64", "flag": "bool"}
_OPTIONS = {"driver": "GPKG", "dataset_options": {"VERSION": "1.3"}}


def _frame(layer: Layer) -> geopandas.GeoDataFrame:
    columns = {}
    for name, kind in layer.fields.items():
        values = [properties[name] for _, properties in layer.features]
        # Wall-clock time with no offset, so that QGIS shows the city's own time on a computer in any zone.
        local = kind == "time" and pd.Series([value and value[:19] for value in values], dtype="datetime64[ms]")
        columns[name] = local if kind == "time" else pd.Series(values, dtype=_DTYPES[kind])
    if "depart" in columns:
        # A script that opens a layer has its style's time settings cleared by QGIS, which guesses from these names.
        columns |= {"start_time": columns["depart"], "end_time": columns["arrive"]}
    shapes = [own and shapely.geometry.shape({"type": layer.geometry, "coordinates": own}) for own, _ in layer.features]
    return geopandas.GeoDataFrame(columns, geometry=geopandas.GeoSeries(shapes), crs=4326)


def write_geopackage(layers: Mapping[str, Layer], styles: Mapping[str, list[Element]], note: str, path: Path) -> None:
    """Write the layers, and the `layer_styles` table from which QGIS styles them with no project."""
    rows = [
        {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": name,
            "f_geometry_column": "geom",
            "styleName": name,
            "styleQML": tostring(styled("qgis", elements, version=QGIS_VERSION), encoding="unicode"),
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
                _frame(layer),
                scratch,
                layer=name,
                geometry_type=layer.geometry,
                layer_options={"DESCRIPTION": note},
                **_OPTIONS,
            )
        pyogrio.write_dataframe(
            pd.DataFrame(rows).assign(update_time=pd.Timestamp(0, tz="UTC")), scratch, layer="layer_styles", **_OPTIONS
        )
