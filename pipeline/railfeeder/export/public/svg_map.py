"""The board's map, as the parts of an SVG. It needs no script, so it prints as it looks on screen."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from shapely.ops import polylabel

from railfeeder.common.geo import LocalFrame
from railfeeder.export.drawing import LonLatLine
from railfeeder.export.public.model import Polygons, PublicBackdrop, PublicDay, PublicStation
from railfeeder.roads.backdrop import MAIN_ROADS

WIDTH = 1000
"""The map's width in SVG units. A unit is about 0.18 mm on paper."""
MIN_ASPECT, MAX_ASPECT = 0.62, 0.95
"""The range of the map's height, as a share of its width."""
PADDING_FACTOR = 1.06
MIN_SPAN_M = 2000
MINOR_STREETS_SPAN_M = 25_000
"""A map of this width or more shows only main roads."""
SHADES = ("#e3eef7", "#c2dcef", "#9bc6e4", "#72add6")
MOST_STREET_NAMES = 14
NAME_SIZE, FIGURE_SIZE, STATION_SIZE = 13, 17, 19
"""The font sizes of streets' names, areas' figures and stations' names."""


class _View:
    """Projects longitude and latitude to SVG units, with y to the south."""

    def __init__(self, frame: LocalFrame, bounds_m: Sequence[float]) -> None:
        west, south, east, north = bounds_m
        self.span_m = max(east - west, (north - south) / MAX_ASPECT, MIN_SPAN_M) * PADDING_FACTOR
        self.height = round(WIDTH * max((north - south) * PADDING_FACTOR / self.span_m, MIN_ASPECT))
        self.box = shapely.box(0, 0, WIDTH, self.height)
        self._frame = frame
        self._middle_m = np.array([west + east, south + north]) / 2

    def project(self, shape: Any) -> Any:
        scale = np.array([1, -1]) * WIDTH / self.span_m
        middle = np.array([WIDTH, self.height]) / 2
        return shapely.transform(shape, lambda lonlat: (self._frame.xy_m(*lonlat.T) - self._middle_m) * scale + middle)

    def project_lines(self, lines: Sequence[LonLatLine]) -> Any:
        return shapely.clip_by_rect(self.project(shapely.MultiLineString(lines)), *self.box.bounds).simplify(0.5)


def _multipolygon(polygons: Polygons) -> Any:
    return shapely.MultiPolygon([(rings[0], rings[1:]) for rings in polygons])


def _svg_path(shape: Any) -> str:
    parts = shapely.get_parts(shape.boundary if shape.area else shape)
    points = (shapely.get_coordinates(part).tolist() for part in parts if part.length)
    return "".join("M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in line) for line in points)


def board_maps(day: PublicDay, backdrop: PublicBackdrop) -> list[dict[str, Any]]:
    """Return a map for each group of stations whose catchments overlap."""
    groups = shapely.get_parts(shapely.union_all([_catchment(station).convex_hull for station in day.stations]))
    members = [[site for site in day.stations if group.intersects(_catchment(site))] for group in groups]
    members.sort(key=lambda stations: day.stations.index(stations[0]))
    return [_map(day, stations, backdrop) for stations in members]


def _catchment(station: PublicStation) -> Any:
    return (
        _multipolygon(station.catchment) if station.catchment else shapely.Point(station.lon, station.lat).buffer(0.01)
    )


def _fit_view(day: PublicDay, stations: Sequence[PublicStation]) -> _View:
    """Fit the view to the public areas and streets. Fitting it to the riders would show where the farthest live."""
    frame = LocalFrame(stations[0].lon, stations[0].lat)
    reach = shapely.union_all(list(map(_catchment, stations)))
    drawn = [
        *(_multipolygon(area.polygons) for area in day.areas),
        *(shapely.LineString(load.line) for load in day.loads),
    ]
    within = [part for part in shapely.intersection(np.array(drawn, dtype=object), reach) if not part.is_empty]
    shown = shapely.GeometryCollection(
        [*(within or [reach]), *(shapely.Point(site.lon, site.lat) for site in stations)]
    )
    return _View(frame, shapely.transform(shown, lambda lonlat: frame.xy_m(*lonlat.T)).bounds)


def _map(day: PublicDay, stations: Sequence[PublicStation], backdrop: PublicBackdrop) -> dict[str, Any]:
    view = _fit_view(day, stations)
    labels = _Labels()
    points = ((site.name, view.project(shapely.Point(site.lon, site.lat))) for site in stations)
    marks = [(name, point.x, point.y) for name, point in points]
    for name, x, y in marks:
        labels.reserve(name, x, y - 14, STATION_SIZE, lines=2.5)
    bands = sorted({(load.trips_from, load.trips_to) for load in day.loads})
    scale_m = max(step * 10**power for power in range(2, 6) for step in (1, 2, 5) if step * 10**power < view.span_m / 4)

    def streets(*, main: bool) -> str:
        return _svg_path(
            view.project_lines([line for road_class, _, line in backdrop.streets if (road_class in MAIN_ROADS) == main])
        )

    return {
        "title": ", ".join(station.name for station in stations),
        "width": WIDTH,
        "height": view.height,
        "areas": list(_areas(day, view, labels)),
        "streets": streets(main=False) if view.span_m < MINOR_STREETS_SPAN_M else "",
        "main_roads": streets(main=True),
        "railway": _svg_path(view.project_lines(backdrop.railway)),
        "catchments": "".join(_svg_path(view.project(_multipolygon(station.catchment))) for station in stations),
        "loads": [
            {
                "band": (low, high),
                "width": 3 + 2 * rank,
                "path": _svg_path(view.project_lines([load.line for load in day.loads if load.trips_from == low])),
            }
            for rank, (low, high) in enumerate(bands)
        ],
        "names": list(_street_names(day, backdrop, view, labels)),
        "stations": marks,
        "scale": (
            round(scale_m * WIDTH / view.span_m),
            f"{scale_m / 1000:g} km" if scale_m >= 1000 else f"{scale_m} m",
        ),
    }


class _Labels:
    """The space that labels have taken on a map, so that later labels can avoid it."""

    def __init__(self) -> None:
        self._taken: list[Any] = []

    def reserve(self, text: str, x: float, y: float, size: float, *, angle_deg: float = 0, lines: float = 1) -> bool:
        """Reserve the space for a label centred on a point, and tell whether that space was free."""
        heading = np.array([math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))])
        half_length = heading * len(text) * size * 0.3
        centre_line = shapely.LineString(np.array([x, y]) + np.array([-half_length, half_length]))
        footprint = centre_line.buffer(size * lines * 0.6, cap_style="flat")
        free = not any(footprint.intersects(other) for other in self._taken)
        if free:
            self._taken.append(footprint)
        return free


def _areas(day: PublicDay, view: _View, labels: _Labels) -> Iterator[dict[str, Any]]:
    densities = sorted({area.trips_per_km2 for area in day.areas})
    for area in day.areas:
        shape = view.project(_multipolygon(area.polygons))
        inside = shape & view.box
        if not inside.area:
            continue
        largest = max(shapely.get_parts(inside), key=lambda part: part.area)
        x, y = polylabel(largest, tolerance=1).coords[0]
        size = min(FIGURE_SIZE, 0.45 * area.square_m * WIDTH / view.span_m)
        if not labels.reserve(f"{area.trips:,}", x, y, size):
            # Under a station's name: try nearer the area's lower edge.
            y = min(y + 2.2 * size, largest.bounds[3] - 0.7 * size)
        yield {
            "path": _svg_path(shape),
            "shade": SHADES[densities.index(area.trips_per_km2) * len(SHADES) // len(densities)],
            "label_xy": (round(x), round(y)),
            "size": round(size, 1),
            "trips": area.trips,
            "left_out": area.trips_left_out,
        }


def _street_names(day: PublicDay, backdrop: PublicBackdrop, view: _View, labels: _Labels) -> Iterator[tuple[Any, ...]]:
    """Name the loaded streets first and then the main roads, each beside the middle of its longest stretch."""
    loaded = {load.name for load in day.loads}
    lines = defaultdict(list)
    for load in day.loads:
        lines[load.name].append(load.line)
    for road_class, name, line in backdrop.streets:
        if road_class in (*MAIN_ROADS, "tertiary") and name not in loaded:
            lines[name].append(line)
    merged = {
        name: shapely.get_parts(shapely.line_merge(view.project_lines(parts))) for name, parts in lines.items() if name
    }
    longest = {name: max(parts, key=lambda part: part.length) for name, parts in merged.items() if len(parts)}
    count = 0
    inner = view.box.buffer(-50)
    for name in sorted(longest, key=lambda name: (name not in loaded, -longest[name].length, name)):
        line = longest[name]
        if count == MOST_STREET_NAMES or line.length < 2 * NAME_SIZE:
            continue
        (x0, y0), (x, y), (x1, y1) = (line.interpolate(share, normalized=True).coords[0] for share in (0.3, 0.5, 0.7))
        angle_deg = (math.degrees(math.atan2(y1 - y0, x1 - x0)) + 90) % 180 - 90  # Never upside down.
        x += NAME_SIZE * math.sin(math.radians(angle_deg))
        y -= NAME_SIZE * math.cos(math.radians(angle_deg))
        if shapely.intersects_xy(inner, x, y) and labels.reserve(name, x, y, NAME_SIZE, angle_deg=angle_deg):
            count += 1
            yield name, round(x), round(y), round(angle_deg)
