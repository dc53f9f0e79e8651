"""Run one of the paper's experiments on the runs to trains, as a plain one-way instance."""

from railfeeder.paper.experiments.catalogue import EXPERIMENTS
from railfeeder.paper.experiments.instances import runs_to_trains
from railfeeder.workflow.stages import solve
from railfeeder.workflow.stages.instance import build_instance, load_inputs
from railfeeder.workflow.stages.job import Job

MOST_SECONDS = 20.0
"""A study solves many times, so each solve gets no longer than this."""

Settings = solve.Settings


def run(settings: Settings, job: Job) -> str:
    """Write the table and chart of the study that the target names."""
    instance = runs_to_trains(build_instance(load_inputs(settings, job.inputs)))
    seconds = min(settings.solver.seconds, MOST_SECONDS)
    experiment = EXPERIMENTS[job.wildcards.study]
    experiment(instance, job.outputs["table"].parent, seconds=seconds, seed=settings.seed, workers=job.threads)
    return str(job.outputs["table"])
