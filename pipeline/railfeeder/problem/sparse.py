"""A travel matrix that holds only some pairs of places, for a day with too many stops to time every pair."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from railfeeder.common.arrays import joined_ranges

UNREACHABLE = 10_000_000
"""Stands for a leg that cannot be driven, in seconds or metres: far above any limit on a run."""
KEY_STRIDE = 2**20
"""A pair's key is its origin times this, plus its destination. So keys stay the same as places are added."""


def pair_keys(origins: ArrayLike, destinations: ArrayLike) -> NDArray[np.int64]:
    return np.asarray(np.asarray(origins, np.int64) * KEY_STRIDE + np.asarray(destinations))


@dataclass(frozen=True, eq=False)
class SparseMatrix:
    """Reads like a NumPy array by origin and destination, or by period first. A pair that it lacks is UNREACHABLE.

    Attributes:
        size: The number of places.
        keys: The pairs that it holds, in rising order. There is at least one.
        values: On its last axis, the value of each pair, and then UNREACHABLE.
    """

    size: int
    keys: NDArray[np.int64]
    values: NDArray[np.int32]

    @classmethod
    def of(cls, size: int, keys: NDArray[np.int64], pair_values: ArrayLike) -> Self:
        """Return the matrix with one value for each key."""
        values = np.asarray(pair_values, np.int32)
        padding = [(0, 0)] * (values.ndim - 1) + [(0, 1)]
        return cls(size, keys, np.pad(values, padding, constant_values=UNREACHABLE))

    @property
    def pair_values(self) -> NDArray[np.int32]:
        return self.values[..., :-1]

    @property
    def pairs(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The origin and the destination of each pair."""
        return np.divmod(self.keys, KEY_STRIDE)

    @cached_property
    def row_starts(self) -> NDArray[np.int64]:
        """Where each origin's keys start, and last, where they all end."""
        return np.searchsorted(self.keys, pair_keys(np.arange(self.size + 1), 0))

    def __getitem__(self, index: Any) -> Any:
        """Take one period's matrix, or the values at `[origins, destinations]` or `[period, origins, destinations]`."""
        if not isinstance(index, tuple):
            return replace(self, values=self.values[index])
        *period, origins, destinations = index
        wanted = pair_keys(origins, destinations)
        cells = np.searchsorted(self.keys, wanted)
        is_held = self.keys.take(cells, mode="clip") == wanted
        return self.values[(*period, np.where(is_held, cells, len(self.keys)))]

    def has_pairs_of(self, other: "SparseMatrix", size: int) -> bool:
        return self.size == size and (self.keys is other.keys or np.array_equal(self.keys, other.keys))

    def cells_from(self, origins: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Return the cells of all the pairs from these origins, and for each cell its origin's index in `origins`."""
        firsts, ends = self.row_starts[origins], self.row_starts[origins + 1]
        return joined_ranges(firsts, ends), np.repeat(np.arange(len(origins)), ends - firsts)

    def among(self, places: ArrayLike) -> Self:
        """Return the matrix between these places alone, which are in rising order."""
        places = np.asarray(places, np.int64)
        if len(places) == self.size:
            return self
        new_index = np.full(self.size, -1)
        new_index[places] = np.arange(len(places))
        cells, origins = self.cells_from(places)
        destinations = new_index[self.keys[cells] % KEY_STRIDE]
        kept = destinations >= 0
        return self.of(len(places), pair_keys(origins[kept], destinations[kept]), self.values[..., cells[kept]])

    def extended(self, rows: NDArray[np.int32], columns: NDArray[np.int32]) -> Self:
        """Add places that have a leg to and from every other, given their whole rows and columns by period."""
        size = rows.shape[-1]
        old, new = np.arange(self.size), np.arange(self.size, size)
        keys = np.append(pair_keys(old[:, None], new), pair_keys(new[:, None], np.arange(size)))
        values = np.hstack([columns[:, : self.size].reshape(len(rows), -1), rows.reshape(len(rows), -1)])
        cells = np.searchsorted(self.keys, keys)
        return type(self)(size, np.insert(self.keys, cells, keys), np.insert(self.values, cells, values, axis=-1))
