"""Build one direction's instance."""

from railfeeder.demand.points import DemandSet
from railfeeder.io.files import read_json
from railfeeder.problem.instance import write_instance
from railfeeder.rail.timetable import Timetable
from railfeeder.service.policy import Inputs, Policy
from railfeeder.travel.matrices import Matrices
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import InstanceSettings


def run(settings: InstanceSettings, job: Job) -> str:
    instance = Policy(load_inputs(settings, job), "from_station" if job.extra["evening"] else "to_station").instance()
    write_instance(instance, job.output("instance*.json"))
    way = " going home" if job.extra["evening"] else ""
    return f"{len(instance.demand):,} points{way}, {len(instance.slots):,} slots, {settings.rules.kind} rules"


def load_inputs(settings: InstanceSettings, job: Job) -> Inputs:
    timetable, demand = Timetable.load(job.input("trains.json")), DemandSet.load(job.input("demand.json"))
    matrices = Matrices.load(job.input("matrices.npz"))
    margin_s = next((read_json(path)["chosen"]["margin_s"] for path in job.all_inputs("margin.json")), None)
    return Inputs(
        timetable, demand, matrices, settings.stations, settings.fleet, settings.rules, settings.costs, margin_s
    )
