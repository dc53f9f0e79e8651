"""The log of what was asked, promised, reported and sent."""

import datetime as dt
import json
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from railfeeder.record.database import Connection

Kind = Literal[
    "opened", "asked", "promised", "refused", "cancelled", "dropped", "replanned",
    "train", "bus", "driver", "ride", "sent", "erased",
]  # fmt: skip


class Event(NamedTuple):
    """`figures` may hold no name, phone or position, since an event is never erased."""

    kind: Kind
    booking: str | None
    figures: Mapping[str, Any]


class Stamp(NamedTuple):
    """When, for which date and by whom some events were made."""

    at: dt.datetime
    date: dt.date | None
    actor: str


def add_events(database: Connection, stamp: Stamp, *events: Event) -> None:
    at, date = stamp.at.isoformat(timespec="seconds"), stamp.date and stamp.date.isoformat()
    database.executemany(
        "INSERT INTO events (at, date, kind, booking, actor, figures) VALUES (?, ?, ?, ?, ?, ?)",
        [(at, date, event.kind, event.booking, stamp.actor, json.dumps(event.figures)) for event in events],
    )


def events_of(database: Connection, date: dt.date, *kinds: Kind) -> list[Event]:
    """Return a date's events of these kinds, in order."""
    rows = database.execute(
        "SELECT kind, booking, figures FROM events WHERE date = ? AND kind IN (SELECT value FROM json_each(?)) "
        "ORDER BY id",
        (date.isoformat(), json.dumps(kinds)),
    )
    return [Event(kind, booking, json.loads(figures)) for kind, booking, figures in rows]


def latest_event_at(database: Connection) -> dt.datetime | None:
    row = database.execute("SELECT at FROM events ORDER BY id DESC LIMIT 1").fetchone()
    return None if row is None else dt.datetime.fromisoformat(row["at"])
