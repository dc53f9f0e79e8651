"""The QGIS project's print layout: an A3 page with the map, a legend, a scale and the headline."""

import re
from xml.etree.ElementTree import Element, SubElement

from railfeeder.export.labels import PRIVATE
from railfeeder.roads.backdrop import CREDIT

PAGE, MAP, LABEL, LEGEND, SCALE_BAR = 65638, 65639, 65641, 65642, 65646
"""QGIS's codes for the types of layout item."""
MAP_BOX_MM = (10, 37, 325, 245)
"""A box on the page is its left, top, width and height."""
_MAP_ID = "{7a1f3c52-0d7e-4b43-9c55-5f0c1e6a9b01}"
_FIT_WIDTH = "1"
"""The `segmentSizeMode` in which QGIS chooses a round distance for the scale bar."""


def _add_item(parent: Element, item_type: int, box_mm: tuple[float, ...], **attributes: str) -> Element:
    left, top, width, height = box_mm
    place = {"position": f"{left},{top},mm", "positionOnPage": f"{left},{top},mm", "size": f"{width},{height},mm"}
    defaults = {"visibility": "1", "opacity": "1", "referencePoint": "0", "frame": "false", "background": "false"}
    return SubElement(parent, "LayoutItem", defaults | place | attributes, type=str(item_type), zValue=str(len(parent)))


def _font(size_pt: int) -> str:
    return f"Sans Serif,{size_pt},-1,5,50,0,0,0,0,0"


def _add_label(layout: Element, text: str, box_mm: tuple[float, ...], size_pt: int) -> None:
    # Between [% and %], QGIS would run a label's text as an expression.
    plain = re.sub(r"[\x00-\x1f]", " ", text).replace("[%", "[ %")
    label = _add_item(layout, LABEL, box_mm, labelText=plain, htmlState="0", halign="1", valign="32")
    SubElement(label, "LabelFont", description=_font(size_pt), style="")
    SubElement(label, "FontColor", red="0", green="0", blue="0", alpha="255")


def print_layout(title: str, headline: str, bounds: tuple[float, float, float, float]) -> Element:
    """Return the project's `Layouts`. `bounds` are in the project's CRS, and are widened to the map's shape."""
    layouts = Element("Layouts")
    layout = SubElement(layouts, "Layout", name="Plan", units="mm", printResolution="300")
    _add_item(SubElement(layout, "PageCollection"), PAGE, (0, 0, 420, 297), background="true")
    west, south, east, north = bounds
    *_, width_mm, height_mm = MAP_BOX_MM
    units_per_mm = max((east - west) / width_mm, (north - south) / height_mm)
    x, y = (west + east) / 2, (south + north) / 2
    half_width, half_height = units_per_mm * width_mm / 2, units_per_mm * height_mm / 2
    view = _add_item(
        layout, MAP, MAP_BOX_MM, uuid=_MAP_ID, templateUuid=_MAP_ID, id="Map", frame="true", keepLayerSet="false"
    )
    SubElement(
        view,
        "Extent",
        xmin=str(x - half_width),
        xmax=str(x + half_width),
        ymin=str(y - half_height),
        ymax=str(y + half_height),
    )
    _add_label(layout, PRIVATE, (10, 3, 400, 5), 11)
    _add_label(layout, title, (10, 8, 400, 11), 20)
    _add_label(layout, headline, (10, 19, 400, 17), 10)
    _add_label(layout, CREDIT, (10, 284, 325, 6), 9)
    _add_legend(layout)
    _add_scale_bar(layout)
    return layouts


def _add_legend(layout: Element) -> None:
    legend = _add_item(layout, LEGEND, (339, 37, 72, 245), map_uuid=_MAP_ID, title="", legendFilterByMap="1")
    legend.attrib |= {"resizeToContents": "1", "symbolWidth": "7", "symbolHeight": "3", "columnCount": "1"}
    styles = SubElement(legend, "styles")
    for name, size_pt, top_mm in (("subgroup", 10, 2.5), ("symbol", 9, 1), ("symbolLabel", 9, 1)):
        style = SubElement(
            styles, "style", name=name, marginTop=str(top_mm), marginLeft="2" if "Label" in name else "0"
        )
        SubElement(style, "styleFont", description=_font(size_pt), style="")


def _add_scale_bar(layout: Element) -> None:
    bar = _add_item(layout, SCALE_BAR, (14, 268, 70, 12), mapUuid=_MAP_ID, style="Line Ticks Up", unitType="meters")
    bar.attrib |= {"unitLabel": "m", "numSegments": "1", "numSegmentsLeft": "0", "numMapUnitsPerScaleBarUnit": "1"}
    bar.attrib |= {"segmentSizeMode": _FIT_WIDTH, "minBarWidth": "25", "maxBarWidth": "65", "height": "2"}
