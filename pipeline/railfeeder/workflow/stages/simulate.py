"""Write simulated phone records."""

from railfeeder.config.demand import Simulated
from railfeeder.demand.phones.simulation.run import simulate
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.homes import Homes
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """The population to invent."""

    demand: Simulated
    seed: int


def run(settings: Settings, job: Job) -> str:
    """Save records, towers and the true trips, side by side in one folder."""
    assert settings.demand.simulate is not None
    walkways, sites = RoadNetwork.load(job.input("network")).walkways, Sites.load(job.input("sites"))
    homes, timetable = Homes.load(job.input("homes")), Timetable.load(job.input("trains"))
    simulation = simulate(settings.demand.simulate, walkways, homes, sites, timetable, settings.seed)
    simulation.save(job.outputs["records"].parent)
    return f"{len(simulation.records):,} simulated records, holding {len(simulation.true_trips):,} rides on a train"
