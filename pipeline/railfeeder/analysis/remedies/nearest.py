"""Choose the nearest remedy for each party that is left out, with a person's trips taken together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

from railfeeder.analysis.figures import MoreBuses
from railfeeder.analysis.remedies.rebooking import rebooking
from railfeeder.analysis.remedies.relaxation import Relaxation, limits_needed
from railfeeder.demand.points import DemandPoint
from railfeeder.problem.instance import Demand, Instance, Slot
from railfeeder.problem.plan import Plan
from railfeeder.service.builder import InstanceBuilder
from railfeeder.service.inputs import Inputs
from railfeeder.travel.matrices import UNREACHABLE

if TYPE_CHECKING:
    from railfeeder.solvers.insertion import InsertionTrials

MOST_STEPS = 6
"""The most values of one limit that are tried, since each needs a model of its own."""
_AS_IT_IS = Relaxation()
_NO_ROUTE = "The matrix has no route between its stop and the station: move the stop."
_NO_EMPTY_ROUTE = "The matrix has no route for the empty bus, to or from its stop: add one, or move the stop."
_NOTHING_HELPS = {
    "window": "No small change helps: choose a window that suits the train.",
    "fleet": "No small change helps: it needs more than one more bus.",
}


class Remedies:
    """Remedies against one valid plan. Each holds alone: two parties may have been offered the same seat."""

    def __init__(self, inputs: Inputs, instance: Instance, plan: Plan) -> None:
        self._inputs, self._instance, self._plan = inputs, instance, plan
        self._reason = {left.demand: left.reason for left in plan.unserved}
        self._insertions = cache(self._build_insertions)
        by_person = defaultdict(list)
        for name in self._reason:
            person = instance.demand_by_id[name].person
            by_person[("person", person) if person else ("party", name)].append(inputs.parties[name])
        self._groups = list(by_person.values())

    @cached_property
    def _builder(self) -> InstanceBuilder:
        return InstanceBuilder(self._inputs)

    @cached_property
    def more_buses(self) -> MoreBuses | None:
        """The buses for all who are left out for want of one, with their other trips."""
        points = [point for group in self._short_of_buses for point in group]
        by_type = self._insertions(_AS_IT_IS).more_buses([point.id for point in points]) if points else None
        if by_type is None:
            return None
        by_type = {name: buses for name, buses in by_type.items() if buses}
        return MoreBuses(riders=sum(point.riders for point in points), buses=sum(by_type.values()), by_type=by_type)

    def by_party(self) -> dict[str, str]:
        """Return a remedy in words for each party that the plan leaves out."""
        remedies = {}
        for group in self._groups:
            rebooked, words = self._nearest(group)
            if self.more_buses and len(self._short_of_buses) > 1 and self._only_short_of_buses(group):
                needed = self.more_buses.words(typed=bool(self._instance.fleet.types))
                words += f" All {self.more_buses.riders:,} trips that did not fit need {needed}."
            for point in group:
                cause = rebooked or (self._blocked(group)[0] if self._reason[point.id] == "partner" else point)
                remedies[point.id] = words if cause is point else f"For the same person's trip {cause.id}: {words}"
        return remedies

    @cached_property
    def _short_of_buses(self) -> list[list[DemandPoint]]:
        return [group for group in self._groups if self._only_short_of_buses(group)]

    def _only_short_of_buses(self, group: Sequence[DemandPoint]) -> bool:
        return all(self._reason[point.id] == "fleet" for point in self._blocked(group))

    def _blocked(self, group: Sequence[DemandPoint]) -> Sequence[DemandPoint]:
        """Return the trips that keep a person out."""
        return [point for point in group if self._reason[point.id] != "partner"] or group

    def _build_insertions(self, relaxation: Relaxation) -> "InsertionTrials":
        from railfeeder.solvers.insertion import InsertionTrials  # Imported late: it loads numba.

        return InsertionTrials(
            self._instance if relaxation == _AS_IT_IS else relaxation.applied(self._instance), self._plan
        )

    def _fits(self, group: Sequence[DemandPoint], relaxation: Relaxation) -> bool:
        made = [self._demand(point) for point in group]
        slots = {slot.id: slot for _, own in made for slot in own}
        return self._insertions(relaxation).fits([point for point, _ in made], slots=list(slots.values()))

    def _demand(self, point: DemandPoint) -> tuple[Demand, list[Slot]]:
        if point is self._inputs.parties[point.id]:
            return self._instance.demand_by_id[point.id], []
        return self._builder.demand(point)

    def _nearest(self, group: Sequence[DemandPoint]) -> tuple[DemandPoint | None, str]:
        """Return the booking to change, if any, and the first remedy that works."""
        blocked = self._blocked(group)
        if any(self._inputs.rides.direct_s(point) >= UNREACHABLE for point in blocked):
            return None, _NO_ROUTE
        if any(self._reason[point.id] in ("run_limits", "range") and self._cut_off(point) for point in blocked):
            return None, _NO_EMPTY_ROUTE
        if found := self._rebooked(group, _AS_IT_IS):
            return found
        for relaxation in self._relaxations(blocked):
            if relaxation != _AS_IT_IS and self._fits(group, relaxation):
                return None, relaxation.words(self._instance)
            for larger in self._with_one_more(relaxation):
                if self._fits(group, larger):
                    return None, larger.words(self._instance)
        for larger in self._with_one_more(_AS_IT_IS):
            if found := self._rebooked(group, larger):
                words = larger.words(self._instance)
                return found[0], f"{found[1]} Also {words[0].lower()}{words[1:]}"
        return None, _NOTHING_HELPS.get(self._reason[blocked[0].id], "No single change to the booking or rules helps.")

    def _cut_off(self, point: DemandPoint) -> bool:
        alone = self._insertions(_AS_IT_IS).shortest_alone(self._instance.demand_by_id[point.id])
        return alone is not None and max(alone) >= UNREACHABLE

    def _with_one_more(self, relaxation: Relaxation) -> Iterator[Relaxation]:
        """Add a bus of each type in turn, the cheapest for a day first."""
        for kind in sorted(self._instance.vehicle_types.values(), key=lambda kind: kind.vehicle_s or 0):
            yield replace(relaxation, one_more_of=kind.name)

    def _rebooked(self, group: Sequence[DemandPoint], relaxation: Relaxation) -> tuple[DemandPoint, str] | None:
        for point in self._blocked(group):
            if self._reason[point.id] in ("too_large", "run_limits", "range"):
                return None
            others = [other for other in group if other is not point]

            def fits(changed: DemandPoint, was: DemandPoint = point, others: list[DemandPoint] = others) -> bool:
                overtakes = any(was.train.time_s < other.train.time_s <= changed.train.time_s for other in others)
                return not overtakes and self._fits([changed, *others], relaxation)

            if words := rebooking(point, self._inputs.trains, self._inputs.timetable.day, fits):
                return point, words
        return None

    def _relaxations(self, blocked: Sequence[DemandPoint]) -> Iterator[Relaxation]:
        """Yield the limits that these trips need, with each way to find them a driver."""
        limits: dict[str, Any] = {}
        for name, value in (need for point in blocked for need in self._needs[point.id].items()):
            limits[name] = _looser(name, [value, limits.get(name, value)])[-1]
        relaxation = Relaxation(**limits)
        if all(self._reason[point.id] != "no_driver" for point in blocked):
            yield relaxation
            return
        has_hours = any((kind.from_s, kind.until_s) != (None, None) for kind in self._instance.fleet.types)
        has_limits = "shift_limits" in self._instance.day_rules_used
        for any_hours, any_shift in ((True, False), (False, True), (True, True)):
            if (has_hours or not any_hours) and (has_limits or not any_shift):
                yield replace(relaxation, any_hours=any_hours, any_shift=any_shift)
        if "open_hours" in self._instance.day_rules_used:
            yield replace(relaxation, open_roads=True)

    @cached_property
    def _needs(self) -> dict[str, dict[str, float]]:
        """The limits that each party needs. Where they take many values, each is loosened to one of a few."""
        needs = {}
        for name, reason in self._reason.items():
            point = self._instance.demand_by_id[name]
            routed = self._inputs.rides.direct_s(self._inputs.parties[name]) < UNREACHABLE
            alone = self._insertions(_AS_IT_IS).shortest_alone(point) if routed and reason == "run_limits" else None
            needs[name] = limits_needed(self._instance, point, reason, alone) if routed else {}
        for limit in {limit for own in needs.values() for limit in own}:
            values = _looser(limit, list({own[limit] for own in needs.values() if limit in own}))
            each = -(-len(values) // MOST_STEPS)
            step_of = {value: values[: (at // each + 1) * each][-1] for at, value in enumerate(values)}
            for own in (own for own in needs.values() if limit in own):
                own[limit] = step_of[own[limit]]
        return needs


def _looser(limit: str, values: list[float]) -> list[float]:
    """Sort values of a limit so that the loosest is last."""
    return sorted(values, reverse=limit == "min_run_km")
