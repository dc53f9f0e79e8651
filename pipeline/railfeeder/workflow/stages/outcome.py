"""Check the plans, and put them together as duties, remedies and figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from railfeeder.analysis.assemble import Judging, Plans, checked_outcome, outcome_without_plan
from railfeeder.config.places import StationUse
from railfeeder.config.planning import Duties, Reliability
from railfeeder.problem.instance import read_instance
from railfeeder.problem.plan import read_plan
from railfeeder.rail.timetable import Direction
from railfeeder.service.policy import Inputs
from railfeeder.workflow.stages import instance
from railfeeder.workflow.stages.job import Job

_DIRECTIONS: tuple[Direction, ...] = ("to_station", "from_station")


class Settings(instance.Settings):
    """What the instances were made with, and what the plans are judged by."""

    stations: Sequence[StationUse]
    duties: Duties
    reliability: Reliability
    seed: int


@dataclass(frozen=True)
class DayFiles:
    """The files of a solved day. The instance and plan to the trains come first, then any for the runs home."""

    inputs: instance.InputFiles
    instances: Sequence[Path]
    plans: Sequence[Path]

    def load(self, settings: Settings) -> tuple[Inputs, Plans, Judging]:
        """Read all that a day's runs are assembled and judged with."""
        plans = {
            direction: (read_instance(instance_file), read_plan(plan_file))
            for direction, instance_file, plan_file in zip(_DIRECTIONS, self.instances, self.plans, strict=False)
        }
        judging = Judging(list(settings.stations), settings.duties, settings.reliability, settings.seed)
        return self.inputs.load(settings), plans, judging


def run(settings: Settings, job: Job) -> str:
    """Save the outcome. A variant with no plan serves nobody, where the config itself would stop the run."""
    files = instance.InputFiles(
        job.input("trains"), job.input("demand"), job.input("matrices"), job.optional_input("margin")
    )
    inputs, plans, judging = DayFiles(files, job.inputs["instances"], job.inputs["plans"]).load(settings)
    if job.wildcards.at and not all(plan.found for _, plan in plans.values()):
        outcome = outcome_without_plan(inputs, plans, judging)
    else:
        outcome = checked_outcome(inputs, plans, judging)
    outcome.save(job.outputs["outcome"])
    return f"checked: {outcome.figures.riders_served:,} riders on {len(outcome.duties)} duties"
