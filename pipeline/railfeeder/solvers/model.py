"""An instance as arrays, which is how every solver sees it, and a solution in their indices."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from railfeeder.problem.instance import Demand, Fleet, Instance, Slot
from railfeeder.solvers import build_arrays
from railfeeder.solvers.arrays import (
    NONE,
    Array,
    ModelArrays,
)

Objective = Literal["value", "riders left out"]
LEFT_OUT_S = 1000.0
"""What each rider costs when the objective is riders left out."""
BARRED_CEILINGS = 3
"""Leaving out a point that must be served is priced at this many of the model's ceiling."""


class Route(NamedTuple):
    """Half of a run without its times: its slot, and its visits from the farthest one in to the station."""

    slot: int
    visits: tuple[int, ...]


class Block(NamedTuple):
    """A bus's routes in order. The kernel works out how it gets from each to the next."""

    type_index: int
    depot: int
    routes: tuple[Route, ...]


@dataclass(frozen=True)
class Solution:
    """The working buses. One that breaks a rule has a value above the model's ceiling."""

    blocks: tuple[Block, ...]
    value_s: float

    @property
    def routes(self) -> list[Route]:
        return [route for block in self.blocks for route in block.routes]


class Model:
    """An instance's arrays, and the facts about it that several solvers need."""

    def __init__(
        self, instance: Instance, objective: Objective = "value", legs: tuple[Array, Array] | None = None
    ) -> None:
        """`legs` are the instance's times and distances by period, where the caller has them stacked already."""
        self.instance = instance
        self.day = instance.rules.day is not None
        time_s, distance_m = legs or build_arrays.matrices_of(instance)
        depots = np.array([i for i, place in enumerate(instance.places) if place.kind == "depot"], np.int64)
        self.points, self.visits, choices = build_arrays.points_of(instance)
        self.types = build_arrays.types_of(instance)
        if objective == "riders left out":
            self.points["price_s"] = np.where(
                np.isinf(self.points["price_s"]), np.inf, LEFT_OUT_S * self.points["riders"]
            )
            for name in ("vehicle_s", "shift_s", "duty_weight", "road_weight", "metre_s"):
                self.types[name] = 0
        self.slots = build_arrays.slots_of(instance, self.points, choices, time_s)
        rules = build_arrays.rules_of(instance, weighted=objective == "value")
        self.arrays = ModelArrays(
            *(self.points, self.visits, self.slots, self.types, rules, choices, depots),
            *(*build_arrays.turns_of(self.slots), np.zeros((0, 2, 1), np.int64), time_s, distance_m),
        )
        self._longest_legs = int(time_s.max(initial=0)), int(distance_m.max(initial=0))
        self.ceiling_s = rules["ceiling_s"] = build_arrays.ceiling_of_s(self.arrays, self._longest_legs)
        """No best plan costs this much, so a bound that reaches it proves that there is none."""
        self.max_route_visits = build_arrays.longest_of(self.points, choices, instance.fleet.seats)
        """The most visits that any route can hold."""

    @cached_property
    def points_by_slot(self) -> list[Array]:
        """The points that each slot suits."""
        members = build_arrays.members_of(self.points, self.arrays.choices, len(self.instance.slots))
        return [members[source] for source in self.slots["source"]]

    def restricted_to(self, points: Array) -> "Model":
        """Return the model of some whole persons' points, given in order. Its slots and ceiling are the same."""
        part = copy.copy(self)
        part.instance = self.instance.model_copy(update={"demand": [self.instance.demand[k] for k in points]})
        part.points, part.visits = self.points[points], self.visits[self.visits_of(points)]
        counts = part.points["end_visit"] - part.points["first_visit"]
        part.points["first_visit"], part.points["end_visit"] = counts.cumsum() - counts, counts.cumsum()
        part.points["partner"] = np.searchsorted(points, part.points["partner"])
        part.visits["point"] = np.searchsorted(points, part.visits["point"])
        part.points_by_slot = [
            np.flatnonzero(np.isin(points, members, kind="table")) for members in self.points_by_slot
        ]
        part.arrays = self.arrays._replace(points=part.points, visits=part.visits)
        return part

    def with_rules(self, **rules: float) -> "Model":
        """Return the model with other prices for overruns and strain, and other room for them."""
        model = copy.copy(self)
        model.arrays = self.arrays._replace(rules=self.arrays.rules.copy())
        for name, value in rules.items():
            model.arrays.rules[name] = value
        return model

    def with_vehicles(self, kind: int, count: int) -> "Model":
        """Return the model with another number of buses of one type, and the same ceiling."""
        model = copy.copy(self)
        model.types = self.types.copy()
        model.types["vehicles"][kind], model.arrays = count, self.arrays._replace(types=model.types)
        return model

    def with_prices(self, prices_s: Array) -> "Model":
        """Return the model with other prices for leaving its points out."""
        model = self.with_rules()
        model.points = self.points.copy()
        model.points["price_s"], model.arrays = prices_s, model.arrays._replace(points=model.points)
        model.ceiling_s = model.arrays.rules["ceiling_s"] = build_arrays.ceiling_of_s(model.arrays, self._longest_legs)
        return model

    def extended(self, demand: Sequence[Demand], slots: Sequence[Slot], fleet: Fleet | None = None) -> "Model":
        """Return the model with more points and slots after its own, and perhaps with another fleet."""
        count, first_visit, first_choice = len(self.points), len(self.visits), len(self.arrays.choices)
        more = self.instance.model_copy(
            update={"demand": demand, "slots": [*self.instance.slots, *slots], "fleet": fleet or self.instance.fleet}
        )
        points, visits, choices = build_arrays.points_of(more)
        visits["point"] += count
        for names, offset in (
            ("partner", count),
            ("first_visit end_visit", first_visit),
            ("first_choice end_choice", first_choice),
        ):
            for name in names.split():
                points[name] += offset
        model = copy.copy(self)
        model.instance = more.model_copy(update={"demand": [*self.instance.demand, *demand]})
        model.points, model.visits, model.types = (
            np.append(self.points, points),
            np.append(self.visits, visits),
            build_arrays.types_of(more) if fleet else self.types,
        )
        vars(model).pop("points_by_slot", None)
        model.max_route_visits = self.max_route_visits + min(len(demand), more.fleet.seats)
        model.arrays = self.arrays._replace(
            points=model.points,
            visits=model.visits,
            types=model.types,
            choices=np.append(self.arrays.choices, choices),
            rules=self.arrays.rules.copy(),
        )
        if slots:
            model.slots = np.append(
                self.slots[: len(self.instance.slots)], build_arrays.own_slots_of(more, len(self.instance.slots))
            )
            stations, turns_s = build_arrays.turns_of(model.slots)
            model.arrays = model.arrays._replace(slots=model.slots, stations=stations, turns_s=turns_s)
        model.ceiling_s = model.arrays.rules["ceiling_s"] = build_arrays.ceiling_of_s(model.arrays, self._longest_legs)
        return model

    def visits_of(self, points: Array) -> Array:
        """Return the visits of each of these points in turn."""
        first, counts = (
            self.points["first_visit"][points],
            (self.points["end_visit"] - self.points["first_visit"])[points],
        )
        return np.asarray(np.repeat(first - counts.cumsum() + counts, counts) + np.arange(counts.sum()))

    def person_numbers(self) -> Array:
        """Number each point's person, in the order of their first points."""
        own = first = np.arange(len(self.points))
        partner = self.points["partner"]
        while (partner != own).any():
            first, partner = np.minimum(first, partner), np.where(partner == own, own, self.points["partner"][partner])
        return np.unique(first, return_inverse=True)[1]

    def depots_of(self, kind: int) -> list[int]:
        own = int(self.types[kind]["depot"])
        return self.arrays.depots.tolist() if own == NONE else [own]

    def most_visits(self, points: Array) -> int:
        """Count the parties among these that could share a bus, going by seats alone."""
        return int((np.sort(self.points["riders"][points]).cumsum() <= self.instance.fleet.seats).sum())

    def served(self, routes: Sequence[Route]) -> Array:
        """Mark the points that these routes visit."""
        served = np.zeros(len(self.points), np.bool_)
        served[self.visits["point"][[visit for route in routes for visit in route.visits]]] = True
        return served

    def solution(self, blocks: Sequence[Block], blocks_s: float) -> Solution:
        """Value blocks that cost `blocks_s`, by adding the points left out and any bus that may not be idle."""
        prices_s = np.minimum(self.points["price_s"], BARRED_CEILINGS * self.ceiling_s)
        value_s = blocks_s + prices_s[~self.served([route for block in blocks for route in block.routes])].sum()
        if self.instance.rules.use_all_vehicles:
            value_s += (BARRED_CEILINGS + 1) * self.ceiling_s * (self.instance.fleet.vehicles - len(blocks))
        return Solution(tuple(blocks), float(value_s))

    def is_valid(self, solution: Solution) -> bool:
        return solution.value_s < self.ceiling_s
