"""One replan from end to end: from the files as they are now, to a checked plan and its outcome."""

from collections.abc import Iterator, Mapping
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
from railfeeder.operations.context import ReplanContext
from railfeeder.operations.differences import differences
from railfeeder.operations.ledger import Ledger, settings_of
from railfeeder.operations.missed_buses import left_behind
from railfeeder.operations.news import News, news_in
from railfeeder.operations.offers import with_offers
from railfeeder.operations.requests import as_it_stood, has_grown, hash_of_requests, keeps_its_promise, same_trip
from railfeeder.operations.revise import Effort, Revision, revise
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
from railfeeder.rail.timetable import Timetable
from railfeeder.service.inputs import Inputs


class ReplanResult(NamedTuple):
    """All that a replan writes."""

    ledger: Ledger
    instance: Instance
    plan: Plan
    outcome: Outcome


class _Attempt(NamedTuple):
    news: News
    revision: Revision
    declined: dict[str, str]
    """By booking, why the edit to it could not be made."""


def replan(
    inputs: Inputs, earlier: Ledger, now_s: int, settings: Replan, outcome_settings: OutcomeSettings
) -> ReplanResult:
    """`inputs` has the demand of `demand_now`, and the timetable of `with_history`."""
    ground = ReplanContext.of(inputs, settings.after(earlier.out_of_service))
    as_before, points = ground.is_unchanged_since(earlier), {point.id: point for point in inputs.demand.points}
    fleet_changed = not as_before or ground.settings.out_of_service != earlier.out_of_service
    requests = hash_of_requests(points.values())
    if fleet_changed or requests != earlier.requests:
        news, revision, declined = _with_edits_that_fit(
            ground, earlier, points, now_s, as_before=as_before, fleet_changed=fleet_changed
        )
        declined_edits = {booking: hash_of_requests([points[booking]]) for booking in declined}
    else:
        news, declined, declined_edits = News(), {}, earlier.declined
        revision = revise(ground, earlier, news, now_s, Effort())
    ledger = with_offers(ground, earlier, revision.ledger, revision.left_out, now_s)
    ledger = replace(
        _as_the_file_has_them(ledger, inputs, declined_edits).with_trains(inputs.timetable),
        made_by="replan",
        requests=requests,
        declined=declined_edits,
        printed=None,
        out_of_service=ground.settings.out_of_service,
        settings=settings_of(inputs),
    )
    try:
        instance, plan = ground.solved(ledger)
        require_valid(instance, plan)
    except (NoPlanError, ValidationError) as error:
        if as_before:
            raise
        cause = error.errors()[0]["msg"].removeprefix("Value error, ") if isinstance(error, ValidationError) else error
        raise NoPlanError(f"{cause}\nWhat has happened stands, so put the fleet and the rules back.") from None
    outcome = outcome_of(ground, ledger, (instance, plan), outcome_settings)
    outcome.all_diagnostics["demand"][0].warnings.extend(_warnings(inputs.timetable, ledger, news, declined))
    changes = differences(earlier, ledger, revision.broken)
    return ReplanResult(ledger, instance, plan, outcome.model_copy(update={"replan": changes}))


def _with_edits_that_fit(
    ground: ReplanContext,
    earlier: Ledger,
    points: Mapping[str, DemandPoint],
    now_s: int,
    *,
    as_before: bool,
    fleet_changed: bool,
) -> _Attempt:
    """Try the edits to promised bookings. Where one cannot be served, plan again with that booking as it stood."""
    edited = [
        name
        for name, point in points.items()
        if earlier.is_promised(name) and not point.reason
        if has_grown(point, earlier.parts(name)) or not keeps_its_promise(point, earlier.parts(name))
    ]
    parties = {entry.party.id: name for name in edited for entry in earlier.parts(name)}
    behind = left_behind(parties, earlier, ground.inputs.rides, now_s)
    aboard = (name for party, name in parties.items() if earlier.has_boarded(party, now_s) and party not in behind)
    declined = dict.fromkeys(aboard, "Its ride had begun")
    while True:
        standing = {name: as_it_stood(earlier.parts(name), ground.inputs.timetable) for name in declined}
        news = news_in(list((dict(points) | standing).values()), earlier, fleet_changed=fleet_changed)
        revision = revise(ground, earlier, news, now_s, Effort(), as_before=as_before)
        unmet = {name: _why_unmet(name, earlier, revision) for name in edited if name not in declined}
        if not any(unmet.values()):
            return _Attempt(news, revision, declined)
        declined |= {name: why for name, why in unmet.items() if why}


def _why_unmet(booking: str, earlier: Ledger, revision: Revision) -> str | None:
    for entry in revision.ledger.parts(booking):
        party = entry.party
        if party.reason:
            return "No bus has the seats or spaces for it" if party.reason == "too_large" else REASONS[party.reason]
        if party.id in revision.broken and party.train_s == earlier.entries[party.id].party.train_s:
            return "There is no room within its window"
    return None


def _as_the_file_has_them(ledger: Ledger, inputs: Inputs, declined: Mapping[str, str]) -> Ledger:
    """Put the entries in the order of the bookings, each with its row and its contact."""
    points = {point.id: (at, point) for at, point in enumerate(inputs.demand.points)}
    entries = []
    for entry in ledger.entries.values():
        party = entry.party
        at, point = points.get(party.booking) or points.get(party.id) or (len(points), None)
        if point and point.asked and party.booking not in declined and same_trip(point, party):
            entry = replace(entry, party=party.model_copy(update={"asked": point.asked, "booked_s": point.booked_s}))
        entries.append((at, entry))
    bookings = {entry.party.booking for _, entry in entries}
    # A desk's cancellation is needed until a row takes over its id.
    by_row = {point.id for _, point in points.values() if point.asked and not point.asked.at_desk}
    return replace(
        ledger,
        entries={entry.party.id: entry for _, entry in sorted(entries, key=lambda pair: pair[0])},
        contacts={name: contact for name, contact in inputs.demand.contacts.items() if name in bookings},
        contacts_known=True,
        cancelled_at_desk=[name for name in ledger.cancelled_at_desk if name not in by_row],
    )


def _warnings(timetable: Timetable, ledger: Ledger, news: News, declined: Mapping[str, str]) -> Iterator[str]:
    for booking in ledger.declined:
        why = f" {declined[booking]}." if booking in declined else ""
        yield f"'{booking}' stands as it was, since the change to its row could not be made.{why}"
    if late := sorted(name for name in news.cancelled if ledger.has_boarded(name, ledger.now_s)):
        yield f"Cancelled after their ride began, so they stand as they were: {quote_first_few(late)}."
    stranded = [
        name
        for name, party in news.altered.items()
        if name in ledger.rides and not party.home and ledger.entries[name].party.train.time_s >= ledger.now_s
        if party.train_s != ledger.entries[name].party.train_s or party.reason
        if ledger.rides[name][0].arrive_s >= ledger.now_s or is_train_cancelled(party, timetable)
    ]
    if stranded:
        yield f"Already on their way, and will not have the train that they booked: {quote_first_few(stranded)}."


def outcome_of(
    ground: ReplanContext, ledger: Ledger, solved: tuple[Instance, Plan], outcome_settings: OutcomeSettings
) -> Outcome:
    """Describe a plan under the ids and the windows that its ledger has."""
    parties = {name: entry.party for name, entry in ledger.entries.items()}
    inputs = replace(ground.inputs, decided_parties=parties)
    outcome = build_outcome(
        inputs, *solved, outcome_settings, run_names=ledger.run_names, shift_numbers=ledger.shift_numbers
    )
    told = [party.model_copy(update={"promised_s": ledger.entries[party.id].window_s}) for party in outcome.parties]
    return outcome.model_copy(
        update={"parties": told, "figures": outcome.figures.model_copy(update={"most_served": None})}
    )
