"""The tower table, and the key by which a record names its cell.

A cell id is unique only within its location area, and that within its network. The parts are joined with dashes.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from railfeeder.common.errors import InputError
from railfeeder.config.demand import RecordFormat
from railfeeder.io.cells import TO_ASCII, CellError, Row
from railfeeder.io.headers import WantedColumns
from railfeeder.io.layers import read_position
from railfeeder.io.stored import StageDiagnostics
from railfeeder.io.tables import TableSource, Warn, ignore_warning, read_table

MAX_TOWERS = 5_000_000
USUAL_PARTS = ("mcc", "mnc", "area")
"""The columns that go before the cell id in a key, if the config names none."""
_THOUSANDS_MARK = re.compile(r"(?<=\d)[ ,.'\u2019](?=\d{3}(?!\d))")


def keyed_columns(required: Sequence[str], mapped: Mapping[str, str | list[str]]) -> WantedColumns:
    """Return the columns of a table with a `cell`. A list of headers for it is read as `part1`, `part2` and so on."""
    mapping = {name: column if isinstance(column, str) else column[-1] for name, column in mapped.items()}
    headers = mapped.get("cell")
    if not isinstance(headers, list):
        return WantedColumns(required, USUAL_PARTS, mapping)
    parts = {f"part{number}": header for number, header in enumerate(headers[:-1], 1)}
    return WantedColumns((*required, *parts), mapping=mapping | parts)


def key_parts(names: Sequence[str]) -> list[str]:
    """Pick, from the columns that a table was found to have, those that go before `cell`."""
    return [name for name in names if name in USUAL_PARTS or name.startswith("part")]


@dataclass(frozen=True)
class Towers:
    """The tower table, ready to be joined to the records."""

    table: pd.DataFrame
    """`cell`, `lon` and `lat`. A bare id that several towers share has no position."""
    key_sql: str
    """The SQL that makes a record's key from its columns."""


def tower_rows(path: TableSource, layout: RecordFormat, warn: Warn = ignore_warning) -> list[Row]:
    columns = keyed_columns(("cell", "lon", "lat"), {str(key): column for key, column in layout.tower_columns.items()})
    return read_table(path, columns, max_rows=MAX_TOWERS, warn=warn)


def read_towers(
    path: TableSource, layout: RecordFormat, record_parts: Sequence[str], diagnostics: StageDiagnostics
) -> Towers:
    """Read the towers for records that have these parts of a key. A key at two positions is an error."""
    rows = tower_rows(path, layout, diagnostics.warnings.append)
    parts = key_parts(list(rows[0].cells)) if rows else []
    found_in_both = set(parts) & set(record_parts) & set(USUAL_PARTS)
    if found_in_both:
        parts = record_parts = [name for name in parts if name in found_in_both]
    towers: dict[str, tuple[float, float]] = {}
    by_bare_id: dict[str, tuple[float, float] | tuple[None, None]] = {}
    fault = None
    for row in rows:
        diagnostics.read += 1
        try:
            position = read_position(row)
        except CellError as error:
            fault = fault or error
            diagnostics.drop("no usable position")
            continue
        key_cells = [row.text(name).translate(TO_ASCII).removesuffix(".0") for name in (*parts, "cell")]
        key, bare_id = "-".join(key_cells), key_cells[-1]
        first = towers.setdefault(key, position)
        if first != position:
            raise CellError(
                row,
                f"has the cell '{key}' again, at another position. If a cell is known by its area too, name "
                "both columns in demand.format, as `cell: [lac, ci]`; otherwise delete one of the rows",
            )
        diagnostics.drop("listed twice", first is not position)
        if parts and not record_parts and by_bare_id.setdefault(bare_id, position) != position:
            by_bare_id[bare_id] = (None, None)
    if not towers:
        raise fault or InputError(f"{path}: has no towers. Add a row for each cell.")
    diagnostics.kept = len(towers)
    cells = by_bare_id | towers
    # A spreadsheet may have grouped the digits of an id, but the mark may also be part of the id, so keep both.
    cells = {_THOUSANDS_MARK.sub("", cell): position for cell, position in cells.items()} | cells
    table = pd.DataFrame([(cell, *position) for cell, position in cells.items()], columns=["cell", "lon", "lat"])
    key_sql = " || '-' || ".join(map(_key_part_sql, (*record_parts, "cell")))
    if not parts and set(record_parts) <= set(USUAL_PARTS):
        # The table has one column, so the records' areas are wanted only if it has them joined on.
        dashed = table.cell.str.contains("-").mean() > 1 / 2
        key_sql = f"if(contains(raw.cell, '-'), raw.cell, {key_sql})" if dashed else _key_part_sql("cell")
    return Towers(table.astype({"lon": float, "lat": float}), key_sql)


def _key_part_sql(name: str) -> str:
    """Strip the `.0` that a whole number gets if it was saved as a float."""
    return f"if(ends_with(raw.{name}, '.0'), raw.{name}[:-3], raw.{name})"
