"""Work out who lives along the line, for the ranking."""

from collections import Counter
from dataclasses import replace
from functools import reduce

from railfeeder.common.service_day import ServiceDay
from railfeeder.config.base import Date
from railfeeder.config.demand import DemandConfig
from railfeeder.config.model import Roads
from railfeeder.config.places import Service, StationWalk, Trains
from railfeeder.demand.bookings.gazetteer import build_gazetteer
from railfeeder.demand.build import load_bookings
from railfeeder.demand.catchments.build import CatchmentBuilder
from railfeeder.demand.phones.scan import scan_records
from railfeeder.demand.phones.split import read_parts
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.homes import Homes
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites
from railfeeder.studies.ranking.candidates import CandidateStations
from railfeeder.studies.ranking.people import (
    LinePopulation,
    population_from_osm,
    population_from_records,
    population_from_zones,
)
from railfeeder.studies.ranking.trains import trains_at
from railfeeder.workflow.stages.feeds import shared_feed
from railfeeder.workflow.stages.job import Job, StageSettings

MOST_BOOKED_STATIONS = 5
"""The bookings' trips a head are taken from this many stations, the busiest first."""


class Settings(StageSettings):
    """The sources of demand."""

    demand: DemandConfig
    stations: list[StationWalk]
    roads: Roads
    trains: Trains
    date: Date
    service: Service
    trips_home: bool
    trip_rate: float | None


def run(settings: Settings, job: Job) -> str:
    """Save the population. Simulated records cover only the config's own catchments, so they are not used."""
    candidates, homes = CandidateStations.load(job.input("candidates")), Homes.load(job.input("homes"))
    network, demand, found = RoadNetwork.load(job.input("network")), settings.demand, []
    place = homes, network.arcs.frame, candidates.sites
    if demand.zones:
        found.append(population_from_zones(demand.zones, *place, settings.service, trips_home=settings.trips_home))
    if demand.records:
        feed, day = shared_feed(settings.trains.gtfs), ServiceDay(settings.date, candidates.timezone)
        each = (
            trains_at(own.station, feed, settings.trains.table, day, settings.service) for own in candidates.stations
        )
        trains = [train for own in each if own for train in own.trains if settings.trips_home or not train.home]
        in_order = sorted(trains, key=lambda train: train.time_s)
        timetable, diagnostics = (
            Timetable.load(job.input("trains")).model_copy(update={"trains": in_order}),
            StageDiagnostics(what=""),
        )
        parts = read_parts(job.input("parts"), demand.format, candidates.timezone, diagnostics)
        detection = demand.detection.model_copy(update={"trips": "estimate"})
        seen = scan_records(parts, candidates.sites, timetable, detection, diagnostics, job.threads)
        found.append(population_from_records(seen, demand.scaling, *place, timetable))
    population = reduce(LinePopulation.with_trips_of, found) if found else _guess(settings, homes, network, job)
    if demand.mark_simulated:
        population = replace(population, source=f"{population.source}, with simulated riders")
    population.save(job.outputs["population"])
    return f"{population.people.sum():,.0f} people, from {population.source}"


def _guess(settings: Settings, homes: Homes, network: RoadNetwork, job: Job) -> LinePopulation:
    sites, timetable, demand = Sites.load(job.input("sites")), Timetable.load(job.input("trains")), settings.demand
    walks_s = {station.name: station.walk_s for station in settings.stations}
    read = load_bookings(
        demand, settings.stations, sites, timetable, build_gazetteer(settings.roads, sites), StageDiagnostics(what="")
    )
    bookings = [own for own in read.points if not own.reason]
    busiest = dict(Counter(own.station for own in bookings).most_common(MOST_BOOKED_STATIONS))
    catchment_builder = CatchmentBuilder(network, timetable, demand.walk_limit_m, walks_s)
    booked_in = catchment_builder.catchments([site for site in sites.stations if site.name in busiest]).by_station
    bookings = [own for own in bookings if own.station in busiest]
    guess = population_from_osm(
        homes, settings.trip_rate, bookings, booked_in, settings.service, trips_home=settings.trips_home
    )
    return replace(guess, at_doors=bool(bookings) and not demand.stops.bookings_share)
