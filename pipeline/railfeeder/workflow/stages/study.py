"""Run one of the paper's experiments on the instance."""

from railfeeder.analysis.studies.paper import STUDIES
from railfeeder.problem.instance import read_instance
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import SolveSettings

MOST_SECONDS = 20.0
"""A study solves many times, so each solve gets no longer than this."""


def run(settings: SolveSettings, job: Job) -> str:
    instance, seconds = read_instance(job.input("instance.json")), min(settings.solver.seconds, MOST_SECONDS)
    STUDIES[job.extra["study"]](
        instance, job.output("*.csv").parent, seconds=seconds, seed=settings.seed, workers=job.threads
    )
    return str(job.output("*.csv"))
