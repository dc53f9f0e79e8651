"""Build the instance."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from railfeeder.analysis.figures import Margin
from railfeeder.common.words import counted
from railfeeder.config.fleet import Costs, FleetConfig
from railfeeder.config.places import StationWalk
from railfeeder.config.planning import Duties, RulesConfig
from railfeeder.demand.points import DemandSet
from railfeeder.paper.rules import paper_instance
from railfeeder.problem.instance import Instance, write_instance
from railfeeder.rail.timetable import Timetable
from railfeeder.service.builder import InstanceBuilder
from railfeeder.service.inputs import Inputs
from railfeeder.travel.matrices import Matrices
from railfeeder.workflow.stages.job import Job, StageSettings


class Settings(StageSettings):
    """The fleet, the rules and the prices, which first enter here."""

    stations: Sequence[StationWalk]
    fleet: FleetConfig
    rules: RulesConfig
    costs: Costs
    duties: Duties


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
            settings.duties,
            margin_s=Margin.load(self.margin).chosen.margin_s if self.margin else None,
        )


def input_files(job: Job) -> InputFiles:
    """Return them for a job whose rule names all four."""
    return InputFiles(job.input("trains"), job.input("demand"), job.input("matrices"), job.optional_input("margin"))


def build_instance(inputs: Inputs) -> Instance:
    """Return the instance that `rules.kind` asks for: the paper's runs to trains, or else the whole day."""
    return paper_instance(inputs) if inputs.one_way else InstanceBuilder(inputs).instance()


def run(settings: Settings, job: Job) -> str:
    """Write the instance."""
    instance, path = build_instance(input_files(job).load(settings)), job.outputs["instance"]
    path.with_suffix(".npz").unlink(missing_ok=True)  # Only a large day has this side file.
    write_instance(instance, path)
    return f"{counted(len(instance.demand), 'party', 'parties')} to plan for, under {settings.rules.kind} rules"
