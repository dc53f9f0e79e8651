"""Build the roads of several dates."""

import shutil

from railfeeder.common.words import counted
from railfeeder.config.dates import Dates
from railfeeder.io.files import atomic_write
from railfeeder.roads.build import build_networks, road_hours
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.roads import RoadSettings, extract_path, save_roads

_OUTPUTS = ("sites", "network", "diagnostics", "graph")


class Settings(RoadSettings):
    """Also the dates."""

    dates: Dates


def run(settings: Settings, job: Job) -> str:
    """Save the files of `roads` in each date's folder."""
    sites = settings.locate_sites()
    extract = extract_path(settings.roads, job.say)
    hours = [road_hours(sites, date, settings.bus_hours) for date in settings.dates.in_order]
    networks = 0
    for (first_date, *other_dates), built in build_networks(extract, sites, settings.vehicle, settings.streets, hours):
        networks += 1
        files = {name: job.dated_output(name, first_date) for name in _OUTPUTS}
        job.say(save_roads(sites, built, files, job.say))
        for date in other_dates:
            for name, path in files.items():
                with atomic_write(job.dated_output(name, date)) as scratch:
                    shutil.copyfile(path, scratch)
    return f"{counted(networks, 'network')} for {counted(len(hours), 'date')}"
