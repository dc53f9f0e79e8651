"""`plan.qgz`: a QGIS project over the GeoPackage beside it. Writing it needs no QGIS."""

import re
from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import pyproj

from railfeeder.analysis.outcome import Outcome
from railfeeder.common.geo import Box
from railfeeder.export.gis.layers import Layer, without_utc_offset
from railfeeder.export.gis.layout import print_layout
from railfeeder.export.gis.styles import QGIS_VERSION, wrap_style
from railfeeder.export.labels import PRIVATE, plan_title
from railfeeder.export.summary.build import summarise_day
from railfeeder.export.summary.headline import answer
from railfeeder.io.files import write_zip

TITLES = {
    "stops": "Stops",
    "demand": "Riders' homes, private",
    "walks": "Walks",
    "empty": "Empty driving",
    "routes": "Routes",
    "roads": "Roads (© OpenStreetMap contributors)",
    "catchments": "Catchments",
    "load": "Load by street",
    "railway": "Railway",
}
MAP_EPSG = 3857
LAYER_EPSG = 4326
STEP_MIN = 5
"""The minutes that one frame of QGIS's time animation covers."""
VIEW_BORDER_M = 200
_GEOMETRY_NAMES = {"Point": "Point", "LineString": "Line", "MultiPolygon": "Polygon"}


def _add_text(parent: Element, tag: str, text: object, **attributes: str) -> None:
    """Add a child element that holds text. Control characters become spaces, since XML forbids most of them."""
    child = SubElement(parent, tag, attributes)
    child.text = re.sub(r"[\x00-\x1f]", " ", str(text))


def _add_crs(parent: Element, epsg: int) -> None:
    element = SubElement(parent, "spatialrefsys")
    crs = pyproj.CRS.from_epsg(epsg)
    for tag, text in (("wkt", crs.to_wkt()), ("srid", epsg), ("authid", f"EPSG:{epsg}"), ("description", crs.name)):
        _add_text(element, tag, text)


def write_project(
    name: str,
    outcome: Outcome,
    layers: Mapping[str, Layer],
    styles: Mapping[str, list[Element]],
    package: Path,
    path: Path,
) -> None:
    """Write the project to `path`. Its path to the GeoPackage `package` is relative, so the two can move together."""
    name = plan_title(name, outcome)
    root = Element("qgis", version=QGIS_VERSION, projectname=name)
    _add_text(root, "title", f"{name} (private: riders' homes)")
    _add_text(SubElement(root, "projectMetadata"), "abstract", PRIVATE)
    _add_crs(SubElement(root, "projectCrs"), MAP_EPSG)
    _add_layers(root, outcome, layers, styles, package)
    properties = SubElement(root, "properties")
    _add_text(SubElement(properties, "Paths"), "Absolute", "false", type="bool")
    _add_text(SubElement(properties, "SpatialRefSys"), "ProjectionsEnabled", 1, type="int")
    _add_text(SubElement(properties, "Measurement"), "DistanceUnits", "meters", type="QString")
    _add_text(SubElement(properties, "Measure"), "Ellipsoid", "EPSG:7030", type="QString")
    bounds = _add_view(root, outcome, layers["routes"])
    headline = f"{outcome.date:%A} {outcome.date}. {' '.join(answer(summarise_day(outcome)))}"
    root.append(print_layout(name, headline, bounds))
    _add_time_range(root, outcome)
    write_zip(path, {"plan.qgs": tostring(root, encoding="unicode")})


def _add_layers(
    root: Element, outcome: Outcome, layers: Mapping[str, Layer], styles: Mapping[str, list[Element]], package: Path
) -> None:
    """Add each layer twice, as QGIS requires: to the layer panel's tree, and to the list of data sources."""
    tree = SubElement(root, "layer-tree-group")
    sources = SubElement(root, "projectlayers")
    for name, style in styles.items():
        layer_id = f"railfeeder_{name}"
        source = f"./{package.name}|layername={name}"
        label = TITLES[name]
        if outcome.rider_label and name in ("demand", "load"):
            label += f" ({outcome.rider_label})"
        SubElement(
            tree,
            "layer-tree-layer",
            id=layer_id,
            name=label,
            source=source,
            providerKey="ogr",
            checked="Qt::Unchecked" if name == "load" else "Qt::Checked",
            expanded="1",
        )
        geometry = layers[name].geometry
        layer = wrap_style("maplayer", style, type="vector", geometry=_GEOMETRY_NAMES[geometry], wkbType=geometry)
        for tag, text in (("id", layer_id), ("datasource", source), ("layername", label), ("provider", "ogr")):
            _add_text(layer, tag, text)
        _add_crs(SubElement(layer, "srs"), LAYER_EPSG)
        sources.append(layer)


def _add_view(root: Element, outcome: Outcome, routes: Layer) -> tuple[float, float, float, float]:
    """Set the opening view to fit the plan, and return its bounds in the map's CRS."""
    points = [
        *((place.lon, place.lat) for place in outcome.places),
        *(point for line, _ in routes.features for point in line),
    ]
    box = Box.around([lon for lon, _ in points], [lat for _, lat in points], VIEW_BORDER_M)
    bounds = pyproj.Transformer.from_crs(LAYER_EPSG, MAP_EPSG, always_xy=True).transform_bounds(*box)
    edges = dict(zip(("xmin", "ymin", "xmax", "ymax"), map(str, bounds), strict=True))
    canvas = SubElement(root, "mapcanvas", name="theMapCanvas")
    _add_text(canvas, "units", "meters")
    extent = SubElement(canvas, "extent")
    for tag, text in edges.items():
        _add_text(extent, tag, text)
    _add_crs(SubElement(canvas, "destinationsrs"), MAP_EPSG)
    _add_crs(SubElement(SubElement(root, "ProjectViewSettings"), "DefaultViewExtent", edges), MAP_EPSG)
    return bounds


def _add_time_range(root: Element, outcome: Outcome) -> None:
    """Set the time animation to cover the hours when buses are out."""
    settings = SubElement(
        root,
        "ProjectTimeSettings",
        timeStep=str(STEP_MIN),
        timeStepUnit="min",
        frameRate="2",
        cumulativeTemporalRange="0",
    )
    times_s = [time_s for drive in outcome.work for time_s in (drive.depart_s, drive.arrive_s)]
    if times_s:
        span = SubElement(settings, "TemporalRange")
        step_s = STEP_MIN * 60
        for tag, time_s in (("start", min(times_s)), ("end", max(times_s) + step_s)):
            _add_text(span, tag, without_utc_offset(outcome.day.local(time_s // step_s * step_s).isoformat()))
