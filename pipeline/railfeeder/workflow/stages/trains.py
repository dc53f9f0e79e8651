"""List the stations' trains on the day."""

from railfeeder.rail.feed import Feed
from railfeeder.rail.read import read_trains
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import TrainsSettings


def run(settings: TrainsSettings, job: Job) -> str:
    feed = Feed(settings.trains.gtfs) if settings.trains.gtfs else None
    timetable = read_trains(
        feed, settings.trains.table, settings.stations, settings.date, settings.timezone, settings.service
    )
    timetable.save(job.output("trains.json"))
    return f"{timetable.tally.kept:,.0f} in the service hours"
