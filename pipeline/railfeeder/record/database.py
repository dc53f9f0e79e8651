"""Open the database, bring it up to date, and write to it in transactions that survive a crash."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from railfeeder.common.errors import InputError
from railfeeder.record.schema import APPLICATION_ID, MIGRATIONS

DATABASE_FILE = "service.db"
Connection = sqlite3.Connection
_WAIT_FOR_LOCK_S = 10


class RecordError(RuntimeError):
    """The record could not be written, as when the disk is full. Nothing of that transaction was kept."""


class Record:
    """Any thread may read, on a connection of its own. Writers take turns on one connection."""

    def __init__(self, path: Path) -> None:
        """Make the file if there is none. Raise InputError if it is not a record that this version can open."""
        self.path = path
        self._readers = threading.local()
        self._write_lock = threading.Lock()
        try:
            path.touch(mode=0o600)  # SQLite gives its side files the same permissions.
            self._writer = self._connect()
            self._migrate()
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from error
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot be opened as the service's record ({error}).") from error

    @property
    def reader(self) -> Connection:
        if not hasattr(self._readers, "connection"):
            self._readers.connection = self._connect()
        connection: Connection = self._readers.connection
        return connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """Commit all that the block writes, to the disk, or none of it."""
        with self._write_lock:
            try:
                self._writer.execute("BEGIN IMMEDIATE")
                yield self._writer
                self._writer.execute("COMMIT")
            except sqlite3.OperationalError as error:
                raise RecordError(f"The record cannot be written ({error}), so nothing was changed.") from error
            finally:
                with suppress(sqlite3.OperationalError):
                    self._writer.rollback()

    def overwrite_erased(self) -> None:
        """Empty the write-ahead log, which still holds the earlier content of whatever has been erased."""
        with self._write_lock, suppress(sqlite3.OperationalError):
            self._writer.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def _connect(self) -> Connection:
        connection = sqlite3.connect(self.path, _WAIT_FOR_LOCK_S, isolation_level=None, check_same_thread=False)
        connection.row_factory = sqlite3.Row
        connection.executescript("PRAGMA synchronous = FULL; PRAGMA secure_delete = ON;")
        return connection

    def _migrate(self) -> None:
        database = self._writer
        version, application = (
            database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("user_version", "application_id")
        )
        if application != APPLICATION_ID and database.execute("SELECT 1 FROM sqlite_master").fetchone():
            raise InputError(f"{self.path}: is another program's database. Give another --database.")
        if version > len(MIGRATIONS):
            raise InputError(f"{self.path}: is at version {version}, which a later railfeeder wrote. Upgrade.")
        database.execute("PRAGMA journal_mode = WAL")
        for reached, step in enumerate(MIGRATIONS[version:], version + 1):
            marks = f"PRAGMA user_version = {reached}; PRAGMA application_id = {APPLICATION_ID};"
            database.executescript(f"BEGIN IMMEDIATE; {step} {marks} COMMIT;")
