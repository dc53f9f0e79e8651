"""Work out who lives along the line, for the ranking."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

from railfeeder.common.service_day import ServiceDay
from railfeeder.config.choice import Choice
from railfeeder.config.demand import DemandConfig, Zones
from railfeeder.config.model import Roads
from railfeeder.demand.bookings.gazetteer import build_gazetteer
from railfeeder.demand.build import load_bookings
from railfeeder.demand.catchments.build import CatchmentBuilder
from railfeeder.demand.choice.population import (
    Population,
    at_rate_of_bookings,
    population_from_records,
    population_from_zones,
)
from railfeeder.demand.phones.scan import scan_records
from railfeeder.demand.phones.split import read_parts
from railfeeder.io.stored import StageDiagnostics
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.homes import Homes
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites
from railfeeder.studies.ranking.candidates import CandidateStations
from railfeeder.studies.ranking.trains import trains_at
from railfeeder.workflow.stages.calendar import CalendarSettings
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.railway import StationLineAndWalk, TrainSettings, shared_feed

MOST_BOOKED_STATIONS = 5
"""The bookings' trips a head are taken from this many stations, the busiest first."""


class Settings(TrainSettings, CalendarSettings):
    """The sources of demand."""

    demand: DemandConfig
    stations: Sequence[StationLineAndWalk]
    roads: Roads
    trips_home: bool
    trip_rate: float | None


def run(settings: Settings, job: Job) -> str:
    """Save the population. Simulated records cover only the config's catchments, so they are not used."""
    candidates = CandidateStations.load(job.input("candidates"))
    homes = Homes.load(job.input("homes"))
    network = RoadNetwork.load(job.input("network"))
    demand, frame = settings.demand, network.arcs.frame
    populations = []
    if demand.zones or not demand.records:
        zones, share = demand.zones or Zones(trip_rate=settings.trip_rate), 1.0
        if zones.trip_rate is None:
            choice, kind = demand.choice or Choice(), settings.kind_of(settings.date, candidates.timezone)
            zones, share = zones.on(kind, choice), choice.share_of_weekday(kind)
        place = homes, frame, candidates.sites, settings.service
        populations.append(population_from_zones(zones, *place, trips_home=settings.trips_home, share=share))
    if demand.records:
        timetable = _trains_of_all_candidates(settings, candidates)
        diagnostics = StageDiagnostics(what="")
        parts = read_parts(job.input("parts"), demand.format, candidates.timezone, diagnostics)
        scan = scan_records(parts, candidates.sites, timetable, demand.detection, diagnostics, job.threads)
        uncounted = demand.scaling.model_copy(update={"counts": []})  # Only some stations have counts.
        populations.append(
            population_from_records(
                scan, uncounted, homes, frame, candidates.sites, timetable, choose=bool(demand.choice)
            )
        )
    population = reduce(Population.with_trips_of, populations)
    if demand.bookings and not (demand.zones or demand.records):
        population = _like_the_bookings(population, settings, Sites.load(job.input("sites")), network)
    if demand.mark_simulated:
        population = replace(population, source=f"{population.source}, with simulated riders")
    population.save(job.outputs["population"])
    return f"{population.people.sum():,.0f} people, from {population.source}"


def _trains_of_all_candidates(settings: Settings, candidates: CandidateStations) -> Timetable:
    feed = shared_feed(settings.trains.gtfs)
    day = ServiceDay(settings.date, candidates.timezone)
    trains = []
    for candidate in candidates.stations:
        if timetable := trains_at(candidate.station, feed, settings.trains.table, day, settings.service):
            trains += [train for train in timetable.trains if settings.trips_home or not train.home]
    trains.sort(key=lambda train: train.time_s)
    return settings.read_timetable().model_copy(update={"trains": trains})


def _like_the_bookings(population: Population, settings: Settings, sites: Sites, network: RoadNetwork) -> Population:
    """Pick riders up as the bookings are, and give them the bookings' trips a head unless the config has a rate."""
    demand, stations = settings.demand, list(settings.stations)
    timetable = settings.read_timetable()
    gazetteer = build_gazetteer(settings.roads, sites)
    all_bookings = load_bookings(demand, stations, sites, timetable, gazetteer, StageDiagnostics(what="")).points
    usable = [booking for booking in all_bookings if not booking.reason]
    busiest = dict(Counter(booking.station for booking in usable).most_common(MOST_BOOKED_STATIONS))
    bookings = [booking for booking in usable if booking.station in busiest]
    platform_s = {station.name: station.walk_s for station in stations}
    builder = CatchmentBuilder(network, timetable, demand.walk_limit_m, platform_s)
    catchments = builder.catchments([site for site in sites.stations if site.name in busiest]).by_station
    if settings.trip_rate is None:
        population = at_rate_of_bookings(population, bookings, catchments)
    return replace(population, at_doors=bool(bookings) and not demand.stops.bookings_share)
