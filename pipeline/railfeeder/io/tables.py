"""The one reader of tables that people save: any separator, encoding and header spelling, or a workbook."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Protocol

from railfeeder.common.errors import InputError, quote_all
from railfeeder.io.cells import Row, TableConventions
from railfeeder.io.files import read_bytes
from railfeeder.io.headers import TableLayout, WantedColumns, check_header_units, find_layouts, unused_column_warnings
from railfeeder.io.text import decode_text
from railfeeder.io.totals import ends_with_total
from railfeeder.io.workbooks import UncalculatedFormula, read_worksheets

MAX_BYTES = 500_000_000
HEADER_ROWS = 50
"""The header is looked for in this many rows, since titles may stand above it."""
_HEAD_CHARACTERS = 100_000
_SEPARATORS = ",;\t|"
_XLS_MAGIC, _XLSX_MAGIC, _GZIP_MAGIC = b"\xd0\xcf\x11\xe0", b"PK\x03\x04", b"\x1f\x8b"
_END_MARK = "\uffff"
"""A Unicode noncharacter, put after the text. A cell that holds it has a quote that is never closed."""
_TIME_OR_COORDINATE = re.compile(r'\s*"?(-?\d+[.,]\d{3,}|\d\d?:\d\d(:\d\d)?)"?\s*')
Warn = Callable[[str], object]


class TableDescription(Protocol):
    """A table's file, and how the user says to read it. The config's `Table` is one."""

    @property
    def path(self) -> Path: ...
    @property
    def sheet(self) -> str | None: ...
    @property
    def encoding(self) -> str | None: ...
    @property
    def columns(self) -> Mapping[str, str]: ...


@dataclass(frozen=True)
class _BarePath:
    path: Path
    sheet: str | None = None
    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)


TableSource = Path | TableDescription


def as_table_file(source: TableSource) -> TableDescription:
    """Treat a bare path as a table file with no sheet, encoding or columns stated."""
    return _BarePath(source) if isinstance(source, Path) else source


def path_of(source: TableSource) -> Path:
    return as_table_file(source).path


def ignore_warning(_warning: str) -> None:
    """Drop a warning. Use this where another stage reads the same file and reports its warnings."""


def first_rows_by_separator(text: str) -> list[tuple[str, list[list[str]]]]:
    """Return each possible separator with the first rows of the text, split by it."""
    candidates = []
    for separator in _SEPARATORS:
        with suppress(csv.Error):
            candidates.append((separator, list(islice(_csv_rows(text[:_HEAD_CHARACTERS], separator), HEADER_ROWS))))
    return candidates


def _csv_rows(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)


def read_table(source: TableSource, columns: WantedColumns, *, max_rows: int, warn: Warn = ignore_warning) -> list[Row]:
    """Read the wanted columns of every row that holds data. `warn` is told of anything guessed or passed over."""
    file = as_table_file(source)
    columns = columns.with_mapping(file.path, file.columns)
    content = read_bytes(file.path, MAX_BYTES)
    if content.startswith(_XLS_MAGIC):
        raise InputError(f"{file.path}: is an old-style or encrypted workbook. Save it as .xlsx or CSV.")
    lines: Iterable[list[str]]
    if content.startswith(_XLSX_MAGIC):
        lines, layout = _workbook_lines(file, content, columns, max_rows + HEADER_ROWS + 1)
    else:
        lines, layout = _text_lines(file, _gunzip(file.path, content), columns, warn)
    check_header_units(file.path, layout.header, layout.index)
    for warning in unused_column_warnings(file.path, layout.header, layout.index, columns):
        warn(warning)
    return _data_rows(file.path, lines, layout, max_rows, warn)


def _data_rows(path: Path, lines: Iterable[list[str]], layout: TableLayout, max_rows: int, warn: Warn) -> list[Row]:
    """Pass over empty rows, comments, repeats of the header and a last row of totals."""
    rows: list[Row] = []
    conventions = TableConventions(rows)
    last_filled: list[str] = []
    number = layout.first_row
    try:
        for number, cells in enumerate(islice(lines, layout.first_row, None), layout.first_row + 1):
            filled = [cell for cell in cells if cell.strip()]
            is_comment = len(filled) == 1 and filled[0].startswith("#")
            if not filled or is_comment or cells in (layout.header, [_END_MARK]):
                continue
            if len(rows) == max_rows:
                raise InputError(f"{path}: has more than {max_rows:,} rows, the limit for this table. Split it.")
            if layout.separator and any(_holds_rows(cell, layout) for cell in filled if "\n" in cell or "\r" in cell):
                raise csv.Error("a quoted cell swallows the rows below it")
            wanted = {name: cells[column] if column < len(cells) else "" for name, column in layout.index.items()}
            _require_calculated(path, number, wanted)
            has_extra_cells = any(cell.strip() for cell in cells[layout.width :])
            rows.append(Row(path, number, wanted, layout.separator, has_extra_cells, conventions))
            last_filled = filled
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: cannot be read ({error}). Look for an unclosed quote.") from error
    if ends_with_total(rows, last_filled):
        warn(f"Row {rows.pop().number} of {path.name} is taken for a total, and passed over.")
    return rows


def _require_calculated(path: Path, row_number: int, cells: Mapping[str, str]) -> None:
    for column, cell in cells.items():
        if isinstance(cell, UncalculatedFormula):
            raise InputError(
                f"{path}, row {row_number}: {column} is the formula '{cell:.40}', which was never calculated. "
                "Open the workbook in a spreadsheet, recalculate it and save it, or put values in place of formulas."
            )


def _holds_rows(cell: str, layout: TableLayout) -> bool:
    """Tell whether a cell of several lines is really rows caught between stray quotes.

    An address may have several lines too, but it has no times or coordinates.
    """
    pieces = re.split(f"[\r\n{layout.separator}]", cell)
    is_as_wide_as_a_row = cell.count(layout.separator) >= layout.width - 1
    return _END_MARK in cell or (is_as_wide_as_a_row and any(map(_TIME_OR_COORDINATE.fullmatch, pieces)))


def _text_lines(
    file: TableDescription, content: bytes, columns: WantedColumns, warn: Warn
) -> tuple[Iterator[list[str]], TableLayout]:
    if file.sheet:
        raise InputError(f"{file.path}: is not a workbook, so it has no sheet '{file.sheet}'. Take that out.")
    text = decode_text(file.path, content, file.encoding, warn).text
    text = text.rstrip("\x1a\0").replace(_END_MARK, "")  # Old programs end a file with Ctrl-Z, or pad it.
    _, layout = next(find_layouts(file.path, first_rows_by_separator(text), columns))
    return _csv_rows(f"{text}\n{_END_MARK}", layout.separator), layout


def _workbook_lines(
    file: TableDescription, content: bytes, columns: WantedColumns, max_rows: int
) -> tuple[list[list[str]], TableLayout]:
    """Read the one sheet whose header fits. A sheet that is hidden or has no data counts only if no other fits."""
    sheets = read_worksheets(file.path, content, file.sheet, max_rows, MAX_BYTES)
    first_rows = (("", sheet.rows[:HEADER_ROWS]) for sheet in sheets)
    fitting = [(sheets[index], layout) for index, layout in find_layouts(file.path, first_rows, columns)]
    ranks = [(sheet.visible, any(map(any, sheet.rows[layout.first_row :]))) for sheet, layout in fitting]
    best = [candidate for candidate, rank in zip(fitting, ranks, strict=True) if rank == max(ranks)]
    if len(best) > 1:
        names = [sheet.name for sheet, _ in best]
        raise InputError(
            f"{file.path}: the sheets {quote_all(names)} all fit. Name one, as "
            f"{{path: {file.path.name}, sheet: {names[-1]}}}, or save it as its own file."
        )
    sheet, layout = best[0]
    return sheet.rows, layout


def _gunzip(path: Path, content: bytes) -> bytes:
    """Unpack gzip, and return any other content unchanged."""
    if not content.startswith(_GZIP_MAGIC):
        return content
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: is a damaged gzip file ({error}). Fetch it again.") from error
    if len(content) > MAX_BYTES:
        raise InputError(f"{path}: unpacks to over {MAX_BYTES / 1e6:g} MB, the limit for a table. Split it.")
    return content
