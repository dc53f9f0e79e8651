"""The one reader of tables that people save: any separator, encoding and header spelling, or a workbook."""

import csv
import datetime as dt
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from railfeeder.common.errors import InputError, listed
from railfeeder.io.cells import Row
from railfeeder.io.files import read_bytes
from railfeeder.io.text import decode, folded

MAX_BYTES = 500_000_000
HEADER_ROWS = 50
_HEAD_CHARACTERS = 100_000
_SEPARATORS = ",;\t|"
_ALIASES = {
    "lon": ("lng", "long", "longitude", "x", "经度"),
    "lat": ("latitude", "y", "纬度"),
    "id": ("booking", "booking_id", "demand_id"),
    "riders": ("passengers", "people", "persons", "pax"),
    "train": ("train_time",),
    "station": ("station_name",),
    "departure": ("departure_time", "departs"),
    "arrival": ("arrival_time", "arrives"),
    "phone": ("mobile", "telephone", "tel", "phone_number"),
    "wheelchairs": ("wheelchair",),
    "device": ("device_id", "user", "user_id", "imsi", "msisdn", "imei", "subscriber", "subscriber_id", "uid", "id"),
    "time": ("timestamp", "datetime", "tracked_at"),
    "cell": ("cell_id", "tower", "tower_id", "ci", "cid"),
    "area": ("lac", "tac", "location_area", "area_code"),
    "mnc": ("net",),
}


def spellings(name: str) -> tuple[str, ...]:
    """Return the usual headers of a column, the likeliest first."""
    return name, *_ALIASES.get(name, ())


@dataclass(frozen=True)
class WantedColumns:
    """The columns that a reader wants."""

    required: Collection[str]
    optional: Collection[str] = ()
    mapping: Mapping[str, str] | None = None
    """The user's own header for a column, or its position from 1."""

    @property
    def by_position(self) -> bool:
        """Whether every mapped column is given by number, so that the file may have no header."""
        return bool(self.mapping) and all(header.isdecimal() for header in (self.mapping or {}).values())

    def find(self, header: Sequence[str]) -> dict[str, list[int]]:
        """Return where each wanted column stands in a header: more than one place if it is repeated."""
        plain = [folded(re.sub(r"\s*[(\[].*[)\]]\s*$", "", cell)) for cell in header]
        found = {}
        for name in (*self.required, *self.optional):
            own = (self.mapping or {}).get(name)
            if own is not None and own.isdecimal() and own not in header:
                found[name] = [int(own) - 1] if 0 < int(own) <= len(header) else []
                continue
            for spelling in map(folded, (own,) if own else spellings(name)):
                found[name] = [at for at, cell in enumerate(header) if spelling in (plain[at], folded(cell))]
                if found[name]:
                    break
        return {name: places for name, places in found.items() if places}


@dataclass(frozen=True)
class TableLayout:
    """Where a table's cells are."""

    separator: str
    first_row: int
    """The rows before the data, the header included."""
    header: list[str]
    """Empty if the file has none."""
    width: int
    index: dict[str, int]


def find_layout(
    path: Path, heads: Iterable[tuple[str, list[list[str]]]], columns: WantedColumns, *, private: bool = False
) -> tuple[int, TableLayout]:
    """Choose among readings of a file's first rows, one for each separator or sheet: the first with a full header.

    An error quotes nothing from a `private` file.
    """
    closest: tuple[int, int, list[str]] = (-1, 0, [])
    for choice, (separator, rows) in enumerate(heads):
        for number, cells in enumerate(rows):
            found = columns.find(cells)
            if all(name in found for name in columns.required) and any(cell.strip() for cell in cells):
                for name, places in found.items():
                    if len(places) > 1:
                        raise InputError(f"{path}, row {number + 1}: has two columns for '{name}'. Remove one.")
                index = {name: places[0] for name, places in found.items()}
                if columns.by_position and any(re.search(r"\d", cells[at]) for at in index.values()):
                    return choice, TableLayout(separator, number, [], len(cells), index)
                return choice, TableLayout(separator, number + 1, cells, len(cells), index)
            if (len(found), len(cells)) > closest[:2]:
                closest = (len(found), len(cells), cells)
    known, _, cells = closest
    missing = [(columns.mapping or {}).get(name, name) for name in columns.required if name not in columns.find(cells)]
    seen = f" Its header has {listed(cell[:40] for cell in cells[:30])}." if known > 0 and not private else ""
    raise InputError(f"{path}: has no column {listed(missing)}.{seen} Add a header row that names each one.")


def text_heads(text: str) -> list[tuple[str, list[list[str]]]]:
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


def read_table(path: Path, columns: WantedColumns, *, max_rows: int) -> list[Row]:
    """Read the wanted columns of every row that holds data."""
    content = read_bytes(path, MAX_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old-style or encrypted workbook. Save it as .xlsx or CSV.")
    source: Iterable[list[str]]
    if content.startswith(b"PK\x03\x04"):
        sheets = _sheets(path, content, max_rows + HEADER_ROWS + 1)
        choice, layout = find_layout(path, (("", sheet[:HEADER_ROWS]) for sheet in sheets), columns)
        source = sheets[choice]
    else:
        text = decode(_unzipped(path, content)).rstrip("\x1a\0")
        _, layout = find_layout(path, text_heads(text), columns)
        source = _split(text, layout.separator, strict=False)
    rows: list[Row] = []
    unused = tuple(name for at, name in enumerate(layout.header) if name.strip() and at not in layout.index.values())
    number = layout.first_row
    try:
        for number, cells in enumerate(islice(source, layout.first_row, None), layout.first_row + 1):
            filled = [cell for cell in cells if cell.strip()]
            if not filled or cells == layout.header or (len(filled) == 1 and filled[0].startswith("#")):
                continue
            if len(rows) == max_rows:
                raise InputError(f"{path}: has more than {max_rows:,} rows, the limit for this table. Split it.")
            if any(cell.count(layout.separator or "\0") >= layout.width - 1 and "\n" in cell for cell in filled):
                raise csv.Error("a quoted cell swallows the rows below it")
            wanted = {name: cells[at] if at < len(cells) else "" for name, at in layout.index.items()}
            spilled = any(cell.strip() for cell in cells[layout.width :])
            rows.append(Row(path, number, wanted, layout.separator, spilled, unused))
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: cannot be read ({error}). Look for an unclosed quote.") from error
    return rows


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


def _sheets(path: Path, content: bytes, most_rows: int) -> list[list[list[str]]]:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MAX_BYTES:
            raise InputError(f"{path}: unpacks to over {MAX_BYTES / 1e6:g} MB, the limit for a table. Split it.")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = []
        for sheet in sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible"):
            sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
            rows = (cells for cells in sheet.iter_rows(values_only=True))
            sheets.append([[_cell_text(cell) for cell in cells] for cells in islice(rows, most_rows)])
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError) as error:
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
