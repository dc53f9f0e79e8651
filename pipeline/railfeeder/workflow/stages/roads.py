"""Place the stations and depots, and build the road network round them."""

from collections.abc import Callable, Mapping
from pathlib import Path

from railfeeder.config.base import Date
from railfeeder.config.bus_hours import BusHours
from railfeeder.config.driving import Streets, Vehicle
from railfeeder.config.model import Roads
from railfeeder.io.files import write_json
from railfeeder.roads.build import BuiltNetwork, build_network, road_hours
from railfeeder.roads.graph import write_graphml
from railfeeder.roads.osm.download import fetch_roads
from railfeeder.sites.model import Sites
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.railway import SiteSettings


class RoadSettings(SiteSettings):
    """The source of the streets, the vehicle that must fit them, and when it drives."""

    roads: Roads
    vehicle: Vehicle
    streets: Streets
    bus_hours: BusHours


class Settings(RoadSettings):
    """Also the date, on which closures depend."""

    date: Date


def extract_path(roads: Roads, say: Callable[[str], None]) -> Path:
    """Return the OSM extract. An area that the config names is downloaded the first time."""
    return roads if isinstance(roads, Path) else fetch_roads(roads, say)


def run(settings: Settings, job: Job) -> str:
    """Save the roads as they are on the date."""
    sites = settings.locate_sites()
    extract = extract_path(settings.roads, job.say)
    hours = road_hours(sites, settings.date, settings.bus_hours)
    built = build_network(extract, sites, settings.vehicle, settings.streets, hours)
    return save_roads(sites, built, job.outputs, job.say)


def save_roads(sites: Sites, built: BuiltNetwork, files: Mapping[str, Path], say: Callable[[str], None]) -> str:
    """Save the sites, the network with its diagnostics, and the cleaned graph for OSMnx. Return a line about them."""
    network, (ways, restrictions) = built
    sites.save(files["sites"])
    network.save(files["network"])
    write_json(files["diagnostics"], [ways.model_dump(), restrictions.model_dump()])
    write_graphml(network, files["graph"])
    for note in (*ways.notes, *restrictions.notes):
        say(note)
    return f"{ways.kept:,.0f} of {ways.read:,.0f} ways kept, {restrictions.kept:,.0f} turn restrictions"
