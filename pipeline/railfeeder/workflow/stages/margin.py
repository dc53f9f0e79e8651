"""Find the margin that keeps the wanted share of connections."""

from railfeeder.analysis.margin import find_margin
from railfeeder.config.planning import Reliability
from railfeeder.workflow.stages import instance, solve
from railfeeder.workflow.stages.job import Job


class Settings(instance.Settings, solve.Settings):
    """All that it takes to make and solve an instance, and the delays to replay it under."""

    reliability: Reliability


def run(settings: Settings, job: Job) -> str:
    """Solve with one margin after another, and save the least that meets the target."""
    files = instance.InputFiles(job.input("trains"), job.input("demand"), job.input("matrices"), margin=None)
    margin = find_margin(files.load(settings), settings.reliability, settings.seed, solve.solver(settings, job))
    margin.save(job.outputs["margin"])
    return f"{margin.chosen.margin_s} s keeps {margin.chosen.connections_kept:.1%} of connections"
