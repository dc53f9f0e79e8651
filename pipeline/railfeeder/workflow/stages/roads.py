"""Build the service area's network."""

from pathlib import Path

from railfeeder.config.base import Date
from railfeeder.config.bus_hours import BusHours
from railfeeder.config.driving import Streets, Vehicle
from railfeeder.config.model import Roads
from railfeeder.io.files import write_json
from railfeeder.roads.build import build_network, road_hours
from railfeeder.roads.osm.download import fetch_roads
from railfeeder.sites.model import Sites
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """The source of the streets, the vehicle that must fit them, and when it drives."""

    roads: Roads
    vehicle: Vehicle
    streets: Streets
    date: Date
    bus_hours: BusHours


def run(settings: Settings, job: Job) -> str:
    """Save the network and its all_diagnostics, downloading the area first if the config names no file."""
    path = settings.roads if isinstance(settings.roads, Path) else fetch_roads(settings.roads, job.say)
    sites = Sites.load(job.input("sites"))
    hours = road_hours(sites, settings.date, settings.bus_hours)
    network, (ways, restrictions) = build_network(path, sites, settings.vehicle, settings.streets, hours)
    network.save(job.outputs["network"])
    write_json(job.outputs["all_diagnostics"], [ways.model_dump(), restrictions.model_dump()])
    for note in (*ways.notes, *restrictions.notes):
        job.say(note)
    return f"{ways.kept:,.0f} of {ways.read:,.0f} ways kept, {restrictions.kept:,.0f} turn restrictions"
