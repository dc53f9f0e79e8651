"""The board's map, as the parts of an SVG. It needs no script, so it prints as it shows."""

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
"""The drawing's units across, which are about 0.18 mm on paper."""
SHAPES = (0.62, 0.95)
"""The least and most height, as a share of the width."""
LEAST_SPAN_M, MINOR_STREETS_SPAN_M = 2000, 25_000
SHADES = ("#e3eef7", "#c2dcef", "#9bc6e4", "#72add6")
MOST_STREET_NAMES, NAME_SIZE, FIGURE_SIZE, STATION_SIZE = 14, 13, 17, 19


class _View:
    """Turns positions into the drawing's units, whose y runs south."""

    def __init__(self, frame: LocalFrame, bounds_m: Sequence[float]) -> None:
        west, south, east, north = bounds_m
        self.span_m = max(east - west, (north - south) / SHAPES[1], LEAST_SPAN_M) * 1.06
        self.height = round(WIDTH * max((north - south) * 1.06 / self.span_m, SHAPES[0]))
        self.box = shapely.box(0, 0, WIDTH, self.height)
        self._frame, self._middle_m = frame, np.array([west + east, south + north]) / 2

    def placed(self, shape: Any) -> Any:
        scale, middle = np.array([1, -1]) * WIDTH / self.span_m, np.array([WIDTH, self.height]) / 2
        return shapely.transform(shape, lambda at: (self._frame.xy_m(*at.T) - self._middle_m) * scale + middle)

    def lines(self, lines: Sequence[LonLatLine]) -> Any:
        return shapely.clip_by_rect(self.placed(shapely.MultiLineString(lines)), *self.box.bounds).simplify(0.5)


def _shape(polygons: Polygons) -> Any:
    return shapely.MultiPolygon([(rings[0], rings[1:]) for rings in polygons])


def _path(shape: Any) -> str:
    parts = shapely.get_parts(shape.boundary if shape.area else shape)
    points = (shapely.get_coordinates(part).tolist() for part in parts if part.length)
    return "".join("M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in line) for line in points)


def board_maps(day: PublicDay, backdrop: PublicBackdrop) -> list[dict[str, Any]]:
    """Return a map for each group of stations whose catchments overlap."""
    groups = shapely.get_parts(shapely.union_all([_catchment(station).convex_hull for station in day.stations]))
    members = [[site for site in day.stations if group.intersects(_catchment(site))] for group in groups]
    return [_map(day, stations, backdrop) for stations in sorted(members, key=lambda each: day.stations.index(each[0]))]


def _catchment(station: PublicStation) -> Any:
    return _shape(station.catchment) if station.catchment else shapely.Point(station.lon, station.lat).buffer(0.01)


def _view(day: PublicDay, stations: Sequence[PublicStation]) -> _View:
    """Frame what is drawn in these stations' catchments. Framing the riders would show where the farthest live."""
    frame, reach = LocalFrame(stations[0].lon, stations[0].lat), shapely.union_all(list(map(_catchment, stations)))
    drawn = [*(_shape(area.polygons) for area in day.areas), *(shapely.LineString(load.line) for load in day.loads)]
    within = [part for part in shapely.intersection(np.array(drawn, dtype=object), reach) if not part.is_empty]
    shown = shapely.GeometryCollection([*(within or [reach]), *(shapely.Point(at.lon, at.lat) for at in stations)])
    return _View(frame, shapely.transform(shown, lambda at: frame.xy_m(*at.T)).bounds)


def _map(day: PublicDay, stations: Sequence[PublicStation], backdrop: PublicBackdrop) -> dict[str, Any]:
    view, labels = _view(day, stations), _Labels()
    points = ((site.name, view.placed(shapely.Point(site.lon, site.lat))) for site in stations)
    marks = [(name, point.x, point.y) for name, point in points]
    for name, x, y in marks:
        labels.add(name, x, y - 14, STATION_SIZE, lines=2.5)
    bands = sorted({(load.trips_from, load.trips_to) for load in day.loads})
    scale_m = max(step * 10**power for power in range(2, 6) for step in (1, 2, 5) if step * 10**power < view.span_m / 4)

    def streets(*, main: bool) -> str:
        return _path(view.lines([line for kind, _, line in backdrop.streets if (kind in MAIN_ROADS) == main]))

    return {
        "title": ", ".join(station.name for station in stations),
        "width": WIDTH,
        "height": view.height,
        "areas": list(_areas(day, view, labels)),
        "streets": streets(main=False) if view.span_m < MINOR_STREETS_SPAN_M else "",
        "main_roads": streets(main=True),
        "railway": _path(view.lines(backdrop.railway)),
        "catchments": "".join(_path(view.placed(_shape(station.catchment))) for station in stations),
        "loads": [
            {
                "band": band,
                "width": 3 + 2 * rank,
                "path": _path(view.lines([load.line for load in day.loads if load.trips_from == band[0]])),
            }
            for rank, band in enumerate(bands)
        ],
        "names": list(_street_names(day, backdrop, view, labels)),
        "stations": marks,
        "scale": (
            round(scale_m * WIDTH / view.span_m),
            f"{scale_m / 1000:g} km" if scale_m >= 1000 else f"{scale_m} m",
        ),
    }


class _Labels:
    """The room that labels have taken."""

    def __init__(self) -> None:
        self._taken: list[Any] = []

    def add(self, text: str, x: float, y: float, size: float, *, angle_deg: float = 0, lines: float = 1) -> bool:
        """Take a label's room, and tell whether it was free."""
        along = (
            np.array([math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))]) * len(text) * size * 0.3
        )
        room = shapely.LineString(np.array([x, y]) + np.array([-along, along])).buffer(
            size * lines * 0.6, cap_style="flat"
        )
        if free := not any(room.intersects(other) for other in self._taken):
            self._taken.append(room)
        return free


def _areas(day: PublicDay, view: _View, labels: _Labels) -> Iterator[dict[str, Any]]:
    densities = sorted({area.trips_per_km2 for area in day.areas})
    for area in day.areas:
        shape = view.placed(_shape(area.polygons))
        if not (inside := shape & view.box).area:
            continue
        largest = max(shapely.get_parts(inside), key=lambda part: part.area)
        x, y = polylabel(largest, tolerance=1).coords[0]
        size = min(FIGURE_SIZE, 0.45 * area.square_m * WIDTH / view.span_m)
        if not labels.add(f"{area.trips:,}", x, y, size):
            # Under a station's name: try nearer the area's lower edge.
            y = min(y + 2.2 * size, largest.bounds[3] - 0.7 * size)
        yield {
            "path": _path(shape),
            "shade": SHADES[densities.index(area.trips_per_km2) * len(SHADES) // len(densities)],
            "at": (round(x), round(y)),
            "size": round(size, 1),
            "trips": area.trips,
            "left_out": area.trips_left_out,
        }


def _street_names(day: PublicDay, backdrop: PublicBackdrop, view: _View, labels: _Labels) -> Iterator[tuple[Any, ...]]:
    """Name the loaded streets first and then the main roads, each beside the middle of its longest stretch."""
    loaded, lines = {load.name for load in day.loads}, defaultdict(list)
    for load in day.loads:
        lines[load.name].append(load.line)
    for kind, name, line in backdrop.streets:
        if kind in (*MAIN_ROADS, "tertiary") and name not in loaded:
            lines[name].append(line)
    merged = {name: shapely.get_parts(shapely.line_merge(view.lines(each))) for name, each in lines.items() if name}
    longest = {name: max(parts, key=lambda part: part.length) for name, parts in merged.items() if len(parts)}
    count, inner = 0, view.box.buffer(-50)
    for name, line in sorted(longest.items(), key=lambda pair: (pair[0] not in loaded, -pair[1].length, pair[0])):
        if count == MOST_STREET_NAMES or line.length < 2 * NAME_SIZE:
            continue
        (x0, y0), (x, y), (x1, y1) = (line.interpolate(share, normalized=True).coords[0] for share in (0.3, 0.5, 0.7))
        angle_deg = (math.degrees(math.atan2(y1 - y0, x1 - x0)) + 90) % 180 - 90
        x, y = x + NAME_SIZE * math.sin(math.radians(angle_deg)), y - NAME_SIZE * math.cos(math.radians(angle_deg))
        if shapely.intersects_xy(inner, x, y) and labels.add(name, x, y, NAME_SIZE, angle_deg=angle_deg):
            count += 1
            yield name, round(x), round(y), round(angle_deg)
