"""Run the packaged workflow from anywhere."""

import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import Any, get_args

from railfeeder.common.errors import InputError, NoPlanError
from railfeeder.common.service_day import ServiceDay
from railfeeder.config.load import load_project
from railfeeder.config.model import BoardStudy, Config
from railfeeder.io.files import read_json, write_json
from railfeeder.operations.promise_file.reading import (
    PROMISES_FILE,
    REPLANNED_FILE,
    read_promises,
    read_starting_promises,
)
from railfeeder.workflow.folder import PREVIOUS, clear_devices, if_idle, put_back, require_ours
from railfeeder.workflow.hooks import LAUNCHED
from railfeeder.workflow.request import remember_study, replanning, studying
from railfeeder.workflow.server import stage_server
from railfeeder.workflow.settled import inputs_stamp, is_settled, settle
from railfeeder.workflow.stages.job import FAILURE_FILE
from railfeeder.workflow.told import require_same_plan

HERE = Path(__file__).parent


def output_folder(config: Path, output: Path | None) -> Path:
    """Return the folder that the user chose, or else `outputs/<name>` beside the config."""
    name = load_project(config).config.name
    return (output or config.parent / "outputs" / name).absolute()


def slurm_options() -> list[str]:
    """Return the Snakemake options that submit each job to Slurm, if it is there."""
    if not (find_spec("snakemake_executor_plugin_slurm") and shutil.which("sbatch")):
        raise InputError("--slurm: needs Slurm's commands, and pip install snakemake-executor-plugin-slurm.")
    return ["--profile", str(HERE / "slurm")]


def run_workflow(
    config: Path,
    output: Path | None,
    cores: int | None,
    options: Sequence[str] = (),
    targets: Sequence[str] = (),
    request: Sequence[str] = (),
    earlier: Path | None = None,
) -> Path:
    """Return the output folder. Snakemake's own messages go to its log, unless the user gave it options.

    `request` is from the module of that name. `earlier` is the folder that a replan starts from.
    """
    folder = output_folder(config, output)
    require_ours(folder)
    inputs = None if options or targets or request else inputs_stamp(config)
    if inputs and is_settled(folder, inputs):
        return folder
    require_same_plan(folder, earlier)
    _run_snakemake(config, folder, cores, options, targets, request)
    if inputs:
        settle(folder, inputs)
    return folder


def _run_snakemake(
    config: Path,
    folder: Path,
    cores: int | None,
    options: Sequence[str],
    targets: Sequence[str],
    request: Sequence[str],
) -> None:
    try:
        (folder / "logs").mkdir(parents=True, exist_ok=True)
        with if_idle(folder) as idle:
            if idle and not options:
                put_back(folder)
        (folder / FAILURE_FILE).unlink(missing_ok=True)
        log = (folder / "logs" / "snakemake.log").open("w", encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another with --output.") from error
    command = [
        *(sys.executable, "-m", "railfeeder.workflow", *targets),
        *(
            "--snakefile",
            str(HERE / "Snakefile"),
            "--config",
            f"railfeeder={config.absolute().as_uri()}",
            f"folder={folder.as_uri()}",
            *request,
        ),
        *("--cores", str(cores or "all"), "--nolock", "--rerun-incomplete", "--scheduler", "greedy"),
        # Snakemake 9.16 would read a bare `runtime=120` as seconds.
        *(re.sub(r"((?:^|[:=])runtime=\d+)$", r"\1m", option) for option in options),
    ]
    with log, ExitStack() as stack:
        environment = os.environ | {LAUNCHED: "1"} | stack.enter_context(stage_server())
        snakemake = stack.enter_context(
            subprocess.Popen(command, cwd=folder, env=environment, stderr=None if options else log)
        )
        try:
            status = snakemake.wait()
        except KeyboardInterrupt:  # Let Snakemake stop its jobs and clear up, even if only we were signalled.
            snakemake.send_signal(signal.SIGINT)
            snakemake.wait()
            _clear_devices(folder)
            raise
    if status or not options:  # A run with no job to do has no hook that could.
        _clear_devices(folder)
    moved = f"\nEarlier results are in {folder / PREVIOUS}." if (folder / PREVIOUS / "summary.json").exists() else ""
    if status and (folder / FAILURE_FILE).exists():
        failure = read_json(folder / FAILURE_FILE)
        raise (InputError if failure["exit_status"] == InputError.exit_status else NoPlanError)(
            failure["message"] + moved
        )
    if status:
        raise NoPlanError(
            f"The workflow stopped before it finished; its logs are in {folder / 'logs'}. The same command resumes it."
            + moved
        )


def _clear_devices(folder: Path) -> None:
    with if_idle(folder) as idle:
        if idle:
            clear_devices(folder)


def study_workflow(config: Path, name: str, output: Path | None, cores: int | None, options: Sequence[str]) -> Path:
    """Run a study, and return the folder that has its table.

    The last three kinds join the report. The ranking comes before any plan, so it makes none unless there is one.
    """
    project, table = load_project(config), [f"studies/{name}.csv"]
    if name not in ("live", *get_args(BoardStudy)):
        if not getattr(project, name, True):
            raise InputError(f"{config}: has no '{name}' key. Add one; docs/planning.md has an example.")
        planned = (output_folder(config, output) / "report.html").exists()  # Its files must stay of one plan.
        return run_workflow(config, output, cores, options, [*table, *(["all"] if planned else [])]) / "studies"
    if name != "stations":
        project.config.require_whole_day(f"The {name} study")
    alone = name == "stations" and not (output_folder(config, output) / "report.html").exists()
    folder = run_workflow(config, output, cores, options, table if alone else (), studying(name))
    if not options:
        remember_study(project.config, folder, name)
    return folder / "studies"


def run(config: str | Path, *, output: str | Path | None = None, cores: int | None = None) -> dict[str, Any]:
    """Run every stage that is out of date, as `railfeeder run` does, and return the content of `summary.json`.

    Args:
        config: The config file. The paths in it are relative to its own folder.
        output: The folder to write to, by default `outputs/<name>` beside the config. What is up to date there is kept.
        cores: The most cores to use, by default all. The plan is the same on any number, unless time runs out.

    Raises:
        InputError: The config or a file that it names is at fault. The message says where, and what to change.
        NoPlanError: There is no valid plan, or the workflow stopped early.
    """
    folder = run_workflow(Path(config), Path(output) if output else None, cores)
    return dict(read_json(folder / "summary.json"))


def replan_workflow(
    config: Path, earlier: Path, output: Path, now: str | None, cores: int | None, options: Sequence[str] = ()
) -> Path:
    """Return the output folder. All that can be refused at a glance is, before anything is written."""
    from railfeeder.operations.now import parse_now_s, require_same_date

    own, (before, after) = load_project(config).config, (folder.resolve() for folder in (earlier, output))
    own.require_whole_day("A replan")
    if after.is_relative_to(before):
        raise InputError(
            f"{output}: is the earlier folder, or lies in it, and that is never changed. Give another output."
        )
    if before.is_relative_to(after / PREVIOUS):
        raise InputError(
            f"{earlier}: is the output folder's own, and a run there would change it. Give another output."
        )
    promises, earlier_hash = read_starting_promises(earlier)
    require_same_date(promises.date, own.date)
    day = ServiceDay(own.date, promises.timezone or _timezone_of(own))
    now_s = None if now is None else parse_now_s(now, promises.now_s, own.service, day)
    folder = run_workflow(config, output, cores, options, request=replanning(before, now_s), earlier=before)
    if (
        promises.made_by == "desk" and (folder / PROMISES_FILE).is_file()
    ):  # A desk that is still open must sell no more of it.
        write_json(
            before / REPLANNED_FILE,
            {"of": earlier_hash, "hash": read_promises(folder / PROMISES_FILE).hash, "folder": str(folder)},
        )
    return folder


def _timezone_of(config: Config) -> str:
    from railfeeder.rail.feed import Feed  # Imported late: it loads DuckDB.
    from railfeeder.rail.stations import timezone_of

    feed = Feed(config.trains.gtfs) if config.trains.gtfs else None
    return timezone_of(feed, config.timezone, config.stations[0])


def replan(
    config: str | Path, earlier: str | Path, *, output: str | Path, now: str | None = None, cores: int | None = None
) -> dict[str, Any]:
    """Change a plan and keep its promises, as `railfeeder replan` does, and return the content of `summary.json`.

    Args:
        config: The config file, with its bookings and trains as they are now.
        earlier: The output folder of a run or a replan, or one that `Desk.save` wrote. Its plan is not changed.
        output: The folder to write to.
        now: The time, such as `"12:00"` or `"2024-05-14 18:00"`, before which all stands. Left out, the earlier plan's.
        cores: The most cores to use, by default all. The plan is the same on any number.

    Raises:
        InputError: The config, a file that it names, or the earlier folder is at fault.
        NoPlanError: What has happened breaks the config's rules, or the workflow stopped early.
    """
    return dict(read_json(replan_workflow(Path(config), Path(earlier), Path(output), now, cores) / "summary.json"))
