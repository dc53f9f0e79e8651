"""When each move of the network closes, before and after the hours that it was built for."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from railfeeder.common.arrays import Flags
from railfeeder.config.driving import Vehicle
from railfeeder.io.stored import StageDiagnostics
from railfeeder.roads.driving.restrictions import forbidden_sequences
from railfeeder.roads.network import Arcs, Closures, Turns
from railfeeder.roads.osm.extract import Extract, Tags, TurnRelation
from railfeeder.roads.tagging.access import RoadUser
from railfeeder.roads.tagging.rules import blocks_bus, read_street, turn_rules


def find_closures(extract: Extract, arcs: Arcs, turns: Turns, vehicle: Vehicle, bus: RoadUser) -> Closures:
    """Find how far before and after the bus's hours each timed way, gate and turn stays open."""
    open_s = np.tile([-np.inf, np.inf], (len(turns.source), 1))
    if bus.hours is None:
        return Closures(open_s, np.array(0))
    for rule in _TimedRules(extract, arcs, turns, vehicle):
        # A copy of the bus, so that tags which cannot be read outside its hours are not reported.
        for change in find_changes(rule.effect, replace(bus, unreadable=set())):
            moves = rule.closed_moves(change.bus)
            if change.is_after:
                open_s[moves, 1] = np.minimum(open_s[moves, 1], change.time_s)
            else:
                open_s[moves, 0] = np.maximum(open_s[moves, 0], change.time_s)
    return Closures(open_s, np.array(bus.hours.spare_s))


class _TimedRule(NamedTuple):
    """A way, gate or turn restriction whose tags depend on the time. Both functions take a bus with some hours."""

    effect: Callable[[RoadUser], object]
    """Returns a value that changes whenever the rule's effect on the bus does."""
    closed_moves: Callable[[RoadUser], Flags]


class _TimedRules:
    """Iterates over the timed rules of a network."""

    def __init__(self, extract: Extract, arcs: Arcs, turns: Turns, vehicle: Vehicle) -> None:
        self._extract = extract
        self._arcs = arcs
        self._vehicle = vehicle
        self._leaving = turns.state_arc[turns.source]
        self._entering = turns.state_arc[turns.target]

    def __iter__(self) -> Iterator[_TimedRule]:
        extract = self._extract
        for way in np.flatnonzero(np.isin(extract.way_id, self._arcs.way_id)).tolist():
            if is_timed(extract.way_tags[way]):
                yield _TimedRule(partial(self._way_effect, way), partial(self._closed_by_way, way))
        for node, tags in extract.node_tags.items():
            if is_timed(tags):
                yield _TimedRule(partial(blocks_bus, tags), partial(self._closed_by_node, node))
        for relation in extract.relations:
            if is_timed(relation.tags):
                yield _TimedRule(partial(turn_rules, relation.tags), partial(self._closed_by_turn, relation))

    def _way_effect(self, way: int, bus: RoadUser) -> object:
        street = read_street(self._extract.way_tags[way], self._vehicle, bus)
        return None if isinstance(street, str) else (street.destination, *map(bool, street.speeds_kph))

    def _closed_by_way(self, way: int, bus: RoadUser) -> Flags:
        arcs = self._arcs
        street = read_street(self._extract.way_tags[way], self._vehicle, bus)
        closed = arcs.way_id == self._extract.way_id[way]
        if not isinstance(street, str):
            speed_kph = np.where(arcs.last > arcs.first, *street.speeds_kph)
            closed &= (speed_kph == 0) | (street.destination & ~arcs.destination)
        return np.asarray(closed[self._leaving] | closed[self._entering])

    def _closed_by_node(self, node: int, bus: RoadUser) -> Flags:
        extract, arcs = self._extract, self._arcs
        if not blocks_bus(extract.node_tags[node], bus):
            return np.zeros(len(self._leaving), np.bool_)
        # An open gate does not end an arc, so each arc that passes it is closed.
        is_node = extract.point_node == node
        at_node = np.isin(arcs.lon, extract.lon[is_node]) & np.isin(arcs.lat, extract.lat[is_node])
        points = np.flatnonzero(at_node)[:, None]
        low, high = np.minimum(arcs.first, arcs.last), np.maximum(arcs.first, arcs.last)
        passes = np.asarray(((low < points) & (points < high)).any(axis=0))
        return np.asarray(passes[self._leaving] | passes[self._entering] | (arcs.head[self._leaving] == node))

    def _closed_by_turn(self, relation: TurnRelation, bus: RoadUser) -> Flags:
        closed = np.zeros(len(self._leaving), np.bool_)
        extract = replace(self._extract, relations=[relation])
        # The graph has no states for the way into a restriction that it was not built with, so the last turn is barred.
        for *_, before, after in forbidden_sequences(extract, self._arcs, bus, StageDiagnostics(what="")):
            closed |= (self._leaving == before) & (self._entering == after)
        return closed


def is_timed(tags: Tags) -> bool:
    return any(key.endswith(":conditional") or key == "opening_hours" for key in tags)


class RuleChange(NamedTuple):
    """A time, before or after the bus's hours, beyond which a rule has another effect."""

    is_after: bool
    time_s: int
    bus: RoadUser
    """With its hours stretched just past that time."""


def find_changes(effect: Callable[[RoadUser], object], bus: RoadUser) -> Iterator[RuleChange]:
    """Stretch the bus's hours earlier, and then later, and yield each time at which the effect changes.

    Longer hours never open anything, so an effect that has changed stays changed, and bisection finds it.
    """
    hours = bus.hours
    assert hours is not None

    def stretched(is_after: bool, minutes: int) -> RoadUser:
        if is_after:
            return replace(bus, hours=replace(hours, end_s=hours.end_s + 60 * minutes))
        return replace(bus, hours=replace(hours, start_s=hours.start_s - 60 * minutes))

    def next_change_min(is_after: bool, least: int, most: int) -> int:
        known = effect(stretched(is_after, least))
        return bisect_left(range(most), True, least, key=lambda minutes: effect(stretched(is_after, minutes)) != known)

    for is_after, most_s in zip((False, True), hours.beyond_s, strict=True):
        minutes, most = 0, most_s // 60
        while effect(stretched(is_after, minutes)) != effect(stretched(is_after, most)):
            minutes = next_change_min(is_after, minutes, most)
            unchanged_s = 60 * (minutes - 1)
            if is_after:
                time_s = hours.day.first_s(hours.end_s + unchanged_s)
            else:
                time_s = hours.day.last_s(hours.start_s - unchanged_s)
            yield RuleChange(is_after, time_s, stretched(is_after, minutes))
