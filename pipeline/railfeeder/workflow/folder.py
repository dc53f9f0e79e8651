"""An output folder: whose it is, its lock, and where results go that are edited or out of date.

A function with no `folder` argument works in the current directory, where Snakemake runs the workflow.
"""

import datetime as dt
import fcntl
import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from railfeeder.common.errors import InputError, quote_all
from railfeeder.io.files import read_json, write_json
from railfeeder.workflow.checksums import content_checksum, file_checksum
from railfeeder.workflow.receipts import OPTIONAL_OUTPUTS, read_receipts, read_record, withdraw_receipts

REPLAN_RESULTS = ("changes.csv", "changed_sheets.html")
PLAN_RESULTS = (
    *("report.html", "summary.json", "plan.qgz", "plan.gpkg", "gtfs.zip", "messages.csv", "driver_sheets.html"),
    *("routes.geojson", "empty.geojson", "stops.geojson", "demand.geojson", "catchments.geojson"),
    *("timetable.csv", "riders.csv", "duties.csv", "roster.csv", "promises.json", *REPLAN_RESULTS),
    *("driver_weeks.html", "gtfs.txt", "public/report.html", "public/stations.geojson"),
    *(f"public/{layer}.{ending}" for layer in ("demand", "load", "catchments") for ending in ("geojson", "qml")),
)
"""The results that describe one plan, and so must not outlive it."""
_PUBLIC_OF_STUDIES = {
    "case": ("public/case.html", "public/case-groups.csv", "public/case-areas.geojson", "public/case-areas.qml"),
}
RESULTS = (
    *PLAN_RESULTS,
    *_PUBLIC_OF_STUDIES["case"],
    *("roads.graphml", "places.csv", "instance.json", "instance.npz", "plan.json"),
    *("gtfs-flex.zip", "public/gtfs-flex.zip"),
)
"""Every file that a run may write at the top of the folder, or in `public/`."""
_DATE_FOLDERS = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]/"
JOB_FOLDERS = ("", "variants/*/", _DATE_FOLDERS)
"""Patterns for the folders that have a day's files: the top, a variant's, and a date's."""
EDITED = Path("edited")
PREVIOUS = Path("previous")
_SUBFOLDERS = ("work", "studies", "variants", PREVIOUS.name)
_LOCK = Path("work/lock")
_MOVED = Path("work/previous.json")
"""The checksum of each file that a run moved to `previous/`. No other file there is ever deleted."""
_COPYING_S = 5
"""The files of a folder that was copied differ in time by up to this."""


def require_output_folder(folder: Path, dates: Iterable[str] = ()) -> None:
    """Refuse a folder in which a run would write over someone else's files, at its top or in those dates' folders."""
    for date in dates:
        if (folder / date).is_file():
            raise InputError(f"{folder / date}: is a file, and that date's folder needs its name. Move it.")
        require_output_folder(folder / date)
    # Every release has left the lock file.
    if (folder / _LOCK).is_file() or _has_railfeeder_summary(folder):
        return
    taken = [name for name in RESULTS if (folder / name).exists()]
    taken += [name for name in _SUBFOLDERS if (folder / name).is_file() or any((folder / name).glob("*"))]
    if any((folder / "logs").glob("*")) and not (folder / "logs" / "snakemake.log").exists():
        taken.append("logs")
    if taken:
        raise InputError(
            f"{folder}: is not an output folder, and a run would write over its {quote_all(taken)}. "
            "Nothing was touched. Choose another with --output."
        )


def _has_railfeeder_summary(folder: Path) -> bool:
    """Recognise an output folder whose `work/` was deleted to save room."""
    with suppress(InputError, KeyError, TypeError):
        return "railfeeder" in read_json(folder / "summary.json")["versions"]
    return False


def holds_several_dates(folder: Path) -> bool:
    """Say whether a folder's summary is that of a run with `dates`."""
    return "dates" in read_record(folder / "summary.json")


def lock(folder: Path) -> int | None:
    """Lock the folder and return the lock's descriptor, or None if a run holds it.

    Unlike Snakemake's lock, this one ends with the process, so a killed run cannot leave it behind.
    """
    (folder / _LOCK).parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder / _LOCK, os.O_CREAT | os.O_WRONLY, 0o644)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        return None
    return descriptor


@contextmanager
def lock_if_idle(folder: Path) -> Iterator[bool]:
    """Lock a folder that has been run in, unless a run holds it now. Yield whether it is locked."""
    descriptor = lock(folder) if (folder / _LOCK).exists() else None
    try:
        yield descriptor is not None
    finally:
        if descriptor is not None:
            os.close(descriptor)


def delete_device_files(folder: Path, needed: Collection[str] = ()) -> None:
    """Delete every file about single phones, except the `needed` files that jobs are about to read."""
    for path in (path for within in JOB_FOLDERS for path in folder.glob(f"{within}work/devices/*")):
        if str(path.relative_to(folder)) in needed:
            continue
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)


def _is_result(path: Path) -> bool:
    return "work" not in path.parts


def keep_edited(user_files: Collection[Path], dates: Collection[str] = ()) -> Iterator[tuple[Path, Path]]:
    """Copy to `edited/` each result that is not as a job left it, and yield the result with its copy.

    The folder of a date that is not among `dates` is left alone.
    """
    days = [Path(), *map(Path, dates)]
    other_dates = set(Path().glob(_DATE_FOLDERS)).difference(days)
    damaged = [path for receipt in read_receipts() for path in receipt.damaged_files()]
    for path in (*(path for day in days for path in _edited_without_receipt(user_files, day)), *damaged):
        if (
            _is_result(path)
            and path.exists()
            and other_dates.isdisjoint(path.parents)
            and (copy := _copy_to_edited(path))
        ):
            yield path, copy


def _edited_without_receipt(user_files: Collection[Path], day: Path) -> Iterator[Path]:
    """Yield the results in a day's folder that no receipt lists, and that are newer than every job's log there.

    Release 1 left no receipts, but each of its jobs wrote a log after its results.
    """
    with_receipt = files_with_receipts()
    logs = [path.stat() for path in day.glob("logs/*.*") if path.stem not in ("snakemake", "failure")]
    last_mtime_s = max((log.st_mtime for log in logs), default=0)
    last_ctime_s = max((log.st_ctime for log in logs), default=0)
    for path in (*(day / name for name in RESULTS), *(day / "studies").rglob("*")):
        if path.is_file() and path not in with_receipt and path.resolve() not in user_files:
            status = path.stat()
            if status.st_mtime > last_mtime_s + 1 or status.st_ctime > last_ctime_s + _COPYING_S:
                yield path


def files_with_receipts(folder: Path = Path()) -> set[Path]:
    """Return the files that this folder's jobs have written, relative to it."""
    return {Path(name) for receipt in read_receipts(folder) for name in receipt.files}


def _copy_to_edited(path: Path) -> Path | None:
    """Return the dated copy, or None if `edited/` has one with the same content."""
    checksum = file_checksum(path)
    earlier_copies = (EDITED / path).parent.glob(f"{path.stem}-*{path.suffix}")
    if any(file_checksum(copy) == checksum for copy in earlier_copies):
        return None
    changed = dt.datetime.fromtimestamp(path.stat().st_mtime).astimezone()
    copy = (EDITED / path).with_stem(f"{path.stem}-{changed:%Y%m%d-%H%M%S}-{checksum[-4:]}")
    copy.parent.mkdir(parents=True, exist_ok=True)
    return Path(shutil.copy2(path, copy))


def set_aside(paths: Iterable[Path]) -> None:
    """Move results to `previous/`, so that none passes for a result of a run that then stops."""
    moved = read_record(_MOVED)
    for path in paths:
        if not (path.is_file() and _is_result(path)):
            continue
        if (PREVIOUS / path).is_file() and file_checksum(PREVIOUS / path) != moved.get(str(path)):
            _copy_to_edited(PREVIOUS / path)
        moved[str(path)] = file_checksum(path)
        _move(path, PREVIOUS / path)
    write_json(_MOVED, moved)


def retire(paths: Iterable[Path]) -> None:
    """Move to `previous/`, for good, the results that no job will make again."""
    existing = {path for path in paths if path.is_file()}
    withdraw_receipts(existing)
    set_aside(existing)
    _remove_empty_folders(Path("studies"))


def restore_set_aside(folder: Path) -> None:
    """Undo `set_aside` for the jobs that never began, so that mending a fault does not cost a new plan."""
    for receipt in read_receipts(folder):
        for name, checksum in receipt.files.items():
            result, earlier = folder / name, folder / PREVIOUS / name
            if not result.exists() and earlier.is_file() and content_checksum(earlier) == checksum:
                _move(earlier, result)
    _remove_empty_folders(folder / PREVIOUS)


def delete_replaced() -> None:
    """Delete the results in `previous/` that have been made again."""
    written_beside = {optional: output for output, optional in OPTIONAL_OUTPUTS.items()}
    for name, checksum in read_record(_MOVED).items():
        path, earlier = Path(name), PREVIOUS / name
        successor = path.with_name(written_beside.get(path.name, path.name))
        if successor.exists() and earlier.is_file() and file_checksum(earlier) == checksum:
            earlier.unlink()
    _remove_empty_folders(PREVIOUS)


def study_files(names: Iterable[str]) -> list[Path]:
    """Return the files in `studies/` and `public/` that belong to these studies."""
    patterns = [
        pattern
        for name in names
        for pattern in (f"studies/{name}.*", f"studies/{name}/*", *_PUBLIC_OF_STUDIES.get(name, ()))
    ]
    return [path for pattern in patterns for path in Path().glob(pattern)]


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _remove_empty_folders(top: Path) -> None:
    for path in (*sorted(top.rglob("*"), reverse=True), top):
        with suppress(OSError):
            path.rmdir()
