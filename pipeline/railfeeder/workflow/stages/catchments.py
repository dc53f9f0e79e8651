"""The settings that a station's catchment is built from."""

from railfeeder.config.places import ExistingBuses
from railfeeder.demand.catchments.build import CatchmentBuilder
from railfeeder.rail.feed import BUSES
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.network import RoadNetwork
from railfeeder.workflow.stages.job import StageSettings
from railfeeder.workflow.stages.railway import shared_feed


class CatchmentSettings(StageSettings):
    """How far people walk, and the buses that run already."""

    walk_limit_m: float
    existing_buses: ExistingBuses | None

    def catchment_builder(
        self, network: RoadNetwork, timetable: Timetable, platform_s: dict[str, int]
    ) -> CatchmentBuilder:
        """`platform_s` is the walk to the platform, by the station's name."""
        buses = self.existing_buses
        feed = shared_feed(buses.gtfs, BUSES) if buses else None
        buses_with_feed = (buses, feed) if buses and feed else None
        return CatchmentBuilder(network, timetable, self.walk_limit_m, platform_s, buses_with_feed)
