"""Save a desk's promises, and detect conflicts, so that two desks that share a folder cannot both sell a last seat."""

import fcntl
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from railfeeder.common.errors import ConflictError, InputError, quote_first_few
from railfeeder.io.files import MAX_JSON_BYTES, read_bytes, read_json
from railfeeder.operations.ledger import Ledger
from railfeeder.operations.promise_file.reading import PROMISES_FILE, REPLANNED_FILE, hash_of
from railfeeder.operations.promise_file.store import write_ledger


class DeskFolders:
    """Knows the hash of every promise file that a desk's plan descends from. Any other file is a conflict."""

    def __init__(self, opened: Path, lineage: Sequence[str]) -> None:
        self._lineage = list(lineage)
        self._latest = opened.absolute()
        """The folder that the desk opened, or last saved to."""

    def require_unchanged(self, unsaved: Sequence[str]) -> None:
        """Raise ConflictError if another desk or a replan has moved on from the desk's folder."""
        self._require_no_conflict(self._latest, unsaved)

    def save(self, ledger: Ledger, folder: Path, unsaved: Sequence[str]) -> None:
        if any((folder / name).exists() for name in ("plan.json", "messages.csv", "work/lock")):
            raise InputError(f"{folder}: holds the plan of a run, with its own promises. Save to another folder.")
        with _locked(folder):
            self._require_no_conflict(folder, unsaved)
            self._lineage.append(write_ledger(replace(ledger, lineage=self._lineage), folder / PROMISES_FILE))
        self._latest = folder.absolute()

    def _require_no_conflict(self, folder: Path, unsaved: Sequence[str]) -> None:
        if not (folder / PROMISES_FILE).is_file():
            return
        saved_hash = hash_of(read_bytes(folder / PROMISES_FILE, MAX_JSON_BYTES))
        replan = read_json(folder / REPLANNED_FILE) if (folder / REPLANNED_FILE).is_file() else {}
        if saved_hash not in self._lineage:
            cause = "holds promises that this desk has not seen, as when another desk has saved there"
            latest = folder
        elif replan.get("of") == saved_hash and replan["hash"] not in self._lineage:
            cause = "has been replanned since this desk read it"
            latest = replan["folder"]
        else:
            return
        redo = (
            f", and book or cancel {quote_first_few(unsaved, 100)} again there: their seats may be gone"
            if unsaved
            else ""
        )
        raise ConflictError(f"{folder}: {cause}. Nothing was changed. Open a desk on {latest}{redo}.")


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Lock a folder, so that no other desk saves between the check and the write."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        handle = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another place.") from error
    try:
        fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)
