"""The small SVG map of each run on a driver's sheet. The streets are drawn once, in tiles that the maps share."""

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
from railfeeder.export.drawing import Drawing, legs_of
from railfeeder.export.report.run_stops import stops_of
from railfeeder.export.report.street_names import STEP_M, MapWindow, Points, StreetName, StreetNames, nearest_distance
from railfeeder.roads.backdrop import MAIN_ROADS

SIDE = 100
"""A map's width and height, in the map's units."""
PIN_RADIUS, DOT_RADIUS = 4.0, 1.2
"""The radius of the pin that holds a stop's number, and of the dot on the street that the pin points to."""
TILE_M = 1000
MIN_SIDE_M = 500
MINOR_STREETS_M = 3500
"""A map of this width or more shows only the road classes in `ALWAYS_DRAWN`."""
ALWAYS_DRAWN = (*MAIN_ROADS, "tertiary")
MAX_ARROWS = 4
_DIRECTIONS = np.exp(2j * np.pi * np.arange(12) / 12)
_GRID_POINTS = (np.arange(4, SIDE, 4) + 1j * np.arange(4, SIDE, 4)[:, None]).ravel()
_LEGEND_POINTS = np.array([94 + 5j, *(x + 94j for x in range(4, 20, 4))])
"""Where the north arrow and the scale's label are."""
# What each flaw in a pin's position costs, in units of the leader line's length.
_CROSSING_COST = 20
_ON_ROUTE_COST = 3
_OVERLAP_COST = 1000


class Pin(NamedTuple):
    """A stop's number in a circle at `centre`, with a leader line to the stop's `dot` on the street."""

    number: int
    dot: complex
    centre: complex
    radius: float


class RunMap(NamedTuple):
    """The parts of a map that driver_sheets.html draws."""

    transform: str
    """The SVG transform from the tiles' metres to the map's units."""
    tiles: list[str]
    loaded: str
    empty: str
    """SVG paths of the legs with riders aboard, and of the legs without."""
    arrows: list[str]
    """An SVG transform for each arrowhead."""
    pins: list[Pin]
    names: list[StreetName]
    scale_bar: tuple[float, str]
    """Length and label."""


class _Tile(NamedTuple):
    """The main roads, or the minor streets, whose middles lie in one square of `TILE_M`."""

    main: bool
    column: int
    row: int

    @property
    def id(self) -> str:
        return f"{'m' if self.main else 's'}{self.column}_{self.row}"


class RunMaps:
    """Draws runs, and remembers which tiles their maps use. Metres are from the first place, with y to the south."""

    def __init__(self, places: Mapping[str, Place], drawing: Drawing) -> None:
        origin = next(iter(places.values()))
        self._frame = LocalFrame(origin.lon, origin.lat)
        self._places = places
        self._drawing = drawing
        self._used_tiles: set[_Tile] = set()

    def _xy_m(self, line: Sequence[Sequence[float]]) -> Floats:
        return self._frame.xy_m(*np.array(line).T) * [1, -1]

    @cached_property
    def _streets_m(self) -> list[Floats]:
        lines = [line for *_, line in self._drawing.streets]
        if not lines:
            return []
        ends = np.cumsum([len(line) for line in lines])
        return np.split(self._xy_m([point for line in lines for point in line]), ends[:-1])

    @cached_property
    def _street_names(self) -> StreetNames:
        streets = zip(self._drawing.streets, self._streets_m, strict=True)
        return StreetNames((name, road_class in ALWAYS_DRAWN, line_m) for (road_class, name, _), line_m in streets)

    def draw(self, run: BusRun) -> RunMap:
        """Return a run's map. Only the legs with riders are sure to be in view, since an empty leg may be long."""
        places = [self._places[stop.place] for stop in stops_of(run) if stop.number]
        stops_m = self._xy_m([(place.lon, place.lat) for place in places])
        legs_m = [self._xy_m(self._drawing.line([leg])) for leg in legs_of(run)]
        loaded_m = [line for line, call in zip(legs_m, run.calls, strict=False) if call.on_board]
        empty_m = [line for line, call in zip(legs_m, run.calls, strict=False) if not call.on_board]

        shown_m = np.vstack([*loaded_m, stops_m])
        side_m = max(np.ptp(shown_m, axis=0).max() * 1.25, MIN_SIDE_M)
        corner_m = (shown_m.min(axis=0) + shown_m.max(axis=0) - side_m) / 2
        scale = SIDE / side_m
        window = MapWindow(complex(*corner_m), side_m, SIDE)
        minor_streets = side_m < MINOR_STREETS_M

        route_m = np.concatenate(list(map(_resample, loaded_m)))
        dots_m = _as_complex(stops_m)
        dots = window.to_map(dots_m)
        pins = place_pins(dots, window.to_map(route_m), window)
        obstacles = np.r_[_LEGEND_POINTS, dots, [pin.centre for pin in pins]]
        loaded = [(line - corner_m) * scale for line in loaded_m]
        bar_m = max(length_m for length_m in (100, 200, 500, 1000, 2000, 5000) if length_m < side_m / 3)
        return RunMap(
            transform=f"scale({scale:.6f}) translate({-corner_m[0]:.0f} {-corner_m[1]:.0f})",
            tiles=self._use_tiles(corner_m, side_m, minor_streets=minor_streets),
            loaded="".join(_svg_path(line, tolerance=0.3, digits=1) for line in loaded),
            empty="".join(_svg_path((line - corner_m) * scale, tolerance=0.3, digits=1) for line in empty_m),
            arrows=_arrow_transforms(loaded),
            pins=pins,
            names=self._street_names.place(window, route_m, dots_m, obstacles, PIN_RADIUS, minor_streets=minor_streets),
            scale_bar=(round(bar_m * scale, 1), f"{bar_m} m" if bar_m < 1000 else f"{bar_m // 1000} km"),
        )

    def _use_tiles(self, corner_m: Floats, side_m: float, *, minor_streets: bool) -> list[str]:
        """Mark the tiles within half a tile of a map as used, and return their ids."""
        first_column, first_row = np.floor((corner_m - TILE_M / 2) / TILE_M).astype(int)
        last_column, last_row = np.floor((corner_m + side_m + TILE_M / 2) / TILE_M).astype(int)
        tiles = [
            _Tile(main, column, row)
            for main in ((False, True) if minor_streets else (True,))
            for column in range(first_column, last_column + 1)
            for row in range(first_row, last_row + 1)
        ]
        self._used_tiles.update(tiles)
        return [tile.id for tile in tiles]

    def used_tiles(self) -> list[tuple[str, bool, str]]:
        """Return each tile that a map has used: its id, whether it holds main roads, and its SVG path."""
        paths = defaultdict(list)
        for (road_class, *_), line_m in zip(self._drawing.streets, self._streets_m, strict=True):
            x_m, y_m = line_m[len(line_m) // 2].tolist()
            tile = _Tile(road_class in ALWAYS_DRAWN, int(x_m // TILE_M), int(y_m // TILE_M))
            if tile in self._used_tiles:
                paths[tile].append(_svg_path(line_m, tolerance=6, digits=0))
        return [(tile.id, tile.main, "".join(lines)) for tile, lines in sorted(paths.items())]


def _as_complex(xy: Floats) -> Points:
    return np.asarray(xy @ [1, 1j], complex)


def _resample(line_m: Floats) -> Points:
    """Return a point every `STEP_M` along a line."""
    along_m = np.r_[0, np.cumsum(np.hypot(*np.diff(line_m, axis=0).T))]
    steps_m = np.arange(0, along_m[-1] + 1, STEP_M)
    return np.interp(steps_m, along_m, _as_complex(line_m))


def _svg_path(xy: Floats, *, tolerance: float, digits: int) -> str:
    points = shapely.get_coordinates(shapely.simplify(shapely.linestrings(xy), tolerance))
    return "M" + " ".join(f"{x:.{digits}f} {y:.{digits}f}" for x, y in points.tolist())


def _arrow_transforms(legs: list[Floats]) -> list[str]:
    """Return a transform for an arrowhead in the middle of each of the longest legs."""
    transforms = []
    for line in sorted(map(shapely.linestrings, legs), key=lambda leg: -leg.length)[:MAX_ARROWS]:
        if line.length > 4 * PIN_RADIUS:
            here, ahead = (complex(*line.interpolate(line.length / 2 + step).coords[0]) for step in (-1, 1))
            angle_deg = np.angle(ahead - here, deg=True)
            transforms.append(f"translate({here.real:.1f} {here.imag:.1f}) rotate({angle_deg:.0f})")
    return transforms


def place_pins(dots: Points, route: Points, window: MapWindow) -> list[Pin]:
    """Place a pin for each dot, greedily, numbered from 1.

    No pin covers another pin or a dot. Each lies near its dot, and off the route if it can.
    """
    radius = min(PIN_RADIUS, 20 / math.sqrt(len(dots)))  # Pins shrink so that a coach's many stops all find room.
    route = route[:: max(len(route) // 150, 1)]
    pins: list[Pin] = []
    for number, dot in enumerate(dots.tolist(), 1):
        centres = np.array([pin.centre for pin in pins], complex)
        near_dot = np.concatenate([dot + _DIRECTIONS * (DOT_RADIUS + radius * reach) for reach in (1.5, 2.8, 4.2)])
        for candidates in (near_dot, _GRID_POINTS):
            from_pins = nearest_distance(candidates, np.r_[centres, _LEGEND_POINTS]) - 2 * radius
            from_dots = nearest_distance(candidates, dots) - radius - DOT_RADIUS
            free = (np.minimum(from_pins, from_dots) > 0.3) & window.contains(candidates, radius)
            if free.any():
                break
        # A leader that passed under another pin would seem to belong to that pin.
        leaders = dot + (candidates[:, None] - dot) * np.linspace(0, 1, 8)
        earlier_leaders = np.ravel([np.linspace(pin.dot, pin.centre, 8) for pin in pins])
        crosses = nearest_distance(leaders, centres).min(axis=1) < radius
        crosses |= nearest_distance(candidates, earlier_leaders) < radius
        route_overlap = np.maximum(radius + 1 - nearest_distance(candidates, route), 0)
        costs = (
            abs(candidates - dot) + _CROSSING_COST * crosses + _ON_ROUTE_COST * route_overlap + _OVERLAP_COST * ~free
        )
        pins.append(Pin(number, dot, complex(candidates[costs.argmin()]), round(radius, 1)))
    return pins
