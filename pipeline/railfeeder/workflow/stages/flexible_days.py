"""Plan the flexible service for the scoring days at one multiple of the demand."""

from railfeeder.common.words import counted
from railfeeder.demand.stops.registry import StopRegistry
from railfeeder.studies.fixed_route.flexible import FlexibleScorer
from railfeeder.studies.fixed_route.service import DemandLevel
from railfeeder.workflow.stages.fixed_stops import FixedRouteInputs, Settings
from railfeeder.workflow.stages.job import Job

__all__ = ["Settings", "run"]


def run(settings: Settings, job: Job) -> str:
    """Save the service's score on each day."""
    study = FixedRouteInputs(settings, job)
    factor = job.wildcards.factor
    stop_registry = StopRegistry(study.network, study.sites, settings.demand.stops)
    _ = stop_registry.street_candidate_nodes, stop_registry.candidates  # So that each day's copy has them.
    scorer = FlexibleScorer(
        study.inputs, stop_registry, study.sites, settings.traffic, settings.matrix, study.missed_s, settings.seed
    )
    scores = [scorer.score(day) for day in study.days.for_scoring(factor)]
    DemandLevel(factor=factor, flexible=scores).save(job.outputs["level"])
    return f"{factor:g} times the demand: {counted(len(scores), 'day')} planned"
