"""Choose the stops that a fixed route may use, and time the legs between them."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from railfeeder.common.errors import InputError
from railfeeder.config.demand import RiderSources
from railfeeder.config.driving import Matrix, Traffic
from railfeeder.config.studies import FixedRoute
from railfeeder.demand.catchments.model import Catchments
from railfeeder.demand.points import Place
from railfeeder.demand.stops.registry import StopRegistry
from railfeeder.io.stored import Stored
from railfeeder.problem.instance import read_instance
from railfeeder.roads.homes import Homes
from railfeeder.roads.network import RoadNetwork
from railfeeder.service.inputs import Inputs
from railfeeder.sites.model import Sites
from railfeeder.studies.fixed_route.days import DemandDays
from railfeeder.studies.fixed_route.planner_route import (
    add_distances,
    read_planner_route,
    snap_to_stops,
    station_points,
)
from railfeeder.studies.fixed_route.service import FixedTrip
from railfeeder.studies.fixed_route.stops import add_candidate_stops
from railfeeder.travel.build import build_matrices
from railfeeder.workflow.stages import instance
from railfeeder.workflow.stages.job import Job


class Settings(instance.Settings):
    """Today's service, and how its demand is drawn again. Every job of the study has these."""

    demand: RiderSources
    fixed_route: FixedRoute
    traffic: Traffic
    matrix: Matrix
    seed: int
    without_bus_users: bool


class Stops(Stored):
    """What this stage passes on, beside the matrices."""

    places: list[Place]
    by_station: dict[int, list[str]]
    own: list[FixedTrip]
    warnings: list[str]
    too_quick: int
    """The planner's own trips, and how many are timed quicker than they can be driven."""
    missed_s: float


@dataclass(frozen=True)
class Study:
    """The inputs of a job of the study."""

    settings: Settings
    job: Job

    @cached_property
    def inputs(self) -> Inputs:
        return instance.input_files(self.job).load(self.settings)

    @cached_property
    def network(self) -> RoadNetwork:
        return RoadNetwork.load(self.job.input("network"))

    @cached_property
    def sites(self) -> Sites:
        return Sites.load(self.job.input("sites"))

    @cached_property
    def days(self) -> DemandDays:
        own, parties = self.settings, [party for party in self.inputs.parties.values() if not party.reason]
        catchments, homes = Catchments.load(self.job.input("catchments")), Homes.load(self.job.input("homes"))
        place = self.sites, self.inputs.timetable, catchments, homes, self.network.arcs.frame
        return DemandDays(parties, own.fixed_route, own.demand, *place, own.seed, own.without_bus_users)

    @property
    def missed_s(self) -> float | None:
        """The config's price of a trip that is not carried, if it gives one."""
        cost = self.settings.fixed_route.missed_cost
        return None if cost is None else cost * 3600 / self.settings.costs.rider_hour


def run(settings: Settings, job: Job) -> str:
    """Save the stops and their matrices."""
    if settings.matrix.file:
        raise InputError("matrix.file: has no times for a fixed route's stops. Use the built-in router or OSRM.")
    study, path = Study(settings, job), settings.fixed_route.own
    day, timetable = pd.concat(study.days.for_design(settings.fixed_route.all_factors[-1])), study.inputs.timetable
    stop_registry = StopRegistry(study.network, study.sites, settings.demand.stops)
    stations = station_points(study.sites, stop_registry)
    warnings: list[str] = []
    given = read_planner_route(path, stations, timetable, warnings.append) if path else []
    homes = [day[day.station == at][["lon", "lat"]].to_numpy(float) for at in range(len(study.sites.stations))]
    by_station = add_candidate_stops(stop_registry, homes, settings.fixed_route.walk_m)
    # After the candidates, so that the planner's own route does not change the design.
    own = snap_to_stops(path, given, stop_registry, stations) if path else []
    places = stop_registry.places
    matrices = build_matrices(study.network, places, settings.traffic, settings.matrix, timetable.day, job.threads)
    matrices.save(job.outputs["matrices"])
    trips, too_quick = add_distances(path, own, matrices, timetable.day) if path else ([], 0)
    missed_s = _plans_price_s(job.input("instance")) if study.missed_s is None else study.missed_s
    Stops(
        places=places, by_station=by_station, own=trips, too_quick=too_quick, missed_s=missed_s, warnings=warnings
    ).save(job.outputs["stops"])
    return f"{len(places):,} places that a fixed route may use"


def _plans_price_s(path: Path) -> float:
    points = read_instance(path).demand
    return sum((point.unserved_s or 0) * point.riders for point in points) / sum(point.riders for point in points)
