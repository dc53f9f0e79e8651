"""Cuts for fractional solutions that are worked out by hand."""

import numpy as np

from railfeeder.solvers.arrays import NONE
from railfeeder.solvers.branch_price.separation import capacity_cuts, subset_row_cuts
from railfeeder.solvers.partitioning.columns import Columns


def runs(*halves):
    points, zeros = np.array([[[*half, *[NONE] * (4 - len(half))]] for half in halves]), np.zeros(len(halves))
    return Columns(zeros, np.zeros((len(halves), 1), int), points, points, zeros, zeros, zeros)


def test_three_parties_that_need_two_buses_may_have_only_one_arc_between_them():
    pairs, values, riders = runs((0, 1), (1, 2), (2, 0)), np.full(3, 0.5), np.array([2, 2, 2])
    cuts = capacity_cuts(pairs, values, riders, 4, 10, 0.05)
    assert (cuts.point_sets.tolist(), cuts.limits.tolist()) == ([[True] * 3], [1])
    assert (cuts.matrix(pairs) @ values).tolist() == [1.5]
    assert len(capacity_cuts(pairs, values, riders, 6, 10, 0.05)) == 0


def test_a_subset_row_cut_remembers_only_what_lies_between_its_points():
    broken = runs((0, 3, 1), (4, 1, 2), (2, 0, 5))
    cuts = subset_row_cuts(broken, np.full(3, 0.5), 6, 1, 0.05)
    assert (cuts.triples.tolist(), np.flatnonzero(cuts.point_sets[0]).tolist()) == ([[0, 1, 2]], [0, 1, 2, 3])
    others = runs((0, 3, 2), (0, 4, 1), (0, 1, 2), (0, 4, 1, 2), (3, 0))
    assert cuts.matrix(others).toarray().tolist() == [[1, 0, 1, 1, 0]]
    assert cuts.with_full_memory().matrix(others).toarray().tolist() == [[1, 1, 1, 1, 0]]
