"""Compare the fleets of a sweep."""

from pathlib import Path

from railfeeder.analysis.outcome import Outcome
from railfeeder.analysis.studies.sweep import Point, sweep_rows, write_sweep
from railfeeder.workflow.stages.job import Job
from railfeeder.workflow.stages.settings import SolveSettings

PROOF_SECONDS = 20.0


def run(settings: SolveSettings, job: Job) -> str:
    points = [
        Point(
            fleet["vehicles"], fleet["seats"], Outcome.load(Path(fleet["outcome"])), list(map(Path, fleet["instances"]))
        )
        for fleet in job.extra["fleets"]
    ]
    rows = sweep_rows(points, min(settings.solver.seconds, PROOF_SECONDS), job.threads)
    write_sweep(rows, job.output("sweep.csv"))
    marks = [
        f"{row['vehicles']} of {row['seats']} seats ({row['smallest_for_all']})"
        for row in rows
        if row["smallest_for_all"]
    ]
    return f"the smallest fleet that serves everyone: {'; '.join(marks) or 'none of these'}"
