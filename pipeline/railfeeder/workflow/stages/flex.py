"""Write the service itself as a GTFS-Flex feed."""

from railfeeder.common.errors import InputError
from railfeeder.common.words import counted
from railfeeder.config.base import TableFile
from railfeeder.config.planning import Operator
from railfeeder.demand.catchments.model import Catchments
from railfeeder.demand.catchments.shapes import catchment_shapes
from railfeeder.demand.stops.given import read_given_stops
from railfeeder.export.feeds.flex import NamedStop, write_flex
from railfeeder.rail.read import read_trains
from railfeeder.rail.timetable import Timetable
from railfeeder.workflow.stages import trains
from railfeeder.workflow.stages.feeds import shared_feed
from railfeeder.workflow.stages.job import Job


class Settings(trains.Settings):
    """Who runs the service, and how. Nothing here is about a rider."""

    name: str
    operator: Operator
    max_run_min: float
    candidates: TableFile | None
    """The planner's stops, and their hash. Not `stops.fixed`, which may be a copy of riders' doors."""


def run(settings: Settings, job: Job) -> str:
    """Write the feed for trip planners, under each of its names."""
    zones = {}
    for catchment in Catchments.load(job.input("catchments")).by_station:
        if (zone := catchment_shapes(catchment).get("catchment")) is None:
            raise InputError(f"stations: the catchment of '{catchment.info.site.name}' is empty. Widen it.")
        zones[catchment.info.site] = zone
    given = read_given_stops(settings.candidates) if settings.candidates else []
    # A list that lacked some stops would tell riders that they cannot be served, so then the zone is given.
    stops = [NamedStop(stop.name or f"Stop {number}", stop.lon, stop.lat) for number, stop in enumerate(given, 1)]
    private = sum(not stop.public for stop in given)
    timetable, ride_s = _as_timetabled(settings, job), round(settings.max_run_min * 60)
    for path in job.outputs.values():
        write_flex(settings.name, settings.operator, timetable, zones, [] if private else stops, ride_s, path)
    if private:
        return f"gtfs-flex.zip, with zones in place of stops, as {counted(private, 'stop')} may be at a rider's door"
    return "gtfs-flex.zip"


def _as_timetabled(settings: Settings, job: Job) -> Timetable:
    """Return the trains without the day's changes, which may add trains as well as move and cancel them."""
    if not settings.trains.changes:
        return Timetable.load(job.input("trains"))
    feed, table = shared_feed(settings.trains.gtfs), settings.trains.table
    return read_trains(feed, table, settings.stations, settings.date, settings.timezone, settings.service)
