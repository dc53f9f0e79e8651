"""Read the table of bookings. A bad booking is kept, with the reason why it cannot be served."""

import copy
import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

from railfeeder.common.errors import InputError, quote_all
from railfeeder.common.words import counted
from railfeeder.demand.bookings.by_date import split_by_date
from railfeeder.demand.bookings.row import UNREAD_BOOKED_AT, BookingReader
from railfeeder.demand.bookings.standing import STANDING_ALIASES, STANDING_COLUMNS
from railfeeder.demand.points import Contact, DemandPoint, UniqueIds
from railfeeder.io.cells import CellError, Row
from railfeeder.io.headers import WantedColumns
from railfeeder.io.stored import StageDiagnostics
from railfeeder.io.tables import TableSource, Warn, ignore_warning, path_of, read_table
from railfeeder.io.text import fold_name

MAX_BOOKINGS = 50_000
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
        *STANDING_COLUMNS,
    ),
    names_unused=True,
    aliases=STANDING_ALIASES,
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
    """The day's rows whose status or `except` cancels them."""
    other_days: tuple[tuple[str, dt.date], ...] = ()
    """The id and date of each row for another day."""
    standing: Sequence[str] = ()
    """The ids of the `points` that are standing bookings."""
    standing_doors: Sequence[tuple[float, float]] = ()
    """The position of every standing booking in the table, whether or not it stands on this date."""
    rows_for_other_days: Sequence[int] = ()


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
    by_date = split_by_date(file_name, all_rows, reader)
    todays_rows = by_date.today
    cancelled_rows = [row for row in todays_rows if is_cancelled(row.text("status"))]
    rows = [row for row in todays_rows if not is_cancelled(row.text("status"))]
    _report_statuses(file_name, rows, len(cancelled_rows), diagnostics)

    uncounted_reader = copy.copy(reader)
    uncounted_reader.diagnostics = StageDiagnostics(what="")
    live_ids = {row.text("id") for row in rows}
    excepted_rows = [row for row in by_date.excepted if row.text("id") not in live_ids]
    cancelled = [uncounted_reader.point(row, row.text("id"))[0] for row in (*cancelled_rows, *excepted_rows)]
    points, faults = _read_points(file_name, rows, cancelled_rows, reader)
    has_service = reader.timetable.served("to_station") or reader.timetable.served("from_station")
    if strict and faults and (has_service or not reader.timetable.among_dates):
        total = f"{counted(len(faults), 'bad booking')} in all, and demand.strict is set."
        raise InputError("\n".join([*map(str, faults[:MOST_FAULTS_SHOWN]), total]))
    if unread := round(diagnostics.facts.get(UNREAD_BOOKED_AT, 0)):
        diagnostics.warnings.append(f"{file_name} has {unread:,} {UNREAD_BOOKED_AT}: write them like 2025-10-14 18:30.")
    if doubtful := sum(point.reason == "address" for point in points):
        diagnostics.warnings.append(
            f"No bus for {counted(doubtful, 'address', 'addresses')} in {file_name}, not found for certain."
        )
    contacts = {point.id: contact for point, row in zip(points, rows, strict=True) if (contact := read_contact(row))}
    standing_rows = [row for row in all_rows if reader.recurs(row) and not is_cancelled(row.text("status"))]
    for_other_days = [*(row for row, _ in by_date.other_dates), *by_date.not_standing, *by_date.excepted]
    return Bookings(
        points,
        contacts,
        cancelled,
        other_days=tuple((row.text("id"), date) for row, date in by_date.other_dates),
        standing=[point.id for point, row in zip(points, rows, strict=True) if reader.recurs(row)],
        standing_doors=list(filter(None, map(uncounted_reader.door, standing_rows))),
        rows_for_other_days=[row.number for row in for_other_days if not is_cancelled(row.text("status"))],
    )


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
