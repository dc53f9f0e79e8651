"""`public/report.html`: the plan for a board. One file, with no script and no data behind what it shows."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from railfeeder.common.geo import distance_m
from railfeeder.export.public.areas import SQUARES_M
from railfeeder.export.public.households import LEAST_HOUSEHOLDS
from railfeeder.export.public.model import PublicBackdrop, PublicDay
from railfeeder.export.public.svg_map import SHADES, board_maps
from railfeeder.export.report.render import render

BUSIEST_STREETS = 6
MIN_LISTED_M = 100


def write_board_report(day: PublicDay, backdrop: PublicBackdrop, path: Path) -> None:
    render(
        "board.html",
        path,
        name=day.name,
        day=day,
        maps=board_maps(day, backdrop),
        shades=SHADES,
        busiest=_busiest_streets(day),
        least_households=LEAST_HOUSEHOLDS,
        least_square_m=SQUARES_M[0],
    )


def _busiest_streets(day: PublicDay) -> list[tuple[str, int, int]]:
    """Return streets' names, each with the highest range of trips that holds for at least `MIN_LISTED_M`."""
    lengths_m = defaultdict[tuple[str, int, int], float](float)
    for load in day.loads:
        if load.name:
            line = np.array(load.line)
            lengths_m[load.name, load.trips_from, load.trips_to] += float(distance_m(*line[:-1].T, *line[1:].T).sum())
    stretches = [
        (trips_from, length_m, name, trips_to)
        for (name, trips_from, trips_to), length_m in lengths_m.items()
        if length_m >= MIN_LISTED_M
    ]
    busiest: dict[str, tuple[str, int, int]] = {}
    for trips_from, _, name, trips_to in sorted(stretches, key=lambda stretch: stretch[:2], reverse=True):
        busiest.setdefault(name, (name, trips_from, trips_to))
    return list(busiest.values())[:BUSIEST_STREETS]
