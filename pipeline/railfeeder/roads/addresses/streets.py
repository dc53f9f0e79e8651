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
from railfeeder.roads.addresses.houses import HouseIndex
from railfeeder.roads.addresses.mapped import Address, MapFeature, NamedRoad
from railfeeder.roads.addresses.words import NameTrie, Word, name_key, spells, without_particles

ROAD_GAP_M = 80
"""A road may break off for this far, at a roundabout or a bridge, and still be one street."""
DOOR_GAP_M = 400
"""A door may stand this far back from its road."""
DOORS_ONLY_GAP_M = 1500
"""The widest gap in a street that only its scattered doors show."""
OTHER_HOUSE_M = 100
"""Doors with one number are two houses if this far apart with other postcodes or towns, or twice as far without."""
STEP_M = 30
"""The spacing of the points that stand for a road."""
Name = tuple[str, ...]


class NamedStreet:
    """All the doors and roads with one name."""

    def __init__(self, doors: list[Address], roads: list[NamedRoad], frame: LocalFrame) -> None:
        self.doors = doors
        self._roads = roads
        self._frame = frame
        self.name = doors[0].street if doors else roads[0].name
        self.houses = HouseIndex(doors)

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
        door_count, count = len(self.doors), len(self._xy_m)
        if self._roads:
            roads = KDTree(self._xy_m[door_count:])
            pairs = roads.query_pairs(ROAD_GAP_M, output_type="ndarray") + door_count
            back_m, nearest = roads.query(self._xy_m[:door_count])
            to_road = np.column_stack([np.arange(door_count), nearest + door_count])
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
            (first, second)
            for twins in by_house.values()
            for (first, first_m), (second, second_m) in combinations(twins, 2)
            if math.dist(first_m, second_m) > (OTHER_HOUSE_M if _tagged_apart(first, second) else 2 * OTHER_HOUSE_M)
        ]

    def on_same_stretch(self, first: Address, second: Address) -> bool:
        return self._stretches[self.doors.index(first)] == self._stretches[self.doors.index(second)]

    def namesakes(self, door: Address) -> Iterator[Address]:
        """Yield doors and points of any other street of this name, where the same number may be, unmapped."""
        stretch = self._stretches[self.doors.index(door)]
        for point, other, door_m in zip(self.points, self._stretches, self._nearest_door_m, strict=True):
            if other != stretch and (point.house or door_m > ROAD_GAP_M):
                yield point
        for pair in self._repeats:
            yield max(pair, key=lambda twin: float(distance_m(door.lon, door.lat, twin.lon, twin.lat)))


def _tagged_apart(first: Address, second: Address) -> bool:
    """Tell whether two doors are tagged with different towns or postcodes."""
    pairs = (first.town, second.town), (first.postcode, second.postcode)
    return any(tag and other_tag and name_key(tag) != name_key(other_tag) for tag, other_tag in pairs)


class StreetMatch(NamedTuple):
    """Some words of an address, and the streets that they may name."""

    first: int
    end: int
    streets: list[NamedStreet]


class StreetIndex:
    """Finds streets' names in an address."""

    def __init__(self, mapped: Sequence[MapFeature], frame: LocalFrame) -> None:
        self._frame = frame
        self._doors: dict[Name, list[Address]] = defaultdict(list)
        self._roads: dict[Name, list[NamedRoad]] = defaultdict(list)
        for feature in mapped:
            if isinstance(feature, Address):
                self._doors[name_key(feature.street)].append(feature)
            elif isinstance(feature, NamedRoad):
                self._roads[name_key(feature.name)].append(feature)
        self.with_doors = {" ".join(name): doors[0].street for name, doors in self._doors.items()}
        self._names: NameTrie[Name] = NameTrie()
        for name in sorted({*self._doors, *self._roads} - {()}):
            self._names.add(name, name)
        self._built: dict[tuple[Name, ...], NamedStreet] = {}

    def find(self, words: Sequence[Word]) -> list[StreetMatch]:
        """Return each street name among the words, but not `5th Street` within a mapped `North 5th Street`."""
        found = [(first, *match) for first in range(len(words)) for match in self._names.starting_at(words, first)]

        def is_inside_another(first: int, end: int) -> bool:
            around = ((*words[low:first], *words[end:high]) for low, high, _ in found if low <= first and end <= high)
            return any(not word.is_number for more in around for word in more)

        return [
            StreetMatch(first, end, self._streets(names))
            for first, end, names in found
            if not is_inside_another(first, end)
        ]

    def _streets(self, names: list[Name]) -> list[NamedStreet]:
        """Mappers abbreviate too, so names that spell one another are one street. `Wren Cr` may be two."""
        pairs = combinations(map(without_particles, names), 2)
        if all(spells(first, second) or spells(second, first) for first, second in pairs):
            return [self._street(tuple(sorted(names)))]
        return [self._street((name,)) for name in names]

    def _street(self, names: tuple[Name, ...]) -> NamedStreet:
        if names not in self._built:
            doors = [door for name in names for door in self._doors.get(name, ())]
            roads = [road for name in names for road in self._roads.get(name, ())]
            self._built[names] = NamedStreet(doors, roads, self._frame)
        return self._built[names]
