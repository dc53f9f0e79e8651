"""Protect what riders were told: refuse a run that would replace other promises, and keep dated copies in `told/`."""

import datetime as dt
import filecmp
import shutil
from collections.abc import Iterable
from pathlib import Path

from railfeeder.common.errors import InputError
from railfeeder.io.files import atomic_write
from railfeeder.operations.promise_file.reading import PROMISES_FILE, HashedPromises, read_promises
from railfeeder.workflow.folder import PREVIOUS, holds_several_dates

TOLD = Path("told")
TOLD_FILES = (PROMISES_FILE, "messages.csv")


def require_same_plan(folder: Path, earlier: Path | None, dates: Iterable[str] = ()) -> None:
    """Refuse a run in a replan's folder, and a replan from `earlier` in a folder with another plan's promises.

    The same holds for the folder of each of `dates`.
    """
    if earlier and holds_several_dates(folder):
        raise InputError(f"{folder}: holds the plans of several dates. Nothing was touched. Give a new folder.")
    for date in ("", *dates):
        _require_same_promises(folder / date, _promises_in(folder, date), earlier)


def _require_same_promises(folder: Path, promises: HashedPromises | None, earlier: Path | None) -> None:
    if promises is None:
        return
    made_by = promises.content.made_by
    if earlier is None:
        if made_by != "run":
            raise InputError(
                f"{folder}: holds the promises of a {made_by}, which a run would not keep. Nothing was touched. "
                f"To change that plan, use railfeeder replan --from {folder}. To plan afresh, give another output."
            )
    elif made_by != "replan" or promises.content.ancestors[-1:] != [read_promises(earlier / PROMISES_FILE).hash]:
        raise InputError(
            f"{folder}: holds the promises of another plan, which this replan would replace. Nothing was touched. "
            "Give a new folder as the output."
        )


def _promises_in(folder: Path, date: str) -> HashedPromises | None:
    """Read a folder's promises, which an unfinished run has moved to `previous/`. A damaged file counts as none."""
    for path in (folder / date / PROMISES_FILE, folder / PREVIOUS / date / PROMISES_FILE):
        try:
            return read_promises(path)
        except InputError:
            continue
    return None


def keep_promises(day: Path) -> list[Path]:
    """Copy a day's promises and texts into its `told/`, unless a copy there has them. Return the new copies.

    `day` is the current folder, or a date's folder in it.
    """
    copies = []
    for source in (PREVIOUS / day, day):
        files = _told_files_in(source)
        if files and not any(_holds(copy, files) for copy in (day / TOLD).glob("*")):
            copies.append(_new_copy(day / TOLD, files))
    return copies


def delete_if_unchanged(copy: Path) -> None:
    """Delete a copy that this run made, if the run has written just the same promises and texts again."""
    told = copy.parent
    if _holds(told.parent, list(copy.iterdir())):
        shutil.rmtree(copy)
        if not any(told.iterdir()):
            told.rmdir()


def _told_files_in(folder: Path) -> list[Path]:
    return [folder / name for name in TOLD_FILES if (folder / name).is_file()]


def _holds(folder: Path, files: list[Path]) -> bool:
    """Say whether a folder has files of the same names and content as these."""
    return all(
        (folder / file.name).is_file() and filecmp.cmp(file, folder / file.name, shallow=False) for file in files
    )


def _new_copy(told: Path, files: list[Path]) -> Path:
    written = dt.datetime.fromtimestamp(max(path.stat().st_mtime for path in files)).astimezone()
    name = f"{written:%Y-%m-%d-%H%M%S}"
    copy, number = told / name, 1
    while copy.exists():
        number += 1
        copy = told / f"{name}-{number}"
    for path in files:
        with atomic_write(copy / path.name) as scratch:
            shutil.copy2(path, scratch)
    return copy


def newest_copy(folder: Path) -> Path | None:
    return max((folder / TOLD).glob("[0-9]*"), default=None)


def describe_copy(copy: Path) -> str:
    """Tell the user where the earlier promises are, and how to keep to them."""
    return (
        f"The earlier promises and texts are kept in {copy.absolute()}. "
        "If riders have had those texts, replan --from that folder keeps their windows."
    )
