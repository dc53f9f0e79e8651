"""Fit more parties into a plan without dropping anyone, by the search's own insertion."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from railfeeder.problem.instance import Demand, Fleet, Instance, Slot
from railfeeder.problem.plan import Plan
from railfeeder.solvers.convert import duties_of
from railfeeder.solvers.model import Model, Solution
from railfeeder.solvers.reasons import shortest_alone
from railfeeder.solvers.search.anneal import has_work, placed, solution_of

# Insertion takes several parties in a random order, and one order may fit where another does not.
_ORDERS_TRIED = 3


class Insertions:
    """What could be added to one valid plan."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._instance, self._model = instance, Model(instance)
        self._duties = duties_of(self._model, plan)

    def fits(self, points: Sequence[Demand], spare_buses: int = 0, slots: Sequence[Slot] = ()) -> bool:
        """Say whether these parties can all be added. `slots` are any that they name and the instance lacks."""
        return self._add(points, spare_buses, slots) is not None

    def more_buses(self, demand_ids: Sequence[str]) -> dict[str, int] | None:
        """Return extra buses of each type that would serve these parties too. Fewer may do."""
        points = [self._instance.demand_by_id[name] for name in demand_ids]
        if (solution := self._add(points, len(points), (), dear_buses=True)) is None:
            return None
        used = Counter(duty.kind for duty in solution.duties)
        types = enumerate(self._instance.vehicle_types.values())
        return {kind.name: used[at] - kind.vehicles for at, kind in types if used[at] > kind.vehicles}

    def shortest_alone(self, point: Demand) -> tuple[int, int] | None:
        """Return the driving and the metres of a party's quickest run alone, whatever the limits on a run."""
        return shortest_alone(self._model.extended([point], (), self._instance.fleet), len(self._model.points))

    def _add(
        self, points: Sequence[Demand], spare_buses: int, slots: Sequence[Slot], *, dear_buses: bool = False
    ) -> Solution | None:
        fleet = self._instance.fleet
        if fleet.types:
            fleet = Fleet.of_types([k.model_copy(update={"vehicles": k.vehicles + spare_buses}) for k in fleet.types])
        else:
            fleet = fleet.model_copy(update={"vehicles": fleet.vehicles + spare_buses})
        model = self._model.extended([point.model_copy(update={"unserved_s": None}) for point in points], slots, fleet)
        if not has_work(model):
            return None
        if dear_buses:
            model.types["vehicle_s"] += model.ceiling_s / (2 * fleet.vehicles)
        added = np.arange(len(self._model.points), len(model.points))
        for seed in range(_ORDERS_TRIED if len(points) > 1 else 1):
            state = placed(model, self._duties, added.tolist(), seed=seed)
            working = state.best.buses[state.best.buses["size"] > 0]
            if (state.scratch.bus_of[added] >= 0).all() and (working["cost_s"] < model.ceiling_s).all():
                return solution_of(model, state.best)
        return None
