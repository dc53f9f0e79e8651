"""Change a running day for a train, a bus or a driver that is not as planned. Promises may then have to break."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from railfeeder.analysis.checked import require_valid
from railfeeder.config.live import Replan
from railfeeder.demand.bookings.trains import follow_booked_train, usable_trains
from railfeeder.demand.points import DemandPoint
from railfeeder.operations.booking_changes import BookingChanges
from railfeeder.operations.booking_comparison import ride_requirements
from railfeeder.operations.context import ReplanContext
from railfeeder.operations.draft import SearchEffort
from railfeeder.operations.ledger import LedgerEntry
from railfeeder.operations.offers import add_offers
from railfeeder.operations.refusals import group_by_person
from railfeeder.operations.revise import revise
from railfeeder.operations.running_day import RunningDay
from railfeeder.rail.timetable import Timetable, TimetableTrain
from railfeeder.solvers.replanning.remaining import StepBudget

AT_ONCE = SearchEffort(StepBudget(60, 500), StepBudget(300, 4000), StepBudget(200, 800))
"""A dispatcher waits for this search, and so do callers. The plan is improved afterwards, between requests."""
_NO_ABSENCES = Replan()


class Replanned(NamedTuple):
    """A day whose ledger still lists the parties just dropped, with their offers, and those who lost their window."""

    day: RunningDay
    broken: set[str]

    @property
    def dropped(self) -> set[str]:
        return self.day.ledger.unserved


def with_conditions(
    day: RunningDay,
    *,
    timetable: Timetable | None = None,
    absences: Replan = _NO_ABSENCES,
    held_until_s: Mapping[str, int] | None = None,
) -> RunningDay:
    """Return the day under other conditions, with its plan not yet changed. Earlier absences and holds stay."""
    context = day.context
    inputs = replace(context.inputs, timetable=timetable or day.timetable)
    settings = context.settings.prices.model_copy(
        update={key: getattr(absences, key) for key in absences.model_fields_set}
    )
    changed = ReplanContext.of(inputs, settings, day.ledger, expects_bookings=context.expects_bookings)
    changed = replace(changed, held_until_s={**context.held_until_s, **(held_until_s or {})})
    return replace(day, context=changed, reader=replace(day.reader, timetable=inputs.timetable))


def train_changes(day: RunningDay) -> BookingChanges:
    """Return the parties whose trains, as they now run, are not those of the plan."""
    altered = {}
    # Party by party, since the parts of one booking can have different trains after a bus was late or stuck.
    for name, entry in day.ledger.entries.items():
        party = follow_booked_train(entry.party, day.timetable)
        if party.reason or ride_requirements(party) != ride_requirements(entry.party):
            altered[name] = party
    return BookingChanges(altered=altered)


def replan_now(day: RunningDay, changes: BookingChanges, now_s: int, *, rules_unchanged: bool = True) -> Replanned:
    """Change the plan for the day's conditions and these changes. Raise NoPlanError if the result breaks a rule."""
    context = replace(day.context, expects_bookings=False)  # Or many more riders would be moved to save road time.
    revision = revise(context, day.ledger, changes, now_s, AT_ONCE, rules_unchanged=rules_unchanged)
    ledger = context.recorded_in(revision.ledger)
    require_valid(*context.instance_and_plan(ledger))
    ledger = add_offers(context, day.ledger, ledger, revision.left_out, now_s)
    return Replanned(with_conditions(replace(day, ledger=ledger)), revision.broken)


def rebook_dropped(replanned: Replanned, now_s: int) -> Replanned:
    """Give the dropped parties the rides that they would be offered, unless one of a person's is for an earlier train.

    They may be waiting at their stop already, and can cancel a ride more easily than book one.
    """
    day = replanned.day
    entries, rebooked = day.ledger.entries, []
    for parties in group_by_person([entries[name].party for name in sorted(replanned.dropped)]):
        trips = [_on_offered_train(entries[party.id], day.timetable) for party in parties]
        rebooked += list(filter(None, trips)) if all(trips) else []
    if not rebooked:
        return replanned
    changes = BookingChanges(added=rebooked, cancelled={party.id for party in rebooked})
    again = replan_now(day, changes, now_s)
    return again._replace(broken=again.broken | replanned.broken)


def _on_offered_train(entry: LedgerEntry, timetable: Timetable) -> DemandPoint | None:
    party = entry.party.model_copy(update={"reason": None, "remedy": None})
    if entry.offer is None or entry.offer.train_s < party.train.time_s:
        return None
    trains = (train for train in usable_trains(party, timetable) if train.time_s == entry.offer.train_s)
    return next((on_train(party, train) for train in trains), None)


def on_train(party: DemandPoint, train: TimetableTrain) -> DemandPoint:
    """Return the party as if it had booked this train, with no window of its own."""
    asked = party.asked and party.asked.model_copy(update={"earliest_s": None, "latest_s": None})
    times_s = {"train_s": train.time_s, "listed_s": train.listed_s, "earliest_s": None, "latest_s": None}
    return party.model_copy(update=times_s | {"station": train.station, "asked": asked})
