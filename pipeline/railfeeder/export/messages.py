"""`messages.csv`: a short text for each party."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from railfeeder.analysis.outcome import Outcome, Party
from railfeeder.config.live import Messages
from railfeeder.demand.points import Contact
from railfeeder.export.drawing import Drawing
from railfeeder.export.texts import Boarding, Ride, TextWriter, Trip

MESSAGE_COLUMNS = ("demand_id", "phone", "text")


def message_rows(
    outcome: Outcome, drawing: Drawing, contacts: Mapping[str, Contact], templates: Messages
) -> Iterator[dict[str, Any]]:
    """Yield a row for each served party, or after a replan, for each party that must be told something new."""
    names = {booking: contact.name for booking, contact in contacts.items()}
    writer = TextWriter(templates, outcome.day, outcome.replan.now_s if outcome.replan else None, names)
    trips = _trips(outcome, drawing)
    if outcome.replan is None:
        texts = [(name, trip.booking, writer.ride_text(trip)) for name, trip in trips.items() if trip.ride]
    else:
        # A booking that is split into new parts loses one ride and gains others. The cancellation should come first.
        changes = sorted(outcome.replan.parties, key=lambda change: change.kind != "cancelled")
        texts = [(change.id, change.booking, writer.change_text(change, trips.get(change.id))) for change in changes]
    for party_id, booking, text in texts:
        if text:
            yield {"demand_id": party_id, "phone": contacts.get(booking, Contact()).phone, "text": text}


def _trips(outcome: Outcome, drawing: Drawing) -> dict[str, Trip]:
    places = {place.id: place for place in outcome.places}
    runs = {run.id: run for run in outcome.runs}
    with_offer = {change.id for change in outcome.replan.parties if change.offer} if outcome.replan else set()
    offered_bookings: dict[str | None, set[str]] = defaultdict(set)
    for party in outcome.parties:
        if party.person and party.id in with_offer:
            offered_bookings[party.person].add(party.booking)

    def ride_of(party: Party) -> Ride | None:
        if not (party.served and party.promised_s):
            return None
        stop, run, boarding = places[party.stop or ""], runs[party.run or ""], None
        if party.home and run.home:
            boarding = Boarding(drawing.label(places[run.origin]), run.depart_s - run.home.wheelchairs_s, run.depart_s)
        return Ride(
            party.vehicle or "", stop, drawing.label(stop), party.walk_m, party.promised_s, party.time_s or 0, boarding
        )

    return {
        party.id: Trip(
            booking=party.booking,
            riders=party.riders,
            station=party.station,
            train_s=party.train_s,
            ride=ride_of(party),
            is_unread=party.reason in ("bad_row", "address"),
            is_repeat=bool(party.asked and party.asked.repeats),
            has_other_offers=len(offered_bookings[party.person]) > 1,
        )
        for party in outcome.parties
    }
