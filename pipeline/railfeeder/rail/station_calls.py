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
from railfeeder.rail.stations import Platforms, find_platforms, find_station_stops
from railfeeder.rail.through_running import LiveView, ThroughRides, TrainRun
from railfeeder.rail.timetable import Direction, TimetableTrain, are_opposed
from railfeeder.rail.trips import GtfsTrip, TripInstance, read_trips

ONWARD_S = 3600
"""How much of a train's journey beyond the station is kept, to recognise its riders in phone records."""
LONG_WAY_FACTOR, LONG_WAY_S, SHORT_WAY_WITHIN_S = 1.2, 60, 7200
"""A ride is the long way round if it takes over 20% and a minute more than one the other way, within two hours."""
LONG_WAY = "goes the long way round"
OTHER_WAY: dict[Direction, str] = {"to_station": "goes another way", "from_station": "comes from another way"}
STEPS: dict[Direction, int] = {"to_station": 1, "from_station": -1}
"""Which way along a trip the rest of a rider's journey lies."""


@dataclass
class StationCall:
    """One run of a trip at the station, as a departure or as an arrival."""

    trip: GtfsTrip
    instance: TripInstance
    row: int
    """The call's index in the trip."""
    direction: Direction
    beyond: int
    """The row of a departure's next station, or an arrival's last. It is outside the trip if there is none."""
    dropped: str | None
    """Why buses do not meet it, if so."""
    ride_s: float | None = None
    """The time to or from the station's `towards`, once that has been worked out."""

    @property
    def run(self) -> TrainRun:
        return TrainRun(self.trip, self.instance)

    @property
    def neighbour(self) -> str:
        """The name of the station at `beyond`."""
        return self.trip.names[self.beyond]

    @property
    def time_s(self) -> int:
        times_s = self.trip.departure_s if self.direction == "to_station" else self.trip.arrival_s
        return int(round(times_s[self.row]) + self.instance.shift_s)

    @property
    def train_key(self) -> tuple[Direction, int, str]:
        """Calls that share this are coupled trips of one train."""
        return self.direction, self.time_s, self.neighbour

    @property
    def accessible(self) -> bool:
        return self.trip.accessible and bool(self.trip.accessible_stops[self.row])


@dataclass(frozen=True)
class StationCalls:
    """A station's calls on the service day and the next, as they are timetabled."""

    station: StationLine
    platforms: frozenset[str]
    through_rides: ThroughRides | None
    """None unless the station has `towards`."""
    calls: list[StationCall]

    def train(self, coupled: list[StationCall]) -> TimetableTrain:
        return _build_train(coupled, self.station.name, with_heading=not self.station.towards)

    @cached_property
    def trains(self) -> list[tuple[list[StationCall], TimetableTrain]]:
        """Each train, after the calls of its coupled trips."""
        return [(calls, self.train(calls)) for calls in group_by_train(self.calls)]


def group_by_train(calls: Iterable[StationCall]) -> list[list[StationCall]]:
    """Group the calls that are not dropped, a list for each train."""
    trains = defaultdict(list)
    for call in calls:
        if not call.dropped:
            trains[call.train_key].append(call)
    return list(trains.values())


def gtfs_trains(
    feed: Feed, station: StationLine, date: dt.date, timezone: str, diagnostics: TrainDiagnostics
) -> list[TimetableTrain]:
    """Return the timetabled trains of the service day and the next, on the clock of `timezone`."""
    return [train for _, train in read_calls(feed, station, date, timezone, diagnostics).trains]


def read_calls(
    feed: Feed, station: StationLine, date: dt.date, timezone: str, diagnostics: TrainDiagnostics
) -> StationCalls:
    """Read a station's calls on the service day and the next, and count them in `diagnostics`."""
    day, platforms = ServiceDay(date, timezone), find_platforms(feed, station)
    trips = read_trips(feed, feed.trip_ids_at(platforms.stop_ids), date, timezone)
    calls = [
        call for trip in trips for call in calls_at_station(trip, platforms.stop_ids) if 0 <= call.time_s < 2 * DAY_S
    ]
    through_rides = None
    if station.towards:
        towards = set(find_station_stops(feed, station.towards, "stations.towards").index)
        through_rides = ThroughRides(feed, platforms.stop_ids, towards, day)
        for call in calls:
            time_through_ride(call, through_rides, call.run)
        drop_long_ways(calls)
    counted_calls = _count_calls(calls, diagnostics)
    _report_departures(feed, station, [call for call in counted_calls if call.direction == "to_station"], diagnostics)
    _report_time_zones(feed, platforms, day, diagnostics)
    return StationCalls(station, platforms.stop_ids, through_rides, calls)


def _count_calls(calls: list[StationCall], diagnostics: TrainDiagnostics) -> list[StationCall]:
    """Count the calls that the diagnostics cover, and return them. Of coupled trips, all but the first are dropped."""
    counted_calls, train_keys = [], set()
    for call in calls:
        if not diagnostics.covers(call.time_s):
            continue
        if not call.dropped and call.train_key in train_keys:
            call = replace(call, dropped="coupled with another train")
        elif not call.dropped:
            train_keys.add(call.train_key)
        diagnostics.count_call(call.direction, call.dropped)
        counted_calls.append(call)
    return counted_calls


def calls_at_station(trip: GtfsTrip, platforms: frozenset[str]) -> Iterator[StationCall]:
    """Yield a departure and an arrival for each of the trip's runs and rows at the station.

    Rows that follow one another at the station are one stand: riders board at the last, and alight at the first.
    """
    is_here = [stop_id in platforms for stop_id in trip.stop_ids]
    for row in np.flatnonzero(is_here).tolist():
        for direction, step in STEPS.items():
            leaving = step > 0
            beyond = row + step
            while 0 <= beyond < len(is_here) and is_here[beyond]:
                beyond += step
            usable = trip.boards if leaving else trip.alights
            dropped: str | None = None
            if trip.fault:
                dropped = trip.fault
            elif not 0 <= beyond < len(is_here):
                dropped = "ends here" if leaving else "starts here"
            elif any(usable[other] for other in range(row + step, beyond, step)):
                dropped = "a second row for the same stand"
            elif not usable[row]:
                dropped = "takes no riders here" if leaving else "lets no riders off here"
            yield from (StationCall(trip, instance, row, direction, beyond, dropped) for instance in trip.runs)


def time_through_ride(
    call: StationCall, through_rides: ThroughRides, run: TrainRun, live_view: LiveView = lambda run: run
) -> None:
    """Time a call's ride to or from `towards`, and drop the call if a rider cannot make that ride without changing."""
    if not call.dropped:
        step = STEPS[call.direction]
        call.ride_s = through_rides.ride_s(run, call.beyond - step, step, live_view)
        if call.ride_s is None:
            call.dropped = OTHER_WAY[call.direction]


def drop_long_ways(calls: list[StationCall]) -> None:
    """Drop the calls of trains that reach `towards` only the long way round a ring."""
    by_neighbour: dict[tuple[Direction, str], list[StationCall]] = defaultdict(list)
    for call in calls:
        if not call.dropped:
            by_neighbour[call.direction, call.neighbour].append(call)
    for (direction, _), group in by_neighbour.items():
        opposite = [
            call
            for (other_direction, _), other_group in by_neighbour.items()
            if other_direction == direction and _leave_opposite_ways(group, other_group)
            for call in other_group
        ]
        times_s, rides_s = np.array([(call.time_s, call.ride_s) for call in opposite], dtype=float).reshape(-1, 2).T
        for call in group:
            shortest_s = rides_s[np.abs(times_s - call.time_s) <= SHORT_WAY_WITHIN_S].min(initial=np.inf)
            if (call.ride_s or 0) > shortest_s * LONG_WAY_FACTOR + LONG_WAY_S:
                call.dropped = LONG_WAY


def _leave_opposite_ways(first: list[StationCall], second: list[StationCall]) -> bool:
    """Tell whether two groups of trains use different ends of the station.

    Either their bearings are opposed, or each group comes from the other's next stop.
    """
    first_deg, second_deg = (call.trip.heading_deg(call.row, call.beyond) for call in (first[0], second[0]))
    if first_deg is not None and second_deg is not None and are_opposed(first_deg, second_deg):
        return True

    def comes_from(group: list[StationCall], station_name: str) -> bool:
        step = STEPS[group[0].direction]
        return any(
            call.trip.names[row - step] == station_name
            for call in {call.trip.id: call for call in group}.values()
            for row, name in enumerate(call.trip.names)
            if name == call.trip.names[call.row] and 0 <= row - step < len(call.trip.names)
        )

    first_next, second_next = first[0].neighbour, second[0].neighbour
    return first_next != second_next and comes_from(first, second_next) and comes_from(second, first_next)


def _report_departures(
    feed: Feed, station: StationLine, departures: list[StationCall], diagnostics: TrainDiagnostics
) -> None:
    trips_by_fault = defaultdict(list)
    for call in departures:
        if call.trip.fault:
            trips_by_fault[call.trip.fault].append(call.trip)
    for fault, trips in trips_by_fault.items():
        example = f"'{trips[0].id:.60}'" + (f", with '{trips[0].bad_time:.20}'" if trips[0].bad_time else "")
        left_out = counted(len(trips), "call")
        diagnostics.warn(f"'{station.name}' has {left_out} left out: {fault}. One is trip {example}.")
    if bad_trips := feed.trips_with_bad_times:
        fact = "trips dropped anywhere in the feed, for a time that cannot be read"
        diagnostics.departures.facts[fact] = len(bad_trips)
    trips_here = feed.trip_tables(feed.trip_ids_at(find_platforms(feed, station).stop_ids)).trips
    if doubtful := sorted(feed.calendar.doubtful & set(trips_here.service_id)):
        diagnostics.warn(
            f"A row of the calendar for service '{doubtful[0]:.60}' cannot be read, so its trains may be wrong."
        )
    if count := sum(call.dropped == LONG_WAY for call in departures):
        diagnostics.warn(
            f"Buses do not meet {counted(count, 'train')} from '{station.name}' to '{station.towards}' "
            "the long way round."
        )
    kept = [call for call in departures if not call.dropped]
    estimated_count = sum(call.trip.estimated[call.row] for call in kept)
    diagnostics.departures.count("with a blank time, estimated from those of its neighbours", estimated_count)
    diagnostics.departures.count("that stop only on request", sum(call.trip.on_request[call.row] for call in kept))
    if count := sum(not call.trip.exact and call.time_s in diagnostics.hours_s for call in kept):
        diagnostics.warn(
            f"'{station.name}' has {counted(count, 'train')} given only as a frequency, so the times are not promised. "
            "Riders may meet an earlier or a later one."
        )
    if backward := [call.trip.id for call in kept if call.trip.disordered]:
        diagnostics.warn(f"The times of trip '{backward[0]:.60}' run backwards, so its train may be wrong. Check them.")


def _report_time_zones(feed: Feed, platforms: Platforms, day: ServiceDay, diagnostics: TrainDiagnostics) -> None:
    def hours_ahead_of_plan(zone: str | None) -> float:
        return (day_start_epoch_s(*day) - day_start_epoch_s(day.date, zone or day.timezone)) / 3600

    for zone in {zone for zone in feed.stops.timezone[list(platforms.stop_ids)] if zone and not is_timezone(zone)}:
        diagnostics.warn(
            f"The stop_timezone of '{platforms.name}', '{zone:.60}', is unknown. The plan is in {day.timezone}."
        )
    for warning in feed.warnings:
        diagnostics.warn(f"{feed.path.name}: {warning}")
    if ahead_h := hours_ahead_of_plan(platforms.timezone):
        diagnostics.warn(
            f"The feed puts '{platforms.name}' in {platforms.timezone}. Its trains are converted to "
            f"{day.timezone}, so are {abs(ahead_h):g} h {'earlier' if ahead_h > 0 else 'later'} "
            "than on the station's clock. Bookings must be in that zone too."
        )
    elif hours_ahead_of_plan(feed.timezone):
        diagnostics.departures.notes.append(
            f"Times at '{platforms.name}' are converted from {feed.timezone} to {day.timezone}."
        )


def _build_train(coupled: list[StationCall], station: str, *, with_heading: bool) -> TimetableTrain:
    call = coupled[0]
    trip = call.trip
    rows_beyond = (
        range(call.beyond, len(trip.stop_ids)) if call.direction == "to_station" else range(call.beyond, -1, -1)
    )
    onward = []
    for row in (call.row, *rows_beyond):
        time_s = call.time_s if row == call.row else round(trip.departure_s[row]) + call.instance.shift_s
        if np.isfinite(trip.lon[row] + trip.lat[row]):
            onward.append((float(trip.lon[row]), float(trip.lat[row]), time_s))
        if abs(time_s - call.time_s) > ONWARD_S:
            break
    return TimetableTrain(
        station=station,
        direction=call.direction,
        time_s=call.time_s,
        neighbour=call.neighbour,
        heading_deg=trip.heading_deg(call.row, call.beyond) if with_heading else None,
        onward=onward,
        trips=list(dict.fromkeys(part.trip.id for part in coupled)),
        accessible=any(part.accessible for part in coupled),
    )
