from dataclasses import replace

import pytest

from railfeeder.solvers.context import SolveResult
from railfeeder.solvers.convert import from_plan, to_plan
from railfeeder.solvers.model import Model
from support.fig2 import fig2, fig2_plan
from support.small_days import HAND_DAY_S, hand_day, hand_plan

pytestmark = pytest.mark.parametrize(
    ("instance", "plan", "value_s"), [(fig2(), fig2_plan(), 29 * 60), (hand_day(), hand_plan(), HAND_DAY_S)]
)


def converted(instance, plan, value_s, bound_s):
    model = Model(instance)
    solution = replace(from_plan(model, plan), value_s=value_s)
    return to_plan(model, SolveResult(solution, bound_s, "gap"), method="exact", seed=0)


def test_a_start_has_the_value_worked_out_by_hand(instance, plan, value_s):
    assert from_plan(Model(instance), plan).value_s == pytest.approx(value_s)


def test_only_a_bound_that_meets_the_value_is_a_proof(instance, plan, value_s):
    statuses = [converted(instance, plan, value_s, value_s - short_s).status for short_s in (0, 0.02)]
    assert statuses == ["optimal", "feasible"]


def test_a_bound_above_the_plan_is_an_error(instance, plan, value_s):
    with pytest.raises(RuntimeError, match=f"claims a bound of {value_s + 1} s above its plan of {value_s} s"):
        converted(instance, plan, value_s, value_s + 1)


def test_a_wrong_value_from_the_solver_is_caught_by_the_checker(instance, plan, value_s):
    with pytest.raises(RuntimeError, match=f"objective_s says {value_s - 1}, but the runs give {value_s}"):
        converted(instance, plan, value_s - 1, None)
