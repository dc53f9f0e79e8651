"""A small numbered map of a run, as SVG. The streets are drawn once, in tiles that each map refers to."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from railfeeder.analysis.outcome import BusRun
from railfeeder.common.arrays import Floats
from railfeeder.common.geo import LocalFrame
from railfeeder.demand.points import Place
from railfeeder.export.drawing import Drawing, legs_of, stops_of
from railfeeder.export.report.street_names import STEP_M, MapWindow, Points, StreetName, StreetNames, gaps
from railfeeder.roads.backdrop import MAIN_ROADS

SIDE = 100
"""A map's width, in its own units."""
PIN, DOT = 4.0, 1.2
"""The radius of a stop's number, and of the dot that it points to."""
TILE_M, LEAST_SIDE_M, MINOR_STREETS_M = 1000, 500, 3500
ALWAYS_DRAWN = (*MAIN_ROADS, "tertiary")
ARROWS = 4
_AROUND = np.exp(2j * np.pi * np.arange(12) / 12)
_ANYWHERE = (np.arange(4, SIDE, 4) + 1j * np.arange(4, SIDE, 4)[:, None]).ravel()
_LEGEND = np.array([94 + 5j, *(x + 94j for x in range(4, 20, 4))])
"""The north arrow and the scale's words."""


class Pin(NamedTuple):
    """A stop's number, at `centre`, and its place on the street."""

    number: int
    dot: complex
    centre: complex
    radius: float


class RunMap(NamedTuple):
    """What driver_sheets.html draws. Lines are SVG paths."""

    transform: str
    tiles: list[str]
    loaded: str
    empty: str
    arrows: list[str]
    pins: list[Pin]
    names: list[StreetName]
    bar: tuple[float, str]


class RunMaps:
    """Metres are from the first place, with y to the south."""

    def __init__(self, places: Mapping[str, Place], drawing: Drawing) -> None:
        first = next(iter(places.values()))
        self._frame, self._places, self._drawing = LocalFrame(first.lon, first.lat), places, drawing
        self._used: set[tuple[bool, int, int]] = set()

    def _xy_m(self, line: Sequence[Sequence[float]]) -> Floats:
        return self._frame.xy_m(*np.array(line).T) * [1, -1]

    @cached_property
    def _streets_m(self) -> list[Floats]:
        if not (streets := self._drawing.streets):
            return []
        ends = np.cumsum([len(line) for *_, line in streets])
        return np.split(self._xy_m([point for *_, line in streets for point in line]), ends[:-1])

    @cached_property
    def _names(self) -> StreetNames:
        streets = zip(self._drawing.streets, self._streets_m, strict=True)
        return StreetNames((name, kind in ALWAYS_DRAWN, line_m) for (kind, name, _), line_m in streets)

    def of(self, run: BusRun) -> RunMap:
        """Only the part with riders is fitted, since the empty leg may be long."""
        stops = [stop for stop in stops_of(run) if stop.number]
        stops_m = self._xy_m([(place.lon, place.lat) for place in (self._places[stop.place] for stop in stops)])
        legs_m = [self._xy_m(self._drawing.line([leg])) for leg in legs_of(run)]
        loaded_m = [line for line, call in zip(legs_m, run.calls, strict=False) if call.on_board]
        empty_m = [line for line, call in zip(legs_m, run.calls, strict=False) if not call.on_board]
        shown_m = np.vstack([*loaded_m, stops_m])
        side_m = max(np.ptp(shown_m, axis=0).max() * 1.25, LEAST_SIDE_M)
        corner_m, scale = (shown_m.min(axis=0) + shown_m.max(axis=0) - side_m) / 2, SIDE / side_m
        window = MapWindow(complex(*corner_m), side_m, SIDE)
        route_m, dots_m = np.concatenate(list(map(_every_step, loaded_m))), _points(stops_m)
        dots = window.shown(dots_m)
        pins = place_pins(dots, window.shown(route_m), window)
        taken = np.r_[_LEGEND, dots, [pin.centre for pin in pins]]
        loaded = [(line - corner_m) * scale for line in loaded_m]
        bar_m = max(length_m for length_m in (100, 200, 500, 1000, 2000, 5000) if length_m < side_m / 3)
        return RunMap(
            transform=f"scale({scale:.6f}) translate({-corner_m[0]:.0f} {-corner_m[1]:.0f})",
            tiles=self._tiles_under(corner_m, side_m),
            loaded="".join(_path(line, 0.3, 1) for line in loaded),
            empty="".join(_path((line - corner_m) * scale, 0.3, 1) for line in empty_m),
            arrows=_arrows(loaded),
            pins=pins,
            names=self._names.on_map(window, route_m, dots_m, taken, PIN, minor_streets=side_m < MINOR_STREETS_M),
            bar=(round(bar_m * scale, 1), f"{bar_m} m" if bar_m < 1000 else f"{bar_m // 1000} km"),
        )

    def _tiles_under(self, corner_m: Floats, side_m: float) -> list[str]:
        low, high = np.floor(np.array([corner_m - TILE_M / 2, corner_m + side_m + TILE_M / 2]) / TILE_M).astype(int)
        tiles = [
            (main, x, y)
            for main in ((False, True) if side_m < MINOR_STREETS_M else (True,))
            for x in range(low[0], high[0] + 1)
            for y in range(low[1], high[1] + 1)
        ]
        self._used.update(tiles)
        return [_tile_id(*tile) for tile in tiles]

    def tiles(self) -> list[tuple[str, bool, str]]:
        """Return the id, whether it is of main roads, and the path of each tile that a map has used."""
        paths = defaultdict(list)
        for (kind, *_), xy_m in zip(self._drawing.streets, self._streets_m, strict=True):
            x_m, y_m = xy_m[len(xy_m) // 2].tolist()
            tile = kind in ALWAYS_DRAWN, int(x_m // TILE_M), int(y_m // TILE_M)
            if tile in self._used:
                paths[tile].append(_path(xy_m, 6, 0))
        return [(_tile_id(*tile), tile[0], "".join(lines)) for tile, lines in sorted(paths.items())]


def _points(xy: Floats) -> Points:
    return np.asarray(xy @ [1, 1j], complex)


def _every_step(line_m: Floats) -> Points:
    along_m = np.r_[0, np.cumsum(np.hypot(*np.diff(line_m, axis=0).T))]
    steps_m = np.arange(0, along_m[-1] + 1, STEP_M)
    return np.interp(steps_m, along_m, _points(line_m))


def _tile_id(main: bool, x: int, y: int) -> str:
    return f"{'m' if main else 's'}{x}_{y}"


def _path(xy: Floats, tolerance: float, digits: int) -> str:
    points = shapely.get_coordinates(shapely.simplify(shapely.linestrings(xy), tolerance))
    return "M" + " ".join(f"{x:.{digits}f} {y:.{digits}f}" for x, y in points.tolist())


def _arrows(lines: list[Floats]) -> list[str]:
    """Return a transform for an arrowhead in the middle of each of the longest legs."""
    found = []
    for line in sorted(map(shapely.linestrings, lines), key=lambda leg: -leg.length)[:ARROWS]:
        if line.length > 4 * PIN:
            here, ahead = (complex(*line.interpolate(line.length / 2 + step).coords[0]) for step in (-1, 1))
            found.append(f"translate({here.real:.1f} {here.imag:.1f}) rotate({np.angle(ahead - here, deg=True):.0f})")
    return found


def place_pins(dots: Points, route: Points, window: MapWindow) -> list[Pin]:
    """Number the dots from 1. No pin covers another or a dot; each lies near its dot, and off the route if it can."""
    radius = min(PIN, 20 / math.sqrt(len(dots)))  # So that a coach's stops all find room.
    route, pins = route[:: max(len(route) // 150, 1)], list[Pin]()
    for number, dot in enumerate(dots.tolist(), 1):
        centres = np.array([pin.centre for pin in pins], complex)
        near = np.concatenate([dot + _AROUND * (DOT + radius * reach) for reach in (1.5, 2.8, 4.2)])
        for spots in (near, _ANYWHERE):
            room = np.minimum(gaps(spots, np.r_[centres, _LEGEND]) - 2 * radius, gaps(spots, dots) - radius - DOT)
            if (free := (room > 0.3) & window.holds(spots, radius)).any():
                break
        # A line that passed under another pin would seem to be that one's.
        lines = dot + (spots[:, None] - dot) * np.linspace(0, 1, 8)
        crosses = gaps(lines, centres).min(axis=1) < radius
        crosses |= gaps(spots, np.ravel([np.linspace(pin.dot, pin.centre, 8) for pin in pins])) < radius
        cost = abs(spots - dot) + 20 * crosses + 3 * np.maximum(radius + 1 - gaps(spots, route), 0) + 1000 * ~free
        pins.append(Pin(number, dot, complex(spots[cost.argmin()]), round(radius, 1)))
    return pins
