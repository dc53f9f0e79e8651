"""Short names for the array types used throughout, and what numpy lacks."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def concatenated_ranges(counts: Ints) -> Ints:
    """Join `range(count)` for each count: [2, 3] gives [0, 1, 0, 1, 2]."""
    return np.asarray(np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts))


def joined_ranges(firsts: Ints, ends: Ints) -> Ints:
    """Return `range(first, end)` for each pair, one after another."""
    counts = ends - firsts
    return np.asarray(np.repeat(firsts, counts) + concatenated_ranges(counts))
