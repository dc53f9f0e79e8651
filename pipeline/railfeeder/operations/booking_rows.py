"""Compare each row of the bookings' file with the ledger's booking of the same id.

A row that has become faulty does not cancel a ride: the booking stays as the ledger has it, with a warning.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence

from railfeeder.common.errors import quote_first_few
from railfeeder.demand.bookings.table import Bookings
from railfeeder.demand.bookings.trains import follow_booked_train
from railfeeder.demand.points import Contact, DemandPoint
from railfeeder.operations.booking_comparison import previous_booking, same_door, same_trip, still_wants_promised_ride
from railfeeder.operations.ledger import Ledger
from railfeeder.rail.timetable import Timetable

UNREADABLE = ("bad_row", "address")
FURTHEST_MOVE = dt.timedelta(days=90)
"""A booking may be moved to a day up to this much later. A date further off is taken for a typing mistake."""


class BookingRows:
    """The file's bookings, reconciled with an earlier plan."""

    def __init__(self, bookings: Bookings, ledger: Ledger, timetable: Timetable) -> None:
        self._bookings = bookings
        self._ledger = ledger
        self._timetable = timetable
        self._repeats = {point.asked.repeats: point for point in bookings.points if point.asked and point.asked.repeats}
        """By booking id: a later row that uses the id again."""
        self._row_faults: dict[str, str] = {}
        """By booking id: what is wrong with its row."""
        self._lost_their_train: set[str] = set()
        """The bookings that have no train because the timetable changed, and not through a fault in the row."""
        self.points = [self._follow_earlier_train(point) for point in bookings.points]

    def has_promised_stop(self, point: DemandPoint) -> bool:
        """Say whether a booking keeps the stop that it was promised, and so needs no new one."""
        return self._ledger.is_promised(point.id) and still_wants_promised_ride(point, self._ledger.parts(point.id))

    def restore_if_faulty(self, point: DemandPoint) -> DemandPoint:
        """Return the ledger's booking if its row now asks for something impossible, or else the row's booking."""
        if not point.reason or not self._was_valid(point.id):
            return point
        if point.id in self._row_faults or point.id in self._lost_their_train:
            return point
        unedited = point.reason not in UNREADABLE and same_trip(point, self._ledger.parts(point.id)[0].party)
        if unedited and not self._ledger.is_promised(point.id):
            return point
        return self._restore(point.id, point.remedy or "")

    def bookings_without_a_row(self) -> list[DemandPoint]:
        """Return the bookings that stay though the day has no row for them: a desk's, or with a mistyped date."""
        ledger = self._ledger
        ids_today = self._ids_today
        other_dates = defaultdict(list)
        for name, date in self._bookings.other_days:
            other_dates[name].append(date)
        # Where an id stands for a rider on several days, yesterday's row is not a mistyped row of today.
        ids_recur = any(name in ids_today or len(dates) > 1 for name, dates in other_dates.items())
        plausible_after = ledger.date - FURTHEST_MOVE if ids_recur else ledger.date
        kept = []
        for booking in ledger.bookings:
            if booking in ids_today:
                continue
            asked = ledger.parts(booking)[0].party.asked
            dates = other_dates.get(booking, [])
            mistyped = next((date for date in dates if not plausible_after < date <= ledger.date + FURTHEST_MOVE), None)
            if mistyped and self._was_valid(booking):
                kept.append(self._restore(booking, f"Its date is {mistyped}; correct it, or delete the row."))
            elif asked and asked.at_desk and (ids_recur or not dates):
                kept.append(previous_booking(ledger.parts(booking), self._timetable))
        return kept

    def contacts(self) -> dict[str, Contact]:
        """Return the contacts by booking. A name or phone that a row leaves blank keeps its earlier value."""
        contacts = self._bookings.contacts | self._ledger.contacts
        for point in self.points:
            if point.id in self._row_faults:
                continue
            parts = self._ledger.parts(point.id)
            given = self._bookings.contacts.get(point.id, Contact())
            known = contacts.pop(point.id, given) if parts and same_door(point, parts[0].party) else given
            contacts[point.id] = given.model_copy(
                update={"name": given.name or known.name, "phone": given.phone or known.phone}
            )
        return {name: contact for name, contact in contacts.items() if contact != Contact()}

    def warnings(self, current: Sequence[DemandPoint], now_s: int) -> Iterator[str]:
        """Warn of faulty rows, and of promised rides that are cancelled because they are not in `current`."""
        for booking, fault in self._row_faults.items():
            yield f"'{booking}' stands as it was, since its row is at fault. {fault}"
        ledger = self._ledger
        accounted_for = self._ids_today | {point.id for point in current}
        gone = [
            name
            for name in ledger.bookings
            if name not in accounted_for
            and ledger.parts(name)[0].party.asked
            and ledger.is_promised(name)
            and not ledger.has_begun(name, now_s)
        ]
        if gone:
            yield f"Cancelled, with a text, since the day has no row for them: {quote_first_few(gone)}."

    @property
    def _ids_today(self) -> set[str]:
        return {point.id for point in (*self.points, *self._bookings.cancelled)}

    def _follow_earlier_train(self, point: DemandPoint) -> DemandPoint:
        """Keep an unedited booking on the train that it had, even if its time would now be read as another train."""
        point = self._use_offered_station(point)
        if self._was_valid(point.id) and point.id in self._repeats:
            return self._restore(point.id, self._repeats[point.id].remedy or "")
        parts = self._ledger.parts(point.id)
        if not parts or point.reason in UNREADABLE or not same_trip(point, parts[0].party):
            return point
        earlier = parts[0].party
        # A booking that gives no train's time is tied to a train only by a promise.
        is_tied = self._ledger.is_promised(point.id) or (earlier.asked and earlier.asked.names_train)
        if earlier.listed_s is None or not is_tied:
            return point
        followed = follow_booked_train(
            point.model_copy(update={"station": earlier.station, "listed_s": earlier.listed_s}), self._timetable
        )
        if followed.reason and previous_booking(parts, self._timetable).reason:
            self._lost_their_train.add(point.id)
        return followed

    def _use_offered_station(self, point: DemandPoint) -> DemandPoint:
        """Give a row that names the train of its offer, but no station, the station of that offer."""
        entry = next((entry for entry in self._ledger.parts(point.id) if entry.offer), None)
        if not (entry and entry.offer and point.asked and point.asked.names_train) or point.asked.names_station:
            return point
        if point.reason or not same_door(point, entry.party) or point.booked_s != entry.offer.train_s // 60 * 60:
            return point
        trains = self._timetable.served(point.direction, entry.party.station)
        if train := next((train for train in trains if train.time_s == entry.offer.train_s), None):
            point = point.model_copy(update={"station": train.station, "listed_s": train.listed_s})
        return follow_booked_train(point, self._timetable)

    def _was_valid(self, booking: str) -> bool:
        """Say whether the ledger has this booking with a stop and a train, whether or not it got a ride."""
        return any(entry.party.stop and entry.party.listed_s is not None for entry in self._ledger.parts(booking))

    def _restore(self, booking: str, fault: str) -> DemandPoint:
        """Note the fault of a booking's row, and return the booking as the ledger has it."""
        self._row_faults[booking] = fault
        return previous_booking(self._ledger.parts(booking), self._timetable)
