"""What was read from a road file, before any of it is interpreted."""

from dataclasses import dataclass, field

import numpy as np

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.common.geo import Box

Tags = dict[str, str]


@dataclass(frozen=True)
class TurnRelation:
    """A turn restriction as mapped. Its members are OSM ids."""

    tags: Tags
    from_ways: list[int]
    via_nodes: list[int]
    via_ways: list[int]
    to_ways: list[int]


@dataclass(frozen=True)
class Extract:
    """A road file's highway ways, with the points of all ways laid end to end. A point missing from the file is at NaN.

    `way_id` and `way_tags` are by way. `point_way`, `point_node`, `lon` and `lat` are by point.
    """

    way_id: Ints
    way_tags: list[Tags]
    point_way: Ints
    """The index of each point's way."""
    point_node: Ints
    lon: Floats
    lat: Floats
    node_tags: dict[int, Tags]
    """By OSM id, for the nodes that may affect a bus, such as barriers and signals."""
    box: Box | None
    """Spans the roads of the whole file, in the area or not."""
    relations: list[TurnRelation] = field(default_factory=list)
    bus_stops: list[tuple[float, float, str]] = field(default_factory=list)
    """Each stop's longitude, latitude and name."""
    railways: list[Floats] = field(default_factory=list)
    """Each line's longitudes and latitudes."""
    notes: list[str] = field(default_factory=list)

    def segments(self, area: Box | None) -> Flags:
        """Mark each point that a segment of its way joins to the next. A gap, or leaving the area, cuts the way."""
        located = np.isfinite(self.lon)
        joined = (self.point_way[:-1] == self.point_way[1:]) & located[:-1] & located[1:]
        if area:
            for degrees, low, high in ((self.lon, area.west, area.east), (self.lat, area.south, area.north)):
                joined &= np.maximum(degrees[:-1], degrees[1:]) >= low
                joined &= np.minimum(degrees[:-1], degrees[1:]) <= high
        return np.append(joined, False)[: len(located)]
