"""Compare the fleets of a sweep."""

from railfeeder.analysis.outcome import Outcome
from railfeeder.analysis.studies.sweep import Point, sweep_rows, write_sweep
from railfeeder.config.fleet import VehicleType
from railfeeder.config.planning import Solver
from railfeeder.workflow.stages.job import Job, StageSettings

PROOF_SECONDS = 20.0


class Settings(StageSettings):
    """The fleets, and the time allowed to prove that one is the smallest."""

    solver: Solver
    one_way: bool
    varied: list[VehicleType]
    """The type that varies, as it is in each file in the input `outcomes`."""


def run(settings: Settings, job: Job) -> str:
    """Write the table, and its chart beside it."""
    given = [job.inputs["instances"]]
    if settings.one_way and job.inputs["evening_instances"]:
        given.append(job.inputs["evening_instances"])
    points = [
        Point(kind.name, kind.vehicles, kind.seats, Outcome.load(outcome), instances)
        for kind, outcome, *instances in zip(settings.varied, job.inputs["outcomes"], *given, strict=True)
    ]
    rows = sweep_rows(points, min(settings.solver.seconds, PROOF_SECONDS), job.threads)
    write_sweep(rows, job.outputs["table"])
    marks = [
        f"{row['vehicles']} of {row['seats']} seats ({row['smallest_for_all']})"
        for row in rows
        if row["smallest_for_all"]
    ]
    return f"the smallest fleet that serves everyone: {'; '.join(marks) or 'none of these'}"
