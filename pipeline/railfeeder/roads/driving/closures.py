"""When each move of the network closes, before and after the hours that it was built for."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from railfeeder.common.arrays import Flags, Floats
from railfeeder.config.driving import Vehicle
from railfeeder.io.stored import StageDiagnostics
from railfeeder.roads.driving.restrictions import forbidden_sequences
from railfeeder.roads.network import Arcs, Closures, Turns
from railfeeder.roads.osm.extract import Extract, Relation, Tags
from railfeeder.roads.tagging.access import RoadUser
from railfeeder.roads.tagging.rules import blocks, read_street, turn_rules


def find_closures(extract: Extract, arcs: Arcs, turns: Turns, vehicle: Vehicle, bus: RoadUser) -> Closures:
    """Find how far beyond the bus's hours each timed way, gate and turn stays open."""
    open_s = np.tile([-np.inf, np.inf], (len(turns.source), 1))
    if bus.hours is None:
        return Closures(open_s, np.array(0))
    leaving, entering = turns.state_arc[turns.source], turns.state_arc[turns.target]

    def on_way(way: int, user: RoadUser) -> Flags:
        street, along = read_street(extract.way_tags[way], vehicle, user), arcs.last > arcs.first
        closed = arcs.way_id == extract.way_id[way]
        if not isinstance(street, str):
            closed &= (np.where(along, *street.speeds_kph) == 0) | (street.destination & ~arcs.destination)
        return np.asarray(closed[leaving] | closed[entering])

    def at_node(node: int, user: RoadUser) -> Flags:
        if not blocks(extract.node_tags[node], user):
            return np.zeros(len(leaving), np.bool_)
        # An open gate does not end an arc, so each arc that passes it is closed.
        point = extract.point_node == node
        points = np.flatnonzero(np.isin(arcs.lon, extract.lon[point]) & np.isin(arcs.lat, extract.lat[point]))[:, None]
        low, high = np.minimum(arcs.first, arcs.last), np.maximum(arcs.first, arcs.last)
        inside = np.asarray(((low < points) & (points < high)).any(axis=0))
        return np.asarray(inside[leaving] | inside[entering] | (arcs.head[leaving] == node))

    def by_turn(relation: Relation, user: RoadUser) -> Flags:
        closed = np.zeros(len(leaving), np.bool_)
        # The graph does not remember the way into a restriction that it was not built with, so its last turn is barred.
        for *_, before, after in forbidden_sequences(
            replace(extract, relations=[relation]), arcs, user, StageDiagnostics(what="")
        ):
            closed |= (leaving == before) & (entering == after)
        return closed

    def directions(tags: Tags, user: RoadUser) -> object:
        street = read_street(tags, vehicle, user)
        return None if isinstance(street, str) else (street.destination, *map(bool, street.speeds_kph))

    timed: list[tuple[Callable[[RoadUser], object], Callable[[RoadUser], Flags]]] = []
    for way in np.flatnonzero(np.isin(extract.way_id, arcs.way_id)).tolist():
        if _timed(tags := extract.way_tags[way]):
            timed.append((partial(directions, tags), partial(on_way, way)))
    timed += [
        (partial(blocks, tags), partial(at_node, node)) for node, tags in extract.node_tags.items() if _timed(tags)
    ]
    timed += [
        (partial(turn_rules, each.tags), partial(by_turn, each)) for each in extract.relations if _timed(each.tags)
    ]
    for state, closed_moves in timed:
        for side, time_s, user in _changes(state, replace(bus, unread=set())):
            _narrow(open_s, closed_moves(user), side, time_s)
    return Closures(open_s, np.array(bus.hours.spare_s))


def _timed(tags: Tags) -> bool:
    return any(key.endswith(":conditional") or key == "opening_hours" for key in tags)


def _narrow(open_s: Floats, moves: Flags, side: int, time_s: int) -> None:
    open_s[moves, side] = (np.minimum if side else np.maximum)(open_s[moves, side], time_s)


def _changes(state: Callable[[RoadUser], object], bus: RoadUser) -> Iterator[tuple[int, int, RoadUser]]:
    """Yield each time at which longer hours change a state: the side (0 is the start), and the bus beyond that time.

    Longer hours never open anything, so a state that has changed stays changed, and bisection finds it.
    """
    hours = bus.hours
    assert hours is not None

    def longer(side: int, minutes: int) -> RoadUser:
        start_s, end_s = hours.start_s - 60 * minutes * (1 - side), hours.end_s + 60 * minutes * side
        return replace(bus, hours=replace(hours, start_s=start_s, end_s=end_s))

    def first_change(side: int, least: int, most: int) -> int:
        known = state(longer(side, least))
        return bisect_left(range(most), True, least, key=lambda minutes: state(longer(side, minutes)) != known)

    for side, most_s in enumerate(hours.beyond_s):
        minutes, most = 0, most_s // 60
        while state(longer(side, minutes)) != state(longer(side, most)):
            minutes = first_change(side, minutes, most)
            wall_s = hours.end_s + 60 * (minutes - 1) if side else hours.start_s - 60 * (minutes - 1)
            yield side, (hours.day.first_s if side else hours.day.last_s)(wall_s), longer(side, minutes)
