"""Score an edited timetable against the files that a run left in its output folder."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from railfeeder.analysis.edited.evaluate import evaluate
from railfeeder.common.errors import InputError
from railfeeder.config.kept_defaults import apply_kept_defaults
from railfeeder.config.load import load_project
from railfeeder.export.summary.build import summarise_day
from railfeeder.export.summary.model import DaySummary
from railfeeder.export.summary.warnings import collect_warnings
from railfeeder.io.files import read_json
from railfeeder.io.stored import StageDiagnostics
from railfeeder.io.tables import TableSource
from railfeeder.operations.promise_file.store import read_ledger
from railfeeder.paper.as_day import as_day
from railfeeder.problem.instance import Instance
from railfeeder.workflow.launch import output_folder
from railfeeder.workflow.stages.instance import InputFiles, build_instance
from railfeeder.workflow.stages.outcome import Settings, read_solved

_NOT_COMPARED: dict[str, Any] = {"fleet": {"wheelchair_spaces"}, "time_s": True, "distance_m": True, "periods": True}
"""A plain instance saves its wheelchair spaces only if it needs them. The matrices come from the same run's files."""


class Score(DaySummary):
    """An edited timetable's figures, and the rules that it breaks."""

    broken_rules: list[str]


def score_timetable(config: Path, timetable: TableSource, output: Path | None) -> Score:
    """Nothing is run again, since the timetable may be the output folder's own file, edited in place."""
    project = load_project(config)
    own, folder = project.config, output_folder(config, output)

    def found(name: str) -> Path:
        if not (folder / name).exists():
            raise InputError(
                f"{folder / name}: is missing. Run the config first, or give its output folder with --output."
            )
        return folder / name

    solved = read_solved(found("instance.json"), found("plan.json"))
    ledger = None if solved[1].replanned_s is None else read_ledger(folder)
    settings = Settings.model_validate(apply_kept_defaults(own, ledger.defaults) if ledger else own)
    margin = None if own.reliability.target is None or (folder / "changes.csv").exists() else found("work/margin.json")
    files = InputFiles(found("work/trains.json"), found("work/demand.json"), found("work/matrices.npz"), margin)
    inputs = files.load(settings)
    if ledger is None:
        as_it_ran = _settings_in(build_instance(inputs)) == _settings_in(solved[0])
    else:
        from railfeeder.operations.context import ReplanContext  # Imported late: it loads numba.

        inputs = replace(inputs, decided_parties={name: entry.party for name, entry in ledger.entries.items()})
        as_it_ran = ReplanContext.of(inputs, own.replan).is_unchanged_since(ledger)
    if not as_it_ran:
        raise InputError(
            f"{config}: its fleet, rules or costs changed since the run. Copy your timetable aside, and run it again."
        )
    warnings = list(project.migration_notes)
    outcome, broken = evaluate(timetable, inputs, *as_day(*solved), settings.outcome_settings, warnings.append)
    roads = [StageDiagnostics(**diagnostics) for diagnostics in read_json(found("work/roads.json"))]
    day = summarise_day(outcome).model_copy(update={"warnings": collect_warnings(outcome, roads, warnings)})
    return Score(**dict(day), broken_rules=broken)


def _settings_in(instance: Instance) -> dict[str, Any]:
    return instance.model_dump(exclude=_NOT_COMPARED)
