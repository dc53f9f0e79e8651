"""Work out who each station draws on."""

from dataclasses import replace
from pathlib import Path

from railfeeder.common.words import counted
from railfeeder.config.places import ExistingBuses, StationWalk
from railfeeder.demand.catchments.build import CatchmentBuilder
from railfeeder.rail.feed import BUSES
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites
from railfeeder.workflow.stages.feeds import shared_feed
from railfeeder.workflow.stages.job import Job, StageSettings


class Surveying(StageSettings):
    """How far people walk, and the buses that run already."""

    walk_limit_m: float
    existing_buses: ExistingBuses | None

    def catchment_builder(self, network: Path, timetable: Timetable, platform_s: dict[str, int]) -> CatchmentBuilder:
        buses = self.existing_buses
        feed = shared_feed(buses.gtfs, BUSES) if buses else None
        given = (buses, feed) if buses and feed else None
        return CatchmentBuilder(RoadNetwork.load(network), timetable, self.walk_limit_m, platform_s, given)


class Settings(Surveying):
    """And the walk to each platform."""

    stations: list[StationWalk]


def run(settings: Settings, job: Job) -> str:
    """Save the catchments."""
    platform_s = {station.name: station.walk_s for station in settings.stations}
    catchment_builder = settings.catchment_builder(
        job.input("network"), Timetable.load(job.input("trains")), platform_s
    )
    catchments = replace(catchment_builder, always_time_drives=False).catchments(
        Sites.load(job.input("sites")).stations
    )
    catchments.save(job.outputs["catchments"])
    rivals = {name for each in catchments.by_station for name in each.info.rivals}
    return f"{counted(len(catchments.by_station), 'station')}, against {counted(len(rivals), 'other')} on the line"
