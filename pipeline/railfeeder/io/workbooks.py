"""The sheets of an .xlsx workbook, as text."""

import datetime as dt
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from railfeeder.common.errors import InputError, quote_all
from railfeeder.io.number_formats import apply_number_format
from railfeeder.io.text import fold_name

_MERGED = re.compile(rb'mergeCell ref="[A-Z]+(\d+):[A-Z]+(?!\1")\d')
"""Cells merged down a column."""
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_STALE = re.compile(rb'calcPr [^>]*(fullCalcOnLoad="(1|true)"|(calcOnSave|calcCompleted)="(0|false)")')
"""The workbook says that its formulas' stored values are not their results. XlsxWriter, for one, stores 0."""
_QUOTED_TEXT = re.compile(r'="[^"]*"')
_CONTROL = re.compile(r"_x(00[01][0-9A-Fa-f])_")
"""How a workbook stores a control character, such as a carriage return."""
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


class UncalculatedFormula(str):
    """The text of a formula whose result is not in the file."""


class Worksheet(NamedTuple):
    """One sheet's cells as text, by row."""

    name: str
    visible: bool
    rows: list[list[str]]


def read_worksheets(path: Path, content: bytes, wanted: str | None, max_rows: int, max_bytes: int) -> list[Worksheet]:
    """Return every sheet, or the one that is `wanted`."""
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(part.file_size for part in archive.infolist()) > max_bytes:
            raise InputError(f"{path}: unpacks to over {max_bytes / 1e6:g} MB, the limit for a table. Split it.")
        parts = [archive.read(name) for name in archive.namelist() if "worksheets/" in name and name.endswith(".xml")]
        has_merged_cells = any(map(_MERGED.search, parts))
        has_formulas = any(map(_FORMULA.search, parts))
        stale = any(_STALE.search(archive.read(name)) for name in archive.namelist() if name.endswith("workbook.xml"))
        # The quick, read-only mode does not show which cells are merged.
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=not has_merged_cells, data_only=True)
        formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True) if has_formulas else None
        chosen = [sheet for sheet in book.worksheets if wanted in (None, sheet.title)]
        chosen = chosen or [sheet for sheet in book.worksheets if fold_name(sheet.title) == fold_name(wanted or "")]
        if wanted and not chosen:
            raise InputError(f"{path}: has no sheet '{wanted}'. It has {quote_all(book.sheetnames)}.")
        sheets = []
        for sheet in chosen:
            rows = _texts(sheet, formulas[sheet.title] if formulas else None, max_rows, stale=stale)
            if has_merged_cells:
                _fill_merged_cells(rows, sheet)
            sheets.append(Worksheet(sheet.title, sheet.sheet_state == "visible", rows))
    except InputError:
        raise
    except _UNREADABLE as error:
        raise InputError(f"{path}: is not a readable .xlsx workbook ({error}). Save it as .xlsx or CSV.") from error
    return sheets


def _fill_merged_cells(rows: list[list[str]], sheet: Any) -> None:
    """Copy the text of each merged cell down to every row that it spans."""
    for span in sheet.merged_cells.ranges:
        for cells in rows[span.min_row : span.max_row]:
            cells[span.min_col - 1] = rows[span.min_row - 1][span.min_col - 1]


def _cells(sheet: Any, max_rows: int) -> Iterator[Sequence[Any]]:
    if hasattr(sheet, "reset_dimensions"):
        sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
    return islice(sheet.iter_rows(), max_rows)


def _texts(sheet: Any, formulas: Any, max_rows: int, *, stale: bool) -> list[list[str]]:
    """Return a sheet's cells as text. `formulas` is the same sheet with its formulas in place of their results."""
    rows = []
    formula_rows = _cells(formulas, max_rows) if formulas else iter(())
    for cells in _cells(sheet, max_rows):
        texts = [_cell_text(cell, sheet.parent.epoch) for cell in cells]
        for column, (result, cell) in enumerate(zip(cells, next(formula_rows, ()), strict=False)):
            # A formula that gave empty text has no value either, but is typed as text.
            if cell.data_type == "f" and (stale or (result.value is None and result.data_type != "str")):
                formula = str(getattr(cell.value, "text", cell.value))
                texts[column] = formula if _QUOTED_TEXT.fullmatch(formula) else UncalculatedFormula(formula)
        rows.append(texts)
    return rows


def _cell_text(cell: Any, epoch: dt.datetime) -> str:
    value = cell.value
    if isinstance(value, str):
        return _CONTROL.sub(lambda found: chr(int(found[1], 16)), value)
    if isinstance(value, dt.datetime):
        value = (value + dt.timedelta(seconds=0.5)).replace(microsecond=0)
        if epoch.year == value.year == 1904:  # A time past 24:00, in a workbook that counts days from 1904.
            value -= epoch
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min  # noqa: DTZ901
    if isinstance(value, dt.timedelta):
        minutes, second = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"
    if isinstance(value, int | float) and 0 <= value < 48 and cell.number_format in ("0.00", "00.00"):
        return f"{value:.2f}" if round(value, 2) == value else str(value)  # 7.30 may be a time.
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int:
        return apply_number_format(value, cell.number_format or "")
    return "" if value is None else str(value)
