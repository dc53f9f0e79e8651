"""Judge one station, for the ranking."""

from railfeeder.common.service_day import ServiceDay
from railfeeder.config.base import Date
from railfeeder.config.demand import RiderDraw
from railfeeder.config.fleet import Costs, FleetConfig
from railfeeder.config.places import Service, Trains
from railfeeder.config.planning import Duties, RulesConfig
from railfeeder.studies.ranking.assess import StationAssessor, StationRow
from railfeeder.studies.ranking.candidates import CandidateStations
from railfeeder.studies.ranking.people import LinePopulation
from railfeeder.studies.ranking.sketch import SketchSettings
from railfeeder.studies.ranking.trains import trains_at
from railfeeder.workflow.stages import catchments
from railfeeder.workflow.stages.feeds import shared_feed
from railfeeder.workflow.stages.job import Job


class Settings(catchments.Surveying):
    """Who is drawn, and what the service would run with."""

    trains: Trains
    date: Date
    service: Service
    demand: RiderDraw
    fleet: FleetConfig
    rules: RulesConfig
    costs: Costs
    duties: Duties
    seed: int
    walk_m: float
    speed_factor: float


def run(settings: Settings, job: Job) -> str:
    """Save its row. The buses are of the type that has the most seats in all."""
    candidates, feed = CandidateStations.load(job.input("candidates")), shared_feed(settings.trains.gtfs)
    own, day = candidates.stations[job.wildcards.station], ServiceDay(settings.date, candidates.timezone)
    row = StationRow.without_figures(own, "No train in the service hours.")
    if timetable := trains_at(own.station, feed, settings.trains.table, day, settings.service):
        catchment_builder = settings.catchment_builder(
            job.input("network"), timetable, {own.site.name: own.station.walk_s}
        )
        population = LinePopulation.load(job.input("population"))
        kind = max(settings.fleet.all_types, key=lambda kind: kind.vehicles * kind.seats)
        depot_s, walk_m = own.depot_s / settings.speed_factor, 0 if population.at_doors else settings.walk_m
        kit = SketchSettings(kind.seats, settings.costs.of_type(kind), settings.rules, settings.duties, depot_s, walk_m)
        without_bus_users = bool(settings.existing_buses and settings.existing_buses.leave_out)
        judge = StationAssessor(population, settings.demand, without_bus_users, settings.speed_factor, settings.seed)
        row = judge.row(own, catchment_builder.catchment(own.site, [own.site]), timetable, kit)
    row.save(job.outputs["row"])
    return f"{row.station}: {row.people:,} people, {row.riders:,.0f} trips"
