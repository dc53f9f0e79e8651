"""Build the day's timetable from either source, and explain an empty one."""

import datetime as dt

from railfeeder.common.clock import DAY_S, format_clock
from railfeeder.common.errors import InputError
from railfeeder.config.places import Service, StationLine
from railfeeder.io.stored import Tally
from railfeeder.io.tables import Source, path_of
from railfeeder.rail.account import Account
from railfeeder.rail.changes import changed_by_table, count_changes
from railfeeder.rail.feed import Feed
from railfeeder.rail.gtfs import gtfs_trains
from railfeeder.rail.line import feed_line, table_line
from railfeeder.rail.realtime import is_realtime, read_updates
from railfeeder.rail.table import table_trains
from railfeeder.rail.timetable import Timetable, Train, in_hours, in_service


class NoTrainsError(InputError):
    """A station has no train in the service hours."""


def build_timetable(
    source: Feed | Source,
    stations: list[StationLine],
    date: dt.date,
    timezone: str,
    service: Service,
    changes: Source | None = None,
) -> Timetable:
    """Read the day's trains from a feed or a table's path. Raise InputError if a station has none in service."""
    account = Account(range(service.start, service.on_day_s(service.end) + 1))
    tally, realtime = account.departures, changes and is_realtime(path_of(changes))
    updates = read_updates(path_of(changes), (date, timezone), tally) if changes and realtime else None
    if isinstance(source, Feed):
        trains = [
            train for station in stations for train in gtfs_trains(source, station, date, timezone, account, updates)
        ]
    elif updates:
        raise InputError(
            f"{changes}: GTFS-Realtime names the trips of a feed. Give trains.gtfs, or a table of changes."
        )
    else:
        trains = table_trains(source, stations, (date, timezone), service, account)
    trains.sort(key=lambda train: (train.time_s, train.station, train.direction, train.neighbour))
    for station in stations:
        own = [train for train in trains if train.station == station.name]
        if not any(in_service(train, service) for train in own):
            raise NoTrainsError(" ".join([_why_empty(source, station, date, service, own, tally), *tally.warnings]))
        if service.changeover is None and all(train.home for train in own if in_hours(train, service)):
            tally.warnings.append(f"No train leaves '{station.name}' in the service hours: trains only arrive.")
    cancelled = list[Train]()
    if changes:
        trains, cancelled = (
            updates.applied(trains) if updates else changed_by_table(changes, trains, (date, timezone), service, tally)
        )
        trains.sort(key=lambda train: train.time_s)
        count_changes(path_of(changes), trains, cancelled, service, tally)
    _settle(account, trains, cancelled, service)
    return Timetable(
        date=date,
        timezone=timezone,
        service=service,
        trains=trains,
        cancelled=cancelled,
        lines={
            own.name: feed_line(source, own, (date, timezone), service) if isinstance(source, Feed) else table_line(own)
            for own in stations
        },
        timed_onward=isinstance(source, Feed),
        tally=tally,
        arrivals=account.arrivals,
    )


def _settle(account: Account, trains: list[Train], cancelled: list[Train], service: Service) -> None:
    for train in (train for train in cancelled if account.covers(train.listed_s)):
        account.of(train.direction).drop("cancelled")
    for train in (train for train in trains if account.covers(train.listed_s)):
        tally = account.of(train.direction)
        if in_service(train, service):
            tally.kept += 1
        elif in_hours(train, service):
            tally.drop("on the wrong side of the changeover")
        else:
            tally.drop(f"{'arrives' if train.home else 'leaves'} outside the service hours")


def _why_empty(
    source: Feed | Source, station: StationLine, date: dt.date, service: Service, own: list[Train], tally: Tally
) -> str:
    path = source.path if isinstance(source, Feed) else path_of(source)
    where = f"'{station.name}'" + (f" towards '{station.towards}'" if station.towards else "")
    times_s = [train.time_s for train in own if train.direction == "to_station" and train.time_s < DAY_S]
    covers = " The feed covers {} to {}.".format(*source.span) if isinstance(source, Feed) else ""
    if not times_s and (count := tally.dropped.get("goes another way")):
        others = f"{count:,.0f} go another way. Check its spelling in both."
        return f"stations.towards: {path} has no train from {where} on {date}: " + others
    if not times_s or (isinstance(source, Feed) and not source.services_on(date)):
        return f"date: {path} has no train from {where} on {date:%A} {date}.{covers} Choose a date with service."
    closest = sorted(sorted(times_s, key=lambda time_s: abs(time_s - service.start))[:3])
    return (
        f"service: {path} has no train from {where} between {format_clock(service.start)} and "
        f"{format_clock(service.end)} on {date}. The nearest leave at {', '.join(map(format_clock, closest))}.{covers} "
        "Widen the service hours."
    )
