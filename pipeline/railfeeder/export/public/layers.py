"""The public map layers, as GeoJSON. QGIS takes each one's style from the `.qml` file beside it."""

from collections.abc import Mapping
from pathlib import Path

from railfeeder.export.gis.layers import Feature, FieldType, Layer
from railfeeder.export.gis.styles import public_styles, qml
from railfeeder.export.public.households import LEAST_HOUSEHOLDS
from railfeeder.export.public.model import PublicDay
from railfeeder.io.files import write_json, write_text
from railfeeder.roads.backdrop import CREDIT


def write_public_layers(day: PublicDay, paths: Mapping[str, Path]) -> None:
    """Write each layer to `paths[name]`, and any style of the layer to `paths[name + "_style"]`."""
    label = {"riders_are": day.rider_label or "real"}
    area_fields: dict[str, FieldType] = {"square_m": "whole", "trips": "whole", "trips_per_km2": "real"}
    area_fields |= {"trips_left_out": "whole", "riders_are": "text"}
    load_fields: dict[str, FieldType] = {"name": "text", "trips_from": "whole", "trips_to": "whole"}
    load_fields |= {"riders_are": "text"}
    catchments: list[Feature] = [(site.catchment, {"station": site.name}) for site in day.stations if site.catchment]
    layers = (
        Layer("demand", "MultiPolygon", area_fields, [(area.polygons, dict(area) | label) for area in day.areas]),
        Layer("load", "LineString", load_fields, [(load.line, dict(load) | label) for load in day.loads]),
        Layer("stations", "Point", {"name": "text"}, [((site.lon, site.lat), dict(site)) for site in day.stations]),
        Layer("catchments", "MultiPolygon", {"station": "text"}, catchments),
    )
    riders = f"The riders are {day.rider_label}. " if day.rider_label else ""
    description = f"{riders}No area or street stands for fewer than {LEAST_HOUSEHOLDS} households. {CREDIT}"
    for layer in layers:
        write_json(paths[layer.name], layer.geojson() | {"description": description})
    for name, elements in public_styles().items():
        write_text(paths[f"{name}_style"], qml(elements))
