"""A first-order method for relaxations that are too large to solve again and again by the simplex method.

It is the primal-dual hybrid gradient method with diagonal steps, reflected Halpern averaging and restarts. HiGHS's own
methods take seconds for each round of a large day, as only its simplex starts from the last solution, and the duals of
that one swing wildly. This one goes on from where it was, so its duals move smoothly. They are never exact, but the
Lagrangian bound holds for any duals.
"""

import numpy as np

from railfeeder.common.jit import compiled
from railfeeder.solvers.arrays import Array
from railfeeder.solvers.highs import Program

_STEP = 0.99
_SPARE_COLUMNS_A_ROW = 2
_ITERATIONS_A_RESTART = 250
# At each restart the weight moves this share of the way, in logarithms, towards the duals' movement over the values'.
_WEIGHT_DAMPING = 0.3


def iterate(program: Program, values: Array, duals: Array, weight: float, iterations: int) -> float:
    """Improve the values and the duals in place. `weight` sets their relative step sizes; return the next one."""
    for _ in range(iterations // _ITERATIONS_A_RESTART):
        # Most columns are far too dear to come into use before the next restart.
        reduced = np.where(values > 0, -np.inf, program.cost - program.matrix.T @ duals)
        count = min(len(values), int(np.count_nonzero(reduced < 0)) + _SPARE_COLUMNS_A_ROW * len(duals))
        active = np.flatnonzero((reduced <= np.partition(reduced, count - 1)[count - 1]) | (program.lower > 0))
        matrix, own, before = program.matrix[:, active], values[active], duals.copy()
        column_steps, row_steps = (_STEP / np.maximum(abs(matrix).sum(axis=axis), 1.0) for axis in (0, 1))
        columns = (matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data, program.cost[active])
        bounds = (program.lower[active], program.upper[active], program.row_lower, program.row_upper)
        _halpern(*columns, *bounds, column_steps / weight, row_steps * weight, own, duals, _ITERATIONS_A_RESTART)
        moved = (
            np.sqrt(((own - values[active]) ** 2 / column_steps).sum()),
            np.sqrt(((duals - before) ** 2 / row_steps).sum()),
        )
        values[active] = own
        if min(moved) > 1e-9:
            weight *= (moved[1] / moved[0] / weight) ** _WEIGHT_DAMPING
    return weight


@compiled
def _halpern(
    starts: Array,
    rows: Array,
    entries: Array,
    cost: Array,
    lower: Array,
    upper: Array,
    row_lower: Array,
    row_upper: Array,
    column_steps: Array,
    row_steps: Array,
    values: Array,
    duals: Array,
    iterations: int,
) -> None:
    first_values, first_duals, activity = values.copy(), duals.copy(), np.zeros(len(duals))
    for iteration in range(iterations):
        share, last = (iteration + 1) / (iteration + 2), iteration == iterations - 1
        for column in range(len(values)):
            reduced = cost[column]
            for at in range(starts[column], starts[column + 1]):
                reduced -= entries[at] * duals[rows[at]]
            value = min(max(values[column] - column_steps[column] * reduced, lower[column]), upper[column])
            reflected = 2 * value - values[column]
            if reflected != 0:
                for at in range(starts[column], starts[column + 1]):
                    activity[rows[at]] += entries[at] * reflected
            values[column] = value if last else share * reflected + (1 - share) * first_values[column]
        for row in range(len(duals)):
            moved = duals[row] - row_steps[row] * activity[row]
            dual = moved + row_steps[row] * min(max(-moved / row_steps[row], row_lower[row]), row_upper[row])
            duals[row] = dual if last else share * (2 * dual - duals[row]) + (1 - share) * first_duals[row]
            activity[row] = 0.0
