"""Write the report."""

from railfeeder.analysis.outcome import Outcome
from railfeeder.config.live import Messages
from railfeeder.export.drawing import Drawing
from railfeeder.export.report.page import write_report
from railfeeder.export.summary.model import read_summary
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """Its title, and the templates, which decide who gets a text."""

    name: str
    messages: Messages


def run(settings: Settings, job: Job) -> str:
    """It takes in the table and chart of each study."""
    outcome, drawing = Outcome.load(job.input("outcome")), Drawing.load(job.input("drawing"))
    summary, studies = read_summary(job.input("summary")), job.inputs["study_tables"]
    write_report(settings.name, outcome, drawing, summary, studies, settings.messages, job.outputs["page"])
    return "report.html"
