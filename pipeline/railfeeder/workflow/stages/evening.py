"""Write the runs home as a plain instance and its plan."""

from railfeeder.common.words import counted
from railfeeder.problem.instance import read_instance, write_instance
from railfeeder.problem.plan import read_plan, write_plan
from railfeeder.service.evening import EveningPolicy, project
from railfeeder.workflow.stages import instance, solve
from railfeeder.workflow.stages.job import Job


class Settings(instance.Settings, solve.Settings):
    """All that it takes to make and solve an instance."""


def run(settings: Settings, job: Job) -> str:
    """Solve them where each direction is planned alone, and otherwise take them from the day's plan."""
    if settings.one_way:
        evening = EveningPolicy(instance.input_files(job).load(settings)).instance()
        plan = solve.solver(settings, job)(evening)
    else:
        evening, plan = project(read_instance(job.input("instance")), read_plan(job.input("plan")))
    write_instance(evening, job.outputs["instance"])
    write_plan(plan, job.outputs["plan"])
    return f"{plan.status}: {counted(len(evening.demand), 'point')} going home on {counted(len(plan.runs), 'run')}"
