"""Compute times and distances between places."""

from railfeeder.config.driving import Matrix, Traffic
from railfeeder.demand.points import DemandSet
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.network import RoadNetwork
from railfeeder.travel.build import build_matrices, times_to_serve_s
from railfeeder.travel.near_pairs import Sharing
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """The source of travel times, and the traffic."""

    matrix: Matrix
    traffic: Traffic


def run(settings: Settings, job: Job) -> str:
    """Save the times and distances for each traffic period."""
    network = RoadNetwork.load(job.input("network"))
    demand = DemandSet.load(job.input("demand"))
    timetable = Timetable.load(job.input("trains"))
    places = demand.places
    times_s = times_to_serve_s(timetable, demand.points)
    sharing = Sharing(demand.points, demand.stops_by_run)
    matrices = build_matrices(
        network, places, settings.traffic, settings.matrix, timetable.day, job.threads, times_s, sharing
    )
    matrices.save(job.outputs["matrices"])
    for note in matrices.metadata.diagnostics.notes:
        job.say(note)
    return f"{matrices.metadata.diagnostics.read:,.0f} legs between {len(places):,} places"
