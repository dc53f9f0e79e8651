"""Compute times and distances between all places."""

from railfeeder.demand.points import DemandSet
from railfeeder.roads.network import Network
from railfeeder.stages.job import Job
from railfeeder.stages.settings import MatricesSettings
from railfeeder.trains.timetable import Timetable
from railfeeder.travel.build import build_matrices


def run(settings: MatricesSettings, job: Job) -> str:
    network, places = Network.load(job.input("network.npz")), DemandSet.load(job.input("demand.json")).places
    day = Timetable.load(job.input("trains.json")).day
    build_matrices(network, places, settings.traffic, settings.matrix, day, job.threads).save(
        job.output("matrices.npz")
    )
    return f"{len(places):,} by {len(places):,}"
