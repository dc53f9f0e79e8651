import numpy as np
import pytest

from railfeeder.problem.sparse import UNREACHABLE, SparseMatrix, pair_keys


def drawn(seed, size=7):
    """Return a sparse matrix of two periods, and the same as a dense array."""
    random = np.random.default_rng(seed)
    is_held = (random.random((size, size)) < 0.4) | np.eye(size, dtype=bool)
    dense = np.where(is_held, random.integers(1000, size=(2, size, size)), UNREACHABLE).astype(np.int32)
    return SparseMatrix.of(size, pair_keys(*np.nonzero(is_held)), dense[:, is_held]), dense


def as_dense(matrix):
    places = np.arange(matrix.size)
    return [matrix[period][places[:, None], places].tolist() for period in range(2)]


@pytest.mark.parametrize("seed", range(5))
def test_it_reads_shrinks_and_grows_as_a_dense_array_does(seed):
    matrix, dense = drawn(seed)
    assert as_dense(matrix) == dense.tolist()
    assert matrix[1, 6, 2] == dense[1, 6, 2]
    assert as_dense(matrix.among([1, 2, 5])) == dense[:, [1, 2, 5]][:, :, [1, 2, 5]].tolist()
    larger = np.random.default_rng(seed).integers(1000, size=(2, 9, 9), dtype=np.int32)
    larger[:, :7, :7] = dense
    assert as_dense(matrix.extended(larger[:, 7:], larger[:, :, 7:])) == larger.tolist()
