"""Run one of the paper's experiments on the runs to trains, as a plain one-way instance."""

from railfeeder.config.planning import Solver
from railfeeder.paper.experiments.catalogue import EXPERIMENTS
from railfeeder.paper.experiments.shared import runs_to_trains
from railfeeder.workflow.stages import instance
from railfeeder.workflow.stages.job import Job

MOST_SECONDS = 20.0
"""A study solves many times, so each solve gets no longer than this."""


class Settings(instance.Settings):
    """What the instance is made with, and the limit and the seed of each solve."""

    solver: Solver
    seed: int


def run(settings: Settings, job: Job) -> str:
    """Write the table and chart of the study that the target names."""
    plain = runs_to_trains(instance.build_instance(instance.input_files(job).load(settings)))
    seconds = min(settings.solver.seconds, MOST_SECONDS)
    EXPERIMENTS[job.wildcards.study](
        plain, job.outputs["table"].parent, seconds=seconds, seed=settings.seed, workers=job.threads
    )
    return str(job.outputs["table"])
