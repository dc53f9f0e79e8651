"""List the stations' trains on the day."""

from railfeeder.config.base import Date
from railfeeder.config.places import Service, StationLine, Trains
from railfeeder.rail.read import read_trains
from railfeeder.workflow.stages.feeds import shared_feed
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """Which trains are wanted, and where they are listed."""

    trains: Trains
    timezone: str | None
    date: Date
    service: Service
    stations: list[StationLine]


def run(settings: Settings, job: Job) -> str:
    """Save the day's trains, those outside the service hours included."""
    feed = shared_feed(settings.trains.gtfs)
    timetable = read_trains(
        feed,
        settings.trains.table,
        settings.stations,
        settings.date,
        settings.timezone,
        settings.service,
        settings.trains.changes,
    )
    timetable.save(job.outputs["trains"])
    return f"{timetable.diagnostics.kept:,.0f} leave and {timetable.arrivals.kept:,.0f} arrive in the service hours"
