"""Erase names, phones and doors. The events, and each booking's status and times, stay."""

import datetime as dt

from railfeeder.record.credentials import Caller, withdraw_all
from railfeeder.record.database import Connection

_EMPTY_BOOKINGS = "UPDATE bookings SET rider = NULL, asked = '{}', stop = '{}'"


def erase_rider(database: Connection, rider: int) -> None:
    """Erase all that is known of a rider. A plan that has their stop goes once its date is over."""
    database.execute(
        "UPDATE days SET erase_plan = 1 WHERE date IN (SELECT date FROM bookings WHERE rider = ?)", (rider,)
    )
    database.execute(f"{_EMPTY_BOOKINGS} WHERE rider = ?", (rider,))
    for table in ("standing", "texts", "answers"):
        database.execute(f"DELETE FROM {table} WHERE rider = ?", (rider,))
    database.execute("DELETE FROM riders WHERE id = ?", (rider,))
    withdraw_all(database, Caller("rider", str(rider)))


def erase_old(database: Connection, kept_from: dt.date, first_open_date: dt.date) -> bool:
    """Erase the dates before `kept_from`, and riders not seen since. Say whether there was anything to erase."""
    changes_before, first = database.total_changes, (kept_from.isoformat(),)
    database.execute(f"{_EMPTY_BOOKINGS} WHERE date < ? AND (asked != '{{}}' OR stop != '{{}}')", first)
    for table, column in (("texts", "date"), ("answers", "date"), ("standing", "last_date")):
        database.execute(f"DELETE FROM {table} WHERE {column} < ?", first)
    for (rider,) in database.execute("SELECT id FROM riders WHERE last_date < ?", first).fetchall():
        erase_rider(database, rider)
    database.execute(
        "DELETE FROM plan_parts WHERE date IN (SELECT date FROM days WHERE date < ? OR (erase_plan AND date < ?))",
        (*first, first_open_date.isoformat()),
    )
    return database.total_changes > changes_before
