"""An instance as arrays, which is how every solver sees it, and a solution as indices into those arrays."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from railfeeder.common.arrays import joined_ranges
from railfeeder.problem.instance import Demand, Fleet, Instance, Slot
from railfeeder.problem.matrices import Matrix
from railfeeder.solvers import build_arrays
from railfeeder.solvers.arrays import IDLE_BUS_CEILINGS, MUST_SERVE_CEILINGS, NONE, SHIFT, Array, ModelArrays

Objective = Literal["value", "riders left out"]
LEFT_OUT_S = 1000.0
"""What each rider costs when the objective is riders left out."""


class Route(NamedTuple):
    """A half without its times: its slot, and its visits from the farthest one in to the station."""

    slot: int
    visits: tuple[int, ...]


class Block(NamedTuple):
    """A bus's routes in order. A search also gives each its driver, and the type of the link that leads to it.

    Where those are left empty, or are NONE, the kernel chooses them.
    """

    type_index: int
    depot: int
    routes: tuple[Route, ...]
    link_types: tuple[int, ...] = ()
    drivers: tuple[int, ...] = ()

    def without(self, route: Route) -> "Block":
        """Return the block less one of its routes. Its links are left to be chosen again."""
        k = self.routes.index(route)
        routes, drivers = self.routes[:k] + self.routes[k + 1 :], self.drivers[:k] + self.drivers[k + 1 :]
        return self._replace(routes=routes, link_types=(), drivers=drivers)


@dataclass(frozen=True)
class Solution:
    """The blocks of the buses that work. A solution that breaks a rule has a value above the model's ceiling."""

    blocks: tuple[Block, ...]
    value_s: float

    @property
    def routes(self) -> list[Route]:
        return [route for block in self.blocks for route in block.routes]


class Model:
    """An instance's arrays, and the facts about it that several solvers need. arrays.py describes the fields."""

    def __init__(
        self, instance: Instance, objective: Objective = "value", matrices: tuple[Matrix, Matrix] | None = None
    ) -> None:
        """`matrices` are the instance's times and distances by period, where the caller has them stacked already."""
        self.instance = instance
        self.day = instance.rules.day is not None
        """Whether this is a whole day, and not a one-way instance."""
        self.time_s, self.distance_m = matrices or build_arrays.matrices_of(instance)
        """By period, origin and destination."""
        self.points, self.visits, choices = build_arrays.points_of(instance)
        self.types = build_arrays.types_of(instance)
        if objective == "riders left out":
            must_serve = np.isinf(self.points["price_s"])
            self.points["price_s"] = np.where(must_serve, np.inf, LEFT_OUT_S * self.points["riders"])
            for name in build_arrays.PRICES_OF_A_TYPE:
                self.types[name] = 0
        self.slots = build_arrays.slots_of(instance, self.points, choices, self.time_s)
        stations, turns_s = build_arrays.turns_of(self.slots)
        self.arrays = ModelArrays(
            points=self.points,
            visits=self.visits,
            slots=self.slots,
            types=self.types,
            drivers=build_arrays.drivers_of(instance),
            past_shifts=np.zeros(0, SHIFT),
            rules=build_arrays.rules_of(instance, weighted=objective == "value"),
            choices=choices,
            depots=np.array([index for index, place in enumerate(instance.places) if place.kind == "depot"], np.int64),
            stations=stations,
            turns_s=turns_s,
            told_shifts_s=np.zeros((0, 2, 1), np.int64),
            **build_arrays.cells_of(self.time_s, self.distance_m),
        )
        self._longest_legs = build_arrays.longest_legs(instance, self.time_s, self.distance_m)
        self._set_ceiling()
        self.max_route_visits = build_arrays.max_route_visits(self.points, choices, instance.fleet.seats)

    def _set_ceiling(self) -> None:
        self.ceiling_s = build_arrays.ceiling_of_s(self.arrays, self._longest_legs)
        """No best plan costs this much, so a bound that reaches it proves that there is no plan."""
        self.arrays.rules["ceiling_s"] = self.ceiling_s

    @cached_property
    def points_by_slot(self) -> list[Array]:
        """The points that each slot suits."""
        by_source = build_arrays.points_by_slot(self.points, self.arrays.choices, len(self.instance.slots))
        return [by_source[source] for source in self.slots["source"]]

    def restricted_to(self, points: Array) -> "Model":
        """Return the model of only these points, with the same slots and ceiling.

        They must be in order, and include all the trips of each person.
        """
        model = copy.copy(self)
        model.instance = self.instance.model_copy(update={"demand": [self.instance.demand[point] for point in points]})
        model.points, model.visits = self.points[points], self.visits[self.visits_of(points)]
        counts = model.points["end_visit"] - model.points["first_visit"]
        model.points["first_visit"], model.points["end_visit"] = counts.cumsum() - counts, counts.cumsum()
        model.points["partner"] = np.searchsorted(points, model.points["partner"])
        model.visits["point"] = np.searchsorted(points, model.visits["point"])
        model.arrays = self.arrays._replace(points=model.points, visits=model.visits)
        vars(model).pop("points_by_slot", None)
        return model

    def with_rules(self, **rules: float) -> "Model":
        """Return the model with other values for some fields of RULES."""
        model = copy.copy(self)
        model.arrays = self.arrays._replace(rules=self.arrays.rules.copy())
        for name, value in rules.items():
            model.arrays.rules[name] = value
        return model

    def with_types(self, **fields: float | Array) -> "Model":
        """Return the model with other values for some fields of every vehicle type, and the same ceiling."""
        model = copy.copy(self)
        model.types = self.types.copy()
        for name, value in fields.items():
            model.types[name] = value
        model.arrays = self.arrays._replace(types=model.types)
        return model

    def with_prices(self, prices_s: Array) -> "Model":
        """Return the model with other prices for leaving its points out."""
        model = self.with_rules()
        model.points = self.points.copy()
        model.points["price_s"] = prices_s
        model.arrays = model.arrays._replace(points=model.points)
        model._set_ceiling()
        return model

    def extended(self, demand: Sequence[Demand], slots: Sequence[Slot], fleet: Fleet | None = None) -> "Model":
        """Return the model with more points and slots after the present ones, and perhaps with another fleet."""
        additions = self.instance.model_copy(
            update={"demand": demand, "slots": [*self.instance.slots, *slots], "fleet": fleet or self.instance.fleet}
        )
        points, visits, choices = build_arrays.points_of(additions)
        visits["point"] += len(self.points)
        points["partner"] += len(self.points)
        for end in ("first", "end"):
            points[f"{end}_visit"] += len(self.visits)
            points[f"{end}_choice"] += len(self.arrays.choices)

        model = self.with_rules()
        model.instance = additions.model_copy(update={"demand": [*self.instance.demand, *demand]})
        model.points = np.append(self.points, points)
        model.visits = np.append(self.visits, visits)
        model.types = build_arrays.types_of(additions) if fleet else self.types
        model.max_route_visits += min(len(demand), additions.fleet.seats)
        vars(model).pop("points_by_slot", None)
        model.arrays = model.arrays._replace(
            points=model.points, visits=model.visits, types=model.types, choices=np.append(self.arrays.choices, choices)
        )
        model.arrays = model.arrays._replace(drivers=build_arrays.drivers_of(model.instance))
        if slots:
            count = len(self.instance.slots)
            model.slots = np.append(self.slots[:count], build_arrays.instance_slots_of(additions, first=count))
            stations, turns_s = build_arrays.turns_of(model.slots)
            model.arrays = model.arrays._replace(slots=model.slots, stations=stations, turns_s=turns_s)
        model._set_ceiling()
        return model

    def visits_of(self, points: Array) -> Array:
        """Return the visits of each of these points in turn."""
        return joined_ranges(self.points["first_visit"][points], self.points["end_visit"][points])

    def person_numbers(self) -> Array:
        """Number each point's person, in the order of their first points."""
        points = first_point = np.arange(len(self.points))
        partner = self.points["partner"]
        while (partner != points).any():  # Go round every circular list at once.
            first_point = np.minimum(first_point, partner)
            partner = np.where(partner == points, points, self.points["partner"][partner])
        return np.unique(first_point, return_inverse=True)[1]

    def apart_s(self, origins: Array, destinations: Array) -> Array:
        """Return how far places are apart: the drive's time, and the time that costs as much as its metres do."""
        legs = 0, origins, destinations
        return np.asarray(self.time_s[legs] + self._metre_time_s * self.distance_m[legs])

    @cached_property
    def _metre_time_s(self) -> float:
        time_weights = (
            1 + self.arrays.rules[0]["driving_weight"] + self.types["road_weight"] + self.types["duty_weight"]
        )
        return float((self.types["metre_s"] / time_weights).min())

    def depots_of(self, type_index: int) -> list[int]:
        """Return the depots at which a bus of this type may be kept."""
        depot = int(self.types[type_index]["depot"])
        return self.arrays.depots.tolist() if depot == NONE else [depot]

    def most_visits(self, points: Array) -> int:
        """Return how many of these points could share a bus, going by seats alone."""
        return int((np.sort(self.points["riders"][points]).cumsum() <= self.instance.fleet.seats).sum())

    def served(self, routes: Sequence[Route]) -> Array:
        """Mark the points that these routes visit."""
        served = np.zeros(len(self.points), np.bool_)
        served[self.visits["point"][[visit for route in routes for visit in route.visits]]] = True
        return served

    def solution(self, blocks: Sequence[Block], blocks_s: float) -> Solution:
        """Return the solution of blocks that cost `blocks_s`, adding the price of the points that they leave out."""
        prices_s = np.minimum(self.points["price_s"], MUST_SERVE_CEILINGS * self.ceiling_s)
        value_s = blocks_s + prices_s[~self.served([route for block in blocks for route in block.routes])].sum()
        if self.instance.rules.use_all_vehicles:
            value_s += IDLE_BUS_CEILINGS * self.ceiling_s * (self.instance.fleet.vehicles - len(blocks))
        return Solution(tuple(blocks), float(value_s))

    def is_valid(self, solution: Solution) -> bool:
        return solution.value_s < self.ceiling_s


def buses_by_type(model: Model, blocks: Sequence[Block]) -> Array:
    return np.bincount([block.type_index for block in blocks], minlength=len(model.types))
