"""Apply each entity of a snapshot to a train's run, or count it with the reason that it cannot be used."""

import datetime as dt
from collections import defaultdict
from dataclasses import replace
from zoneinfo import ZoneInfo

from railfeeder.common.clock import DAY_S, day_start_epoch_s
from railfeeder.common.service_day import ServiceDay
from railfeeder.common.words import counted
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.changes import MOST_LATE_S, join_first_few
from railfeeder.rail.feed import Feed
from railfeeder.rail.realtime.matching import (
    AHEAD_S,
    ELSEWHERE,
    OTHER_DAY,
    TripMatcher,
    UnusedUpdateError,
    read_start,
    run_start_s,
)
from railfeeder.rail.realtime.predictions import LiveRun, UpdateReader, empty_run
from railfeeder.rail.realtime.snapshot import Message, Snapshot, enum_name
from railfeeder.rail.realtime.stops import StopLookup, platform_of
from railfeeder.rail.through_running import TrainRun
from railfeeder.rail.trips import GtfsTrip, TripInstance

MOST_EARLY_S = 1800
"""A train that is said to be earlier than this is a fault of the feed, such as a clock that is an hour out."""
NOTABLY_EARLY_S = 300
SLACK_S = 60
"""Times that differ by no more than this are taken to agree."""
LAST_EPOCH_S = 10**10
"""A timestamp beyond this is in milliseconds, or is no time at all."""
RunKey = tuple[str, dt.date, int | None]
_CANCELLED = ("CANCELED", "DELETED")


def run_key(run: TrainRun) -> RunKey:
    return run.trip.id, run.instance.day, run.instance.start_s


class LiveUpdates:
    """What a snapshot says of the runs that matter to some stations."""

    def __init__(self, snapshot: Snapshot, feed: Feed, matcher: TripMatcher, day: ServiceDay) -> None:
        self._snapshot = snapshot
        self._feed = feed
        self._matcher = matcher
        self._platforms = matcher.platforms
        self._stops = StopLookup(feed, (entity.stop for entity in snapshot.entities if entity.HasField("stop")))
        self._line_stations = {name for trip in matcher.trips.values() for name in trip.names}
        self._unused_by_reason: dict[str, list[str]] = defaultdict(list)
        self._names_by_warning: dict[str, list[str]] = defaultdict(list)
        self._headway_starts_s: dict[RunKey, int] = {}  # By run of a bare headway: the start that its update gives.
        self.day = day
        epoch_s = snapshot.header.timestamp
        self.snapshot_s: int | None = epoch_s - day_start_epoch_s(*day) if 0 < epoch_s < LAST_EPOCH_S else None
        self.diagnostics = StageDiagnostics(what="live updates", read=len(snapshot.entities))
        self.runs: dict[RunKey, LiveRun] = {}
        self.unusable: set[RunKey] = set()
        """The runs whose update could not be obeyed."""
        self.refusal = _refusal(snapshot)
        """Why the whole snapshot is not obeyed, if so."""
        if self.refusal:
            self.diagnostics.drop(f"the feed {self.refusal}", len(snapshot.entities))
        else:
            self._apply_entities()

    def live_view(self, run: TrainRun) -> TrainRun | None:
        """Return a timetabled run as the snapshot has it, or None if it is cancelled."""
        live = self.runs.get(run_key(run))
        return live.run if live else run

    def warn(self, cause: str, name: str) -> None:
        """Warn of something odd about a trip or a train whose update is used."""
        if name not in self._names_by_warning[cause]:
            self._names_by_warning[cause].append(name)

    def warnings(self) -> list[str]:
        name = self._snapshot.name
        date, timezone = self.day
        if self.refusal:
            return [f"{name} is not obeyed: it {self.refusal}. Save a whole feed of TripUpdates."]
        warnings = []
        if self.snapshot_s is not None and not -AHEAD_S <= self.snapshot_s < DAY_S + MOST_LATE_S:
            made = dt.datetime.fromtimestamp(self._snapshot.header.timestamp, ZoneInfo(timezone))
            warnings.append(
                f"{name} was made on {made:%Y-%m-%d} at {made:%H:%M}, and the plan is for {date}. "
                "Only updates that name a train of that day are obeyed."
            )
        if self._snapshot.entities and not any(live.timetabled.instance.day <= date for live in self.runs.values()):
            warnings.append(f"No update in {name} is used for a train at these stations on {date}.")
        for reason, trips in self._unused_by_reason.items():
            count = counted(len(trips), "update is", "updates are")
            warnings.append(f"{name}: {count} not used ({reason}): {join_first_few(sorted(trips))}.")
        for cause, names in self._names_by_warning.items():
            warnings.append(f"{name}: {cause}: {join_first_few(sorted(names))}.")
        return warnings

    def _apply_entities(self) -> None:
        entities = self._snapshot.entities
        updates = [entity.trip_update for entity in entities if not entity.is_deleted]
        other_ids = {update.trip.trip_id for update in updates} - {"", *self._matcher.trips}
        self._trips_elsewhere = self._feed.has_trips(other_ids)
        # ADDED is deprecated. A feed that is moving on from it lists each such trip as NEW or DUPLICATED too.
        self._new_trip_ids = {
            trip_id
            for update in updates
            if _relationship(update) in ("NEW", "DUPLICATED")
            for trip_id in (update.trip.trip_id, update.trip_properties.trip_id)
        }
        for index in sorted(range(len(entities)), key=self._precedence, reverse=True):
            entity = entities[index]
            try:
                self._apply(entity, readable=index not in self._snapshot.unreadable)
                self.diagnostics.kept += 1
            except UnusedUpdateError as error:
                self.diagnostics.drop(error.reason)
                if error.warn and self._may_concern_stations(entity):
                    self._unused_by_reason[error.reason].append(f"{_name(entity)} {error.detail}".strip())

    def _precedence(self, index: int) -> tuple[int, bool, int, int]:
        """Rank updates for one run: by the nearer start, then a replacement, the newer, and the later in the file."""
        update = self._snapshot.entities[index].trip_update
        is_replacement = _relationship(update) == "REPLACEMENT"
        return -self._matcher.off_headway_s(update.trip), is_replacement, update.timestamp, index

    def _apply(self, entity: Message, *, readable: bool) -> None:
        update = entity.trip_update
        if entity.is_deleted:
            raise UnusedUpdateError("it is marked is_deleted")
        if not readable:
            raise UnusedUpdateError("it has a value that GTFS-Realtime does not")
        if entity.HasField("trip_modifications") or update.trip.HasField("modified_trip"):
            raise UnusedUpdateError("trip modifications are not read")
        if not entity.HasField("trip_update"):
            raise UnusedUpdateError("it is not a trip update")
        warnings: list[str] = []
        reader = UpdateReader(update, self._made_s(update), self._matcher.zero_epoch_s, self._stops, warnings.append)
        is_added = _relationship(update) in ("NEW", "ADDED", "DUPLICATED")
        live = self._read_added(reader) if is_added else self._read_timetabled(reader)
        key = run_key(live.timetabled)
        if key in self.runs:
            same = self.runs[key].calls == live.calls
            raise UnusedUpdateError("another update for the same run is followed", warn=not same)
        try:
            self._check_times(live, reader)
        except UnusedUpdateError:
            self.unusable.add(key)
            raise
        self.runs[key] = live
        for cause in warnings:
            self.warn(cause, _name(entity))

    def _made_s(self, update: Message) -> int | None:
        """Return when an update was made: by its timestamp or the snapshot's, whichever is earlier."""
        made_s = update.timestamp - self._matcher.zero_epoch_s if 0 < update.timestamp < LAST_EPOCH_S else None
        return min((time_s for time_s in (made_s, self.snapshot_s) if time_s is not None), default=None)

    def _find_trip(self, descriptor: Message) -> GtfsTrip:
        trip = self._matcher.trips.get(descriptor.trip_id) if descriptor.trip_id else None
        if descriptor.trip_id in self._trips_elsewhere:
            raise UnusedUpdateError(ELSEWHERE, warn=False)
        if descriptor.trip_id and not trip:
            raise UnusedUpdateError("its trip_id is not in the timetable")
        trip = trip or self._matcher.trip_by_route(descriptor)
        if trip.fault:
            raise UnusedUpdateError("its trip is left out of the timetable", detail=f"({trip.fault})")
        return trip

    def _read_timetabled(self, reader: UpdateReader) -> LiveRun:
        update, relationship = reader.update, _relationship(reader.update)
        if (
            update.trip.trip_id in self._trips_elsewhere
            and relationship not in _CANCELLED
            and self._lists_a_station(update)
        ):
            if relationship == "REPLACEMENT":
                return self._read_new(reader)
            raise UnusedUpdateError("it lists one of these stations, where its trip is not timetabled to call")
        trip = self._find_trip(update.trip)
        instance = self._matcher.find_run(update, trip, reader.made_s)
        date, time_s = read_start(update.trip)
        if update.trip.route_id not in ("", trip.route):
            reader.warn("route_id is not the timetable's, so trip_id is followed")
        shift_s = 0
        if not trip.exact and time_s is not None:
            # A run of a bare headway starts when its update says. If the nearest run is taken, it is an extra train.
            start_s = self._matcher.instant_s(date or (instance.day if instance else self.day.date), time_s)
            if not instance or self._headway_starts_s.setdefault(run_key(TrainRun(trip, instance)), start_s) != start_s:
                if relationship in _CANCELLED:
                    raise UnusedUpdateError("the timetable has no such run of its trip on the day")
                return self._read_copy(reader, trip, f"{trip.id} {update.trip.start_time}", start_s)
            shift_s = (start_s - run_start_s(TrainRun(trip, instance)) + DAY_S // 2) % DAY_S - DAY_S // 2
        assert instance
        run = TrainRun(trip, instance)
        if relationship in _CANCELLED:
            return LiveRun(run, reader.made_s)
        if (
            time_s is not None
            and instance.start_s is None
            and relationship != "REPLACEMENT"
            and not _starts_at(trip, time_s)
        ):
            reader.warn("start_time is not the timetable's, so trip_id is followed")
        try:
            return (
                reader.read_all_calls(run, added=False)
                if relationship == "REPLACEMENT"
                else reader.read_delays(run, shift_s)
            )
        except UnusedUpdateError:
            self.unusable.add(run_key(run))
            raise

    def _read_added(self, reader: UpdateReader) -> LiveRun:
        update, relationship = reader.update, _relationship(reader.update)
        if relationship == "ADDED" and update.trip.trip_id in self._new_trip_ids:
            raise UnusedUpdateError("the same trip is listed as NEW or DUPLICATED", warn=False)
        if relationship == "DUPLICATED":
            trip, start, trip_id = self._find_trip(update.trip), update.trip_properties, update.trip_properties.trip_id
        elif relationship == "ADDED" and update.trip.trip_id in self._matcher.trips and update.trip.start_time:
            trip, start, trip_id = self._find_trip(update.trip), update.trip, ""
        else:
            return self._read_new(reader)
        date, time_s = read_start(start)
        if date is None or time_s is None:
            raise UnusedUpdateError("it copies a trip, but has no start_date or no start_time for the copy")
        trip_id = trip_id if trip_id not in ("", trip.id) else f"{trip.id} {start.start_time}"
        return self._read_copy(reader, trip, trip_id, self._matcher.instant_s(date, time_s))

    def _read_copy(self, reader: UpdateReader, trip: GtfsTrip, trip_id: str, start_s: int) -> LiveRun:
        instance = TripInstance(self.day.date, start_s - round(trip.departure_s[0]), start_s)
        return replace(reader.read_delays(TrainRun(replace(trip, id=trip_id, block=""), instance)), added=True)

    def _read_new(self, reader: UpdateReader) -> LiveRun:
        trip = reader.update.trip
        if trip.route_id in self._feed.other_routes:
            raise UnusedUpdateError("it is not for a train", warn=self._lists_a_station(reader.update))
        if reader.update.stop_time_update and not self._lists_a_station(reader.update):
            named_stops = all(map(platform_of, reader.update.stop_time_update))
            raise UnusedUpdateError(ELSEWHERE if named_stops else "its calls have no stop_id", warn=not named_stops)
        first_s = next((stop.departure.time for stop in reader.update.stop_time_update), 0)
        trip_id = trip.trip_id or f"{trip.route_id} {trip.start_time or first_s}"
        # The date keeps the run's key apart from tomorrow's trip of this id, and the start of -1 from a timetabled run.
        date, _ = read_start(trip)
        return reader.read_all_calls(empty_run(trip_id, TripInstance(date or self.day.date, 0, -1)), added=True)

    def _check_times(self, live: LiveRun, reader: UpdateReader) -> None:
        """Refuse times that cannot be right at the stations. Times at other stops do not matter."""
        here = [call for call in live.served if call.stop_id in self._platforms]
        if live.added and not here:
            raise UnusedUpdateError(ELSEWHERE, warn=False)
        if live.added and not any(0 <= call.departure.time_s < 2 * DAY_S for call in here):
            raise UnusedUpdateError(OTHER_DAY, warn=here[0].departure.time_s < 0)
        for call in here:
            for delay_s in (call.arrival.delay_s, call.departure.delay_s):
                if delay_s > MOST_LATE_S:
                    detail = f"({delay_s / 3600:,.1f} hours late)"
                    raise UnusedUpdateError(f"it puts a train over {MOST_LATE_S // 3600} hours late", detail=detail)
                if delay_s < -MOST_EARLY_S:
                    detail = f"({-delay_s // 60:,} minutes early)"
                    raise UnusedUpdateError(f"it puts a train over {MOST_EARLY_S // 60} minutes early", detail=detail)
            if call.departure.delay_s < -NOTABLY_EARLY_S and live.timetabled.trip.exact:
                reader.warn(f"a train leaves over {NOTABLY_EARLY_S // 60} minutes early, which is obeyed")
            if call.departure.time_s < call.arrival.time_s - SLACK_S:
                reader.warn("a train leaves before it arrives, and each time is taken as given")
            before = live.served[: live.served.index(call)]
            if any(earlier.listed and earlier.departure.time_s > call.arrival.time_s + SLACK_S for earlier in before):
                reader.warn("a train is due here before it leaves an earlier stop, so its time may be wrong")

    def _lists_a_station(self, update: Message) -> bool:
        return any(self._is_here(platform_of(stop_update)) for stop_update in update.stop_time_update)

    def _is_here(self, stop_id: str) -> bool:
        return self._stops.as_timetabled(stop_id) in self._platforms

    def _may_concern_stations(self, entity: Message) -> bool:
        """Tell whether an entity that is not used could have changed a train at the stations."""
        trips, update = self._matcher.trips, entity.trip_update
        if entity.HasField("alert"):
            stops_service = enum_name(entity.alert, "effect") in ("NO_SERVICE", "ACCESSIBILITY_ISSUE")
            return stops_service and any(map(self._selects_stations, entity.alert.informed_entity))
        if entity.HasField("trip_modifications"):
            return any(trips.keys() & set(group.trip_ids) for group in entity.trip_modifications.selected_trips)
        if not entity.HasField("trip_update"):
            return not any(map(entity.HasField, ("vehicle", "shape", "stop")))
        trip_id = update.trip.trip_id or update.trip.modified_trip.affected_trip_id
        if trip_id in trips or self._lists_a_station(update):
            return True
        route = update.trip.route_id
        if trip_id in self._trips_elsewhere or (route not in self._matcher.by_route and route in self._feed.route_ids):
            return False
        stops = [self._stops.get(platform_of(stop_update)) for stop_update in update.stop_time_update]
        return not any(stops) or any(stop.station in self._line_stations for stop in stops if stop)

    def _selects_stations(self, selector: Message) -> bool:
        """Tell whether an alert's selector names one of the stations, or a trip or route that serves them."""
        if selector.stop_id:
            return self._is_here(selector.stop_id)
        if selector.trip.trip_id:
            return selector.trip.trip_id in self._matcher.trips
        return selector.route_id in self._matcher.by_route


def _refusal(snapshot: Snapshot) -> str | None:
    if enum_name(snapshot.header, "incrementality") == "DIFFERENTIAL":
        return "is DIFFERENTIAL, which GTFS-Realtime leaves unspecified"
    return "has a timestamp that is not in seconds" if snapshot.header.timestamp >= LAST_EPOCH_S else None


def _starts_at(trip: GtfsTrip, time_s: int) -> bool:
    return any((round(times_s[0]) - time_s) % DAY_S < SLACK_S for times_s in (trip.arrival_s, trip.departure_s))


def _relationship(update: Message) -> str:
    return enum_name(update.trip, "schedule_relationship")


def _name(entity: Message) -> str:
    trip = entity.trip_update.trip
    trip_id = trip.trip_id or trip.modified_trip.affected_trip_id
    return f"trip '{trip_id!s:.60}'" if trip_id else f"entity '{entity.id!s:.60}'"
