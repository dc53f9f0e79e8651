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
    source: TableSource, place_ids: Sequence[str], optional: Container[str], warn: Warn
) -> tuple[list[str], Floats, Floats]:
    """Return the place ids, then seconds and metres between them, with NaN for no route.

    An `optional` place that the file never names is left out. Any other such place is an error.
    """
    index = {place_id: position for position, place_id in enumerate(place_ids)}
    time_s, distance_m = np.full((2, len(index), len(index)), np.nan)
    has_row = np.eye(len(index), dtype=np.bool_)
    named_ids: set[str] = set()
    untimed_rows = []
    read_id = _id_reader(place_ids)
    for row in matrix_rows(source, warn):
        origin, destination = read_id(row.text("from")), read_id(row.text("to"))
        named_ids.update((origin, destination))
        if origin not in index or destination not in index:
            continue
        cell = index[origin], index[destination]
        has_row[cell] = True
        if row.has("time_s"):
            if row.text("time_s").startswith("-") or row.text("distance_m").startswith("-"):
                raise CellError(row, "has a negative time or distance; leave both blank if there is no route")
            leg = row.amount("time_s"), row.amount("distance_m")
            if np.isfinite(time_s[cell]) and (time_s[cell], distance_m[cell]) != leg:
                raise CellError(row, f"gives {quote_all((origin, destination))} again with other values; keep one row")
            time_s[cell], distance_m[cell] = leg
        elif row.has("distance_m"):
            untimed_rows.append(row.number)
    file_name = path_of(source).name
    if untimed_rows:
        warn(
            f"{file_name} has {counted(len(untimed_rows), 'row')} with a distance but no time, "
            f"such as row {untimed_rows[0]}. They count as having no route."
        )
    if missing := [place_id for place_id in place_ids if place_id not in named_ids and place_id not in optional]:
        raise InputError(
            f"{source}: has no row for {counted(len(missing), 'place')}, such as {quote_all(missing[:5])}. "
            "Give a row for each pair of the ids in the output folder's places.csv."
        )
    kept_ids = [place_id for place_id in place_ids if place_id in named_ids]
    kept_rows = np.array([index[place_id] for place_id in kept_ids])
    kept = np.ix_(kept_rows, kept_rows)
    pairs_without_row = int((~has_row[kept]).sum())
    unknown_ids = sorted(named_ids - index.keys())
    if pairs_without_row and unknown_ids:
        warn(
            f"{file_name} has no row for {counted(pairs_without_row, 'pair')}, taken to have no route. It also has "
            f"{counted(len(unknown_ids), 'id')} of no place, such as {quote_all(unknown_ids[:5])}: "
            "look for a mistyped one."
        )
    return kept_ids, time_s[kept], distance_m[kept]


def _id_reader(place_ids: Sequence[str]) -> Callable[[str], str]:
    """Return a function from an id as typed to the one place id that it matches, or to itself if there is none.

    Case, full-width letters and a last full stop are ignored.
    """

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
