"""Build the day's timetable from a feed or a table, and explain why a station has no trains."""

import datetime as dt
from copy import deepcopy
from functools import cached_property

from railfeeder.common.clock import DAY_S, format_clock
from railfeeder.common.errors import InputError
from railfeeder.common.service_day import ServiceDay
from railfeeder.config.places import Service, StationLine
from railfeeder.io.stored import StageDiagnostics
from railfeeder.io.tables import TableSource, path_of
from railfeeder.rail.changes import apply_table_changes, count_changes
from railfeeder.rail.diagnostics import TrainDiagnostics
from railfeeder.rail.feed import Feed
from railfeeder.rail.line import feed_line, table_line
from railfeeder.rail.realtime.matching import TripMatcher
from railfeeder.rail.realtime.snapshot import Snapshot, is_realtime, read_snapshot
from railfeeder.rail.realtime.trains import live_trains
from railfeeder.rail.realtime.updates import LiveUpdates
from railfeeder.rail.station_calls import read_calls
from railfeeder.rail.table import table_trains
from railfeeder.rail.timetable import Timetable, TimetableTrain, in_service


class NoTrainsError(InputError):
    """A station has no train in the service hours."""


def build_timetable(
    source: Feed | TableSource,
    stations: list[StationLine],
    date: dt.date,
    timezone: str,
    service: Service,
    changes: TableSource | Snapshot | None = None,
    *,
    among_dates: bool = False,
) -> Timetable:
    """Read the day's trains from a feed or a table's path.

    A station with no train in service is an InputError, or only a warning if the date is one among several.
    """
    builder = TimetableBuilder(source, stations, ServiceDay(date, timezone), service, among_dates=among_dates)
    return builder.timetable(changes)


class TimetableBuilder:
    """Holds the day's trains before any change. They are slow to read, so keep it to apply each new snapshot."""

    def __init__(
        self,
        source: Feed | TableSource,
        stations: list[StationLine],
        day: ServiceDay,
        service: Service,
        *,
        among_dates: bool = False,
    ) -> None:
        self._among_dates = among_dates
        self._source = source
        self._day = day
        self._service = service
        self._hours = hours = service.counted_on(day)
        self._diagnostics = TrainDiagnostics(range(hours.start, hours.end + 1))
        if isinstance(source, Feed):
            self._calls = [read_calls(source, station, *day, self._diagnostics) for station in stations]
            trains = [train for station_calls in self._calls for _, train in station_calls.trains]
        else:
            trains = table_trains(source, stations, day, service, self._diagnostics)
        self._trains = sorted(trains, key=_sort_key)
        for station in stations:
            self._require_trains(station)
        self._lines = {
            station.name: feed_line(source, station, day, hours) if isinstance(source, Feed) else table_line(station)
            for station in stations
        }

    def _require_trains(self, station: StationLine) -> None:
        departures = self._diagnostics.departures
        trains = [train for train in self._trains if train.station == station.name]
        met = [train for train in trains if in_service(train, self._hours)]
        if not met and self._among_dates:
            departures.warnings.append(f"No train serves '{station.name}' in the service hours.{self._if_uncovered()}")
        elif not met:
            cause = _explain_no_trains(self._source, station, self._day, self._service, trains, departures)
            raise NoTrainsError(" ".join([cause, *departures.warnings]))
        elif all(train.home for train in met):
            departures.warnings.append(f"No train leaves '{station.name}' in the service hours: trains only arrive.")

    def _if_uncovered(self) -> str:
        """Return a sentence if the feed does not reach the date, since trains may well run then."""
        if not isinstance(self._source, Feed):
            return ""
        first, last = self._source.span
        return "" if first <= self._day.date <= last else f" The feed covers only {first} to {last}: give a newer one."

    @cached_property
    def _matcher(self) -> TripMatcher:
        assert isinstance(self._source, Feed)
        return TripMatcher(self._source, self._calls, self._day)

    def timetable(self, changes: TableSource | Snapshot | None = None) -> Timetable:
        """Return the timetable after any changes: a table, a saved GTFS-Realtime file, or a parsed snapshot."""
        diagnostics = deepcopy(self._diagnostics)
        departures = diagnostics.departures
        trains = self._trains
        cancelled: list[TimetableTrain] = []
        updates = None
        if changes and not isinstance(changes, Snapshot) and is_realtime(path_of(changes)):
            changes = read_snapshot(path_of(changes))
        if isinstance(changes, Snapshot):
            if not isinstance(self._source, Feed):
                remedy = "Give trains.gtfs, or a table of changes."
                raise InputError(f"{changes.source}: GTFS-Realtime names the trips of a feed. {remedy}")
            updates = LiveUpdates(changes, self._source, self._matcher, self._day)
            trains, cancelled = live_trains(self._calls, updates, diagnostics)
            departures.warnings += updates.warnings()
            count_changes(changes.name, trains, cancelled, self._hours, departures)
        elif changes:
            trains, cancelled = apply_table_changes(changes, trains, self._day, self._service, departures)
            count_changes(path_of(changes).name, trains, cancelled, self._hours, departures)
        _count_kept_trains(diagnostics, trains, cancelled, self._hours)
        return Timetable(
            date=self._day.date,
            timezone=self._day.timezone,
            service=self._service,
            trains=sorted(trains, key=_sort_key),
            cancelled=cancelled,
            snapshot_s=updates.snapshot_s if updates else None,
            updates=updates.diagnostics if updates else None,
            lines=self._lines,
            timed_onward=isinstance(self._source, Feed),
            among_dates=self._among_dates,
            diagnostics=departures,
            arrivals=diagnostics.arrivals,
        )


def _sort_key(train: TimetableTrain) -> tuple[int, str, str, str]:
    return train.time_s, train.station, train.direction, train.neighbour


def _count_kept_trains(
    diagnostics: TrainDiagnostics, trains: list[TimetableTrain], cancelled: list[TimetableTrain], service: Service
) -> None:
    """Count each train as kept, cancelled, or outside the service hours."""
    for train in cancelled:
        if diagnostics.covers(train.listed_s):
            diagnostics.for_direction(train.direction).drop("cancelled")
    for train in trains:
        counts = diagnostics.for_direction(train.direction)
        if in_service(train, service):
            counts.kept += 1
        elif diagnostics.covers(train.listed_s):
            counts.drop(f"{'arrives' if train.home else 'leaves'} outside the service hours")


def _explain_no_trains(
    source: Feed | TableSource,
    station: StationLine,
    day: ServiceDay,
    service: Service,
    trains: list[TimetableTrain],
    diagnostics: StageDiagnostics,
) -> str:
    date = day.date
    path = source.path if isinstance(source, Feed) else path_of(source)
    where = f"'{station.name}'" + (f" towards '{station.towards}'" if station.towards else "")
    times_s = [train.time_s for train in trains if train.direction == "to_station" and train.time_s < DAY_S]
    covers = " The feed covers {} to {}.".format(*source.span) if isinstance(source, Feed) else ""
    if not times_s and (count := diagnostics.dropped.get("goes another way")):
        others = f"{count:,.0f} go another way. Check its spelling in both."
        return f"stations.towards: {path} has no train from {where} on {date}: " + others
    if not times_s or (isinstance(source, Feed) and not source.services_on(date)):
        return f"date: {path} has no train from {where} on {date:%A} {date}.{covers} Choose a date with service."
    closest = sorted(sorted(times_s, key=lambda time_s: abs(time_s - service.start))[:3])
    return (
        f"service: {path} has no train from {where} between {format_clock(service.start)} and "
        f"{format_clock(service.end)} on {date}. The nearest leave at {', '.join(map(day.clock, closest))}.{covers} "
        "Widen the service hours."
    )
