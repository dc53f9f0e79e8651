"""Read the files of a GTFS feed, from its zip file or its folder."""

import csv
import io
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO

import pandas as pd

from railfeeder.common.errors import InputError, quote_all
from railfeeder.config.planning import WEEKDAYS
from railfeeder.io.sql import sql_path, sql_trim
from railfeeder.io.text import UTF_8, decode_text, wrong_encoding

MAX_FILE_BYTES = 20_000_000_000
_HEAD_BYTES = 1_000_000
_UNREADABLE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, csv.Error, pd.errors.ParserError)
_WHOLE_NUMBER_COLUMNS = {
    *WEEKDAYS,
    "date",
    "start_date",
    "end_date",
    "exception_type",
    "transfer_type",
    "headway_secs",
    "exact_times",
}
"""A feed that was edited in pandas may have 1.0 for 1 in these."""
_CHUNK_ROWS = 200_000


def _read_header(text: IO[str]) -> tuple[list[str], str]:
    """Return the headers and their separator, which a spreadsheet may have changed from a comma."""
    first_line = next((line for line in iter(text.readline, "") if line.strip()), "")
    separator = max(",;\t", key=first_line.count)
    headers = next(csv.reader([first_line], delimiter=separator, skipinitialspace=True))
    return [header.strip().lower() for header in headers], separator


def _strip_cells(cells: pd.Series | None, column: str) -> object:
    """Strip a column's cells, each distinct text once. A missing column or cell becomes empty text."""
    if cells is None:
        return ""
    codes, texts = pd.factorize(cells)
    ending = ".0" if column in _WHOLE_NUMBER_COLUMNS else ""
    # A missing cell has the code -1, which selects the empty text at the end.
    return pd.Index([*(text.strip().removesuffix(ending) for text in texts), ""], dtype=str).take(codes)


class FeedFiles:
    """The files of one feed: those of a folder, of a zip file, or of a folder within one."""

    def __init__(self, path: Path, encoding: str | None, inner: str | None = None) -> None:
        """`inner` names a folder or a zip file within the zip file. With None, a file may be in any folder."""
        self.path = path
        self._stated_encoding = encoding
        self._inner = inner
        self._encodings: dict[str, str | None] = {}
        self.warnings: list[str] = []
        """One for each file opened so far that is not UTF-8."""

    @cached_property
    def _archive(self) -> Path:
        """The zip file that holds the feed's files. One within another is unpacked to a scratch folder."""
        if not (self._inner or "").lower().endswith(".zip"):
            return self.path
        self._scratch = tempfile.TemporaryDirectory()
        with zipfile.ZipFile(self.path) as outer, self._open_member(outer, outer.getinfo(self._inner or "")) as packed:
            unpacked = Path(self._scratch.name) / "inner.zip"
            with unpacked.open("wb") as copy:
                shutil.copyfileobj(packed, copy, _HEAD_BYTES)
        return unpacked

    def _open_member(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
        if member.file_size > MAX_FILE_BYTES:
            raise InputError(
                f"{self.path}: {member.filename} unpacks to over {MAX_FILE_BYTES / 1e9:g} GB. Cut the feed down."
            )
        return archive.open(member)

    @contextmanager
    def _open_bytes(self, name: str) -> Iterator[IO[bytes] | None]:
        if self.path.is_dir():
            if not (self.path / name).exists():
                yield None
                return
            with (self.path / name).open("rb") as file:
                yield file
            return
        with zipfile.ZipFile(self._archive) as archive:
            members = [member for member in archive.infolist() if PurePosixPath(member.filename).name.lower() == name]
            if self._inner is not None and self._archive == self.path:
                members = [member for member in members if str(PurePosixPath(member.filename).parent) == self._inner]
            if not members:
                yield None
                return
            with self._open_member(archive, min(members, key=lambda member: len(member.filename))) as file:
                yield file

    def encoding_of(self, name: str) -> str | None:
        """Return the encoding of a file, judged by its start, or None if the file is missing or empty."""
        if name not in self._encodings:
            with self._reporting_errors(name), self._open_bytes(name) as file:
                head = file.read(_HEAD_BYTES) if file else b""
            decoded = decode_text(
                self.path / name, head, self._stated_encoding, self.warnings.append, whole_file=len(head) < _HEAD_BYTES
            )
            self._encodings[name] = decoded.encoding if decoded.text.strip() else None
        return self._encodings[name]

    @contextmanager
    def _reporting_errors(self, name: str) -> Iterator[None]:
        try:
            yield
        except UnicodeError:
            raise wrong_encoding(self.path / name, self._stated_encoding or UTF_8) from None
        except _UNREADABLE as error:
            raise InputError(f"{self.path}: cannot be read as a GTFS feed ({error}). Give its zip file.") from error

    @contextmanager
    def _open_text(self, name: str) -> Iterator[IO[str] | None]:
        """Yield a file as text, or None if it is missing or empty."""
        encoding = self.encoding_of(name)
        # A stray byte in one headsign among millions of rows does not spoil a feed. `Feed.stops` checks the names.
        errors = "strict" if self._stated_encoding else "replace"
        with self._reporting_errors(name), self._open_bytes(name) as file:
            yield io.TextIOWrapper(file, encoding, errors) if file and encoding else None

    def _require_columns(self, name: str, required: Sequence[str], headers: Sequence[str]) -> None:
        if missing := [column for column in required if column not in headers]:
            raise InputError(f"{self.path}: {name} has no column {quote_all(missing)}. Mend the feed.")

    def chunks(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> Iterator[pd.DataFrame]:
        """Yield a file's wanted columns as text, indexed by row."""
        wanted = (*required, *optional)
        with self._open_text(name) as text:
            if text is None:
                return
            headers, separator = _read_header(text)
            self._require_columns(name, required, headers)
            text.seek(0)
            for chunk in pd.read_csv(
                text,
                sep=separator,
                dtype=object,
                usecols=lambda header: header.strip().lower() in wanted,
                index_col=False,
                keep_default_na=False,
                skipinitialspace=True,
                chunksize=_CHUNK_ROWS,
            ):
                chunk.columns = [header.strip().lower() for header in chunk.columns]
                yield pd.DataFrame({column: _strip_cells(chunk.get(column), column) for column in wanted}, chunk.index)

    def unpack(self, name: str, required: Sequence[str], optional: Sequence[str], folder: Path) -> str | None:
        """Copy a long file into the folder as UTF-8, and return a query of its wanted columns, or None if missing.

        The query's parameter `parallel` says whether to read it on several threads.
        """
        with self._open_text(name) as text:
            if text is None:
                return None
            headers, separator = _read_header(text)
            self._require_columns(name, required, headers)
            with (folder / name).open("w", encoding="utf-8", newline="") as copy:
                shutil.copyfileobj(text, copy, _HEAD_BYTES)
        cells = {column: sql_trim(f"c{headers.index(column)}") for column in headers}
        wanted = ", ".join(
            f"coalesce({cells.get(column, 'NULL')}, '') AS {column}" for column in (*required, *optional)
        )
        types = ", ".join(f"c{index}: 'VARCHAR'" for index in range(len(headers)))
        # A parallel read cannot both pad short rows and allow a new line within quotes, which GTFS forbids.
        return (
            f"SELECT {wanted} FROM read_csv({sql_path(folder / name)}, delim = '{separator}', quote = '\"', "
            "escape = '\"', "
            f"header = false, auto_detect = false, columns = {{{types}}}, null_padding = true, strict_mode = false, "
            "parallel = $parallel, hive_partitioning = false, buffer_size = 4000000)"
        )


def find_feed_files(path: Path, encoding: str | None, is_wanted: Callable[[FeedFiles], bool]) -> FeedFiles:
    """Return the files of the feed at a path. If a zip file holds several feeds, exactly one must be wanted."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [PurePosixPath(name) for name in archive.namelist() if not name.startswith("__MACOSX")]
    except _UNREADABLE:
        return FeedFiles(path, encoding)  # A folder, or a file whose fault is reported when it is read.
    folders = sorted({str(name.parent) for name in names if name.name.lower() == "stops.txt"})
    if "." in folders:
        return FeedFiles(path, encoding, ".")
    inner_names = folders or [str(name) for name in names if name.suffix.lower() == ".zip"]
    feeds = {name: FeedFiles(path, encoding, name) for name in inner_names}
    if len(feeds) < 2:
        return next(iter(feeds.values()), FeedFiles(path, encoding))
    wanted = [name for name, files in feeds.items() if is_wanted(files)]
    if len(wanted) != 1:
        raise InputError(f"{path}: holds several feeds: {quote_all(wanted or feeds)}. Unpack it, and give one of them.")
    return feeds[wanted[0]]
