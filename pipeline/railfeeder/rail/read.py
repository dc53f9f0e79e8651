"""Read the day's trains from whichever source the config gives."""

import datetime as dt
from pathlib import Path

from railfeeder.config.places import Service, StationLine
from railfeeder.rail.build import build_timetable
from railfeeder.rail.feed import Feed, timezone_of
from railfeeder.rail.timetable import Timetable


def read_trains(
    feed: Feed | None,
    table: Path | None,
    stations: list[StationLine],
    date: dt.date,
    timezone: str | None,
    service: Service,
    changes: Path | None = None,
) -> Timetable:
    """Return the stations' trains from the feed, or else from the table. With no `timezone`, the feed's is taken."""
    source = feed or table
    assert source is not None
    return build_timetable(source, stations, date, timezone_of(feed, timezone), service, changes)
