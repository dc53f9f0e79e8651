"""Find the run of a timetabled trip that an update is for."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from railfeeder.common.clock import DAY_S, day_start_epoch_s
from railfeeder.common.service_day import ServiceDay
from railfeeder.rail.changes import MOST_LATE_S
from railfeeder.rail.feed import Feed, parse_time_s
from railfeeder.rail.realtime.snapshot import Message
from railfeeder.rail.station_calls import StationCalls
from railfeeder.rail.through_running import Run, linked_trip_ids
from railfeeder.rail.trips import Running, Trip, read_trips, shift_between_s

AHEAD_S = 3 * 3600
"""An update with no date can be for a run of the next day only if that sets out this soon."""
HEADWAY_REACH_S = 1800
"""A run of a bare headway may start at any time. It is taken for the nearest in the timetable within this."""


ELSEWHERE, OTHER_DAY = "its trip does not serve these stations", "it is for another day"


class UnusedError(Exception):
    """An update is not used. It gives a warning if it may concern the stations."""

    def __init__(self, reason: str, *, warn: bool = True, detail: str = "") -> None:
        super().__init__(reason)
        self.reason, self.warn, self.detail = reason, warn, detail


def start_of(descriptor: Message) -> tuple[dt.date | None, int | None]:
    """Read the `start_date` and `start_time` of a trip's descriptor or properties."""
    date_text, time_text = str(descriptor.start_date), str(descriptor.start_time)
    try:
        date = dt.date.fromisoformat(date_text) if date_text else None
        if date and not 1970 < date.year < 3000:
            raise ValueError(date)
        return date, parse_time_s(time_text) if time_text else None
    except ValueError:
        detail = f"{date_text:.20} {time_text:.20}".strip()
        raise UnusedError("its start_date or start_time cannot be read", detail=detail) from None


def starts_s(run: Run) -> int:
    """Return when a run leaves its first stop, on the service day's clock."""
    return round(float(run[0].departure_s[0])) + run[1].shift_s


class Matcher:
    """Knows the trips that matter to the stations, whether they run on the day or not."""

    def __init__(self, feed: Feed, stations: Sequence[StationCalls], day: ServiceDay) -> None:
        self._feed, self._day, self.zero_epoch_s = feed, day, day_start_epoch_s(*day)
        self.platforms = frozenset[str]().union(*(station.platforms for station in stations))
        trip_ids = feed.trips_at(self.platforms).union(
            *(linked_trip_ids(feed, station.platforms) for station in stations if station.seats)
        )
        self.trips = {trip.id: trip for trip in read_trips(feed, trip_ids, *day, idle_too=True)}
        self.by_route: dict[str, list[Trip]] = defaultdict(list)
        for trip in self.trips.values():
            self.by_route[trip.route].append(trip)

    def instant_s(self, date: dt.date, time_s: int) -> int:
        """Put one of the feed's dates and times on the service day's clock."""
        return shift_between_s(self._feed, date, *self._day) + time_s

    def trip_by_route(self, descriptor: Message) -> Trip:
        """Find a trip that has no id by its route, its direction and its start."""
        if descriptor.route_id and descriptor.route_id not in self.by_route:
            known = descriptor.route_id in self._feed.route_ids
            raise UnusedError(ELSEWHERE if known else "it has no trip_id, and its route_id is not in the timetable")
        date, time_s = start_of(descriptor)
        if not descriptor.route_id or time_s is None:
            raise UnusedError("it has no trip_id, and no route_id and start_time")
        directions = ("", str(descriptor.direction_id)) if descriptor.HasField("direction_id") else ("", "0", "1")
        trips = [
            trip
            for trip in self.by_route[descriptor.route_id]
            if trip.direction_id in directions and self._starting(trip, date, time_s)
        ]
        if not date:  # Weekdays and weekends may each have a trip that starts then.
            trips = [trip for trip in trips if any(run.day == self._day.date for run in trip.runs)] or trips
        if len(trips) != 1:
            raise UnusedError(
                f"it has no trip_id, and {'several trips start' if trips else 'no trip here starts'} then"
            )
        return trips[0]

    def off_headway_s(self, descriptor: Message) -> int:
        """Return how far a run of a bare headway starts from the nearest in the timetable, and 0 for any other."""
        if (repeats := self._feed.repeats.get(descriptor.trip_id)) and not repeats.exact:
            with suppress(ValueError):
                return min(abs(start_s - parse_time_s(str(descriptor.start_time))) for start_s in repeats.starts_s)
        return 0

    def _starting(self, trip: Trip, date: dt.date | None, time_s: int) -> list[Running]:
        """Return the runs that start then. A date and time name an instant, so 00:30 may be the 24:30 of the eve."""

        def gap_s(run: Running) -> int:
            wanted_s = self.instant_s(date or run.day, time_s)
            apart_s = abs(starts_s((trip, run)) - wanted_s)
            return apart_s if date else min(apart_s, abs(apart_s - DAY_S))

        gaps_s = {run: gap_s(run) for run in trip.runs}
        least_s = min([*gaps_s.values(), 0 if trip.exact else HEADWAY_REACH_S])
        return [run for run, run_gap_s in gaps_s.items() if run_gap_s == least_s]

    def run(self, update: Message, trip: Trip, made_s: int | None) -> Running | None:
        """Return the run that an update made at this time is for, or None for an extra run of a bare headway."""
        date, time_s = start_of(update.trip)
        repeats = trip.id in self._feed.repeats
        if repeats and time_s is None:
            raise UnusedError("its trip repeats, and it has no start_time")
        runs = [] if time_s is None else self._starting(trip, date, time_s)
        if not runs and not repeats:
            runs = [run for run in trip.runs if date in (None, run.day)]
        if not runs and date and date != self._day.date:
            raise UnusedError(OTHER_DAY, warn=date < self._day.date, detail=str(date))
        if not runs and repeats and not trip.exact and trip.runs:
            return None
        if not runs:
            raise UnusedError("the timetable has no such run of its trip on the day")
        return runs[0] if date else self._undated(update, trip, runs, made_s)

    def _undated(self, update: Message, trip: Trip, runs: list[Running], made_s: int | None) -> Running:
        """The day is told by the update's own times, or else by when it was made."""

        def away_s(run: Running, time_s: int) -> float:
            return float(max(starts_s((trip, run)) - time_s, time_s - trip.arrival_s[-1] - run.shift_s, 0))

        def may_be_meant(run: Running, time_s: int) -> bool:
            start_s, end_s = starts_s((trip, run)), trip.arrival_s[-1] + run.shift_s
            same_day = 0 <= time_s - self.instant_s(run.day, 0) < DAY_S and time_s > end_s - DAY_S + MOST_LATE_S
            return bool(same_day or start_s - AHEAD_S <= time_s <= end_s + MOST_LATE_S)

        events = (event for stop in update.stop_time_update for event in (stop.arrival, stop.departure))
        time_s = next((event.time - self.zero_epoch_s for event in events if event.time), None)
        if time_s is not None:
            runs = [run for run in runs if away_s(run, time_s) < DAY_S / 2]
        elif (time_s := made_s) is not None:
            runs = [run for run in runs if may_be_meant(run, time_s)]
        else:
            runs = [run for run in runs if run.day == self._day.date]
        if not runs:
            raise UnusedError("it has no start_date, and seems to be for another day")
        return min(runs, key=lambda run: away_s(run, time_s or 0))
