"""Choose which streets to name on a run's map, and where to write each name.

Points are complex numbers, x + yj, with y down the page. They are in the map's units unless their name ends in `_m`.
"""

import math
import unicodedata
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats

Points = NDArray[np.complex128]
TextRows = list[tuple[str, float]]
"""Each row of a name with its width. The browser fits the text to that width, whatever the font."""
STEP_M = 20
"""The distance between the points that stand for a street or a route."""
ROW_HEIGHT, LETTER_WIDTH = 4.1, 2.0
"""In the map's units. See `.street` in sheets.css."""
MIN_STRETCH_SHARE = 0.4
"""A name needs a straight stretch of this share of the text's width, or it would seem to name another street."""
MIN_STRAIGHTNESS = 0.9
"""A stretch is straight if its chord is more than this share of its length."""
MAX_NAMES = 7
POSITIONS_TRIED = 10
_ON_ROUTE_COST = 20
"""A point of text on the route counts as much as this distance from the nearest stop."""


class StreetName(NamedTuple):
    """Rows of text, centred on a point and rotated."""

    rows: TextRows
    x: float
    y: float
    angle_deg: int


class MapWindow(NamedTuple):
    """The square that a map shows: its top left corner and side in metres, and its side in the map's units."""

    corner_m: complex
    side_m: float
    side: float

    def to_map(self, points_m: Points) -> Points:
        return (points_m - self.corner_m) * (self.side / self.side_m)

    def contains(self, points: Points, margin: float = 0) -> NDArray[np.bool_]:
        middle = self.side / 2
        return np.asarray(np.maximum(abs(points.real - middle), abs(points.imag - middle)) < middle - margin)


class _TextPositions(NamedTuple):
    """The candidate positions of one name, as parallel arrays."""

    centres: Points
    headings: Points
    """Unit vectors along the text."""
    footprints: Points
    """For each candidate, a row of points that cover the text."""


class StreetNames:
    """Every named street, as unbroken stretches of points `STEP_M` apart."""

    def __init__(self, streets: Iterable[tuple[str, bool, Floats]]) -> None:
        """Each street is its name, whether it is a main road, and its line in metres."""
        main_names = set()
        lines_by_name: dict[str, list[shapely.LineString]] = {}
        for name, main, line_m in streets:
            if name.strip():
                lines_by_name.setdefault(name, []).append(shapely.linestrings(line_m))
                if main:
                    main_names.add(name)
        merged = shapely.line_merge([shapely.multilinestrings(lines) for lines in lines_by_name.values()])
        stretches, name_index = shapely.get_parts(merged, return_index=True)
        self._name_of_stretch = np.array(list(lines_by_name), dtype=object)[name_index]
        point_counts = (shapely.length(stretches) // STEP_M).astype(int) + 1
        self._first_point = np.r_[0, np.cumsum(point_counts)]
        self._stretch_of_point = np.repeat(np.arange(len(stretches)), point_counts)
        along_m = (np.arange(len(self._stretch_of_point)) - self._first_point[self._stretch_of_point]) * float(STEP_M)
        xy_m = shapely.get_coordinates(shapely.line_interpolate_point(stretches[self._stretch_of_point], along_m))
        self._points_m = xy_m @ [1, 1j]
        self._tree = KDTree(xy_m)
        # Every third point is enough to tell how much of a street is in view.
        self._samples = np.arange(0, len(xy_m), 3)
        is_main = np.array([name in main_names for name in self._name_of_stretch], bool)
        self._main_samples = self._samples[is_main[self._stretch_of_point[self._samples]]]

    def place(
        self,
        window: MapWindow,
        route_m: Points,
        stops_m: Points,
        obstacles: Points,
        clearance: float,
        *,
        minor_streets: bool,
    ) -> list[StreetName]:
        """Place the most useful names that there is room for, each at least `clearance` from the `obstacles`.

        A name goes off the route if it can, and then as near to a stop as it can.
        """
        placed: dict[str, StreetName] = {}
        text_points = np.zeros(0, complex)
        stops = window.to_map(stops_m)
        route = window.to_map(route_m)[:: len(route_m) // 100 + 1]
        for stretch in self._rank_stretches(window, route_m, stops_m, minor_streets=minor_streets):
            name = self._name_of_stretch[stretch]
            if name in placed:
                continue
            street = window.to_map(self._points_m[self._first_point[stretch] : self._first_point[stretch + 1]])
            for rows in _layouts(name):
                positions = _positions_beside(street, rows, window)
                if positions is None:
                    continue
                centres, headings, footprints = positions
                from_obstacles = nearest_distance(footprints, obstacles) - clearance - ROW_HEIGHT / 2
                from_text = nearest_distance(footprints, text_points) - 1.1 * ROW_HEIGHT
                free = np.flatnonzero(np.minimum(from_obstacles, from_text).min(axis=1) > 0)
                if not len(free):
                    continue
                points_on_route = (nearest_distance(footprints[free], route) < ROW_HEIGHT / 2).sum(axis=1)
                costs = _ON_ROUTE_COST * points_on_route + nearest_distance(centres[free], stops)
                best = free[costs.argmin()]
                centre = complex(centres[best])
                angle_deg = round(float(np.angle(headings[best], deg=True)))
                placed[name] = StreetName(rows, round(centre.real, 1), round(centre.imag, 1), angle_deg)
                text_points = np.r_[text_points, footprints[best]]
                break
            if len(placed) == MAX_NAMES:
                break
        return list(placed.values())

    def _rank_stretches(self, window: MapWindow, route_m: Points, stops_m: Points, *, minor_streets: bool) -> list[int]:
        """Order stretches by use to a driver: the nearest to each stop, the most driven, then the longest in view."""
        if not len(self._points_m):
            return []
        _, at_stops = self._tree.query(np.c_[stops_m.real, stops_m.imag])
        off_route_m, nearest = self._tree.query(np.c_[route_m.real, route_m.imag], distance_upper_bound=STEP_M)
        on_route = nearest[off_route_m < np.inf]
        drawn = self._samples if minor_streets else self._main_samples
        in_view = drawn[window.contains(window.to_map(self._points_m[drawn]))]
        ranked = self._stretch_of_point[at_stops].tolist()
        for points in (on_route, in_view):
            stretches, counts = np.unique(self._stretch_of_point[points], return_counts=True)
            ranked += stretches[np.argsort(-counts, kind="stable")][:MAX_NAMES].tolist()
        return list(dict.fromkeys(ranked))


def _text_width(text: str) -> float:
    widths = (2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)
    return round(LETTER_WIDTH * sum(widths), 1)


@cache
def _layouts(name: str) -> list[TextRows]:
    """Return the ways to write a name: on one row, and then on the two rows that are most alike in length."""
    words = name.split()
    splits = [(" ".join(words[:count]), " ".join(words[count:])) for count in range(1, len(words))]
    most_even = sorted(splits, key=lambda rows: max(map(_text_width, rows)))[:1]
    return [[(row, _text_width(row)) for row in rows] for rows in ([name], *most_even)]


def _positions_beside(street: Points, rows: TextRows, window: MapWindow) -> _TextPositions | None:
    """Return positions for text on both sides of a street's straight parts, or None if none is inside the window."""
    width = max(width for _, width in rows)
    step = STEP_M * window.side / window.side_m
    steps_needed = math.ceil(width * MIN_STRETCH_SHARE / step)
    if not 0 < steps_needed < len(street):
        return None
    chords = street[steps_needed:] - street[:-steps_needed]
    middles = street[:-steps_needed] + chords / 2
    starts = np.flatnonzero((abs(chords) > MIN_STRAIGHTNESS * steps_needed * step) & window.contains(middles))
    starts = starts[:: len(starts) // POSITIONS_TRIED + 1]
    # Headings point to the right, so that no text is upside down.
    headings = chords[starts] / abs(chords[starts]) * np.copysign(1, chords[starts].real)
    aside = headings * 1j * (len(rows) * ROW_HEIGHT / 2 + 0.8)
    centres = np.concatenate([middles[starts] + aside, middles[starts] - aside])
    headings = np.tile(headings, 2)
    along = np.linspace(-width / 2, width / 2, math.ceil(width / 3) + 1)
    across = (np.arange(len(rows)) - (len(rows) - 1) / 2) * ROW_HEIGHT * 1j
    footprints = centres[:, None] + headings[:, None] * (along + across[:, None]).ravel()
    inside = window.contains(footprints, ROW_HEIGHT / 2).all(axis=1)
    return _TextPositions(centres[inside], headings[inside], footprints[inside]) if inside.any() else None


def nearest_distance(points: Points, others: Points) -> Floats:
    """Return how far each point is from the nearest of the others, which is infinite if there are none."""
    return np.asarray(abs(points[..., None] - others).min(axis=-1, initial=np.inf))
