"""A study's street map, as a PNG."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from railfeeder.common.arrays import Floats
from railfeeder.common.geo import DEGREE_M, Box
from railfeeder.io.files import atomic_write
from railfeeder.roads.backdrop import CREDIT, MAIN_ROADS, backdrop_lines
from railfeeder.roads.network import Arcs

SIDE_IN = 4.8
"""Small, so that the words can be read on a phone."""
MIN_BORDER_M = 400
MAIN_ROADS_ONLY_M = 15_000
"""A map of this width or more leaves out the minor streets."""


@contextmanager
def street_map(path: Path, arcs: Arcs, shown_lonlat: Floats, title: str) -> Iterator[Axes]:
    """Yield square axes in degrees, with the streets round the given points. On exit, add a scale and save the map."""
    box = Box.around(shown_lonlat[:, 0], shown_lonlat[:, 1])
    lon, lat = (box.west + box.east) / 2, (box.south + box.north) / 2
    cos_lat = float(np.cos(np.radians(lat)))
    half_side_m = max((box.east - box.west) * cos_lat, box.north - box.south) * DEGREE_M * 0.54 + MIN_BORDER_M
    box = Box.around(lon, lat, half_side_m)
    chart = Figure(figsize=(SIDE_IN, SIDE_IN + 1), layout="constrained")
    axes = chart.subplots()
    streets = list(backdrop_lines(arcs))
    for main, colour, width in ((False, "#dfe2e6", 0.5), (True, "#b9bec5", 1.0)):
        if main or 2 * half_side_m < MAIN_ROADS_ONLY_M:
            lines = [line for road_class, _, line in streets if (road_class in MAIN_ROADS) == main]
            axes.add_collection(LineCollection(lines, colors=colour, linewidths=width, zorder=1))
    yield axes
    scale_km = 10 ** np.floor(np.log10(half_side_m / 1500))
    bar_share = scale_km * 1000 / (2 * half_side_m)
    axes.plot([0.03, 0.03 + bar_share], [0.03, 0.03], color="black", transform=axes.transAxes)
    axes.text(0.03, 0.04, f"{scale_km:g} km", transform=axes.transAxes, fontsize=9)
    axes.text(0.99, 0.01, CREDIT, transform=axes.transAxes, ha="right", fontsize=8)
    axes.set(xlim=(box.west, box.east), ylim=(box.south, box.north), aspect=1 / cos_lat, xticks=[], yticks=[])
    axes.set_title(title, fontsize=10, parse_math=False, wrap=True)
    with atomic_write(path) as scratch:
        chart.savefig(scratch, dpi=200, metadata={"Software": None})
