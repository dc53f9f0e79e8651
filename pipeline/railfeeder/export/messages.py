"""`messages.csv`: a short text for each party, made from the planner's templates."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from railfeeder.analysis.changes import PartyChange, PromisedRide
from railfeeder.analysis.outcome import BusRun, Outcome, Party
from railfeeder.common.words import counted
from railfeeder.config.live import Messages
from railfeeder.demand.points import Contact
from railfeeder.export.drawing import Drawing

MESSAGE_COLUMNS = ("demand_id", "phone", "text")
Fields = dict[str, object]
"""The values for a template's placeholders."""


def message_rows(
    outcome: Outcome, drawing: Drawing, contacts: Mapping[str, Contact], templates: Messages
) -> Iterator[dict[str, Any]]:
    """Yield a row for each served party, or after a replan, for each party that must be told something new."""
    writer = _MessageWriter(outcome, drawing, contacts, templates)
    if outcome.replan is None:
        texts = [(party.id, party.booking, writer.ride_text(party)) for party in outcome.parties if party.served]
    else:
        parties = {party.id: party for party in outcome.parties}
        # A booking that is split into new parts loses one ride and gains others. The cancellation should come first.
        changes = sorted(outcome.replan.parties, key=lambda change: change.kind != "cancelled")
        texts = [(change.id, change.booking, writer.change_text(change, parties.get(change.id))) for change in changes]
    for party_id, booking, text in texts:
        if text:
            yield {"demand_id": party_id, "phone": contacts.get(booking, Contact()).phone, "text": text}


def _join_sentences(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


class _MessageWriter:
    """Chooses the templates for a party, and fills them in."""

    def __init__(
        self, outcome: Outcome, drawing: Drawing, contacts: Mapping[str, Contact], templates: Messages
    ) -> None:
        self._day = outcome.day
        self._drawing = drawing
        self._contacts = contacts
        self._templates = templates
        self._places = {place.id: place for place in outcome.places}
        self._runs = {run.id: run for run in outcome.runs}
        self._now_s = outcome.replan.now_s if outcome.replan else None
        with_offer = {change.id for change in outcome.replan.parties if change.offer} if outcome.replan else set()
        self._offered_bookings_by_person: dict[str, set[str]] = defaultdict(set)
        for party in outcome.parties:
            if party.person and party.id in with_offer:
                self._offered_bookings_by_person[party.person].add(party.booking)

    def ride_text(self, party: Party) -> str:
        template = self._templates.from_station if party.home else self._templates.to_station
        return template.format_map(self._ride_fields(party))

    def change_text(self, change: PartyChange, party: Party | None) -> str:
        """Return a replan's text for a party, which may be empty. `party` is None if the booking was cancelled."""
        templates = self._templates
        was = change.was
        if party is None:
            return templates.cancelled.format_map(self._promise_fields(change, was)) if was else ""
        if change.now is None:
            return self._no_ride_text(change, party)
        fields = self._ride_fields(party)
        declined = templates.declined.format_map(fields) if change.edit_declined else ""
        if change.kind == "declined":
            return _join_sentences(declined, "" if change.aboard else self.ride_text(party))
        if was is None:
            return self.ride_text(party)
        fields |= {"was_bus": was.vehicle, "was_station": was.station, "was_train": self._clock(was.train_s)}
        fields |= {f"was_{end}": clock for end, clock in self._window_fields(was.window_s).items()}
        phrases = [template.format_map(fields) for template in self._change_templates(change, was, change.now)]
        moved = templates.moved.format_map(fields | {"changes": "; ".join(filter(None, phrases))})
        new_ride = templates.aboard.format_map(fields) if change.aboard else self.ride_text(party)
        return _join_sentences(declined, moved, new_ride)

    def _change_templates(self, change: PartyChange, was: PromisedRide, now: PromisedRide) -> Iterator[str]:
        """Yield the template of a phrase for each difference between two rides."""
        phrases = self._templates.changes
        if (was.station, was.train_s) != (now.station, now.train_s):
            by_fate = {"retimed": phrases.train_retimed, "cancelled": phrases.train_cancelled, None: phrases.train}
            yield by_fate[change.train_fate]
        if was.vehicle != now.vehicle:
            yield phrases.bus
        if was.stop != now.stop:
            yield phrases.stop
        if was.window_s != now.window_s:
            yield phrases.window
        if (was.kerb, was.boards_s, was.leaves_s) != (now.kerb, now.boards_s, now.leaves_s):
            yield phrases.boarding

    def _no_ride_text(self, change: PartyChange, party: Party) -> str:
        templates = self._templates
        if party.asked and party.asked.repeats:  # A duplicate row: the rider may well have a ride from the first row.
            return ""
        fields = self._booking_fields(party.booking, party.riders, party.station, party.train_s, party.train_s)
        if change.was:
            text = templates.dropped.format_map(self._promise_fields(change, change.was))
        elif party.reason in ("bad_row", "address") or party.train_s is None:
            text = templates.unread.format_map(fields)
        else:
            text = templates.refused.format_map(fields)
        if change.offer is None:
            return text
        fields |= {"train": self._clock(change.offer.train_s), **self._window_fields(change.offer.window_s)}
        several_offers = len(self._offered_bookings_by_person.get(party.person or "", ())) > 1
        together = templates.together.format_map(fields) if several_offers else ""
        return _join_sentences(text, templates.offer.format_map(fields), together)

    def _booking_fields(
        self, booking: str, riders: int, station: str | None, train_s: int | None, starts_s: int | None
    ) -> Fields:
        """`starts_s` is when the journey starts. It gives the date, which after midnight is not the service day's."""
        return {
            "booking": booking,
            "name": self._contacts.get(booking, Contact()).name,
            "riders": riders,
            "seats": counted(riders, "seat"),
            "date": (self._day.date if starts_s is None else self._day.local(starts_s).date()).isoformat(),
            "station": station or "?",
            "train": "?" if train_s is None else self._clock(train_s),
        }

    def _promise_fields(self, change: PartyChange, ride: PromisedRide) -> Fields:
        starts_s = min(ride.window_s[0], ride.train_s)
        fields = self._booking_fields(change.booking, change.riders, ride.station, ride.train_s, starts_s)
        return fields | {"bus": ride.vehicle}

    def _ride_fields(self, party: Party) -> Fields:
        assert party.promised_s is not None
        opens_s, closes_s = party.promised_s
        stop = self._places[party.stop or ""]
        run = self._runs[party.run or ""]
        if self._now_s is not None and self._now_s <= (party.time_s or 0):  # Nobody can be asked to come in the past.
            opens_s = max(opens_s, self._now_s)
        starts_s = run.depart_s - run.connections[party.direction].wheelchairs_s if party.home else opens_s
        return {
            **self._booking_fields(party.booking, party.riders, party.station, party.train_s, starts_s),
            "bus": party.vehicle,
            "stop": stop.name,
            "place": self._drawing.label(stop),
            "lon": f"{stop.lon:.5f}",
            "lat": f"{stop.lat:.5f}",
            "walk_m": round(party.walk_m),
            **self._window_fields((opens_s, closes_s)),
            **self._station_boarding_fields(party, run),
        }

    def _station_boarding_fields(self, party: Party, run: BusRun) -> Fields:
        """Return where and when a party boards for its ride home. For a ride to a train, the fields are empty."""
        if not party.home or run.home is None:
            return dict.fromkeys(("kerb", "boards", "leaves"), "")
        return {
            "kerb": self._drawing.label(self._places[run.origin]),
            "boards": self._clock(run.depart_s - run.home.wheelchairs_s),
            "leaves": self._clock(run.depart_s),
        }

    def _window_fields(self, window_s: tuple[int, int]) -> dict[str, str]:
        """Round a window outwards to whole minutes."""
        opens_s, closes_s = window_s
        return {"from": self._clock(opens_s), "to": self._clock(closes_s + 59)}

    def _clock(self, time_s: int) -> str:
        return self._day.time_of_day(time_s // 60 * 60)
