"""A first-order method for master problems that are too large to solve again and again by the simplex method.

It is the primal-dual hybrid gradient method (PDHG), with diagonal step sizes, reflected Halpern iteration and restarts.
HiGHS takes seconds for each round of a large day: only its simplex method can warm-start, and the simplex duals swing
wildly. PDHG goes on from its last solution, so its duals move smoothly. They are never exact, but the Lagrangian bound
holds for any duals.
"""

import numpy as np

from railfeeder.common.jit import compiled
from railfeeder.solvers.arrays import Array
from railfeeder.solvers.highs import Program

_STEP = 0.99
_SPARE_COLUMNS_PER_ROW = 2
_ITERATIONS_PER_RESTART = 250
_WEIGHT_DAMPING = 0.3
"""At a restart the primal weight goes this share of the way, in logarithms, to the ratio of dual to primal move."""


def run_pdhg(program: Program, values: Array, duals: Array, primal_weight: float, iterations: int) -> float:
    """Improve the values and the duals in place. Return the next `primal_weight`, which balances their step sizes."""
    for _ in range(iterations // _ITERATIONS_PER_RESTART):
        active = _active_columns(program, values, duals)
        matrix, active_values, old_duals = program.matrix[:, active], values[active], duals.copy()
        column_steps = _STEP / np.maximum(abs(matrix).sum(axis=0), 1.0)
        row_steps = _STEP / np.maximum(abs(matrix).sum(axis=1), 1.0)
        columns = (matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data, program.cost[active])
        bounds = (program.lower[active], program.upper[active], program.row_lower, program.row_upper)
        steps = (column_steps / primal_weight, row_steps * primal_weight)
        _halpern_iterations(*columns, *bounds, *steps, active_values, duals, _ITERATIONS_PER_RESTART)
        primal_move = np.sqrt(((active_values - values[active]) ** 2 / column_steps).sum())
        dual_move = np.sqrt(((duals - old_duals) ** 2 / row_steps).sum())
        values[active] = active_values
        if min(primal_move, dual_move) > 1e-9:
            primal_weight *= (dual_move / primal_move / primal_weight) ** _WEIGHT_DAMPING
    return primal_weight


def _active_columns(program: Program, values: Array, duals: Array) -> Array:
    """Return the columns in use and those of low reduced cost. The others will not come into use before a restart."""
    reduced = np.where(values > 0, -np.inf, program.cost - program.matrix.T @ duals)
    count = min(len(values), int(np.count_nonzero(reduced < 0)) + _SPARE_COLUMNS_PER_ROW * len(duals))
    return np.flatnonzero((reduced <= np.partition(reduced, count - 1)[count - 1]) | (program.lower > 0))


@compiled
def _halpern_iterations(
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
    """Take reflected PDHG steps, each averaged with the starting point. The last is a plain step, within the bounds."""
    first_values, first_duals = values.copy(), duals.copy()
    activity = np.zeros(len(duals))
    for iteration in range(iterations):
        share = (iteration + 1) / (iteration + 2)
        is_last = iteration == iterations - 1
        for column in range(len(values)):
            reduced = cost[column]
            for entry in range(starts[column], starts[column + 1]):
                reduced -= entries[entry] * duals[rows[entry]]
            value = min(max(values[column] - column_steps[column] * reduced, lower[column]), upper[column])
            reflected = 2 * value - values[column]
            if reflected != 0:
                for entry in range(starts[column], starts[column + 1]):
                    activity[rows[entry]] += entries[entry] * reflected
            values[column] = value if is_last else share * reflected + (1 - share) * first_values[column]
        for row in range(len(duals)):
            moved = duals[row] - row_steps[row] * activity[row]
            dual = moved + row_steps[row] * min(max(-moved / row_steps[row], row_lower[row]), row_upper[row])
            duals[row] = dual if is_last else share * (2 * dual - duals[row]) + (1 - share) * first_duals[row]
            activity[row] = 0.0
