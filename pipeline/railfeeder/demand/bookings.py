"""Read the table of bookings. A bad one is kept, with the reason."""

from pathlib import Path
from typing import Any, NamedTuple

from railfeeder.common.errors import InputError, listed
from railfeeder.demand.booking_row import UNREAD_BOOKED_AT, BookingReader, reason_for
from railfeeder.demand.points import Contact, DemandPoint, Names
from railfeeder.io.cells import CellError, Row
from railfeeder.io.headers import WantedColumns
from railfeeder.io.stored import Tally
from railfeeder.io.tables import Source, Warn, path_of, read_table, unheard
from railfeeder.io.text import folded

MAX_BOOKINGS = 50_000
MOST_DATES = 5
COLUMNS = WantedColumns(
    ("id",),
    (
        "lon",
        "lat",
        "riders",
        "train",
        "at_station",
        "ready_at",
        "earliest",
        "latest",
        "station",
        "direction",
        "wheelchairs",
        "dwell_s",
        "person",
        *(*Contact.model_fields, "status", "date", "booked_at"),
    ),
    names_unused=True,
)
_CANCELLED = {"cancelled", "canceled", "cancel", "void", "withdrawn", "deleted", "rejected", "declined", "refused"}
_CANCELLED |= {
    "cancelado",
    "cancelada",
    "annule",
    "annulee",
    "annullato",
    "storniert",
    "geannuleerd",
    "peruttu",
    "取消",
    "已取消",
}
_STANDING = {"confirmed", "booked", "accepted", "active", "ok", "new", "pending", "requested", "paid", "completed"}


class Bookings(NamedTuple):
    """Those that stand, with no stops yet, and how to reach them."""

    points: list[DemandPoint]
    contacts: dict[str, Contact]


def read_rows(path: Source, warn: Warn = unheard) -> list[Row]:
    """Read the table, checking its columns but none of its cells."""
    rows = read_table(path, COLUMNS, max_rows=MAX_BOOKINGS, warn=warn)
    if (
        rows
        and "address" not in rows[0].cells
        and (missing := [own for own in ("lon", "lat") if own not in rows[0].cells])
    ):
        raise InputError(f"{path}: has no column {listed(missing)}. Give lon and lat, or address.")
    if rows and not {"train", "at_station", "ready_at"} & rows[0].cells.keys():
        raise InputError(f"{path}: has no column 'train'. Add it, or 'at_station' for a wanted time at the station.")
    return rows


def read_bookings(source: Source, reader: BookingReader, *, strict: bool) -> Bookings:
    """Return a demand point for each booking that is not cancelled.

    A bad booking gets a `reason`, or with `strict` is an error.
    """
    path, tally = path_of(source), reader.tally
    rows = read_rows(source, tally.warnings.append)
    if rows and "riders" not in rows[0].cells:
        tally.warnings.append(f"{path.name} has no column 'riders', so each booking counts as one.")
    rows = _of_the_day(path, rows, reader)
    cancelled_in = {row.text("id"): row.number for row in rows if _is_cancelled(row.text("status"))}
    rows = _standing(path, rows, tally)
    names, first_row, points, faults = Names(row.text("id") for row in rows), dict[str, int](), [], []
    for row in rows:
        own = row.text("id")
        repeated = first_row.setdefault(own, row.number) != row.number
        fields: dict[str, Any] = {
            "id": own if own and not repeated else names.unique(f"{own} (row {row.number})".strip())
        }
        try:
            reader.read(row, fields)
            if own and cancelled_in.get(own, 0) > row.number:
                raise CellError(row, f"id '{own}' is cancelled in row {cancelled_in[own]}; delete one of the rows")
            if not own or repeated:
                cause = f"id '{own}' is already in row {first_row[own]}" if own else "id is empty"
                raise CellError(row, f"{cause}; give it one of its own")
        except CellError as error:
            faults.append(str(error))
            fields |= {"reason": reason_for(error), "remedy": f"{path.name}, row {row.number}: {error.cause}."}
        points.append(DemandPoint(source="booking", **{"riders": 0, **fields}))
    if strict and faults:
        raise InputError("\n".join([*faults[:20], f"{len(faults)} bad booking(s) in all, and demand.strict is set."]))
    if unread := round(tally.facts.get(UNREAD_BOOKED_AT, 0)):
        tally.warnings.append(f"{path.name} has {unread:,} {UNREAD_BOOKED_AT}: write them like 2025-10-14 18:30.")
    if doubtful := sum(point.reason == "address" for point in points):
        tally.warnings.append(f"{doubtful:,} address(es) in {path.name} were not found for certain, and get no bus.")
    contacts = {
        point.id: Contact(**{key: row.text(key) for key in Contact.model_fields if row.has(key)})
        for point, row in zip(points, rows, strict=True)
        if any(map(row.has, Contact.model_fields))
    }
    return Bookings(points, contacts)


def _of_the_day(path: Path, rows: list[Row], reader: BookingReader) -> list[Row]:
    """Leave out the bookings for other days."""
    dates = [reader.other_day(row) for row in rows]
    if others := sorted(filter(None, dates)):
        reader.tally.drop("for another day", len(others))
        named = list(map(str, dict.fromkeys(others)))
        when = ", ".join(named) if len(named) <= MOST_DATES else f"{named[0]} to {named[-1]}"
        reader.tally.warnings.append(
            f"{len(others):,} booking(s) in {path.name} are for other days ({when}), and get no bus."
        )
    return [row for row, date in zip(rows, dates, strict=True) if date is None]


def _standing(path: Path, rows: list[Row], tally: Tally) -> list[Row]:
    """Leave out the cancelled bookings."""
    if count := sum(_is_cancelled(row.text("status")) for row in rows):
        tally.drop("cancelled", count)
        tally.warnings.append(f"{count:,} booking(s) in {path.name} are cancelled, and get no bus.")
    stated = (row.text("status") for row in rows if row.has("status"))
    if unknown := sorted({text[:40] for text in stated if not (_is_cancelled(text) or folded(text) in _STANDING)}):
        tally.warnings.append(
            f"Bookings in {path.name} whose status is {listed(unknown[:10])} are served. To cancel, write cancelled."
        )
    return [row for row in rows if not _is_cancelled(row.text("status"))]


def _is_cancelled(status: str) -> bool:
    return folded(status) in _CANCELLED or folded(status).startswith(("cancelled", "canceled"))
