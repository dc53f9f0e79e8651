"""Choose the smallest remedy for each party that is left out.

A person's trips are served all together or not at all, so remedies are found for groups: one person's unserved
trips, or a single party with no `person`. Changes to the booking are tried first, then looser rules, then one more bus.
A group that lacks only a driver is told so first, and is never offered a bus. Nor is one that a longer search
might fit in.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

from railfeeder.analysis.figures import MoreBuses, MoreDrivers
from railfeeder.analysis.remedies.rebooking import find_rebooking
from railfeeder.analysis.remedies.relaxation import Relaxation, limits_duties, limits_needed
from railfeeder.demand.points import DemandPoint
from railfeeder.problem.instance import Demand, Instance, Slot
from railfeeder.problem.plan import Plan
from railfeeder.problem.sparse import UNREACHABLE
from railfeeder.service.builder import InstanceBuilder
from railfeeder.service.inputs import Inputs

if TYPE_CHECKING:
    from railfeeder.solvers.driver_shortage import DriverShortage
    from railfeeder.solvers.insertion import InsertionTrials

MOST_STEPS = 6
"""At most this many values of one limit are tried, since each value needs a new solver model."""
_UNCHANGED = Relaxation()
_NO_ROUTE = "The matrix has no route between its stop and the station: move the stop."
_NO_EMPTY_ROUTE = "The matrix has no route for the empty bus, to or from its stop: add one, or move the stop."
_SEARCH_LONGER = "The search was cut short, and may yet find room: raise solver.seconds."
_NOTHING_HELPS = {
    "window": "No small change helps: choose a window that suits the train.",
    "fleet": "No small change helps: it needs more than one more bus.",
}


class Remedies:
    """The remedies for one valid plan. Each is checked by itself, so two parties may be offered the same seat."""

    def __init__(self, inputs: Inputs, instance: Instance, plan: Plan) -> None:
        self._inputs = inputs
        self._instance = instance
        self._shortage: DriverShortage | None = None
        if instance.drivers is not None and plan.unserved:
            from railfeeder.solvers import driver_shortage  # Imported late: it loads numba.

            self._shortage = driver_shortage.DriverShortage(instance, plan)
        self.plan = self._shortage.plan_with_reasons() if self._shortage else plan
        """The plan, with the reason `no_driver` for each party that lacks only a driver, whichever solver made it."""
        self._reason = {unserved.demand: unserved.reason for unserved in self.plan.unserved}
        self._insertions = cache(self._build_insertions)
        by_person = defaultdict(list)
        for party_id in self._reason:
            person = instance.demand_by_id[party_id].person
            by_person[("person", person) if person else ("party", party_id)].append(inputs.parties[party_id])
        self._groups = list(by_person.values())

    @cached_property
    def _builder(self) -> InstanceBuilder:
        return InstanceBuilder(self._inputs)

    @cached_property
    def more_buses(self) -> MoreBuses | None:
        """The extra buses that would serve every group that is left out only for lack of a bus."""
        points = [point for group in self._groups_short_of_buses for point in group]
        if not points or self.plan.was_cut_short:
            return None
        trials = self._insertions(_UNCHANGED)
        if self._shortage and self._shortage.parties:  # The buses come on top of `more_drivers`.
            trials = type(trials)(self._shortage.fuller_instance, self._shortage.fuller_plan)
        extra = trials.more_buses([point.id for point in points])
        if extra is None:
            return None
        riders = sum(point.riders for point in points)
        return MoreBuses(riders=riders, buses=sum(extra.by_type.values()), by_type=extra.by_type, drivers=extra.drivers)

    @cached_property
    def more_drivers(self) -> MoreDrivers | None:
        """The extra drivers with whom this fleet would serve every group that is left out only for lack of a driver."""
        if not (self._shortage and self._shortage.parties):
            return None
        riders = sum(self._instance.demand_by_id[party_id].riders for party_id in self._shortage.parties)
        return MoreDrivers(riders=riders, drivers=self._shortage.extra_drivers)

    def by_party(self) -> dict[str, str]:
        """Return a remedy in words for each party that the plan leaves out."""
        remedies: dict[str, str] = {}
        for group in self._groups:
            if self.more_drivers and self._only_short_of_drivers(group):
                remedies |= self._driver_remedies(group, self.more_drivers)
                continue
            rebooked, words = self._smallest_remedy(group)
            if self.more_buses and len(self._groups_short_of_buses) > 1 and self._only_short_of_buses(group):
                needed = self.more_buses.describe(name_types=bool(self._instance.fleet.types))
                words += f" All {self.more_buses.riders:,} trips that did not fit need {needed}."
            for point in group:
                cause = rebooked or (self._blocking_trips(group)[0] if self._reason[point.id] == "partner" else point)
                remedies[point.id] = words if cause is point else f"For the same person's trip {cause.id}: {words}"
        return remedies

    def _only_short_of_drivers(self, group: Sequence[DemandPoint]) -> bool:
        return self._shortage is not None and group[0].id in self._shortage.parties

    def _driver_remedies(self, group: Sequence[DemandPoint], more_drivers: MoreDrivers) -> dict[str, str]:
        """Say that a driver is what the group lacks, and give any change to a booking that would do instead."""
        shortage = "No driver is free for it."
        if self._fits(group, Relaxation(one_more_driver=True)):
            shortage += " Add one more driver."
        if more_drivers.riders > sum(point.riders for point in group):
            shortage += f" All {more_drivers.riders:,} trips with no driver need {more_drivers.describe()}."
        elif not shortage.endswith("driver."):
            shortage += f" It needs {more_drivers.describe()}."
        remedies = dict.fromkeys((point.id for point in group), shortage)
        if found := self._find_rebooking(group, _UNCHANGED):
            rebooked, change = found
            for point in group:
                whose = "" if point is rebooked else f", for the same person's trip {rebooked.id},"
                remedies[point.id] += f" Or{whose} {change[0].lower()}{change[1:]}"
        return remedies

    @cached_property
    def _groups_short_of_buses(self) -> list[list[DemandPoint]]:
        return [group for group in self._groups if self._only_short_of_buses(group)]

    def _only_short_of_buses(self, group: Sequence[DemandPoint]) -> bool:
        return all(self._reason[point.id] == "fleet" for point in self._blocking_trips(group))

    def _blocking_trips(self, group: Sequence[DemandPoint]) -> Sequence[DemandPoint]:
        """Return the trips that are left out for a reason of their own, and not because of the person's other trips."""
        return [point for point in group if self._reason[point.id] != "partner"] or group

    def _build_insertions(self, relaxation: Relaxation) -> "InsertionTrials":
        from railfeeder.solvers.insertion import InsertionTrials  # Imported late: it loads numba.

        return InsertionTrials(
            self._instance if relaxation == _UNCHANGED else relaxation.apply_to(self._instance), self.plan
        )

    def _fits(self, group: Sequence[DemandPoint], relaxation: Relaxation) -> bool:
        """Tell whether all of a group's trips can be inserted into the plan, under a relaxation."""
        demands = []
        slots: dict[str, Slot] = {}
        for point in group:
            demand, new_slots = self._demand(point)
            demands.append(demand)
            slots |= {slot.id: slot for slot in new_slots}
        return self._insertions(relaxation).fits(demands, slots=list(slots.values()))

    def _demand(self, point: DemandPoint) -> tuple[Demand, list[Slot]]:
        """Return a party as the solver sees it, and the slots that it needs if its booking was changed."""
        if point is self._inputs.parties[point.id]:
            return self._instance.demand_by_id[point.id], []
        return self._builder.demand(point)

    def _smallest_remedy(self, group: Sequence[DemandPoint]) -> tuple[DemandPoint | None, str]:
        """Return the booking to change, if any, and the first remedy that works."""
        blocking = self._blocking_trips(group)
        if any(self._inputs.rides.direct_s(point) >= UNREACHABLE for point in blocking):
            return None, _NO_ROUTE
        if any(self._reason[point.id] in ("run_limits", "range") and self._is_unreachable(point) for point in blocking):
            return None, _NO_EMPTY_ROUTE
        if found := self._find_rebooking(group, _UNCHANGED):
            return found
        if self.plan.was_cut_short and self._only_short_of_buses(group):
            return None, _SEARCH_LONGER
        for relaxation in self._relaxations(blocking):
            for change in (relaxation, *self._with_one_more(relaxation)):
                if change != _UNCHANGED and self._fits(group, change):
                    return None, change.describe(self._instance)
        for larger in self._with_one_more(_UNCHANGED):
            if found := self._find_rebooking(group, larger):
                point, rebook = found
                addition = larger.describe(self._instance)
                return point, f"{rebook} Also {addition[0].lower()}{addition[1:]}"
        return None, _NOTHING_HELPS.get(self._reason[blocking[0].id], "No single change to the booking or rules helps.")

    def _is_unreachable(self, point: DemandPoint) -> bool:
        """Tell whether even a run for this party alone has a leg with no route."""
        alone = self._insertions(_UNCHANGED).shortest_alone(self._instance.demand_by_id[point.id])
        return alone is not None and max(alone) >= UNREACHABLE

    def _with_one_more(self, relaxation: Relaxation) -> list[Relaxation]:
        """Add a bus of each type in turn, the cheapest for a day first.

        With named drivers, one more driver is tried before any bus, and then each bus with a driver after them all.
        """
        types = sorted(self._instance.vehicle_types.values(), key=lambda vehicle_type: vehicle_type.vehicle_s or 0)
        buses = [replace(relaxation, one_more_of=vehicle_type.name) for vehicle_type in types]
        if self._instance.drivers is None:
            return buses
        crewed_buses = [replace(bus, one_more_driver=True) for bus in buses]
        return [replace(relaxation, one_more_driver=True), *buses, *crewed_buses]

    def _find_rebooking(self, group: Sequence[DemandPoint], relaxation: Relaxation) -> tuple[DemandPoint, str] | None:
        """Return a booking of the group and a change to that booking with which the whole group fits, or None."""
        for point in self._blocking_trips(group):
            if self._reason[point.id] in ("too_large", "run_limits", "range"):
                return None
            others = [other for other in group if other is not point]

            def fits(changed: DemandPoint, was: DemandPoint = point, others: list[DemandPoint] = others) -> bool:
                overtakes = any(was.train.time_s < other.train.time_s <= changed.train.time_s for other in others)
                return not overtakes and self._fits([changed, *others], relaxation)

            if words := find_rebooking(point, self._inputs.trains, self._inputs.timetable.day, fits):
                return point, words
        return None

    def _relaxations(self, blocking: Sequence[DemandPoint]) -> Iterator[Relaxation]:
        """Yield the limits that these trips need. If no shift can cover them, add each way to allow such a shift."""
        limits: dict[str, Any] = {}
        for point in blocking:
            for limit, value in self._needs[point.id].items():
                limits[limit] = _loosest_last(limit, [value, limits.get(limit, value)])[-1]
        relaxation = Relaxation(**limits)
        if all(self._reason[point.id] != "no_driver" for point in blocking):
            yield relaxation
            return
        has_hours = any(
            (vehicle_type.from_s, vehicle_type.until_s) != (None, None) for vehicle_type in self._instance.fleet.types
        )
        has_limits = limits_duties(self._instance)
        if has_hours:
            yield replace(relaxation, any_hours=True)
        if has_limits:
            yield replace(relaxation, any_shift=True)
        if has_hours and has_limits:
            yield replace(relaxation, any_hours=True, any_shift=True)
        if "open_hours" in self._instance.day_rules_used:
            yield replace(relaxation, open_roads=True)

    @cached_property
    def _needs(self) -> dict[str, dict[str, float]]:
        """By party, the limits that it needs. Each limit is loosened to one of at most `MOST_STEPS` values."""
        needs = {}
        for party_id, reason in self._reason.items():
            point = self._instance.demand_by_id[party_id]
            if self._inputs.rides.direct_s(self._inputs.parties[party_id]) < UNREACHABLE:
                alone = self._insertions(_UNCHANGED).shortest_alone(point) if reason == "run_limits" else None
                needs[party_id] = limits_needed(self._instance, point, reason, alone)
            else:
                needs[party_id] = {}
        for limit in {limit for limits in needs.values() for limit in limits}:
            needing = [limits for limits in needs.values() if limit in limits]
            step_of = _round_to_steps(limit, {limits[limit] for limits in needing})
            for limits in needing:
                limits[limit] = step_of[limits[limit]]
        return needs


def _round_to_steps(limit: str, values: set[float]) -> dict[float, float]:
    """Split a limit's values into at most `MOST_STEPS` batches, and map each value to the loosest of its batch."""
    ordered = _loosest_last(limit, list(values))
    size = math.ceil(len(ordered) / MOST_STEPS)
    batches = [ordered[start : start + size] for start in range(0, len(ordered), size)]
    return {value: batch[-1] for batch in batches for value in batch}


def _loosest_last(limit: str, values: list[float]) -> list[float]:
    return sorted(values, reverse=limit == "min_run_km")
