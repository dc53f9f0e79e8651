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
    """Yield the class, name and simplified line of each stretch of a way."""
    one_each = np.flatnonzero(arcs.one_per_street)
    low, high = np.sort([arcs.first[one_each], arcs.last[one_each]], axis=0)
    starts = np.flatnonzero(np.r_[True, low[1:] != high[:-1]])
    counts = high[np.r_[starts[1:], len(low)] - 1] + 1 - low[starts]
    points, stretch = (
        np.repeat(low[starts], counts) + concatenated_ranges(counts),
        np.repeat(np.arange(len(starts)), counts),
    )
    lines = shapely.simplify(shapely.linestrings(arcs.lon[points], arcs.lat[points], indices=stretch), TOLERANCE_DEG)
    ends = np.cumsum(shapely.get_num_coordinates(lines))
    for arc, line in zip(one_each[starts], np.split(shapely.get_coordinates(lines), ends[:-1]), strict=True):
        yield CLASSES[arcs.road_class[arc]], str(arcs.names[arcs.name[arc]]), line
