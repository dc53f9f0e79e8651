"""Every entity of a snapshot is applied to a run, or is counted with the reason why not."""

import datetime as dt
from collections import defaultdict
from dataclasses import replace
from zoneinfo import ZoneInfo

from railfeeder.common.clock import DAY_S, day_start_epoch_s
from railfeeder.common.service_day import ServiceDay
from railfeeder.common.words import counted
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.changes import MOST_LATE_S, some_of
from railfeeder.rail.feed import Feed
from railfeeder.rail.realtime.matching import AHEAD_S, ELSEWHERE, OTHER_DAY, Matcher, UnusedError, start_of, starts_s
from railfeeder.rail.realtime.predictions import LiveRun, Reading, empty_run
from railfeeder.rail.realtime.snapshot import Message, Snapshot, named
from railfeeder.rail.realtime.stops import Stops, platform_of
from railfeeder.rail.through_running import Run
from railfeeder.rail.trips import Running, Trip

MOST_EARLY_S = 1800
"""A train that is said to be earlier than this is a fault of the feed, such as a clock that is an hour out."""
NOTABLY_EARLY_S = 300
SLACK_S = 60
LAST_EPOCH_S = 10**10
"""A timestamp beyond this is in milliseconds, or is no time at all."""
RunKey = tuple[str, dt.date, int | None]
_GONE = ("CANCELED", "DELETED")


def key_of(run: Run) -> RunKey:
    return run[0].id, run[1].day, run[1].start_s


class Updates:
    """What a snapshot says of the runs that matter to some stations."""

    def __init__(self, snapshot: Snapshot, feed: Feed, matcher: Matcher, day: ServiceDay) -> None:
        self._snapshot, self._feed, self._matcher, self.day = snapshot, feed, matcher, day
        self._platforms = matcher.platforms
        self._stops = Stops(feed, (entity.stop for entity in snapshot.entities if entity.HasField("stop")))
        self._line = {name for trip in self._matcher.trips.values() for name in trip.names}
        epoch_s = snapshot.header.timestamp
        self.snapshot_s: int | None = epoch_s - day_start_epoch_s(*day) if 0 < epoch_s < LAST_EPOCH_S else None
        self.diagnostics = StageDiagnostics(what="live updates", read=len(snapshot.entities))
        self.runs: dict[RunKey, LiveRun] = {}
        self.unusable: set[RunKey] = set()
        """The runs whose update could not be obeyed."""
        self.refusal = _refusal(snapshot)
        """Why none of it is obeyed, if so."""
        self._unused, self._doubts = defaultdict[str, list[str]](list), defaultdict[str, list[str]](list)
        if self.refusal:
            self.diagnostics.drop(f"the feed {self.refusal}", len(snapshot.entities))
        else:
            self._read()

    def as_it_runs(self, run: Run) -> Run | None:
        live = self.runs.get(key_of(run))
        return live.run if live else run

    def doubt(self, cause: str, name: str) -> None:
        """Warn of something odd about a trip or a train whose update is used."""
        if name not in self._doubts[cause]:
            self._doubts[cause].append(name)

    def warnings(self) -> list[str]:
        name, (date, timezone) = self._snapshot.name, self.day
        if self.refusal:
            return [f"{name} is not obeyed: it {self.refusal}. Save a whole feed of TripUpdates."]
        found = []
        if self.snapshot_s is not None and not -AHEAD_S <= self.snapshot_s < DAY_S + MOST_LATE_S:
            made = dt.datetime.fromtimestamp(self._snapshot.header.timestamp, ZoneInfo(timezone))
            found.append(
                f"{name} was made on {made:%Y-%m-%d} at {made:%H:%M}, and the plan is for {date}. "
                "Only updates that name a train of that day are obeyed."
            )
        if not any(live.timetabled[1].day <= date for live in self.runs.values()) and self._snapshot.entities:
            found.append(f"No update in {name} is used for a train at these stations on {date}.")
        for reason, trips in self._unused.items():
            count = counted(len(trips), "update is", "updates are")
            found.append(f"{name}: {count} not used ({reason}): {some_of(sorted(trips))}.")
        return found + [f"{name}: {cause}: {some_of(sorted(names))}." for cause, names in self._doubts.items()]

    def _read(self) -> None:
        entities = self._snapshot.entities
        updates = [entity.trip_update for entity in entities if not entity.is_deleted]
        self._known = self._feed.has_trips({update.trip.trip_id for update in updates} - {"", *self._matcher.trips})
        # While a producer moves on from ADDED, it lists each such trip in both ways.
        self._successors = {
            trip_id
            for update in updates
            if _kind(update) in ("NEW", "DUPLICATED")
            for trip_id in (update.trip.trip_id, update.trip_properties.trip_id)
        }
        self._starts_s: dict[RunKey, int] = {}  # Of the runs of a bare headway that an update has taken.
        for at in sorted(range(len(entities)), key=self._precedence, reverse=True):
            try:
                self._apply(entities[at], readable=at not in self._snapshot.unreadable)
                self.diagnostics.kept += 1
            except UnusedError as error:
                self.diagnostics.drop(error.reason)
                if error.warn and self._may_concern(entities[at]):
                    self._unused[error.reason].append(f"{_name(entities[at])} {error.detail}".strip())

    def _precedence(self, at: int) -> tuple[int, bool, int, int]:
        """Of two updates for one run: the nearer in its start, or else a replacement, the newer, and the later."""
        update = self._snapshot.entities[at].trip_update
        return -self._matcher.off_headway_s(update.trip), _kind(update) == "REPLACEMENT", update.timestamp, at

    def _apply(self, entity: Message, *, readable: bool) -> None:
        update = entity.trip_update
        if entity.is_deleted:
            raise UnusedError("it is marked is_deleted")
        if not readable:
            raise UnusedError("it has a value that GTFS-Realtime does not")
        if entity.HasField("trip_modifications") or update.trip.HasField("modified_trip"):
            raise UnusedError("trip modifications are not read")
        if not entity.HasField("trip_update"):
            raise UnusedError("it is not a trip update")
        doubts: list[str] = []
        reading = Reading(update, self._made_s(update), self._matcher.zero_epoch_s, self._stops, doubts.append)
        live = self._added(reading) if _kind(update) in ("NEW", "ADDED", "DUPLICATED") else self._changed(reading)
        if (key := key_of(live.timetabled)) in self.runs:
            same = self.runs[key].calls == live.calls
            raise UnusedError("another update for the same run is followed", warn=not same)
        try:
            self._check(live, reading)
        except UnusedError:
            self.unusable.add(key)
            raise
        self.runs[key] = live
        for cause in doubts:
            self.doubt(cause, _name(entity))

    def _made_s(self, update: Message) -> int | None:
        made_s = update.timestamp - self._matcher.zero_epoch_s if 0 < update.timestamp < LAST_EPOCH_S else None
        return min((time_s for time_s in (made_s, self.snapshot_s) if time_s is not None), default=None)

    def _trip(self, descriptor: Message) -> Trip:
        trip = self._matcher.trips.get(descriptor.trip_id) if descriptor.trip_id else None
        if descriptor.trip_id in self._known:
            raise UnusedError(ELSEWHERE, warn=False)
        if descriptor.trip_id and not trip:
            raise UnusedError("its trip_id is not in the timetable")
        trip = trip or self._matcher.trip_by_route(descriptor)
        if trip.fault:
            raise UnusedError("its trip is left out of the timetable", detail=f"({trip.fault})")
        return trip

    def _changed(self, reading: Reading) -> LiveRun:
        update, kind = reading.update, _kind(reading.update)
        if update.trip.trip_id in self._known and kind not in _GONE and self._lists_a_station(update):
            if kind == "REPLACEMENT":
                return self._new(reading)
            raise UnusedError("it lists one of these stations, where its trip is not timetabled to call")
        trip = self._trip(update.trip)
        running = self._matcher.run(update, trip, reading.made_s)
        date, time_s = start_of(update.trip)
        if update.trip.route_id not in ("", trip.route):
            reading.doubt("route_id is not the timetable's, so trip_id is followed")
        shift_s = 0
        if not trip.exact and time_s is not None:
            start_s = self._matcher.instant_s(date or (running.day if running else self.day.date), time_s)
            if not running or self._starts_s.setdefault(key_of((trip, running)), start_s) != start_s:
                if kind in _GONE:
                    raise UnusedError("the timetable has no such run of its trip on the day")
                return self._copy(reading, trip, f"{trip.id} {update.trip.start_time}", start_s)
            shift_s = (start_s - starts_s((trip, running)) + DAY_S // 2) % DAY_S - DAY_S // 2
        assert running
        run = trip, running
        if kind in _GONE:
            return LiveRun(run, reading.made_s)
        if time_s is not None and running.start_s is None and kind != "REPLACEMENT" and not _starts_at(trip, time_s):
            reading.doubt("start_time is not the timetable's, so trip_id is followed")
        try:
            return reading.relisted(run, added=False) if kind == "REPLACEMENT" else reading.retimed(run, shift_s)
        except UnusedError:
            self.unusable.add(key_of(run))
            raise

    def _added(self, reading: Reading) -> LiveRun:
        update, kind = reading.update, _kind(reading.update)
        if kind == "ADDED" and update.trip.trip_id in self._successors:
            raise UnusedError("the same trip is listed as NEW or DUPLICATED", warn=False)
        if kind == "DUPLICATED":
            trip, start, trip_id = self._trip(update.trip), update.trip_properties, update.trip_properties.trip_id
        elif kind == "ADDED" and update.trip.trip_id in self._matcher.trips and update.trip.start_time:
            trip, start, trip_id = self._trip(update.trip), update.trip, ""
        else:
            return self._new(reading)
        date, time_s = start_of(start)
        if date is None or time_s is None:
            raise UnusedError("it copies a trip, but has no start_date or no start_time for the copy")
        trip_id = trip_id if trip_id not in ("", trip.id) else f"{trip.id} {start.start_time}"
        return self._copy(reading, trip, trip_id, self._matcher.instant_s(date, time_s))

    def _copy(self, reading: Reading, trip: Trip, trip_id: str, start_s: int) -> LiveRun:
        running = Running(self.day.date, start_s - round(trip.departure_s[0]), start_s)
        return replace(reading.retimed((replace(trip, id=trip_id, block=""), running)), added=True)

    def _new(self, reading: Reading) -> LiveRun:
        trip = reading.update.trip
        if trip.route_id in self._feed.other_routes:
            raise UnusedError("it is not for a train", warn=self._lists_a_station(reading.update))
        if reading.update.stop_time_update and not self._lists_a_station(reading.update):
            named_stops = all(map(platform_of, reading.update.stop_time_update))
            raise UnusedError(ELSEWHERE if named_stops else "its calls have no stop_id", warn=not named_stops)
        first_s = next((stop.departure.time for stop in reading.update.stop_time_update), 0)
        trip_id = trip.trip_id or f"{trip.route_id} {trip.start_time or first_s}"
        # The day after may have a new trip with the same id. No timetabled run has a start before its day.
        date, _ = start_of(trip)
        return reading.relisted(empty_run(trip_id, Running(date or self.day.date, 0, -1)), added=True)

    def _check(self, live: LiveRun, reading: Reading) -> None:
        """Refuse times that cannot be right at the stations. What it says of other stops does not matter here."""
        here = [call for call in live.served if call.stop_id in self._platforms]
        if live.added and not here:
            raise UnusedError(ELSEWHERE, warn=False)
        if live.added and not any(0 <= call.departure.time_s < 2 * DAY_S for call in here):
            raise UnusedError(OTHER_DAY, warn=here[0].departure.time_s < 0)
        for call in here:
            for delay_s in (call.arrival.delay_s, call.departure.delay_s):
                if delay_s > MOST_LATE_S:
                    detail = f"({delay_s / 3600:,.1f} hours late)"
                    raise UnusedError(f"it puts a train over {MOST_LATE_S // 3600} hours late", detail=detail)
                if delay_s < -MOST_EARLY_S:
                    detail = f"({-delay_s // 60:,} minutes early)"
                    raise UnusedError(f"it puts a train over {MOST_EARLY_S // 60} minutes early", detail=detail)
            if call.departure.delay_s < -NOTABLY_EARLY_S and live.timetabled[0].exact:
                reading.doubt(f"a train leaves over {NOTABLY_EARLY_S // 60} minutes early, which is obeyed")
            if call.departure.time_s < call.arrival.time_s - SLACK_S:
                reading.doubt("a train leaves before it arrives, and each time is taken as given")
            before = live.served[: live.served.index(call)]
            if any(each.departure.time_s > call.arrival.time_s + SLACK_S for each in before if each.listed):
                reading.doubt("a train is due here before it leaves an earlier stop, so its time may be wrong")

    def _lists_a_station(self, update: Message) -> bool:
        return any(self._is_here(platform_of(stop_update)) for stop_update in update.stop_time_update)

    def _is_here(self, stop_id: str) -> bool:
        return self._stops.as_timetabled(stop_id) in self._platforms

    def _may_concern(self, entity: Message) -> bool:
        """Tell whether an entity that is not used could have changed a train at the stations."""
        trips, update = self._matcher.trips, entity.trip_update
        if entity.HasField("alert"):
            return named(entity.alert, "effect") in ("NO_SERVICE", "ACCESSIBILITY_ISSUE") and any(
                self._is_here(each.stop_id)
                if each.stop_id
                else each.trip.trip_id in trips or (not each.trip.trip_id and each.route_id in self._matcher.by_route)
                for each in entity.alert.informed_entity
            )
        if entity.HasField("trip_modifications"):
            return any(trips.keys() & set(each.trip_ids) for each in entity.trip_modifications.selected_trips)
        if not entity.HasField("trip_update"):
            return not any(map(entity.HasField, ("vehicle", "shape", "stop")))
        trip_id = update.trip.trip_id or update.trip.modified_trip.affected_trip_id
        if trip_id in trips or self._lists_a_station(update):
            return True
        route = update.trip.route_id
        if trip_id in self._known or (route not in self._matcher.by_route and route in self._feed.route_ids):
            return False
        stops = [self._stops.get(platform_of(stop_update)) for stop_update in update.stop_time_update]
        return not any(stops) or any(stop.station in self._line for stop in stops if stop)


def _refusal(snapshot: Snapshot) -> str | None:
    if named(snapshot.header, "incrementality") == "DIFFERENTIAL":
        return "is DIFFERENTIAL, which GTFS-Realtime leaves unspecified"
    return "has a timestamp that is not in seconds" if snapshot.header.timestamp >= LAST_EPOCH_S else None


def _starts_at(trip: Trip, time_s: int) -> bool:
    return any((round(times_s[0]) - time_s) % DAY_S < SLACK_S for times_s in (trip.arrival_s, trip.departure_s))


def _kind(update: Message) -> str:
    return named(update.trip, "schedule_relationship")


def _name(entity: Message) -> str:
    trip = entity.trip_update.trip
    trip_id = trip.trip_id or trip.modified_trip.affected_trip_id
    return f"trip '{trip_id!s:.60}'" if trip_id else f"entity '{entity.id!s:.60}'"
