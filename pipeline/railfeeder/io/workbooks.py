"""The sheets of an .xlsx workbook, as text."""

import datetime as dt
import io
import zipfile
import zlib
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from railfeeder.common.errors import InputError, listed
from railfeeder.io.text import folded


class Sheet(NamedTuple):
    """Its cells, by row."""

    name: str
    visible: bool
    rows: list[list[str]]


def read_sheets(path: Path, content: bytes, wanted: str | None, most_rows: int, most_bytes: int) -> list[Sheet]:
    """Return every sheet, or the one that is `wanted`."""
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > most_bytes:
            raise InputError(f"{path}: unpacks to over {most_bytes / 1e6:g} MB, the limit for a table. Split it.")
        book, sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True), []
        chosen = [own for own in book.worksheets if wanted in (None, own.title)]
        chosen = chosen or [own for own in book.worksheets if folded(own.title) == folded(wanted or "")]
        if wanted and not chosen:
            raise InputError(f"{path}: has no sheet '{wanted}'. It has {listed(book.sheetnames)}.")
        for sheet in chosen:
            sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
            rows = [list(map(_cell_text, cells)) for cells in islice(sheet.iter_rows(values_only=True), most_rows)]
            sheets.append(Sheet(sheet.title, sheet.sheet_state == "visible", rows))
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, TypeError, OSError, SyntaxError) as error:
        raise InputError(f"{path}: is not a readable .xlsx workbook ({error}). Save it as .xlsx or CSV.") from error
    return sheets


def _cell_text(value: object) -> str:
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min  # noqa: DTZ901
    if isinstance(value, dt.timedelta):
        minutes, second = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value)
