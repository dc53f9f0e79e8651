"""One replan from end to end: from the files as they are now, to a checked plan and its outcome."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from pydantic import ValidationError

from railfeeder.analysis.assemble import OutcomeSettings, build_outcome
from railfeeder.analysis.checked import require_valid
from railfeeder.analysis.outcome import Outcome
from railfeeder.common.errors import NoPlanError, quote_first_few
from railfeeder.config.live import Replan
from railfeeder.demand.bookings.trains import is_train_cancelled
from railfeeder.demand.points import REASONS, DemandPoint
from railfeeder.operations.booking_changes import BookingChanges, find_booking_changes
from railfeeder.operations.booking_comparison import (
    has_grown,
    hash_bookings,
    previous_booking,
    same_trip,
    still_wants_promised_ride,
)
from railfeeder.operations.context import ReplanContext
from railfeeder.operations.differences import compare_ledgers
from railfeeder.operations.draft import SearchEffort
from railfeeder.operations.drivers import driver_warnings
from railfeeder.operations.ledger import Ledger
from railfeeder.operations.missed_buses import find_left_behind
from railfeeder.operations.offers import add_offers
from railfeeder.operations.revise import Revision, revise
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
from railfeeder.rail.timetable import Timetable
from railfeeder.service.inputs import Inputs


class ReplanResult(NamedTuple):
    """Everything that a replan writes."""

    ledger: Ledger
    instance: Instance
    plan: Plan
    outcome: Outcome


def replan(
    inputs: Inputs, earlier: Ledger, now_s: int, settings: Replan, outcome_settings: OutcomeSettings
) -> ReplanResult:
    """Change the earlier plan. `inputs` has the demand of `current_demand` and the trains of `merge_earlier_trains`."""
    context = ReplanContext.of(inputs, settings, earlier)
    rules_unchanged = context.is_unchanged_since(earlier)
    fleet_changed = not rules_unchanged or not context.has_same_absences_as(earlier)
    bookings = {point.id: point for point in inputs.demand.points}
    bookings_hash = hash_bookings(bookings.values())
    if fleet_changed or bookings_hash != earlier.bookings_hash:
        changes, revision, why_declined = _revise_with_feasible_edits(
            context, earlier, bookings, now_s, rules_unchanged=rules_unchanged, fleet_changed=fleet_changed
        )
        declined_edits = {booking: hash_bookings([bookings[booking]]) for booking in why_declined}
    else:
        changes = BookingChanges()
        why_declined = {}
        declined_edits = earlier.declined_edits
        revision = revise(context, earlier, changes, now_s, SearchEffort())
    ledger = add_offers(context, earlier, revision.ledger, revision.left_out, now_s)
    ledger = replace(
        context.recorded_in(_copy_row_details(ledger, inputs, declined_edits)),
        made_by="replan",
        bookings_hash=bookings_hash,
        declined_edits=declined_edits,
        printed=None,
    )
    try:
        instance, plan = context.instance_and_plan(ledger)
        require_valid(instance, plan)
    except (NoPlanError, ValidationError) as error:
        if rules_unchanged:
            raise
        cause = error.errors()[0]["msg"].removeprefix("Value error, ") if isinstance(error, ValidationError) else error
        raise NoPlanError(f"{cause}\nWhat has happened stands, so put the fleet and the rules back.") from None
    outcome = ledger_outcome(context, ledger, (instance, plan), outcome_settings)
    warnings = outcome.all_diagnostics["demand"][0].warnings
    warnings.extend(_warnings(inputs.timetable, ledger, changes, why_declined))
    if ledger.drivers:
        warnings.extend(driver_warnings(inputs, ledger.drivers, plan, outcome.duties))
    differences = compare_ledgers(earlier, ledger, revision.broken)
    return ReplanResult(ledger, instance, plan, outcome.model_copy(update={"replan": differences}))


def ledger_outcome(
    context: ReplanContext, ledger: Ledger, solved: tuple[Instance, Plan], outcome_settings: OutcomeSettings
) -> Outcome:
    """Build a plan's outcome, with the ledger's run ids, shift numbers and promised windows."""
    inputs = replace(context.inputs, decided_parties={name: entry.party for name, entry in ledger.entries.items()})
    outcome = build_outcome(
        inputs, *solved, outcome_settings, run_names=ledger.run_names, shift_numbers=ledger.shift_numbers
    )
    parties = [party.model_copy(update={"promised_s": ledger.entries[party.id].window_s}) for party in outcome.parties]
    return outcome.model_copy(
        update={"parties": parties, "figures": outcome.figures.model_copy(update={"most_served": None})}
    )


def _revise_with_feasible_edits(
    context: ReplanContext,
    earlier: Ledger,
    bookings: Mapping[str, DemandPoint],
    now_s: int,
    *,
    rules_unchanged: bool,
    fleet_changed: bool,
) -> tuple[BookingChanges, Revision, dict[str, str]]:
    """Revise the plan. If an edit to a promised booking cannot be served, undo that edit and revise again.

    Return the changes that were applied, the revision, and by booking why each edit was declined.
    """
    edited = [
        name
        for name, point in bookings.items()
        if earlier.is_promised(name)
        and not point.reason
        and (has_grown(point, earlier.parts(name)) or not still_wants_promised_ride(point, earlier.parts(name)))
    ]
    booking_of = {entry.party.id: name for name in edited for entry in earlier.parts(name)}
    left_behind = find_left_behind(booking_of, earlier, context.inputs.rides, now_s)
    why_declined = {
        booking: "Its ride had begun"
        for party, booking in booking_of.items()
        if earlier.has_boarded(party, now_s) and party not in left_behind
    }
    while True:
        unedited = {name: previous_booking(earlier.parts(name), context.inputs.timetable) for name in why_declined}
        changes = find_booking_changes(list({**bookings, **unedited}.values()), earlier, fleet_changed=fleet_changed)
        revision = revise(context, earlier, changes, now_s, SearchEffort(), rules_unchanged=rules_unchanged)
        failures = {name: _why_edit_failed(name, earlier, revision) for name in edited if name not in why_declined}
        if not any(failures.values()):
            return changes, revision, why_declined
        why_declined |= {name: why for name, why in failures.items() if why}


def _why_edit_failed(booking: str, earlier: Ledger, revision: Revision) -> str | None:
    for entry in revision.ledger.parts(booking):
        party = entry.party
        if party.reason:
            return "No bus has the seats or spaces for it" if party.reason == "too_large" else REASONS[party.reason]
        if party.id in revision.broken and party.train_s == earlier.entries[party.id].party.train_s:
            return "There is no room within its window"
    return None


def _copy_row_details(ledger: Ledger, inputs: Inputs, declined: Collection[str]) -> Ledger:
    """Put the entries in the order of the bookings' file, and update each entry's row and contact."""
    rows = {point.id: (position, point) for position, point in enumerate(inputs.demand.points)}
    positions, entries = {}, {}
    for name, entry in ledger.entries.items():
        party = entry.party
        positions[name], point = rows.get(party.booking) or rows.get(party.id) or (len(rows), None)
        if point and point.asked and party.booking not in declined and same_trip(point, party):
            party = party.model_copy(update={"asked": point.asked, "booked_s": point.booked_s})
        entries[name] = replace(entry, party=party)
    bookings = {entry.party.booking for entry in entries.values()}
    # A desk's cancellation is needed until a row takes over its id.
    from_rows = {point.id for point in inputs.demand.points if point.asked and not point.asked.at_desk}
    return replace(
        ledger,
        entries={name: entries[name] for name in sorted(entries, key=positions.__getitem__)},
        contacts={name: contact for name, contact in inputs.demand.contacts.items() if name in bookings},
        contacts_known=True,
        cancelled_at_desk=[name for name in ledger.cancelled_at_desk if name not in from_rows],
    )


def _warnings(
    timetable: Timetable, ledger: Ledger, changes: BookingChanges, why_declined: Mapping[str, str]
) -> Iterator[str]:
    for booking in ledger.declined_edits:
        why = f" {why_declined[booking]}." if booking in why_declined else ""
        yield f"'{booking}' stands as it was, since the change to its row could not be made.{why}"
    if late := sorted(name for name in changes.cancelled if ledger.has_boarded(name, ledger.now_s)):
        yield f"Cancelled after their ride began, so they stand as they were: {quote_first_few(late)}."
    if stranded := [name for name, party in changes.altered.items() if _will_miss_train(party, ledger, timetable)]:
        yield f"Already on their way, and will not have the train that they booked: {quote_first_few(stranded)}."


def _will_miss_train(party: DemandPoint, ledger: Ledger, timetable: Timetable) -> bool:
    """Say whether a party's ride to the station is fixed, and no longer meets the train that the party wants."""
    if party.id not in ledger.rides or party.home:
        return False
    run, _ = ledger.rides[party.id]
    recorded = ledger.entries[party.id].party
    return (
        recorded.train.time_s >= ledger.now_s
        and (party.train_s != recorded.train_s or bool(party.reason))
        and (run.arrive_s >= ledger.now_s or is_train_cancelled(party, timetable))
    )
