"""Find the street corners and mapped bus stops that would spare a bus the drive to a party's door."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats, Ints
from railfeeder.demand.stops.registry import CandidateStop, StopRegistry
from railfeeder.roads.foot.walking import WALK_MPS
from railfeeder.roads.network import RoadNetwork
from railfeeder.roads.routing.snap import Position
from railfeeder.roads.routing.trees import PathTrees

CORNER_M = 15.0
"""A bus stops this far from a junction."""
# The next three are used only to rank corners, and are in seconds of driving.
DRIVE_S_PER_WALK_S = 0.25
"""A second of a bus costs several times a second of a rider's walk."""
SHARED_BONUS_S = 20.0
"""The worth of a mapped bus stop, or of a corner that a neighbour has been offered."""
BUSIER_BONUS_S = 30.0
"""The worth of a street that twice as many paths to and from the station pass."""


class Door(NamedTuple):
    """A home, its present stop, and how far its riders would walk to another stop."""

    lon: float
    lat: float
    position: Position
    """The present stop."""
    station: Position
    walk_m: float
    """The walk to the present stop."""
    limit_m: float


class Corner(NamedTuple):
    """A corner or a mapped bus stop that is offered to one door, on one kerb of its street."""

    position: Position
    name: str
    walk_m: float
    gain_s: float
    """An estimate of the driving that the corner saves, less the worth of the extra walk."""


def choose_corners(stop_registry: StopRegistry, doors: Sequence[Door]) -> list[list[Corner]]:
    """Return up to two corners for each door, best first.

    One corner has the shortest round trip from the station, so it spares the bus a dead end or a loop. The other is on
    the street that most buses would pass anyway. Each must gain more than its extra walk costs.
    """
    homes = np.array([(door.lon, door.lat) for door in doors], dtype=float).reshape(-1, 2)
    limit_m = max((door.limit_m for door in doors), default=0)
    positions, names = _corners_near(stop_registry, homes, limit_m) if doors else ([], [])
    chosen: list[list[Corner]] = [[] for _ in doors]
    if not positions:
        return chosen
    arcs, turns = stop_registry.network.arcs, stop_registry.network.turns
    corner_arc = np.array([position.arc for position in positions])
    lonlat = arcs.lonlat_at(corner_arc, np.array([position.offset_m for position in positions]))
    walks_m = stop_registry.walks_m(homes, [CandidateStop(lon, lat) for lon, lat in lonlat.tolist()], limit_m)
    # By arc: the opposite direction if a bus can stop there, and otherwise the arc itself.
    other_kerb = np.where((arcs.twin >= 0) & turns.kerb[arcs.twin], arcs.twin, np.arange(len(arcs)))
    preferred = np.array([bool(name) for name in names])
    doors_by_station = defaultdict(list)
    for row, door in enumerate(doors):
        doors_by_station[door.station].append(row)
    for station, rows in doors_by_station.items():
        merits_s = _arc_merits_s(stop_registry.trees_from(station), [doors[row] for row in rows], other_kerb)
        for row in rows:
            door, entries = doors[row], slice(walks_m.indptr[row], walks_m.indptr[row + 1])
            within = walks_m.data[entries] <= door.limit_m
            nearby, walk_m = walks_m.indices[entries][within], walks_m.data[entries][within]
            walk_cost_s = DRIVE_S_PER_WALK_S * np.maximum(walk_m - door.walk_m, 0) / WALK_MPS
            used_arcs = [door.position.arc, other_kerb[door.position.arc]]
            for merit_s in merits_s:
                gain_s = merit_s[corner_arc[nearby]] - merit_s[door.position.arc] - walk_cost_s
                worthwhile = np.flatnonzero((gain_s > 0) & ~np.isin(corner_arc[nearby], used_arcs))
                if not len(worthwhile):
                    continue
                best = worthwhile[(gain_s + SHARED_BONUS_S * preferred[nearby])[worthwhile].argmax()]
                corner = nearby[best]
                chosen[row].append(Corner(positions[corner], names[corner], float(walk_m[best]), float(gain_s[best])))
                preferred[corner] = True
                used_arcs += [corner_arc[corner], other_kerb[corner_arc[corner]]]
    return [sorted(corners, key=lambda corner: -corner.gain_s) for corners in chosen]


def _arc_merits_s(trees: PathTrees, doors: list[Door], other_kerb: Ints) -> list[Floats]:
    """Score each arc as a place to stop, in two ways: by its round trip, and by how many doors' paths pass it."""
    passing = trees.passing(door.position.arc for door in doors)
    passing_either_way = np.where(other_kerb == np.arange(len(other_kerb)), passing, passing + passing[other_kerb])
    round_trip_s = np.minimum(trees.round_trip_s, trees.round_trip_s[other_kerb])
    return [-round_trip_s, BUSIER_BONUS_S * np.log2(1 + passing_either_way)]


def _corners_near(stop_registry: StopRegistry, homes: Floats, limit_m: float) -> tuple[list[Position], list[str]]:
    """Return the mapped stops and the corners within a straight distance of any home, and the stops' names."""
    arcs = stop_registry.network.arcs
    home_tree = KDTree(arcs.frame.xy_m(homes[:, 0], homes[:, 1]))

    def near_a_home(lonlat: Floats) -> Ints:
        off_m, _ = home_tree.query(arcs.frame.xy_m(lonlat[:, 0], lonlat[:, 1]))
        return np.flatnonzero(off_m <= limit_m)

    all_mapped = stop_registry.mapped_candidates
    mapped_lonlat = np.array([(stop.lon, stop.lat) for stop in all_mapped]).reshape(-1, 2)
    mapped = [all_mapped[index] for index in near_a_home(mapped_lonlat)]
    mapped_positions = [stop_registry.snapper.snap(stop.lon, stop.lat).positions[0] for stop in mapped]
    arc, offset_m = _all_corners(stop_registry.network)
    corners = [
        Position(int(arc[index]), float(offset_m[index])) for index in near_a_home(arcs.lonlat_at(arc, offset_m))
    ]
    return [*mapped_positions, *corners], [stop.name for stop in mapped] + [""] * len(corners)


def _all_corners(network: RoadNetwork) -> tuple[Ints, Floats]:
    """Return an arc and an offset by each junction of every street where a bus can stop. A short street has one."""
    arcs, kerb = network.arcs, network.turns.kerb
    street_ends = np.r_[arcs.tail[arcs.one_per_street], arcs.head[arcs.one_per_street]]
    nodes, degree = np.unique(street_ends, return_counts=True)
    junctions = nodes[degree > 2]
    streets = np.flatnonzero(kerb & (arcs.one_per_street | ~kerb[arcs.twin]) & (arcs.length_m >= CORNER_M))
    length_m = arcs.length_m[streets]
    inset_m = np.minimum(CORNER_M, length_m / 2)
    at_tail, at_head = np.isin(arcs.tail[streets], junctions), np.isin(arcs.head[streets], junctions)
    at_head &= ~at_tail | (length_m > 2 * CORNER_M)
    return np.r_[streets[at_tail], streets[at_head]], np.r_[inset_m[at_tail], (length_m - inset_m)[at_head]]
