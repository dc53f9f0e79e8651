"""Streets that are open through the service hours, but not when the first or the last buses may drive."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from railfeeder.common.arrays import Flags
from railfeeder.config.driving import Vehicle
from railfeeder.io.stored import Stored
from railfeeder.roads.access import RoadUser
from railfeeder.roads.extract import Extract, Tags
from railfeeder.roads.network import Arcs
from railfeeder.roads.tags import blocks, read_street

REACH_S, STEP_S = 3 * 3600, 300


class Closure(Stored):
    """A way, or a gate as a single point."""

    name: str
    lonlat: list[tuple[float, float]]
    closed_s: list[int]
    """The start of each step of `STEP_S` in which it is closed, one way or both."""


class Closures(Stored):
    """All those of a network."""

    each: list[Closure] = []


def closures_nearby(extract: Extract, arcs: Arcs, vehicle: Vehicle, bus: RoadUser) -> Closures:
    """Find the ways and gates of `arcs` that close within `REACH_S` of the bus's hours."""
    if bus.hours is None:
        return Closures()
    bus = replace(bus, unread=set())

    def directions(tags: Tags, user: RoadUser) -> set[int]:
        street = read_street(tags, vehicle, user)
        return set() if isinstance(street, str) else {side for side, kph in enumerate(street.speeds_kph) if kph}

    def passes(tags: Tags, user: RoadUser) -> set[int]:
        return set() if blocks(tags, user) else {0}

    def closure(name: str, own: Flags, open_sides: Callable[[RoadUser], set[int]]) -> Iterator[Closure]:
        if own.any() and (closed_s := _closed_s(open_sides, bus)):
            lonlat = list(zip(extract.lon[own].tolist(), extract.lat[own].tolist(), strict=True))
            yield Closure(name=name, lonlat=lonlat if len(set(lonlat)) > 1 else lonlat[:1], closed_s=closed_s)

    each: list[Closure] = []
    for way in np.flatnonzero(np.isin(extract.way_id, arcs.way_id)).tolist():
        if _timed(tags := extract.way_tags[way]):
            own = (extract.point_way == way) & np.isfinite(extract.lon)
            each += closure(tags.get("name") or f"way {extract.way_id[way]}", own, partial(directions, tags))
    for node, tags in extract.node_tags.items():
        if "barrier" in tags and _timed(tags):
            each += closure(f"the gate at node {node}", extract.point_node == node, partial(passes, tags))
    return Closures(each=each)


def _timed(tags: Tags) -> bool:
    return any(key.endswith(":conditional") or key == "opening_hours" for key in tags)


def _closed_s(open_sides: Callable[[RoadUser], set[int]], bus: RoadUser) -> list[int]:
    hours, usual = bus.hours, open_sides(bus)
    assert hours is not None

    def closes(start_s: int, length_s: int) -> bool:
        return bool(usual - open_sides(replace(bus, hours=replace(hours, start_s=start_s, end_s=start_s + length_s))))

    spans_s = [first_s for first_s in (hours.start_s - REACH_S, hours.end_s) if closes(first_s, REACH_S)]
    return [
        own_s for first_s in spans_s for own_s in range(first_s, first_s + REACH_S, STEP_S) if closes(own_s, STEP_S)
    ]
