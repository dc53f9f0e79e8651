"""Write the board's report and the layers in `public/`."""

from railfeeder.analysis.outcome import Outcome
from railfeeder.export.drawing import Drawing
from railfeeder.export.public.build import public_day
from railfeeder.export.public.layers import write_public_layers
from railfeeder.export.public.model import PublicBackdrop
from railfeeder.export.public.page import write_board_report
from railfeeder.export.summary.model import read_summary
from railfeeder.roads.network import RoadNetwork
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """How many phones a stop from records stands for."""

    privacy_devices: int


def run(settings: Settings, job: Job) -> str:
    """The writers are given the aggregates and the streets, and nothing else."""
    outcome, drawing = Outcome.load(job.input("outcome")), Drawing.load(job.input("drawing"))
    summary, arcs = read_summary(job.input("summary")), RoadNetwork.load(job.input("network")).arcs
    day = public_day(outcome, summary, drawing, arcs, job.inputs["study_tables"], settings.privacy_devices)
    write_board_report(day, PublicBackdrop(streets=drawing.streets, railway=drawing.railway), job.outputs["page"])
    write_public_layers(day, job.outputs)
    return "public/report.html and its layers"
