"""Build a sparse matrix a group of columns at a time."""

import numpy as np
from scipy.sparse import coo_array, csc_array

from railfeeder.solvers.arrays import NONE, Array

Term = tuple[Array | int, Array | float]
"""One entry for each column of a group: its row, or NONE for no entry, and its value. Scalars apply to every column."""


class SparseColumns:
    """The columns of a sparse matrix, with their costs."""

    def __init__(self) -> None:
        self.count = 0
        self._costs_s = [np.zeros(0)]
        self._entries: list[tuple[Array, ...]] = [(np.zeros(0, np.int64),) * 3]

    def add(self, cost_s: Array, *terms: Term) -> tuple[int, int]:
        """Add a column for each cost. Return the first new column, and the number after the last."""
        first = self.count
        self.count += len(cost_s)
        self._costs_s.append(np.asarray(cost_s, float))
        for rows, values in terms:
            self.add_entries(rows, np.arange(first, self.count), values)
        return first, self.count

    def add_entries(self, rows: Array | int, columns: Array, values: Array | float) -> None:
        """Add entries to existing columns. Entries in the row NONE are ignored."""
        self._entries.append(tuple(np.broadcast_arrays(rows, columns, values)))

    def matrix(self, row_count: int) -> csc_array:
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        used = rows != NONE
        shape = (row_count, self.count)
        return coo_array((values[used].astype(float), (rows[used], columns[used])), shape=shape).tocsc()

    def costs_s(self) -> Array:
        return np.concatenate(self._costs_s)
