"""Take another solver's plan, in place of a search."""

from pathlib import Path

from railfeeder.analysis.checked import require_valid
from railfeeder.common.errors import NoPlanError
from railfeeder.problem.instance import write_instance
from railfeeder.problem.plan import read_plan, write_plan
from railfeeder.solvers.reasons import with_found_reasons
from railfeeder.workflow.stages.instance import InstanceSettings, build_instance, load_inputs
from railfeeder.workflow.stages.job import Job

UNCHECKED: dict[str, object] = {
    **dict.fromkeys(("lower_bound_s", "most_served", "stopped_by", "seed", "converged_generation", "replanned_s")),
    "status": "feasible",
    "method": "given",
    "sign_ons": [],
}
"""Takes the place of what a plan claims and no checker can confirm, such as a bound."""


class Settings(InstanceSettings):
    """Also the plan's file."""

    plan: Path


def run(settings: Settings, job: Job) -> str:
    """Write the instance and the plan, or stop if the plan breaks one of the instance's rules."""
    instance = build_instance(load_inputs(settings, job.inputs))
    given = read_plan(settings.plan)
    if not given.found:
        raise NoPlanError(f"{settings.plan}: holds no plan, as its status is {given.status}.")
    plan = given.model_copy(update=UNCHECKED)
    try:
        require_valid(instance, plan)
    except NoPlanError as error:
        remedy = "It must be a plan of the instance.json that this config gives."
        raise NoPlanError(f"{settings.plan}: {error}\n{remedy}") from None
    write_instance(instance, job.outputs["instance"])
    write_plan(with_found_reasons(instance, plan), job.outputs["plan"])
    return f"{settings.plan.name} keeps every rule"
