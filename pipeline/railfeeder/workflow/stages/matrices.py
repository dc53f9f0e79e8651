"""Compute times and distances between all places."""

from railfeeder.demand.points import DemandSet
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.network import RoadNetwork
from railfeeder.travel.build import build_matrices
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import MatricesSettings


def run(settings: MatricesSettings, job: Job) -> str:
    network, places = RoadNetwork.load(job.input("network.npz")), DemandSet.load(job.input("demand.json")).places
    day = Timetable.load(job.input("trains.json")).day
    build_matrices(network, places, settings.traffic, settings.matrix, day, job.threads).save(
        job.output("matrices.npz")
    )
    return f"{len(places):,} by {len(places):,}"
