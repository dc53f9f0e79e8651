"""Write what to tell each party."""

from railfeeder.analysis.outcome import Outcome
from railfeeder.config.live import Messages
from railfeeder.demand.points import DemandSet
from railfeeder.export.drawing import Drawing
from railfeeder.export.messages import MESSAGE_COLUMNS, message_rows
from railfeeder.export.tables import write_table
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """The templates."""

    messages: Messages


def run(settings: Settings, job: Job) -> str:
    """Only this and the sheets are given riders' names and phones together with their rides."""
    outcome, contacts = Outcome.load(job.input("outcome")), DemandSet.load(job.input("demand")).contacts
    rows = message_rows(outcome, Drawing.load(job.input("drawing")), contacts, settings.messages)
    write_table(job.outputs["messages"], MESSAGE_COLUMNS, rows, outcome)
    return "messages.csv"
