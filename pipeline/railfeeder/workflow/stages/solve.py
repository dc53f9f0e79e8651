"""Search for the plan."""

from collections.abc import Callable

from railfeeder.config.planning import Solver
from railfeeder.problem.instance import Instance, read_instance
from railfeeder.problem.plan import Plan, write_plan
from railfeeder.solvers import GaSettings, solve
from railfeeder.solvers.progress import reporter, verdict
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """The method, and when it stops."""

    solver: Solver
    seed: int


def run(settings: Settings, job: Job) -> str:
    """Write the plan whatever its status: the `outcome` stage judges it."""
    plan = solver(settings, job)(read_instance(job.input("instance")))
    write_plan(plan, job.outputs["plan"])
    return verdict(plan)


def solver(settings: Settings, job: Job) -> Callable[[Instance], Plan]:
    """Return the search that the config asks for, on the job's threads and reporting to its log."""
    own = settings.solver

    def search(instance: Instance) -> Plan:
        plan = solve(
            instance,
            method=own.method,
            seconds=own.seconds,
            gap=own.gap,
            seed=settings.seed,
            workers=job.threads,
            progress=reporter(job.meter, job.say, own.seconds, own.method),
            ga=GaSettings(**own.ga.model_dump()),
        )
        if plan.stopped_by == "interrupt":  # The whole workflow is stopping, and must not take this plan as final.
            raise KeyboardInterrupt
        return plan

    return search
