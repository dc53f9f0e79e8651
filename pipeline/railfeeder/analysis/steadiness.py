"""Measure how steady the standing bookings' rides are from one date to another."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from railfeeder.analysis.outcome import Outcome
from railfeeder.io.stored import Stored
from railfeeder.service.promises import STEADY_S
from railfeeder.service.standing import StopPosition, same_stop, train_key, trip_key


class DatedRide(Stored):
    """What a standing booking is told on one date."""

    date: dt.date
    train: str
    stop: str
    promised_from: str
    promised_to: str


class UnsteadyBooking(Stored):
    """A standing booking whose stop changes, or whose window for one train moves too far."""

    booking: str
    changes_stop: bool
    spread_min: float
    """The most that its window differs between any two dates with the same train."""
    rides: list[DatedRide]


class Steadiness(Stored):
    """How the standing bookings fared."""

    bookings: int
    """Those that ride on two dates or more."""
    unsteady: list[UnsteadyBooking]


class _Ride(NamedTuple):
    told: DatedRide
    trip: str
    train: str
    stop: StopPosition
    window_s: tuple[int, int]
    """On the wall clock, so that dates compare across a change of the clocks."""


def measure_steadiness(outcomes: Sequence[Outcome], standing: Sequence[Collection[str]]) -> Steadiness:
    """Compare what riders are told. `standing` has the ids of each outcome's standing bookings."""
    rides_by_booking: dict[str, list[_Ride]] = defaultdict(list)
    for outcome, standing_ids in zip(outcomes, standing, strict=True):
        day, places = outcome.day, {place.id: place for place in outcome.places}
        for party in outcome.parties:
            if party.booking not in standing_ids or not (party.promised_s and party.stop):
                continue
            stop, (from_s, to_s) = places[party.stop], party.promised_s
            told = DatedRide(
                date=outcome.date,
                train=day.clock(party.train.time_s),
                stop=stop.name,
                promised_from=day.clock(from_s),
                promised_to=day.clock(to_s),
            )
            window_s = day.wall_s(from_s), day.wall_s(to_s)
            ride = _Ride(told, trip_key(party), train_key(party, day), (stop.lon, stop.lat), window_s)
            rides_by_booking[party.booking].append(ride)
    repeated = {name: rides for name, rides in rides_by_booking.items() if len({ride.told.date for ride in rides}) > 1}
    unsteady = [_if_unsteady(name, rides) for name, rides in repeated.items()]
    return Steadiness(bookings=len(repeated), unsteady=list(filter(None, unsteady)))


def _if_unsteady(booking: str, rides: Sequence[_Ride]) -> UnsteadyBooking | None:
    first_stops: dict[str, StopPosition] = {}
    windows_by_train = defaultdict(list)
    for ride in rides:
        first_stops.setdefault(ride.trip, ride.stop)
        windows_by_train[ride.train].append(ride.window_s)
    changes_stop = not all(same_stop(first_stops[ride.trip], ride.stop) for ride in rides)
    spread_s = max(
        max(ends_s) - min(ends_s) for windows_s in windows_by_train.values() for ends_s in zip(*windows_s, strict=True)
    )
    if spread_s <= STEADY_S and not changes_stop:
        return None
    return UnsteadyBooking(
        booking=booking,
        changes_stop=changes_stop,
        spread_min=round(spread_s / 60, 1),
        rides=[ride.told for ride in rides],
    )
