"""Place the stations and depots."""

from railfeeder.rail.feed import Feed
from railfeeder.sites.locate import locate_sites
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import SitesSettings


def run(settings: SitesSettings, job: Job) -> str:
    feed = Feed(settings.trains.gtfs) if settings.trains.gtfs else None
    sites = locate_sites(settings.stations, settings.depots, feed, settings.timezone)
    sites.save(job.output("sites.json"))
    return f"{len(sites.stations)} station(s), {len(sites.depots)} depot(s)"
