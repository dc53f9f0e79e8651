"""Find how the bookings and their trains, as they are now, differ from those in a ledger."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from railfeeder.demand.points import DemandPoint
from railfeeder.operations.booking_comparison import ride_requirements, same_trip, still_wants_promised_ride, total_size
from railfeeder.operations.ledger import Ledger, LedgerEntry

_FIELDS_FROM_ROW = (
    *("train_s", "booked_s", "listed_s", "by_at_station", "earliest_s", "latest_s", "person", "dwell_s"),
    *("asked", "reason", "remedy"),
)
_ROW_FAULTS = ("bad_row", "address", "no_such_train", "outside_area", "too_far_from_road")
"""The reasons that are found when a row is read. If a row no longer gets one, the row or the trains have changed."""


@dataclass(frozen=True)
class BookingChanges:
    """The changes that a revision acts on."""

    added: list[DemandPoint] = field(default_factory=list)
    """Bookings with no promise, at their stops."""
    cancelled: set[str] = field(default_factory=set)
    """The ids of parties to forget. A party whose booking is also in `added` starts afresh."""
    altered: dict[str, DemandPoint] = field(default_factory=dict)
    """Promised parties with another train or size, or with a `reason` if they have no train left."""
    notice_s: int = 0
    """The least time from now to the start of an added ride."""
    unseated: set[str] = field(default_factory=set)
    """Parties whose bus will not carry them after all, though it has set out."""
    improve_around: Sequence[str] = ()
    """Parties near which to search for a better plan, though nothing about them has changed."""

    def __bool__(self) -> bool:
        return bool(self.added or self.cancelled or self.altered)


def find_booking_changes(points: Sequence[DemandPoint], ledger: Ledger, *, fleet_changed: bool) -> BookingChanges:
    """Compare the current demand with the ledger. Parties refused before are tried again if anything has changed."""
    changes = BookingChanges()
    to_retry: list[DemandPoint] = []
    for point in points:
        parts = ledger.parts(point.id)
        if ledger.is_promised(point.id) and still_wants_promised_ride(point, parts):
            for entry, party in _share_among_parts(point, parts):
                if not party.riders:
                    changes.cancelled.add(party.id)
                elif not entry.window_s:
                    to_retry.append(party)
                elif party.reason or not _same_requirements(party, [entry]):
                    changes.altered[party.id] = party
        elif parts and not ledger.is_promised(point.id) and _is_same_refused_booking(point, parts):
            to_retry.append(point)
        else:
            changes.added.append(point)
            changes.cancelled.update(entry.party.id for entry in parts)
    gone = set(ledger.bookings) - {point.id for point in points}
    changes.cancelled.update(entry.party.id for booking in gone for entry in ledger.parts(booking))
    if changes or fleet_changed:
        changes.added.extend(to_retry)
        retried = {point.id for point in to_retry}
        changes.cancelled.update(
            name
            for name, entry in ledger.entries.items()
            if not entry.window_s and (name in retried or entry.party.booking in retried)
        )
    return changes


def _same_requirements(point: DemandPoint, parts: Sequence[LedgerEntry]) -> bool:
    same_size = total_size([point]) == total_size(entry.party for entry in parts)
    return same_size and ride_requirements(point) == ride_requirements(parts[0].party)


def _is_same_refused_booking(point: DemandPoint, parts: Sequence[LedgerEntry]) -> bool:
    earlier = parts[0].party
    same_reason = point.reason == earlier.reason or (point.reason is None and earlier.reason not in _ROW_FAULTS)
    return same_reason and same_trip(point, earlier) and _same_requirements(point, parts)


def _share_among_parts(point: DemandPoint, parts: Sequence[LedgerEntry]) -> Iterator[tuple[LedgerEntry, DemandPoint]]:
    """Share a booking's riders among its parts, served parts first. Parts of 4, 4 and 2 share 7 riders as 4, 3, 0."""
    walkers_left = point.riders - point.wheelchairs
    wheelchairs_left = point.wheelchairs
    from_row = {key: getattr(point, key) for key in _FIELDS_FROM_ROW}
    for entry in sorted(parts, key=lambda entry: not entry.window_s):
        limit = entry.party if len(parts) > 1 else point  # Only a booking in one part may grow.
        wheelchairs = min(wheelchairs_left, limit.wheelchairs)
        riders = min(wheelchairs + walkers_left, limit.riders)
        walkers_left -= riders - wheelchairs
        wheelchairs_left -= wheelchairs
        yield entry, entry.party.model_copy(update=from_row | {"riders": riders, "wheelchairs": wheelchairs})
