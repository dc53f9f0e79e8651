"""Write the cleaned graph for the user."""

from railfeeder.roads.graph import write_graphml
from railfeeder.roads.network import RoadNetwork
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import Settings


def run(_: Settings, job: Job) -> str:
    write_graphml(RoadNetwork.load(job.input("network.npz")), job.output("roads.graphml"))
    return "roads.graphml"
