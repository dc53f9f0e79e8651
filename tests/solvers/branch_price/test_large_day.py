import math

import numpy as np

from railfeeder.problem.check import check_plan
from railfeeder.solvers.branch_price.large_day import LargeDaySearch
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters, LargeDayParameters, MasterParameters
from railfeeder.solvers.branch_price.solve import solve_exact
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.convert import to_plan
from railfeeder.solvers.model import Model
from railfeeder.solvers.search.anneal import HOT, Annealer
from railfeeder.solvers.search.in_parts import Pass, anneal_in_parts
from railfeeder.solvers.search.relaxing import AFRESH
from support.drawn_days import drawn_day

BRIEF = LargeDayParameters(
    first_steps=(10,),
    first_part_points=30,
    mending_steps=15,
    polishing_steps=15,
    more_polishing_steps=5,
    part_points=50,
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


def first_plan(model, **tuning):
    context = SolveContext(model, deadline=math.inf, gap=0.5, seed=0, workers=2)
    return LargeDaySearch(context, BranchPriceParameters(large_day=LargeDayParameters(**tuning))).first_plan(None)


def test_the_first_plan_of_a_large_day_serves_everyone_and_a_day_too_large_to_dive_is_annealed_on():
    model = Model(drawn_day(700, seed=6, buses=70))
    rough = first_plan(model, first_steps=(3,), most_points_to_dive_first=2_000)
    assert len(model.points) > LargeDayParameters.most_points_to_dive_first
    assert model.served(rough.routes).all()
    annealed = first_plan(model, first_steps=(3,), long_first_steps=8, polishing_steps=3)
    plan = to_plan(model, SolveResult(annealed, None, "effort"), method="exact", seed=0)
    assert (check_plan(model.instance, plan), plan.unserved) == ([], [])
    assert plan.objective_s < 0.95 * rough.value_s


def test_a_time_limit_between_two_parts_keeps_the_gain_of_the_first(monkeypatch):
    model = Model(drawn_day(80, seed=7, buses=16))
    context = SolveContext(model, deadline=math.inf, gap=0, seed=0, workers=1)
    random = np.random.default_rng(0)
    rough = anneal_in_parts(context, model, (), Pass(AFRESH, HOT, 1, 100), random)
    improve = Annealer.improve_in_phases

    def improve_and_run_out_of_time(*arguments, **settings):
        found = improve(*arguments, **settings)
        context.halt[0] = 1
        return found

    monkeypatch.setattr(Annealer, "improve_in_phases", improve_and_run_out_of_time)
    result = context.run(
        lambda: anneal_in_parts(context, model, rough.blocks, Pass(AFRESH, HOT, 20, 100), random), None
    )
    plan = to_plan(model, result, method="exact", seed=0)
    assert (plan.stopped_by, check_plan(model.instance, plan)) == ("time_limit", [])
    assert plan.objective_s < rough.value_s
