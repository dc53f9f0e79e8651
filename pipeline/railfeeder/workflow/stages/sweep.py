"""Compare the fleets of a sweep."""

from railfeeder.analysis.outcome import Outcome
from railfeeder.common.words import counted
from railfeeder.config.fleet import VehicleTypeConfig
from railfeeder.config.planning import Solver
from railfeeder.export.studies.findings import write_findings
from railfeeder.studies.sweep import SweepPoint, sweep, write_sweep
from railfeeder.studies.sweep_answer import sweep_answer
from railfeeder.workflow.stages.job import Job, StageSettings

PROOF_SECONDS = 20.0


class Settings(StageSettings):
    """The fleets, and the time allowed to prove that one is the smallest."""

    solver: Solver
    vehicle_types: list[VehicleTypeConfig]
    """The type that varies, as it is in each file in the input `outcomes`."""


def run(settings: Settings, job: Job) -> str:
    """Write the table, and its chart and its answer beside it."""
    points = [
        SweepPoint(vehicle_type.name, vehicle_type.vehicles, vehicle_type.seats, Outcome.load(outcome), [instance_file])
        for vehicle_type, outcome, instance_file in zip(
            settings.vehicle_types, job.inputs["outcomes"], job.inputs["instances"], strict=True
        )
    ]
    fleets = sweep(points, min(settings.solver.seconds, PROOF_SECONDS), job.threads)
    write_sweep(fleets, job.outputs["table"])
    write_findings(job.outputs["table"], list(sweep_answer(fleets)))
    return f"{counted(len(fleets), 'fleet')} compared"
