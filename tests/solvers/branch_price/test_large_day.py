import math
from dataclasses import replace

import pytest

from railfeeder.problem.check import check_plan
from railfeeder.solvers.branch_price.large_day import LargeDaySearch
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters, LargeDayParameters, MasterParameters
from railfeeder.solvers.branch_price.solve import solve_exact
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.convert import to_plan
from railfeeder.solvers.model import Model
from support.drawn_days import drawn_day

BRIEF = LargeDayParameters(
    first_steps=(10,), steps_if_in_parts=10, mending_steps=15, polishing_steps=15, part_points=50
)
AS_IF_LARGE = BranchPriceParameters(
    master=MasterParameters(large_day_rows=0, large_day_iterations=500), large_day=BRIEF
)


def solved(instance, workers):
    context = SolveContext(Model(instance), deadline=math.inf, gap=0.05, seed=0, workers=workers)
    result = context.run(lambda: solve_exact(context, None, AS_IF_LARGE), None)
    return to_plan(context.model, result, method="exact", seed=0)


def test_a_day_in_parts_has_the_same_legal_plan_on_any_number_of_workers():
    instance = drawn_day(40, seed=4, buses=8)
    plan = solved(instance, workers=1)
    assert (check_plan(instance, plan), plan.unserved) == ([], [])
    assert 0.8 * plan.objective_s < plan.lower_bound_s <= plan.objective_s
    assert solved(instance, workers=3) == plan


def test_too_few_named_drivers_are_not_given_to_two_parts():
    instance = drawn_day(40, seed=5, buses=8, drivers=[{"id": "A"}, {"id": "B"}, {"id": "C"}])
    plan = solved(instance, workers=1)
    assert check_plan(instance, plan) == []
    assert {run.driver for run in plan.runs} == {"A", "B", "C"}


@pytest.mark.parametrize("part_points", [400, 1_200])
def test_the_first_plan_of_a_large_day_serves_everyone(part_points):
    model = Model(drawn_day(400, seed=6, buses=40))
    context = SolveContext(model, deadline=math.inf, gap=0.01, seed=0, workers=1)
    parameters = BranchPriceParameters(
        large_day=replace(BRIEF, first_steps=(4,), steps_if_in_parts=4, part_points=part_points)
    )
    first = LargeDaySearch(context, parameters).first_plan(None)
    assert model.is_valid(first)
    assert model.served(first.routes).all()
