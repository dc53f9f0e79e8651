"""Drive times to a station from every street round it, from the same router that times the plan."""

import numpy as np
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats, concatenated_ranges
from railfeeder.common.geo import Box
from railfeeder.roads.network import RoadNetwork
from railfeeder.roads.routing.router import Router
from railfeeder.roads.routing.snap import Position, Snapper

STEP_M = 25
"""Drives start from points this far apart along the streets."""


def drives_s(network: RoadNetwork, area: Box, station: tuple[float, float], lonlat: Floats) -> Floats:
    """Return the drive in free traffic from each point's street to the station, by the quicker kerb at each end."""
    arcs, turns = network.arcs, network.turns
    inside = area.covers(arcs.lon[arcs.first], arcs.lat[arcs.first])
    inside |= area.covers(arcs.lon[arcs.last], arcs.lat[arcs.last])
    usable = inside & turns.kerb
    streets = np.flatnonzero(usable if usable.any() else turns.kerb)
    start_counts = np.ceil(arcs.length_m[streets] / STEP_M).astype(np.int64)
    arc = np.repeat(streets, start_counts)
    offset_m = (concatenated_ranges(start_counts) + 0.5) * np.repeat(
        arcs.length_m[streets] / np.maximum(start_counts, 1), start_counts
    )
    starts = list(map(Position, arc.tolist(), offset_m.tolist()))

    router = Router(arcs, turns)
    kerbs = Snapper(arcs, turns).snap(*station, either_side=True).positions
    time_s = np.nan_to_num([router.column(starts, kerb)[0] for kerb in kerbs], nan=np.inf).min(axis=0)

    # On a two-way street, the two nearest starts are the street's two directions.
    tree = KDTree(arcs.frame.xy_m(*arcs.lonlat_at(arc, offset_m).T))
    nearest, second = tree.query(arcs.frame.xy_m(*lonlat.T), [1, min(2, len(arc))])[1].T
    opposite = np.where(arc[second] == arcs.twin[arc[nearest]], second, nearest)
    return np.asarray(np.minimum(time_s[nearest], time_s[opposite]))
