"""Write the cleaned graph for the user."""

from railfeeder.common.process import without
from railfeeder.roads.graph import write_graphml
from railfeeder.roads.network import RoadNetwork
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """None: the network has all that the graph needs."""


def run(_: Settings, job: Job) -> str:
    """Save the network in the form that OSMnx opens."""
    with without("sklearn", "rasterio", "matplotlib"):  # Extras of OSMnx.
        write_graphml(RoadNetwork.load(job.input("network")), job.outputs["graph"])
    return "roads.graphml"
