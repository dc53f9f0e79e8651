"""Write the feed of the runs for someone who names it as a target, or refuse with the cause."""

from railfeeder.common.errors import InputError
from railfeeder.workflow.stages import gtfs
from railfeeder.workflow.stages.job import Job

Settings = gtfs.Settings


def run(settings: Settings, job: Job) -> str:
    """Snakemake deletes a rule's output before it runs, so the feed is written again."""
    said = gtfs.run(settings, job.model_copy(update={"outputs": {"note": job.input("note")}}))
    if not job.outputs["feed"].exists():
        raise InputError(job.input("note").read_text(encoding="utf-8").strip())
    return said
