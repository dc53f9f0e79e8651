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
from railfeeder.io.text import encoding_of

MAX_FILE_BYTES = 20_000_000_000
_HEAD_BYTES = 1_000_000
_UNREADABLE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, csv.Error, pd.errors.ParserError)
_WHOLE = {*WEEKDAYS, "date", "start_date", "end_date", "exception_type", "transfer_type", "headway_secs", "exact_times"}
"""pandas writes 1 as 1.0 in a column that has blanks."""
_CHUNK_ROWS = 200_000


def _header(text: IO[str]) -> tuple[list[str], str]:
    """Read the headers, and find their separator: a spreadsheet may have saved the file with its own."""
    first = next((line for line in iter(text.readline, "") if line.strip()), "")
    separator = max(",;\t", key=first.count)
    return [
        header.strip().lower() for header in next(csv.reader([first], delimiter=separator, skipinitialspace=True))
    ], separator


def _stripped(cells: pd.Series | None, column: str) -> object:
    """Strip each distinct text once. A cell that a short row lacks has the code -1, and so takes the last."""
    if cells is None:
        return ""
    codes, texts = pd.factorize(cells)
    ending = ".0" if column in _WHOLE else ""
    return pd.Index([*(text.strip().removesuffix(ending) for text in texts), ""], dtype=str).take(codes)


class Members:
    """The files of one feed: those of a folder, of a zip file, or of a folder within one."""

    def __init__(self, path: Path, inner: str | None = None) -> None:
        """`inner` is a folder or a zip file within the zip file, or with None, wherever each file is found."""
        self.path, self._inner = path, inner

    @cached_property
    def _archive(self) -> Path:
        if not (self._inner or "").lower().endswith(".zip"):
            return self.path
        self._scratch = tempfile.TemporaryDirectory()
        with zipfile.ZipFile(self.path) as outer, self._member(outer, outer.getinfo(self._inner or "")) as packed:
            unpacked = Path(self._scratch.name) / "inner.zip"
            with unpacked.open("wb") as copy:
                shutil.copyfileobj(packed, copy, _HEAD_BYTES)
        return unpacked

    def _member(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
        if member.file_size > MAX_FILE_BYTES:
            raise InputError(
                f"{self.path}: {member.filename} unpacks to over {MAX_FILE_BYTES / 1e9:g} GB. Cut the feed down."
            )
        return archive.open(member)

    @contextmanager
    def _opened(self, name: str) -> Iterator[IO[bytes] | None]:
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
            with self._member(archive, min(members, key=lambda member: len(member.filename))) as file:
                yield file

    @contextmanager
    def _text(self, name: str) -> Iterator[IO[str] | None]:
        """Yield a file as text, or None if it is missing or empty."""
        try:
            with self._opened(name) as file:
                if file is None or not (head := file.read(_HEAD_BYTES)).strip():
                    yield None
                    return
                file.seek(0)
                yield io.TextIOWrapper(file, encoding=encoding_of(head), errors="replace")
        except _UNREADABLE as error:
            raise InputError(f"{self.path}: cannot be read as a GTFS feed ({error}). Give its zip file.") from error

    def _require(self, name: str, required: Sequence[str], headers: Sequence[str]) -> None:
        if missing := [column for column in required if column not in headers]:
            raise InputError(f"{self.path}: {name} has no column {quote_all(missing)}. Mend the feed.")

    def chunks(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> Iterator[pd.DataFrame]:
        """Yield a file's wanted columns as text, indexed by row."""
        wanted = (*required, *optional)
        with self._text(name) as text:
            if text is None:
                return
            headers, separator = _header(text)
            self._require(name, required, headers)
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
                yield pd.DataFrame({column: _stripped(chunk.get(column), column) for column in wanted}, chunk.index)

    def unpack(self, name: str, required: Sequence[str], optional: Sequence[str], folder: Path) -> str | None:
        """Copy a long file into the folder as UTF-8, and return a query of its wanted columns, if it is there.

        The query's parameter `parallel` says whether to read it on several threads.
        """
        with self._text(name) as text:
            if text is None:
                return None
            headers, separator = _header(text)
            self._require(name, required, headers)
            with (folder / name).open("w", encoding="utf-8", newline="") as copy:
                shutil.copyfileobj(text, copy, _HEAD_BYTES)
        cells = {column: sql_trim(f"c{headers.index(column)}") for column in headers}
        wanted = ", ".join(
            f"coalesce({cells.get(column, 'NULL')}, '') AS {column}" for column in (*required, *optional)
        )
        types = ", ".join(f"c{at}: 'VARCHAR'" for at in range(len(headers)))
        # A parallel read cannot both pad short rows and allow a new line within quotes, which GTFS forbids.
        return (
            f"SELECT {wanted} FROM read_csv({sql_path(folder / name)}, delim = '{separator}', quote = '\"', "
            "escape = '\"', "
            f"header = false, auto_detect = false, columns = {{{types}}}, null_padding = true, strict_mode = false, "
            "parallel = $parallel, hive_partitioning = false, buffer_size = 4000000)"
        )


def members_of(path: Path, wanted: Callable[[Members], bool]) -> Members:
    """Return the feed at a path. Of a zip file that holds several, return the only one that is `wanted`."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [PurePosixPath(name) for name in archive.namelist() if not name.startswith("__MACOSX")]
    except _UNREADABLE:
        return Members(path)  # A folder; or reading it will give the cause.
    inner = sorted({str(name.parent) for name in names if name.name.lower() == "stops.txt"})
    if "." in inner:
        return Members(path, ".")
    inner = inner or [str(name) for name in names if name.suffix.lower() == ".zip"]
    feeds = {name: Members(path, name) for name in inner}
    if len(feeds) < 2:
        return next(iter(feeds.values()), Members(path))
    fitting = [name for name, members in feeds.items() if wanted(members)]
    if len(fitting) != 1:
        raise InputError(
            f"{path}: holds several feeds: {quote_all(fitting or feeds)}. Unpack it, and give one of them."
        )
    return feeds[fitting[0]]
