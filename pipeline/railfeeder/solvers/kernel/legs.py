"""Look up the drive between two places, in dense or sparse matrices."""

from railfeeder.common.jit import inlined, inner
from railfeeder.problem.sparse import KEY_STRIDE
from railfeeder.solvers.arrays import ModelArrays, as_int


@inner
def _sparse_cell(data: ModelArrays, origin: int, destination: int) -> int:
    """Return a pair's cell, by binary search with no branch to mispredict. One that is not held gets the last cell."""
    key, cell = origin * KEY_STRIDE + destination, data.row_starts[origin]
    count = data.row_starts[origin + 1] - cell
    while count > 1:
        half = count >> 1
        cell += half * (data.pair_keys[cell + half] <= key)
        count -= half
    return int(cell if count and data.pair_keys[cell] == key else len(data.pair_keys))


@inlined
def leg(data: ModelArrays, period: int, origin: int, destination: int) -> tuple[int, int]:
    """Return the seconds and the metres of a drive."""
    if len(data.pair_keys):
        cell = _sparse_cell(data, origin, destination)
    else:
        cell = origin * (len(data.row_starts) - 1) + destination
    return as_int(data.time_s[period, cell]), as_int(data.distance_m[period, cell])
