"""Find the street corners and mapped bus stops that would spare a bus the drive to a party's door."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats, Ints
from railfeeder.demand.stops.registry import CandidateStop, StopRegistry
from railfeeder.roads.foot.walking import WALK_MPS
from railfeeder.roads.routing.snap import Position
from railfeeder.roads.routing.trees import PathTrees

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
    arcs, other_kerb = stop_registry.network.arcs, stop_registry.corners.other_kerb
    corner_arc = np.array([position.arc for position in positions])
    lonlat = arcs.lonlat_at(corner_arc, np.array([position.offset_m for position in positions]))
    walks_m = stop_registry.walks_m(homes, [CandidateStop(lon, lat) for lon, lat in lonlat.tolist()], limit_m)
    preferred = np.array([bool(name) for name in names])
    doors_by_station = defaultdict(list)
    for row, door in enumerate(doors):
        doors_by_station[door.station].append(row)
    for station, rows in doors_by_station.items():
        trees = stop_registry.trees_from(station)
        passing = trees.passing(doors[row].position.arc for row in rows)
        for row in rows:
            door, entries = doors[row], slice(walks_m.indptr[row], walks_m.indptr[row + 1])
            within = walks_m.data[entries] <= door.limit_m
            nearby, walk_m = walks_m.indices[entries][within], walks_m.data[entries][within]
            walk_cost_s = DRIVE_S_PER_WALK_S * np.maximum(walk_m - door.walk_m, 0) / WALK_MPS
            used_arcs = [door.position.arc, other_kerb[door.position.arc]]
            corners_then_door = np.append(corner_arc[nearby], door.position.arc)
            for merit_s in _arc_merits_s(trees, passing, corners_then_door, other_kerb[corners_then_door]):
                gain_s = merit_s[:-1] - merit_s[-1] - walk_cost_s
                worthwhile = np.flatnonzero((gain_s > 0) & ~np.isin(corner_arc[nearby], used_arcs))
                if not len(worthwhile):
                    continue
                best = worthwhile[(gain_s + SHARED_BONUS_S * preferred[nearby])[worthwhile].argmax()]
                corner = nearby[best]
                chosen[row].append(Corner(positions[corner], names[corner], float(walk_m[best]), float(gain_s[best])))
                preferred[corner] = True
                used_arcs += [corner_arc[corner], other_kerb[corner_arc[corner]]]
    return [sorted(corners, key=lambda corner: -corner.gain_s) for corners in chosen]


def _arc_merits_s(trees: PathTrees, passing: Ints, arcs: Ints, other_kerbs: Ints) -> list[Floats]:
    """Score arcs as places to stop, in two ways: by the round trip, and by how many doors' paths pass."""
    passing_either_way = passing[arcs] + passing[other_kerbs] * (other_kerbs != arcs)
    round_trip_s = np.minimum(trees.round_trip_s[arcs], trees.round_trip_s[other_kerbs])
    return [-round_trip_s, BUSIER_BONUS_S * np.log2(1 + passing_either_way)]


def _corners_near(stop_registry: StopRegistry, homes: Floats, limit_m: float) -> tuple[list[Position], list[str]]:
    """Return the mapped stops and the corners within a straight distance of any home, and the stops' names."""
    arcs, all_mapped, corners = stop_registry.network.arcs, stop_registry.mapped_candidates, stop_registry.corners
    homes_m = arcs.frame.xy_m(homes[:, 0], homes[:, 1])

    def near_a_home(places: KDTree) -> list[int]:
        return sorted(set().union(*places.query_ball_point(homes_m, limit_m)))

    mapped = [all_mapped[index] for index in near_a_home(stop_registry.mapped_tree)]
    positions = [stop_registry.snapper.snap(stop.lon, stop.lat).positions[0] for stop in mapped]
    names = [stop.name for stop in mapped]
    positions += [Position(int(corners.arc[at]), float(corners.offset_m[at])) for at in near_a_home(corners.tree)]
    return positions, names + [""] * (len(positions) - len(names))
