"""The report's page on phone records: a map of the demand by square kilometre, drawn as SVG."""

from typing import Any

import numpy as np

from railfeeder.analysis.outcome import Outcome
from railfeeder.common.geo import LocalFrame
from railfeeder.export.drawing import Drawing
from railfeeder.roads.backdrop import MAIN_ROADS

STEP_M = 10
"""The drawing's unit."""
MARGIN_M = 500


def demand_map(outcome: Outcome, drawing: Drawing) -> dict[str, Any] | None:
    """Return the squares, the main roads and the stations, in units of the drawing, whose y runs south."""
    if not outcome.squares:
        return None
    stations = [place for place in outcome.places if place.kind == "station" and not place.kerb_of]
    frame = LocalFrame(stations[0].lon, stations[0].lat)

    def steps(line: list[tuple[float, float]]) -> list[list[int]]:
        lon, lat = np.array(line).T
        return list(np.rint(frame.xy_m(lon, lat) * [1, -1] / STEP_M).astype(int).tolist())

    def path(line: list[tuple[float, float]]) -> str:
        return "M" + " ".join(f"{x} {y}" for x, y in steps(line))

    most = max(square.riders for square in outcome.squares)
    squares = [
        {
            "path": path(square.corners) + "z",
            "at": np.mean(steps(square.corners), axis=0).round().tolist(),
            "riders": square.riders,
            "shade": round(0.08 + 0.6 * square.riders / max(most, 1), 2),
        }
        for square in outcome.squares
    ]
    marks = steps([(place.lon, place.lat) for place in stations])
    shown = np.array([*marks, *steps([corner for square in outcome.squares for corner in square.corners])])
    corner, size = shown.min(axis=0) - MARGIN_M // STEP_M, np.ptp(shown, axis=0) + 2 * MARGIN_M // STEP_M
    return {
        "box": " ".join(map(str, (*corner, *size))),
        "text": int(np.clip(size.max() / 35, 10, 40)),
        "roads": "".join(path(line) for kind, _, line in drawing.streets if kind in (*MAIN_ROADS, "tertiary")),
        "squares": squares,
        "stations": [(place.name, at) for place, at in zip(stations, marks, strict=True)],
    }
