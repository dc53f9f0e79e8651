"""Write the service itself as a GTFS-Flex feed."""

from railfeeder.catchments.model import Catchments
from railfeeder.catchments.shapes import shapes_of
from railfeeder.common.errors import InputError
from railfeeder.config.base import TableFile
from railfeeder.config.planning import Operator
from railfeeder.demand.stops import given_stops
from railfeeder.export.flex import NamedStop, write_flex
from railfeeder.rail.timetable import Timetable
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """Who runs the service, and how. Nothing here is about a rider."""

    name: str
    operator: Operator
    max_run_min: float
    candidates: TableFile | None
    """The planner's stops, and their hash. Not `stops.fixed`, which may be a copy of riders' doors."""


def run(settings: Settings, job: Job) -> str:
    """Write the feed for trip planners."""
    zones = {}
    for catchment in Catchments.load(job.input("catchments")).each:
        if (zone := shapes_of(catchment).get("catchment")) is None:
            raise InputError(f"stations: the catchment of '{catchment.legend.site.name}' is empty. Widen it.")
        zones[catchment.legend.site] = zone
    given = settings.candidates
    stops = [
        NamedStop(own.row.text("name") or f"Stop {number}", own.lon, own.lat)
        for number, own in enumerate(given_stops(given) if given else (), 1)
    ]
    timetable, ride_s = Timetable.load(job.input("trains")), round(settings.max_run_min * 60)
    write_flex(settings.name, settings.operator, timetable, zones, stops, ride_s, job.outputs["feed"])
    return "gtfs-flex.zip"
