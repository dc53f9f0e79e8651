"""The settings with which a stage plans simulated days."""

from collections.abc import Sequence
from typing import Any

from railfeeder.config.demand import RiderSources
from railfeeder.config.driving import Matrix, Traffic
from railfeeder.config.fleet import Costs, FleetConfig
from railfeeder.config.places import StationWalk
from railfeeder.config.planning import Duties, RulesConfig
from railfeeder.demand.catchments.model import Catchments
from railfeeder.demand.choice.access import AccessFinder
from railfeeder.demand.stops.registry import StopRegistry
from railfeeder.forecast.day_planner import DayPlanner
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.network import RoadNetwork
from railfeeder.sites.model import Sites
from railfeeder.workflow.stages.job import StageSettings


class PlannerSettings(StageSettings):
    """Who is offered the service, where it stops, and what it runs with."""

    demand: RiderSources
    without_bus_users: bool
    fleet: FleetConfig
    rules: RulesConfig
    costs: Costs
    duties: Duties
    traffic: Traffic
    matrix: Matrix
    seed: int

    def day_planner(
        self, network: RoadNetwork, sites: Sites, timetable: Timetable, stations: Sequence[StationWalk], **options: Any
    ) -> DayPlanner:
        """`options` are those of `DayPlanner`. A matrix file has no times for other days' stops, so it is not used."""
        return DayPlanner(
            StopRegistry(network, sites, self.demand.stops),
            sites,
            timetable,
            list(stations),
            self.fleet,
            self.rules,
            self.costs,
            self.duties,
            self.traffic,
            Matrix() if self.matrix.file else self.matrix,
            self.seed,
            **options,
        )

    def access_finder(
        self, catchments: Catchments, timetable: Timetable, stations: Sequence[StationWalk]
    ) -> AccessFinder:
        platform_s = {station.name: station.walk_s for station in stations}
        return AccessFinder(
            catchments, timetable, platform_s, self.demand, self.without_bus_users, self.traffic.speed_factor
        )
