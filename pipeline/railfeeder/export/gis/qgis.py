"""`plan.qgz`: a QGIS project over the GeoPackage beside it. Writing it needs no QGIS."""

import re
from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import pyproj

from railfeeder.analysis.outcome import Outcome
from railfeeder.common.geo import Box
from railfeeder.export.gis.layers import PRIVATE, Layer, title
from railfeeder.export.gis.layout import print_layout
from railfeeder.export.gis.styles import QGIS_VERSION, styled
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
STEP_MIN = 5
"""A frame of the animation."""
VIEW_BORDER_M = 200


def _child(parent: Element, tag: str, text: object = None, **attributes: str) -> Element:
    child = SubElement(parent, tag, attributes)
    child.text = None if text is None else re.sub(r"[\x00-\x1f]", " ", str(text))
    return child


def _crs(parent: Element, epsg: int) -> None:
    own, crs = SubElement(parent, "spatialrefsys"), pyproj.CRS.from_epsg(epsg)
    for tag, text in (("wkt", crs.to_wkt()), ("srid", epsg), ("authid", f"EPSG:{epsg}"), ("description", crs.name)):
        _child(own, tag, text)


def write_project(
    name: str,
    outcome: Outcome,
    layers: Mapping[str, Layer],
    styles: Mapping[str, list[Element]],
    package: Path,
    path: Path,
) -> None:
    """Write the project to `path`. It names the GeoPackage `package` relatively, so the two can be moved together."""
    name = title(name, outcome)
    root = Element("qgis", version=QGIS_VERSION, projectname=name)
    _child(root, "title", f"{name} (private: riders' homes)")
    _child(SubElement(root, "projectMetadata"), "abstract", PRIVATE)
    _crs(SubElement(root, "projectCrs"), MAP_EPSG)
    tree, sources = SubElement(root, "layer-tree-group"), SubElement(root, "projectlayers")
    for key, elements in styles.items():
        source, layer_id = f"./{package.name}|layername={key}", f"railfeeder_{key}"
        label = (
            f"{TITLES[key]} ({outcome.rider_label})"
            if outcome.rider_label and key in ("demand", "load")
            else TITLES[key]
        )
        SubElement(
            tree,
            "layer-tree-layer",
            id=layer_id,
            name=label,
            source=source,
            providerKey="ogr",
            checked="Qt::Unchecked" if key == "load" else "Qt::Checked",
            expanded="1",
        )
        geometry = layers[key].geometry
        layer = styled(
            "maplayer",
            elements,
            type="vector",
            geometry=geometry.removesuffix("String").removeprefix("Multi"),
            wkbType=geometry,
        )
        for tag, text in (("id", layer_id), ("datasource", source), ("layername", label), ("provider", "ogr")):
            _child(layer, tag, text)
        _crs(SubElement(layer, "srs"), 4326)
        sources.append(layer)
    properties = SubElement(root, "properties")
    _child(SubElement(properties, "Paths"), "Absolute", "false", type="bool")
    _child(SubElement(properties, "SpatialRefSys"), "ProjectionsEnabled", 1, type="int")
    bounds = _view(root, outcome, layers["routes"])
    root.append(
        print_layout(name, f"{outcome.date:%A} {outcome.date}. {' '.join(answer(summarise_day(outcome)))}", bounds)
    )
    measurement = SubElement(properties, "Measurement")
    _child(measurement, "DistanceUnits", "meters", type="QString")
    _child(SubElement(properties, "Measure"), "Ellipsoid", "EPSG:7030", type="QString")
    _time_range(root, outcome)
    write_zip(path, {"plan.qgs": tostring(root, encoding="unicode")})


def _view(root: Element, outcome: Outcome, routes: Layer) -> tuple[float, float, float, float]:
    points = [
        *((place.lon, place.lat) for place in outcome.places),
        *(point for line, _ in routes.features for point in line),
    ]
    box = Box.around([lon for lon, _ in points], [lat for _, lat in points], VIEW_BORDER_M)
    bounds = pyproj.Transformer.from_crs(4326, MAP_EPSG, always_xy=True).transform_bounds(*box)
    edges = dict(zip(("xmin", "ymin", "xmax", "ymax"), map(str, bounds), strict=True))
    canvas = SubElement(root, "mapcanvas", name="theMapCanvas")
    _child(canvas, "units", "meters")
    extent = SubElement(canvas, "extent")
    for tag, text in edges.items():
        _child(extent, tag, text)
    _crs(SubElement(canvas, "destinationsrs"), MAP_EPSG)
    _crs(SubElement(SubElement(root, "ProjectViewSettings"), "DefaultViewExtent", edges), MAP_EPSG)
    return bounds


def _time_range(root: Element, outcome: Outcome) -> None:
    settings = SubElement(
        root,
        "ProjectTimeSettings",
        timeStep=str(STEP_MIN),
        timeStepUnit="min",
        frameRate="2",
        cumulativeTemporalRange="0",
    )
    times_s = [time_s for block in outcome.blocks for item in block.work for time_s in (item.depart_s, item.arrive_s)]
    if times_s:
        span, step_s = SubElement(settings, "TemporalRange"), STEP_MIN * 60
        for tag, time_s in (("start", min(times_s)), ("end", max(times_s) + step_s)):
            _child(span, tag, (outcome.iso(time_s // step_s * step_s) or "")[:19])
