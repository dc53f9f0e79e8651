"""Design and score the fixed service at one multiple of the demand, and score the planner's own."""

from dataclasses import replace

from railfeeder.common.words import counted
from railfeeder.demand.points import DemandSet
from railfeeder.roads.foot.walking import WalkRouter
from railfeeder.studies.fixed_route.blocking import block_and_score
from railfeeder.studies.fixed_route.context import FixedRouteContext
from railfeeder.studies.fixed_route.design import design
from railfeeder.studies.fixed_route.service import DemandLevel
from railfeeder.travel.matrices import Matrices
from railfeeder.workflow.stages.fixed_stops import Settings, Stops, Study
from railfeeder.workflow.stages.job import Job

__all__ = ["Settings", "run"]


def run(settings: Settings, job: Job) -> str:
    """Save both. The planner's own need leave no margin, as with `evaluate`."""
    study, stops, factor = Study(settings, job), Stops.load(job.input("stops")), job.wildcards.factor
    no_riders = DemandSet(places=stops.places, points=[], all_diagnostics=[])
    inputs = replace(study.inputs, demand=no_riders, matrices=Matrices.load(job.input("stop_matrices")))
    walker = WalkRouter(study.network.walkways, study.network.arcs.frame)
    ground = FixedRouteContext(inputs, settings.fixed_route, walker, stops.missed_s, settings.seed)
    known, fresh = study.days.for_design(factor), study.days.for_scoring(factor)
    fixed = block_and_score(ground, design(ground, stops.by_station, known), known, fresh, margins=True)
    largest = max((kind for kind in settings.fleet.all_types if kind.vehicles), key=lambda kind: kind.seats)
    trips = [trip.model_copy(update=largest.model_dump(include={"seats", "wheelchair_spaces"})) for trip in stops.own]
    own = block_and_score(ground, trips, known, fresh, margins=False) if trips else None
    DemandLevel(factor=factor, fixed=fixed, planner=own).save(job.outputs["tried"])
    routes = len({trip.route for trip in fixed.trips})
    parts = counted(routes, "route"), counted(len(fixed.trips), "trip"), counted(len(fixed.blocks), "bus", "buses")
    return f"{factor:g} times the demand: {', '.join(parts)}"
