"""Fit more parties into a plan without dropping anyone, by the search's own insertion."""

from collections.abc import Sequence

import numpy as np

from railfeeder.problem.instance import Demand, Fleet, Instance, Slot
from railfeeder.problem.plan import Plan
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.convert import blocks_of
from railfeeder.solvers.model import Model, Solution
from railfeeder.solvers.reasons import shortest_alone
from railfeeder.solvers.search.anneal import HOT, Annealer, can_search, insert_points

# Insertion takes several parties in a random order, and one order may fit where another does not.
_ORDERS_TRIED = 3
_PACKING_STEPS_A_POINT, _MOST_PACKING_STEPS = 100, 20_000


class InsertionTrials:
    """Answers what could be added to one valid plan, without changing it."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._instance, self._model = instance, Model(instance)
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
            if (state.workspace.bus_of[added] >= 0).all() and (working["cost_s"] < model.ceiling_s).all():
                return True
        return False

    def more_buses(self, demand_ids: Sequence[str]) -> dict[str, int] | None:
        """Return extra buses of each type that would serve these parties too, by a short search. Fewer may do."""
        instance, wanted = self._instance, set(demand_ids)
        served = self._model.served([route for block in self._blocks for route in block.routes])
        demand = [
            point.model_copy(update={"unserved_s": None if aboard or point.id in wanted else 0.0})
            for point, aboard in zip(instance.demand, served, strict=True)
        ]
        solution = Solution(tuple(self._blocks), np.inf)
        spare_buses = [len(wanted)] * len(self._model.types)
        # First each party may have a spare bus. Then the search packs the parties into the buses that were used.
        for steps in (0, min(_PACKING_STEPS_A_POINT * len(demand), _MOST_PACKING_STEPS)):
            model = Model(instance.model_copy(update={"demand": demand, "fleet": self._fleet_with(spare_buses)}))
            context = SolveContext(model, deadline=np.inf, gap=0, seed=0, workers=1)
            solution = Annealer(context).improve(solution, steps=steps, temperature=HOT, seed=0)
            if not model.is_valid(solution):
                return None
            used = np.bincount([block.type_index for block in solution.blocks], minlength=len(model.types))
            spare_buses = np.maximum(used - self._model.types["vehicles"], 0).tolist()
        return {name: count for name, count in zip(instance.vehicle_types, spare_buses, strict=True) if count}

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
