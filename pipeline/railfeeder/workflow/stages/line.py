"""Find the stations to rank, and build the roads and homes round them all."""

from pathlib import Path

from railfeeder.common.words import counted
from railfeeder.config.places import Service, Station, TrainFeed
from railfeeder.config.studies import Ranking
from railfeeder.io.stored import StageDiagnostics
from railfeeder.roads.build import build_network, road_hours
from railfeeder.roads.homes import find_homes
from railfeeder.roads.osm.download import fetch_roads
from railfeeder.sites.locate import locate_station
from railfeeder.sites.model import Sites
from railfeeder.studies.ranking.candidates import candidates_in_extract, wanted_stations
from railfeeder.workflow.stages import roads
from railfeeder.workflow.stages.feeds import shared_feed
from railfeeder.workflow.stages.job import Job


class Settings(roads.Settings):
    """The config's own stations, and which others to set beside them."""

    stations: list[Station]
    trains: TrainFeed
    service: Service
    ranking: Ranking


def run(settings: Settings, job: Job) -> str:
    """Save the candidates, the network and the homes."""
    own, feed = Sites.load(job.input("sites")), shared_feed(settings.trains.gtfs)
    stations = wanted_stations(settings.ranking, settings.stations, own, feed, settings.date, settings.service)
    sites = Sites(stations=[locate_station(each, feed) for each in stations], depots=own.depots, timezone=own.timezone)
    path = settings.roads if isinstance(settings.roads, Path) else fetch_roads(settings.roads, job.say)
    hours = road_hours(own, settings.date, settings.bus_hours)
    network = build_network(path, own, settings.vehicle, settings.streets, hours, also_round=sites.stations).network
    candidates = candidates_in_extract(stations, sites, network, depot_at_station=settings.ranking.depot_at_station)
    everywhere = own.model_copy(update={"stations": [*own.stations, *candidates.sites.stations]})
    find_homes(path, everywhere, network, StageDiagnostics(what="")).save(job.outputs["homes"])
    network.save(job.outputs["network"])
    candidates.save(job.outputs["candidates"])
    return f"{counted(len(candidates.stations), 'station')} to rank"
