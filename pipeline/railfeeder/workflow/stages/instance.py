"""Build one direction's instance."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from railfeeder.analysis.figures import Margin
from railfeeder.config.places import StationWalk
from railfeeder.config.planning import Costs, Fleet, Rules
from railfeeder.demand.points import DemandSet
from railfeeder.problem.instance import write_instance
from railfeeder.rail.timetable import Timetable
from railfeeder.service.policy import Inputs, Policy
from railfeeder.travel.matrices import Matrices
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """The fleet, the rules and the prices, which first enter here."""

    stations: Sequence[StationWalk]
    fleet: Fleet
    rules: Rules
    costs: Costs


@dataclass(frozen=True)
class InputFiles:
    """The files that an instance is made from."""

    trains: Path
    demand: Path
    matrices: Path
    margin: Path | None

    def load(self, settings: Settings) -> Inputs:
        """Read them, and put them with the planner's settings."""
        return Inputs(
            Timetable.load(self.trains),
            DemandSet.load(self.demand),
            Matrices.load(self.matrices),
            list(settings.stations),
            settings.fleet,
            settings.rules,
            settings.costs,
            Margin.load(self.margin).chosen.margin_s if self.margin else None,
        )


def run(settings: Settings, job: Job) -> str:
    """Write the instance for the job's direction."""
    files = InputFiles(job.input("trains"), job.input("demand"), job.input("matrices"), job.optional_input("margin"))
    instance = Policy(files.load(settings), "from_station" if job.wildcards.evening else "to_station").instance()
    write_instance(instance, job.outputs["instance"])
    way = " going home" if job.wildcards.evening else ""
    return f"{len(instance.demand):,} points{way}, {len(instance.slots):,} slots, {settings.rules.kind} rules"
