"""Replan round a bus that is running late."""

from collections.abc import Collection
from dataclasses import replace

from railfeeder.common.errors import InputError
from railfeeder.demand.points import DemandPoint
from railfeeder.operations.booking_changes import BookingChanges
from railfeeder.operations.incidents import Replanned, on_train, replan_now, with_conditions
from railfeeder.operations.ledger import LedgerEntry
from railfeeder.operations.missed_buses import with_work_replaced, work_under_way
from railfeeder.operations.running_day import RunningDay
from railfeeder.problem.figures import bus_work
from railfeeder.problem.instance import Slot
from railfeeder.problem.plan import Pickup, Run
from railfeeder.rail.timetable import TimetableTrain
from railfeeder.service.promises import promise_s


def replan_for_late_bus(day: RunningDay, bus: str, late_s: int, now_s: int) -> Replanned:
    """Put the rest of the bus's present drive back by `late_s`, or if it is standing, its next departure.

    Riders aboard who will miss their train get the next. So do those still to be picked up, unless another bus can
    take them to their own.
    """
    work = work_under_way(day.context.earlier_day(day.ledger), day.ledger.plan, bus, now_s)
    if work is None:
        departures_s = (drive.depart_s for drive in bus_work(day.ledger.plan).get(bus, []) if drive.depart_s >= now_s)
        held = with_conditions(day, held_until_s={bus: min(departures_s, default=now_s) + late_s})
        return replan_now(held, BookingChanges(), now_s)
    if not isinstance(work, Run):
        plan = with_work_replaced(day.ledger.plan, work, work.model_copy(update={"arrive_s": work.arrive_s + late_s}))
        day = replace(day, ledger=replace(day.ledger, plan=plan))
        return replan_now(with_conditions(day, held_until_s={bus: work.arrive_s + late_s}), BookingChanges(), now_s)

    delay = _Delay(day, work, late_s, now_s)
    to_move = {call.demand for call in work.pickups if call.time_s >= now_s and delay.misses_train(call)}
    replanned = delay.replan(to_move)
    return delay.replan(to_move - replanned.dropped) if to_move & replanned.dropped else replanned


class _Delay:
    """A run that is under way, and the same run as it will now go."""

    def __init__(self, day: RunningDay, run: Run, late_s: int, now_s: int) -> None:
        self._day, self._run, self._late_s, self._now_s = day, run, late_s, now_s
        self._slot: Slot | None = None
        if run.slot:
            planned = day.ledger.slot_by_id[run.slot]
            by_s = planned.by_s + late_s
            self._slot = planned.model_copy(update={"id": f"{planned.station} {by_s} late", "by_s": by_s})

    def misses_train(self, call: Pickup) -> bool:
        return not self._meets(self._day.ledger.entries[call.demand].party.train)

    def replan(self, to_move: Collection[str]) -> Replanned:
        """Replan with these parties taken off the late run, and all its others left on it."""
        run, ledger, slot = self._run, self._day.ledger, self._slot
        late = run.model_copy(
            update={
                "dropoffs": [self._put_back(call) for call in run.dropoffs],
                "pickups": [self._put_back(call) for call in run.pickups],
                "arrive_s": run.arrive_s + self._late_s,
                "slot": slot.id if slot else None,
            }
        )
        staying = [call for call in (*late.dropoffs, *late.pickups) if call.demand not in to_move]
        entries = {call.demand: self._late_entry(call) for call in staying}
        broken = {name for name, entry in entries.items() if entry.window_s != ledger.entries[name].window_s}
        ledger = replace(
            ledger,
            plan=with_work_replaced(ledger.plan, run, late),
            entries=ledger.entries | entries,
            slots=list((ledger.slot_by_id | ({slot.id: slot} if slot else {})).values()),
        )
        day = with_conditions(replace(self._day, ledger=ledger), held_until_s={run.vehicle: late.arrive_s})
        replanned = replan_now(day, BookingChanges(unseated=set(to_move)), self._now_s)
        return replanned._replace(broken=replanned.broken | broken)

    def _put_back(self, call: Pickup) -> Pickup:
        return call if call.time_s < self._now_s else call.model_copy(update={"time_s": call.time_s + self._late_s})

    def _meets(self, train: TimetableTrain) -> bool:
        return self._slot is not None and self._slot.by_s <= self._day.context.inputs.rides.deadline_s(train)

    def _late_entry(self, call: Pickup) -> LedgerEntry:
        """Return a party's entry with limits that allow its late ride, and a window that holds its new time."""
        entry = self._day.ledger.entries[call.demand]
        party, point, window_s = entry.party, entry.point, entry.window_s
        assert point is not None
        assert window_s is not None
        options = [
            option.model_copy(update={"max_ride_s": option.max_ride_s and option.max_ride_s + self._late_s})
            for option in point.options
        ]
        point = point.model_copy(update={"latest_s": max(point.latest_s, call.time_s), "options": options})
        if self._slot and not party.home:
            party = self._on_first_train_met(party)
            point = point.model_copy(update={"train": party.train.id, "slots": [self._slot.id]})
        if call.time_s > window_s[1]:
            unlimited = party.model_copy(update={"latest_s": None})
            window_s = promise_s(unlimited, call.time_s, self._day.context.inputs.rules, self._now_s)
        return LedgerEntry(party, point, window_s)

    def _on_first_train_met(self, party: DemandPoint) -> DemandPoint:
        if self._meets(party.train):
            return party
        for train in later_trains(self._day, party):
            if self._meets(train):
                return on_train(party, train)
        raise InputError(f"bus: no train would be left for '{party.id}' at {party.station}. Find them another way.")


def later_trains(day: RunningDay, party: DemandPoint) -> list[TimetableTrain]:
    """Return a party's train and the later ones that it could board instead, in the service hours or not."""
    trains = [train for train in day.timetable.trains if train.same_way(party.train)]
    booked = next((train for train in trains if train.time_s == party.train_s), party.train)
    return [
        train
        for train in trains
        if train.time_s >= booked.time_s and train.same_way(booked) and (train.accessible or not party.wheelchairs)
    ]
