"""Find where people live."""

from pathlib import Path

from railfeeder.config.model import Roads
from railfeeder.io.files import write_json
from railfeeder.io.stored import Tally
from railfeeder.roads.download import fetch_roads
from railfeeder.roads.homes import find_homes
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """The extract with the buildings and addresses."""

    roads: Roads


def run(settings: Settings, job: Job) -> str:
    """Save the homes. A downloaded extract is in the cache already."""
    path = settings.roads if isinstance(settings.roads, Path) else fetch_roads(settings.roads)
    network, tally = RoadNetwork.load(job.input("network")), Tally(what="homes")
    homes = find_homes(path, Sites.load(job.input("sites")), network, tally)
    homes.save(job.outputs["homes"])
    write_json(job.outputs["tally"], tally.model_dump())
    return f"{homes.dwellings.sum():,.0f} dwellings, {homes.dwellings[homes.mapped].sum():,.0f} of them mapped"
