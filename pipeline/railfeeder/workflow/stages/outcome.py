"""Check the plan, and describe it as blocks, remedies and figures."""

from collections.abc import Sequence
from pathlib import Path

from railfeeder.analysis.assemble import OutcomeSettings, outcome_without_plan
from railfeeder.analysis.checked import checked_outcome
from railfeeder.common.words import counted
from railfeeder.config.places import StationUse
from railfeeder.config.planning import Reliability
from railfeeder.operations.ledger import first_ledger
from railfeeder.operations.promise_file.store import write_ledger
from railfeeder.paper.as_day import as_day
from railfeeder.problem.instance import Instance, read_instance
from railfeeder.problem.plan import Plan, read_plan
from railfeeder.workflow.stages import instance
from railfeeder.workflow.stages.job import Job


class Settings(instance.Settings):
    """What the instance was made with, and what the plan is judged by."""

    stations: Sequence[StationUse]
    reliability: Reliability
    seed: int

    @property
    def outcome_settings(self) -> OutcomeSettings:
        return OutcomeSettings(list(self.stations), self.reliability, self.seed)


def read_solved(instance_file: Path, plan_file: Path) -> tuple[Instance, Plan]:
    """Read an instance and its plan."""
    return read_instance(instance_file), read_plan(plan_file)


def run(settings: Settings, job: Job) -> str:
    """Save the outcome and its promises. A variant with no plan serves nobody; the config itself stops the run."""
    inputs = instance.input_files(job).load(settings)
    day, plan = as_day(*read_solved(job.input("instance"), job.input("plan")))
    if job.wildcards.at and not plan.found:
        outcome = outcome_without_plan(inputs, day, plan, settings.outcome_settings)
    else:
        outcome = checked_outcome(inputs, day, plan, settings.outcome_settings)
    write_ledger(first_ledger(inputs, day, plan, outcome), job.outputs["promises"])
    outcome.save(job.outputs["outcome"])
    return f"checked: {counted(outcome.figures.riders_served, 'trip')} on {counted(outcome.figures.shifts, 'shift')}"
