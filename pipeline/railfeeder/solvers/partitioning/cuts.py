"""Cuts: inequalities that every plan satisfies, and that a fractional choice of runs may violate."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, csr_array

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.partitioning.columns import Columns


@dataclass(frozen=True)
class Cuts:
    """A list of cuts. Each counts something in the chosen halves, and the count may be at most the cut's limit.

    A limited-memory subset-row cut counts the halves that serve two points of its triple, and in between only points of
    its memory. Its limit is 1, since two such halves would have a point in common.

    A rounded capacity cut counts the arcs within a set of points. If 5 points need 2 buses, the limit is 3 arcs.
    """

    triples: Array
    """The three points of each subset-row cut. NONE for a capacity cut."""
    point_sets: Array
    """By cut and point: whether the point is in a subset-row cut's memory, or in a capacity cut's set."""
    limits: Array

    @staticmethod
    def none(point_count: int) -> "Cuts":
        return Cuts(np.zeros((0, 3), np.int64), np.zeros((0, point_count), np.bool_), np.zeros(0))

    def __len__(self) -> int:
        return len(self.limits)

    def __getitem__(self, chosen: Array) -> "Cuts":
        return Cuts(self.triples[chosen], self.point_sets[chosen], self.limits[chosen])

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def is_subset_row(self) -> Array:
        return np.asarray(self.triples[:, 0] != NONE)

    def with_full_memory(self) -> "Cuts":
        """Put every point in each subset-row cut's memory. The cuts are then stronger, and ignore a half's order."""
        return Cuts(self.triples, self.point_sets | self.is_subset_row[:, None], self.limits)

    def matrix(self, columns: Columns) -> csc_array:
        """Return the coefficients, by cut and run."""
        half_points, point_count = columns.half_points, self.point_sets.shape[1]
        # Only a half with two of a cut's points can count in it. Each such pair of half and cut is walked along below.
        cut_points = incidence(self.triples, point_count) + csr_array(self.point_sets & ~self.is_subset_row[:, None])
        in_common = (incidence(half_points, point_count) @ cut_points.T).tocoo()
        half, cut = in_common.row[in_common.data >= 2], in_common.col[in_common.data >= 2]

        is_capacity = ~self.is_subset_row[cut]
        counts = np.zeros(len(half))
        has_one = np.zeros(len(half), np.bool_)  # Whether one more point of the cut would count.
        for point in half_points[half].T:
            in_set = self.point_sets[cut, point] & (point != NONE)
            in_cut = in_set & (is_capacity | (self.triples[cut] == point[:, None]).any(axis=1))
            counts += has_one & in_cut
            has_one = np.where(is_capacity, in_cut, (has_one & in_set) ^ in_cut)
        used = counts > 0
        runs = half[used] // columns.slots.shape[1]
        return csc_array((counts[used], (cut[used], runs)), shape=(len(self), len(columns)))


def incidence(points: Array, point_count: int) -> csr_array:
    """Turn rows of point numbers, padded with NONE, into a matrix with a 1 in each of those points' columns."""
    used = points != NONE
    starts = np.concatenate([[0], used.sum(axis=1).cumsum()])
    return csr_array((np.ones(starts[-1]), points[used], starts), shape=(len(points), point_count))
