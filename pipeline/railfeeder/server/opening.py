"""Open a date: take its first plan into the record, or take up the plan that the record has."""

import datetime as dt
from dataclasses import replace

from railfeeder.config.model import Config
from railfeeder.demand.points import Contact
from railfeeder.operations.day_loader import DayLoader
from railfeeder.operations.incidents import rebook_dropped, replan_now, train_changes, with_conditions
from railfeeder.operations.known_trains import TrainSources
from railfeeder.operations.ledger import Ledger, LedgerEntry
from railfeeder.operations.running_day import RunningDay
from railfeeder.record.bookings import Booking, Cells, find_bookings
from railfeeder.record.database import Record
from railfeeder.record.events import Event, Stamp, events_of
from railfeeder.record.plans import add_date, load_plan, plan_version, store_plan
from railfeeder.server.clock import Clock
from railfeeder.server.day_writer import SYSTEM, DayState, DayWriter, write_entries
from railfeeder.server.facts import FACT_KINDS, Facts
from railfeeder.server.orders import opaque_person
from railfeeder.server.promises import PromiseWriter


class DateOpener:
    """Opens the dates of one config into one record."""

    def __init__(self, config: Config, loader: DayLoader, record: Record, clock: Clock) -> None:
        self._config, self._loader, self._record, self._clock = config, loader, record, clock

    def take_in(self, first: Ledger, *, is_told: bool, is_simulated: bool) -> DayWriter:
        """Store a date's first promises. Unless riders have been told them, or are simulated, queue their texts."""
        ledger = _without_names(first)
        served = ledger.without(ledger.unserved)
        day, trains = self._load(served, Facts())
        promises = PromiseWriter(day, self._config.messages)
        asked = {name: _cells_of(first, name) for name in ledger.bookings}
        promised = {name: cells for name, cells in asked.items() if ledger.is_promised(name)}
        nobody = replace(served, entries={}, plan=served.plan.model_copy(update={"runs": []}))
        entries = promises.entries(nobody, served, {}, Facts(), asked=promised)
        entries.events[:0] = [Event("opened", None, {"bookings": len(asked), "timezone": self._clock.zone.key})]
        for name in (name for name in asked if name not in promised):
            party = ledger.parts(name)[0].party
            entries.events.append(Event("refused", name, {"reason": party.reason}))
            if not (party.asked and party.asked.repeats):
                refused = Booking(ledger.date, name, None, "dropped", {}, asked[name], {})
                entries.texts.append(promises.refusal_text(refused, party.train_s, party.station))
        entries.texts = [] if is_told or is_simulated else entries.texts
        with self._record.writing() as database:
            add_date(database, ledger.date, is_simulated=is_simulated)
            store_plan(database, None, served, 0)
            bookings = write_entries(database, Stamp(self._clock.now(), ledger.date, SYSTEM), SYSTEM, entries)
        return self._writer(DayState(day, Facts(), bookings, 1), trains, promises)

    def take_up(self, date: dt.date) -> DayWriter | None:
        """Return the writer of a date that the record has, or None if its plan has been erased."""
        database = self._record.reader
        ledger = load_plan(database, date)
        if ledger is None:
            return None
        facts = Facts().after(events_of(database, date, *FACT_KINDS))
        day, trains = self._load(ledger, facts)
        bookings = {booking.id: booking for booking in find_bookings(database, date=date)}
        state = DayState(day, facts, bookings, plan_version(database, date) or 0)
        return self._writer(state, trains, PromiseWriter(day, self._config.messages))

    def _load(self, ledger: Ledger, facts: Facts) -> tuple[RunningDay, TrainSources]:
        config = self._config
        trains = TrainSources(self._loader.trains(ledger.date), config.trains.changes, bool(config.trains.realtime))
        timetable = trains.timetable(ledger, ledger.now_s, facts.trains_s)
        day = self._loader.load(ledger, timetable, config.replan.prices, expects_bookings=True)
        return with_conditions(day, held_until_s=facts.held_until_s), trains

    def _writer(self, state: DayState, trains: TrainSources, promises: PromiseWriter) -> DayWriter:
        """Return the writer, after a replan if the config has changed since the plan was made."""
        writer, day = DayWriter(state, self._record, self._clock, trains, promises), state.day
        if not day.fits_config():
            same_rules = day.context.is_unchanged_since(day.ledger)
            now_s = writer.now_s
            day, broken = rebook_dropped(replan_now(day, train_changes(day), now_s, rules_unchanged=same_rules), now_s)
            event = Event("replanned", None, {"cause": "config"})
            writer.commit(SYSTEM, day, writer.entries_for(day, event, broken=list(broken)))
        writer.state.day.warm_up(writer.now_s)
        return writer


def _without_names(ledger: Ledger) -> Ledger:
    """Leave out what the record keeps apart from the plan, so that it can be erased."""

    def renamed(entry: LedgerEntry) -> LedgerEntry:
        party, point = entry.party, entry.point
        if party.person:
            party = party.model_copy(update={"person": opaque_person(party.person)})
        if point and point.person:
            point = point.model_copy(update={"person": opaque_person(point.person)})
        return LedgerEntry(party, point, entry.window_s)

    entries = {name: renamed(entry) for name, entry in ledger.entries.items()}
    return replace(ledger, entries=entries, contacts={}, printed=None, lineage=[], declined_edits={})


def _cells_of(ledger: Ledger, booking: str) -> Cells:
    party = ledger.parts(booking)[0].party
    cells = dict(ledger.contacts.get(booking, Contact())) | {"lon": party.lon, "lat": party.lat, "person": party.person}
    return {column: str(value) for column, value in cells.items() if value not in (None, "")}
