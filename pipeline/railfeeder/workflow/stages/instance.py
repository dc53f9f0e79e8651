"""What an instance is built from, for every stage that plans or checks a day."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from railfeeder.analysis.figures import Margin
from railfeeder.config.base import TableFile
from railfeeder.config.fleet import Costs, FleetConfig
from railfeeder.config.places import StationWalk
from railfeeder.config.planning import Duties, RulesConfig
from railfeeder.demand.points import DemandSet
from railfeeder.paper.rules import paper_instance
from railfeeder.problem.instance import Instance
from railfeeder.rail.timetable import Timetable
from railfeeder.roster.availability import with_drivers_file
from railfeeder.service.builder import InstanceBuilder
from railfeeder.service.inputs import Inputs
from railfeeder.travel.matrices import Matrices
from railfeeder.workflow.stages.job import StageSettings


class InstanceSettings(StageSettings):
    """The fleet, the rules, the prices and the drivers."""

    stations: Sequence[StationWalk]
    fleet: FleetConfig
    rules: RulesConfig
    costs: Costs
    duties: Duties
    drivers: TableFile | None


def load_inputs(settings: InstanceSettings, files: Mapping[str, Sequence[Path]]) -> Inputs:
    """Put the planner's settings with the files `trains`, `demand`, `matrices` and, if there is one, `margin`."""
    margin_files = files.get("margin")
    inputs = Inputs(
        Timetable.load(files["trains"][0]),
        DemandSet.load(files["demand"][0]),
        Matrices.load(files["matrices"][0]),
        list(settings.stations),
        settings.fleet,
        settings.rules,
        settings.costs,
        settings.duties,
        margin_s=Margin.load(margin_files[0]).chosen.margin_s if margin_files else None,
    )
    return with_drivers_file(inputs, settings.drivers)


def load_dated_inputs(settings: InstanceSettings, files: Mapping[str, Sequence[Path]]) -> list[Inputs]:
    """Return the inputs of each date, for a job that has every date's files."""
    names = [name for name in ("trains", "demand", "matrices", "margin") if files[name]]
    return [
        load_inputs(settings, {name: [path] for name, path in zip(names, paths, strict=True)})
        for paths in zip(*(files[name] for name in names), strict=True)
    ]


def build_instance(inputs: Inputs) -> Instance:
    """Return the instance that `rules.kind` asks for: the paper's runs to trains, or else the whole day."""
    return paper_instance(inputs) if inputs.one_way else InstanceBuilder(inputs).instance()
