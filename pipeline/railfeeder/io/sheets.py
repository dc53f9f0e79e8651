"""Write tables that are safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from railfeeder.io.cells import FORMULA_STARTS
from railfeeder.io.files import replacing


def _as_text(cell: str) -> str:
    """Keep text that looks like a formula from being run. The table reader takes the apostrophe off again."""
    return f"'{cell}" if cell.lstrip("'").startswith(FORMULA_STARTS) else cell


def csv_cell(text: str) -> str:
    """Return one cell as `write_csv` would write it."""
    line = io.StringIO()
    csv.writer(line).writerow([_as_text(text)])
    return line.getvalue().removesuffix("\r\n")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8 CSV, whole or not at all, with any text that looks like a formula guarded."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows([_as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)


def write_records(path: Path, header: Sequence[str], records: Iterable[Mapping[str, object]]) -> None:
    """Do as `write_csv` for mappings. A key that a record lacks is left blank."""
    write_csv(path, header, ([record.get(name) for name in header] for record in records))
