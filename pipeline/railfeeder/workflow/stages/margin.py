"""Find the margin that keeps the wanted share of connections."""

from railfeeder.analysis.margin import find_margin
from railfeeder.workflow.stages.instance import load_inputs
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import MarginSettings
from railfeeder.workflow.stages.solve import solver


def run(settings: MarginSettings, job: Job) -> str:
    margin = find_margin(load_inputs(settings, job), settings.reliability, settings.seed, solver(settings, job))
    margin.save(job.output("margin.json"))
    return f"{margin.chosen.margin_s} s keeps {margin.chosen.connections_kept:.1%} of connections"
