"""The names of streets on a run's map. Points are complex numbers, x + y j, with y down the page."""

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
Rows = list[tuple[str, float]]
"""Each row of text with its width, to which the browser fits it whatever the font."""
STEP_M = 20
ROW, LETTER = 4.1, 2.0
"""The height of a row of text and the width of a letter, in the map's units. See `.street` in sheets.css."""
LEAST_COVER = 0.4
"""A name goes only on a straight stretch that is this share of its own length, or it would seem to be another's."""
STRAIGHT = 0.9
MOST_NAMES, SPOTS_TRIED = 7, 10


class StreetName(NamedTuple):
    """Rows of text, centred on a point and turned."""

    rows: Rows
    x: float
    y: float
    angle_deg: int


class MapWindow(NamedTuple):
    """The square that a map shows."""

    corner_m: complex
    side_m: float
    side: float

    def shown(self, points_m: Points) -> Points:
        return (points_m - self.corner_m) * (self.side / self.side_m)

    def holds(self, points: Points, margin: float = 0) -> NDArray[np.bool_]:
        middle = self.side / 2
        return np.asarray(np.maximum(abs(points.real - middle), abs(points.imag - middle)) < middle - margin)


class StreetNames:
    """Every named street, as points a few paces apart."""

    def __init__(self, streets: Iterable[tuple[str, bool, Floats]]) -> None:
        """Each street is its name, whether it is a main road, and its line in metres."""
        main_names = set()
        by_name: dict[str, list[shapely.LineString]] = {}
        for name, main, line_m in streets:
            if name.strip():
                by_name.setdefault(name, []).append(shapely.linestrings(line_m))
                main_names |= {name} if main else set()
        merged = shapely.line_merge([shapely.multilinestrings(lines) for lines in by_name.values()])
        stretches, name_at = shapely.get_parts(merged, return_index=True)
        self._names = np.array(list(by_name), dtype=object)[name_at]
        counts = (shapely.length(stretches) // STEP_M).astype(int) + 1
        self._first = np.r_[0, np.cumsum(counts)]
        self._stretch = np.repeat(np.arange(len(stretches)), counts)
        along_m = (np.arange(len(self._stretch)) - self._first[self._stretch]) * float(STEP_M)
        xy_m = shapely.get_coordinates(shapely.line_interpolate_point(stretches[self._stretch], along_m))
        self._points_m, self._tree = xy_m @ [1, 1j], KDTree(xy_m)
        self._samples = np.arange(0, len(xy_m), 3)
        is_main = np.array([name in main_names for name in self._names], bool)
        self._main_samples = self._samples[is_main[self._stretch[self._samples]]]

    def on_map(
        self, window: MapWindow, route_m: Points, stops_m: Points, taken: Points, clear: float, *, minor_streets: bool
    ) -> list[StreetName]:
        """Name what streets there is room for. No name comes within `clear` of a point that is `taken`."""
        placed: dict[str, StreetName] = {}
        route, stops, text = window.shown(route_m), window.shown(stops_m), np.zeros(0, complex)
        route, step = route[:: len(route) // 100 + 1], STEP_M * window.side / window.side_m
        for stretch in self._by_use(window, route_m, stops_m, minor_streets=minor_streets):
            name = self._names[stretch]
            street = window.shown(self._points_m[self._first[stretch] : self._first[stretch + 1]])
            for rows in () if name in placed else _layouts(name):
                if not (spots := _spots(street, rows, step, window)):
                    continue
                centres, headings, covers = spots
                room = np.minimum(gaps(covers, taken) - clear - ROW / 2, gaps(covers, text) - 1.1 * ROW).min(axis=1)
                if len(free := np.flatnonzero(room > 0)):
                    # Off the route if it can be, and then near a stop.
                    cost = 20 * (gaps(covers[free], route) < ROW / 2).sum(axis=1) + gaps(centres[free], stops)
                    best = free[cost.argmin()]
                    centre, angle_deg = complex(centres[best]), round(float(np.angle(headings[best], deg=True)))
                    placed[name] = StreetName(rows, round(centre.real, 1), round(centre.imag, 1), angle_deg)
                    text = np.r_[text, covers[best]]
                    break
            if len(placed) == MOST_NAMES:
                break
        return list(placed.values())

    def _by_use(self, window: MapWindow, route_m: Points, stops_m: Points, *, minor_streets: bool) -> list[int]:
        """Return stretches in order: the nearest to each stop, those most driven, and then the longest drawn."""
        if not len(self._points_m):
            return []
        _, at_stops = self._tree.query(np.c_[stops_m.real, stops_m.imag])
        off_m, at = self._tree.query(np.c_[route_m.real, route_m.imag], distance_upper_bound=STEP_M)
        drawn = self._samples if minor_streets else self._main_samples
        in_view = drawn[window.holds(window.shown(self._points_m[drawn]))]
        order = self._stretch[at_stops].tolist()
        for points in (at[off_m < np.inf], in_view):
            stretches, counts = np.unique(self._stretch[points], return_counts=True)
            order += stretches[np.argsort(-counts, kind="stable")][:MOST_NAMES].tolist()
        return list(dict.fromkeys(order))


def _width(text: str) -> float:
    widths = (2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)
    return round(LETTER * sum(widths), 1)


@cache
def _layouts(name: str) -> list[Rows]:
    """Return a name on one row, and then on the two that are most alike in length."""
    words = name.split()
    halves = [(" ".join(words[:at]), " ".join(words[at:])) for at in range(1, len(words))]
    evenest = sorted(halves, key=lambda rows: max(map(_width, rows)))[:1]
    return [[(row, _width(row)) for row in rows] for rows in ([name], *evenest)]


def _spots(street: Points, rows: Rows, step: float, window: MapWindow) -> tuple[Points, Points, Points] | None:
    """Return where text could lie beside a street: each centre, its direction, and points that cover the text."""
    width = max(width for _, width in rows)
    span = math.ceil(width * LEAST_COVER / step)
    if not 0 < span < len(street):
        return None
    chords = street[span:] - street[:-span]
    middles = street[:-span] + chords / 2
    starts = np.flatnonzero((abs(chords) > STRAIGHT * span * step) & window.holds(middles))
    starts = starts[:: len(starts) // SPOTS_TRIED + 1]
    headings = chords[starts] / abs(chords[starts]) * np.copysign(1, chords[starts].real)
    aside = headings * 1j * (len(rows) * ROW / 2 + 0.8)
    centres, headings = np.concatenate([middles[starts] + aside, middles[starts] - aside]), np.tile(headings, 2)
    along = np.linspace(-width / 2, width / 2, math.ceil(width / 3) + 1)
    across = (np.arange(len(rows)) - (len(rows) - 1) / 2) * ROW * 1j
    covers = centres[:, None] + headings[:, None] * (along + across[:, None]).ravel()
    inside = window.holds(covers, ROW / 2).all(axis=1)
    return (centres[inside], headings[inside], covers[inside]) if inside.any() else None


def gaps(points: Points, others: Points) -> Floats:
    """Return how far each point is from the nearest of the others."""
    return np.asarray(abs(points[..., None] - others).min(axis=-1, initial=np.inf))
