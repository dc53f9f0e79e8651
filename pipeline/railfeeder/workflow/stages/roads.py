"""Build the service area's network."""

from pathlib import Path

from railfeeder.io.files import write_json
from railfeeder.roads.build import build_network
from railfeeder.roads.download import fetch_roads
from railfeeder.sites.model import Sites
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import RoadsSettings


def run(settings: RoadsSettings, job: Job) -> str:
    path = settings.roads if isinstance(settings.roads, Path) else fetch_roads(settings.roads)
    network, (ways, restrictions) = build_network(
        path, Sites.load(job.input("sites.json")), settings.vehicle, settings.streets
    )
    network.save(job.output("network.npz"))
    write_json(job.output("roads.json"), [ways.model_dump(), restrictions.model_dump()])
    for note in (*ways.notes, *restrictions.notes):
        job.say(note)
    return f"{ways.kept:,.0f} of {ways.read:,.0f} ways kept, {restrictions.kept:,.0f} turn restrictions"
