"""Read the table of bookings. A bad booking is kept, with the reason why it cannot be served."""

import copy
import datetime as dt
from collections.abc import Sequence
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
MOST_DATES_SHOWN = 5
MOST_FAULTS_SHOWN = 20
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
_CONFIRMED = {"confirmed", "booked", "accepted", "active", "ok", "new", "pending", "requested", "paid", "completed"}


class Bookings(NamedTuple):
    """The contents of the bookings table."""

    points: list[DemandPoint]
    """The day's bookings that are not cancelled. They have no stops yet."""
    contacts: dict[str, Contact]
    cancelled: Sequence[DemandPoint] = ()
    """The day's rows whose status cancels them."""
    other_days: tuple[tuple[str, dt.date], ...] = ()
    """The id and date of each row for another day."""


def read_rows(path: TableSource, warn: Warn = ignore_warning) -> list[Row]:
    """Read the table, checking its columns but none of its cells."""
    rows = read_table(path, COLUMNS, max_rows=MAX_BOOKINGS, warn=warn)
    if not rows:
        return rows
    columns = rows[0].cells.keys()
    missing = [column for column in ("lon", "lat") if column not in columns]
    if missing and "address" not in columns:
        raise InputError(f"{path}: has no column {quote_all(missing)}. Give lon and lat, or address.")
    if not {"train", "at_station", "ready_at"} & columns:
        raise InputError(f"{path}: has no column 'train'. Add it, or 'at_station' for a wanted time at the station.")
    return rows


def read_bookings(source: TableSource, reader: BookingReader, *, strict: bool) -> Bookings:
    """Return a demand point for each of the day's bookings. A bad one gets a `reason`, or with `strict` is an error."""
    file_name, diagnostics = path_of(source).name, reader.diagnostics
    all_rows = read_rows(source, diagnostics.warnings.append)
    if all_rows and "riders" not in all_rows[0].cells:
        diagnostics.warnings.append(f"{file_name} has no column 'riders', so each booking counts as one.")
    todays_rows, other_days = _split_by_day(file_name, all_rows, reader)
    cancelled_rows = [row for row in todays_rows if is_cancelled(row.text("status"))]
    rows = [row for row in todays_rows if not is_cancelled(row.text("status"))]
    _report_statuses(file_name, rows, len(cancelled_rows), diagnostics)

    uncounted_reader = copy.copy(reader)
    uncounted_reader.diagnostics = StageDiagnostics(what="")
    cancelled = [uncounted_reader.point(row, row.text("id"))[0] for row in cancelled_rows]
    points, faults = _read_points(file_name, rows, cancelled_rows, reader)
    if strict and faults:
        total = f"{counted(len(faults), 'bad booking')} in all, and demand.strict is set."
        raise InputError("\n".join([*map(str, faults[:MOST_FAULTS_SHOWN]), total]))
    if unread := round(diagnostics.facts.get(UNREAD_BOOKED_AT, 0)):
        diagnostics.warnings.append(f"{file_name} has {unread:,} {UNREAD_BOOKED_AT}: write them like 2025-10-14 18:30.")
    if doubtful := sum(point.reason == "address" for point in points):
        diagnostics.warnings.append(
            f"No bus for {counted(doubtful, 'address', 'addresses')} in {file_name}, not found for certain."
        )
    contacts = {point.id: contact for point, row in zip(points, rows, strict=True) if (contact := read_contact(row))}
    return Bookings(points, contacts, cancelled, other_days)


def read_contact(row: Row) -> Contact | None:
    cells = {key: row.text(key) for key in Contact.model_fields if row.has(key)}
    return Contact(**cells) if cells else None


def _read_points(
    file_name: str, rows: list[Row], cancelled_rows: list[Row], reader: BookingReader
) -> tuple[list[DemandPoint], list[CellError]]:
    """Return a point for each row, and the faults. A row whose id is empty or repeated is given a unique one."""
    cancelled_in_row = {row.text("id"): row.number for row in cancelled_rows}
    ids = UniqueIds(row.text("id") for row in rows)
    first_row: dict[str, int] = {}
    points, faults = [], []
    for row in rows:
        given_id = row.text("id")
        repeated = first_row.setdefault(given_id, row.number) != row.number
        point_id = given_id if given_id and not repeated else ids.unique(f"{given_id} (row {row.number})".strip())
        point, fault = reader.point(row, point_id)
        id_fault = _id_fault(row, first_row[given_id], cancelled_in_row.get(given_id, 0))
        if id_fault and not fault:
            point = point.model_copy(update={"reason": "bad_row"})
            fault = CellError(row, id_fault)
        if fault:
            faults.append(fault)
            point = point.model_copy(update={"remedy": f"{file_name}, row {row.number}: {fault.cause}."})
        if given_id and repeated and point.asked:
            point = point.model_copy(update={"asked": point.asked.model_copy(update={"repeats": given_id})})
        points.append(point)
    return points, faults


def _id_fault(row: Row, first_row: int, cancelled_in_row: int) -> str | None:
    given_id = row.text("id")
    if not given_id:
        return "id is empty; give it one of its own"
    if cancelled_in_row > row.number:
        return f"id '{given_id}' is cancelled in row {cancelled_in_row}; delete one of the rows"
    if first_row != row.number:
        return f"id '{given_id}' is already in row {first_row}; give it one of its own"
    return None


def _split_by_day(
    file_name: str, rows: list[Row], reader: BookingReader
) -> tuple[list[Row], tuple[tuple[str, dt.date], ...]]:
    """Return the service day's rows, and the id and date of each other row."""
    todays_rows, other_days = [], []
    for row in rows:
        if date := reader.other_day(row):
            other_days.append((row.text("id"), date))
        else:
            todays_rows.append(row)
    if other_days:
        reader.diagnostics.drop("for another day", len(other_days))
        dates = [str(date) for date in sorted({date for _, date in other_days})]
        when = ", ".join(dates) if len(dates) <= MOST_DATES_SHOWN else f"{dates[0]} to {dates[-1]}"
        reader.diagnostics.warnings.append(
            f"No bus for {counted(len(other_days), 'booking')} in {file_name} for other days ({when})."
        )
    if at_night := [row.number for row in todays_rows if row.has("date") and reader.is_at_night(row)]:
        day = reader.timetable.date
        reader.diagnostics.warnings.append(
            f"A train after midnight is taken to be in the night from {day} to {day + dt.timedelta(days=1)}, whichever "
            f"of those dates its row has: {counted(len(at_night), 'row')} of {file_name}, from row {at_night[0]}."
        )
    return todays_rows, tuple(other_days)


def _report_statuses(file_name: str, live_rows: list[Row], cancelled: int, diagnostics: StageDiagnostics) -> None:
    """Count the cancelled bookings, and warn of any status that is not known."""
    if cancelled:
        diagnostics.drop("cancelled", cancelled)
        diagnostics.warnings.append(f"No bus for {counted(cancelled, 'cancelled booking')} in {file_name}.")
    statuses = [row.text("status") for row in live_rows if row.has("status")]
    if unknown := sorted({status[:40] for status in statuses if fold_name(status) not in _CONFIRMED}):
        diagnostics.warnings.append(
            f"Bookings in {file_name} whose status is {quote_all(unknown[:10])} are served. To cancel, write cancelled."
        )


def is_cancelled(status: str) -> bool:
    return fold_name(status) in _CANCELLED or fold_name(status).startswith(("cancelled", "canceled"))
