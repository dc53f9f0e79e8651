"""Read the files of a GTFS feed, from its zip file or its folder."""

import csv
import io
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

import pandas as pd

from railfeeder.common.errors import InputError, listed
from railfeeder.io.sql import quoted_path, trimmed
from railfeeder.io.text import encoding_of

MAX_FILE_BYTES = 20_000_000_000
_HEAD_BYTES = 1_000_000
_CHUNK_ROWS = 200_000


@contextmanager
def _opened(feed: Path, name: str) -> Iterator[IO[bytes] | None]:
    if feed.is_dir():
        if not (feed / name).exists():
            yield None
            return
        with (feed / name).open("rb") as file:
            yield file
        return
    with zipfile.ZipFile(feed) as archive:
        members = [member for member in archive.infolist() if PurePosixPath(member.filename).name == name]
        if not members:
            yield None
            return
        member = min(members, key=lambda member: len(member.filename))
        if member.file_size > MAX_FILE_BYTES:
            raise InputError(f"{feed}: {name} unpacks to over {MAX_FILE_BYTES / 1e9:g} GB. Cut the feed down.")
        with archive.open(member) as file:
            yield file


@contextmanager
def _text(feed: Path, name: str) -> Iterator[IO[str] | None]:
    """Yield a file as text, or None if it is missing or empty."""
    try:
        with _opened(feed, name) as file:
            if file is None or not (head := file.read(_HEAD_BYTES)).strip():
                yield None
                return
            file.seek(0)
            yield io.TextIOWrapper(file, encoding=encoding_of(head), errors="replace")
    except (zipfile.BadZipFile, zlib.error, OSError, csv.Error, pd.errors.ParserError) as error:
        raise InputError(f"{feed}: cannot be read as a GTFS feed ({error}). Give its zip file.") from error


def _require(feed: Path, name: str, required: Sequence[str], headers: Sequence[str]) -> None:
    if missing := [column for column in required if column not in headers]:
        raise InputError(f"{feed}: {name} has no column {listed(missing)}. Mend the feed.")


def _stripped(cells: pd.Series | None) -> object:
    """Strip each distinct text once. A cell that a short row lacks has the code -1, and so takes the last."""
    if cells is None:
        return ""
    codes, texts = pd.factorize(cells)
    return pd.Index([*map(str.strip, texts), ""], dtype=str).take(codes)


def chunks(feed: Path, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> Iterator[pd.DataFrame]:
    """Yield a file's wanted columns as text, indexed by row."""
    wanted = (*required, *optional)
    with _text(feed, name) as text:
        if text is None:
            return
        for chunk in pd.read_csv(
            text,
            dtype=object,
            usecols=lambda header: header.strip().lower() in wanted,
            index_col=False,
            keep_default_na=False,
            skipinitialspace=True,
            chunksize=_CHUNK_ROWS,
        ):
            chunk.columns = [header.strip().lower() for header in chunk.columns]
            _require(feed, name, required, list(chunk.columns))
            yield pd.DataFrame({column: _stripped(chunk.get(column)) for column in wanted}, chunk.index)


def unpack(feed: Path, name: str, required: Sequence[str], optional: Sequence[str], folder: Path) -> str | None:
    """Copy a long file into the folder as UTF-8, and return a query of its wanted columns, or None if it is missing.

    The query's parameter `parallel` says whether to read it on several threads.
    """
    with _text(feed, name) as text:
        if text is None:
            return None
        first = next((line for line in text if line.strip()), "")
        headers = [header.strip().lower() for header in next(csv.reader([first], skipinitialspace=True))]
        _require(feed, name, required, headers)
        with (folder / name).open("w", encoding="utf-8", newline="") as copy:
            shutil.copyfileobj(text, copy, _HEAD_BYTES)
    cells = {column: trimmed(f"c{headers.index(column)}") for column in headers}
    wanted = ", ".join(f"coalesce({cells.get(column, 'NULL')}, '') AS {column}" for column in (*required, *optional))
    types = ", ".join(f"c{at}: 'VARCHAR'" for at in range(len(headers)))
    # A parallel read cannot both pad short rows and allow a new line within quotes, which GTFS forbids.
    return (
        f"SELECT {wanted} FROM read_csv({quoted_path(folder / name)}, delim = ',', quote = '\"', escape = '\"', "
        f"header = false, auto_detect = false, columns = {{{types}}}, null_padding = true, strict_mode = false, "
        "parallel = $parallel, hive_partitioning = false, buffer_size = 4000000)"
    )
