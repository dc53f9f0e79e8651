"""Write the report and the drivers' sheets."""

from railfeeder.analysis.outcome import Outcome
from railfeeder.export.drawing import Drawing
from railfeeder.export.report.pages import write_driver_sheets, write_report
from railfeeder.export.summary import read_summary
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import NamedSettings


def run(settings: NamedSettings, job: Job) -> str:
    outcome, drawing = Outcome.load(job.input("outcome.json")), Drawing.load(job.input("drawing.json"))
    summary, studies = read_summary(job.input("summary.json")), job.all_inputs("studies/*.csv")
    write_report(settings.name, outcome, drawing, summary, studies, job.output("report.html"))
    write_driver_sheets(settings.name, outcome, job.output("driver_sheets.html"))
    return "report.html and driver_sheets.html"
