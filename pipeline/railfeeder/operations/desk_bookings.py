"""Read the bookings that a desk's caller passes, as if they were rows of the bookings' file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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
from railfeeder.sites.model import Sites


@dataclass(frozen=True)
class DeskBookingReader:
    """Turns a caller's mappings into rows, and the rows into parties at stops."""

    sites: Sites
    timetable: Timetable
    row_reader: BookingReader
    catchment_filter: CatchmentFilter | None
    cancelled_in_file: set[str]
    """The ids of the cancelled rows of the bookings' file. A desk cannot use them: a replan would cancel the ride."""

    def rows(self, bookings: Sequence[Mapping[str, object]], ledger: Ledger) -> dict[str, Row]:
        """Return the bookings as rows, by id. Raise InputError for an unknown column, or an id that is in use."""
        columns = (*COLUMNS.required, *COLUMNS.optional)
        ids = UniqueIds([*ledger.bookings, *ledger.entries, *ledger.cancelled_at_desk, *self.cancelled_in_file])
        rows: dict[str, Row] = {}
        for number, booking in enumerate(bookings, 1):
            if unknown := sorted(set(booking) - set(columns)):
                raise InputError(
                    f"booking: {quote_all(unknown)} is not a column of the bookings. Use {quote_all(columns)}."
                )
            row = Row(Path("booking"), number, {key: str(value) for key, value in booking.items() if value is not None})
            name = row.text("id") or ids.unique("desk")
            if name in rows or ledger.is_promised(name) or name in ledger.rides:
                raise InputError(f"booking: the id '{name}' has a ride already. Cancel that first, or give another id.")
            if name in self.cancelled_in_file:
                raise InputError(f"booking: the bookings' file has a cancelled row with the id '{name}'. Give another.")
            if is_cancelled(row.text("status")):
                raise InputError(
                    f"booking: the status of '{name}' is {row.text('status')}. To cancel a booking, call cancel."
                )
            rows[name] = row
        return rows

    def parties(self, rows: Mapping[str, Row], stop_registry: StopRegistry) -> list[DemandPoint]:
        """Read the rows as one person's trips, and add their stops to the registry."""
        parties = [self._party(name, row) for name, row in rows.items()]
        person = next((party.person for party in parties if party.person), parties[0].id if parties else None)
        parties = [party.model_copy(update={"person": person}) for party in parties]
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
