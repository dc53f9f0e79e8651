"""Compare what a booking asks for now with what it asked for, and was promised, in a ledger."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from operator import attrgetter

from railfeeder.common.geo import distance_m
from railfeeder.demand.bookings.trains import follow_booked_train
from railfeeder.demand.points import DemandPoint
from railfeeder.operations.ledger import LedgerEntry
from railfeeder.rail.timetable import Timetable

SAME_DOOR_M = 5
"""A spreadsheet may round a position when it saves the file again."""


def total_size(parties: Iterable[DemandPoint]) -> tuple[int, int]:
    """Return the parties' riders and wheelchairs."""
    parties = list(parties)
    return sum(party.riders for party in parties), sum(party.wheelchairs for party in parties)


def has_grown(point: DemandPoint, parts: Sequence[LedgerEntry]) -> bool:
    riders, wheelchairs = total_size(entry.party for entry in parts)
    return point.riders > riders or point.wheelchairs > wheelchairs


def same_door(point: DemandPoint, other: DemandPoint) -> bool:
    """Say whether two readings of a booking have the same direction and the same door."""
    if point.lon is None or point.lat is None or other.lon is None or other.lat is None:
        return (point.lon, point.direction) == (other.lon, other.direction)
    return point.direction == other.direction and bool(
        distance_m(point.lon, point.lat, other.lon, other.lat) <= SAME_DOOR_M
    )


def same_trip(point: DemandPoint, earlier: DemandPoint) -> bool:
    """Say whether a booking asks for the same ride as before, whatever has become of its train.

    It does if it gives the same time, or another time of the same train: 08:12 for an 08:00 that runs 12 minutes late.
    """
    if not same_door(point, earlier):
        return False
    if (point.booked_s, point.by_at_station) == (earlier.booked_s, earlier.by_at_station):
        return point.station == earlier.station or not (point.asked and point.asked.names_station)
    return point.listed_s is not None and (point.station, point.listed_s) == (earlier.station, earlier.listed_s)


def whole_booking(parts: Sequence[LedgerEntry]) -> DemandPoint:
    """Join a booking's parts into one party."""
    party = next((entry.party for entry in parts if entry.window_s), parts[0].party)
    if party.source != "booking":
        return party
    riders, wheelchairs = total_size(entry.party for entry in parts)
    return party.model_copy(update={"id": party.booking, "part_of": None, "riders": riders, "wheelchairs": wheelchairs})


def previous_booking(parts: Sequence[LedgerEntry], timetable: Timetable) -> DemandPoint:
    """Return a booking as the ledger has it, but with its train as that now runs."""
    return follow_booked_train(whole_booking(parts), timetable)


def still_wants_promised_ride(point: DemandPoint, parts: Sequence[LedgerEntry]) -> bool:
    """Say whether a booking still asks for its promised ride: the same door and train, and a window that allows it."""
    windows_s = [entry.window_s for entry in parts if entry.window_s]
    earlier = parts[0].party
    if point.asked is None or earlier.asked is None:
        return True
    if len(parts) > 1 and has_grown(point, parts):
        return False
    if (point.asked.earliest_s, point.asked.latest_s) != (earlier.asked.earliest_s, earlier.asked.latest_s):
        opens_s, closes_s = min(window_s[0] for window_s in windows_s), max(window_s[1] for window_s in windows_s)
        too_early = point.earliest_s is not None and opens_s < point.earliest_s
        if too_early or (point.latest_s is not None and closes_s > point.latest_s):
            return False
    return same_trip(point, earlier)


def ride_requirements(party: DemandPoint) -> tuple[object, ...]:
    """Return everything that a party's ride depends on, except its door and its size."""
    return party.train_s, party.earliest_s, party.latest_s, party.person, party.dwell_s


def hash_bookings(points: Iterable[DemandPoint]) -> str:
    """Return a hash that changes whenever a booking's trip, size or requirements do."""
    trip_of = attrgetter("id", "lon", "lat", "direction", "station", "booked_s", "riders", "wheelchairs", "reason")
    asked = [(*trip_of(point), *ride_requirements(point)) for point in points]
    return hashlib.sha256(json.dumps(asked).encode()).hexdigest()[:16]
