"""Give the duties of several dates to drivers."""

from railfeeder.common.words import counted
from railfeeder.problem.instance import Instance, read_instance, write_instance
from railfeeder.problem.plan import Plan, read_plan, write_plan
from railfeeder.roster.availability import read_drivers_for
from railfeeder.roster.week import PlannedDay, roster_week, week_shares
from railfeeder.steady.leading_dates import LeadingDates
from railfeeder.steady.search import SteadySearch
from railfeeder.workflow.stages import solve
from railfeeder.workflow.stages.instance import load_dated_inputs
from railfeeder.workflow.stages.job import Job


class Settings(solve.Settings):
    """The settings of a search, since a date that the drivers cannot cover is planned again."""


def run(settings: Settings, job: Job) -> str:
    """Write each date's final instance and plan, its drivers' limits for replans, and the roster's report."""
    all_inputs = load_dated_inputs(settings, job.inputs)
    instances = [read_instance(path) for path in job.inputs["instance"]]
    plans = [read_plan(path) for path in job.inputs["plan"]]
    days = [PlannedDay(*parts) for parts in zip(all_inputs, instances, plans, strict=True)]
    drivers = read_drivers_for(all_inputs[0], settings.drivers) if settings.drivers else None
    search = SteadySearch(solve.configured_solver(settings, job), settings.seed)
    rides = LeadingDates.load(job.input("usual_rides")).rides
    limits = {day.instance.date: rides.limits_on(day.inputs) for day in days}

    def plan_again(instance: Instance) -> Plan:
        job.say(f"planning {instance.date} again, with {counted(len(instance.drivers or ()), 'driver')}")
        return search.plan(instance, limits[instance.date])

    roster = roster_week(days, drivers, plan_again)
    for day, shares in zip(roster.days, week_shares(roster.days, drivers), strict=True):
        shares.save(job.dated_output("week_shares", day.date))
        instance = limits[day.instance.date].kept_by(day.instance, day.plan)
        write_instance(instance, job.dated_output("instance", day.date))
        write_plan(day.plan, job.dated_output("plan", day.date))
    roster.report.save(job.outputs["report"])
    return f"{counted(roster.report.drivers, 'driver')} on {counted(len(days), 'date')}"
