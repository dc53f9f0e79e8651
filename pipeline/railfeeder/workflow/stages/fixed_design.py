"""Design and score the fixed service at one multiple of the demand, and score the planner's route."""

from dataclasses import replace

from railfeeder.common.words import counted
from railfeeder.demand.points import DemandSet
from railfeeder.roads.foot.walking import WalkRouter
from railfeeder.studies.fixed_route.blocking import block_and_score
from railfeeder.studies.fixed_route.context import FixedRouteContext
from railfeeder.studies.fixed_route.design import design
from railfeeder.studies.fixed_route.service import DemandLevel
from railfeeder.travel.matrices import Matrices
from railfeeder.workflow.stages.fixed_stops import FixedRouteInputs, FixedRouteStops, Settings
from railfeeder.workflow.stages.job import Job

__all__ = ["Settings", "run"]


def run(settings: Settings, job: Job) -> str:
    """Save both services. The planner's route need leave no margin, as with `evaluate`."""
    study = FixedRouteInputs(settings, job)
    stops = FixedRouteStops.load(job.input("stops"))
    factor = job.wildcards.factor
    no_riders = DemandSet(places=stops.places, points=[], all_diagnostics=[])
    inputs = replace(study.inputs, demand=no_riders, matrices=Matrices.load(job.input("stop_matrices")))
    walker = WalkRouter(study.network.walkways, study.network.arcs.frame)
    context = FixedRouteContext(inputs, settings.fixed_route, walker, stops.missed_s, settings.seed)
    design_days, scoring_days = study.days.for_design(factor), study.days.for_scoring(factor)
    designed_trips = design(context, stops.by_station, design_days)
    fixed = block_and_score(context, designed_trips, design_days, scoring_days, margins=True)
    planner = None
    if stops.planner_trips:
        available = [vehicle_type for vehicle_type in settings.fleet.all_types if vehicle_type.vehicles]
        largest = max(available, key=lambda vehicle_type: vehicle_type.seats)
        capacity = largest.model_dump(include={"seats", "wheelchair_spaces"})
        trips = [trip.model_copy(update=capacity) for trip in stops.planner_trips]
        planner = block_and_score(context, trips, design_days, scoring_days, margins=False)
    DemandLevel(factor=factor, fixed=fixed, planner=planner).save(job.outputs["level"])
    routes = len({trip.route for trip in fixed.trips})
    parts = counted(routes, "route"), counted(len(fixed.trips), "trip"), counted(len(fixed.blocks), "bus", "buses")
    return f"{factor:g} times the demand: {', '.join(parts)}"
