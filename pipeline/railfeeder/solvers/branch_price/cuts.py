"""Subset-row cuts: of any three points, at most one half of a run in a plan can serve two or more."""

import numpy as np
from scipy.sparse import csc_array, csr_array

from railfeeder.solvers.arrays import Array
from railfeeder.solvers.branch_price.parameters import TreeParameters
from railfeeder.solvers.partitioning.columns import Columns

_NEGLIGIBLE = 1e-3


def _incidence(points: Array, count: int) -> csr_array:
    used = points >= 0
    starts = np.concatenate([[0], used.sum(axis=1).cumsum()])
    return csr_array((np.ones(starts[-1]), points[used], starts), shape=(len(points), count))


def cut_matrix(cuts: Array, columns: Columns, count: int) -> csc_array:
    """Return each run's coefficient in each cut, for an instance of `count` points."""
    shared = _incidence(columns.half_points, count) @ _incidence(cuts, count).T
    shared.data = (shared.data >= 2).astype(float)
    shared.eliminate_zeros()
    halves = columns.slots.shape[1]
    return csc_array((shared if halves == 1 else shared[::2] + shared[1::2]).T)


def violated_cuts(columns: Columns, values: Array, count: int, most: int, parameters: TreeParameters) -> Array:
    """Return the triples that a fractional solution breaks most, spread over many points."""
    values = np.repeat(values, columns.slots.shape[1])
    fractional = (values > _NEGLIGIBLE) & (values < 1 - 1e-6) & (columns.slots.ravel() >= 0)
    runs, values = _incidence(columns.half_points[fractional], count), values[fractional]
    pairs = (runs.T @ (runs * values[:, None])).tocsr()
    pairs.sort_indices()
    serves = runs.astype(np.bool_).toarray()
    found = []
    for first in np.flatnonzero(np.diff(pairs.indptr)).tolist():
        row = slice(pairs.indptr[first], pairs.indptr[first + 1])
        # A broken triple has a point that shares runs with both of the others.
        mates = (pairs.data[row] < 1 - 1e-6) & (pairs.indices[row] != first)
        others, with_first = pairs.indices[row][mates], pairs.data[row][mates]
        sharing = serves[:, others]
        busy = sharing.any(axis=1)
        # Rounded, so that the choice does not depend on the order in which BLAS adds.
        signed = np.round(np.where(serves[busy, first], -values[busy], values[busy]) * 2**20)
        total = with_first[:, None] + with_first + (sharing[busy].T * signed) @ sharing[busy] / 2**20
        seconds, thirds = np.nonzero(np.triu(total, 1) > 1 + parameters.least_violation)
        for k in np.argsort(-total[seconds, thirds], kind="stable")[:10]:
            triple = sorted((first, int(others[seconds[k]]), int(others[thirds[k]])))
            found.append((-round(total[seconds[k], thirds[k]], 4), tuple(triple)))
    chosen: dict[tuple[int, ...], None] = {}
    uses = np.zeros(count, np.int64)
    for _, points in sorted(found):
        if len(chosen) < most and points not in chosen and uses[list(points)].max() < parameters.cuts_a_point:
            chosen[points] = None
            uses[list(points)] += 1
    return np.array(list(chosen), np.int64).reshape(-1, 3)
