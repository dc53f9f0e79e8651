"""Set the days of the live study side by side."""

from railfeeder.studies.live import LiveDay, write_live
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """The stage has no settings."""


def run(_: Settings, job: Job) -> str:
    """Write the table and its chart."""
    write_live([LiveDay.load(path) for path in job.inputs["days"] if path.stat().st_size], job.outputs["table"])
    return str(job.outputs["table"])
