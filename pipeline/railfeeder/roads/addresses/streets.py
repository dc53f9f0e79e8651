"""The streets of a map by name, and which of them only share a name."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from railfeeder.common.arrays import Floats
from railfeeder.common.geo import LocalFrame, distance_m
from railfeeder.roads.addresses.houses import Houses
from railfeeder.roads.addresses.mapped import Address, MapFeature, Road
from railfeeder.roads.addresses.words import Names, Word, name_of, spells, without_particles

ROAD_GAP_M = 80
"""A road may break off for this far, at a roundabout or a bridge, and still be one street."""
DOOR_GAP_M = 400
"""A door may stand this far back from its road."""
DOORS_ONLY_GAP_M = 1500
"""The widest gap in a street that only its scattered doors show."""
OTHER_HOUSE_M = 100
"""Doors with one number are two houses if this far apart with other postcodes or towns, or twice as far without."""
STEP_M = 30
Name = tuple[str, ...]


class Street:
    """All the doors and roads with one name."""

    def __init__(self, doors: list[Address], roads: list[Road], frame: LocalFrame) -> None:
        self.doors, self._roads, self._frame = doors, roads, frame
        self.name = doors[0].street if doors else roads[0].name
        self.houses = Houses(doors)

    @cached_property
    def points(self) -> list[Address]:
        """The doors, and then points along the roads."""
        on_roads = self._frame.lonlat(self._xy_m)[len(self.doors) :].tolist()
        return [*self.doors, *(Address("", self.name, lon, lat) for lon, lat in on_roads)]

    @cached_property
    def _xy_m(self) -> Floats:
        xy_m = [self._frame.xy_m([door.lon for door in self.doors], [door.lat for door in self.doors])]
        for road in self._roads:
            line = self._frame.xy_m(*road.lonlat.T)
            along_m = np.r_[0, np.hypot(*np.diff(line, axis=0).T).cumsum()]
            steps_m = np.linspace(0, along_m[-1], int(along_m[-1] // STEP_M) + 2)
            xy_m.append(np.column_stack([np.interp(steps_m, along_m, axis) for axis in line.T]))
        return np.concatenate(xy_m)

    @cached_property
    def _nearest_door_m(self) -> Floats:
        return np.asarray(KDTree(self._xy_m[: len(self.doors)]).query(self._xy_m)[0])

    @cached_property
    def _stretches(self) -> list[int]:
        """Number each point by the unbroken stretch that it is on."""
        doors, count = len(self.doors), len(self._xy_m)
        if self._roads:
            roads = KDTree(self._xy_m[doors:])
            pairs = roads.query_pairs(ROAD_GAP_M, output_type="ndarray") + doors
            back_m, nearest = roads.query(self._xy_m[:doors])
            to_road = np.column_stack([np.arange(doors), nearest + doors])
            pairs = np.concatenate([pairs, to_road[back_m <= DOOR_GAP_M]])
        else:
            pairs = KDTree(self._xy_m).query_pairs(DOORS_ONLY_GAP_M, output_type="ndarray")
            towns = np.array([door.town for door in self.doors])[pairs]
            is_near = np.hypot(*(self._xy_m[pairs[:, 0]] - self._xy_m[pairs[:, 1]]).T) <= DOOR_GAP_M
            pairs = pairs[is_near | (towns[:, 0] == towns[:, 1]) | (towns == "").any(axis=1)]
        links = coo_array((np.ones(len(pairs)), pairs.T), shape=(count, count))
        return list(connected_components(links, directed=False)[1])

    @cached_property
    def _repeats(self) -> list[tuple[Address, Address]]:
        """Pairs of doors which show that the numbers begin again, as on a road through two villages."""
        by_house = defaultdict(list)
        for door, xy_m, stretch in zip(self.doors, self._xy_m.tolist(), self._stretches, strict=False):
            if door.house[:1].isdecimal() and not door.unit:
                by_house[door.house, stretch].append((door, xy_m))
        return [
            (one, other)
            for twins in by_house.values()
            for (one, one_xy_m), (other, other_xy_m) in combinations(twins, 2)
            if math.dist(one_xy_m, other_xy_m) > (OTHER_HOUSE_M if _tagged_apart(one, other) else 2 * OTHER_HOUSE_M)
        ]

    def on_same_stretch(self, one: Address, other: Address) -> bool:
        return self._stretches[self.doors.index(one)] == self._stretches[self.doors.index(other)]

    def namesakes(self, door: Address) -> Iterator[Address]:
        """Yield doors and points of any other street of this name, where the same number may be, unmapped."""
        stretch = self._stretches[self.doors.index(door)]
        for point, other, door_m in zip(self.points, self._stretches, self._nearest_door_m, strict=True):
            if other != stretch and (point.house or door_m > ROAD_GAP_M):
                yield point
        for pair in self._repeats:
            yield max(pair, key=lambda twin: float(distance_m(door.lon, door.lat, twin.lon, twin.lat)))


def _tagged_apart(one: Address, other: Address) -> bool:
    pairs = (one.town, other.town), (one.postcode, other.postcode)
    return any(first and second and name_of(first) != name_of(second) for first, second in pairs)


class StreetMatch(NamedTuple):
    """Some words of an address, and the streets that they may name."""

    first: int
    end: int
    streets: list[Street]


class Streets:
    """Finds streets' names in an address."""

    def __init__(self, mapped: Sequence[MapFeature], frame: LocalFrame) -> None:
        self._frame = frame
        self._doors: dict[Name, list[Address]] = defaultdict(list)
        self._roads: dict[Name, list[Road]] = defaultdict(list)
        for item in mapped:
            if isinstance(item, Address):
                self._doors[name_of(item.street)].append(item)
            elif isinstance(item, Road):
                self._roads[name_of(item.name)].append(item)
        self.with_doors = {" ".join(name): doors[0].street for name, doors in self._doors.items()}
        self._names: Names[Name] = Names()
        for name in sorted({*self._doors, *self._roads} - {()}):
            self._names.add(name, name)
        self._built: dict[tuple[Name, ...], Street] = {}

    def find(self, words: Sequence[Word]) -> list[StreetMatch]:
        """`5th Street` is not found in `North 5th Street`, if that is a street too."""
        found = [(first, *match) for first in range(len(words)) for match in self._names.starting_at(words, first)]

        def is_inside_another(first: int, end: int) -> bool:
            around = ((*words[low:first], *words[end:high]) for low, high, _ in found if low <= first and end <= high)
            return any(not word.is_number for more in around for word in more)

        return [
            StreetMatch(first, end, self._streets(names))
            for first, end, names in found
            if not is_inside_another(first, end)
        ]

    def _streets(self, names: list[Name]) -> list[Street]:
        """Mappers abbreviate too, so names that spell one another are one street. `Wren Cr` may be two."""
        pairs = combinations(map(without_particles, names), 2)
        is_one = all(spells(one, other) or spells(other, one) for one, other in pairs)
        return [self._street(tuple(sorted(group))) for group in ([names] if is_one else [[name] for name in names])]

    def _street(self, names: tuple[Name, ...]) -> Street:
        if names not in self._built:
            doors = [door for name in names for door in self._doors.get(name, ())]
            roads = [road for name in names for road in self._roads.get(name, ())]
            self._built[names] = Street(doors, roads, self._frame)
        return self._built[names]
