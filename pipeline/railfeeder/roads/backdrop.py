"""The streets as plain lines, to draw a plan over."""

from collections.abc import Iterator

import numpy as np
import shapely

from railfeeder.common.arrays import Floats, concatenated_ranges
from railfeeder.roads.network import Arcs
from railfeeder.roads.tagging.rules import CLASSES

CREDIT = "Roads © OpenStreetMap contributors, ODbL."
MAIN_ROADS = ("motorway", "trunk", "primary", "secondary")
"""The classes that a backdrop draws more heavily."""
TOLERANCE_DEG = 2e-5
"""About two metres."""


def backdrop_lines(arcs: Arcs) -> Iterator[tuple[str, str, Floats]]:
    """Yield the class, name and simplified line of each unbroken stretch of a way."""
    streets = np.flatnonzero(arcs.one_per_street)
    low, high = np.sort([arcs.first[streets], arcs.last[streets]], axis=0)
    # A street that starts at the point where the one before it ends belongs to the same stretch.
    first_streets = np.flatnonzero(np.r_[True, low[1:] != high[:-1]])
    last_streets = np.r_[first_streets[1:], len(low)] - 1
    point_counts = high[last_streets] + 1 - low[first_streets]
    points = np.repeat(low[first_streets], point_counts) + concatenated_ranges(point_counts)
    stretch = np.repeat(np.arange(len(first_streets)), point_counts)
    lines = shapely.simplify(shapely.linestrings(arcs.lon[points], arcs.lat[points], indices=stretch), TOLERANCE_DEG)
    ends = np.cumsum(shapely.get_num_coordinates(lines))
    for arc, line in zip(streets[first_streets], np.split(shapely.get_coordinates(lines), ends[:-1]), strict=True):
        yield CLASSES[arcs.road_class[arc]], str(arcs.names[arcs.name[arc]]), line
