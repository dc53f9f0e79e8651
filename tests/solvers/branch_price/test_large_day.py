import math

import pytest

from railfeeder.problem.check import check_plan
from railfeeder.solvers.branch_price.parameters import (
    BranchPriceParameters,
    HeuristicParameters,
    LoopParameters,
    MasterParameters,
)
from railfeeder.solvers.branch_price.solve import solve_exact
from railfeeder.solvers.context import SolveContext, SolveResult, StoppedError
from railfeeder.solvers.convert import to_plan
from railfeeder.solvers.model import Model
from railfeeder.solvers.search.anneal import HOT, Annealer
from railfeeder.solvers.search.in_parts import Pass, anneal_in_parts
from railfeeder.solvers.search.relaxing import AFRESH
from support.drawn_days import drawn_day

AS_IF_LARGE = BranchPriceParameters(
    master=MasterParameters(large_day_rows=0, large_day_iterations=500),
    loop=LoopParameters(stall_turns=(2, 2)),
    heuristics=HeuristicParameters(first_part_points=30, part_points=50, turn_steps_per_point=15),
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


def test_a_day_that_is_large_by_the_default_tuning_is_served_at_once_and_then_improved(monkeypatch):
    model = Model(drawn_day(700, seed=6, buses=70))
    assert len(model.points) > LoopParameters.most_points_to_bound_first
    context, offered = SolveContext(model, deadline=math.inf, gap=0.9, seed=0, workers=2), []
    monkeypatch.setattr(context, "offer", offered.append)
    monkeypatch.setattr("railfeeder.solvers.branch_price.solve._Search._start_tree", stop)
    fewer_steps = HeuristicParameters(
        first_steps_per_point=(3,), long_first_steps_per_point=8, day_first_turn_steps=2_000
    )
    with pytest.raises(StoppedError):
        solve_exact(
            context, None, BranchPriceParameters(loop=LoopParameters(stall_turns=(1, 1)), heuristics=fewer_steps)
        )
    first = next(plan for plan in offered if model.served(plan.routes).all())
    best = min(offered, key=lambda plan: plan.value_s)
    plan = to_plan(model, SolveResult(best, None, "effort"), method="exact", seed=0)
    assert (check_plan(model.instance, plan), plan.unserved) == ([], [])
    assert offered.index(first) < 4
    assert plan.objective_s < 0.95 * first.value_s


def stop(_):
    raise StoppedError


def test_a_time_limit_between_two_parts_keeps_the_gain_of_the_first(monkeypatch):
    model = Model(drawn_day(80, seed=7, buses=16))
    context = SolveContext(model, deadline=math.inf, gap=0, seed=0, workers=1)
    rough = anneal_in_parts(Annealer(context), (), Pass(AFRESH, HOT, 160, 100), 0)
    improve = Annealer.improve_in_phases

    def improve_and_run_out_of_time(*arguments, **settings):
        found = improve(*arguments, **settings)
        context.halt[0] = 1
        return found

    monkeypatch.setattr(Annealer, "improve_in_phases", improve_and_run_out_of_time)
    result = context.run(
        lambda: anneal_in_parts(Annealer(context), rough.blocks, Pass(AFRESH, HOT, 3_200, 100), 0), None
    )
    plan = to_plan(model, result, method="exact", seed=0)
    assert (plan.stopped_by, check_plan(model.instance, plan)) == ("time_limit", [])
    assert plan.objective_s < rough.value_s
