"""Read the table of bookings. A bad one is kept, with the reason."""

import copy
import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from railfeeder.common.errors import InputError, quote_all
from railfeeder.common.words import counted
from railfeeder.demand.bookings.row import UNREAD_BOOKED_AT, BookingReader
from railfeeder.demand.points import Contact, DemandPoint, UniqueIds
from railfeeder.io.cells import CellError, Row
from railfeeder.io.headers import WantedColumns
from railfeeder.io.stored import StageDiagnostics
from railfeeder.io.tables import TableSource, Warn, ignore_warning, path_of, read_table
from railfeeder.io.text import fold_name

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
    cancelled: Sequence[DemandPoint] = ()
    """What the day's rows whose status cancels them had asked for."""
    other_days: tuple[tuple[str, dt.date], ...] = ()
    """The id and date of each row for another day."""


def read_rows(path: TableSource, warn: Warn = ignore_warning) -> list[Row]:
    """Read the table, checking its columns but none of its cells."""
    rows = read_table(path, COLUMNS, max_rows=MAX_BOOKINGS, warn=warn)
    if (
        rows
        and "address" not in rows[0].cells
        and (missing := [own for own in ("lon", "lat") if own not in rows[0].cells])
    ):
        raise InputError(f"{path}: has no column {quote_all(missing)}. Give lon and lat, or address.")
    if rows and not {"train", "at_station", "ready_at"} & rows[0].cells.keys():
        raise InputError(f"{path}: has no column 'train'. Add it, or 'at_station' for a wanted time at the station.")
    return rows


def read_bookings(source: TableSource, reader: BookingReader, *, strict: bool) -> Bookings:
    """Return a demand point for each booking that is not cancelled.

    A bad booking gets a `reason`, or with `strict` is an error.
    """
    path, diagnostics = path_of(source), reader.diagnostics
    rows = read_rows(source, diagnostics.warnings.append)
    if rows and "riders" not in rows[0].cells:
        diagnostics.warnings.append(f"{path.name} has no column 'riders', so each booking counts as one.")
    rows, other_days = _of_the_day(path, rows, reader)
    cancelled_in = {row.text("id"): row.number for row in rows if is_cancelled(row.text("status"))}
    uncounted = copy.copy(reader)
    uncounted.diagnostics = StageDiagnostics(what="")
    cancelled = [uncounted.point(row, row.text("id"))[0] for row in rows if is_cancelled(row.text("status"))]
    rows = _standing(path, rows, diagnostics)
    names, first_row, points, faults = UniqueIds(row.text("id") for row in rows), dict[str, int](), [], []
    for row in rows:
        given = row.text("id")
        repeated = first_row.setdefault(given, row.number) != row.number
        name = given if given and not repeated else names.unique(f"{given} (row {row.number})".strip())
        point, fault = reader.point(row, name)
        if not fault and (cause := _id_fault(row, first_row[given], cancelled_in.get(given, 0))):
            point, fault = point.model_copy(update={"reason": "bad_row"}), CellError(row, cause)
        if fault:
            faults.append(str(fault))
            point = point.model_copy(update={"remedy": f"{path.name}, row {row.number}: {fault.cause}."})
        if given and repeated and point.asked:
            point = point.model_copy(update={"asked": point.asked.model_copy(update={"repeats": given})})
        points.append(point)
    if strict and faults:
        raise InputError(
            "\n".join([*faults[:20], f"{counted(len(faults), 'bad booking')} in all, and demand.strict is set."])
        )
    if unread := round(diagnostics.facts.get(UNREAD_BOOKED_AT, 0)):
        diagnostics.warnings.append(f"{path.name} has {unread:,} {UNREAD_BOOKED_AT}: write them like 2025-10-14 18:30.")
    if doubtful := sum(point.reason == "address" for point in points):
        diagnostics.warnings.append(
            f"No bus for {counted(doubtful, 'address', 'addresses')} in {path.name}, not found for certain."
        )
    contacts = {point.id: contact for point, row in zip(points, rows, strict=True) if (contact := read_contact(row))}
    return Bookings(points, contacts, cancelled, other_days)


def read_contact(row: Row) -> Contact | None:
    cells = {key: row.text(key) for key in Contact.model_fields if row.has(key)}
    return Contact(**cells) if cells else None


def _id_fault(row: Row, first_row: int, cancelled_in_row: int) -> str | None:
    if not (name := row.text("id")):
        return "id is empty; give it one of its own"
    if cancelled_in_row > row.number:
        return f"id '{name}' is cancelled in row {cancelled_in_row}; delete one of the rows"
    if first_row != row.number:
        return f"id '{name}' is already in row {first_row}; give it one of its own"
    return None


def _of_the_day(
    path: Path, rows: list[Row], reader: BookingReader
) -> tuple[list[Row], tuple[tuple[str, dt.date], ...]]:
    """Return the day's rows, and the id and date of each of the others."""
    dates = [reader.other_day(row) for row in rows]
    if others := sorted(filter(None, dates)):
        reader.diagnostics.drop("for another day", len(others))
        named = list(map(str, dict.fromkeys(others)))
        when = ", ".join(named) if len(named) <= MOST_DATES else f"{named[0]} to {named[-1]}"
        reader.diagnostics.warnings.append(
            f"No bus for {counted(len(others), 'booking')} in {path.name} for other days ({when})."
        )
    dated = list(zip(rows, dates, strict=True))
    if at_night := [row.number for row, date in dated if date is None and row.has("date") and reader.is_at_night(row)]:
        day = reader.timetable.date
        reader.diagnostics.warnings.append(
            f"A train after midnight is taken to be in the night from {day} to {day + dt.timedelta(days=1)}, whichever "
            f"of those dates its row has: {counted(len(at_night), 'row')} of {path.name}, from row {at_night[0]}."
        )
    return [row for row, date in dated if date is None], tuple((row.text("id"), date) for row, date in dated if date)


def _standing(path: Path, rows: list[Row], diagnostics: StageDiagnostics) -> list[Row]:
    """Leave out the cancelled bookings."""
    if count := sum(is_cancelled(row.text("status")) for row in rows):
        diagnostics.drop("cancelled", count)
        diagnostics.warnings.append(f"No bus for {counted(count, 'cancelled booking')} in {path.name}.")
    stated = (row.text("status") for row in rows if row.has("status"))
    if unknown := sorted({text[:40] for text in stated if not (is_cancelled(text) or fold_name(text) in _STANDING)}):
        diagnostics.warnings.append(
            f"Bookings in {path.name} whose status is {quote_all(unknown[:10])} are served. To cancel, write cancelled."
        )
    return [row for row in rows if not is_cancelled(row.text("status"))]


def is_cancelled(status: str) -> bool:
    return fold_name(status) in _CANCELLED or fold_name(status).startswith(("cancelled", "canceled"))
