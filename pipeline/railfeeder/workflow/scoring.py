"""Score an edited timetable against the files that a run left in its output folder."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from railfeeder.analysis.edited.evaluate import evaluate
from railfeeder.common.errors import InputError
from railfeeder.config.dates import Dates
from railfeeder.config.kept_defaults import apply_kept_defaults
from railfeeder.config.load import load_project
from railfeeder.export.summary.build import summarise_day
from railfeeder.export.summary.model import DaySummary
from railfeeder.export.summary.warnings import collect_warnings
from railfeeder.io.files import read_json
from railfeeder.io.stored import StageDiagnostics
from railfeeder.io.tables import TableSource, path_of
from railfeeder.operations.promise_file.store import read_ledger
from railfeeder.paper.as_day import as_day
from railfeeder.problem.instance import Instance, read_instance
from railfeeder.problem.plan import read_plan
from railfeeder.steady.usual_rides import as_booked
from railfeeder.workflow.launch import output_folder
from railfeeder.workflow.stages.instance import build_instance, load_inputs
from railfeeder.workflow.stages.outcome import Settings

_NOT_COMPARED: dict[str, Any] = {"fleet": {"wheelchair_spaces"}, "time_s": True, "distance_m": True, "periods": True}
"""A one-way instance saves its wheelchair spaces only if it needs them. The matrices come from the same run's files."""


class TimetableScore(DaySummary):
    """An edited timetable's figures, and the rules that it breaks."""

    broken_rules: list[str]


def score_timetable(config: Path, timetable: TableSource, output: Path | None) -> TimetableScore:
    """Score a timetable against the run of `config`.

    Nothing is run again, since the timetable may be the output folder's file, edited in place.
    """
    project = load_project(config)
    folder = output_folder(config, output)
    if project.config.dates and not (folder / "instance.json").exists():
        folder = _date_folder(folder, path_of(timetable).absolute(), project.config.dates)

    def existing(name: str) -> Path:
        if not (folder / name).exists():
            raise InputError(
                f"{folder / name}: is missing. Run the config first, or give its output folder with --output."
            )
        return folder / name

    instance = read_instance(existing("instance.json"))
    plan = read_plan(existing("plan.json"))
    ledger = None if plan.replanned_s is None else read_ledger(folder)
    settings = Settings.model_validate(
        apply_kept_defaults(project.config, ledger.defaults) if ledger else project.config
    )
    names = ["trains.json", "demand.json", "matrices.npz"]
    if project.config.reliability.target is not None and not (folder / "changes.csv").exists():
        names.append("margin.json")
    inputs = load_inputs(settings, {Path(name).stem: [existing(f"work/{name}")] for name in names})
    if project.config.dates and inputs.drivers is not None and instance.drivers is not None:
        inputs = replace(inputs, drivers=instance.drivers)  # The roster narrowed them to what their other days leave.
    if ledger is None:
        if (booked := as_booked(inputs, instance)) is not instance:  # The bound is for steady plans only.
            instance, plan = booked, plan.model_copy(update={"lower_bound_s": None})
        config_unchanged = _settings_in(build_instance(inputs)) == _settings_in(instance)
    else:
        from railfeeder.operations.context import ReplanContext  # Imported late: it loads numba.

        inputs = replace(inputs, decided_parties={name: entry.party for name, entry in ledger.entries.items()})
        config_unchanged = ReplanContext.of(inputs, project.config.replan, ledger).is_unchanged_since(ledger)
    if not config_unchanged:
        raise InputError(
            f"{config}: its fleet, rules or costs changed since the run. Copy your timetable aside, and run it again."
        )
    warnings = list(project.migration_notes)
    outcome, broken = evaluate(timetable, inputs, *as_day(instance, plan), settings.outcome_settings, warnings.append)
    roads = [StageDiagnostics(**diagnostics) for diagnostics in read_json(existing("work/roads.json"))]
    day = summarise_day(outcome).model_copy(update={"warnings": collect_warnings(outcome, roads, warnings)})
    return TimetableScore(**dict(day), broken_rules=broken)


def _date_folder(folder: Path, timetable: Path, dates: Dates) -> Path:
    """Return the date's folder that holds the timetable, in the output folder of several dates."""
    date_folders = [folder / str(date) for date in dates.in_order]
    if timetable.parent.resolve() in (path.resolve() for path in date_folders):
        return timetable.parent
    if date_folders[0].is_dir():
        raise InputError(f"{folder}: holds several dates. Give the timetable's, as in --output {date_folders[0]}.")
    return folder


def _settings_in(instance: Instance) -> dict[str, Any]:
    return instance.model_dump(exclude=_NOT_COMPARED)
