"""Sparse matrices, built a group of columns at a time."""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import coo_array, csc_array

from railfeeder.solvers.arrays import NONE, Array


@dataclass
class SparseColumns:
    """Columns of a sparse matrix with their costs, gathered a group at a time."""

    cost_s: list[Array] = field(default_factory=list)
    entries: list[tuple[Array, Array, Array]] = field(default_factory=list)
    count: int = 0

    def add(self, cost_s: Array, *terms: tuple[Array | int, Array | float]) -> tuple[int, int]:
        """Add a column for each cost. A term gives each column's row, or NONE, and its value. Return their range."""
        columns = self.count + np.arange(len(cost_s))
        self.entries += [tuple(np.broadcast_arrays(rows, columns, values)) for rows, values in terms]  # type: ignore[misc]
        self.cost_s.append(np.asarray(cost_s, float))
        self.count += len(cost_s)
        return self.count - len(cost_s), self.count

    def matrix(self, rows: int) -> csc_array:
        at, columns, values = (
            np.concatenate([np.zeros(0, np.int64), *(own[k] for own in self.entries)]) for k in range(3)
        )
        used = at != NONE
        return coo_array((values[used].astype(float), (at[used], columns[used])), shape=(rows, self.count)).tocsc()

    def costs(self) -> Array:
        return np.concatenate([np.zeros(0), *self.cost_s])
