"""The one reader of tables that people save: any separator, encoding and header spelling, or a workbook."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Protocol

from railfeeder.common.errors import InputError, quote_all
from railfeeder.io.cells import Habits, Row
from railfeeder.io.files import read_bytes
from railfeeder.io.headers import TableLayout, WantedColumns, check_header, find_layouts, on_unused
from railfeeder.io.text import decoded
from railfeeder.io.totals import is_total
from railfeeder.io.workbooks import Uncalculated, read_sheets

MAX_BYTES = 500_000_000
HEADER_ROWS = 50
_HEAD_CHARACTERS = 100_000
_SEPARATORS = ",;\t|"
_END = "\uffff"
"""No character. It is put after the text, so that a quote that is never closed swallows it."""
_DATA = re.compile(r'\s*"?(-?\d+[.,]\d{3,}|\d\d?:\d\d(:\d\d)?)"?\s*')
Warn = Callable[[str], object]


class TableFile(Protocol):
    """A table's file, and what the user says of it."""

    @property
    def path(self) -> Path: ...
    @property
    def sheet(self) -> str | None: ...
    @property
    def encoding(self) -> str | None: ...
    @property
    def columns(self) -> Mapping[str, str]: ...


@dataclass(frozen=True)
class _Plain:
    path: Path
    sheet: str | None = None
    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)


TableSource = Path | TableFile


def as_table_file(source: TableSource) -> TableFile:
    return _Plain(source) if isinstance(source, Path) else source


def path_of(source: TableSource) -> Path:
    return as_table_file(source).path


def ignore_warning(_words: str) -> None:
    """Drop a warning, where the same file is also read by a stage that reports it."""


def first_rows_by_separator(text: str) -> list[tuple[str, list[list[str]]]]:
    """Split the start of a text by each separator in turn."""
    heads = []
    for separator in _SEPARATORS:
        try:
            heads.append(
                (separator, list(islice(_split(text[:_HEAD_CHARACTERS], separator, strict=False), HEADER_ROWS)))
            )
        except csv.Error:
            continue
    return heads


def _split(text: str, separator: str, *, strict: bool) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=strict)


def read_table(source: TableSource, columns: WantedColumns, *, max_rows: int, warn: Warn = ignore_warning) -> list[Row]:
    """Read the wanted columns of every row that holds data. Say through `warn` what was guessed or passed over."""
    given = as_table_file(source)
    path, columns = given.path, columns.mapped(given.path, given.columns)
    content = read_bytes(path, MAX_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old-style or encrypted workbook. Save it as .xlsx or CSV.")
    lines: Iterable[list[str]]
    if content.startswith(b"PK\x03\x04"):
        lines, layout = _sheet(given, content, columns, max_rows + HEADER_ROWS + 1)
    else:
        text = _text(given, _unzipped(path, content), warn).rstrip("\x1a\0").replace(_END, "")
        _, layout = next(find_layouts(path, first_rows_by_separator(text), columns))
        lines = _split(f"{text}\n{_END}", layout.separator, strict=False)
    check_header(path, layout.header, layout.index)
    for words in on_unused(path, layout.header, layout.index, columns):
        warn(words)
    rows: list[Row] = []
    last: list[str] = []
    number, habits = layout.first_row, Habits(rows)
    try:
        for number, cells in enumerate(islice(lines, layout.first_row, None), layout.first_row + 1):
            filled = [cell for cell in cells if cell.strip()]
            if not filled or cells in (layout.header, [_END]) or (len(filled) == 1 and filled[0].startswith("#")):
                continue
            if len(rows) == max_rows:
                raise InputError(f"{path}: has more than {max_rows:,} rows, the limit for this table. Split it.")
            if layout.separator and any(_swallows(cell, layout) for cell in filled if "\n" in cell or "\r" in cell):
                raise csv.Error("a quoted cell swallows the rows below it")
            wanted = {name: cells[at] if at < len(cells) else "" for name, at in layout.index.items()}
            _require_calculated(path, number, wanted)
            spilled = any(cell.strip() for cell in cells[layout.width :])
            rows.append(Row(path, number, wanted, layout.separator, spilled, habits))
            last = filled
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: cannot be read ({error}). Look for an unclosed quote.") from error
    if is_total(last, rows):
        warn(f"Row {rows.pop().number} of {path.name} is taken for a total, and passed over.")
    return rows


def _require_calculated(path: Path, row_number: int, cells: Mapping[str, str]) -> None:
    for column, cell in cells.items():
        if isinstance(cell, Uncalculated):
            raise InputError(
                f"{path}, row {row_number}: {column} is the formula '{cell:.40}', which was never calculated. "
                "Open the workbook in a spreadsheet, recalculate it and save it, or put values in place of formulas."
            )


def _swallows(cell: str, layout: TableLayout) -> bool:
    """Tell rows caught between stray quotes from an address of several lines: only rows have times and positions."""
    pieces = re.split(f"[\r\n{layout.separator}]", cell)
    return _END in cell or (cell.count(layout.separator) >= layout.width - 1 and any(map(_DATA.fullmatch, pieces)))


def _text(given: TableFile, content: bytes, warn: Warn) -> str:
    if given.sheet:
        raise InputError(f"{given.path}: is not a workbook, so it has no sheet '{given.sheet}'. Take that out.")
    try:
        text, guess, sample, mixed = decoded(content, given.encoding)
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{given.path}, line {line}: is not in {given.encoding}. Give its own encoding.") from None
    if guess:
        warn(
            f"{given.path.name} is {'only partly' if mixed else 'not'} UTF-8, and was guessed to be {guess}, as in "
            f"'{sample:.30}'. If that looks wrong, give its `encoding`, or save it as UTF-8."
        )
    return text


def _sheet(
    given: TableFile, content: bytes, columns: WantedColumns, most_rows: int
) -> tuple[list[list[str]], TableLayout]:
    """Choose the one sheet that fits. One that is hidden, or has only a header, counts only if no other does."""
    sheets = read_sheets(given.path, content, given.sheet, most_rows, MAX_BYTES)
    fitting = list(find_layouts(given.path, (("", sheet.rows[:HEADER_ROWS]) for sheet in sheets), columns))
    ranks = [(sheets[at].visible, any(map(any, sheets[at].rows[layout.first_row :]))) for at, layout in fitting]
    best = [own for own, rank in zip(fitting, ranks, strict=True) if rank == max(ranks)]
    if len(best) > 1:
        names = [sheets[at].name for at, _ in best]
        raise InputError(
            f"{given.path}: the sheets {quote_all(names)} all fit. Name one, as "
            f"{{path: {given.path.name}, sheet: {names[-1]}}}, or save it as its own file."
        )
    return sheets[best[0][0]].rows, best[0][1]


def _unzipped(path: Path, content: bytes) -> bytes:
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: is a damaged gzip file ({error}). Fetch it again.") from error
    if len(content) > MAX_BYTES:
        raise InputError(f"{path}: unpacks to over {MAX_BYTES / 1e6:g} MB, the limit for a table. Split it.")
    return content
