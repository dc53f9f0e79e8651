"""Compare the scenarios."""

from pathlib import Path

from railfeeder.analysis.outcome import Outcome
from railfeeder.analysis.studies.scenarios import scenario_rows, write_scenarios
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import Settings


def run(_: Settings, job: Job) -> str:
    rows = scenario_rows([(name, Outcome.load(Path(path))) for name, path in job.extra["draws"]])
    write_scenarios(rows, job.output("scenarios.csv"))
    return str(job.output("scenarios.csv"))
