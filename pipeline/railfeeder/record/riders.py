"""The people who ride, each known by a phone number."""

import datetime as dt
import json
import re
from typing import NamedTuple

from railfeeder.common.errors import InputError
from railfeeder.record.bookings import Cells
from railfeeder.record.database import Connection

_PHONE = re.compile(r"\+?[0-9]{5,15}")
_PUNCTUATION = re.compile(r"[\s()./-]")


class Rider(NamedTuple):
    """`door` has the `lon` and `lat`, or the `address`, of their last booking."""

    id: int
    phone: str
    name: str
    door: Cells


def plain_phone(typed: str) -> str | None:
    """Return a phone number as its digits, with any leading plus, or None if it is not a number."""
    digits = _PUNCTUATION.sub("", typed)
    return digits if _PHONE.fullmatch(digits) else None


def require_phone(typed: str) -> str:
    if phone := plain_phone(typed):
        return phone
    raise InputError(f"phone: '{typed}' is not a phone number. Give 5 to 15 digits.")


def find_rider(database: Connection, *, rider: int | None = None, phone: str | None = None) -> Rider | None:
    row = database.execute("SELECT * FROM riders WHERE id = ? OR phone = ?", (rider, phone)).fetchone()
    return None if row is None else Rider(row["id"], row["phone"], row["name"], json.loads(row["door"]))


def rider_with_phone(database: Connection, phone: str, date: dt.date) -> int:
    """Return the id of the rider who has a plain phone number, adding them if need be. They are kept past `date`."""
    row = database.execute(
        "INSERT INTO riders (phone, last_date) VALUES (?, ?) "
        "ON CONFLICT DO UPDATE SET last_date = max(last_date, excluded.last_date) RETURNING id",
        (phone, date.isoformat()),
    ).fetchall()[0]
    return int(row["id"])


def remember_details(database: Connection, rider: int, asked: Cells) -> None:
    """Keep a booking's name and door, to fill in the rider's next."""
    door = {column: asked[column] for column in ("lon", "lat", "address") if asked.get(column)}
    database.execute(
        "UPDATE riders SET name = coalesce(nullif(?, ''), name), door = ? WHERE id = ?",
        (asked.get("name", ""), json.dumps(door), rider),
    )
