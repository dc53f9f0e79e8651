"""Write tables that are safe to open in a spreadsheet."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path

from railfeeder.io.cells import FORMULA_STARTS
from railfeeder.io.files import atomic_write

_PHONE = re.compile(r"\+(?:[ ()./\u00a0\u202f\u2010-\u2013-]*[0-9]){6,}[ )]*")
"""A phone number is not escaped, since a texting service needs it bare. With no letters it can run no function."""


def _escape_formula(cell: str) -> str:
    """Put an apostrophe before text that looks like a formula. The table reader takes it off again."""
    return f"'{cell}" if cell.lstrip("'").startswith(FORMULA_STARTS) and not _PHONE.fullmatch(cell) else cell


class _Echo:
    """A file that hands each line back, so that `writerow` returns it."""

    def write(self, line: str) -> str:
        return line


def csv_lines(rows: Iterable[Iterable[object]]) -> Iterator[str]:
    """Yield each row as a line of CSV that ends in a line feed. Formulas are not escaped."""
    # In Python 3.11, a cell with a carriage return is quoted only if the line ending has one too.
    writer = csv.writer(_Echo(), lineterminator="\r\n")
    return (writer.writerow(row).removesuffix("\r\n") + "\n" for row in rows)


def csv_cell(text: str) -> str:
    """Return one cell as `write_csv` would write it."""
    return next(csv_lines([[_escape_formula(text)]])).removesuffix("\n")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8 CSV, whole or not at all, and escape any text that looks like a formula."""
    guarded = ([_escape_formula(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    with atomic_write(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.writelines(csv_lines(chain([header], guarded)))


def write_records(path: Path, header: Sequence[str], records: Iterable[Mapping[str, object]]) -> None:
    """Write mappings as `write_csv` writes rows. A key that a record lacks is left blank."""
    write_csv(path, header, ([record.get(name) for name in header] for record in records))
