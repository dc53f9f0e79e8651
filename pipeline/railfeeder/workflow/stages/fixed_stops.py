"""Choose the stops that a fixed route may use, and time the legs between them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from railfeeder.common.errors import InputError
from railfeeder.config.studies import FixedRoute
from railfeeder.demand.catchments.model import Catchments
from railfeeder.demand.choice.rates import ChosenRates
from railfeeder.demand.points import Place
from railfeeder.demand.stops.registry import StopRegistry
from railfeeder.forecast.day_planner import DayPlanner
from railfeeder.io.stored import Stored
from railfeeder.rail.timetable import Timetable
from railfeeder.roads.homes import Homes
from railfeeder.roads.network import RoadNetwork
from railfeeder.service.inputs import Inputs
from railfeeder.sites.model import Sites
from railfeeder.studies.days import DemandDays
from railfeeder.studies.fixed_route.planner_route import (
    add_distances,
    read_planner_route,
    snap_to_stops,
    station_points,
)
from railfeeder.studies.fixed_route.service import FixedTrip
from railfeeder.studies.fixed_route.stops import add_candidate_stops
from railfeeder.travel.build import build_matrices
from railfeeder.workflow.stages.instance import InstanceSettings, build_instance, load_inputs
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.planner import PlannerSettings


class Settings(InstanceSettings, PlannerSettings):
    """Today's service, and how its demand is drawn again. Every job of the study has these."""

    fixed_route: FixedRoute


class FixedRouteStops(Stored):
    """What this stage passes on, beside the matrices."""

    places: list[Place]
    by_station: dict[int, list[str]]
    planner_trips: list[FixedTrip]
    """The trips of the route that the planner gave, if any."""
    warnings: list[str]
    too_quick: int
    """How many of the planner's trips are timed quicker than they can be driven."""
    missed_s: float
    """The price of a trip that is not carried."""


@dataclass(frozen=True)
class FixedRouteInputs:
    """The input files of a job of the study, each read when first needed."""

    settings: Settings
    job: Job

    @cached_property
    def inputs(self) -> Inputs:
        return load_inputs(self.settings, self.job.inputs)

    @cached_property
    def network(self) -> RoadNetwork:
        return RoadNetwork.load(self.job.input("network"))

    @cached_property
    def sites(self) -> Sites:
        return Sites.load(self.job.input("sites"))

    @cached_property
    def days(self) -> DemandDays:
        settings = self.settings
        return DemandDays(
            [party for party in self.inputs.parties.values() if not party.reason],
            settings.fixed_route,
            settings.demand,
            self.sites,
            self.inputs.timetable,
            Catchments.load(self.job.input("catchments")),
            Homes.load(self.job.input("homes")),
            self.network.arcs.frame,
            settings.seed,
            settings.without_bus_users,
            ChosenRates.load(self.job.input("rates")) if self.job.inputs["rates"] else None,
        )

    def planner(self, timetable: Timetable, **options: Any) -> DayPlanner:
        """`options` are those of `DayPlanner`."""
        settings, margin_s = self.settings, self.inputs.margin_s
        return settings.day_planner(
            self.network, self.sites, timetable, settings.stations, margin_s=margin_s, **options
        )

    @property
    def missed_s(self) -> float | None:
        """The config's price of a trip that is not carried, if it gives one."""
        cost = self.settings.fixed_route.missed_cost
        return None if cost is None else cost * 3600 / self.settings.costs.rider_hour


def run(settings: Settings, job: Job) -> str:
    """Save the stops and their matrices."""
    if settings.matrix.file:
        raise InputError("matrix.file: has no times for a fixed route's stops. Use the built-in router or OSRM.")
    study = FixedRouteInputs(settings, job)
    route_file = settings.fixed_route.own
    timetable = study.inputs.timetable
    riders = pd.concat(study.days.for_design(settings.fixed_route.all_factors[-1]))
    stop_registry = StopRegistry(study.network, study.sites, settings.demand.stops)
    stations = station_points(study.sites, stop_registry)
    warnings: list[str] = []
    given = read_planner_route(route_file, stations, timetable, warnings.append) if route_file else []
    homes = [
        riders[riders.station == station][["lon", "lat"]].to_numpy(float)
        for station in range(len(study.sites.stations))
    ]
    by_station = add_candidate_stops(stop_registry, homes, settings.fixed_route.walk_m)
    # After the candidates, so that the planner's route does not change the design.
    snapped = snap_to_stops(route_file, given, stop_registry, stations) if route_file else []
    places = stop_registry.places
    matrices = build_matrices(study.network, places, settings.traffic, settings.matrix, timetable.day, job.threads)
    matrices.save(job.outputs["matrices"])
    trips, too_quick = add_distances(route_file, snapped, matrices, timetable.day) if route_file else ([], 0)
    FixedRouteStops(
        places=places,
        by_station=by_station,
        planner_trips=trips,
        too_quick=too_quick,
        missed_s=_mean_unserved_s(study.inputs) if study.missed_s is None else study.missed_s,
        warnings=warnings,
    ).save(job.outputs["stops"])
    return f"{len(places):,} places that a fixed route may use"


def _mean_unserved_s(inputs: Inputs) -> float:
    """Return the price that the flexible plan pays, on average, for leaving out one rider."""
    points = build_instance(inputs).demand
    return sum((point.unserved_s or 0) * point.riders for point in points) / sum(point.riders for point in points)
