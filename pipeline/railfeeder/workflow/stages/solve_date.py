"""Plan one of several dates, keeping the standing bookings' usual rides."""

from railfeeder.common.words import counted
from railfeeder.problem.instance import write_instance
from railfeeder.problem.plan import write_plan
from railfeeder.solvers.progress import describe_result
from railfeeder.steady.leading_dates import LeadingDates
from railfeeder.steady.search import SteadySearch
from railfeeder.workflow.stages.instance import build_instance, load_inputs
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.solve import Settings, configured_solver

__all__ = ["Settings", "run"]


def run(settings: Settings, job: Job) -> str:
    """Write the instance as booked, and its plan. A date that settled usual rides has its plan already."""
    inputs = load_inputs(settings, job.inputs)
    instance = build_instance(inputs)
    write_instance(instance, job.outputs["instance"])
    leading = LeadingDates.load(job.input("usual_rides"))
    plan = leading.plans.get(inputs.timetable.date)
    if plan is None:
        job.say(f"{counted(len(instance.demand), 'party', 'parties')} to plan for")
        search = SteadySearch(configured_solver(settings, job), settings.seed)
        plan = search.plan(instance, leading.rides.limits_on(inputs))
    write_plan(plan, job.outputs["plan"])
    return describe_result(plan)
