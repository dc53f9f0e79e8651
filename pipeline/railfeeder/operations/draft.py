"""A plan while it is being revised: the state that the steps of `revise` share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from railfeeder.demand.points import DemandPoint
from railfeeder.operations.booking_changes import BookingChanges
from railfeeder.operations.context import ReplanContext
from railfeeder.operations.ledger import Ledger, pin_point, slots_used_by
from railfeeder.operations.missed_buses import find_left_behind, without_calls
from railfeeder.operations.point_builder import PointBuilder
from railfeeder.problem.instance import Demand, Slot
from railfeeder.solvers.replanning.remaining import RemainingSchedule, StepBudget
from railfeeder.solvers.replanning.resume import PromisedPoint


class SearchEffort(NamedTuple):
    """How many steps of the search a revision may take."""

    near_changes: StepBudget = StepBudget(1500, 60_000)
    for_promises: StepBudget = StepBudget(20_000, 150_000)
    """For promised parties that insertion alone cannot place."""
    for_newcomers: StepBudget = StepBudget(3000, 20_000)
    """For newcomers who still do not fit after `near_changes`."""


INSERTION_ONLY = SearchEffort(StepBudget(0, 0), StepBudget(0, 0), StepBudget(0, 0))


class DraftPlan:
    """Starts as the part of the ledger's plan that is still feasible after the changes.

    Attributes:
        promised: By id, the parties that had a promise and have not cancelled, as they are now.
        given_up: The promised parties that are left out from the start, as an earlier attempt failed their person.
        points: By party, the demand point that the schedule was given.
        slots: By id, every slot of the earlier plan or of a point.
        displaced: The promised parties that the changes have pushed out of their place.
        not_before_s: No newcomer's ride starts before this.
    """

    def __init__(
        self,
        context: ReplanContext,
        ledger: Ledger,
        changes: BookingChanges,
        now_s: int,
        effort: SearchEffort,
        given_up: Mapping[str, DemandPoint],
        *,
        rules_unchanged: bool,
        early_breaks: frozenset[str],
    ) -> None:
        self.context = context
        self.ledger = ledger
        self.changes = changes
        self.now_s = now_s
        self.not_before_s = now_s + changes.notice_s
        self.effort = effort
        self.given_up = given_up
        self.earlier_day = context.earlier_day(ledger)
        self.promised = {
            name: changes.altered.get(name, entry.party)
            for name, entry in ledger.entries.items()
            if entry.point and name not in changes.cancelled
        }
        outdated = [party for name, party in self.promised.items() if name in changes.altered or not rules_unchanged]
        self.slots = dict(self.earlier_day.slot_by_id)
        self.point_builder = PointBuilder(context, self.slots, changes.added, [*outdated, *given_up.values()])
        self.points = {name: self.earlier_day.demand_by_id[name] for name in self.promised}
        self.points |= {party.id: self._point_within_promise(party) for party in outdated if not party.reason}

        day = self.earlier_day
        if outdated:
            slots = slots_used_by([*day.demand, *self.points.values()], self.slots.values())
            day = context.day_with(day.demand, slots, ledger)
        to_keep = {
            name: PromisedPoint(point, *ledger.entries[name].window_s or (0, 0))
            for name, point in self.points.items()
            if name not in given_up and not self.promised[name].reason
        }
        left_behind = find_left_behind([*changes.altered, *changes.cancelled], ledger, context.inputs.rides, now_s)
        plan = without_calls(day, ledger.plan, left_behind | changes.unseated)
        conditions = replace(
            context.conditions(ledger, now_s, rules_unchanged=rules_unchanged), early_breaks=early_breaks
        )
        self.schedule = RemainingSchedule(day, context.legs, plan, to_keep, conditions)
        self.displaced = self.schedule.left_out

    def meets_train(self, party: DemandPoint, slot: Slot) -> bool:
        """Say whether a slot connects with the party's train, even with no margin."""
        deadline_s = self.context.inputs.rides.deadline_s(party.train)
        return slot.by_s >= deadline_s if party.home else slot.by_s <= deadline_s

    def _point_within_promise(self, party: DemandPoint) -> Demand:
        """Rebuild a party's point with its promised window. Its old slot is allowed while that meets its train."""
        entry = self.ledger.entries[party.id]
        assert entry.point is not None
        assert entry.window_s is not None
        window = {"earliest_s": entry.window_s[0], "latest_s": entry.window_s[1]}
        point = self.point_builder.build(party.model_copy(update={**window, "source": "booking"}))
        run, _ = self.ledger.rides[party.id]
        old_slot = self.slots[(run.home_slot if party.home else run.slot) or ""]
        slots = point.slots
        if old_slot.id not in slots and self.meets_train(party, old_slot):
            slots = [*slots, old_slot.id]
        max_ride_s = max(point.options[0].max_ride_s or 0, entry.point.options[0].max_ride_s or 0)
        options = [point.options[0].model_copy(update={"max_ride_s": max_ride_s})]
        point = point.model_copy(update={**window, "slots": slots, "options": options})
        return pin_point(point, point.stop, old_slot.id if party.home and old_slot.id in slots else None)
