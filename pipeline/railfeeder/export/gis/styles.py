"""How each layer looks in QGIS, as the XML that both a project and a GeoPackage's styles hold."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, tostring

from railfeeder.export.colours import AREA_COLOURS
from railfeeder.roads.backdrop import MAIN_ROADS

QGIS_VERSION = "3.22.0"
_MAIN_ROADS = ", ".join(f"'{name}'" for name in MAIN_ROADS)
_LOAD_WIDTH = '0.2 + 3.5 * sqrt("riders" / max(maximum("riders"), 1))'
_STOP_LABELS_SCALE = 45_000
"""Stops are labelled once the map is zoomed in beyond 1:45,000."""
# QGIS's codes for a temporal mode, a label placement and a type of data-defined property.
_START_AND_END_FIELDS = "2"
_AROUND_POINT = "0"
_FROM_EXPRESSION = "3"


def _symbol_layer(layer_class: str, data_defined: tuple[str, str] | None = None, **properties: object) -> Element:
    """Return one layer of a symbol. `data_defined` is a property's name, and the expression that computes it."""
    layer = Element("layer", {"class": layer_class, "enabled": "1", "pass": "0", "locked": "0"})
    options = SubElement(layer, "Option", type="Map")
    for name, value in properties.items():
        SubElement(options, "Option", name=name, type="QString", value=str(value))
    if data_defined:
        name, expression = data_defined
        collection = SubElement(SubElement(layer, "data_defined_properties"), "Option", type="Map")
        overrides = SubElement(collection, "Option", name="properties", type="Map")
        override = SubElement(overrides, "Option", name=name, type="Map")
        SubElement(override, "Option", name="active", type="bool", value="true")
        SubElement(override, "Option", name="expression", type="QString", value=expression)
        SubElement(override, "Option", name="type", type="int", value=_FROM_EXPRESSION)
    return layer


def _symbol(symbol_type: str, *layers: Element) -> Element:
    symbol = Element("symbol", type=symbol_type, name="@inner", alpha="1", clip_to_extent="1")
    symbol.extend(layers)
    return symbol


def _stroke(colour: str, width_mm: float, style: str = "solid", offset_mm: float = 0) -> Element:
    return _symbol_layer(
        "SimpleLine", line_color=colour, line_width=width_mm, line_style=style, joinstyle="round", offset=offset_mm
    )


def _marker(shape: str, colour: str, size_mm: float, outline: str = "#ffffff", size_from: str | None = None) -> Element:
    layer = _symbol_layer(
        "SimpleMarker",
        ("size", size_from) if size_from else None,
        name=shape,
        color=colour,
        size=size_mm,
        outline_color=outline,
        outline_width=0.3,
    )
    return _symbol("marker", layer)


def _area(kind: str) -> Element:
    colour = AREA_COLOURS[kind]
    red, green, blue = bytes.fromhex(colour[1:])
    outline_only = kind == "catchment"
    fill = f"{red},{green},{blue},{0 if outline_only else 40}"
    outline = {"outline_color": colour, "outline_width": 0.4, "outline_style": "dash" if outline_only else "no"}
    return _symbol("fill", _symbol_layer("SimpleFill", None, color=fill, **outline))


def _route(colour: str) -> Element:
    arrows = _symbol_layer(
        "MarkerLine", interval=18, offset_along_line=6, placement="interval", placements="Interval", rotate=1
    )
    arrows.append(_marker("filled_arrowhead", colour, 3, colour))
    return _symbol("line", _stroke(colour, 0.7), arrows)


def _rule_renderer(*rules: tuple[str, str, Element]) -> Element:
    """Return a rule-based renderer. Each rule is a legend label, a filter and a symbol."""
    renderer = Element("renderer-v2", type="RuleRenderer")
    root, symbols = SubElement(renderer, "rules", key="root"), SubElement(renderer, "symbols")
    for number, (label, condition, symbol) in enumerate(rules):
        SubElement(root, "rule", key=f"rule{number}", label=label, filter=condition, symbol=str(number))
        symbol.set("name", str(number))
        symbols.append(symbol)
    return renderer


def _labels(expression: str, colour: str, priority: int) -> Element:
    labeling = Element("labeling", type="simple")
    settings = SubElement(labeling, "settings")
    text = SubElement(
        settings,
        "text-style",
        fieldName=expression,
        isExpression="1",
        fontSize="8",
        fontWeight="50",
        fontSizeUnit="Point",
    )
    red, green, blue = bytes.fromhex(colour[1:])
    text.attrib |= {
        "textColor": f"{red},{green},{blue},255",
        "textOpacity": "1",
        "allowHtml": "0",
        "multilineHeight": "1",
    }
    SubElement(
        text,
        "text-buffer",
        bufferDraw="1",
        bufferSize="0.8",
        bufferSizeUnits="MM",
        bufferColor="255,255,255,255",
        bufferOpacity="1",
    )
    SubElement(settings, "text-format", autoWrapLength="30", useMaxLineLengthForAutoWrap="1")
    SubElement(settings, "placement", placement=_AROUND_POINT, dist="1.5", distUnits="MM", priority=str(priority))
    SubElement(settings, "rendering", drawLabels="1")
    return labeling


def _temporal() -> Element:
    return Element(
        "temporal",
        enabled="1",
        mode=_START_AND_END_FIELDS,
        startField="start_time",
        endField="end_time",
        accumulate="0",
    )


def _equals(field: str, text: str) -> str:
    """Return the expression that a field holds this text."""
    quoted = text.replace("\\", "\\\\").replace("'", "''")
    return f"\"{field}\" = '{quoted}'"


def layer_styles(bus_colours: Mapping[str, str], bus_labels: Mapping[str, str]) -> dict[str, list[Element]]:
    """Return each layer's style as XML elements, the top layer first."""
    buses = ((bus_labels[bus], _equals("vehicle", bus), _route(colour)) for bus, colour in bus_colours.items())
    size_by_riders = '1.2 + 1.3 * sqrt(max("riders", 1))'
    stop_label = (
        """CASE WHEN "kind" <> 'stop' THEN if("kerb_of" IS NULL, "name", NULL) """
        f"WHEN @map_scale < {_STOP_LABELS_SCALE} "
        """THEN if("name" = "place_id", "name", "name" || ' (' || "place_id" || ')') END"""
    )
    by_load = _symbol_layer(
        "SimpleLine", ("outlineWidth", _LOAD_WIDTH), line_color="#b5179e", capstyle="round", line_width=1
    )
    return {
        "stops": [
            _rule_renderer(
                ("Station", "\"kind\" = 'station'", _marker("square", "#111111", 4)),
                ("Depot", "\"kind\" = 'depot'", _marker("triangle", "#111111", 4.5)),
                ("Stop", "\"kind\" = 'stop'", _marker("circle", "#ffffff", 1.5, "#111111")),
            ),
            _labels(stop_label, "#111111", 5),
        ],
        "demand": [
            _rule_renderer(
                ("Served, by riders", '"served"', _marker("circle", "#4a6fa5", 3, size_from=size_by_riders)),
                ("Unserved", 'NOT "served"', _marker("diamond", "#c1121f", 4, size_from=f"1 + {size_by_riders}")),
            ),
            _labels('"why"', "#c1121f", 9),
        ],
        "walks": [_rule_renderer(("Walk to the stop", "", _symbol("line", _stroke("#111111", 0.3, "dot"))))],
        "empty": [
            _rule_renderer(("Empty driving", "", _symbol("line", _stroke("#666666", 0.3, "dash", offset_mm=0.8)))),
            _temporal(),
        ],
        "routes": [_rule_renderer(*buses), _temporal()],
        "load": [_rule_renderer(("Riders, by width", '"riders" > 0', _symbol("line", by_load)))],
        "railway": [
            _rule_renderer(("Railway", "", _symbol("line", _stroke("#555555", 0.9), _stroke("#ffffff", 0.4, "dash"))))
        ],
        "roads": [
            _rule_renderer(
                ("Main road", f'"highway" IN ({_MAIN_ROADS})', _symbol("line", _stroke("#c4c4c4", 0.7))),
                ("Street", f'"highway" NOT IN ({_MAIN_ROADS})', _symbol("line", _stroke("#d9d9d9", 0.3))),
            )
        ],
        "catchments": [
            _rule_renderer(*((kind.capitalize(), f"\"kind\" = '{kind}'", _area(kind)) for kind in AREA_COLOURS)),
        ],
    }


def week_styles(driver_colours: Mapping[str, str]) -> dict[str, list[Element]]:
    """Return the styles of several dates' layers. Routes are coloured by driver, since buses are numbered daily."""
    of_a_day = layer_styles({}, {})
    drivers = ((driver, _equals("driver", driver), _route(colour)) for driver, colour in driver_colours.items())
    routes = _rule_renderer(*drivers, ("Hired, or no driver", '"driver" IS NULL', _route("#666666")))
    return {"stops": of_a_day["stops"], "empty": of_a_day["empty"], "routes": [routes, _temporal()]}


def public_styles() -> dict[str, list[Element]]:
    """Return the styles of the layers in `public/`."""
    shade = 'color_rgba(47, 109, 163, 30 + 130 * sqrt("trips_per_km2" / max(maximum("trips_per_km2"), 0.1)))'
    area = _symbol_layer(
        "SimpleFill", ("fillColor", shade), color="47,109,163,90", outline_color="#2f6da3", outline_width=0.2
    )
    width = '0.6 * log(2, "trips_from") - 0.8'
    load = _symbol_layer("SimpleLine", ("outlineWidth", width), line_color="#b5179e", capstyle="round", line_width=1)
    return {
        "demand": [
            _rule_renderer(("Trips, shaded by density", "", _symbol("fill", area))),
            _labels('"trips"', "#123f68", 5),
        ],
        "load": [_rule_renderer(("Trips along the street, by width", "", _symbol("line", load)))],
        "catchments": [_rule_renderer(("Catchment", "", _area("catchment")))],
    }


def case_area_style() -> list[Element]:
    """Return the style of the business case's squares."""
    shade = 'color_rgba(47, 109, 163, 20 + 180 * sqrt("trips_a_year" / max(maximum("trips_a_year"), 1)))'
    reached = _symbol_layer(
        "SimpleFill", ("fillColor", shade), color="47,109,163,90", outline_color="#2f6da3", outline_width=0.2
    )
    others = _symbol_layer("SimpleFill", None, color="120,120,120,40", outline_color="#999999", outline_width=0.2)
    return [
        _rule_renderer(
            ("Reached, shaded by trips", '"people_reached" > 0', _symbol("fill", reached)),
            ("Not reached", '"people_reached" = 0', _symbol("fill", others)),
        )
    ]


def wrap_style(tag: str, elements: list[Element], **attributes: str) -> Element:
    """Wrap a layer's style in the root element that a project or a QML style needs."""
    labelled = any(element.tag == "labeling" for element in elements)
    root = Element(tag, attributes, labelsEnabled="1" if labelled else "0")
    root.extend(elements)
    return root


def qml(elements: list[Element]) -> str:
    """Return a layer's style as the text of a `.qml` file."""
    return tostring(wrap_style("qgis", elements, version=QGIS_VERSION), encoding="unicode")
