"""Write the runs as a GTFS feed."""

from railfeeder.analysis.outcome import Outcome
from railfeeder.export.drawing import Drawing
from railfeeder.export.gtfs import write_gtfs
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import GtfsSettings


def run(settings: GtfsSettings, job: Job) -> str:
    outcome, drawing = Outcome.load(job.input("outcome.json")), Drawing.load(job.input("drawing.json"))
    write_gtfs(settings.name, settings.operator, outcome, drawing, job.output("gtfs.zip"))
    return "gtfs.zip"
