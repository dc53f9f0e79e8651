"""Take bookings for one date. Callers who wait together are fitted in together, and stored in one transaction."""

import datetime as dt
import hashlib
import time
from collections import deque
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from railfeeder.common.errors import InputError
from railfeeder.demand.points import REASONS
from railfeeder.io.cells import Row
from railfeeder.operations.answer import Answer
from railfeeder.operations.booking_changes import BookingChanges
from railfeeder.operations.desk_bookings import as_row
from railfeeder.operations.incidents import rebook_dropped, replan_now
from railfeeder.record.bookings import (
    Booking,
    Cells,
    RepeatKey,
    Standing,
    earlier_answers,
    store_answer,
    store_standing,
)
from railfeeder.record.credentials import Caller
from railfeeder.record.database import Connection, Record
from railfeeder.record.events import Event
from railfeeder.record.riders import plain_phone, remember_details, rider_with_phone
from railfeeder.server.day_writer import DayState, DayWriter
from railfeeder.server.errors import DeniedError
from railfeeder.server.promises import Entries
from railfeeder.server.views import booking_view

MOST_AT_ONCE = 20
MOST_TRIPS_A_DAY = 6
"""For a rider who books by themselves, so that one phone cannot fill the buses."""
_FIGURE_COLUMNS = ("train", "at_station", "ready_at", "earliest", "latest", "station", "direction", "riders")
Reply = dict[str, Any]


@dataclass(frozen=True)
class Order:
    """One person's trips by id, which are promised together or not at all."""

    caller: Caller
    trips: Mapping[str, Cells]
    key: RepeatKey | None = None
    is_change: bool = False
    """Whether the trip takes the place of the booking with its id, which stays if the new one cannot be served."""
    is_standing: bool = False
    tell_refusal: bool = False
    """Whether nobody is waiting for the reply, so that a refusal needs a text."""


@dataclass
class _Waiting:
    order: Order
    replies: Future[list[Reply]] = field(default_factory=Future)


def opaque_person(person: str) -> str:
    """Return what the plan calls a person, whose name it must not keep."""
    return hashlib.sha256(" ".join(person.casefold().split()).encode()).hexdigest()[:12]


def earlier_replies(record: Record, key: RepeatKey | None) -> dict[dt.date, list[Reply]]:
    """Return by date the replies that a request has had already."""
    earlier = earlier_answers(record.reader, key) if key else {}
    if key and any(request_hash != key.request_hash for request_hash, _ in earlier.values()):
        raise InputError("Idempotency-Key: came with another booking before. Give each booking a key of its own.")
    return {date: replies for date, (_, replies) in earlier.items()}


class OrderQueue:
    """Whoever gets the date's lock answers everyone who is waiting."""

    def __init__(self, writer: DayWriter) -> None:
        self._writer = writer
        self._waiting: deque[_Waiting] = deque()

    def place(self, order: Order) -> list[Reply]:
        """Return a reply for each trip, once it is in the record."""
        self._waiting.append(waiting := _Waiting(order))
        while not waiting.replies.done():
            self._writer.last_used_s = time.monotonic()
            with self._writer.lock:
                if not waiting.replies.done():
                    self._answer_some()
        return waiting.replies.result()

    def require_allowed(self, order: Order) -> None:
        """Raise what `place` would raise before it looks for a ride."""
        if self._earlier_replies(order) is None:
            _require_allowed(order, self._writer.state, self._writer.now_s)

    def _answer_some(self) -> None:
        batch: list[_Waiting] = []
        while self._waiting and len(batch) < MOST_AT_ONCE:
            if batch and any(_must_wait(self._waiting[0].order, other.order) for other in batch):
                break
            waiting = self._waiting.popleft()
            try:
                if (earlier := self._earlier_replies(waiting.order)) is not None:
                    waiting.replies.set_result(earlier)
                else:
                    _require_allowed(waiting.order, self._writer.state, self._writer.now_s)
                    batch.append(waiting)
            except Exception as error:  # noqa: BLE001 - it is raised again in the caller's thread.
                waiting.replies.set_exception(error)
        self._answer(batch)

    def _answer(self, batch: Sequence[_Waiting]) -> None:
        if not batch:
            return
        try:
            replies = self._take([waiting.order for waiting in batch])
        except Exception as error:  # noqa: BLE001 - it is raised again in the caller's thread.
            if len(batch) == 1:
                batch[0].replies.set_exception(error)
            else:  # Nothing was kept, and one order's fault must not fail the others.
                for waiting in batch:
                    self._answer([waiting])
            return
        for waiting, reply in zip(batch, replies, strict=True):
            waiting.replies.set_result(reply)

    def _earlier_replies(self, order: Order) -> list[Reply] | None:
        return earlier_replies(self._writer.record, order.key).get(self._writer.date)

    def _take(self, orders: Sequence[Order]) -> list[list[Reply]]:
        writer, state = self._writer, self._writer.state
        people = [{name: _plan_row(cells) for name, cells in order.trips.items()} for order in orders]
        day, answers = state.day.book(people, writer.now_s)
        for order in orders:
            for name in () if order.tell_refusal else order.trips:
                if answers[name].reason == "bad_row":
                    raise InputError(f"booking: {answers[name].remedy}")
        cells = {name: trip for order in orders for name, trip in order.trips.items()}
        taken = {name: trip for name, trip in cells.items() if answers[name].accepted}
        entries = writer.promises.entries(state.day.ledger, day.ledger, state.bookings, state.facts, asked=taken)
        entries.events[:0] = [Event("asked", name, _figures_of(trip)) for name, trip in cells.items()]
        for order in orders:
            self._add_refusals(order, answers, entries)
        replies = [[_reply(answers[name], entries, writer) for name in order.trips] for order in orders]

        def store_orders(database: Connection) -> None:
            for order, reply in zip(orders, replies, strict=True):
                _store_order(database, order, reply, writer)

        actors: dict[str | None, str] = {name: str(order.caller) for order in orders for name in order.trips}
        writer.commit(actors, day, entries, store_orders)
        return replies

    def _add_refusals(self, order: Order, answers: Mapping[str, Answer], entries: Entries) -> None:
        writer = self._writer
        for name, cells in order.trips.items():
            if answers[name].accepted:
                continue
            entries.events.append(Event("refused", name, {"reason": answers[name].reason}))
            if order.tell_refusal:
                party, _ = writer.state.day.reader.row_reader.point(_plan_row(cells), name)
                booking = Booking(writer.date, name, None, "dropped", {}, cells, {})
                entries.texts.append(writer.promises.refusal_text(booking, party.train_s, party.station))


def cancel_booking(writer: DayWriter, name: str, caller: Caller) -> None:
    """Free a booking's seats, or raise DeniedError if it is too late. To cancel again does nothing."""
    with writer.lock:
        state, now_s = writer.state, writer.now_s
        if state.bookings[name].status in ("cancelled", "dropped"):
            return
        _require_not_begun(state, name, now_s)
        parties = {entry.party.id for entry in state.day.ledger.parts(name)}
        day, broken = state.day.cancel(parties, now_s), set[str]()
        if day is None:  # Others' rides hang on this one, but a rider can always cancel in time.
            day, broken = rebook_dropped(replan_now(state.day, BookingChanges(cancelled=parties), now_s), now_s)
        if day.ledger.parts(name):
            raise DeniedError(f"The ride of '{name}' has begun, so it is too late.")
        writer.commit(str(caller), day, writer.entries_for(day, broken=list(broken)))


def change_contact(writer: DayWriter, name: str, cells: Cells, caller: Caller) -> Reply:
    """Change a booking's name, phone or notes, and leave its ride alone. A new phone is sent the ride's text."""
    with writer.lock:
        state = writer.state
        old = state.bookings[name]
        booking = old._replace(asked={**old.asked, **cells})
        is_new_phone = plain_phone(booking.asked.get("phone", "")) != plain_phone(old.asked.get("phone", ""))
        texts = writer.promises.ride_texts(booking, state.day.ledger) if is_new_phone and old.status == "booked" else []
        writer.commit(str(caller), state.day, Entries([Event("asked", name, {})], {name: booking}, texts))
    return booking_view(booking).model_dump(mode="json")


def _require_not_begun(state: DayState, name: str, now_s: int) -> None:
    if state.bookings[name].status != "booked" or state.day.ledger.has_begun(name, now_s):
        raise DeniedError(f"The ride of '{name}' has begun or is over, so it is too late.")


def _must_wait(order: Order, other: Order) -> bool:
    """Say whether an order's checks depend on the result of another."""
    same_key = order.key is not None and other.key is not None and order.key[:2] == other.key[:2]
    same_rider = order.caller.role == "rider" and order.caller == other.caller
    return (
        order.is_change or other.is_change or same_key or same_rider or not order.trips.keys().isdisjoint(other.trips)
    )


def _require_allowed(order: Order, state: DayState, now_s: int) -> None:
    for name in order.trips:
        if order.is_change:
            _require_not_begun(state, name, now_s)
            if any(entry.party.id in state.facts.fetched for entry in state.day.ledger.parts(name)):
                raise DeniedError(f"'{name}' is being fetched from a bus that is stuck, so it is too late.")
        elif name in state.bookings or any(party.partition("#")[0] == name for party in state.day.ledger.entries):
            raise InputError(f"booking: the id '{name}' is in use on this date. Give another, or none.")
    if order.caller.rider is not None and not order.is_change:
        riders = (
            booking.rider for booking in state.bookings.values() if booking.status not in ("cancelled", "dropped")
        )
        if sum(rider == order.caller.rider for rider in riders) + len(order.trips) > MOST_TRIPS_A_DAY:
            raise DeniedError(f"You can book {MOST_TRIPS_A_DAY} trips a day. For more, please call the desk.")


def _plan_row(cells: Cells) -> Row:
    return as_row({**cells, "person": opaque_person(cells["person"]) if cells.get("person") else None})


def _figures_of(cells: Cells) -> dict[str, str]:
    return {column: cells[column] for column in _FIGURE_COLUMNS if column in cells}


def _reply(answer: Answer, entries: Entries, writer: DayWriter) -> Reply:
    if answer.accepted:
        return booking_view(entries.bookings[answer.id]).model_dump(mode="json")
    offers = [
        {"train": offer.train, "promised_from": offer.promised_from, "promised_to": offer.promised_to}
        for offer in answer.offers
    ]
    return {
        "id": answer.id,
        "accepted": False,
        "date": writer.date.isoformat(),
        "train": answer.train,
        "reason": answer.reason,
        "explanation": dict[str | None, str](REASONS.items()).get(answer.reason, ""),
        "remedy": answer.remedy,
        "offers": offers,
    }


def _store_order(database: Connection, order: Order, replies: Sequence[Reply], writer: DayWriter) -> None:
    first = next(iter(order.trips.values()))
    phone = plain_phone(first.get("phone", ""))
    rider = rider_with_phone(database, phone, writer.date) if phone else None
    if order.key:
        store_answer(database, order.key, writer.date, rider, replies)
    if not replies[0]["accepted"]:
        return
    if rider is not None:
        remember_details(database, rider, first)
    for name, cells in order.trips.items() if order.is_standing else ():
        store_standing(database, Standing(name, rider, cells, next(iter(order.trips))), writer.date)
