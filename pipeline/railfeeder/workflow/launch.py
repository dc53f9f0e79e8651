"""Start Snakemake on the packaged workflow, for a run, a study or a replan."""

import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import get_args

from railfeeder.common.errors import InputError, NoPlanError
from railfeeder.common.service_day import ServiceDay
from railfeeder.config.load import load_project
from railfeeder.config.model import BoardStudy, Config
from railfeeder.io.files import write_json
from railfeeder.operations.promise_file.reading import (
    PROMISES_FILE,
    REPLANNED_FILE,
    read_promises,
    read_starting_promises,
)
from railfeeder.problem.plan import read_plan
from railfeeder.workflow.folder import (
    PREVIOUS,
    delete_device_files,
    files_with_receipts,
    holds_several_dates,
    lock_if_idle,
    require_output_folder,
    restore_set_aside,
)
from railfeeder.workflow.kept_promises import describe_copy, newest_copy, require_same_plan
from railfeeder.workflow.receipts import read_record
from railfeeder.workflow.request import remember_study, replan_entries
from railfeeder.workflow.wiring import EarlierPlan

HERE = Path(__file__).parent
LAUNCHED = "RAILFEEDER_LAUNCHED"
"""An environment variable that tells the workflow that this module started it, and will report the result."""
FAILURE_FILE = Path("logs/failure.json")
"""Where the workflow leaves a user's error, in the output folder."""


def output_folder(config: Path, output: Path | None) -> Path:
    """Return the folder that the user chose, or else `outputs/<name>` beside the config."""
    name = load_project(config).config.name
    return (output or config.parent / "outputs" / name).absolute()


def slurm_options() -> list[str]:
    """Return the Snakemake options that submit each job to Slurm, or raise InputError if Slurm is missing."""
    if not (find_spec("snakemake_executor_plugin_slurm") and shutil.which("sbatch")):
        raise InputError("--slurm: needs Slurm's commands, and pip install snakemake-executor-plugin-slurm.")
    return ["--profile", str(HERE / "slurm")]


def run_workflow(
    config: Path,
    output: Path | None,
    cores: int | None,
    options: Sequence[str] = (),
    *,
    targets: Sequence[str] = (),
    study: str | None = None,
    earlier: EarlierPlan | None = None,
    plan: Path | None = None,
) -> Path:
    """Run Snakemake, and return the output folder.

    Args:
        config: The config file.
        output: The output folder, if the user chose one.
        cores: The most cores to use, or None for all.
        options: The user's options for Snakemake. With none, Snakemake's messages go to its log.
        targets: The files to make, if not every result.
        study: A study to add to those of the config.
        earlier: The plan that a replan starts from.
        plan: Another solver's plan, to check and export in place of a search.
    """
    folder = output_folder(config, output)
    settings = load_project(config).config
    dates = [str(date) for date in settings.all_dates] if settings.dates and not earlier else []
    if plan and settings.dates:
        raise InputError(f"{config}: has dates, and {plan} is the plan of one day. Give its date in their place.")
    if plan:
        read_plan(plan)  # So that a file that is no plan stops the run before anything is touched.
    require_output_folder(folder, dates)
    require_same_plan(folder, earlier.folder if earlier else None, dates)
    entries = [f"railfeeder={config.absolute().as_uri()}", f"folder={folder.as_uri()}"]
    entries += [f"study={study}"] if study else []
    entries += replan_entries(earlier) if earlier else []
    entries += [f"plan={plan.resolve().as_uri()}"] if plan else []
    arguments = [
        *targets,
        *("--snakefile", str(HERE / "Snakefile"), "--config", *entries, "--cores", str(cores or "all")),
        *("--nolock", "--rerun-incomplete", "--scheduler", "greedy", "--force-use-threads"),
        *(["--forceall"] if _has_lost_metadata(folder) or _has_other_runs_plans(folder, dates) else []),
        # Snakemake 9.16 would read a bare `runtime=120` as seconds.
        *(re.sub(r"((?:^|[:=])runtime=\d+)$", r"\1m", option) for option in options),
    ]
    if _run_snakemake(arguments, folder, has_user_options=bool(options)) != 0:
        error = read_failure(folder) or NoPlanError(
            f"The workflow stopped before it finished; its logs are in {folder / 'logs'}. The same command resumes it."
        )
        if (folder / PREVIOUS / "summary.json").exists():
            raise type(error)(f"{error}\nEarlier results are in {folder / PREVIOUS}.")
        raise error
    return folder


def _has_lost_metadata(folder: Path) -> bool:
    """Say whether a folder was copied without `.snakemake`. Snakemake would take all its files to be up to date."""
    has_metadata = any(folder.glob(".snakemake/metadata/*")) or any(folder.glob(".snakemake/*.db"))
    return not has_metadata and any((folder / name).exists() for name in ("summary.json", "work/network.npz"))


def _has_other_runs_plans(folder: Path, dates: Sequence[str]) -> bool:
    """Say whether a date's folder was filled by a run of that date alone. Snakemake would take it to be up to date."""
    found = [Path(date, "summary.json") for date in dates if (folder / date / "summary.json").exists()]
    return bool(found) and not files_with_receipts(folder).issuperset(found)


def _run_snakemake(arguments: Sequence[str], folder: Path, *, has_user_options: bool) -> int:
    """Return Snakemake's exit status. The user's options may ask for a dry run, so with them nothing is restored."""
    try:
        (folder / "logs").mkdir(parents=True, exist_ok=True)
        with lock_if_idle(folder) as idle:
            if idle and not has_user_options:
                restore_set_aside(folder)
        (folder / FAILURE_FILE).unlink(missing_ok=True)
        log = (folder / "logs" / "snakemake.log").open("w", encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another with --output.") from error
    command = [sys.executable, "-P", "-m", "railfeeder.workflow", *arguments]
    environment = os.environ | {LAUNCHED: "1"}
    status = None
    try:
        with (
            log,
            subprocess.Popen(
                command, cwd=folder, env=environment, stderr=None if has_user_options else log
            ) as snakemake,
        ):
            try:
                status = snakemake.wait()
            except KeyboardInterrupt:  # Let Snakemake stop its jobs and clear up, even if only we were signalled.
                snakemake.send_signal(signal.SIGINT)
                snakemake.wait()
                raise
    finally:
        if status != 0 or not has_user_options:  # Snakemake calls no hook when it has no job to run.
            with lock_if_idle(folder) as idle:
                if idle:
                    delete_device_files(folder)
    return status


def write_failure(error: InputError | NoPlanError) -> None:
    """Leave a user's error in the current folder, for the command that started the workflow."""
    write_json(FAILURE_FILE, {"exit_status": error.exit_status, "message": str(error)})


def read_failure(folder: Path) -> InputError | NoPlanError | None:
    """Return the error that `write_failure` left, if there is one."""
    failure = read_record(folder / FAILURE_FILE)
    if not failure:
        return None
    error_type = InputError if failure["exit_status"] == InputError.exit_status else NoPlanError
    return error_type(failure["message"])


def closing_lines(folder: Path) -> list[str]:
    """Return what to tell the user when a run has ended well."""
    from railfeeder.export.summary.headline import headline
    from railfeeder.export.summary.model import read_summary

    if holds_several_dates(folder):
        return _week_closing_lines(folder)
    summary = read_summary(folder / "summary.json")
    lines = [
        "",
        *headline(summary, summary.margin),
        f"The files are in {folder}: open report.html, or plan.qgz in QGIS.",
        "They hold riders' homes. Only public/ is safe to pass on, with a report for a board.",
    ]
    if summary.replan:
        lines.append("To tell riders and drivers: changes.csv, messages.csv and changed_sheets.html.")
    if copy := newest_copy(folder):
        lines.append(describe_copy(copy))
    return lines


def _week_closing_lines(folder: Path) -> list[str]:
    from railfeeder.export.summary.week import read_week_summary
    from railfeeder.export.summary.week_headline import week_headline

    week = read_week_summary(folder / "summary.json")
    copies = filter(None, (newest_copy(folder / str(date.date)) for date in week.dates))
    return [
        "",
        *week_headline(week),
        f"Open {folder / 'report.html'} for the totals and the roster. It links to each date's report.",
        "They hold riders' homes. Only each date's public/ is safe to pass on, with a report for a board.",
        *map(describe_copy, copies),
    ]


def study_workflow(config: Path, name: str, output: Path | None, cores: int | None, options: Sequence[str]) -> Path:
    """Run a study, and return the folder that has its table.

    `live` and the board's studies join the report. `stations` and `case` come before any plan, so they make none.
    """
    project = load_project(config)
    if project.config.dates:
        raise InputError(f"{config}: has dates, and a study is of one day. Give the busiest as date, in their place.")
    table = f"studies/{name}.csv"
    has_plan = (output_folder(config, output) / "report.html").exists()
    if name not in ("live", *get_args(BoardStudy)):
        if name in ("sweep", "scenarios") and not getattr(project, name):
            raise InputError(f"{config}: has no '{name}' key. Add one; docs/planning.md has an example.")
        targets = [table, "all"] if has_plan else [table]  # A folder's files must all be of one plan.
        return run_workflow(config, output, cores, options, targets=targets) / "studies"
    if name != "stations":
        project.config.require_whole_day(f"The {name} study")
    targets = [table] if name in ("stations", "case") and not has_plan else []
    folder = run_workflow(config, output, cores, options, targets=targets, study=name)
    if not options:
        remember_study(project.config, folder, name)
    return folder / "studies"


def replan_workflow(
    config: Path, earlier: Path, output: Path, now: str | None, cores: int | None, options: Sequence[str] = ()
) -> Path:
    """Run a replan, and return the output folder. A request that cannot work is refused before anything is written."""
    from railfeeder.operations.now import parse_now_s

    settings = load_project(config).config
    settings.require_whole_day("A replan")
    if output.resolve().is_relative_to(earlier.resolve()):
        raise InputError(
            f"{output}: is the earlier folder, or lies in it, and that is never changed. Give another output."
        )
    if earlier.resolve().is_relative_to(output.resolve() / PREVIOUS):
        raise InputError(f"{earlier}: lies in the output folder, and a run there would change it. Give another output.")
    promises, earlier_hash = read_starting_promises(earlier)
    settings = settings.for_plan_of(promises.date)
    day = ServiceDay(promises.date, promises.timezone or _config_timezone(settings))
    now_s = None if now is None else parse_now_s(now, promises.now_s, settings.service, day)
    folder = run_workflow(config, output, cores, options, earlier=EarlierPlan(earlier.resolve(), now_s))
    if promises.made_by == "desk" and (folder / PROMISES_FILE).is_file():
        # A desk that is still open on the earlier promises must take no more bookings.
        new_hash = read_promises(folder / PROMISES_FILE).hash
        write_json(earlier / REPLANNED_FILE, {"of": earlier_hash, "hash": new_hash, "folder": str(folder)})
    return folder


def _config_timezone(config: Config) -> str:
    from railfeeder.rail.feed import Feed  # Imported late: it loads DuckDB.
    from railfeeder.rail.stations import timezone_of

    feed = Feed(config.trains.gtfs) if config.trains.gtfs else None
    return timezone_of(feed, config.timezone, config.stations[0])
