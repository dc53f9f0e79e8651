"""The running service: its open dates, and what each role may do with their bookings."""

import datetime as dt
import hashlib
import json
import random
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import replace

from railfeeder.common.errors import InputError, quote_all
from railfeeder.config.model import Config
from railfeeder.demand.bookings.standing import is_standing
from railfeeder.operations.desk_bookings import as_row
from railfeeder.record import erasure
from railfeeder.record.bookings import Booking, Cells, RepeatKey, all_standing, end_standing, find_bookings
from railfeeder.record.credentials import Caller
from railfeeder.record.database import Record
from railfeeder.record.events import Event, Stamp, add_events
from railfeeder.record.plans import recorded_dates
from railfeeder.record.riders import find_rider, require_phone
from railfeeder.server.clock import Clock
from railfeeder.server.day_writer import SYSTEM, DayWriter
from railfeeder.server.errors import DeniedError, ForbiddenError, NotFoundError
from railfeeder.server.orders import Order, OrderQueue, Reply, cancel_booking, change_contact, earlier_replies
from railfeeder.server.rides import drives

MOST_RIDERS_BY_PHONE = 8
_STAFF_COLUMNS = ("id", "person", "phone", "dwell_s")
_TIME_COLUMNS = ("train", "at_station", "ready_at")
_DATE_COLUMNS = ("id", "date", "days", "from", "until", "except")
_CONTACT_COLUMNS = {"name", "phone", "notes"}
_SERVER = Caller("desk", SYSTEM)
_ID_LETTERS = "23456789ABCDEFGHJKMNPQRSTUVWXYZ"
"""None can be taken for another, when read out or typed."""


class Service:
    """Every method is safe to call from any thread.

    Attributes:
        alerts: By what has failed, such as the live feed, the words for the dispatcher.
    """

    def __init__(self, config: Config, record: Record, clock: Clock, writers: Sequence[DayWriter]) -> None:
        self.config, self.record, self.clock = config, record, clock
        self.alerts: dict[str, str] = {}
        self.is_simulated = any(recorded_dates(record.reader).values())
        self._writers = {writer.date: writer for writer in sorted(writers, key=lambda writer: writer.date)}
        self._queues = {writer.date: OrderQueue(writer) for writer in writers}

    @property
    def open_writers(self) -> list[DayWriter]:
        """Those of the dates that are not over, in order."""
        return [writer for writer in self._writers.values() if not writer.is_over]

    def writer(self, date: dt.date | None = None) -> DayWriter:
        """Return the writer of a date, or of the first date that is not over."""
        writers = self.open_writers
        if not writers:
            raise DeniedError("Every date of the service is over.")
        if found := next((writer for writer in writers if date in (None, writer.date)), None):
            return found
        raise InputError(f"date: {date} is not open. The service has {writers[0].date} to {writers[-1].date}.")

    def book(self, caller: Caller, trips: Sequence[Cells], key: RepeatKey | None = None) -> list[list[Reply]]:
        """Book one person's trips, all or none. Return their replies by date; a standing booking has several."""
        cells = [self._as_allowed(caller, trip) for trip in trips]
        by_id = {trip.get("id") or _new_id(key, number): trip for number, trip in enumerate(cells)}
        stands = is_standing(as_row(cells[0]))
        order = Order(caller, by_id, key, is_standing=stands)
        earlier = earlier_replies(self.record, key)
        if earlier and not stands:
            return list(earlier.values())
        if not earlier and (taken := sorted(by_id.keys() & all_standing(self.record.reader))):
            raise InputError(f"booking: the id {quote_all(taken)} is that of a standing booking. Give another.")
        writers = self._writers_for(cells[0])
        for writer in self.open_writers if stands else ():  # So that an error on a later date leaves nothing booked.
            self._queues[writer.date].require_allowed(order if writer in writers else replace(order, caller=_SERVER))
        replies = earlier | {writer.date: self._queues[writer.date].place(order) for writer in writers}
        return [replies[date] for date in sorted(replies)]

    def change(self, caller: Caller, name: str, date: dt.date | None, cells: Cells) -> Reply:
        """Give a booking these cells on one date, if it can then be served. Another time drops its window."""
        booking = self._one_booking(caller, name, date)
        if cells.get("id", name) != name or is_standing(as_row({**cells, "date": None})):
            raise InputError("booking: a change is for one date, and keeps its id. Cancel it, and book again.")
        writer, promise = self._writer_of(booking), booking.promise
        kept = {
            column: text for column, text in booking.asked.items() if column not in (*_DATE_COLUMNS, *_TIME_COLUMNS)
        }
        kept |= {key: str(promise[key]) for key in ("station", "direction", "riders", "wheelchairs")}
        kept["train"] = promise["timetabled"]
        allowed = self._as_allowed(caller, cells, is_whole=False)
        changed = {column for column, text in cells.items() if text != kept.get(column)} - {"id", "date"}
        if changed <= _CONTACT_COLUMNS:
            return change_contact(writer, name, {column: cells[column] for column in changed}, caller)
        for together in (("lon", "lat", "address"), (*_TIME_COLUMNS, "direction", "earliest", "latest")):
            if not changed.isdisjoint(together):
                kept = {column: text for column, text in kept.items() if column not in together}
        kept.setdefault("direction", promise["direction"])
        if cells.keys().isdisjoint(_TIME_COLUMNS):
            kept["train"] = promise["timetabled"]
        return self._queues[writer.date].place(Order(caller, {name: kept | allowed}, is_change=True))[0]

    def cancel(self, caller: Caller, name: str, date: dt.date | None = None) -> None:
        """Cancel a booking on one date. With no date, a standing booking ends, and its rides not yet begun go."""
        standing = all_standing(self.record.reader).get(name)
        if date or standing is None:
            booking = self._one_booking(caller, name, date)
            if booking.status not in ("cancelled", "dropped"):
                cancel_booking(self._writer_of(booking), name, caller)
            return
        if caller.role == "rider" and standing.rider != caller.rider:
            raise NotFoundError(f"There is no booking '{name}'.")
        with self.record.writing() as database:
            end_standing(database, name)
        self._cancel_those_not_begun(caller, find_bookings(self.record.reader, name=name, rider=standing.rider))

    def bookings(self, caller: Caller, date: dt.date | None = None, name: str | None = None) -> list[Booking]:
        """Return the bookings that a caller may see: a rider their own, and a driver those of their duty."""
        found = find_bookings(self.record.reader, date=date, name=name, rider=caller.rider)
        if caller.role != "driver":
            return found
        ledgers = [writer.state.day.ledger for writer in self.open_writers]
        in_duty = {
            (ledger.date, ledger.entries[party].party.booking)
            for ledger in ledgers
            for party, (run, _) in ledger.rides.items()
            if drives(caller, run)
        }
        return [booking for booking in found if (booking.date, booking.id) in in_duty]

    def book_standing(self, writer: DayWriter) -> None:
        """Make the standing bookings that a date does not have yet, as when the config has gained that date."""
        reader, asked_before = writer.state.day.reader.row_reader, writer.refused_or_booked()
        together: dict[str, dict[str, Cells]] = {}
        for standing in all_standing(self.record.reader).values():
            if standing.id not in asked_before and reader.standing_status(as_row(standing.asked)) == "stands":
                together.setdefault(standing.first_id, {})[standing.id] = standing.asked
        for trips in together.values():
            self._queues[writer.date].place(Order(_SERVER, trips, is_standing=True, tell_refusal=True))

    def erase_rider(self, caller: Caller, rider: int) -> None:
        """Cancel a rider's coming rides, and erase their name, phone and doors."""
        own = find_bookings(self.record.reader, rider=rider)
        self._cancel_those_not_begun(caller, own)
        writers = list(self._writers.values())
        for writer in writers:
            writer.lock.acquire()
        try:
            with self.record.writing() as database:
                erasure.erase_rider(database, rider)
                add_events(
                    database, Stamp(self.clock.now(), None, str(caller)), Event("erased", None, {"rider": rider})
                )
            for writer in writers:
                bookings = find_bookings(self.record.reader, date=writer.date)
                writer.state = replace(writer.state, bookings={booking.id: booking for booking in bookings})
        finally:
            for writer in writers:
                writer.lock.release()
        self.erase_old()
        self.record.overwrite_erased()

    def erase_old(self) -> None:
        """Erase what is older than `operator.keep_days`."""
        today = self.clock.now().date()
        first_open = min([today, *(writer.date for writer in self.open_writers)])
        with self.record.writing() as database:
            erased = erasure.erase_old(database, today - dt.timedelta(self.config.operator.keep_days), first_open)
        if erased:
            self.record.overwrite_erased()

    def _cancel_those_not_begun(self, caller: Caller, bookings: Sequence[Booking]) -> None:
        for writer in self.open_writers:
            ledger = writer.state.day.ledger
            for booking in bookings:
                is_coming = booking.date == writer.date and booking.status == "booked"
                if is_coming and not ledger.has_begun(booking.id, writer.now_s):
                    cancel_booking(writer, booking.id, caller)

    def _one_booking(self, caller: Caller, name: str, date: dt.date | None) -> Booking:
        found = self.bookings(caller, date, name)
        if not found:
            raise NotFoundError(f"There is no booking '{name}'{f' on {date}' if date else ''}.")
        open_dates = {writer.date for writer in self.open_writers}
        coming = [booking for booking in found if booking.date in open_dates] or found[-1:]
        if len(coming) > 1:
            raise InputError(f"date: '{name}' is booked on several dates. Say which.")
        return coming[0]

    def _writer_of(self, booking: Booking) -> DayWriter:
        writer = self._writers.get(booking.date)
        if writer is None or writer.is_over:
            raise DeniedError(f"{booking.date} is over, so it is too late.")
        return writer

    def _writers_for(self, cells: Cells) -> list[DayWriter]:
        """Return the dates that a booking is for. One that names no date is for the first that is open."""
        row, first = as_row(cells), self.writer()
        readers = {writer: writer.state.day.reader.row_reader for writer in self.open_writers}
        if is_standing(row):
            found = [writer for writer, reader in readers.items() if reader.standing_status(row) == "stands"]
        else:
            found = [writer for writer, reader in readers.items() if reader.other_day(row) is None][:1]
        if not found:
            last = self.open_writers[-1]
            raise InputError(f"booking: is for no date that is open. The service has {first.date} to {last.date}.")
        return found

    def _as_allowed(self, caller: Caller, cells: Mapping[str, str], *, is_whole: bool = True) -> dict[str, str]:
        """Check what a caller may set. A rider books under their own phone."""
        if cells.get("phone"):
            require_phone(cells["phone"])
        if is_whole and cells.keys().isdisjoint(_TIME_COLUMNS):
            raise InputError("train: is missing. Give its time, or at_station.")
        if caller.rider is None:
            return dict(cells)
        rider = find_rider(self.record.reader, rider=caller.rider)
        if rider is None:
            raise ForbiddenError("Your details have been erased. Sign in again.")
        if given := [column for column in _STAFF_COLUMNS if column in cells]:
            raise ForbiddenError(f"Only the desk can give {quote_all(given)}.")
        if "riders" in cells:
            as_row(cells).whole("riders", 1, MOST_RIDERS_BY_PHONE)
        return {**({"name": rider.name} if rider.name else {}), **cells, "phone": rider.phone, "person": str(caller)}


def repeat_key(caller: Caller, key: str, trips: Sequence[Cells]) -> RepeatKey:
    """Return what makes a request that is sent twice count once."""
    return RepeatKey(str(caller), key, hashlib.sha256(json.dumps(trips, sort_keys=True).encode()).hexdigest())


def _new_id(key: RepeatKey | None, number: int) -> str:
    """A repeated request gets the same id, so that a standing booking cut short by a crash is finished under it."""
    chance = random.Random(f"{key} {number}") if key else secrets.SystemRandom()
    return "".join(chance.choices(_ID_LETTERS, k=7))
