"""Write the results that are about all the dates of a run."""

from railfeeder.analysis.outcome import Outcome
from railfeeder.analysis.steadiness import measure_steadiness
from railfeeder.common.words import counted
from railfeeder.config.base import TableFile
from railfeeder.config.fleet import FleetConfig
from railfeeder.demand.points import DemandSet
from railfeeder.export import tables
from railfeeder.export.gis.week import write_week_geopackage
from railfeeder.export.report.week import driver_weeks, write_driver_weeks, write_week_report
from railfeeder.export.summary.model import read_summary
from railfeeder.export.summary.week import WeekSummary, summarise_week, unused_booking_warnings, write_week_summary
from railfeeder.roster.drivers_file import read_drivers
from railfeeder.roster.report import RosterReport
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """The drivers' file, for their names and leave, and the fleet that its vehicle types are checked against."""

    drivers: TableFile | None
    fleet: FleetConfig


def run(settings: Settings, job: Job) -> str:
    """Write the totals, the roster, the pages and the layers."""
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
    _write_pages(settings, job, week, outcomes, demands[0])
    geojson = {layer: job.inputs[layer] for layer in ("routes", "empty", "stops")}
    write_week_geopackage(outcomes, geojson, job.outputs["geopackage"])
    return f"the totals of {counted(len(outcomes), 'date')}, and {counted(len(rows), 'duty', 'duties')}"


def _write_pages(settings: Settings, job: Job, week: WeekSummary, outcomes: list[Outcome], demand: DemandSet) -> None:
    depots = [place.name for place in demand.places if place.kind == "depot"]
    types = [vehicle_type.name for vehicle_type in settings.fleet.all_types]
    named = read_drivers(settings.drivers, depots, types) if settings.drivers else []
    drivers = driver_weeks(outcomes, named)
    write_week_report(week, outcomes, drivers, job.outputs["report"])
    write_driver_weeks(week, drivers, {driver.id: driver.name for driver in named}, job.outputs["driver_weeks"])
