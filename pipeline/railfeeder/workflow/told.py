"""What riders were told is never lost: a run may not take the place of other promises, or keeps them, dated."""

import datetime as dt
import filecmp
import shutil
from pathlib import Path

from railfeeder.common.errors import InputError
from railfeeder.io.files import atomic_write
from railfeeder.operations.promise_file.reading import PROMISES_FILE, HashedPromises, read_promises
from railfeeder.workflow.folder import PREVIOUS

TOLD = Path("told")
PAIR = (PROMISES_FILE, "messages.csv")


def require_same_plan(folder: Path, earlier: Path | None) -> None:
    """Refuse a run in a replan's folder, and a replan from `earlier` in any that holds another plan's promises."""
    if (held := _held_in(folder)) is None:
        return
    if earlier is None and held.content.made_by != "run":
        raise InputError(
            f"{folder}: holds the promises of a {held.content.made_by}, which a run would not keep. Nothing was "
            f"touched. To change that plan, use railfeeder replan --from {folder}. To plan afresh, give another output."
        )
    if earlier is None:
        return
    if held.content.made_by != "replan" or held.content.ancestors[-1:] != [read_promises(earlier / PROMISES_FILE).hash]:
        raise InputError(
            f"{folder}: holds the promises of another plan, which this replan would replace. Nothing was touched. "
            "Give a new folder as the output."
        )


def _held_in(folder: Path) -> HashedPromises | None:
    """A run that did not finish has moved them to `previous/`. A damaged file promises nothing, but is still kept."""
    for path in (folder / PROMISES_FILE, folder / PREVIOUS / PROMISES_FILE):
        try:
            return read_promises(path)
        except InputError:
            continue
    return None


def keep_told() -> Path | None:
    """Copy the current folder's promises and texts to a dated folder. Return that, unless there are none."""
    kept = None
    for source in (PREVIOUS, Path()):
        if files := [source / name for name in PAIR if (source / name).is_file()]:
            kept = _copy_holding(files) or _copied(files)
    return kept


def _copy_holding(files: list[Path]) -> Path | None:
    def holds(copy: Path) -> bool:
        return all(
            (copy / path.name).is_file() and filecmp.cmp(path, copy / path.name, shallow=False) for path in files
        )

    return next(filter(holds, sorted(TOLD.glob("*"))), None)


def _copied(files: list[Path]) -> Path:
    written = dt.datetime.fromtimestamp(max(path.stat().st_mtime for path in files)).astimezone()
    copy, number = TOLD / f"{written:%Y-%m-%d-%H%M%S}", 1
    while copy.exists():
        number += 1
        copy = TOLD / f"{written:%Y-%m-%d-%H%M%S}-{number}"
    for path in files:
        with atomic_write(copy / path.name) as scratch:
            shutil.copy2(path, scratch)
    return copy


def last_told(folder: Path) -> Path | None:
    return max((folder / TOLD).glob("[0-9]*"), default=None)


def where_kept(copy: Path) -> str:
    return (
        f"The earlier promises and texts are kept in {copy.absolute()}. "
        "If riders have had those texts, replan --from that folder keeps their windows."
    )
