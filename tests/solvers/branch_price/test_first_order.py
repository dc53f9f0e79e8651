import numpy as np
import pytest
from scipy.sparse import csc_array

from railfeeder.solvers.branch_price.first_order import run_pdhg
from railfeeder.solvers.highs import Program, load_program, new_highs


@pytest.mark.parametrize("seed", range(5))
def test_the_values_and_duals_approach_those_of_highs(seed):
    """Ten rows to partition, one to cover and one that limits the columns used."""
    draw = np.random.default_rng(seed)
    matrix = np.vstack([np.hstack([np.eye(10), draw.random((10, 60)) < 0.3]), draw.random(70) < 0.2, np.ones(70)])
    cost = np.append(np.full(10, 3000.0), draw.uniform(500, 900, 60) * matrix[:10, 10:].sum(axis=0) + 100)
    row_lower, row_upper = np.append(np.ones(11), -np.inf), np.append(np.ones(10), [np.inf, 3.5])
    program = Program(cost, np.zeros(70), np.full(70, np.inf), csc_array(matrix), row_lower, row_upper, np.zeros(70))
    highs = new_highs()
    load_program(highs, program)
    highs.run()

    values, duals = np.zeros(70), np.zeros(12)
    run_pdhg(program, values, duals, 1000.0, 10_000)
    assert cost @ values == pytest.approx(highs.getObjectiveValue(), rel=1e-4)
    assert values == pytest.approx(highs.getSolution().col_value, abs=1e-3)
    # The best duals are not unique. Any that price no column below 0 and prove the same value will do.
    assert (cost - matrix.T @ duals).min() > -0.1
    assert duals[10] >= 0 >= duals[11]
    assert duals[:11].sum() + 3.5 * duals[11] == pytest.approx(highs.getObjectiveValue(), rel=1e-4)
