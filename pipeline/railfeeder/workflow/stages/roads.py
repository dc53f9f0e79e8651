"""Place the stations and depots, and build the road network round them."""

from collections.abc import Callable
from pathlib import Path

from railfeeder.config.base import Date
from railfeeder.config.bus_hours import BusHours
from railfeeder.config.driving import Streets, Vehicle
from railfeeder.config.model import Roads
from railfeeder.io.files import write_json
from railfeeder.roads.build import build_network, road_hours
from railfeeder.roads.graph import write_graphml
from railfeeder.roads.osm.download import fetch_roads
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.railway import SiteSettings


class Settings(SiteSettings):
    """The source of the streets, the vehicle that must fit them, and when it drives."""

    roads: Roads
    vehicle: Vehicle
    streets: Streets
    date: Date
    bus_hours: BusHours


def extract_path(roads: Roads, say: Callable[[str], None]) -> Path:
    """Return the OSM extract. An area that the config names is downloaded the first time."""
    return roads if isinstance(roads, Path) else fetch_roads(roads, say)


def run(settings: Settings, job: Job) -> str:
    """Save the sites, the network with its diagnostics, and the cleaned graph for OSMnx."""
    sites = settings.locate_sites()
    sites.save(job.outputs["sites"])
    extract = extract_path(settings.roads, job.say)
    hours = road_hours(sites, settings.date, settings.bus_hours)
    network, (ways, restrictions) = build_network(extract, sites, settings.vehicle, settings.streets, hours)
    network.save(job.outputs["network"])
    write_json(job.outputs["diagnostics"], [ways.model_dump(), restrictions.model_dump()])
    write_graphml(network, job.outputs["graph"])
    for note in (*ways.notes, *restrictions.notes):
        job.say(note)
    return f"{ways.kept:,.0f} of {ways.read:,.0f} ways kept, {restrictions.kept:,.0f} turn restrictions"
