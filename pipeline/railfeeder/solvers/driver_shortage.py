"""Find the parties that the fleet could serve if there were more drivers than the named ones, and how many more."""

from bisect import bisect_left
from collections.abc import Collection
from functools import cache, cached_property
from itertools import count, islice

import numpy as np

from railfeeder.problem.instance import Driver, Instance
from railfeeder.problem.plan import Plan, Unserved
from railfeeder.solvers import build_arrays
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.convert import blocks_of, to_plan
from railfeeder.solvers.model import Model, Solution
from railfeeder.solvers.reasons import unserved_reasons
from railfeeder.solvers.search.anneal import HOT, Annealer

_STEPS_A_POINT, _MOST_STEPS = 100, 20_000


def improve_briefly(model: Model, start: Solution, *, only_insert: bool = False) -> Solution:
    """Insert the points that a solution leaves out, and anneal it for a fixed number of steps."""
    steps = 0 if only_insert else min(_STEPS_A_POINT * len(model.points), _MOST_STEPS)
    context = SolveContext(model, deadline=np.inf, gap=0, seed=0, workers=1)
    return Annealer(context).improve(start, steps=steps, temperature=HOT, seed=0)


def with_extra_drivers(instance: Instance, extra_count: int | None = None) -> Instance:
    """Add drivers with no restrictions after the named ones: by default, more than any good plan needs."""
    if instance.drivers is None:
        return instance
    if extra_count is None:
        extra_count = len(build_arrays.drivers_of(instance.model_copy(update={"drivers": None})))
    taken = {driver.id for driver in instance.drivers}
    free_ids = (name for number in count(1) if (name := f"extra {number}") not in taken)
    extra = [Driver(id=name) for name in islice(free_ids, extra_count)]
    return instance.model_copy(update={"drivers": [*instance.drivers, *extra]})


def requiring(instance: Instance, plan: Plan, wanted: Collection[str] | None) -> Instance:
    """Return the instance in which a plan's parties must stay served.

    The `wanted` parties must be served too, and the others are worth nothing. With None, the others keep their prices.
    """
    left_out = {unserved.demand for unserved in plan.unserved}
    demand = []
    for point in instance.demand:
        if point.id not in left_out or point.id in (wanted or ()):
            price_s = None
        else:
            price_s = point.unserved_s if wanted is None else 0.0
        demand.append(point.model_copy(update={"unserved_s": price_s}))
    return instance.model_copy(update={"demand": demand})


class DriverShortage:
    """What more drivers would add to a valid plan, on the same buses and with nobody dropped, by a short search."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._instance = instance
        self._plan = plan
        self._applies = instance.drivers is not None and bool(plan.unserved)

    @cached_property
    def _with_ample_drivers(self) -> Plan:
        found = self._search(None, None) if self._applies else None
        return found if found and self._extra_drivers_in(found) else self._plan

    @cached_property
    def parties(self) -> frozenset[str]:
        """The ids of the parties that are left out only for lack of a driver."""
        still_left_out = {unserved.demand for unserved in self._with_ample_drivers.unserved}
        return frozenset(unserved.demand for unserved in self._plan.unserved) - still_left_out

    @cached_property
    def fuller_plan(self) -> Plan:
        """A plan that serves `parties` too, with the fewest extra drivers that the search finds."""
        if not self.parties:
            return self._plan
        search = cache(lambda extra_count: self._search(extra_count, self.parties))
        enough = len(self._extra_drivers_in(self._with_ample_drivers))
        fewest = bisect_left(range(enough), True, key=lambda extra_count: search(extra_count) is not None)
        return (search(fewest) if fewest < enough else None) or self._with_ample_drivers

    @property
    def fuller_instance(self) -> Instance:
        """The instance with the extra drivers of `fuller_plan`."""
        extra = [Driver(id=name) for name in self._extra_drivers_in(self.fuller_plan)]
        if not extra:
            return self._instance
        return self._instance.model_copy(update={"drivers": [*(self._instance.drivers or ()), *extra]})

    @property
    def extra_drivers(self) -> int:
        """How many more drivers are enough for `parties`. Fewer may do."""
        return len(self._extra_drivers_in(self.fuller_plan))

    def plan_with_reasons(self) -> Plan:
        """Return the plan with the reason `no_driver` for `parties`.

        Any other party gets the reason that it would have with a driver to spare, since a driver is not what it lacks.
        """
        if not self._applies:
            return self._plan
        instance = self._instance
        reasons = {unserved.demand: unserved.reason for unserved in self._plan.unserved}
        for party_id in self.parties:
            reasons[party_id] = "partner" if reasons[party_id] == "partner" else "no_driver"
        others = np.array([point.id in reasons and point.id not in self.parties for point in instance.demand])
        model = Model(with_extra_drivers(instance, 1))
        for point, reason in unserved_reasons(model, others, buses_used=len(self._plan.buses)).items():
            reasons[instance.demand[point].id] = reason
        unserved = [Unserved(demand=party_id, reason=reason) for party_id, reason in reasons.items()]
        return self._plan.model_copy(update={"unserved": unserved})

    def _extra_drivers_in(self, plan: Plan) -> list[str]:
        if self._instance.drivers is None:
            return []
        working = {run.driver for run in plan.runs if run.driver}
        return sorted(working - {driver.id for driver in self._instance.drivers})

    def _search(self, extra_count: int | None, wanted: Collection[str] | None) -> Plan | None:
        model = Model(with_extra_drivers(requiring(self._instance, self._plan, wanted), extra_count))
        solution = improve_briefly(model, Solution(tuple(blocks_of(model, self._plan)), np.inf))
        if not model.is_valid(solution):
            return None
        return to_plan(model, SolveResult(solution, None, "effort"), method="exact", seed=0)
