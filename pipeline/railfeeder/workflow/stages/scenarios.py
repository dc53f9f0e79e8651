"""Compare the scenarios."""

from railfeeder.analysis.outcome import Outcome
from railfeeder.studies.scenarios import scenario_rows, write_scenarios
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """Which scenario each outcome belongs to."""

    names: list[str]
    """The scenario of each file in the input `outcomes`."""


def run(settings: Settings, job: Job) -> str:
    """Write the table, and its chart beside it."""
    rows = scenario_rows(list(zip(settings.names, map(Outcome.load, job.inputs["outcomes"]), strict=True)))
    write_scenarios(rows, job.outputs["table"])
    return str(job.outputs["table"])
