"""Build the instance, and search for its plan."""

from railfeeder.common.words import counted
from railfeeder.config.planning import Solver
from railfeeder.problem.instance import Instance, write_instance
from railfeeder.problem.plan import Plan, write_plan
from railfeeder.solvers import GaSettings, solve
from railfeeder.solvers.progress import compile_first, describe_result, progress_reporter
from railfeeder.solvers.separate_parts import join_parts
from railfeeder.steady.search import Search
from railfeeder.workflow.stages.instance import InstanceSettings, build_instance, load_inputs
from railfeeder.workflow.stages.job import Job


class Settings(InstanceSettings):
    """Also the method, and when it stops."""

    solver: Solver
    seed: int


def run(settings: Settings, job: Job) -> str:
    """Write the plan whatever its status. The export checks it, so that a fault there cannot lose the search."""
    instance = build_instance(load_inputs(settings, job.inputs))
    write_instance(instance, job.outputs["instance"])
    job.say(f"{counted(len(instance.demand), 'party', 'parties')} to plan for, under {settings.rules.kind} rules")
    search = configured_solver(settings, job)
    if parts := job.inputs["parts"]:
        compile_first(job.meter, job.say, job.threads)
        start, was_cut_short = join_parts(instance, parts)
        plan = search(instance, start)
        if was_cut_short and plan.status == "feasible":  # The plan is then not repeatable.
            plan = plan.model_copy(update={"stopped_by": "time_limit"})
    else:
        plan = search(instance)
    write_plan(plan, job.outputs["plan"])
    return describe_result(plan)


def configured_solver(settings: Settings, job: Job) -> Search:
    """Return the search that the config asks for, on the job's threads and reporting to its log."""
    solver = settings.solver

    def search(instance: Instance, start: Plan | None = None, time_share: float = 1.0) -> Plan:
        if solver.method != "mip":
            compile_first(job.meter, job.say, job.threads)
        seconds = solver.seconds * time_share
        plan = solve(
            instance,
            method=solver.method,
            seconds=seconds,
            start=start,
            gap=solver.gap,
            seed=settings.seed,
            workers=job.threads,
            progress=progress_reporter(job.meter, job.say, seconds, solver.method),
            ga=GaSettings(**solver.ga.model_dump()),
        )
        if plan.stopped_by == "interrupt":  # The whole workflow is stopping, and must not take this plan as final.
            raise KeyboardInterrupt
        return plan

    return search
