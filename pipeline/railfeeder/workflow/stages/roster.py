"""Give the duties of several dates to drivers."""

from railfeeder.common.words import counted
from railfeeder.problem.instance import read_instance, write_instance
from railfeeder.problem.plan import read_plan, write_plan
from railfeeder.workflow.stages import solve
from railfeeder.workflow.stages.instance import load_dated_inputs
from railfeeder.workflow.stages.job import Job


class Settings(solve.Settings):
    """The settings of a search, since a date that the drivers cannot cover is planned again."""


def run(settings: Settings, job: Job) -> str:
    """Write each date's final instance and plan."""
    all_inputs = load_dated_inputs(settings, job.inputs)
    instances = [read_instance(path) for path in job.inputs["instance"]]
    plans = [read_plan(path) for path in job.inputs["plan"]]
    for inputs, instance, plan in zip(all_inputs, instances, plans, strict=True):
        date = inputs.timetable.date
        write_instance(instance, job.dated_output("instance", date))
        write_plan(plan, job.dated_output("plan", date))
    return counted(len(plans), "date")
