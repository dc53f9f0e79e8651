"""An output folder: whose it is, and where results go that are edited or out of date."""

import datetime as dt
import fcntl
import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from railfeeder.common.errors import InputError, quote_all
from railfeeder.io.files import read_json, write_json
from railfeeder.workflow.fingerprints import content_hash, file_hash
from railfeeder.workflow.receipts import damaged, forget, kept, read_receipts

OF_THE_PLAN = (
    *("report.html", "summary.json", "plan.qgz", "plan.gpkg", "gtfs.zip", "messages.csv", "driver_sheets.html"),
    *("routes.geojson", "empty.geojson", "stops.geojson", "demand.geojson", "catchments.geojson"),
    *("timetable.csv", "riders.csv", "duties.csv", "promises.json", "changes.csv", "changed_sheets.html"),
    *("gtfs.txt", "public/report.html", "public/stations.geojson"),
    *(f"public/{layer}.{ending}" for layer in ("demand", "load", "catchments") for ending in ("geojson", "qml")),
)
RESULTS = (
    *(*OF_THE_PLAN, "roads.graphml", "gtfs-flex.zip", "places.csv", "plan.json"),
    *("instance.json", "instance.npz"),
    "public/gtfs-flex.zip",
)
"""Every file that a run may write at the top of the folder, or in `public/`."""
EDITED, PREVIOUS = Path("edited"), Path("previous")
_FOLDERS = ("work", "studies", "variants", PREVIOUS.name)
_LOCK, _MOVED = Path("work/lock"), Path("work/previous.json")
_COPYING_S = 5
"""The files of a folder that was copied differ in time by up to this."""


def require_ours(folder: Path) -> None:
    """Refuse a folder in which a run would write over someone else's files. Every release has left the lock file."""
    if (folder / _LOCK).is_file() or _has_our_summary(folder):
        return
    taken = [name for name in RESULTS if (folder / name).exists()]
    taken += [name for name in _FOLDERS if (folder / name).is_file() or any((folder / name).glob("*"))]
    if any((folder / "logs").glob("*")) and not (folder / "logs" / "snakemake.log").exists():
        taken.append("logs")
    if taken:
        raise InputError(
            f"{folder}: is not an output folder, and a run would write over its {quote_all(taken)}. "
            "Nothing was touched. Choose another with --output."
        )


def _has_our_summary(folder: Path) -> bool:
    """`work/` may have been deleted to save room."""
    with suppress(InputError, KeyError, TypeError):
        return "railfeeder" in read_json(folder / "summary.json")["versions"]
    return False


def own_files(folder: Path) -> list[Path]:
    """List the files that runs keep there, Snakemake's among them."""
    within = (path for name in (*_FOLDERS, "logs", ".snakemake") for path in (folder / name).rglob("*"))
    return sorted(path for path in (*(folder / name for name in RESULTS), *within) if path.is_file())


def take(folder: Path) -> int | None:
    """Lock the folder, and return the lock, or None if a run has it. It goes when the process does, however it ends."""
    (folder / _LOCK).parent.mkdir(exist_ok=True)
    lock = os.open(folder / _LOCK, os.O_CREAT | os.O_WRONLY, 0o644)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(lock)
        return None
    return lock


@contextmanager
def if_idle(folder: Path) -> Iterator[bool]:
    """Hold the lock of a folder that has been run in, if no run does."""
    lock = take(folder) if (folder / _LOCK).exists() else None
    try:
        yield lock is not None
    finally:
        if lock is not None:
            os.close(lock)


def clear_devices(folder: Path, needed: Collection[str] = ()) -> None:
    """Delete every file about single devices, except those that jobs are about to read."""
    for path in (*folder.glob("work/devices/*"), *folder.glob("variants/*/work/devices/*")):
        if str(path.relative_to(folder)) in needed:
            continue
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)


def _is_result(path: Path) -> bool:
    return "work" not in path.parts


def _results() -> Iterator[Path]:
    every = (*map(Path, RESULTS), *Path("studies").rglob("*"))
    return (path for path in every if path.is_file())


def keep_edited(inputs: Collection[Path]) -> Iterator[tuple[Path, Path]]:
    """Copy aside each result that is not as a job left it, and yield it with its copy."""
    vouched = {Path(name) for receipt in read_receipts() for name in receipt.files}
    # Release 1 left no receipts, but each of its jobs wrote a log after its results.
    logs = [path.stat() for path in Path("logs").glob("*.*") if path.stem not in ("snakemake", "failure")]
    written_s, made_s = (max((getattr(log, key) for log in logs), default=0) for key in ("st_mtime", "st_ctime"))
    later = (
        path
        for path in _results()
        if path not in vouched
        and path.resolve() not in inputs
        and (path.stat().st_mtime > written_s + 1 or path.stat().st_ctime > made_s + _COPYING_S)
    )
    for path in (
        *later,
        *(path for paths in damaged().values() for path in paths if _is_result(path) and path.exists()),
    ):
        if copy := _copied_aside(path):
            yield path, copy


def _copied_aside(path: Path) -> Path | None:
    """Return the copy, or None if there is one already."""
    earlier = (EDITED / path).parent.glob(f"{path.stem}-*{path.suffix}")
    if any(file_hash(other) == file_hash(path) for other in earlier):
        return None
    changed = dt.datetime.fromtimestamp(path.stat().st_mtime).astimezone()
    copy = (EDITED / path).with_stem(f"{path.stem}-{changed:%Y%m%d-%H%M%S}-{file_hash(path)[-4:]}")
    copy.parent.mkdir(parents=True, exist_ok=True)
    return Path(shutil.copy2(path, copy))


def _to_previous(paths: Iterable[Path]) -> None:
    """Note what is put there, so that nothing else there is ever deleted."""
    moved = kept(_MOVED)
    for path in paths:
        if (PREVIOUS / path).is_file() and file_hash(PREVIOUS / path) != moved.get(str(path)):
            _copied_aside(PREVIOUS / path)
        moved[str(path)] = file_hash(path)
        _move(path, PREVIOUS / path)
    write_json(_MOVED, moved)


def _move(path: Path, to: Path) -> None:
    to.parent.mkdir(parents=True, exist_ok=True)
    path.replace(to)


def set_aside(due: Iterable[str]) -> None:
    """Move the results that are about to be made again, so that none passes for those of a run that then stops."""
    _to_previous(path for path in map(Path, due) if path.is_file() and _is_result(path))


def retire(paths: Iterable[Path]) -> None:
    """Move aside for good the results that no job will make again."""
    paths = {path for path in paths if path.is_file()}
    for receipt in read_receipts():
        if paths & set(map(Path, receipt.files)):
            forget(receipt.job)
    _to_previous(paths)
    _prune(Path("studies"))


def old_studies(known: Iterable[str], wanted: Collection[str], of: str) -> list[Path]:
    """Return the files of the studies that are not wanted, unless a command made them from this very config."""
    current = {Path(name) for receipt in read_receipts() if receipt.of == of for name in receipt.files}
    patterns = (pattern for name in known if name not in wanted for pattern in (f"{name}.*", f"{name}/*"))
    return [path for pattern in patterns for path in Path("studies").glob(pattern) if path not in current]


def put_back(folder: Path) -> None:
    """Undo `set_aside` for the jobs that never began, so that mending a fault does not cost a new plan."""
    for name, digest in (item for receipt in read_receipts(folder) for item in receipt.files.items()):
        earlier = folder / PREVIOUS / name
        if (
            _is_result(Path(name))
            and not (folder / name).exists()
            and earlier.is_file()
            and content_hash(earlier) == digest
        ):
            _move(earlier, folder / name)
    _prune(folder / PREVIOUS)


def drop_replaced() -> None:
    """Delete the earlier results that now have a successor. That of a feed may be the note on why there is none."""
    for name, digest in kept(_MOVED).items():
        successor = Path(name).with_suffix(".txt") if Path(name).name == "gtfs.zip" else Path(name)
        if successor.exists() and (PREVIOUS / name).is_file() and file_hash(PREVIOUS / name) == digest:
            (PREVIOUS / name).unlink()
    _prune(PREVIOUS)


def _prune(top: Path) -> None:
    """Remove the empty folders."""
    for path in (*sorted(top.rglob("*"), reverse=True), top):
        with suppress(OSError):
            path.rmdir()
