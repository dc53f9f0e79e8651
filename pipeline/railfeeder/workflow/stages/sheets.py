"""Write the drivers' sheets."""

from railfeeder.analysis.outcome import Outcome
from railfeeder.demand.points import DemandSet
from railfeeder.export.drawing import Drawing
from railfeeder.export.report.driver_sheets import write_driver_sheets
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """Their title."""

    name: str


def run(settings: Settings, job: Job) -> str:
    """Write one for each shift."""
    outcome, drawing = Outcome.load(job.input("outcome")), Drawing.load(job.input("drawing"))
    contacts = DemandSet.load(job.input("demand")).contacts
    write_driver_sheets(settings.name, outcome, drawing, contacts, job.outputs["driver_sheets"], only_changed=False)
    return "driver_sheets.html"
