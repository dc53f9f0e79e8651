"""The report's SVG map of the demand that phone records show, by square kilometre."""

from typing import Any

import numpy as np

from railfeeder.analysis.outcome import Outcome
from railfeeder.common.geo import LocalFrame
from railfeeder.export.drawing import Drawing
from railfeeder.roads.backdrop import MAIN_ROADS

UNIT_M = 10
"""The length of one SVG unit."""
MARGIN_M = 500


def demand_map(outcome: Outcome, drawing: Drawing) -> dict[str, Any] | None:
    """Return the squares, the main roads and the stations, in SVG units, with y to the south."""
    if not outcome.squares:
        return None
    stations = [place for place in outcome.places if place.kind == "station" and not place.kerb_of]
    frame = LocalFrame(stations[0].lon, stations[0].lat)

    def to_svg(line: list[tuple[float, float]]) -> list[list[int]]:
        lon, lat = np.array(line).T
        return list(np.rint(frame.xy_m(lon, lat) * [1, -1] / UNIT_M).astype(int).tolist())

    def path(line: list[tuple[float, float]]) -> str:
        return "M" + " ".join(f"{x} {y}" for x, y in to_svg(line))

    most_riders = max(square.riders for square in outcome.squares)
    squares = [
        {
            "path": path(square.corners) + "z",
            "centre": np.mean(to_svg(square.corners), axis=0).round().tolist(),
            "riders": square.riders,
            "shade": round(0.08 + 0.6 * square.riders / max(most_riders, 1), 2),
        }
        for square in outcome.squares
    ]
    station_points = to_svg([(place.lon, place.lat) for place in stations])
    shown = np.array([*station_points, *to_svg([corner for square in outcome.squares for corner in square.corners])])
    corner = shown.min(axis=0) - MARGIN_M // UNIT_M
    size = np.ptp(shown, axis=0) + 2 * MARGIN_M // UNIT_M
    return {
        "view_box": " ".join(map(str, (*corner, *size))),
        "font_size": int(np.clip(size.max() / 35, 10, 40)),
        "roads": "".join(
            path(line) for road_class, _, line in drawing.streets if road_class in (*MAIN_ROADS, "tertiary")
        ),
        "squares": squares,
        "stations": [(place.name, point) for place, point in zip(stations, station_points, strict=True)],
    }
