"""Estimate one station's riders, buses, drivers and cost, for the ranking."""

from dataclasses import replace

from railfeeder.common.service_day import ServiceDay
from railfeeder.common.words import counted
from railfeeder.config.base import Date
from railfeeder.config.fleet import FleetConfig
from railfeeder.config.places import Service, Trains
from railfeeder.demand.choice.figures import ChoiceFigures
from railfeeder.demand.choice.logit import ChoiceModel
from railfeeder.demand.choice.market import Market
from railfeeder.demand.choice.population import Population
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Site, Sites
from railfeeder.solvers.progress import compile_first
from railfeeder.studies.ranking.assess import AssessedStation, StationRow, assess_station
from railfeeder.studies.ranking.candidates import CandidateStation, CandidateStations
from railfeeder.studies.ranking.trains import trains_at
from railfeeder.workflow.stages.catchments import CatchmentSettings
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.planner import PlannerSettings
from railfeeder.workflow.stages.railway import shared_feed


class Settings(CatchmentSettings, PlannerSettings):
    """Also the trains, and where the buses are kept."""

    trains: Trains
    date: Date
    service: Service
    depot_at_station: bool


def run(settings: Settings, job: Job) -> str:
    """Save the station's row."""
    candidates = CandidateStations.load(job.input("candidates"))
    candidate = candidates.stations[job.wildcards.station]
    day = ServiceDay(settings.date, candidates.timezone)
    feed = shared_feed(settings.trains.gtfs)
    if timetable := trains_at(candidate.station, feed, settings.trains.table, day, settings.service):
        assessed = _assess(settings, job, candidate, timetable)
    else:
        assessed = AssessedStation(row=StationRow.without_figures(candidate, "No train in the service hours."))
    assessed.save(job.outputs["row"])
    row = assessed.row
    return f"{row.station}: {row.people:,} people, {counted(round(row.riders), 'trip')}"


def _assess(settings: Settings, job: Job, candidate: CandidateStation, timetable: Timetable) -> AssessedStation:
    network, site, stations = RoadNetwork.load(job.input("network")), candidate.site, [candidate.station]
    catchments = settings.catchment_builder(network, timetable, {site.name: candidate.station.walk_s}).catchments(
        [site]
    )
    market = Market.of(
        Population.load(job.input("population")), settings.access_finder(catchments, timetable, stations)
    )
    calibration = job.optional_input("calibration")
    model = ChoiceModel.of(
        settings.demand.choice, settings.costs, ChoiceFigures.load(calibration) if calibration else None
    )

    sites = Sites.load(job.input("sites")).model_copy(update={"stations": [site]})
    fleet = settings.fleet
    if settings.depot_at_station:
        sites = sites.model_copy(update={"depots": [Site(name="Depot", lon=site.lon, lat=site.lat)]})
        fleet = FleetConfig(types=[vehicle_type.model_copy(update={"depot": None}) for vehicle_type in fleet.all_types])
    # The config's stops are those of its own stations.
    stops = settings.demand.stops.model_copy(update={"fixed": None, "candidates": None})
    anywhere = settings.model_copy(update={"demand": settings.demand.model_copy(update={"stops": stops})})
    planner = replace(anywhere.day_planner(network, sites, timetable, stations), fleet=fleet, ample_fleet=True)
    compile_first(job.meter, job.say, job.threads)
    return assess_station(candidate, catchments.by_station[0], market, model, planner, network.arcs.frame)
