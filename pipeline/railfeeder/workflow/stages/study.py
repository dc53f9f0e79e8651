"""Run one of the paper's experiments on the instance."""

from railfeeder.analysis.studies.paper import STUDIES
from railfeeder.config.planning import Solver
from railfeeder.problem.instance import read_instance
from railfeeder.workflow.stages.job import Job, StageSettings

MOST_SECONDS = 20.0
"""A study solves many times, so each solve gets no longer than this."""


class Settings(StageSettings):
    """The limit and the seed of each solve."""

    solver: Solver
    seed: int


def run(settings: Settings, job: Job) -> str:
    """Write the table and chart of the study that the target names."""
    instance, seconds = read_instance(job.input("instance")), min(settings.solver.seconds, MOST_SECONDS)
    STUDIES[job.wildcards.study].run(
        instance, job.outputs["table"].parent, seconds=seconds, seed=settings.seed, workers=job.threads
    )
    return str(job.outputs["table"])
