"""List the stations' trains on the day."""

from railfeeder.rail.build import build_timetable
from railfeeder.rail.feed import Feed, timezone_of
from railfeeder.rail.timetable import Timetable
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import TrainsSettings


def run(settings: TrainsSettings, job: Job) -> str:
    timetable = read_trains(settings, Feed(settings.trains.gtfs) if settings.trains.gtfs else None)
    timetable.save(job.output("trains.json"))
    return f"{timetable.tally.kept:,.0f} in the service hours"


def read_trains(settings: TrainsSettings, feed: Feed | None) -> Timetable:
    source = feed or settings.trains.table
    assert source is not None
    return build_timetable(
        source, settings.stations, settings.date, timezone_of(feed, settings.timezone), settings.service
    )
