"""Decide which booking each row of the bookings' file belongs to, where the row's id alone would mislead."""

import re

from railfeeder.common.errors import quote_first_few
from railfeeder.demand.bookings.table import Bookings
from railfeeder.demand.bookings.trains import follow_booked_train
from railfeeder.demand.points import Contact, DemandPoint, UniqueIds
from railfeeder.io.stored import StageDiagnostics
from railfeeder.io.text import fold_name
from railfeeder.operations.booking_comparison import same_door, same_trip, total_size, whole_booking
from railfeeder.operations.ledger import Ledger
from railfeeder.rail.timetable import Timetable


def match_rows_to_bookings(
    rows: Bookings, ledger: Ledger, timetable: Timetable, diagnostics: StageDiagnostics
) -> Bookings:
    """Return the rows that count, each under the id of the booking that it belongs to."""
    rows = _drop_cancelled_at_desk(rows, ledger, diagnostics)
    rows = _restore_lost_ids(rows, ledger, timetable, diagnostics)
    return _refuse_clashes_with_desk(rows, ledger, diagnostics)


def _drop_cancelled_at_desk(rows: Bookings, ledger: Ledger, diagnostics: StageDiagnostics) -> Bookings:
    """Drop each row whose id a desk has cancelled, unless the row asks for what the desk then booked under that id."""

    def counts(point: DemandPoint) -> bool:
        if point.id not in ledger.cancelled_at_desk:
            return True
        parts = ledger.parts(point.id)
        return bool(parts) and _same_trip_and_size(point, whole_booking(parts))

    if unused := [point.id for point in rows.points if not counts(point)]:
        diagnostics.drop("cancelled at a desk", len(unused))
        diagnostics.warnings.append(
            f"The rows of {quote_first_few(unused)} are not used, since a desk cancelled those bookings. "
            "To book one again, give it another id."
        )
    return rows._replace(
        points=[point for point in rows.points if counts(point)],
        contacts={name: contact for name, contact in rows.contacts.items() if name not in unused},
        cancelled=[point for point in rows.cancelled if counts(point)],
    )


def _restore_lost_ids(rows: Bookings, ledger: Ledger, timetable: Timetable, diagnostics: StageDiagnostics) -> Bookings:
    """Match new rows to promised bookings that have no row, as when a spreadsheet saves the id `007` as `7`.

    The row must ask for the same trip, and have a blank id, the same id spelt otherwise, or the same phone.
    """
    ids_in_file = {point.id for point in (*rows.points, *rows.cancelled)}
    without_row = {
        name: whole_booking(ledger.parts(name))
        for name in ledger.bookings
        if name not in ids_in_file and ledger.is_promised(name) and ledger.parts(name)[0].party.asked
    }
    restored = {}
    for point in rows.points:
        if point.listed_s is None or ledger.parts(point.id):
            continue
        phone = rows.contacts.get(point.id, Contact()).phone
        id_is_blank = re.fullmatch(r"\(row \d+\)", point.id)  # The reader's name for a row with no id.
        for name, booking in without_row.items():
            same_phone = phone and phone == ledger.contacts.get(name, Contact()).phone
            same_id = _normalise_id(point.id) == _normalise_id(name)
            if (id_is_blank or same_phone or same_id) and _same_trip_and_size(point, booking):
                restored[point.id] = follow_booked_train(point.model_copy(update={"id": name}), timetable)
                row = point.asked.row if point.asked else None
                diagnostics.warnings.append(f"Row {row} is taken for '{name}', which keeps its ride. Give it that id.")
                del without_row[name]
                break
    return _replace_points(rows, restored)


def _refuse_clashes_with_desk(rows: Bookings, ledger: Ledger, diagnostics: StageDiagnostics) -> Bookings:
    """Rename and refuse each row that has the id of a desk's booking, but another door."""
    ids = UniqueIds([*ledger.entries, *(point.id for point in rows.points)])
    clashes = {}
    for point in rows.points:
        parts = ledger.parts(point.id)
        if not (parts and point.asked and point.lon is not None):
            continue
        earlier = parts[0].party
        if earlier.asked and earlier.asked.at_desk and not same_door(point, earlier):
            row = point.asked.row
            remedy = f"Row {row}: a desk has booked another trip as '{point.id}'; give the row an id of its own."
            renamed = point.model_copy(update={"id": ids.unique(f"{point.id} (row {row})")})
            clashes[point.id] = renamed.left_out("bad_row", remedy)
            diagnostics.warnings.append(remedy)
    return _replace_points(rows, clashes)


def _same_trip_and_size(point: DemandPoint, booking: DemandPoint) -> bool:
    return same_trip(point, booking) and total_size([point]) == total_size([booking])


def _normalise_id(name: str) -> str:
    return fold_name(name.removesuffix(".0")).lstrip("0")


def _replace_points(rows: Bookings, replacements: dict[str, DemandPoint]) -> Bookings:
    """Replace points by their old ids, and move each contact to its point's new id."""
    contacts = {
        replacements[name].id if name in replacements else name: contact for name, contact in rows.contacts.items()
    }
    return rows._replace(points=[replacements.get(point.id, point) for point in rows.points], contacts=contacts)
