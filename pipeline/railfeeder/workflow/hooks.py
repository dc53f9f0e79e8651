"""What happens round the jobs: before the first, and after the last."""

import os
import pickle
import re
import shutil
import subprocess
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

from railfeeder.common.errors import InputError, NoPlanError
from railfeeder.config.model import PAPER_STUDIES, BoardStudy
from railfeeder.io.files import read_json, write_json, write_text
from railfeeder.workflow import client, folder, receipts, told
from railfeeder.workflow.fingerprints import first_hash, keep_code_hashes, paths_in, text_hash
from railfeeder.workflow.stages.job import FAILURE_FILE, FEEDS_FOLDER
from railfeeder.workflow.wiring import Wiring

LAUNCHED = "RAILFEEDER_LAUNCHED"
"""Set by `railfeeder run`, which reports the result itself."""
_CHECKED = Path("work/checked.txt")
_REPLANNED = Path("logs/changes.log")
_VARIANT = re.compile(r"fleet-\d+x\d+|scenario-\d+-draw-\d+")
_STUDIES = ("sweep", "scenarios", "live", *get_args(BoardStudy), *PAPER_STUDIES)
_PLANNING = {
    "name",
    "seed",
    "fleet",
    "rules",
    "costs",
    "solver",
    "duties",
    "reliability",
    "operator",
    "messages",
    "replan",
    "live",
    "sweep",
    "scenarios",
    "draws",
    "studies",
    "ranking",
}
"""Keys that the check of the inputs does not read."""


@contextmanager
def clear_errors(*, started: bool = False) -> Iterator[None]:
    """End with the user's error and its exit status, in place of Snakemake's traceback."""
    try:
        yield
    except (InputError, NoPlanError) as error:
        if started:
            write_json(FAILURE_FILE, {"exit_status": error.exit_status, "message": str(error)})
        print(error, file=sys.stderr, flush=True)
        os._exit(error.exit_status)


def begin(wiring: Wiring, config: Path, jobs: Iterable[Any]) -> None:
    """Take the output folder, clear away what is out of date, and check the inputs. `jobs` are those that will run."""
    jobs = list(jobs)
    due, read = ({str(name) for job in jobs for name in getattr(job, side)} for side in ("output", "input"))
    due |= set(map(str, receipts.feeds_beside(map(Path, due))))
    with clear_errors(started=True):
        if folder.take(Path()) is None:
            raise InputError(f"{Path.cwd()}: another run is using this folder. Wait for it, or choose another.")
        FAILURE_FILE.unlink(missing_ok=True)
        replanned = ["changes.csv", "changed_sheets.html"]
        own = [name for name in folder.RESULTS if name not in replanned or wiring.earlier or _REPLANNED.exists()]
        _protect_inputs(wiring, [*due, *own])
        if not due.isdisjoint(("plan.json", *told.PAIR)) and (kept := told.keep_told()):
            print(told.where_kept(kept), flush=True)
        for path, copy in folder.keep_edited(wiring.user_files()):
            print(f"{path} is not as it was written, so it is made again. It is kept as {copy.absolute()}.", flush=True)
        hashes = {path: first_hash(path) for path in wiring.user_files()}
        of = text_hash(repr([first_hash(config), *hashes.values()]))
        receipts.open_run(hashes, of)
        folder.set_aside(due)
        stale = folder.old_studies(_STUDIES, wiring.studies(), of)
        if not due.isdisjoint(("plan.json", "promises.json")):  # The run may be asked to stop short of the exports.
            stale += [Path(name) for name in folder.OF_THE_PLAN if name in own and name not in due]
        # Releases 1 and 2 wrote these, and they would be taken for a part of the new plan.
        stale += [Path("instance-evening.json"), Path("instance-evening.npz"), Path("plan-evening.json")]
        if not wiring.earlier and _REPLANNED.exists():
            stale += map(Path, replanned)
            _REPLANNED.unlink()
        folder.retire(path for path in stale if path.resolve() not in hashes)
        _clear_scratch(wiring, read)
        keep_code_hashes()
        _check_once(wiring)


def _clear_scratch(wiring: Wiring, read: Collection[str]) -> None:
    """Remove what a killed run left, and the variants that the config no longer has."""
    for within in ("", "*/", "variants/*/", "variants/*/*/"):
        for path in Path().glob(f"{within}.part[0-9]*-*"):
            path.unlink(missing_ok=True)
    folder.clear_devices(Path(), read)
    shutil.rmtree(FEEDS_FOLDER, ignore_errors=True)
    for path in Path().glob("variants/*/"):
        unused = _VARIANT.fullmatch(path.name) and f"{path}/" not in wiring.configs
        if unused and not any(own.is_relative_to(path.resolve()) for own in wiring.user_files()):
            shutil.rmtree(path, ignore_errors=True)


def _protect_inputs(wiring: Wiring, written: Iterable[str]) -> None:
    outputs = {Path(name).resolve() for name in written}
    for path in wiring.user_files():
        if path in outputs:
            raise InputError(f"{path}: is an input, but the run would write over it. Move it out of the output folder.")


def _check_once(wiring: Wiring) -> None:
    distinct = {config.model_dump_json(exclude=_PLANNING): config for config in wiring.configs.values()}
    digest = text_hash(
        repr([*distinct, *(first_hash(path) for config in distinct.values() for path in paths_in(config.model_dump()))])
    )
    if _CHECKED.exists() and _CHECKED.read_bytes() == digest.encode():
        return
    # The stage server has the readers' libraries loaded by now, which would take this process a second.
    request = pickle.dumps((list(distinct.values()), wiring.earlier is not None))
    command = [sys.executable, "-I", "-S", client.__file__, client.PREFLIGHT]
    if status := subprocess.run(command, input=request, check=False).returncode:
        if FAILURE_FILE.exists():
            raise InputError(read_json(FAILURE_FILE)["message"])
        where = f"; its logs are in {Path('logs').absolute()}" if LAUNCHED in os.environ else ""
        raise NoPlanError(f"The check of the inputs stopped early, with status {status}{where}.")
    write_text(_CHECKED, digest)


def succeeded() -> None:
    """Print the headline figures, unless `railfeeder run` is there to do it."""
    shutil.rmtree(FEEDS_FOLDER, ignore_errors=True)
    folder.drop_replaced()
    receipts.close_run()
    if LAUNCHED not in os.environ and Path("summary.json").exists():
        print(*closing_lines(Path.cwd()), sep="\n")


def closing_lines(output: Path) -> list[str]:
    """Return what to tell the user when a run has ended well."""
    from railfeeder.export.summary.headline import headline
    from railfeeder.export.summary.model import read_summary

    summary = read_summary(output / "summary.json")
    return [
        "",
        *headline(summary, summary.margin),
        f"The files are in {output}: open report.html, or plan.qgz in QGIS.",
        "They hold riders' homes. Only public/ is safe to pass on, with a report for a board.",
        *(["To tell riders and drivers: changes.csv, messages.csv and changed_sheets.html."] if summary.replan else []),
        *([told.where_kept(kept)] if (kept := told.last_told(output)) else []),
    ]


def failed() -> None:
    """Leave nothing about single devices behind."""
    shutil.rmtree(FEEDS_FOLDER, ignore_errors=True)
    folder.clear_devices(Path())
    if LAUNCHED not in os.environ and FAILURE_FILE.exists():
        print(read_json(FAILURE_FILE)["message"], file=sys.stderr)
