"""Find the stops that must not be published, because they may give away a rider's door."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats
from railfeeder.demand.points import Place
from railfeeder.demand.stops.given import GivenStop
from railfeeder.demand.stops.registry import MAPPED_STOP_M
from railfeeder.roads.homes import Homes
from railfeeder.roads.network import RoadNetwork
from railfeeder.roads.routing.snap import Snapper

SAME_STOP_M = 3.0
"""The places at both kerbs of a street lie within this distance of its centre line."""
CROWD_HOMES = 10
CROWD_M = 150.0
"""A stop with `CROWD_HOMES` dwellings within this distance points to no household."""


def unlisted_stops(places: Iterable[Place], network: RoadNetwork, given: Sequence[GivenStop] = ()) -> list[Place]:
    """Return the stops that are at neither a bus stop in OSM nor one of the planner's public stops."""
    stops = [place for place in places if place.kind == "stop"]
    arcs, mapped = network.arcs, network.walkways.bus_stop_lonlat
    snapper = Snapper(arcs, network.turns)
    # Each public stop, with the farthest that it can be from its street.
    listed = [(stop.lon, stop.lat, np.inf) for stop in given if stop.public]
    if stops and len(mapped):
        off_m, _ = KDTree(_xy_m(stops, network)).query(arcs.frame.xy_m(*mapped.T))
        listed += [(lon, lat, MAPPED_STOP_M) for lon, lat in mapped[off_m <= MAPPED_STOP_M + SAME_STOP_M].tolist()]
    snaps = ((snapper.snap(lon, lat), limit_m) for lon, lat, limit_m in listed)
    on_street = [arcs.lonlat_at(*snap.positions[0]) for snap, limit_m in snaps if snap.distance_m <= limit_m]
    if not (stops and on_street):
        return stops
    off_m, _ = KDTree(arcs.frame.xy_m(*np.transpose(on_street))).query(_xy_m(stops, network))
    return [stop for stop, stop_off_m in zip(stops, off_m, strict=True) if stop_off_m > SAME_STOP_M]


def stops_among_few_homes(stops: Sequence[Place], network: RoadNetwork, homes: Homes) -> list[Place]:
    """Return the stops with so few mapped homes round them that a neighbour could tell who uses each stop."""
    mapped = np.flatnonzero(homes.mapped)
    if not (stops and len(mapped)):
        return list(stops)
    tree = KDTree(network.arcs.frame.xy_m(homes.lon[mapped], homes.lat[mapped]))
    near = tree.query_ball_point(_xy_m(stops, network), CROWD_M)
    return [stop for stop, rows in zip(stops, near, strict=True) if homes.dwellings[mapped[rows]].sum() < CROWD_HOMES]


def _xy_m(stops: Sequence[Place], network: RoadNetwork) -> Floats:
    return network.arcs.frame.xy_m([stop.lon for stop in stops], [stop.lat for stop in stops])
