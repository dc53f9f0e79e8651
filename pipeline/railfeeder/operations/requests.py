"""Compare what a booking asks for now with what it was promised."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from operator import attrgetter

from railfeeder.common.geo import distance_m
from railfeeder.demand.bookings.trains import follow_booked_train
from railfeeder.demand.points import DemandPoint
from railfeeder.operations.ledger import Entry
from railfeeder.rail.timetable import Timetable

SAME_DOOR_M = 5
"""A spreadsheet may round a position when it saves the file again."""


def size_of(parties: Iterable[DemandPoint]) -> tuple[int, int]:
    """Return their riders and their wheelchairs."""
    parties = list(parties)
    return sum(party.riders for party in parties), sum(party.wheelchairs for party in parties)


def has_grown(point: DemandPoint, parts: Sequence[Entry]) -> bool:
    riders, wheelchairs = size_of(entry.party for entry in parts)
    return point.riders > riders or point.wheelchairs > wheelchairs


def same_door(one: DemandPoint, other: DemandPoint) -> bool:
    """Tell whether two readings of a booking go the same way, to or from the same place."""
    if one.lon is None or one.lat is None or other.lon is None or other.lat is None:
        return (one.lon, one.direction) == (other.lon, other.direction)
    return one.direction == other.direction and bool(distance_m(one.lon, one.lat, other.lon, other.lat) <= SAME_DOOR_M)


def same_trip(point: DemandPoint, was: DemandPoint) -> bool:
    """Tell whether a booking asks for the ride that it did, whatever has become of its train.

    It gives the same time as before, or another name of the same train, such as its late time.
    """
    if not same_door(point, was):
        return False
    if (point.booked_s, point.by_at_station) == (was.booked_s, was.by_at_station):
        return point.station == was.station or not (point.asked and point.asked.names_station)
    return point.listed_s is not None and (point.station, point.listed_s) == (was.station, was.listed_s)


def whole_booking(parts: Sequence[Entry]) -> DemandPoint:
    """Return a booking as a plan has it, in one piece."""
    party = next((entry.party for entry in parts if entry.window_s), parts[0].party)
    if party.source != "booking":
        return party
    riders, wheelchairs = size_of(entry.party for entry in parts)
    return party.model_copy(update={"id": party.booking, "part_of": None, "riders": riders, "wheelchairs": wheelchairs})


def as_it_stood(parts: Sequence[Entry], timetable: Timetable) -> DemandPoint:
    """Return a booking as the earlier plan has it, with its train as that now runs."""
    return follow_booked_train(whole_booking(parts), timetable)


def keeps_its_promise(point: DemandPoint, parts: Sequence[Entry]) -> bool:
    """Tell whether a promised booking still wants that ride. One that wants another place, train or window does not."""
    windows_s, was = [entry.window_s for entry in parts if entry.window_s], parts[0].party
    if point.asked is None or was.asked is None:
        return True
    if len(parts) > 1 and has_grown(point, parts):
        return False
    if (point.asked.earliest_s, point.asked.latest_s) != (was.asked.earliest_s, was.asked.latest_s):
        opens_s, closes_s = min(window_s[0] for window_s in windows_s), max(window_s[1] for window_s in windows_s)
        too_early = point.earliest_s is not None and opens_s < point.earliest_s
        if too_early or (point.latest_s is not None and closes_s > point.latest_s):
            return False
    return same_trip(point, was)


def needs_of(party: DemandPoint) -> tuple[object, ...]:
    """Return all but its door and its size that a party's ride depends on."""
    return party.train_s, party.earliest_s, party.latest_s, party.person, party.dwell_s


def hash_of_requests(points: Iterable[DemandPoint]) -> str:
    trip_of = attrgetter("id", "lon", "lat", "direction", "station", "booked_s", "riders", "wheelchairs", "reason")
    asked = [(*trip_of(point), *needs_of(point)) for point in points]
    return hashlib.sha256(json.dumps(asked).encode()).hexdigest()[:16]
