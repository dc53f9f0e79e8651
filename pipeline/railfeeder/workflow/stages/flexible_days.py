"""Plan the flexible service for the scoring days at one multiple of the demand."""

from railfeeder.common.words import counted
from railfeeder.studies.fixed_route.service import DemandLevel
from railfeeder.workflow.stages.fixed_stops import FixedRouteInputs, Settings
from railfeeder.workflow.stages.job import Job

__all__ = ["Settings", "run"]


def run(settings: Settings, job: Job) -> str:
    """Save the service's score on each day."""
    study = FixedRouteInputs(settings, job)
    factor = job.wildcards.factor
    planner = study.planner(study.inputs.timetable, missed_s=study.missed_s, effort=1.0)
    scores = [planner.score(day) for day in study.days.for_scoring(factor)]
    DemandLevel(factor=factor, flexible=scores).save(job.outputs["level"])
    return f"{factor:g} times the demand: {counted(len(scores), 'day')} planned"
