"""The sheets of an .xlsx workbook, as text."""

import datetime as dt
import io
import re
import zipfile
import zlib
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from railfeeder.common.errors import InputError, listed
from railfeeder.io.text import folded

_MERGED = re.compile(rb'mergeCell ref="[A-Z]+(\d+):[A-Z]+(?!\1")\d')
"""Cells merged down a column."""
_UNWORKED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>')
_UNREADABLE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    ValueError,
    TypeError,
    OSError,
    SyntaxError,
    RuntimeError,
)


class Sheet(NamedTuple):
    """Its cells, by row."""

    name: str
    visible: bool
    rows: list[list[str]]


def read_sheets(path: Path, content: bytes, wanted: str | None, most_rows: int, most_bytes: int) -> list[Sheet]:
    """Return every sheet, or the one that is `wanted`. A formula with no saved value is given as it is written."""
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(part.file_size for part in archive.infolist()) > most_bytes:
            raise InputError(f"{path}: unpacks to over {most_bytes / 1e6:g} MB, the limit for a table. Split it.")
        parts = [archive.read(name) for name in archive.namelist() if "worksheets/" in name and name.endswith(".xml")]
        merged, unworked = (any(map(pattern.search, parts)) for pattern in (_MERGED, _UNWORKED))
        # The quick way of reading does not show which cells are merged.
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=not merged, data_only=True)
        formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True) if unworked else None
        chosen = [own for own in book.worksheets if wanted in (None, own.title)]
        chosen = chosen or [own for own in book.worksheets if folded(own.title) == folded(wanted or "")]
        if wanted and not chosen:
            raise InputError(f"{path}: has no sheet '{wanted}'. It has {listed(book.sheetnames)}.")
        sheets = []
        for sheet in chosen:
            rows = _rows(sheet, most_rows)
            for cells, written in zip(rows, _rows(formulas[sheet.title], most_rows) if formulas else (), strict=False):
                cells[:] = [own or other for own, other in zip_longest(cells, written, fillvalue="")]
            for span in sheet.merged_cells.ranges if merged else ():
                for cells in rows[span.min_row : span.max_row]:
                    cells[span.min_col - 1] = rows[span.min_row - 1][span.min_col - 1]
            sheets.append(Sheet(sheet.title, sheet.sheet_state == "visible", rows))
    except InputError:
        raise
    except _UNREADABLE as error:
        raise InputError(f"{path}: is not a readable .xlsx workbook ({error}). Save it as .xlsx or CSV.") from error
    return sheets


def _rows(sheet: Any, most_rows: int) -> list[list[str]]:
    if hasattr(sheet, "reset_dimensions"):
        sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
    return [list(map(_cell_text, cells)) for cells in islice(sheet.iter_rows(), most_rows)]


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, dt.datetime):
        value = (value + dt.timedelta(seconds=0.5)).replace(microsecond=0)
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min  # noqa: DTZ901
    if isinstance(value, dt.timedelta):
        minutes, second = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"
    if isinstance(value, int | float) and 0 <= value < 48 and cell.number_format in ("0.00", "00.00"):
        return f"{value:.2f}" if round(value, 2) == value else str(value)  # 7.30 may be a time.
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value)
