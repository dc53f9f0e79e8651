"""An instance as arrays, which is how every solver sees it."""

import copy
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from railfeeder.problem.instance import Instance, Period

Array = NDArray[Any]
NEVER_S = -(10**12)
# numba compiles a function again for each literal and each width of integer passed to it. These keep to one type.
as_int = cast("Callable[[Any], int]", np.int64)
NONE, ZERO, ONE = as_int(-1), as_int(0), as_int(1)


def record(whole: str, real: str = "") -> np.dtype[Any]:
    return np.dtype([(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()], align=True)


# `choices[first_choice:end_choice]` are a point's slots. `price_s` is for leaving the whole party, infinite if barred.
POINT = record("stop riders chairs board_s earliest_s latest_s due_s first_choice end_choice", "price_s")
# `source` is the slot's index in the instance. For `layer`, see `_slots`.
SLOT = record("station by_s not_before_s free_s period source layer")
RULES = record(
    "vehicles seats spaces min_run_m max_run_m max_run_s dwell_s hold reuse use_all",
    "driving_weight vehicle_s ceiling_s",
)


class Arrays(NamedTuple):
    """What a compiled loop needs. The matrices are indexed by period, from and to. `rules` has one row."""

    points: Array
    slots: Array
    rules: Array
    choices: Array
    depots: Array
    time_s: Array
    distance_m: Array


class Route(NamedTuple):
    """A run without its times, in indices of slots, places and points."""

    slot: int
    origin: int
    points: tuple[int, ...]


@dataclass(frozen=True)
class Solution:
    """Each working bus's routes in order. One that breaks a rule has a value above the model's ceiling."""

    duties: tuple[tuple[Route, ...], ...]
    value_s: float

    @property
    def routes(self) -> list[Route]:
        return [route for duty in self.duties for route in duty]


class Model:
    """An instance's arrays, and the facts about it that several solvers need."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        index = instance.place_index
        travels: list[Instance | Period] = [instance, *instance.periods.values()]
        shape = (len(travels), len(index), len(index))
        time_s = np.array([travel.time_s for travel in travels], np.int32).reshape(shape)
        distance_m = np.array([travel.distance_m for travel in travels], np.int32).reshape(shape)
        depots = np.array([i for i, place in enumerate(instance.places) if place.kind == "depot"], np.int64)
        self.points, choices = _points(instance)
        owners = np.repeat(np.arange(len(self.points)), self.points["end_choice"] - self.points["first_choice"])
        order = np.argsort(choices, kind="stable")
        members = np.split(owners[order], np.searchsorted(choices[order], np.arange(1, len(instance.slots))))
        self.slots = _slots(instance, self.points, members, time_s)
        self.members: list[Array] = [members[source] for source in self.slots["source"]]
        """The points that each slot suits."""
        self.ceiling_s = _ceiling_s(instance, self.points, time_s)
        """No valid plan costs this much, so a bound that reaches it proves that there is none."""
        self.arrays = Arrays(
            self.points, self.slots, _rules(instance, self.ceiling_s), choices, depots, time_s, distance_m
        )
        self.longest = max([1, *(self.most_pickups(points) for points in members)])
        """The most pickups that any run can hold."""

    def part(self, points: Array) -> "Model":
        """Return the model of some of the points, given in order. It has the same slots, ceiling and longest run."""
        part = copy.copy(self)
        part.instance = self.instance.model_copy(update={"demand": [self.instance.demand[k] for k in points]})
        part.points = self.points[points]
        part.members = [np.flatnonzero(np.isin(points, members, kind="table")) for members in self.members]
        part.arrays = self.arrays._replace(points=part.points)
        return part

    def most_pickups(self, points: Array) -> int:
        """Count the parties among these that could share a bus, going by seats alone."""
        return int((np.sort(self.points["riders"][points]).cumsum() <= self.instance.fleet.seats).sum())

    def solution(self, duties: Sequence[Sequence[Route]], runs_s: float) -> Solution:
        """Value duties whose runs cost `runs_s`, by adding the buses and the points left out."""
        rules = self.instance.rules
        prices_s = np.minimum(self.points["price_s"], 3 * self.ceiling_s)
        prices_s[[point for duty in duties for route in duty for point in route.points]] = 0
        idle = (self.instance.fleet.vehicles - len(duties)) * rules.use_all_vehicles
        value_s = runs_s + rules.vehicle_s * len(duties) + prices_s.sum() + 4 * self.ceiling_s * idle
        return Solution(tuple(map(tuple, duties)), float(value_s))

    def is_valid(self, solution: Solution) -> bool:
        return solution.value_s < self.ceiling_s


def _points(instance: Instance) -> tuple[Array, Array]:
    slot_index = {slot.id: index for index, slot in enumerate(instance.slots)}
    rows = []
    choices: list[int] = []
    for point in instance.demand:
        first = len(choices)
        choices += sorted({slot_index[name] for name in point.slots})
        party = (instance.place_index[point.stop], point.riders, point.wheelchairs, point.board_s)
        times_s = (point.earliest_s, point.latest_s, instance.deadline_s(point.train))
        price_s = np.inf if point.unserved_s is None else point.unserved_s * point.riders
        rows.append((*party, *times_s, first, len(choices), price_s))
    return np.array(rows, POINT), np.array(choices, np.int64)


def _slots(instance: Instance, points: Array, members: list[Array], time_s: Array) -> Array:
    """List the instance's slots, then the copies that runs of no duration need.

    With no layover, such a run frees its bus at the moment it takes it, and a flow of buses would let it supply
    itself. So that moment is split into layers, and a run takes its bus from an earlier layer than its own.
    """
    periods = {name: index + 1 for index, name in enumerate(instance.periods)}
    rules = instance.rules
    slots = np.zeros(len(instance.slots), SLOT)
    for index, slot in enumerate(instance.slots):
        times_s = (slot.by_s, NEVER_S if slot.not_before_s is None else slot.not_before_s, slot.by_s + rules.layover_s)
        slots[index] = (instance.place_index[slot.station], *times_s, periods.get(slot.period or "", 0), index, 0)
    if not rules.reuse or rules.layover_s:
        return slots
    instant = defaultdict(list)
    for index, row in enumerate(slots):
        ready = members[index][points["latest_s"][members[index]] >= row["by_s"]]
        stops, legs_s = points["stop"][ready], time_s[row["period"]]
        if (legs_s[stops, row["station"]] == 0).any() and (legs_s[np.ix_(slots["station"], stops)] == 0).any():
            instant[row["by_s"]].append((index, ready))
    copies = []
    for group in instant.values():
        for layer in range(len(np.unique(np.concatenate([ready for _, ready in group])))):
            copies.append(slots[[index for index, _ in group]])
            copies[-1]["layer"] = layer + 1
    return np.concatenate([slots, *copies])


def _ceiling_s(instance: Instance, points: Array, time_s: Array) -> float:
    rules, count = instance.rules, len(points)
    served_s = points["riders"] * np.maximum(points["due_s"] - points["earliest_s"], 0).astype(float)
    riders_s = np.maximum(served_s, np.where(np.isfinite(points["price_s"]), points["price_s"], 0)).sum()
    buses = min(instance.fleet.vehicles, count)
    driving_s = min(rules.max_run_s * (count if rules.reuse else buses), 2 * count * int(time_s.max(initial=0)))
    return float(riders_s + rules.driving_weight * driving_s + rules.vehicle_s * buses + 1000)


def _rules(instance: Instance, ceiling_s: float) -> Array:
    fleet, rules = instance.fleet, instance.rules
    limits = (rules.min_run_m, rules.max_run_m, rules.max_run_s, rules.dwell_s)
    switches = (rules.hold, rules.reuse, rules.use_all_vehicles)
    weights = (rules.driving_weight, rules.vehicle_s, ceiling_s)
    return np.array([(fleet.vehicles, fleet.seats, fleet.wheelchair_spaces, *limits, *switches, *weights)], RULES)
