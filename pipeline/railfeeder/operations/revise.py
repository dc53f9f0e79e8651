"""Change a plan: keep every promise that can be kept, find new times for the others, and then add newcomers.

A replan, the desk and the live study all change a ledger through `revise`.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from railfeeder.demand.bookings.trains import usable_trains
from railfeeder.demand.points import DemandPoint
from railfeeder.operations.booking_changes import BookingChanges
from railfeeder.operations.context import ReplanContext
from railfeeder.operations.displaced import PromiseLosses, place_displaced, trips_of_same_persons
from railfeeder.operations.draft import DraftPlan, SearchEffort
from railfeeder.operations.ledger import Ledger, LedgerEntry, slots_used_by
from railfeeder.operations.naming import carry_over_run_names, carry_over_shift_numbers
from railfeeder.operations.newcomers import Newcomers, add_newcomers
from railfeeder.operations.refusals import explain_refusals, group_by_person, restrict_start
from railfeeder.problem.check_duties import faults_of_duty
from railfeeder.problem.duties import duties_of
from railfeeder.problem.figures import rides_by_party
from railfeeder.problem.instance import Demand
from railfeeder.problem.plan import Deadhead, Pickup, Plan, Run
from railfeeder.problem.records import DAY
from railfeeder.service.builder import as_train
from railfeeder.service.promises import promise_s


class Revision(NamedTuple):
    """The result of `revise`."""

    ledger: Ledger
    broken: set[str]
    """The parties that lost the window they were promised."""
    left_out: list[DemandPoint]
    """The parties just refused or dropped, each with its reason and all its stops."""


def revise(
    context: ReplanContext,
    ledger: Ledger,
    changes: BookingChanges,
    now_s: int,
    effort: SearchEffort,
    *,
    rules_unchanged: bool = True,
) -> Revision:
    """Apply changes to a ledger. `rules_unchanged` says that the fleet, the rules and the roads are the ledger's."""
    given_up: dict[str, DemandPoint] = {}
    early_breaks: frozenset[str] = frozenset()
    while True:
        draft = DraftPlan(
            context,
            ledger,
            changes,
            now_s,
            effort,
            given_up,
            rules_unchanged=rules_unchanged,
            early_breaks=early_breaks,
        )
        losses = place_displaced(draft)
        # A person who loses one trip loses the others too. Start again without them, which frees their seats.
        related = trips_of_same_persons(draft, losses.dropped.values())
        if not related.keys() <= losses.dropped.keys():
            given_up = given_up | related
            continue
        revision = _record(draft, losses, add_newcomers(draft))
        late_breaks = _drivers_with_a_late_break(context, revision.ledger)
        if late_breaks <= early_breaks:
            return revision
        early_breaks |= late_breaks


def _drivers_with_a_late_break(context: ReplanContext, ledger: Ledger) -> set[str]:
    """Return the drivers whose wait for their first shift is a break, and whose next break comes too late.

    The search counts the stretch after that wait from the start of the shift, but the rules count it from `sign_on_min`
    earlier, as for any first shift.
    """
    if not ledger.plan.sign_ons:
        return set()
    day, plan = context.earlier_day(ledger), ledger.plan
    waiting = (duty for duty in duties_of(day, plan) if duty.waits_for_a_break)
    return {duty.driver for duty in waiting if any(faults_of_duty(day, plan, duty))}


def _record(draft: DraftPlan, losses: PromiseLosses, newcomers: Newcomers) -> Revision:
    """Turn a finished draft into the next ledger."""
    earlier = draft.ledger
    buses, work, sign_ons = draft.schedule.whole_day()
    plan = Plan(
        requires=[DAY],
        status="feasible",
        objective_s=None,
        lower_bound_s=None,
        runs=[drive for drive in work if isinstance(drive, Run)],
        deadheads=[drive for drive in work if isinstance(drive, Deadhead)],
        buses=buses,
        replanned_s=draft.now_s,
        sign_ons=sign_ons,
        method="replan",
    )
    rides = rides_by_party(plan.runs)
    changed = _changed_rides(draft, rides, newcomers)
    unserved = [party for name, party in (losses.dropped | newcomers.parties).items() if name not in rides]
    left_out = _explain_left_out(draft, unserved, losses.dropped)
    changed |= {party.id: LedgerEntry.refused(party) for party in left_out}
    kept = {
        name: entry for name, entry in earlier.entries.items() if name in changed or name not in draft.changes.cancelled
    }
    entries = kept | changed

    run_names, run_ids_given = carry_over_run_names(earlier, plan)
    stops_used = {entry.party.stop for entry in entries.values()} | {place.id for place in earlier.places}
    ride_slots = slots_used_by((entry.point for entry in entries.values() if entry.point), draft.slots.values())
    offer_slots = [draft.slots[entry.offer.slot] for entry in entries.values() if entry.offer]
    ledger = replace(
        earlier,
        entries=entries,
        plan=plan,
        drivers=earlier.drivers and earlier.drivers.with_duties_of(plan),
        run_names=run_names,
        run_ids_given=run_ids_given,
        shift_numbers=carry_over_shift_numbers(earlier, plan),
        places=[place for place in draft.context.inputs.places if place.kind != "stop" or place.id in stops_used],
        slots=list({slot.id: slot for slot in (*ride_slots, *offer_slots)}.values()),
    )
    moved = {name for name in losses.window_lost if entries[name].window_s != earlier.entries[name].window_s}
    return Revision(ledger, moved | losses.dropped.keys(), left_out)


def _changed_rides(
    draft: DraftPlan, rides: Mapping[str, tuple[Run, Pickup]], newcomers: Newcomers
) -> dict[str, LedgerEntry]:
    """Return new entries for the served parties whose booking, train or demand point has changed."""
    fixed = draft.schedule.fixed_rides
    entries = {
        name: _entry_under_way(draft, name, rides[name][0])
        for name in fixed
        if name in draft.changes.altered or name in draft.changes.cancelled
    }
    for name, party in (draft.promised | newcomers.parties).items():
        point = draft.points.get(name)
        entry = draft.ledger.entries.get(name)
        if name in rides and name not in fixed and point and not (entry and point is entry.point):
            _, call = rides[name]
            entries[name] = LedgerEntry.served(
                party, point, rides[name], _window_s(draft, party, call.time_s, newcomers)
            )
    return entries


def _window_s(draft: DraftPlan, party: DemandPoint, time_s: int, newcomers: Newcomers) -> tuple[int, int]:
    """Return the window that a party was offered or promised, if that still holds its time, or else a new window."""
    entry = draft.ledger.entries.get(party.id)
    if entry and entry.offer and party.id in newcomers.took_offer:
        return entry.offer.window_s
    if party.id in newcomers.parties:
        return draft.context.newcomer_window_s(draft.ledger, party, time_s, draft.not_before_s)
    if entry and entry.window_s and entry.window_s[0] <= time_s <= entry.window_s[1]:
        return entry.window_s
    return promise_s(party, time_s, draft.context.inputs.rules, draft.now_s)


def _entry_under_way(draft: DraftPlan, name: str, run: Run) -> LedgerEntry:
    """Return the entry of a party whose ride cannot change, though its booking or its train has.

    If the bus is still on its way to the station, the party is given the first train that the bus now meets.
    """
    entry = draft.ledger.entries[name]
    altered = draft.changes.altered.get(name)
    if altered is None or altered.reason or altered.home or run.arrive_s < draft.now_s or entry.point is None:
        return entry
    for train in usable_trains(entry.party, draft.context.inputs.timetable):
        if train.time_s < altered.train.time_s:
            continue
        party = entry.party.model_copy(update={"train_s": train.time_s})
        if draft.meets_train(party, draft.slots[run.slot or ""]):
            slots = [slot for slot in entry.point.slots if draft.meets_train(party, draft.slots[slot])]
            point = entry.point.model_copy(update={"train": as_train(train).id, "slots": slots})
            return replace(entry, party=party, point=point)
    return entry


def _explain_left_out(draft: DraftPlan, parties: Sequence[DemandPoint], dropped: Collection[str]) -> list[DemandPoint]:
    """Return the parties with their reasons, first those dropped and then the newcomers, who must give notice."""
    # The points are built again, since a promised party's point is narrowed to its promise.
    points = {party.id: draft.point_builder.build(party) for party in parties if not party.reason}
    explained: list[DemandPoint] = []
    for was_promised, from_s in ((True, draft.now_s), (False, draft.not_before_s)):
        for trips in group_by_person([party for party in parties if (party.id in dropped) == was_promised]):
            refused = list(explain_refusals(trips, points, draft.slots, draft.context, from_s))
            possible = [points[party.id] for party in refused if party.reason == "fleet"]
            if possible and _lack_drivers(draft, possible, dropped, from_s):
                refused = [
                    party.model_copy(update={"reason": "no_driver"}) if party.reason == "fleet" else party
                    for party in refused
                ]
            explained += refused
    return explained


def _lack_drivers(draft: DraftPlan, points: Sequence[Demand], dropped: Collection[str], from_s: int) -> bool:
    """Say whether one of a person's trips has lost its driver, or all of them would fit with more drivers."""
    lost_runs = (draft.ledger.rides[point.id][0] for point in points if point.id in dropped)
    if any(draft.schedule.has_lost_driver(run) for run in lost_runs):
        return True
    in_time = [restrict_start(point, draft.slots, from_s) for point in points]
    return all(in_time) and draft.schedule.lacks_drivers(list(filter(None, in_time)), draft.slots)
