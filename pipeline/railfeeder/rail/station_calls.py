"""A station's departures and arrivals on a date, from a GTFS feed."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from railfeeder.common.clock import DAY_S, day_start_epoch_s, is_timezone
from railfeeder.common.service_day import ServiceDay
from railfeeder.common.words import counted
from railfeeder.config.places import StationLine
from railfeeder.rail.diagnostics import TrainDiagnostics
from railfeeder.rail.feed import Feed
from railfeeder.rail.stations import Platforms, find_platforms, stops_called
from railfeeder.rail.through_running import AsItRuns, Run, Seats
from railfeeder.rail.timetable import Direction, TimetableTrain, opposed
from railfeeder.rail.trips import Running, Trip, read_trips

ONWARD_S = 3600
"""How much of a train's journey beyond the station is kept, to recognise its riders in phone records."""
LONG_WAY_FACTOR, LONG_WAY_S, SHORT_WAY_WITHIN_S = 1.2, 60, 7200
"""A ride is the long way round if it takes this much more than one that leaves the other way at about that time."""
LONG_WAY = "goes the long way round"
OTHER_WAY: dict[Direction, str] = {"to_station": "goes another way", "from_station": "comes from another way"}
STEPS: dict[Direction, int] = {"to_station": 1, "from_station": -1}


@dataclass
class Call:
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

    @property
    def train_key(self) -> tuple[Direction, int, str]:
        """Calls that share this are coupled trips of one train."""
        return self.direction, self.time_s, self.trip.names[self.beyond]

    @property
    def accessible(self) -> bool:
        return self.trip.accessible and bool(self.trip.accessible_stops[self.at])


@dataclass(frozen=True)
class StationCalls:
    """A station's calls on the service day and the next, as they are timetabled."""

    station: StationLine
    platforms: frozenset[str]
    seats: Seats | None
    """Only with `towards`."""
    calls: list[Call]

    def train(self, coupled: list[Call]) -> TimetableTrain:
        return _train(coupled, self.station.name, mixed=not self.station.towards)

    @cached_property
    def trains(self) -> list[tuple[list[Call], TimetableTrain]]:
        """Each with its coupled calls."""
        return [(calls, self.train(calls)) for calls in by_train(self.calls)]


def by_train(calls: Iterable[Call]) -> list[list[Call]]:
    """Group the calls that are not dropped, a list for each train."""
    trains = defaultdict(list)
    for call in (call for call in calls if not call.dropped):
        trains[call.train_key].append(call)
    return list(trains.values())


def gtfs_trains(
    feed: Feed, station: StationLine, date: dt.date, timezone: str, account: TrainDiagnostics
) -> list[TimetableTrain]:
    """Return the timetabled trains of the service day and the next, on the clock of `timezone`."""
    return [train for _, train in read_calls(feed, station, date, timezone, account).trains]


def read_calls(
    feed: Feed, station: StationLine, date: dt.date, timezone: str, account: TrainDiagnostics
) -> StationCalls:
    """Read a station's calls, and count them."""
    platforms, seats = find_platforms(feed, station), None
    trips = read_trips(feed, feed.trips_at(platforms.stop_ids), date, timezone)
    calls = [call for trip in trips for call in calls_of(trip, platforms.stop_ids) if 0 <= call.time_s < 2 * DAY_S]
    if station.towards:
        towards = set(stops_called(feed, station.towards, "stations.towards").index)
        seats = Seats(feed, platforms.stop_ids, towards, ServiceDay(date, timezone))
        for call in calls:
            follow_seat(call, seats, (call.trip, call.running))
        drop_long_ways(calls)
    covered, seen = [], set()
    for call in (call for call in calls if account.covers(call.time_s)):
        if not call.dropped and call.train_key in seen:
            call = replace(call, dropped="coupled with another train")
        elif not call.dropped:
            seen.add(call.train_key)
        account.call(call.direction, call.dropped)
        covered.append(call)
    _report(feed, station, [call for call in covered if call.direction == "to_station"], account)
    _report_zones(feed, platforms, ServiceDay(date, timezone), account)
    return StationCalls(station, platforms.stop_ids, seats, calls)


def calls_of(trip: Trip, platforms: frozenset[str]) -> Iterator[Call]:
    """Rows that follow one another at the station are one stand: riders board at the last, and alight at the first."""
    here = [stop_id in platforms for stop_id in trip.stop_ids]
    for at in np.flatnonzero(here).tolist():
        for direction, step in STEPS.items():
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
            yield from (Call(trip, running, at, direction, beyond, dropped) for running in trip.runs)


def follow_seat(call: Call, seats: Seats, run: Run, as_it_runs: AsItRuns = lambda run: run) -> None:
    """Time a call's ride to or from `towards`, and drop the call if its seats do not get there."""
    if not call.dropped:
        step = STEPS[call.direction]
        call.ride_s = seats.ride_s(run, call.beyond - step, step, as_it_runs)
        if call.ride_s is None:
            call.dropped = OTHER_WAY[call.direction]


def drop_long_ways(calls: list[Call]) -> None:
    """Drop the calls whose seats reach `towards` only the long way round a ring."""
    sides: dict[tuple[Direction, str], list[Call]] = defaultdict(list)
    for call in (call for call in calls if not call.dropped):
        sides[call.direction, call.trip.names[call.beyond]].append(call)
    for (direction, _), this_side in sides.items():
        others = [
            call for (way, _), side in sides.items() if way == direction and _opposite(this_side, side) for call in side
        ]
        times_s, rides_s = np.array([(call.time_s, call.ride_s) for call in others], dtype=float).reshape(-1, 2).T
        for call in this_side:
            near_s = rides_s[np.abs(times_s - call.time_s) <= SHORT_WAY_WITHIN_S]
            if (call.ride_s or 0) > near_s.min(initial=np.inf) * LONG_WAY_FACTOR + LONG_WAY_S:
                call.dropped = LONG_WAY


def _opposite(one: list[Call], other: list[Call]) -> bool:
    """Tell whether two groups of trains leave by different ends: by bearing, or as each comes the other's way."""
    headings = [side[0].trip.heading_deg(side[0].at, side[0].beyond) for side in (one, other)]
    if headings[0] is not None and headings[1] is not None and opposed(headings[0], headings[1]):
        return True

    def comes_by(side: list[Call], name: str) -> bool:
        step = STEPS[side[0].direction]
        return any(
            call.trip.names[at - step] == name
            for call in {call.trip.id: call for call in side}.values()
            for at, other in enumerate(call.trip.names)
            if other == call.trip.names[call.at] and 0 <= at - step < len(call.trip.names)
        )

    first, second = (side[0].trip.names[side[0].beyond] for side in (one, other))
    return first != second and comes_by(one, second) and comes_by(other, first)


def _report(feed: Feed, station: StationLine, departures: list[Call], account: TrainDiagnostics) -> None:
    diagnostics, faulty = account.departures, defaultdict(list)
    for call in (call for call in departures if call.trip.fault):
        faulty[call.trip.fault].append(call.trip)
    for fault, trips in faulty.items():
        example = f"'{trips[0].id:.60}'" + (f", with '{trips[0].bad_time:.20}'" if trips[0].bad_time else "")
        account.warn(f"'{station.name}' has {counted(len(trips), 'call')} left out: {fault}. One is trip {example}.")
    if feed.with_a_bad_time:
        diagnostics.facts["trips dropped anywhere in the feed, for a time that cannot be read"] = len(
            feed.with_a_bad_time
        )
    trips_here = feed.timed(feed.trips_at(find_platforms(feed, station).stop_ids))[0]
    if doubtful := sorted(feed.calendar.doubtful & set(trips_here.service_id)):
        account.warn(
            f"A row of the calendar for service '{doubtful[0]:.60}' cannot be read, so its trains may be wrong."
        )
    if count := sum(call.dropped == LONG_WAY for call in departures):
        account.warn(
            f"Buses do not meet {counted(count, 'train')} from '{station.name}' to '{station.towards}' "
            "the long way round."
        )
    kept = [call for call in departures if not call.dropped]
    diagnostics.count(
        "with a blank time, estimated from those of its neighbours", sum(call.trip.estimated[call.at] for call in kept)
    )
    diagnostics.count("that stop only on request", sum(call.trip.on_request[call.at] for call in kept))
    if count := sum(not call.trip.exact and call.time_s in account.hours_s for call in kept):
        account.warn(
            f"'{station.name}' has {counted(count, 'train')} given only as a frequency, so the times are not promised. "
            "Riders may meet an earlier or a later one."
        )
    if backward := [call.trip.id for call in kept if call.trip.disordered]:
        account.warn(f"The times of trip '{backward[0]:.60}' run backwards, so its train may be wrong. Check them.")


def _report_zones(feed: Feed, platforms: Platforms, day: ServiceDay, account: TrainDiagnostics) -> None:
    def ahead_h(zone: str | None) -> float:
        return (day_start_epoch_s(*day) - day_start_epoch_s(day.date, zone or day.timezone)) / 3600

    for zone in {zone for zone in feed.stops.timezone[list(platforms.stop_ids)] if zone and not is_timezone(zone)}:
        account.warn(
            f"The stop_timezone of '{platforms.name}', '{zone:.60}', is unknown. The plan is in {day.timezone}."
        )
    for words in feed.doubts:
        account.warn(f"{feed.path.name}: {words}")
    if ahead_h(platforms.timezone):
        account.warn(
            f"The feed puts '{platforms.name}' in {platforms.timezone}. Its trains are converted to "
            f"{day.timezone}, so are "
            f"{abs(ahead_h(platforms.timezone)):g} h {'earlier' if ahead_h(platforms.timezone) > 0 else 'later'} "
            "than on the station's clock. Bookings must be in that zone too."
        )
    elif ahead_h(feed.timezone):
        account.departures.notes.append(
            f"Times at '{platforms.name}' are converted from {feed.timezone} to {day.timezone}."
        )


def _train(coupled: list[Call], station: str, *, mixed: bool) -> TimetableTrain:
    first = coupled[0]
    trip, at, direction, neighbour, shift_s = first.trip, first.at, first.direction, first.beyond, first.running.shift_s
    leaving, time_s = direction == "to_station", first.time_s - shift_s
    onward = []
    for call in (at, *(range(neighbour, len(trip.stop_ids)) if leaving else range(neighbour, -1, -1))):
        call_s = time_s if call == at else round(trip.departure_s[call])
        if np.isfinite(trip.lon[call] + trip.lat[call]):
            onward.append((float(trip.lon[call]), float(trip.lat[call]), call_s + shift_s))
        if abs(call_s - time_s) > ONWARD_S:
            break
    return TimetableTrain(
        station=station,
        direction=direction,
        time_s=time_s + shift_s,
        neighbour=trip.names[neighbour],
        heading_deg=trip.heading_deg(at, neighbour) if mixed else None,
        onward=onward,
        trips=list(dict.fromkeys(call.trip.id for call in coupled)),
        accessible=any(call.accessible for call in coupled),
    )
