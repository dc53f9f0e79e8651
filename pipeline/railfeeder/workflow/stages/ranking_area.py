"""Find the stations to rank, and build the roads and homes round them all."""

from collections.abc import Sequence

from railfeeder.common.words import counted
from railfeeder.config.places import Service, Station
from railfeeder.config.studies import Ranking
from railfeeder.io.stored import StageDiagnostics
from railfeeder.roads.build import build_network, road_hours
from railfeeder.roads.homes import find_homes
from railfeeder.sites.locate import locate_station
from railfeeder.sites.model import Sites
from railfeeder.studies.ranking.candidates import candidates_in_extract, wanted_stations
from railfeeder.workflow.stages import roads
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.railway import shared_feed


class Settings(roads.Settings):
    """The config's stations, and which others to set beside them."""

    stations: Sequence[Station]
    service: Service
    ranking: Ranking


def run(settings: Settings, job: Job) -> str:
    """Save the config's sites, the candidate stations, the network and the homes."""
    sites = settings.locate_sites()
    feed = shared_feed(settings.trains.gtfs)
    stations = wanted_stations(settings.ranking, list(settings.stations), sites, feed, settings.date, settings.service)
    located = [locate_station(station, feed) for station in stations]
    line_sites = Sites(stations=located, depots=sites.depots, timezone=sites.timezone)
    extract = roads.extract_path(settings.roads, job.say)
    hours = road_hours(sites, settings.date, settings.bus_hours)
    network = build_network(extract, sites, settings.vehicle, settings.streets, hours, also_round=located).network
    candidates = candidates_in_extract(
        stations, line_sites, network, depot_at_station=settings.ranking.depot_at_station
    )
    all_sites = sites.model_copy(update={"stations": [*sites.stations, *candidates.sites.stations]})
    find_homes(extract, all_sites, network, StageDiagnostics(what="")).save(job.outputs["homes"])
    sites.save(job.outputs["sites"])
    network.save(job.outputs["network"])
    candidates.save(job.outputs["candidates"])
    return f"{counted(len(candidates.stations), 'station')} to rank"
