"""Settle the standing bookings' stops and times, by planning as few dates as that takes."""

from railfeeder.common.words import counted
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
from railfeeder.solvers.progress import describe_result
from railfeeder.steady.leading_dates import plan_leading_dates
from railfeeder.steady.search import SteadySearch
from railfeeder.steady.usual_rides import SteadyLimits
from railfeeder.workflow.stages.instance import load_dated_inputs
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.solve import Settings, configured_solver

__all__ = ["Settings", "run"]


def run(settings: Settings, job: Job) -> str:
    """Save the usual rides, with the plans that they come from."""
    search = SteadySearch(configured_solver(settings, job), settings.seed)

    def plan_date(instance: Instance, limits: SteadyLimits) -> Plan:
        job.say(f"{instance.date} goes first, with {counted(len(instance.demand), 'party', 'parties')} to plan for")
        plan = search.plan(instance, limits)
        job.say(f"{instance.date} has {describe_result(plan)}")
        return plan

    leading = plan_leading_dates(load_dated_inputs(settings, job.inputs), plan_date)
    leading.save(job.outputs["usual_rides"])
    return f"{counted(len(leading.rides.windows_s), 'standing ride')} settled on {counted(len(leading.plans), 'date')}"
