"""Read the bookings that a caller passes, as if they were rows of the bookings' file."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from railfeeder.common.errors import InputError, quote_all
from railfeeder.demand.bookings.row import BookingReader
from railfeeder.demand.bookings.table import COLUMNS, is_cancelled
from railfeeder.demand.build import assign_booking_stops
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.points import DemandPoint, UniqueIds
from railfeeder.demand.stops.registry import StopRegistry
from railfeeder.io.cells import Row
from railfeeder.io.stored import StageDiagnostics
from railfeeder.operations.ledger import Ledger
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.addresses import Gazetteer
from railfeeder.sites.model import Sites


def as_row(booking: Mapping[str, object]) -> Row:
    """Return a caller's cells as a row. Raise InputError for an unknown column, or a status that cancels it."""
    columns = (*COLUMNS.required, *COLUMNS.optional)
    if unknown := sorted(set(booking) - set(columns)):
        raise InputError(f"booking: {quote_all(unknown)} is not a column of the bookings. Use {quote_all(columns)}.")
    row = Row(Path("booking"), 1, {key: str(value) for key, value in booking.items() if value is not None})
    if is_cancelled(row.text("status")):
        raise InputError(f"booking: its status is {row.text('status')}. To cancel a booking, call cancel.")
    return row


@dataclass(frozen=True)
class DeskBookingReader:
    """Turns a caller's mappings into rows, and the rows into parties at stops."""

    sites: Sites
    timetable: Timetable
    platform_walk_s: Mapping[str, int]
    gazetteer: Gazetteer
    catchment_filter: CatchmentFilter | None

    @cached_property
    def row_reader(self) -> BookingReader:
        diagnostics = StageDiagnostics(what="")
        return BookingReader(self.sites, self.timetable, self.platform_walk_s, self.gazetteer, diagnostics)

    def rows(
        self, bookings: Sequence[Mapping[str, object]], ledger: Ledger, cancelled_in_file: Collection[str] = ()
    ) -> dict[str, Row]:
        """Return the bookings as rows, by id. Raise InputError for an unknown column, or an id that is in use.

        The id of a cancelled row of the bookings' file cannot be used, since a replan would cancel the ride.
        """
        ids = UniqueIds([*ledger.bookings, *ledger.entries, *ledger.cancelled_at_desk, *cancelled_in_file])
        rows: dict[str, Row] = {}
        for row in map(as_row, bookings):
            name = row.text("id") or ids.unique("desk")
            if name in rows or ledger.is_promised(name) or name in ledger.rides:
                raise InputError(f"booking: the id '{name}' has a ride already. Cancel that first, or give another id.")
            if name in cancelled_in_file:
                raise InputError(f"booking: the bookings' file has a cancelled row with the id '{name}'. Give another.")
            rows[name] = row
        return rows

    def parties(self, people: Sequence[Mapping[str, Row]], stop_registry: StopRegistry) -> list[DemandPoint]:
        """Read each person's trips, and add their stops to the registry."""
        parties: list[DemandPoint] = []
        for rows in people:
            trips = [self._party(name, row) for name, row in rows.items()]
            person = next((trip.person for trip in trips if trip.person), trips[0].id if trips else None)
            parties += [trip.model_copy(update={"person": person}) for trip in trips]
        if self.catchment_filter:
            parties = self.catchment_filter.bookings(parties)
        return assign_booking_stops(
            stop_registry, self.sites, parties, StageDiagnostics(what=""), StageDiagnostics(what="")
        )

    def _party(self, name: str, row: Row) -> DemandPoint:
        party, fault = self.row_reader.point(row, name)
        if date := self.row_reader.other_day(row):
            remedy = f"It is for {date}, and this desk has the plan of {self.timetable.date}."
            return party.left_out("no_such_train", remedy)
        if self.row_reader.standing_status(row) != "stands":
            remedy = f"It does not stand on {self.timetable.date}, and this desk has the plan of that date."
            return party.left_out("no_such_train", remedy)
        if fault:
            return party.model_copy(update={"remedy": f"{fault.cause[0].upper()}{fault.cause[1:]}."})
        return party
