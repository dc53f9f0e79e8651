"""The table `from,to,time_s,distance_m`: read from the user, or written by `railfeeder matrix`."""

from collections import Counter
from collections.abc import Callable, Container, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.common.errors import InputError, quote_all
from railfeeder.common.words import counted
from railfeeder.io.cells import TO_ASCII, CellError, Row
from railfeeder.io.files import atomic_write
from railfeeder.io.headers import WantedColumns
from railfeeder.io.sheets import csv_cell
from railfeeder.io.tables import TableSource, Warn, ignore_warning, path_of, read_table

HEADER = ("from", "to", "time_s", "distance_m")
MAX_ROWS = 9_000_000


def matrix_rows(path: TableSource, warn: Warn = ignore_warning) -> list[Row]:
    return read_table(path, WantedColumns(HEADER), max_rows=MAX_ROWS, warn=warn)


def read_matrix(
    path: TableSource, place_ids: Sequence[str], optional: Container[str], warn: Warn
) -> tuple[list[str], Floats, Floats]:
    """Return the ids, less any `optional` one that has no row, then seconds and metres, NaN for a pair with none."""
    index = {place_id: at for at, place_id in enumerate(place_ids)}
    values = np.full((2, len(index), len(index)), np.nan)
    given, named = np.eye(len(index), dtype=np.bool_), set[str]()
    meant, untimed = _id_reader(place_ids), list[int]()
    for row in matrix_rows(path, warn):
        ends = meant(row.text("from")), meant(row.text("to"))
        named.update(ends)
        if not all(end in index for end in ends):
            continue
        given[index[ends[0]], index[ends[1]]] = True
        if row.has("time_s"):
            if row.text("time_s").startswith("-") or row.text("distance_m").startswith("-"):
                raise CellError(row, "has a negative time or distance; leave both blank if there is no route")
            leg, cell = (row.amount("time_s"), row.amount("distance_m")), values[:, index[ends[0]], index[ends[1]]]
            if np.isfinite(cell[0]) and tuple(cell) != leg:
                raise CellError(row, f"gives {quote_all(ends)} again with other values; keep one row")
            cell[:] = leg
        elif row.has("distance_m"):
            untimed.append(row.number)
    if untimed:
        warn(
            f"{path_of(path).name} has {counted(len(untimed), 'row')} with a distance but no time, "
            f"such as row {untimed[0]}. "
            "They count as having no route."
        )
    if missing := [place_id for place_id in place_ids if place_id not in named and place_id not in optional]:
        raise InputError(
            f"{path}: has no row for {counted(len(missing), 'place')}, such as {quote_all(missing[:5])}. "
            "Give a row for each pair of the ids in the output folder's places.csv."
        )
    kept = [place_id for place_id in place_ids if place_id in named]
    rows = np.array([index[place_id] for place_id in kept])
    if (lacking := int((~given[np.ix_(rows, rows)]).sum())) and (unknown := sorted(named - index.keys())):
        warn(
            f"{path_of(path).name} has no row for {counted(lacking, 'pair')}, taken to have no route. It also has "
            f"{counted(len(unknown), 'id')} of no place, such as {quote_all(unknown[:5])}: look for a mistyped one."
        )
    return kept, values[0][np.ix_(rows, rows)], values[1][np.ix_(rows, rows)]


def _id_reader(place_ids: Sequence[str]) -> Callable[[str], str]:
    """Return a way to see past the case, the width and a last full stop of an id, where only one place fits."""

    def loose(text: str) -> str:
        return text.translate(TO_ASCII).casefold().rstrip(". ")

    counts = Counter(map(loose, place_ids))
    ids = {loose(place_id): place_id for place_id in place_ids if counts[loose(place_id)] == 1}

    @cache
    def read(text: str) -> str:
        return ids.get(loose(text), text)

    return read


def write_matrix(path: Path, ids: Sequence[str], time_s: Floats, distance_m: Floats) -> None:
    """Write a row for each pair, in whole seconds and metres, left blank where they are NaN."""
    cells = [csv_cell(place_id) for place_id in ids]  # Each id is quoted once, not once for each of its million rows.
    with atomic_write(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(HEADER) + "\n")
        for origin, row_s, row_m in zip(cells, time_s, distance_m, strict=True):
            whole = (np.nan_to_num(np.rint(row), nan=-1).astype(np.int64).tolist() for row in (row_s, row_m))
            file.writelines(
                f"{origin},{destination},{seconds},{metres}\n" if seconds >= 0 else f"{origin},{destination},,\n"
                for destination, seconds, metres in zip(cells, *whole, strict=True)
            )
