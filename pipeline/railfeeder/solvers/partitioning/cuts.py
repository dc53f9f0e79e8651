"""Cuts: rows that every plan keeps to, and that a fractional choice of runs may not."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, csr_array

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.partitioning.columns import Columns


@dataclass(frozen=True)
class Cuts:
    """Cuts of two kinds, a row of each array apiece. Each counts something in the halves chosen, up to its limit.

    A subset-row cut counts the halves that serve two of its `triples`, and between them only `marked` points: its
    limited memory. A capacity cut has a triple of NONE, and counts the arcs between its `marked` points.
    """

    triples: Array
    marked: Array
    limits: Array

    @staticmethod
    def none(points: int) -> "Cuts":
        return Cuts(np.zeros((0, 3), np.int64), np.zeros((0, points), np.bool_), np.zeros(0))

    def __len__(self) -> int:
        return len(self.limits)

    def __getitem__(self, chosen: Array) -> "Cuts":
        return Cuts(self.triples[chosen], self.marked[chosen], self.limits[chosen])

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def on_triples(self) -> Array:
        return np.asarray(self.triples[:, 0] != NONE)

    def remembering_all(self) -> "Cuts":
        """Return stronger cuts, whose subset rows do not depend on the order of a half."""
        return Cuts(self.triples, self.marked | self.on_triples[:, None], self.limits)

    def matrix(self, columns: Columns) -> csc_array:
        """Return each run's coefficient in each cut."""
        points, count = columns.half_points, self.marked.shape[1]
        members = incidence(self.triples, count) + csr_array(self.marked & ~self.on_triples[:, None])
        shared = (incidence(points, count) @ members.T).tocoo()
        half, cut = (own[shared.data >= 2] for own in (shared.row, shared.col))
        counts, waiting, capacity = np.zeros(len(half)), np.zeros(len(half), np.bool_), ~self.on_triples[cut]
        for point in points[half].T:
            marked = self.marked[cut, point] & (point != NONE)
            member = marked & (capacity | (self.triples[cut] == point[:, None]).any(axis=1))
            counts += waiting & member
            waiting = np.where(capacity, member, (waiting & marked) ^ member)
        used = counts > 0
        rows = cut[used], half[used] // columns.slots.shape[1]
        return csc_array((counts[used], rows), shape=(len(self), len(columns)))


def incidence(points: Array, count: int) -> csr_array:
    """Turn rows of points, padded with NONE, into rows of ones."""
    used = points >= 0
    starts = np.concatenate([[0], used.sum(axis=1).cumsum()])
    return csr_array((np.ones(starts[-1]), points[used], starts), shape=(len(points), count))
