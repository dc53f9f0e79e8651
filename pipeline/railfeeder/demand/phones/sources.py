"""Present record files of any layout to DuckDB as the same columns of text.

No message from here quotes a row, since rows hold device ids.
"""

import csv
import gzip
import io
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import IO, cast

import duckdb

from railfeeder.common.errors import InputError, quote_all
from railfeeder.config.demand import RecordFormat
from railfeeder.demand.phones.towers import keyed_columns
from railfeeder.io.headers import TableLayout, WantedColumns, find_layouts, usual_headers
from railfeeder.io.sql import sql_path, sql_string, sql_trim
from railfeeder.io.tables import TableDescription, Warn, first_rows_by_separator, ignore_warning, read_table
from railfeeder.io.text import UTF_8, decode_text

WORKBOOK_ROWS = 1_048_576
_HEAD_BYTES, _HEAD_ROWS = 200_000, 5000
_COMPRESSION_RATIO = 6
"""A guess at how many times smaller than plain text a compressed file of records is."""
_PARQUET, _WORKBOOK, _GZIP = b"PAR1", b"PK\x03\x04", b"\x1f\x8b"


@dataclass(frozen=True)
class RecordFile:
    """One file of records. `by_cell` says that the records name a cell, and not a position."""

    given: TableDescription
    layout: RecordFormat
    by_cell: bool

    @property
    def path(self) -> Path:
        return self.given.path

    @property
    def _wanted_columns(self) -> WantedColumns:
        mapped = {str(key): column for key, column in self.layout.columns.items()} | dict(self.given.columns)
        if self.by_cell:
            return keyed_columns(("device", "time", "cell"), mapped)
        return WantedColumns(
            ("device", "time", "lon", "lat"), mapping={key: str(column) for key, column in mapped.items()}
        )

    def _choose_device_column(
        self, header: Sequence[str], index: dict[str, int], rows: Sequence[Sequence[object]]
    ) -> dict[str, int]:
        """Where several columns could be the device, take the first whose values repeat, unlike row numbers."""
        if "device" in (self._wanted_columns.mapping or {}):
            return index
        found = (WantedColumns(("device",), mapping={"device": name}).find(header) for name in usual_headers("device"))
        for column in (positions["device"][0] for positions in found if positions):
            values = [row[column] for row in rows if column < len(row) and row[column]]
            if len(set(values)) < len(values):
                return index | {"device": column}
        return index

    @property
    def _magic(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(4)

    @property
    def unpacked_bytes(self) -> int:
        """Roughly the size that the records would have as plain text."""
        return self.path.stat().st_size * (
            _COMPRESSION_RATIO if self._magic.startswith((_PARQUET, _WORKBOOK, _GZIP)) else 1
        )

    def _open(self) -> IO[bytes]:
        return cast("IO[bytes]", gzip.open(self.path)) if self._magic.startswith(_GZIP) else self.path.open("rb")

    def _text_layout(self, warn: Warn = ignore_warning) -> tuple[TableLayout, str]:
        with self._open() as file:
            head = file.read(_HEAD_BYTES)
        is_whole = len(head) < _HEAD_BYTES
        text, encoding = decode_text(self.path, head, self.given.encoding, warn, whole_file=is_whole, private=True)
        try:
            _, layout = next(find_layouts(self.path, first_rows_by_separator(text), self._wanted_columns, private=True))
        except InputError as error:
            hint = "" if self.by_cell else " Records with a cell need demand.towers."
            raise InputError(f"{error} For all records, that is demand.format.columns.{hint}") from None
        rows = [line.split(layout.separator) for line in text.splitlines()[layout.first_row : -1]]
        return replace(layout, index=self._choose_device_column(layout.header, layout.index, rows)), encoding

    @contextmanager
    def _read_errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EOFError, zlib.error, csv.Error, duckdb.Error) as error:
            raise InputError(
                f"{self.path}: is damaged or not a table ({type(error).__name__}). Fetch it again."
            ) from None

    def columns(self, warn: Warn = ignore_warning) -> list[str]:
        """Return the wanted columns that the file has, reading no more than the start of a text or Parquet file."""
        with self._read_errors():
            if self._magic == _PARQUET:
                return list(self._parquet()[1])
            if self._magic == _WORKBOOK:
                rows = read_table(self.given, self._wanted_columns, max_rows=WORKBOOK_ROWS)
                return list(rows[0].cells if rows else self._wanted_columns.required)
            return list(self._text_layout(warn)[0].index)

    def select(self, names: Sequence[str], copy: Path, *, directly: bool) -> str:
        """Return a query for the named columns, and for `spilled`, which marks a row with more cells than the header.

        A file that DuckDB cannot read as it stands is first rewritten to `copy`. Without `directly`, any text file is.
        """
        with self._read_errors():
            if self._magic == _PARQUET:
                source, index = self._parquet()
                wanted = ", ".join(f"CAST(#{index[name] + 1} AS VARCHAR) AS {name}" for name in names)
                return f"SELECT {wanted}, false AS spilled FROM {source}"
            if self._magic == _WORKBOOK:
                rows = read_table(self.given, self._wanted_columns, max_rows=WORKBOOK_ROWS)
                return _select_copy(copy, names, ([row.text(name) for name in names] for row in rows))
            layout, encoding = self._text_layout()
            if directly and encoding == UTF_8 and layout.first_row <= 1:
                return _select_text(self.path, names, layout, gzipped=self._magic.startswith(_GZIP))
            with io.TextIOWrapper(self._open(), encoding, "replace", newline="") as text:
                lines = (
                    next(csv.reader([line.rstrip("\r\n")], delimiter=layout.separator, skipinitialspace=True))
                    for line in text
                )
                positions = [*(layout.index[name] for name in names), layout.width]
                padded = (cells + [""] * (layout.width + 1) for cells in islice(lines, layout.first_row, None))
                return _select_copy(copy, names, ([cells[column] for column in positions] for cells in padded))

    def _parquet(self) -> tuple[str, dict[str, int]]:
        source = f"read_parquet({sql_path(self.path)}, hive_partitioning = false)"
        with duckdb.connect() as database:
            database.execute("SET enable_progress_bar = false")  # DuckDB would draw it among our lines.
            head = database.sql(f"SELECT CAST(COLUMNS(*) AS VARCHAR) FROM {source} LIMIT {_HEAD_ROWS}")
            headers, rows = head.columns, head.fetchall()
            types = dict(database.sql(f"SELECT name, type FROM parquet_schema({sql_path(self.path)})").fetchall())
        index = {name: positions[0] for name, positions in self._wanted_columns.find(headers).items()}
        if missing := [name for name in self._wanted_columns.required if name not in index]:
            raise InputError(
                f"{self.path}: has no column {quote_all(missing)}. It has {quote_all(headers)}: "
                "map them in demand.format.columns."
            )
        if types.get(headers[index["time"]]) == "INT96" and self.layout.timezone is None:
            raise InputError(
                f"{self.path}: its times are INT96, which does not say its time zone. Which is it? "
                "Set demand.format.timezone: Spark writes UTC, and Impala local time."
            )
        return source, self._choose_device_column(headers, index, rows)


def _select_copy(copy: Path, names: Sequence[str], rows: Iterable[list[str]]) -> str:
    with copy.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    return _select_text(
        copy, names, TableLayout(",", 0, [], len(names), {name: column for column, name in enumerate(names)})
    )


def _select_text(path: Path, names: Sequence[str], layout: TableLayout, *, gzipped: bool = False) -> str:
    types = ", ".join(f"c{column}: 'VARCHAR'" for column in range(layout.width + 1))
    wanted = ", ".join(f"{sql_trim(f'c{layout.index[name]}')} AS {name}" for name in names)
    return (
        f"SELECT {wanted}, coalesce(trim(c{layout.width}), '') <> '' AS spilled FROM read_csv({sql_path(path)}, "
        f"delim = {sql_string(layout.separator)}, quote = '\"', escape = '\"', skip = {layout.first_row}, "
        f"header = false, auto_detect = false, columns = {{{types}}}, null_padding = true, strict_mode = false, "
        f"hive_partitioning = false, compression = '{'gzip' if gzipped else 'none'}')"
    )
