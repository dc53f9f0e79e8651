"""What happens round the jobs: before the first, and after the last."""

import fcntl
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from railfeeder.common.errors import Faults, InputError, NoPlanError
from railfeeder.io.files import read_json, write_json, write_text
from railfeeder.workflow.fingerprints import file_hash, keep_code_hashes, paths_in, text_hash
from railfeeder.workflow.stages.job import FAILURE_FILE, FEEDS_FOLDER
from railfeeder.workflow.wiring import Wiring

LAUNCHED = "RAILFEEDER_LAUNCHED"
"""Set by `railfeeder run`, which reports the result itself."""
_CHECKED = Path("work/checked.txt")
_REPLANNED = Path("logs/changes.log")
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


def begin(wiring: Wiring, written: Iterable[str]) -> None:
    """Take the output folder, clear away what a killed run left, and check the inputs. None may be in `written`."""
    with clear_errors(started=True):
        _protect_inputs(wiring, [*written, *(["changes.csv"] if _REPLANNED.exists() else [])])
        Path("work").mkdir(exist_ok=True)
        # Unlike Snakemake's own lock, this one goes when the process does, however it ends.
        try:
            fcntl.flock(os.open("work/lock", os.O_CREAT | os.O_WRONLY, 0o644), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{Path.cwd()}: another run is using this folder. Wait for it, or choose another."
            ) from None
        stale = [
            FAILURE_FILE,
            *(
                path
                for folder in ("", "*/", "variants/*/", "variants/*/*/")
                for path in Path().glob(f"{folder}.part[0-9]*-*")
            ),
        ]
        if wiring.config.service.changeover is None:
            stale += [Path("instance-evening.json"), Path("plan-evening.json")]
        if not wiring.earlier and _REPLANNED.exists():
            stale += [Path("changes.csv"), Path("changed_sheets.html"), _REPLANNED]
        for path in stale:
            path.unlink(missing_ok=True)
        for scratch in (*Path().glob("work/devices/tmp*"), *Path().glob("variants/*/work/devices/tmp*")):
            shutil.rmtree(scratch)
        shutil.rmtree(FEEDS_FOLDER, ignore_errors=True)
        keep_code_hashes()
        _check_once(wiring)


def _protect_inputs(wiring: Wiring, written: Iterable[str]) -> None:
    outputs = {Path(name).resolve() for name in written}
    for path in (path for config in wiring.configs.values() for path in paths_in(config.model_dump())):
        if path in outputs:
            raise InputError(f"{path}: is an input, but the run would write over it. Move it out of the output folder.")


def _check_once(wiring: Wiring) -> None:
    distinct = {config.model_dump_json(exclude=_PLANNING): config for config in wiring.configs.values()}
    digest = text_hash(
        repr([*distinct, *(file_hash(path) for config in distinct.values() for path in paths_in(config.model_dump()))])
    )
    if _CHECKED.exists() and _CHECKED.read_text(encoding="utf-8") == digest:
        return
    from railfeeder.workflow.preflight import check_inputs

    faults = Faults()
    for config in distinct.values():
        with faults:
            check_inputs(config, replanning=wiring.earlier is not None)
    faults.raise_any()
    write_text(_CHECKED, digest)


def succeeded() -> None:
    """Print the headline figures, unless `railfeeder run` is there to do it."""
    shutil.rmtree(FEEDS_FOLDER, ignore_errors=True)
    if LAUNCHED not in os.environ and Path("summary.json").exists():
        print(*closing_lines(Path.cwd()), sep="\n")


def closing_lines(folder: Path) -> list[str]:
    """Return what to tell the user when a run has ended well."""
    from railfeeder.export.headline import headline
    from railfeeder.export.summary import read_summary

    summary = read_summary(folder / "summary.json")
    return [
        "",
        *headline(summary, summary.margin),
        f"The files are in {folder}: open report.html, or plan.qgz in QGIS.",
        *(["To tell riders and drivers: changes.csv, messages.csv and changed_sheets.html."] if summary.replan else []),
    ]


def failed(exports: Iterable[str]) -> None:
    """Leave nothing about single devices behind, and no export that is older than the plan beside it."""
    for folder in (FEEDS_FOLDER, *Path().glob("work/devices"), *Path().glob("variants/*/work/devices")):
        shutil.rmtree(folder, ignore_errors=True)
    planned_at = max(
        (path.stat().st_mtime for path in map(Path, ("plan.json", "plan-evening.json")) if path.exists()), default=0
    )
    for path in map(Path, exports):
        if path.exists() and path.stat().st_mtime < planned_at:
            path.unlink()
    if LAUNCHED not in os.environ and FAILURE_FILE.exists():
        print(read_json(FAILURE_FILE)["message"], file=sys.stderr)
