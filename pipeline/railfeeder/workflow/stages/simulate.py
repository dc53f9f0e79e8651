"""Write simulated phone records."""

from railfeeder.phones.simulate import simulate
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import SimulateSettings


def run(settings: SimulateSettings, job: Job) -> str:
    assert settings.demand.simulate is not None
    walkways, sites = RoadNetwork.load(job.input("network.npz")).walkways, Sites.load(job.input("sites.json"))
    simulation = simulate(
        settings.demand.simulate, walkways, sites, Timetable.load(job.input("trains.json")), settings.seed
    )
    simulation.save(job.output("records.csv").parent)
    return f"{len(simulation.records):,} simulated records, holding {len(simulation.true_trips):,} trips to a train"
