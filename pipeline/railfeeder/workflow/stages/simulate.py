"""Write simulated phone records."""

from railfeeder.config.demand import Simulated
from railfeeder.config.model import Roads
from railfeeder.demand.phones.simulation.run import simulate
from railfeeder.io.stored import StageDiagnostics
from railfeeder.roads.homes import find_homes
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.railway import TrainSettings
from railfeeder.workflow.stages.roads import extract_path


class Settings(TrainSettings):
    """The population to invent, the extract with its homes, and its trains."""

    demand: Simulated
    roads: Roads
    seed: int


def run(settings: Settings, job: Job) -> str:
    """Save records, towers and the true trips, side by side in one folder."""
    assert settings.demand.simulate is not None
    sites = Sites.load(job.input("sites"))
    network = RoadNetwork.load(job.input("network"))
    homes = find_homes(extract_path(settings.roads, job.say), sites, network, StageDiagnostics(what="homes"))
    timetable = settings.read_timetable()
    simulation = simulate(settings.demand.simulate, network.walkways, homes, sites, timetable, settings.seed)
    simulation.save(job.outputs["records"].parent)
    return f"{len(simulation.records):,} simulated records, holding {len(simulation.true_trips):,} rides on a train"
