"""Write the report and the drivers' sheets."""

from railfeeder.analysis.outcome import Outcome
from railfeeder.export.drawing import Drawing
from railfeeder.export.report.pages import write_driver_sheets, write_report
from railfeeder.export.summary import read_summary
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """The pages' title."""

    name: str


def run(settings: Settings, job: Job) -> str:
    """Write both pages. The report takes in the table and chart of each study."""
    outcome, drawing = Outcome.load(job.input("outcome")), Drawing.load(job.input("drawing"))
    summary, studies = read_summary(job.input("summary")), job.inputs["study_tables"]
    write_report(settings.name, outcome, drawing, summary, studies, job.outputs["page"])
    write_driver_sheets(settings.name, outcome, job.outputs["driver_sheets"])
    return "report.html and driver_sheets.html"
