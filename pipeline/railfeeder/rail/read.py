"""Read the day's trains from whichever source the config gives."""

import datetime as dt

from railfeeder.config.places import Service, StationLine
from railfeeder.io.tables import TableSource
from railfeeder.rail.build import build_timetable
from railfeeder.rail.feed import Feed
from railfeeder.rail.realtime.snapshot import Snapshot
from railfeeder.rail.stations import timezone_of
from railfeeder.rail.timetable import Timetable


def read_trains(
    feed: Feed | None,
    table: TableSource | None,
    stations: list[StationLine],
    date: dt.date,
    timezone: str | None,
    service: Service,
    changes: TableSource | Snapshot | None = None,
    *,
    among_dates: bool = False,
) -> Timetable:
    """Return the trains from the feed, or else from the table. With no `timezone`, the first station's is taken."""
    source = feed or table
    assert source is not None
    zone = timezone_of(feed, timezone, stations[0])
    return build_timetable(source, stations, date, zone, service, changes, among_dates=among_dates)
