"""The one writer of a date. A change is stored first, and only then becomes the day that anyone sees."""

import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from railfeeder.operations.known_trains import TrainSources
from railfeeder.operations.running_day import RunningDay
from railfeeder.record.bookings import Booking, store_bookings
from railfeeder.record.database import Connection, Record
from railfeeder.record.events import Event, Stamp, add_events, events_of
from railfeeder.record.outbox import queue_texts
from railfeeder.record.plans import store_plan
from railfeeder.record.riders import plain_phone, rider_with_phone
from railfeeder.server.clock import Clock
from railfeeder.server.facts import Facts
from railfeeder.server.promises import Entries, PromiseWriter

SYSTEM = "server"
"""The actor of the events that nobody asked for."""
MOST_EARLY_S = 900
"""A tap that has a rider aboard earlier than this is taken for a slip."""


@dataclass(frozen=True)
class DayState:
    """A date as the record has it. Its ledger holds only the parties that have a ride."""

    day: RunningDay
    facts: Facts
    bookings: Mapping[str, Booking]
    version: int
    """That of the stored plan."""


class DayWriter:
    """Read `state` at any time. To change it, hold `lock` from reading it until `commit` has returned."""

    def __init__(
        self, state: DayState, record: Record, clock: Clock, trains: TrainSources, promises: PromiseWriter
    ) -> None:
        self.state = state
        self.record = record
        self.clock = clock
        self.trains = trains
        self.promises = promises
        self.service_day = state.day.timetable.day
        self.date = self.service_day.date
        self.lock = threading.Lock()
        self.last_used_s = time.monotonic()
        """When a caller last waited for this date, by the monotonic clock."""

    @property
    def now_s(self) -> int:
        """The plan's time never goes back, even if the clock does."""
        return max(self.clock.now_s(self.service_day), self.state.day.ledger.now_s)

    @property
    def replan_s(self) -> int:
        """The time as of which to plan an incident, by when the plan has aboard those who boarded early."""
        state, now_s = self.state, self.now_s
        rides = state.day.ledger.rides.items()
        boarded_s = (
            run.boards_s(call) + 1 for name, (run, call) in rides if state.facts.party_status(name) == "aboard"
        )
        return max([now_s, *(time_s for time_s in boarded_s if time_s <= now_s + MOST_EARLY_S)])

    @property
    def is_over(self) -> bool:
        return self.clock.is_past(self.date, self.state.day.timetable.service)

    def refused_or_booked(self) -> set[str | None]:
        """Return the ids of all the bookings that this date has answered."""
        return {*self.state.bookings, *(event.booking for event in events_of(self.record.reader, self.date, "refused"))}

    def commit(
        self,
        actor: str | Mapping[str | None, str],
        day: RunningDay,
        entries: Entries,
        also: Callable[[Connection], None] = lambda _: None,
    ) -> None:
        """Store a change in one transaction, or raise RecordError and leave everything as it was.

        Args:
            actor: Who made it, or by booking who made each of several.
            day: The day after it. Parties with no ride are left out of what is stored.
            entries: Its events, bookings and texts.
            also: Writes more in the same transaction.
        """
        state = self.state
        if unserved := day.ledger.unserved:
            day = replace(day, ledger=day.ledger.without(unserved, state.day.ledger.places))
        has_new_plan = day.ledger is not state.day.ledger
        with self.record.writing() as database:
            if has_new_plan:
                store_plan(database, state.day.ledger, day.ledger, state.version)
            bookings = write_entries(database, Stamp(self.clock.now(), self.date, SYSTEM), actor, entries)
            also(database)
        self.state = DayState(
            day,
            state.facts.after(entries.events),
            {**state.bookings, **bookings},
            state.version + has_new_plan,
        )

    def entries_for(self, day: RunningDay, *events: Event, broken: Sequence[str] = ()) -> Entries:
        """Return the entries of a change that no booking asked for."""
        state = self.state
        entries = self.promises.entries(state.day.ledger, day.ledger, state.bookings, state.facts, broken=broken)
        entries.events[:0] = events
        return entries


def write_entries(
    database: Connection, stamp: Stamp, actor: str | Mapping[str | None, str], entries: Entries
) -> dict[str, Booking]:
    """Write events, bookings and texts. Return the bookings, each with the rider who has its phone."""
    bookings = {}
    for name, booking in entries.bookings.items():
        phone = plain_phone(booking.asked.get("phone", ""))
        bookings[name] = booking._replace(rider=rider_with_phone(database, phone, booking.date) if phone else None)
    for event in entries.events:
        add_events(
            database, stamp._replace(actor=actor if isinstance(actor, str) else actor.get(event.booking, SYSTEM)), event
        )
    store_bookings(database, bookings.values())
    texts = (
        text._replace(rider=rider_with_phone(database, text.phone, text.date)) if text.phone else text
        for text in entries.texts
    )
    queue_texts(database, list(texts))
    return bookings
