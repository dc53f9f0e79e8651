"""What Snakemake calls: `begin_run` before the first job, `run_stage` for each, and `end_run` after the last."""

import os
import re
import shutil
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any, get_args

from snakemake.exceptions import WorkflowError

from railfeeder.common.errors import InputError, NoPlanError
from railfeeder.config.model import PAPER_STUDIES, BoardStudy
from railfeeder.io.files import write_text
from railfeeder.workflow import folder, kept_promises, receipts
from railfeeder.workflow.checksums import initial_state, paths_in, text_checksum
from railfeeder.workflow.launch import FAILURE_FILE, LAUNCHED, closing_lines, read_failure, write_failure
from railfeeder.workflow.processes import JobCrashError, call_in_new_process, start_fork_server
from railfeeder.workflow.stages.job import FEEDS_FOLDER, Job, JobWildcards
from railfeeder.workflow.wiring import Wiring

_CHECKED = Path("work/checked.txt")
"""Holds a checksum of the inputs that last passed the preflight check."""
_UNCHECKED_KEYS = {
    *("name", "seed", "fleet", "rules", "costs", "solver", "duties", "reliability", "operator", "messages"),
    *("replan", "live", "sweep", "scenarios", "draws", "studies", "ranking", "case"),
}
"""Config keys that the preflight check does not read."""
_VARIANT_NAME = re.compile(r"fleet-\d+x\d+|scenario-\d+-draw-\d+")
_STUDIES = ("sweep", "scenarios", "live", *get_args(BoardStudy), *PAPER_STUDIES)
_EVENING_FILES = ("instance-evening.json", "instance-evening.npz", "plan-evening.json")
"""Releases 1 and 2 wrote these, and they would be taken for a part of the new plan."""

_provisional_copies: list[Path] = []
"""Copies in `told/` that were made for an export of the same plan, which may well write the same promises again."""


@contextmanager
def exit_on_user_error(*, in_output_folder: bool = False) -> Iterator[None]:
    """End with the user's error and its exit status, in place of Snakemake's traceback."""
    try:
        yield
    except (InputError, NoPlanError) as error:
        if in_output_folder:
            write_failure(error)
        print(error, file=sys.stderr, flush=True)
        sys.exit(error.exit_status)


def begin_run(wiring: Wiring, config: Path, jobs: Collection[Any]) -> None:
    """Lock the output folder, clear away what is out of date, and check the inputs. `jobs` are those that will run."""
    due = {Path(name) for job in jobs for name in job.output}
    due.update(receipts.optional_outputs(due))
    user_files = wiring.all_user_files()
    start_fork_server()
    with exit_on_user_error(in_output_folder=True):
        for day in _days(wiring):
            if folder.lock(day) is None:
                raise InputError(f"{day.absolute()}: another run is using this folder. Wait for it, or choose another.")
        FAILURE_FILE.unlink(missing_ok=True)
        results = [path for day in _days(wiring) for path in _results_in(day, folder.RESULTS, wiring)]
        _protect_inputs(user_files, [*due, *results])
        _keep_users_data(wiring, due, user_files)
        project_checksum = text_checksum(repr([initial_state(path).checksum for path in (config, *user_files)]))
        receipts.open_run(user_files, project_checksum)
        folder.set_aside(due)
        outdated = _outdated_results(wiring, due, project_checksum)
        folder.retire(path for path in outdated if path.resolve() not in user_files)
        _delete_leftovers(wiring, needed={str(name) for job in jobs for name in job.input})
        _check_inputs(wiring)


def run_stage(rule: str, inputs: Any, outputs: Any, params: Any, wildcards: Any, threads: int, log: Any) -> None:
    """Run the module of the rule's name in `stages/`, in a new process."""
    job = Job(
        name=rule,
        inputs={name: _as_paths(files) for name, files in inputs.items()},
        outputs=dict(outputs.items()),
        wildcards=JobWildcards(**dict(wildcards.items())),
        threads=threads,
        log=log[0],
    )
    receipt_name = receipts.job_name(rule, wildcards)
    try:
        call_in_new_process("railfeeder.workflow.stages.runner", "run_job", job, params.settings, receipt_name)
    except (InputError, NoPlanError, JobCrashError) as error:
        if not isinstance(error, JobCrashError):
            write_failure(error)
        with job.log.open("a", encoding="utf-8") as file:
            print(error, file=file)
        raise WorkflowError(str(error)) from None


def end_run(*, succeeded: bool) -> None:
    """Clear up, and tell the user the result unless `railfeeder run` is there to do it."""
    shutil.rmtree(FEEDS_FOLDER, ignore_errors=True)
    if succeeded:
        folder.delete_replaced()
        for copy in _provisional_copies:
            kept_promises.delete_if_unchanged(copy)
    else:
        folder.delete_device_files(Path())
    if LAUNCHED in os.environ:
        return
    if succeeded and Path("summary.json").exists():
        print(*closing_lines(Path.cwd()), sep="\n")
    elif failure := read_failure(Path()):
        print(failure, file=sys.stderr)


def _as_paths(files: str | Iterable[str]) -> list[Path]:
    return [Path(files)] if isinstance(files, str) else [Path(name) for name in files]


def _days(wiring: Wiring) -> list[Path]:
    """Return the folders that may hold a day's results: the top, if only from an earlier run, and each date's."""
    return [Path(), *map(Path, wiring.dates)]


def _results_in(day: Path, names: Iterable[str], wiring: Wiring) -> list[Path]:
    return [day / name for name in names if wiring.earlier or name not in folder.REPLAN_RESULTS]


def _protect_inputs(user_files: Iterable[Path], written: Iterable[Path]) -> None:
    outputs = {path.resolve() for path in written}
    for path in user_files:
        if path in outputs:
            raise InputError(f"{path}: is an input, but the run would write over it. Move it out of the output folder.")


def _keep_users_data(wiring: Wiring, due: Collection[Path], user_files: Collection[Path]) -> None:
    """Copy aside the promises that the run will replace, and the results that were edited."""
    for day in _days(wiring):
        is_replaced = day / "plan.json" in due or (bool(wiring.dates) and day == Path())
        if is_replaced or any(day / name in due for name in kept_promises.TOLD_FILES):
            copies = kept_promises.keep_promises(day)
            if not is_replaced or day != Path():  # The roster writes every date's plan, whether or not it changes.
                _provisional_copies.extend(copies)
            elif copies:
                print(kept_promises.describe_copy(copies[-1]), flush=True)
    for path, copy in folder.keep_edited(user_files, wiring.dates):
        print(f"{path} is not as it was written, so it is made again. It is kept as {copy.absolute()}.", flush=True)


def _outdated_results(wiring: Wiring, due: Collection[Path], project_checksum: str) -> Iterator[Path]:
    """Yield the results that this run makes untrue, and that none of its jobs will replace."""
    up_to_date: set[Path] = set()
    recorded: set[str] = set()
    for receipt in receipts.read_receipts():
        recorded.update(receipt.files)
        if receipt.project_checksum == project_checksum:
            up_to_date.update(map(Path, receipt.files))
    week_results = receipts.Receipt.load(receipts.job_name("week", {})).files
    unwanted_studies = [name for name in _STUDIES if name not in wiring.studies()]
    yield from (path for path in folder.study_files(unwanted_studies) if path not in up_to_date)
    for day in _days(wiring):
        if day / "plan.json" in due:  # The run may be asked to stop short of the export.
            yield from _results_in(day, folder.PLAN_RESULTS, wiring)
    if wiring.dates:  # The top may hold the plan of a run with one `date`.
        yield from (Path(name) for name in folder.RESULTS if name in recorded and name not in week_results)
    if not wiring.dates or any(path.name == "plan.json" for path in due):
        yield from map(Path, week_results)
    if not wiring.earlier:  # A file of such a name that no job wrote is the user's.
        yield from (Path(name) for name in folder.REPLAN_RESULTS if name in recorded)
    yield from map(Path, _EVENING_FILES)


def _delete_leftovers(wiring: Wiring, needed: Collection[str]) -> None:
    """Delete what a killed run left, and the variants that the config does not have."""
    for within, inner in product(folder.JOB_FOLDERS, ("", "*/")):
        for path in Path().glob(f"{within}{inner}.part[0-9]*-*"):
            path.unlink(missing_ok=True)
    folder.delete_device_files(Path(), needed)
    shutil.rmtree(FEEDS_FOLDER, ignore_errors=True)
    for variant in Path().glob("variants/*/"):
        unused = _VARIANT_NAME.fullmatch(variant.name) and f"{variant}/" not in wiring.configs
        if unused and not any(path.is_relative_to(variant.resolve()) for path in wiring.all_user_files()):
            shutil.rmtree(variant, ignore_errors=True)


def _check_inputs(wiring: Wiring) -> None:
    """Run the preflight check, unless these inputs have passed it."""
    configs = [config for prefix, config in wiring.configs.items() if prefix not in wiring.dates]
    distinct = {config.model_dump_json(exclude=_UNCHECKED_KEYS): config for config in configs}
    paths = [path for config in distinct.values() for path in paths_in(config.model_dump())]
    checksum = text_checksum(repr([*distinct, *(initial_state(path).checksum for path in paths)]))
    if _CHECKED.exists() and _CHECKED.read_bytes() == checksum.encode():
        return
    replanning = wiring.earlier is not None
    call_in_new_process("railfeeder.workflow.preflight", "check_configs", list(distinct.values()), replanning)
    write_text(_CHECKED, checksum)
