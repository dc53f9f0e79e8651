"""Build the day's timetable from either source, and explain an empty one."""

import datetime as dt
from copy import deepcopy
from functools import cached_property

from railfeeder.common.clock import DAY_S, format_clock
from railfeeder.common.errors import InputError
from railfeeder.common.service_day import ServiceDay
from railfeeder.config.places import Service, StationLine
from railfeeder.io.stored import StageDiagnostics
from railfeeder.io.tables import TableSource, path_of
from railfeeder.rail.changes import changed_by_table, count_changes
from railfeeder.rail.diagnostics import TrainDiagnostics
from railfeeder.rail.feed import Feed
from railfeeder.rail.line import feed_line, table_line
from railfeeder.rail.realtime.matching import Matcher
from railfeeder.rail.realtime.snapshot import Snapshot, is_realtime, read_snapshot
from railfeeder.rail.realtime.trains import live_trains
from railfeeder.rail.realtime.updates import Updates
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
) -> Timetable:
    """Read the day's trains from a feed or a table's path. Raise InputError if a station has none in service."""
    return TimetableBuilder(source, stations, ServiceDay(date, timezone), service).timetable(changes)


class TimetableBuilder:
    """The day's trains before any change. It is slow to read, so keep it to apply one snapshot after another."""

    def __init__(
        self, source: Feed | TableSource, stations: list[StationLine], day: ServiceDay, service: Service
    ) -> None:
        self._source, self._day, self._service = source, day, service
        self._hours = hours = service.counted_on(day)
        self._account = account = TrainDiagnostics(range(hours.start, hours.end + 1))
        diagnostics = account.departures
        if isinstance(source, Feed):
            self._calls = [read_calls(source, station, *day, account) for station in stations]
            trains = [train for at_station in self._calls for _, train in at_station.trains]
        else:
            trains = table_trains(source, stations, day, service, account)
        self._trains = sorted(trains, key=_order)
        for station in stations:
            here = [train for train in self._trains if train.station == station.name]
            if not any(in_service(train, hours) for train in here):
                cause = _why_empty(source, station, day, service, here, diagnostics)
                raise NoTrainsError(" ".join([cause, *diagnostics.warnings]))
            if all(train.home for train in here if in_service(train, hours)):
                diagnostics.warnings.append(
                    f"No train leaves '{station.name}' in the service hours: trains only arrive."
                )
        self._lines = {
            each.name: feed_line(source, each, day, hours) if isinstance(source, Feed) else table_line(each)
            for each in stations
        }

    @cached_property
    def _matcher(self) -> Matcher:
        assert isinstance(self._source, Feed)
        return Matcher(self._source, self._calls, self._day)

    def timetable(self, changes: TableSource | Snapshot | None = None) -> Timetable:
        """Apply a table of changes, a saved live feed, or one that is already parsed."""
        account, service = deepcopy(self._account), self._service
        diagnostics, trains, cancelled, updates = account.departures, self._trains, list[TimetableTrain](), None
        if changes and not isinstance(changes, Snapshot) and is_realtime(path_of(changes)):
            changes = read_snapshot(path_of(changes))
        if isinstance(changes, Snapshot):
            if not isinstance(self._source, Feed):
                remedy = "Give trains.gtfs, or a table of changes."
                raise InputError(f"{changes.source}: GTFS-Realtime names the trips of a feed. {remedy}")
            updates = Updates(changes, self._source, self._matcher, self._day)
            trains, cancelled = live_trains(self._calls, updates, account)
            diagnostics.warnings += updates.warnings()
            count_changes(changes.name, trains, cancelled, self._hours, diagnostics)
        elif changes:
            trains, cancelled = changed_by_table(changes, trains, self._day, service, diagnostics)
            count_changes(path_of(changes).name, trains, cancelled, self._hours, diagnostics)
        _settle(account, trains, cancelled, self._hours)
        return Timetable(
            date=self._day.date,
            timezone=self._day.timezone,
            service=service,
            trains=sorted(trains, key=_order),
            cancelled=cancelled,
            snapshot_s=updates.snapshot_s if updates else None,
            updates=updates.diagnostics if updates else None,
            lines=self._lines,
            timed_onward=isinstance(self._source, Feed),
            diagnostics=diagnostics,
            arrivals=account.arrivals,
        )


def _order(train: TimetableTrain) -> tuple[int, str, str, str]:
    return train.time_s, train.station, train.direction, train.neighbour


def _settle(
    account: TrainDiagnostics, trains: list[TimetableTrain], cancelled: list[TimetableTrain], service: Service
) -> None:
    for train in (train for train in cancelled if account.covers(train.listed_s)):
        account.of(train.direction).drop("cancelled")
    for train in (train for train in trains if account.covers(train.listed_s)):
        diagnostics = account.of(train.direction)
        if in_service(train, service):
            diagnostics.kept += 1
        else:
            diagnostics.drop(f"{'arrives' if train.home else 'leaves'} outside the service hours")


def _why_empty(
    source: Feed | TableSource,
    station: StationLine,
    day: ServiceDay,
    service: Service,
    here: list[TimetableTrain],
    diagnostics: StageDiagnostics,
) -> str:
    date = day.date
    path = source.path if isinstance(source, Feed) else path_of(source)
    where = f"'{station.name}'" + (f" towards '{station.towards}'" if station.towards else "")
    times_s = [train.time_s for train in here if train.direction == "to_station" and train.time_s < DAY_S]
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
