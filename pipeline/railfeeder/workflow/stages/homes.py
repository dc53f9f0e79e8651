"""Find where people live."""

from pathlib import Path

from railfeeder.config.model import Roads
from railfeeder.io.files import write_json
from railfeeder.io.stored import StageDiagnostics
from railfeeder.roads.homes import find_homes
from railfeeder.roads.network import RoadNetwork
from railfeeder.roads.osm.download import fetch_roads
from railfeeder.sites.model import Sites
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """The extract with the buildings and addresses."""

    roads: Roads


def run(settings: Settings, job: Job) -> str:
    """Save the homes. A downloaded extract is in the cache already."""
    path = settings.roads if isinstance(settings.roads, Path) else fetch_roads(settings.roads)
    network, diagnostics = RoadNetwork.load(job.input("network")), StageDiagnostics(what="homes")
    homes = find_homes(path, Sites.load(job.input("sites")), network, diagnostics)
    homes.save(job.outputs["homes"])
    write_json(job.outputs["diagnostics"], diagnostics.model_dump())
    return f"{homes.dwellings.sum():,.0f} dwellings, {homes.dwellings[homes.mapped].sum():,.0f} of them mapped"
