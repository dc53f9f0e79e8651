"""The texts for riders. Each is stored with the change that it tells of, and stays until it has been sent."""

import datetime as dt
from collections.abc import Iterable
from typing import NamedTuple

from railfeeder.record.database import Connection
from railfeeder.record.events import Event, Stamp, add_events


class Text(NamedTuple):
    """A text, and its number in the outbox once it is there. With no phone, only the desk can pass it on."""

    date: dt.date
    booking: str
    rider: int | None
    phone: str
    text: str
    id: int = 0


def queue_texts(database: Connection, texts: Iterable[Text]) -> None:
    database.executemany(
        "INSERT INTO texts (date, booking, rider, phone, text) VALUES (?, ?, ?, ?, ?)",
        [(text.date.isoformat(), text.booking, text.rider, text.phone, text.text) for text in texts],
    )


def unsent_texts(database: Connection) -> list[Text]:
    """Return them oldest first."""
    rows = database.execute("SELECT date, booking, rider, phone, text, id FROM texts WHERE NOT is_sent ORDER BY id")
    return [Text(dt.date.fromisoformat(date), *others) for date, *others in rows]


def mark_sent(database: Connection, number: int, at: dt.datetime, actor: str) -> None:
    query = "UPDATE texts SET is_sent = 1 WHERE id = ? AND NOT is_sent RETURNING date, booking"
    for date, booking in database.execute(query, (number,)).fetchall():
        add_events(database, Stamp(at, dt.date.fromisoformat(date), actor), Event("sent", booking, {"text": number}))
