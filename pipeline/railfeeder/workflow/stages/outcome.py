"""Check a plan, and describe it as blocks, remedies and figures. The rule `outcome` does this for a variant."""

from collections.abc import Sequence

from railfeeder.analysis.assemble import OutcomeSettings, outcome_without_plan
from railfeeder.analysis.checked import checked_outcome
from railfeeder.analysis.outcome import Outcome
from railfeeder.common.words import counted
from railfeeder.config.places import StationUse
from railfeeder.config.planning import Reliability
from railfeeder.paper.as_day import as_day
from railfeeder.problem.instance import Instance, read_instance
from railfeeder.problem.plan import Plan, read_plan
from railfeeder.workflow.stages.instance import InstanceSettings, load_inputs
from railfeeder.workflow.stages.job import Job


class Settings(InstanceSettings):
    """Also the stations' bays, and the delays that the plan is replayed under."""

    stations: Sequence[StationUse]
    reliability: Reliability
    seed: int

    @property
    def outcome_settings(self) -> OutcomeSettings:
        return OutcomeSettings(list(self.stations), self.reliability, self.seed)


def read_solved(job: Job) -> tuple[Instance, Plan]:
    """Read a job's inputs `instance` and `plan`."""
    return read_instance(job.input("instance")), read_plan(job.input("plan"))


def describe_outcome(outcome: Outcome) -> str:
    return f"checked: {counted(outcome.figures.riders_served, 'trip')} on {counted(outcome.figures.shifts, 'shift')}"


def run(settings: Settings, job: Job) -> str:
    """Save the outcome. A variant with no plan serves nobody, and does not stop the run."""
    instance, plan = as_day(*read_solved(job))
    build_outcome = checked_outcome if plan.found else outcome_without_plan
    outcome = build_outcome(load_inputs(settings, job.inputs), instance, plan, settings.outcome_settings)
    outcome.save(job.outputs["outcome"])
    return describe_outcome(outcome)
