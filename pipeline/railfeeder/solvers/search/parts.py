"""Split a large day's plan into parts that share no bus, driver or point, so that they can be searched side by side.

A step is quicker among fewer buses too, and a part's gain is kept even where another part gets worse.
"""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.model import Block, Model, Route, buses_by_type

_MOST_POINTS_A_STATION = 2_500


class Part(NamedTuple):
    """Some blocks, and the model of just their points, buses and drivers, with a share of those that are spare."""

    model: Model
    blocks: tuple[Block, ...]
    visits: Array
    drivers: Array
    """With `visits`, the index in the whole day's model of each of the part's."""

    def in_whole_day(self, blocks: Sequence[Block]) -> list[Block]:
        return [_renumbered(block, self.visits, self.drivers) for block in blocks]


def split_plan(model: Model, blocks: Sequence[Block], count: int, random: np.random.Generator) -> list[Part]:
    """Return at most `count` parts, each with one station or some that are near. Another draw gives other borders."""
    block_of_point = np.full(len(model.points), NONE)
    for index, block in enumerate(blocks):
        block_of_point[model.served(block.routes)] = index
    # A group cannot be split. It is the blocks that share drivers, or a person who is left out.
    group_of_block = _groups_by_driver(blocks, len(model.arrays.drivers))
    group_of_point = len(blocks) + model.person_numbers()
    group_of_point[block_of_point != NONE] = group_of_block[block_of_point[block_of_point != NONE]]
    station_of_point = _main_stations(model, group_of_point)[group_of_point]
    points_by_part = _bisect(model, np.arange(len(model.points)), group_of_point, station_of_point, count, random)

    sizes = np.array([len(points) for points in points_by_part])
    spare_buses = np.array([_shares(spare, sizes) for spare in model.types["vehicles"] - buses_by_type(model, blocks)])
    used_drivers = [driver for block in blocks for driver in block.drivers]
    spare_drivers = random.permutation(np.setdiff1d(np.arange(len(model.arrays.drivers)), used_drivers))
    drivers_by_part = np.split(spare_drivers, _shares(len(spare_drivers), sizes).cumsum()[:-1])
    return [
        _part(model, points, [blocks[index] for index in np.unique(block_of_point[points]) if index != NONE], *spare)
        for points, *spare in zip(points_by_part, spare_buses.T, drivers_by_part, strict=True)
    ]


def _groups_by_driver(blocks: Sequence[Block], driver_count: int) -> Array:
    """Number the sets of blocks that are joined by their drivers."""
    pairs = {(index, len(blocks) + driver) for index, block in enumerate(blocks) for driver in block.drivers}
    ends = np.array([pair for pair in pairs if pair[1] != len(blocks) + NONE], np.int64).reshape(-1, 2)
    nodes = len(blocks) + driver_count
    _, groups = connected_components(coo_array((np.ones(len(ends)), ends.T), shape=(nodes, nodes)), directed=False)
    return np.asarray(groups[: len(blocks)])


def _main_stations(model: Model, group_of_point: Array) -> Array:
    """Return for each group the station that most of its points use."""
    places = [
        model.instance.place_index[model.instance.train_by_id[point.train].station] for point in model.instance.demand
    ]
    return np.asarray(coo_array((np.ones(len(places)), (group_of_point, places))).tocsr().argmax(axis=1))


def _bisect(
    model: Model, points: Array, group_of_point: Array, station_of_point: Array, count: int, random: np.random.Generator
) -> list[Array]:
    """Cut the points in two across the line from a random place to the farthest from it, until there are `count` parts.

    Only the points of one station can share a route, so cutting a station loses far more than keeping it apart.
    """
    places, keys = station_of_point[points], station_of_point[points]
    landmarks = places
    if (places == places[0]).all():
        places, keys = model.points["stop"][points], group_of_point[points]
        count = min(count, math.ceil(len(points) / _MOST_POINTS_A_STATION))
        # Sparse matrices have a leg to every stop only from a depot or a station.
        landmarks = np.append(model.arrays.depots, model.arrays.stations) if len(model.arrays.pair_keys) else places
    _, group, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    if count == 1 or len(sizes) == 1:
        return [points]
    first = random.choice(landmarks)
    along_s = model.apart_s(first, places) - model.apart_s(landmarks[model.apart_s(first, landmarks).argmax()], places)
    order = np.argsort(np.bincount(group, along_s) / sizes, kind="stable")
    cut = 1 + abs(sizes[order].cumsum()[:-1] - len(points) * (count // 2) / count).argmin()
    is_first = np.isin(group, order[:cut])
    first_count = min(max(1, round(count * is_first.mean())), count - 1)
    return [
        part
        for side, side_count in ((points[is_first], first_count), (points[~is_first], count - first_count))
        for part in _bisect(model, side, group_of_point, station_of_point, side_count, random)
    ]


def _shares(total: int, sizes: Array) -> Array:
    """Divide a whole number in proportion to the sizes."""
    return np.asarray(np.diff(total * sizes.cumsum() // sizes.sum(), prepend=0))


def _part(model: Model, points: Array, blocks: list[Block], spare_buses: Array, spare_drivers: Array) -> Part:
    drivers = np.union1d(spare_drivers, [driver for block in blocks for driver in block.drivers if driver != NONE])
    drivers, visits = drivers.astype(np.int64), model.visits_of(points)
    buses = spare_buses + buses_by_type(model, blocks)
    part = _without_outside_partners(model, points).restricted_to(points).with_types(vehicles=buses)
    if not len(drivers):
        part.types["vehicles"][part.types["has_driver"] > 0] = 0
    part.arrays = part.arrays._replace(drivers=model.arrays.drivers[drivers])
    visit_in_part, driver_in_part = np.zeros(len(model.visits), np.int64), np.zeros(len(model.arrays.drivers), np.int64)
    visit_in_part[visits], driver_in_part[drivers] = np.arange(len(visits)), np.arange(len(drivers))
    return Part(part, tuple(_renumbered(block, visit_in_part, driver_in_part) for block in blocks), visits, drivers)


def _without_outside_partners(model: Model, points: Array) -> Model:
    """Make each trip a person by itself, where the person has another trip that is not among these points."""
    persons = model.person_numbers()
    is_split = np.isin(persons, np.delete(persons, points))
    separated = copy.copy(model)
    separated.points = model.points.copy()
    separated.points["partner"][is_split] = np.flatnonzero(is_split)
    separated.points["price_s"][is_split] = np.bincount(persons, model.points["price_s"])[persons[is_split]]
    return separated


def _renumbered(block: Block, visits: Array, drivers: Array) -> Block:
    return block._replace(
        routes=tuple(Route(route.slot, tuple(visits[list(route.visits)].tolist())) for route in block.routes),
        drivers=tuple(NONE if driver == NONE else int(drivers[driver]) for driver in block.drivers),
    )
