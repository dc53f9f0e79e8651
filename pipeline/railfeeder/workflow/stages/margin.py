"""Find the margin that keeps the wanted share of connections."""

from railfeeder.analysis.margin import find_margin
from railfeeder.config.planning import Reliability
from railfeeder.workflow.stages import solve
from railfeeder.workflow.stages.instance import load_inputs
from railfeeder.workflow.stages.job import Job


class Settings(solve.Settings):
    """Also the target, and the delays that each plan is replayed under."""

    reliability: Reliability


def run(settings: Settings, job: Job) -> str:
    """Solve with one margin after another, and save the least that meets the target."""
    inputs = load_inputs(settings, job.inputs)
    margin = find_margin(inputs, settings.reliability, settings.seed, solve.configured_solver(settings, job))
    margin.save(job.outputs["margin"])
    return f"{margin.chosen.margin_s} s keeps {margin.chosen.connections_kept:.1%} of connections"
