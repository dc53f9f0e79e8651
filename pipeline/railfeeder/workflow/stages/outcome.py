"""Check the plans, and put them together as duties, remedies and figures."""

from railfeeder.analysis.assemble import Judging, Plans, checked_outcome, outcome_without_plan
from railfeeder.problem.instance import read_instance
from railfeeder.problem.plan import read_plan
from railfeeder.rail.timetable import Direction
from railfeeder.service.policy import Inputs
from railfeeder.workflow.stages.instance import load_inputs
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import InstanceSettings, OutcomeSettings

SUFFIXES: dict[Direction, str] = {"to_station": "", "from_station": "-evening"}


def run(settings: OutcomeSettings, job: Job) -> str:
    inputs, plans, judging = load_day(settings, job)
    variant_without_plan = job.extra["at"] and not all(plan.found for _, plan in plans.values())
    outcome = (outcome_without_plan if variant_without_plan else checked_outcome)(inputs, plans, judging)
    outcome.save(job.output("outcome.json"))
    return f"checked: {outcome.figures.riders_served:,} riders on {len(outcome.duties)} duties"


def load_day(settings: OutcomeSettings, job: Job) -> tuple[Inputs, Plans, Judging]:
    plans = {
        direction: (read_instance(path), read_plan(job.input(f"plan{suffix}.json")))
        for direction, suffix in SUFFIXES.items()
        for path in job.all_inputs(f"instance{suffix}.json")
    }
    judging = Judging(list(settings.stations), settings.duties, settings.reliability, settings.seed)
    return load_inputs(InstanceSettings.model_validate(settings), job), plans, judging
