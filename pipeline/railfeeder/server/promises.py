"""Turn a change of the plan into the rows, events and texts that the record keeps of it."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from railfeeder.analysis.changes import PartyChange
from railfeeder.config.live import Messages
from railfeeder.demand.points import Place
from railfeeder.export.drawing import place_label
from railfeeder.export.texts import Boarding, Ride, TextWriter, Trip
from railfeeder.operations.differences import party_changes
from railfeeder.operations.ledger import Ledger
from railfeeder.operations.roadside import is_roadside
from railfeeder.operations.running_day import RunningDay
from railfeeder.record.bookings import Booking, Cells
from railfeeder.record.events import Event
from railfeeder.record.outbox import Text
from railfeeder.record.riders import plain_phone
from railfeeder.roads.wayfinding.directions import StopDescriber
from railfeeder.server.facts import Facts


@dataclass
class Entries:
    """What one transaction adds to the record, besides the plan."""

    events: list[Event] = field(default_factory=list)
    bookings: dict[str, Booking] = field(default_factory=dict)
    texts: list[Text] = field(default_factory=list)
    changes: list[PartyChange] = field(default_factory=list)


class PromiseWriter:
    """Describes one date's rides."""

    def __init__(self, day: RunningDay, templates: Messages) -> None:
        self._clock_day = day.timetable.day
        self._templates = templates
        self._describer = StopDescriber(day.stop_registry.network)
        self._labels: dict[Place, str] = {}

    def label(self, place: Place) -> str:
        if place not in self._labels:
            self._labels[place] = place_label(place, self._describer.describe({"": place.position})[""])
        return self._labels[place]

    def entries(
        self,
        before: Ledger,
        after: Ledger,
        known: Mapping[str, Booking],
        facts: Facts,
        *,
        asked: Mapping[str, Cells] | None = None,
        broken: Collection[str] = (),
        fetched: Collection[str] = (),
    ) -> Entries:
        """Describe each booking whose promise differs. `asked` has the cells of those that are new or edited.

        `fetched` are the parties that another bus takes over from one that is stuck.
        """
        asked = asked or {}
        # A stuck bus's run leaves the plan with the parties that are done with it, and they have not cancelled.
        changes = [change for change in party_changes(before, after, broken) if not facts.is_finished(change.id)]
        changes.sort(key=lambda change: change.kind != "cancelled")
        entries = Entries(changes=changes)
        if not changes and not asked:
            return entries
        places = {place.id: place for place in after.places}
        for name in dict.fromkeys([*(change.booking for change in changes), *asked]):
            old = known.get(name) or Booking(after.date, name, None, "booked", {}, {}, {})
            booking = self._booking(old._replace(asked=asked.get(name, old.asked)), after, places, facts)
            entries.bookings[name] = booking
            is_broken = any(change.broken for change in changes if change.booking == name)
            if booking.status in ("cancelled", "dropped"):
                entries.events.append(Event("cancelled" if booking.status == "cancelled" else "dropped", name, {}))
            else:
                entries.events.append(Event("promised", name, {**booking.promise, "breaks_promise": is_broken}))
        names = {name: booking.asked.get("name", "") for name, booking in entries.bookings.items()}
        writer = TextWriter(self._templates, self._clock_day, after.now_s, names)
        for change in changes:
            if entries.bookings[change.booking].is_erased:
                continue
            trip = self._trip(change.id, after, places) if change.id in after.entries else None
            is_fetched = trip and trip.ride and change.id in fetched
            text = writer.fetched_text(trip) if trip and is_fetched else writer.change_text(change, trip)
            if text:
                entries.texts.append(text_for(entries.bookings[change.booking], text))
        return entries

    def ride_texts(self, booking: Booking, ledger: Ledger) -> list[Text]:
        writer = TextWriter(self._templates, self._clock_day, None, {booking.id: booking.asked.get("name", "")})
        places = {place.id: place for place in ledger.places}
        trips = (self._trip(entry.party.id, ledger, places) for entry in ledger.parts(booking.id))
        return [text_for(booking, writer.ride_text(trip)) for trip in trips]

    def refusal_text(self, booking: Booking, train_s: int | None, station: str | None) -> Text:
        """Return the text for a booking that was refused while nobody was there to hear it."""
        writer = TextWriter(self._templates, self._clock_day, None, {booking.id: booking.asked.get("name", "")})
        change = PartyChange(id=booking.id, booking=booking.id, riders=1, kind="refused", was=None, now=None)
        return text_for(booking, writer.change_text(change, Trip(booking.id, 1, station, train_s, None)))

    def _booking(self, old: Booking, ledger: Ledger, places: Mapping[str, Place], facts: Facts) -> Booking:
        parts = ledger.parts(old.id)
        served = [entry.party for entry in parts if entry.window_s]
        if not served:
            return old._replace(status="dropped" if parts else "cancelled")
        party = served[0]
        ride, stop = ledger.promised_ride(party.id), places[party.stop or ""]
        assert ride is not None
        clock = self._clock_day.clock
        train = {"station": ride.station, "train": clock(ride.train_s), "train_s": ride.train_s}
        train["timetabled"] = clock(party.listed_s or ride.train_s)
        promise = {
            **old.promise,
            **({} if is_roadside(ride.station) else train),
            "direction": party.direction,
            "riders": sum(party.riders for party in served),
            "wheelchairs": sum(party.wheelchairs for party in served),
            "vehicle": ride.vehicle,
            "promised_from": clock(ride.window_s[0]),
            "promised_to": clock(ride.window_s[1]),
            "window_s": list(ride.window_s),
            "leaves": None if ride.leaves_s is None else clock(ride.leaves_s),
            "parts": list(self._parts(ledger, (party.id for party in served))) if len(parts) > 1 else [],
        }
        where = {"stop_name": self.label(stop), "lon": stop.lon, "lat": stop.lat, "walk_m": round(party.walk_m)}
        where["kerb"] = self.label(places[ride.kerb]) if ride.kerb else None
        status = facts.booking_status(party.id for party in served)
        return old._replace(status=status, promise=promise, stop={} if old.is_erased else where)

    def _parts(self, ledger: Ledger, names: Iterable[str]) -> Iterable[dict[str, Any]]:
        for name in names:
            ride = ledger.promised_ride(name)
            assert ride is not None
            window = dict(zip(("promised_from", "promised_to"), map(self._clock_day.clock, ride.window_s), strict=True))
            yield {"id": name, "riders": ledger.entries[name].party.riders, "vehicle": ride.vehicle, **window}

    def _trip(self, name: str, ledger: Ledger, places: Mapping[str, Place]) -> Trip:
        party, promised, ride = ledger.entries[name].party, ledger.promised_ride(name), None
        if promised:
            boarding = None
            if promised.kerb and promised.boards_s is not None and promised.leaves_s is not None:
                boarding = Boarding(self.label(places[promised.kerb]), promised.boards_s, promised.leaves_s)
            stop, time_s = places[promised.stop], ledger.rides[name][1].time_s
            ride = Ride(promised.vehicle, stop, self.label(stop), party.walk_m, promised.window_s, time_s, boarding)
        return Trip(party.booking, party.riders, party.station, party.train_s, ride)


def text_for(booking: Booking, text: str) -> Text:
    return Text(booking.date, booking.id, booking.rider, plain_phone(booking.asked.get("phone", "")) or "", text)
