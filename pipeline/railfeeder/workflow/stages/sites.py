"""Place the stations and depots."""

from railfeeder.common.words import counted
from railfeeder.config.model import Depots
from railfeeder.config.places import StationSite, TrainFeed
from railfeeder.sites.locate import locate_sites
from railfeeder.workflow.stages.feeds import shared_feed
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """Where things are. The trains' times are no part of it."""

    trains: TrainFeed
    timezone: str | None
    stations: list[StationSite]
    depots: Depots


def run(settings: Settings, job: Job) -> str:
    """Save the sites, which set the area that the roads are built for."""
    feed = shared_feed(settings.trains.gtfs)
    sites = locate_sites(settings.stations, settings.depots, feed, settings.timezone)
    sites.save(job.outputs["sites"])
    return f"{counted(len(sites.stations), 'station')}, {counted(len(sites.depots), 'depot')}"
