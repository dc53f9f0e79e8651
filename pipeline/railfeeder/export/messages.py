"""A short text for each party, from the planner's templates."""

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


def message_rows(
    outcome: Outcome, drawing: Drawing, contacts: Mapping[str, Contact], templates: Messages
) -> Iterator[dict[str, Any]]:
    """Yield a row for each served party. After a replan, only for each that must be told something new."""
    writer, parties = _Writer(outcome, drawing, contacts, templates), {party.id: party for party in outcome.parties}
    if outcome.replan is None:
        texts = [(party.id, party.booking, writer.ride(party)) for party in outcome.parties if party.served]
    else:
        # A booking that is split afresh loses one ride and gains others, and should hear of them in that order.
        changes = sorted(outcome.replan.parties, key=lambda change: change.kind != "cancelled")
        texts = [(change.id, change.booking, writer.change(change, parties.get(change.id))) for change in changes]
    for name, booking, text in texts:
        if text:
            yield {"demand_id": name, "phone": contacts.get(booking, Contact()).phone, "text": text}


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


class _Writer:
    def __init__(
        self, outcome: Outcome, drawing: Drawing, contacts: Mapping[str, Contact], templates: Messages
    ) -> None:
        self._day, self._drawing, self._contacts, self._templates = outcome.day, drawing, contacts, templates
        self._places, self._runs = {place.id: place for place in outcome.places}, {run.id: run for run in outcome.runs}
        self._now_s = outcome.replan.now_s if outcome.replan else None
        offered = {change.id for change in outcome.replan.parties if change.offer} if outcome.replan else set()
        self._offered_to: dict[str, set[str]] = defaultdict(set)
        """By person, the bookings that have an offer."""
        for party in (party for party in outcome.parties if party.id in offered and party.person):
            self._offered_to[party.person or ""].add(party.booking)

    def ride(self, party: Party) -> str:
        template = self._templates.from_station if party.home else self._templates.to_station
        return template.format_map(self._ride_fields(party))

    def change(self, change: PartyChange, party: Party | None) -> str:
        """Return what a replan has to tell a party, which may be nothing."""
        templates, was = self._templates, change.was
        if party is None:
            return templates.cancelled.format_map(self._told_fields(change, was)) if was else ""
        if change.now is None:
            return self._no_ride(change, party)
        fields = self._ride_fields(party)
        declined = templates.declined.format_map(fields) if change.edit_declined else ""
        if change.kind == "declined":
            return _joined(declined, "" if change.aboard else self.ride(party))
        if was is None:
            return self.ride(party)
        fields |= {"was_bus": was.vehicle, "was_station": was.station, "was_train": self._clock(was.train_s)}
        fields |= {f"was_{end}": clock for end, clock in self._window(was.window_s).items()}
        changes = "; ".join(
            filter(None, (phrase.format_map(fields) for phrase in self._phrases(change, was, change.now)))
        )
        then = templates.aboard.format_map(fields) if change.aboard else self.ride(party)
        return _joined(declined, templates.moved.format_map(fields | {"changes": changes}), then)

    def _phrases(self, change: PartyChange, was: PromisedRide, now: PromisedRide) -> Iterator[str]:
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

    def _no_ride(self, change: PartyChange, party: Party) -> str:
        templates = self._templates
        if party.asked and party.asked.repeats:  # Its rider may well have a ride, by the other row.
            return ""
        fields = self._booking_fields(party.booking, party.riders, party.station, party.train_s, party.train_s)
        if change.was:
            text = templates.dropped.format_map(self._told_fields(change, change.was))
        elif party.reason in ("bad_row", "address") or party.train_s is None:
            text = templates.unread.format_map(fields)
        else:
            text = templates.refused.format_map(fields)
        if (offer := change.offer) is None:
            return text
        fields |= {"train": self._clock(offer.train_s), **self._window(offer.window_s)}
        together = templates.together if len(self._offered_to.get(party.person or "", ())) > 1 else ""
        return _joined(text, templates.offer.format_map(fields), together.format_map(fields))

    def _booking_fields(
        self, booking: str, riders: int, station: str | None, train_s: int | None, starts_s: int | None
    ) -> Fields:
        return {
            "booking": booking,
            "name": self._contacts.get(booking, Contact()).name,
            "riders": riders,
            "seats": counted(riders, "seat"),
            "date": (self._day.date if starts_s is None else self._day.local(starts_s).date()).isoformat(),
            "station": station or "?",
            "train": "?" if train_s is None else self._clock(train_s),
        }

    def _told_fields(self, change: PartyChange, told: PromisedRide) -> Fields:
        starts_s = min(told.window_s[0], told.train_s)
        fields = self._booking_fields(change.booking, change.riders, told.station, told.train_s, starts_s)
        return fields | {"bus": told.vehicle}

    def _ride_fields(self, party: Party) -> Fields:
        assert party.promised_s is not None
        (opens_s, closes_s), stop, run = party.promised_s, self._places[party.stop or ""], self._runs[party.run or ""]
        if self._now_s is not None and self._now_s <= (party.time_s or 0):  # Nobody can be asked to come in the past.
            opens_s = max(opens_s, self._now_s)
        starts_s = run.depart_s - run.connections[party.direction].wheelchairs_s if party.home else opens_s
        return (
            self._booking_fields(party.booking, party.riders, party.station, party.train_s, starts_s)
            | {
                "bus": party.vehicle,
                "stop": stop.name,
                "place": self._drawing.label(stop),
                "lon": f"{stop.lon:.5f}",
                "lat": f"{stop.lat:.5f}",
                "walk_m": round(party.walk_m),
                **self._window((opens_s, closes_s)),
            }
            | self._boarding_fields(run if party.home else None)
        )

    def _boarding_fields(self, run: BusRun | None) -> Fields:
        """Only a ride home has these."""
        if run is None or run.home is None:
            return dict.fromkeys(("kerb", "boards", "leaves"), "")
        return {
            "kerb": self._drawing.label(self._places[run.origin]),
            "boards": self._clock(run.depart_s - run.home.wheelchairs_s),
            "leaves": self._clock(run.depart_s),
        }

    def _window(self, window_s: tuple[int, int]) -> dict[str, str]:
        return {"from": self._clock(window_s[0]), "to": self._clock(window_s[1] + 59)}

    def _clock(self, time_s: int) -> str:
        return self._day.time_of_day(time_s // 60 * 60)
