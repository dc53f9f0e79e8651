"""Write the runs as a GTFS feed."""

from railfeeder.analysis.outcome import Outcome
from railfeeder.config.planning import Operator
from railfeeder.export.drawing import Drawing
from railfeeder.export.gtfs import write_gtfs
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """Who the feed says that the operator is."""

    name: str
    operator: Operator


def run(settings: Settings, job: Job) -> str:
    """Write the feed for trip planners."""
    outcome, drawing = Outcome.load(job.input("outcome")), Drawing.load(job.input("drawing"))
    write_gtfs(settings.name, settings.operator, outcome, drawing, job.outputs["feed"])
    return "gtfs.zip"
