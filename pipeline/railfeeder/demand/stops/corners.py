"""The corners and mapped stops that would spare a bus the drive to a party's door."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats, Ints
from railfeeder.demand.stops.registry import CandidateStop, StopRegistry
from railfeeder.roads.foot.walking import WALK_MPS
from railfeeder.roads.routing.snap import Position
from railfeeder.roads.routing.trees import path_trees

CORNER_M = 15.0
"""A bus stops this far from a junction."""
WALK_WORTH = 0.25
"""For ranking only: a second more on foot is worth this much driving, as a bus costs several times a rider's time."""
SHARED_S = 20.0
"""A spot that a neighbour is offered, or a mapped stop, is preferred unless another saves this much more."""
BUSIER_S = 30.0
"""A street that twice as many paths to and from the station pass is worth this much driving."""


class Door(NamedTuple):
    """A home with its own stop, and how far its riders would walk to another."""

    lon: float
    lat: float
    position: Position
    station: Position
    walk_m: float
    limit_m: float


class Corner(NamedTuple):
    """A spot offered to one door, on one of its street's kerbs."""

    position: Position
    name: str
    walk_m: float
    gain_s: float
    """An estimate of the driving that it saves, to rank by."""


def choose_corners(stop_registry: StopRegistry, doors: Sequence[Door]) -> list[list[Corner]]:
    """Return up to two spots for each door, best first.

    One makes the shortest round trip from the station, so it spares a dead end or a loop. The other is on the street
    that most buses would pass anyway. Each must beat the door by more than its walk.
    """
    homes = np.array([(door.lon, door.lat) for door in doors], dtype=float).reshape(-1, 2)
    limit_m = max((door.limit_m for door in doors), default=0)
    positions, names = _candidates(stop_registry, homes, limit_m) if doors else ([], [])
    chosen: list[list[Corner]] = [[] for _ in doors]
    if not positions:
        return chosen
    arcs, turns = stop_registry.network.arcs, stop_registry.network.turns
    arc = np.array([position.arc for position in positions])
    lonlat = arcs.lonlat_at(arc, np.array([position.offset_m for position in positions]))
    walks_m = stop_registry.walks_m(homes, [CandidateStop(lon, lat) for lon, lat in lonlat.tolist()], limit_m)
    back = np.where((arcs.twin >= 0) & turns.kerb[arcs.twin], arcs.twin, np.arange(len(arcs)))
    preferred = np.array([bool(name) for name in names])
    by_station = defaultdict(list)
    for at, door in enumerate(doors):
        by_station[door.station].append(at)
    for station, members in by_station.items():
        trees = path_trees(arcs, turns, station)
        passing = trees.passing(doors[at].position.arc for at in members)
        merits_s = (
            -np.minimum(trees.round_trip_s, trees.round_trip_s[back]),
            BUSIER_S * np.log2(1 + np.where(back == np.arange(len(arcs)), passing, passing + passing[back])),
        )
        for at in members:
            door, row = doors[at], slice(walks_m.indptr[at], walks_m.indptr[at + 1])
            within = walks_m.data[row] <= door.limit_m
            spots, walk_m = walks_m.indices[row][within], walks_m.data[row][within]
            walk_s = WALK_WORTH * np.maximum(walk_m - door.walk_m, 0) / WALK_MPS
            taken = [door.position.arc, back[door.position.arc]]
            for merit_s in merits_s:
                gain_s = merit_s[arc[spots]] - merit_s[door.position.arc] - walk_s
                able = np.flatnonzero((gain_s > 0) & ~np.isin(arc[spots], taken))
                if len(able):
                    best = able[(gain_s + SHARED_S * preferred[spots])[able].argmax()]
                    spot = spots[best]
                    chosen[at].append(Corner(positions[spot], names[spot], float(walk_m[best]), float(gain_s[best])))
                    preferred[spot] = True
                    taken += [arc[spot], back[arc[spot]]]
    return [sorted(own, key=lambda corner: -corner.gain_s) for own in chosen]


def _candidates(stop_registry: StopRegistry, homes_lonlat: Floats, limit_m: float) -> tuple[list[Position], list[str]]:
    """Return the mapped stops and corners within a straight line's reach of any home, with the stops' names."""
    arcs = stop_registry.network.arcs
    homes = KDTree(arcs.frame.xy_m(homes_lonlat[:, 0], homes_lonlat[:, 1]))

    def near(lonlat: Floats) -> Ints:
        return np.flatnonzero(homes.query(arcs.frame.xy_m(lonlat[:, 0], lonlat[:, 1]))[0] <= limit_m)

    mapped = stop_registry.mapped_spots
    mapped = [mapped[at] for at in near(np.array([(spot.lon, spot.lat) for spot in mapped]).reshape(-1, 2))]
    arc, offset_m = _corners(stop_registry)
    corners = [Position(int(arc[at]), float(offset_m[at])) for at in near(arcs.lonlat_at(arc, offset_m))]
    positions = [stop_registry.snapper.snap(spot.lon, spot.lat).positions[0] for spot in mapped]
    return [*positions, *corners], [spot.name for spot in mapped] + [""] * len(corners)


def _corners(stop_registry: StopRegistry) -> tuple[Ints, Floats]:
    """Return an arc and an offset by each junction of every street where a bus can stop. A short street has one."""
    arcs, kerb = stop_registry.network.arcs, stop_registry.network.turns.kerb
    nodes, meeting = np.unique(
        np.r_[arcs.tail[arcs.one_per_street], arcs.head[arcs.one_per_street]], return_counts=True
    )
    junctions = nodes[meeting > 2]
    streets = np.flatnonzero(kerb & (arcs.one_per_street | ~kerb[arcs.twin]) & (arcs.length_m >= CORNER_M))
    length_m = arcs.length_m[streets]
    inset_m = np.minimum(CORNER_M, length_m / 2)
    at_tail, at_head = np.isin(arcs.tail[streets], junctions), np.isin(arcs.head[streets], junctions)
    at_head &= ~at_tail | (length_m > 2 * CORNER_M)
    return np.r_[streets[at_tail], streets[at_head]], np.r_[inset_m[at_tail], (length_m - inset_m)[at_head]]
