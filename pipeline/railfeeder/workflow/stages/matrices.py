"""Compute times and distances between all places."""

from railfeeder.config.driving import Matrix, Traffic
from railfeeder.demand.points import DemandSet
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.network import RoadNetwork
from railfeeder.travel.build import build_matrices
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """The source of travel times, and the traffic."""

    matrix: Matrix
    traffic: Traffic


def run(settings: Settings, job: Job) -> str:
    """Save the times and distances for each traffic period."""
    network, places = RoadNetwork.load(job.input("network")), DemandSet.load(job.input("demand")).places
    day = Timetable.load(job.input("trains")).day
    build_matrices(network, places, settings.traffic, settings.matrix, day, job.threads).save(job.outputs["matrices"])
    return f"{len(places):,} by {len(places):,}"
