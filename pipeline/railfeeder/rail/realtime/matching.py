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
from railfeeder.rail.through_running import TrainRun, linked_trip_ids
from railfeeder.rail.trips import GtfsTrip, TripInstance, read_trips, shift_between_s

AHEAD_S = 3 * 3600
"""An update with no date can be for a run of the next day only if that sets out this soon."""
HEADWAY_REACH_S = 1800
"""A bare headway is a trip of `frequencies.txt` without `exact_times`, whose runs may start at any time.

Such a run is taken for the nearest one in the timetable that starts within this.
"""
ELSEWHERE = "its trip does not serve these stations"
OTHER_DAY = "it is for another day"


class UnusedUpdateError(Exception):
    """An update cannot be used. With `warn`, that is a warning if the update may concern the stations."""

    def __init__(self, reason: str, *, warn: bool = True, detail: str = "") -> None:
        super().__init__(reason)
        self.reason, self.warn, self.detail = reason, warn, detail


def read_start(descriptor: Message) -> tuple[dt.date | None, int | None]:
    """Read the `start_date` and `start_time` of a trip's descriptor or properties."""
    date_text, time_text = str(descriptor.start_date), str(descriptor.start_time)
    try:
        date = dt.date.fromisoformat(date_text) if date_text else None
        if date and not 1970 < date.year < 3000:
            raise ValueError(date)
        return date, parse_time_s(time_text) if time_text else None
    except ValueError:
        detail = f"{date_text:.20} {time_text:.20}".strip()
        raise UnusedUpdateError("its start_date or start_time cannot be read", detail=detail) from None


def run_start_s(run: TrainRun) -> int:
    """Return when a run leaves its first stop, on the service day's clock."""
    return round(float(run.trip.departure_s[0])) + run.instance.shift_s


class TripMatcher:
    """Matches updates to the trips that call at the stations or link to one that does, on any day."""

    def __init__(self, feed: Feed, stations: Sequence[StationCalls], day: ServiceDay) -> None:
        self._feed = feed
        self._day = day
        self.zero_epoch_s = day_start_epoch_s(*day)
        self.platforms = frozenset(stop_id for station in stations for stop_id in station.platforms)
        trip_ids = feed.trip_ids_at(self.platforms)
        for station in stations:
            if station.through_rides:
                trip_ids |= linked_trip_ids(feed, station.platforms)
        self.trips = {trip.id: trip for trip in read_trips(feed, trip_ids, *day, include_idle=True)}
        self.by_route: dict[str, list[GtfsTrip]] = defaultdict(list)
        for trip in self.trips.values():
            self.by_route[trip.route].append(trip)

    def instant_s(self, date: dt.date, time_s: int) -> int:
        """Put one of the feed's dates and times on the service day's clock."""
        return shift_between_s(self._feed, date, *self._day) + time_s

    def trip_by_route(self, descriptor: Message) -> GtfsTrip:
        """Find a trip that has no id by its route, its direction and its start."""
        if descriptor.route_id and descriptor.route_id not in self.by_route:
            known = descriptor.route_id in self._feed.route_ids
            raise UnusedUpdateError(
                ELSEWHERE if known else "it has no trip_id, and its route_id is not in the timetable"
            )
        date, time_s = read_start(descriptor)
        if not descriptor.route_id or time_s is None:
            raise UnusedUpdateError("it has no trip_id, and no route_id and start_time")
        directions = ("", str(descriptor.direction_id)) if descriptor.HasField("direction_id") else ("", "0", "1")
        trips = [
            trip
            for trip in self.by_route[descriptor.route_id]
            if trip.direction_id in directions and self._runs_starting_at(trip, date, time_s)
        ]
        if not date:  # Weekdays and weekends may each have a trip that starts then.
            trips = [trip for trip in trips if any(run.day == self._day.date for run in trip.runs)] or trips
        if len(trips) != 1:
            raise UnusedUpdateError(
                f"it has no trip_id, and {'several trips start' if trips else 'no trip here starts'} then"
            )
        return trips[0]

    def off_headway_s(self, descriptor: Message) -> int:
        """Return how far a run of a bare headway starts from the nearest in the timetable, and 0 for any other."""
        if (repeats := self._feed.repeats.get(descriptor.trip_id)) and not repeats.exact:
            with suppress(ValueError):
                return min(abs(start_s - parse_time_s(str(descriptor.start_time))) for start_s in repeats.starts_s)
        return 0

    def _runs_starting_at(self, trip: GtfsTrip, date: dt.date | None, time_s: int) -> list[TripInstance]:
        """Return the runs with this start. A date and time name an instant, so 00:30 may be yesterday's 24:30."""

        def gap_s(run: TripInstance) -> int:
            wanted_s = self.instant_s(date or run.day, time_s)
            apart_s = abs(run_start_s(TrainRun(trip, run)) - wanted_s)
            return apart_s if date else min(apart_s, abs(apart_s - DAY_S))

        gaps_s = {run: gap_s(run) for run in trip.runs}
        least_s = min([*gaps_s.values(), 0 if trip.exact else HEADWAY_REACH_S])
        return [run for run, run_gap_s in gaps_s.items() if run_gap_s == least_s]

    def find_run(self, update: Message, trip: GtfsTrip, made_s: int | None) -> TripInstance | None:
        """Return the run that an update made at this time is for, or None for an extra run of a bare headway."""
        date, time_s = read_start(update.trip)
        repeats = trip.id in self._feed.repeats
        if repeats and time_s is None:
            raise UnusedUpdateError("its trip repeats, and it has no start_time")
        runs = [] if time_s is None else self._runs_starting_at(trip, date, time_s)
        if not runs and not repeats:
            runs = [run for run in trip.runs if date in (None, run.day)]
        if not runs and date and date != self._day.date:
            raise UnusedUpdateError(OTHER_DAY, warn=date < self._day.date, detail=str(date))
        if not runs and repeats and not trip.exact and trip.runs:
            return None
        if not runs:
            raise UnusedUpdateError("the timetable has no such run of its trip on the day")
        return runs[0] if date else self._choose_day(update, trip, runs, made_s)

    def _choose_day(
        self, update: Message, trip: GtfsTrip, runs: list[TripInstance], made_s: int | None
    ) -> TripInstance:
        """Choose the run for an update with no `start_date`: by the update's times, or else by when it was made."""

        def span_s(run: TripInstance) -> tuple[int, float]:
            return run_start_s(TrainRun(trip, run)), float(trip.arrival_s[-1] + run.shift_s)

        def away_s(run: TripInstance, time_s: int) -> float:
            start_s, end_s = span_s(run)
            return max(start_s - time_s, time_s - end_s, 0)

        def may_be_meant(run: TripInstance, time_s: int) -> bool:
            start_s, end_s = span_s(run)
            made_on_its_day = 0 <= time_s - self.instant_s(run.day, 0) < DAY_S
            yesterdays_run_is_over = time_s > end_s - DAY_S + MOST_LATE_S
            return (made_on_its_day and yesterdays_run_is_over) or start_s - AHEAD_S <= time_s <= end_s + MOST_LATE_S

        events = (event for stop in update.stop_time_update for event in (stop.arrival, stop.departure))
        event_s = next((event.time - self.zero_epoch_s for event in events if event.time), None)
        if event_s is not None:
            reference_s = event_s
            runs = [run for run in runs if away_s(run, event_s) < DAY_S / 2]
        elif made_s is not None:
            reference_s = made_s
            runs = [run for run in runs if may_be_meant(run, made_s)]
        else:
            reference_s = 0
            runs = [run for run in runs if run.day == self._day.date]
        if not runs:
            raise UnusedUpdateError("it has no start_date, and seems to be for another day")
        return min(runs, key=lambda run: away_s(run, reference_s))
