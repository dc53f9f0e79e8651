"""A small numbered map of a run, as SVG. The streets are drawn once, in tiles that each map refers to."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from railfeeder.analysis.outcome import BusRun
from railfeeder.common.arrays import Floats
from railfeeder.common.geo import Frame
from railfeeder.demand.points import Place
from railfeeder.export.drawing import Drawing, legs_of, stops_of
from railfeeder.roads.backdrop import MAIN_ROADS

SIDE = 100
"""A map's width, in its own units."""
BADGE = 4.6
TILE_M, LEAST_SIDE_M, MINOR_STREETS_M = 1000, 500, 3500
ARROWS = 4
_AROUND = np.exp(2j * np.pi * np.arange(12) / 12)


class RunMaps:
    """Metres are from the first place, with y to the south."""

    def __init__(self, places: Mapping[str, Place], drawing: Drawing) -> None:
        first = next(iter(places.values()))
        self._frame, self._places, self._drawing = Frame(first.lon, first.lat), places, drawing
        self._used: set[tuple[bool, int, int]] = set()

    def _xy_m(self, line: Sequence[Sequence[float]]) -> Floats:
        return self._frame.xy_m(*np.array(line).T) * [1, -1]

    def of(self, run: BusRun) -> dict[str, Any]:
        """Only the part with riders is fitted, since the empty leg may be long."""
        stops = stops_of(run)
        lines = [self._xy_m(self._drawing.line([leg])) for leg in legs_of(run)]
        loaded = [line for line, call in zip(lines, run.calls, strict=False) if call.on_board]
        shown_m = np.vstack(loaded)
        side_m = max(np.ptp(shown_m, axis=0).max() * 1.35, LEAST_SIDE_M)
        corner_m, scale = (shown_m.min(axis=0) + shown_m.max(axis=0) - side_m) / 2, SIDE / side_m
        low, high = (
            np.floor(own / TILE_M).astype(int) for own in (corner_m - TILE_M / 2, corner_m + side_m + TILE_M / 2)
        )
        tiles = [
            (main, x, y)
            for main in ((False, True) if side_m < MINOR_STREETS_M else (True,))
            for x in range(low[0], high[0] + 1)
            for y in range(low[1], high[1] + 1)
        ]
        self._used.update(tiles)
        dots = [
            (stop.number, complex(*(self._xy_m([(place.lon, place.lat)])[0] - corner_m) * scale))
            for stop in stops
            if stop.number
            for place in [self._places[stop.place]]
        ]
        path = [(line - corner_m) * scale for line in lines]
        bar_m = max(own for own in (100, 200, 500, 1000, 2000, 5000) if own < side_m / 3)
        return {
            "transform": f"scale({scale:.5f}) translate({-corner_m[0]:.0f} {-corner_m[1]:.0f})",
            "tiles": [_tile_id(*tile) for tile in tiles],
            "loaded": "".join(
                _path(line, 0.3, 1) for line, call in zip(path, run.calls, strict=False) if call.on_board
            ),
            "empty": "".join(
                _path(line, 0.3, 1) for line, call in zip(path, run.calls, strict=False) if not call.on_board
            ),
            "arrows": _arrows([(line - corner_m) * scale for line in loaded]),
            "badges": _badges(dots, (shown_m - corner_m) * scale @ [1, 1j]),
            "bar": (round(bar_m * scale, 1), f"{bar_m} m" if bar_m < 1000 else f"{bar_m // 1000} km"),
        }

    def tiles(self) -> list[tuple[str, bool, str]]:
        """Return the id, whether it is of main roads, and the path of each tile that a map has used."""
        paths, streets = defaultdict(list), self._drawing.streets
        if not streets:
            return []
        ends = np.cumsum([len(line) for *_, line in streets])
        lines_m = np.split(self._xy_m([point for *_, line in streets for point in line]), ends[:-1])
        for (kind, *_), xy_m in zip(streets, lines_m, strict=True):
            tile = kind in (*MAIN_ROADS, "tertiary"), *(int(own // TILE_M) for own in xy_m[len(xy_m) // 2].tolist())
            if tile in self._used:
                paths[tile].append(_path(xy_m, 6, 0))
        return [(_tile_id(*tile), tile[0], "".join(own)) for tile, own in sorted(paths.items())]


def _tile_id(main: bool, x: int, y: int) -> str:
    return f"{'m' if main else 's'}{x}_{y}"


def _path(xy: Floats, tolerance: float, digits: int) -> str:
    points = shapely.get_coordinates(shapely.simplify(shapely.linestrings(xy), tolerance))
    return "M" + " ".join(f"{x:.{digits}f} {y:.{digits}f}" for x, y in points.tolist())


def _arrows(lines: list[Floats]) -> list[str]:
    """Return a transform for an arrowhead in the middle of each of the longest legs."""
    found = []
    for line in sorted(map(shapely.linestrings, lines), key=lambda own: -own.length)[:ARROWS]:
        if line.length > 3 * BADGE:
            here, ahead = (complex(*line.interpolate(line.length / 2 + step).coords[0]) for step in (-1, 1))
            found.append(f"translate({here.real:.1f} {here.imag:.1f}) rotate({np.angle(ahead - here, deg=True):.0f})")
    return found


def _badges(dots: list[tuple[int, complex]], route: Floats) -> list[tuple[int, float, float, float, float]]:
    """Return each stop's number, its dot, and a spot beside it that is clear of the other numbers."""
    taken, badges = [dot for _, dot in dots], []
    for number, dot in dots:
        spots = np.concatenate([dot + _AROUND * BADGE * reach for reach in (1.7, 3, 4.5)])
        clear = np.minimum(np.abs(spots[:, None] - np.array(taken[len(dots) :] or [np.inf])).min(axis=1), 2.2 * BADGE)
        clear += np.minimum(np.abs(spots[:, None] - np.r_[route, taken[: len(dots)]]).min(axis=1), 1.4 * BADGE) / 2
        inside = np.maximum(np.abs(spots.real - SIDE / 2), np.abs(spots.imag - SIDE / 2)) < SIDE / 2 - BADGE
        taken.append(spot := spots[np.argmax(np.where(inside, clear - np.abs(spots - dot) / 20, -np.inf))])
        badges.append((number, round(dot.real, 1), round(dot.imag, 1), round(spot.real, 1), round(spot.imag, 1)))
    return badges
