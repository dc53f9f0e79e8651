"""Write the results that are about all the dates of a run."""

from railfeeder.analysis.outcome import Outcome
from railfeeder.analysis.steadiness import measure_steadiness
from railfeeder.common.words import counted
from railfeeder.demand.points import DemandSet
from railfeeder.export import tables
from railfeeder.export.summary.model import read_summary
from railfeeder.export.summary.week import summarise_week, unused_booking_warnings, write_week_summary
from railfeeder.roster.report import RosterReport
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """All that the totals need is in the dates' results."""


def run(settings: Settings, job: Job) -> str:
    """Write the totals and the roster."""
    outcomes = [Outcome.load(path) for path in job.inputs["outcomes"]]
    demands = [DemandSet.load(path) for path in job.inputs["demand"]]
    standing = measure_steadiness(outcomes, [set(demand.standing) for demand in demands])
    roster = RosterReport.load(job.input("roster_report"))
    summaries = [read_summary(path) for path in job.inputs["summaries"]]
    week = summarise_week(summaries, outcomes, standing, roster, unused_booking_warnings(demands))
    write_week_summary(week, job.outputs["summary"])
    rows = [row for outcome in outcomes for row in tables.roster_rows(outcome)]
    busiest = max(outcomes, key=lambda outcome: len(outcome.parties))  # It says whether the riders are simulated.
    tables.write_table(job.outputs["roster"], tables.ROSTER_COLUMNS, rows, busiest)
    return f"the totals of {counted(len(outcomes), 'date')}, and {counted(len(rows), 'duty', 'duties')}"
