"""Present record files of any layout to DuckDB as the same columns of text.

No message from here quotes a row, since rows hold device ids.
"""

import csv
import gzip
import io
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, cast

import duckdb
import pandas as pd

from railfeeder.common.errors import InputError, listed
from railfeeder.config.demand import RecordFormat
from railfeeder.io.cells import CellError, Row
from railfeeder.io.layers import read_position
from railfeeder.io.sql import quoted, quoted_path, trimmed
from railfeeder.io.stored import Tally
from railfeeder.io.tables import TableLayout, WantedColumns, find_layout, read_table, text_heads
from railfeeder.io.text import encoding_of

MAX_TOWERS = 5_000_000
WORKBOOK_ROWS = 1_048_576
_HEAD_BYTES = 200_000
_PACKING_RATIO = 6
"""A guess at how many times smaller than plain text a compressed file of records is."""
_PARQUET, _WORKBOOK, _GZIP = b"PAR1", b"PK\x03\x04", b"\x1f\x8b"


def record_columns(layout: RecordFormat, *, by_cell: bool) -> WantedColumns:
    place = ("cell",) if by_cell else ("lon", "lat")
    return WantedColumns(("device", "time", *place), mapping={str(key): value for key, value in layout.columns.items()})


def tower_rows(path: Path, layout: RecordFormat) -> list[Row]:
    mapping = {str(key): value for key, value in layout.tower_columns.items()}
    return read_table(path, WantedColumns(("cell", "lon", "lat"), mapping=mapping), max_rows=MAX_TOWERS)


def read_towers(path: Path, layout: RecordFormat, tally: Tally) -> pd.DataFrame:
    """Return `cell`, `lon` and `lat` for each tower. A cell that is listed twice keeps its first position."""
    towers: dict[str, tuple[float, float]] = {}
    fault = None
    for row in tower_rows(path, layout):
        tally.read += 1
        try:
            position = read_position(row)
        except CellError as error:
            fault = fault or error
            tally.drop("no usable position")
            continue
        first = towers.setdefault(row.text("cell").removesuffix(".0"), position)
        if first is not position:
            tally.drop("listed twice" if first == position else "listed again at another position")
    if not towers:
        raise fault or InputError(f"{path}: has no towers. Add a row for each cell.")
    tally.kept = len(towers)
    return pd.DataFrame([(cell, *position) for cell, position in towers.items()], columns=["cell", "lon", "lat"])


@dataclass(frozen=True)
class Source:
    """One file of records."""

    path: Path
    columns: WantedColumns

    @property
    def _magic(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(4)

    @property
    def unpacked_bytes(self) -> int:
        """Roughly the size that the records would have as plain text."""
        return self.path.stat().st_size * (
            _PACKING_RATIO if self._magic.startswith((_PARQUET, _WORKBOOK, _GZIP)) else 1
        )

    def _open(self) -> IO[bytes]:
        return cast("IO[bytes]", gzip.open(self.path)) if self._magic.startswith(_GZIP) else self.path.open("rb")

    def _layout(self) -> tuple[TableLayout, str]:
        with self._open() as file:
            head = file.read(_HEAD_BYTES)
        encoding = encoding_of(head)
        try:
            _, layout = find_layout(self.path, text_heads(head.decode(encoding, "replace")), self.columns, private=True)
        except InputError as error:
            hint = "" if "cell" in self.columns.required else " Records with a cell need demand.towers."
            raise InputError(f"{error} Or map its columns in demand.format.columns.{hint}") from None
        return layout, encoding

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EOFError, zlib.error, csv.Error, duckdb.Error) as error:
            raise InputError(
                f"{self.path}: is damaged or not a table ({type(error).__name__}). Fetch it again."
            ) from None

    def check(self) -> None:
        """Look for the wanted columns, reading no more than the start of the file."""
        with self._reading():
            if self._magic == _PARQUET:
                self._select_parquet()
            elif self._magic != _WORKBOOK:
                self._layout()

    def select(self, copy: Path, *, directly: bool) -> str:
        """Return a query for the wanted columns. What DuckDB cannot read as it stands is first rewritten to `copy`."""
        with self._reading():
            if self._magic == _PARQUET:
                return self._select_parquet()
            if self._magic == _WORKBOOK:
                rows = read_table(self.path, self.columns, max_rows=WORKBOOK_ROWS)
                return self._select_copy(copy, ([row.text(name) for name in self.columns.required] for row in rows))
            layout, encoding = self._layout()
            if directly and encoding == "utf-8-sig" and layout.first_row <= 1:
                return self._select_text(self.path, layout, packed=self._magic.startswith(_GZIP))
            with io.TextIOWrapper(self._open(), encoding, "replace", newline="") as text:
                lines = (
                    next(csv.reader([line.rstrip("\r\n")], delimiter=layout.separator, skipinitialspace=True))
                    for line in text
                )
                data = islice(lines, layout.first_row, None)
                return self._select_copy(copy, (self._wanted(cells, layout) for cells in data))

    def _wanted(self, cells: list[str], layout: TableLayout) -> list[str]:
        padded = cells + [""] * (layout.width + 1)
        return [*(padded[layout.index[name]] for name in self.columns.required), padded[layout.width]]

    def _select_copy(self, copy: Path, rows: Iterable[list[str]]) -> str:
        with copy.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
        names = list(self.columns.required)
        return self._select_text(copy, TableLayout(",", 0, [], len(names), {name: at for at, name in enumerate(names)}))

    def _select_text(self, path: Path, layout: TableLayout, *, packed: bool = False) -> str:
        types = ", ".join(f"c{at}: 'VARCHAR'" for at in range(layout.width + 1))
        wanted = ", ".join(f"{trimmed(f'c{layout.index[name]}')} AS {name}" for name in self.columns.required)
        return (
            f"SELECT {wanted}, coalesce(trim(c{layout.width}), '') <> '' AS spilled FROM read_csv({quoted_path(path)}, "
            f"delim = {quoted(layout.separator)}, quote = '\"', escape = '\"', skip = {layout.first_row}, "
            f"header = false, auto_detect = false, columns = {{{types}}}, null_padding = true, strict_mode = false, "
            f"hive_partitioning = false, compression = '{'gzip' if packed else 'none'}')"
        )

    def _select_parquet(self) -> str:
        source = f"read_parquet({quoted_path(self.path)}, hive_partitioning = false)"
        with duckdb.connect() as database:
            headers = database.sql(f"SELECT * FROM {source}").columns
        found = self.columns.find(headers)
        if missing := [name for name in self.columns.required if name not in found]:
            raise InputError(
                f"{self.path}: has no column {listed(missing)}. It has {listed(headers)}: "
                "map them in demand.format.columns."
            )
        wanted = ", ".join(f"CAST(#{found[name][0] + 1} AS VARCHAR) AS {name}" for name in self.columns.required)
        return f"SELECT {wanted}, false AS spilled FROM {source}"
