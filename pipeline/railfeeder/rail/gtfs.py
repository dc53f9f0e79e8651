"""A station's departures and arrivals on a date, from a GTFS feed."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from railfeeder.common.clock import DAY_S, day_start_epoch_s, is_timezone
from railfeeder.config.places import StationLine
from railfeeder.rail.account import Account
from railfeeder.rail.feed import Feed
from railfeeder.rail.realtime import Calls, Updates
from railfeeder.rail.seats import Seats
from railfeeder.rail.stations import Platforms, find_platforms, stops_called
from railfeeder.rail.timetable import Direction, Train, opposed
from railfeeder.rail.trips import Running, Trip, read_trips

ONWARD_S = 3600
"""How much of a train's journey beyond the station is kept, to recognise its riders in phone records."""
LONG_WAY_FACTOR, LONG_WAY_S, SHORT_WAY_WITHIN_S = 1.2, 60, 7200
"""A ride is the long way round if it takes this much more than one that leaves the other way at about that time."""
LONG_WAY = "goes the long way round"
_STEPS: dict[Direction, int] = {"to_station": 1, "from_station": -1}


@dataclass
class _Call:
    """One run of a trip at the station, as a departure or as an arrival."""

    trip: Trip
    running: Running
    at: int
    direction: Direction
    beyond: int
    """The nearest call that way which is not at the station, or one past the trip's end."""
    dropped: str | None
    ride_s: float | None = None

    @property
    def time_s(self) -> int:
        times_s = self.trip.departure_s if self.direction == "to_station" else self.trip.arrival_s
        return int(round(times_s[self.at]) + self.running.shift_s)


def gtfs_trains(
    feed: Feed, station: StationLine, date: dt.date, timezone: str, account: Account, updates: Updates | None = None
) -> list[Train]:
    """Return the trains of the service day and the next, on the clock of `timezone`.

    They are as scheduled. What `updates` says of each is noted there.
    """
    platforms = find_platforms(feed, station)
    trips = read_trips(feed, feed.trips_at(platforms.stop_ids), date, timezone)
    calls = [call for trip in trips for call in _calls(trip, platforms.stop_ids) if 0 <= call.time_s < 2 * DAY_S]
    if station.towards:
        towards = set(stops_called(feed, station.towards, "stations.towards").index)
        _choose_by_seat(calls, Seats(feed, platforms.stop_ids, towards, (date, timezone)))
    trains: dict[tuple[Direction, int, str], Train] = {}
    for call in (call for call in calls if not call.dropped):
        trip, (day, shift_s, start_s) = call.trip, call.running
        train = _train(call, station.name, mixed=not station.towards)
        if trains.setdefault((call.direction, train.time_s, train.neighbour), train) is not train:
            call.dropped = "coupled with another train"
        elif updates:
            times = Calls(trip.sequence, trip.stop_ids, trip.arrival_s + shift_s, trip.departure_s + shift_s)
            updates.note(train, (trip.id, day, start_s), times, call.at)
    calls = [call for call in calls if account.covers(call.time_s)]
    for call in calls:
        account.call(call.direction, call.dropped)
    _report(feed, station, [call for call in calls if call.direction == "to_station"], account)
    _report_zones(feed, platforms, (date, timezone), account)
    return list(trains.values())


def _calls(trip: Trip, platforms: frozenset[str]) -> Iterator[_Call]:
    """Rows that follow one another at the station are one stand: riders board at the last, and alight at the first."""
    here = [stop_id in platforms for stop_id in trip.stop_ids]
    for at in np.flatnonzero(here).tolist():
        for direction, step in _STEPS.items():
            leaving, beyond = step > 0, at + step
            while 0 <= beyond < len(here) and here[beyond]:
                beyond += step
            usable = trip.boards if leaving else trip.alights
            causes = {
                trip.fault or "": trip.fault,
                "ends here" if leaving else "starts here": not 0 <= beyond < len(here),
                "a second row for the same stand": any(usable[other] for other in range(at + step, beyond, step)),
                "takes no riders here" if leaving else "lets no riders off here": not usable[at],
            }
            dropped = next((cause for cause, holds in causes.items() if holds), None)
            yield from (_Call(trip, running, at, direction, beyond, dropped) for running in trip.runs)


def _choose_by_seat(calls: list[_Call], seats: Seats) -> None:
    """Drop the calls whose seats do not reach `towards`, or reach it only the long way round a ring."""
    sides: dict[tuple[Direction, str], list[_Call]] = defaultdict(list)
    for call in (call for call in calls if not call.dropped):
        step = _STEPS[call.direction]
        call.ride_s = seats.ride_s((call.trip, call.running), call.beyond - step, step)
        if call.ride_s is None:
            call.dropped = "goes another way" if step > 0 else "comes from another way"
        else:
            sides[call.direction, call.trip.names[call.beyond]].append(call)
    for (direction, _), own in sides.items():
        others = [
            call for (way, _), side in sides.items() if way == direction and _opposite(own, side) for call in side
        ]
        times_s, rides_s = np.array([(call.time_s, call.ride_s) for call in others], dtype=float).reshape(-1, 2).T
        for call in own:
            near_s = rides_s[np.abs(times_s - call.time_s) <= SHORT_WAY_WITHIN_S]
            if (call.ride_s or 0) > near_s.min(initial=np.inf) * LONG_WAY_FACTOR + LONG_WAY_S:
                call.dropped = LONG_WAY


def _opposite(one: list[_Call], other: list[_Call]) -> bool:
    """Tell whether two groups of trains leave by different ends: by bearing, or as each comes the other's way."""
    headings = [side[0].trip.heading_deg(side[0].at, side[0].beyond) for side in (one, other)]
    if headings[0] is not None and headings[1] is not None and opposed(headings[0], headings[1]):
        return True

    def comes_by(side: list[_Call], name: str) -> bool:
        step = _STEPS[side[0].direction]
        return any(
            call.trip.names[at - step] == name
            for call in {call.trip.id: call for call in side}.values()
            for at, own in enumerate(call.trip.names)
            if own == call.trip.names[call.at] and 0 <= at - step < len(call.trip.names)
        )

    first, second = (side[0].trip.names[side[0].beyond] for side in (one, other))
    return first != second and comes_by(one, second) and comes_by(other, first)


def _report(feed: Feed, station: StationLine, departures: list[_Call], account: Account) -> None:
    tally, faulty = account.departures, defaultdict(list)
    for call in (call for call in departures if call.trip.fault):
        faulty[call.trip.fault].append(call.trip)
    for fault, trips in faulty.items():
        example = f"'{trips[0].id:.60}'" + (f", with '{trips[0].bad_time:.20}'" if trips[0].bad_time else "")
        account.warn(f"{len(trips):,} call(s) at '{station.name}' are left out: {fault}. One is trip {example}.")
    if feed.with_a_bad_time:
        tally.facts["trips dropped anywhere in the feed, for a time that cannot be read"] = len(feed.with_a_bad_time)
    own = feed.timed(feed.trips_at(find_platforms(feed, station).stop_ids))[0]
    if doubtful := sorted(feed.calendar.doubtful & set(own.service_id)):
        account.warn(
            f"A row of the calendar for service '{doubtful[0]:.60}' cannot be read, so its trains may be wrong."
        )
    if count := sum(call.dropped == LONG_WAY for call in departures):
        account.warn(
            f"{count:,} train(s) from '{station.name}' reach '{station.towards}' the long way round, and are not met."
        )
    kept = [call for call in departures if not call.dropped]
    tally.count(
        "with a blank time, estimated from those of its neighbours", sum(call.trip.estimated[call.at] for call in kept)
    )
    tally.count("that stop only on request", sum(call.trip.on_request[call.at] for call in kept))
    if count := sum(not call.trip.exact and call.time_s in account.hours_s for call in kept):
        account.warn(
            f"{count:,} train(s) at '{station.name}' are given only as a frequency, so their times are not promised. "
            "Riders may meet an earlier or a later one."
        )
    if backward := [call.trip.id for call in kept if call.trip.disordered]:
        account.warn(f"The times of trip '{backward[0]:.60}' run backwards, so its train may be wrong. Check them.")


def _report_zones(feed: Feed, platforms: Platforms, day: tuple[dt.date, str], account: Account) -> None:
    def ahead_h(zone: str | None) -> float:
        return (day_start_epoch_s(*day) - day_start_epoch_s(day[0], zone or day[1])) / 3600

    for zone in {zone for zone in feed.stops.timezone[list(platforms.stop_ids)] if zone and not is_timezone(zone)}:
        account.warn(f"The stop_timezone of '{platforms.name}', '{zone:.60}', is not known. The plan is in {day[1]}.")
    for words in feed.doubts:
        account.warn(f"{feed.path.name}: {words}")
    if ahead_h(platforms.timezone):
        account.warn(
            f"The feed puts '{platforms.name}' in {platforms.timezone}. Its trains are converted to {day[1]}, so are "
            f"{abs(ahead_h(platforms.timezone)):g} h {'earlier' if ahead_h(platforms.timezone) > 0 else 'later'} "
            "than on the station's clock. Bookings must be in that zone too."
        )
    elif ahead_h(feed.timezone):
        account.departures.notes.append(f"Times at '{platforms.name}' are converted from {feed.timezone} to {day[1]}.")


def _train(own: _Call, station: str, *, mixed: bool) -> Train:
    trip, at, direction, neighbour, shift_s = own.trip, own.at, own.direction, own.beyond, own.running.shift_s
    leaving, time_s = direction == "to_station", own.time_s - shift_s
    onward = []
    for call in (at, *(range(neighbour, len(trip.stop_ids)) if leaving else range(neighbour, -1, -1))):
        call_s = time_s if call == at else round(trip.departure_s[call])
        if np.isfinite(trip.lon[call] + trip.lat[call]):
            onward.append((float(trip.lon[call]), float(trip.lat[call]), call_s + shift_s))
        if abs(call_s - time_s) > ONWARD_S:
            break
    return Train(
        station=station,
        direction=direction,
        time_s=time_s + shift_s,
        neighbour=trip.names[neighbour],
        heading_deg=trip.heading_deg(at, neighbour) if mixed else None,
        onward=onward,
    )
