"""Settle whose each row of the bookings' file is, where its id alone would mislead."""

import re

from railfeeder.common.errors import quote_first_few
from railfeeder.demand.bookings.table import Bookings
from railfeeder.demand.bookings.trains import follow_booked_train
from railfeeder.demand.points import Contact, DemandPoint, UniqueIds
from railfeeder.io.stored import StageDiagnostics
from railfeeder.io.text import fold_name
from railfeeder.operations.ledger import Ledger
from railfeeder.operations.requests import same_door, same_trip, size_of, whole_booking
from railfeeder.rail.timetable import Timetable


def with_their_owners(read: Bookings, ledger: Ledger, timetable: Timetable, diagnostics: StageDiagnostics) -> Bookings:
    """Return the rows that count, each under the id of the booking that it is of."""
    read = _without_those_a_desk_overruled(read, ledger, diagnostics)
    read = _with_ids_mended(read, ledger, timetable, diagnostics)
    return _without_desks_ids(read, ledger, diagnostics)


def _asks_for(point: DemandPoint, booking: DemandPoint) -> bool:
    return same_trip(point, booking) and size_of([point]) == size_of([booking])


def _renamed(read: Bookings, points: dict[str, DemandPoint]) -> Bookings:
    """`points` are to stand in for those with these ids, and have their contacts."""
    contacts = {points[name].id if name in points else name: contact for name, contact in read.contacts.items()}
    return read._replace(points=[points.get(point.id, point) for point in read.points], contacts=contacts)


def _without_those_a_desk_overruled(read: Bookings, ledger: Ledger, diagnostics: StageDiagnostics) -> Bookings:
    """Once a desk has cancelled an id, a row with it counts only if it asks for what the desk then booked."""

    def counts(point: DemandPoint) -> bool:
        if point.id not in ledger.cancelled_at_desk:
            return True
        return bool(parts := ledger.parts(point.id)) and _asks_for(point, whole_booking(parts))

    if unused := [point.id for point in read.points if not counts(point)]:
        diagnostics.drop("cancelled at a desk", len(unused))
        diagnostics.warnings.append(
            f"The rows of {quote_first_few(unused)} are not used, since a desk cancelled those bookings. "
            "To book one again, give it another id."
        )
    return read._replace(
        points=list(filter(counts, read.points)),
        contacts={name: contact for name, contact in read.contacts.items() if name not in unused},
        cancelled=[point for point in read.cancelled if counts(point)],
    )


def _with_ids_mended(read: Bookings, ledger: Ledger, timetable: Timetable, diagnostics: StageDiagnostics) -> Bookings:
    """A promised booking keeps its row if the id is blank or spelt otherwise, as when `007` is saved as `7`."""
    listed = {point.id for point in (*read.points, *read.cancelled)}
    missing = {
        name: whole_booking(ledger.parts(name))
        for name in ledger.bookings
        if name not in listed and ledger.is_promised(name) and ledger.parts(name)[0].party.asked
    }
    mended = {}
    for point in (point for point in read.points if point.listed_s is not None and not ledger.parts(point.id)):
        phone, blank = read.contacts.get(point.id, Contact()).phone, re.fullmatch(r"\(row \d+\)", point.id)
        for name, booking in missing.items():
            same_phone = phone and phone == ledger.contacts.get(name, Contact()).phone
            if (blank or same_phone or _plain(point.id) == _plain(name)) and _asks_for(point, booking):
                mended[point.id] = follow_booked_train(point.model_copy(update={"id": name}), timetable)
                row = point.asked.row if point.asked else None
                diagnostics.warnings.append(f"Row {row} is taken for '{name}', which keeps its ride. Give it that id.")
                del missing[name]
                break
    return _renamed(read, mended)


def _plain(name: str) -> str:
    return fold_name(name.removesuffix(".0")).lstrip("0")


def _without_desks_ids(read: Bookings, ledger: Ledger, diagnostics: StageDiagnostics) -> Bookings:
    """A new row for another door cannot take over the id of a desk's booking."""
    names, clashes = UniqueIds([*ledger.entries, *(point.id for point in read.points)]), {}
    for point in (point for point in read.points if point.asked and point.lon is not None):
        was = parts[0].party if (parts := ledger.parts(point.id)) else None
        if was and was.asked and was.asked.at_desk and not same_door(point, was):
            row = point.asked.row if point.asked else None
            remedy = f"Row {row}: a desk has booked another trip as '{point.id}'; give the row an id of its own."
            renamed = point.model_copy(update={"id": names.unique(f"{point.id} (row {row})")})
            clashes[point.id] = renamed.left_out("bad_row", remedy)
            diagnostics.warnings.append(remedy)
    return _renamed(read, clashes)
