"""The bookings as they now stand, the standing bookings, and the answers that may be asked for again."""

import datetime as dt
import json
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

from railfeeder.record.database import Connection

Status = Literal["booked", "cancelled", "dropped", "aboard", "done", "no_show"]
Cells = Mapping[str, str]
"""A booking's cells, named as the columns of the bookings' file."""


class Booking(NamedTuple):
    """A booking that has, or once had, a ride. Erasure empties `rider`, `asked` and `stop`."""

    date: dt.date
    id: str
    rider: int | None
    status: Status
    promise: Mapping[str, Any]
    asked: Cells
    stop: Mapping[str, Any]

    @property
    def is_erased(self) -> bool:
        return bool(self.promise) and not (self.asked or self.stop)


def store_bookings(database: Connection, bookings: Iterable[Booking]) -> None:
    database.executemany(
        "INSERT INTO bookings VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET rider = excluded.rider, "
        "status = excluded.status, promise = excluded.promise, asked = excluded.asked, stop = excluded.stop",
        [(str(date), name, rider, status, *map(json.dumps, parts)) for date, name, rider, status, *parts in bookings],
    )


def find_bookings(
    database: Connection, *, date: dt.date | None = None, name: str | None = None, rider: int | None = None
) -> list[Booking]:
    """Return the bookings that match all that is given, by date and then in the order in which they were made."""
    given = {"date": date and date.isoformat(), "id": name, "rider": rider}
    wanted = {column: value for column, value in given.items() if value is not None}
    where = " AND ".join(["1", *(f"{column} = :{column}" for column in wanted)])
    return [
        Booking(dt.date.fromisoformat(day), name, rider, status, *map(json.loads, parts))
        for day, name, rider, status, *parts in database.execute(
            f"SELECT * FROM bookings WHERE {where} ORDER BY date, rowid", wanted
        )
    ]


class Standing(NamedTuple):
    """A booking that is made again on each date on which it stands, as that date is opened."""

    id: str
    rider: int | None
    asked: Cells
    first_id: str
    """That of the first of the trips that were booked together, all or none."""


def store_standing(database: Connection, standing: Standing, last_date: dt.date) -> None:
    """`last_date` is the latest date on which it has been booked, from which its time in the record is counted."""
    database.execute(
        "INSERT INTO standing VALUES (?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET last_date = max(last_date, ?5)",
        (standing.id, standing.rider, json.dumps(standing.asked), standing.first_id, last_date.isoformat()),
    )


def all_standing(database: Connection) -> dict[str, Standing]:
    rows = database.execute("SELECT id, rider, asked, first_id FROM standing ORDER BY rowid")
    return {name: Standing(name, rider, json.loads(asked), first_id) for name, rider, asked, first_id in rows}


def end_standing(database: Connection, name: str) -> None:
    database.execute("DELETE FROM standing WHERE id = ?", (name,))


class RepeatKey(NamedTuple):
    """A caller's `Idempotency-Key`, and a hash of the request that came with it."""

    caller: str
    key: str
    request_hash: str


def store_answer(database: Connection, key: RepeatKey, date: dt.date, rider: int | None, answer: object) -> None:
    values = key.caller, key.key, date.isoformat(), key.request_hash, rider, json.dumps(answer)
    database.execute("INSERT INTO answers VALUES (?, ?, ?, ?, ?, ?)", values)


def earlier_answers(database: Connection, key: RepeatKey) -> dict[dt.date, tuple[str, Any]]:
    """Return, by date, the hash of the request that first came with this key, and its answer."""
    rows = database.execute(
        "SELECT date, request_hash, answer FROM answers WHERE caller = ? AND key = ?", (key.caller, key.key)
    )
    return {dt.date.fromisoformat(date): (request_hash, json.loads(answer)) for date, request_hash, answer in rows}
