"""Estimate one station's riders, buses, drivers and cost, for the ranking."""

from railfeeder.common.service_day import ServiceDay
from railfeeder.common.words import counted
from railfeeder.config.base import Date
from railfeeder.config.demand import RiderDraw
from railfeeder.config.fleet import Costs, FleetConfig
from railfeeder.config.places import Service, Trains
from railfeeder.config.planning import Duties, RulesConfig
from railfeeder.roads.network import RoadNetwork
from railfeeder.studies.ranking.assess import StationAssessor, StationRow
from railfeeder.studies.ranking.candidates import CandidateStations
from railfeeder.studies.ranking.people import LinePopulation
from railfeeder.studies.ranking.sketch import SketchSettings
from railfeeder.studies.ranking.trains import trains_at
from railfeeder.workflow.stages.catchments import CatchmentSettings
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.railway import shared_feed


class Settings(CatchmentSettings):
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
    """Save the station's row. Its buses are of the vehicle type that has the most seats in all."""
    candidates = CandidateStations.load(job.input("candidates"))
    candidate = candidates.stations[job.wildcards.station]
    day = ServiceDay(settings.date, candidates.timezone)
    feed = shared_feed(settings.trains.gtfs)
    timetable = trains_at(candidate.station, feed, settings.trains.table, day, settings.service)
    if timetable:
        network = RoadNetwork.load(job.input("network"))
        builder = settings.catchment_builder(network, timetable, {candidate.site.name: candidate.station.walk_s})
        population = LinePopulation.load(job.input("population"))
        bus = max(settings.fleet.all_types, key=lambda vehicle_type: vehicle_type.vehicles * vehicle_type.seats)
        depot_s = candidate.depot_s / settings.speed_factor
        walk_m = 0 if population.at_doors else settings.walk_m
        sketch = SketchSettings(
            bus.seats, settings.costs.of_type(bus), settings.rules, settings.duties, depot_s, walk_m, bus.hired
        )
        without_bus_users = bool(settings.existing_buses and settings.existing_buses.leave_out)
        assessor = StationAssessor(population, settings.demand, without_bus_users, settings.speed_factor, settings.seed)
        row = assessor.row(candidate, builder.catchment(candidate.site, [candidate.site]), timetable, sketch)
    else:
        row = StationRow.without_figures(candidate, "No train in the service hours.")
    row.save(job.outputs["row"])
    return f"{row.station}: {row.people:,} people, {counted(round(row.riders), 'trip')}"
