"""Fit more parties into a plan without dropping anyone, by the search's own insertion."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railfeeder.problem.instance import Demand, Fleet, Instance, Slot
from railfeeder.problem.plan import Plan
from railfeeder.solvers.convert import blocks_of
from railfeeder.solvers.driver_shortage import improve_briefly, requiring, with_extra_drivers
from railfeeder.solvers.model import Model, Solution, buses_by_type
from railfeeder.solvers.reasons import shortest_alone
from railfeeder.solvers.search.anneal import can_search, insert_points

# Insertion takes several parties in a random order, and one order may fit where another does not.
_ORDERS_TRIED = 3


class ExtraBuses(NamedTuple):
    """More buses by type, and the drivers that they need beyond the named ones."""

    by_type: dict[str, int]
    drivers: int


class InsertionTrials:
    """Answers what could be added to one valid plan, without changing it."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._instance = instance
        self._plan = plan
        self._model = Model(instance)
        self._blocks = blocks_of(self._model, plan)

    def fits(self, points: Sequence[Demand], spare_buses: int = 0, slots: Sequence[Slot] = ()) -> bool:
        """Say whether these parties can all be added. `slots` are any that they name and the instance lacks."""
        required = [point.model_copy(update={"unserved_s": None}) for point in points]
        model = self._model.extended(required, slots, self._fleet_with([spare_buses] * len(self._model.types)))
        if not can_search(model):
            return False
        added = np.arange(len(self._model.points), len(model.points))
        for seed in range(_ORDERS_TRIED if len(points) > 1 else 1):
            state = insert_points(model, self._blocks, added.tolist(), seed=seed)
            working = state.best.buses[state.best.buses["half_count"] > 0]
            is_legal = (working["cost_s"] < model.ceiling_s).all() and state.best.extra_s[0] < model.ceiling_s
            if is_legal and (state.workspace.bus_of[added] >= 0).all():
                return True
        return False

    def more_buses(self, demand_ids: Sequence[str]) -> ExtraBuses | None:
        """Return extra buses that would serve these parties too, by a short search. Fewer may do."""
        instance = with_extra_drivers(requiring(self._instance, self._plan, set(demand_ids)))
        solution = Solution(tuple(self._blocks), np.inf)
        spare_buses = [len(demand_ids)] * len(self._model.types)
        # First each party may have a spare bus. Then the search packs the parties into the buses that were used.
        for only_insert in (True, False):
            model = Model(instance.model_copy(update={"fleet": self._fleet_with(spare_buses)}))
            solution = improve_briefly(model, solution, only_insert=only_insert)
            if not model.is_valid(solution):
                return None
            used = buses_by_type(model, solution.blocks)
            spare_buses = np.maximum(used - self._model.types["vehicles"], 0).tolist()
        by_type = {name: count for name, count in zip(instance.vehicle_types, spare_buses, strict=True) if count}
        return ExtraBuses(by_type, self._drivers_needed(instance, spare_buses, solution))

    def _drivers_needed(self, instance: Instance, spare_buses: Sequence[int], solution: Solution) -> int:
        """Return the fewest extra drivers with which the search still serves everyone whom `solution` serves."""
        if self._instance.drivers is None:
            return 0
        named = self._instance.drivers
        larger = instance.model_copy(update={"fleet": self._fleet_with(spare_buses), "drivers": named})

        def is_enough(extra_count: int) -> bool:
            model = Model(with_extra_drivers(larger, extra_count))
            return model.is_valid(improve_briefly(model, Solution(tuple(self._blocks), np.inf)))

        used = {driver for block in solution.blocks for driver in block.drivers if driver >= len(named)}
        return bisect_left(range(len(used)), True, key=is_enough)

    def shortest_alone(self, point: Demand) -> tuple[int, int] | None:
        """Return the driving and the metres of a party's quickest run alone, whatever the limits on a run."""
        return shortest_alone(self._model.extended([point], (), self._instance.fleet), len(self._model.points))

    def _fleet_with(self, spare_buses: Sequence[int]) -> Fleet:
        fleet = self._instance.fleet
        if not fleet.types:
            return fleet.model_copy(update={"vehicles": fleet.vehicles + spare_buses[0]})
        types = [
            vehicle_type.model_copy(update={"vehicles": vehicle_type.vehicles + spare})
            for vehicle_type, spare in zip(fleet.types, spare_buses, strict=True)
        ]
        return Fleet.of_types(types)
