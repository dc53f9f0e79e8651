"""Find where people live, for the studies that draw other days of demand."""

from railfeeder.config.model import Roads
from railfeeder.io.stored import StageDiagnostics
from railfeeder.roads.homes import find_homes
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites
from railfeeder.workflow.stages.job import Job, StageSettings
from railfeeder.workflow.stages.roads import extract_path


class Settings(StageSettings):
    """The extract with the buildings and addresses."""

    roads: Roads


def run(settings: Settings, job: Job) -> str:
    """Save the homes."""
    sites = Sites.load(job.input("sites"))
    network = RoadNetwork.load(job.input("network"))
    homes = find_homes(extract_path(settings.roads, job.say), sites, network, StageDiagnostics(what="homes"))
    homes.save(job.outputs["homes"])
    return f"{homes.dwellings.sum():,.0f} dwellings"
