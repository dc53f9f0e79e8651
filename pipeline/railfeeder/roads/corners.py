"""The places by street junctions where a bus can stop."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats, Ints
from railfeeder.roads.network import RoadNetwork

CORNER_M = 15.0
"""A bus stops this far from a junction."""


class StreetCorners(NamedTuple):
    """Each corner's arc and offset, and a tree of their positions in the network's frame."""

    arc: Ints
    offset_m: Floats
    tree: KDTree
    other_kerb: Ints
    """By arc: the opposite direction if a bus can stop there, and otherwise the arc itself."""


def find_corners(network: RoadNetwork) -> StreetCorners:
    """Return a corner by each junction of every street where a bus can stop. A short street has one."""
    arcs, kerb = network.arcs, network.turns.kerb
    street_ends = np.r_[arcs.tail[arcs.one_per_street], arcs.head[arcs.one_per_street]]
    nodes, degree = np.unique(street_ends, return_counts=True)
    junctions = nodes[degree > 2]
    streets = np.flatnonzero(kerb & (arcs.one_per_street | ~kerb[arcs.twin]) & (arcs.length_m >= CORNER_M))
    length_m = arcs.length_m[streets]
    inset_m = np.minimum(CORNER_M, length_m / 2)
    at_tail, at_head = np.isin(arcs.tail[streets], junctions), np.isin(arcs.head[streets], junctions)
    at_head &= ~at_tail | (length_m > 2 * CORNER_M)
    arc, offset_m = np.r_[streets[at_tail], streets[at_head]], np.r_[inset_m[at_tail], (length_m - inset_m)[at_head]]
    other_kerb = np.where((arcs.twin >= 0) & kerb[arcs.twin], arcs.twin, np.arange(len(arcs)))
    return StreetCorners(arc, offset_m, KDTree(arcs.frame.xy_m(*arcs.lonlat_at(arc, offset_m).T)), other_kerb)
