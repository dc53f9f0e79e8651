"""Write what a replan changed."""

from railfeeder.analysis.outcome import Outcome
from railfeeder.demand.points import DemandSet
from railfeeder.export.drawing import Drawing
from railfeeder.export.report.driver_sheets import write_driver_sheets
from railfeeder.export.tables import CHANGE_COLUMNS, change_rows, write_table
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """The sheets' title."""

    name: str


def run(settings: Settings, job: Job) -> str:
    """Write the table of parties, and the sheets of the shifts that changed."""
    outcome = Outcome.load(job.input("outcome"))
    write_table(job.outputs["changes"], CHANGE_COLUMNS, change_rows(outcome), outcome)
    drawing, contacts = Drawing.load(job.input("drawing")), DemandSet.load(job.input("demand")).contacts
    write_driver_sheets(settings.name, outcome, drawing, contacts, job.outputs["sheets"], only_changed=True)
    return "changes.csv and changed_sheets.html"
