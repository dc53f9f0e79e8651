import math
from functools import cache

import numpy as np
import pytest

from railfeeder.solvers import solve
from railfeeder.solvers.branch_price.heuristics import portfolio, restricted_master
from railfeeder.solvers.branch_price.heuristics.recombine import Recombiner
from railfeeder.solvers.branch_price.heuristics.restricted_master import RestrictedMasterHeuristic
from railfeeder.solvers.branch_price.heuristics.selector import OperatorSelector
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters, HeuristicParameters, TreeParameters
from railfeeder.solvers.branch_price.solve import solve_exact
from railfeeder.solvers.branch_price.tree import start_tree
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.convert import from_plan
from railfeeder.solvers.model import Model
from railfeeder.solvers.partitioning.assign import to_solution
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.search.anneal import Annealer
from support.small_cases import optimum_s, town


@cache
def small_town(seed):
    instance = town(seed, 7, 4, trains=3, seats=4)
    return instance, optimum_s(instance)


def test_recombining_picks_the_best_plan_out_of_a_pool_that_has_its_runs():
    improved = 0
    for seed in range(12):
        instance, best_s = small_town(seed)
        model = Model(instance)
        context, flow = SolveContext(model, deadline=math.inf, gap=0, seed=0, workers=1), BusFlow(model)
        rough, *others = (Annealer(context).improve(None, steps=0, temperature=1, seed=attempt) for attempt in range(6))
        best = from_plan(model, solve(instance, workers=1))
        met = flow.columns_of_blocks([block for plan in (*others, best) for block in plan.blocks])
        recombiner = Recombiner(context, flow, keeps_buses=False)
        chosen = recombiner.choose(rough, met, flow.columns_of_runs([]), np.random.default_rng(0))
        assert (rough if chosen is None else to_solution(model, chosen)).value_s == pytest.approx(best_s)
        improved += chosen is not None
    assert improved >= 3


def solved_root(instance):
    context = SolveContext(Model(instance), deadline=math.inf, gap=0, seed=0, workers=1)
    rough = Annealer(context).improve(None, steps=0, temperature=1, seed=0)
    generation = start_tree(context, rough, BranchPriceParameters()).generation
    list(generation.converge(0, lambda: math.inf))
    return context, generation.master, rough


def test_the_restricted_master_has_the_best_plan_wherever_the_relaxation_is_integral(monkeypatch):
    monkeypatch.setattr(restricted_master, "_GAP", 0)
    improved = 0
    for seed in range(12):
        instance, best_s = small_town(seed)
        context, master, rough = solved_root(instance)
        found_s = RestrictedMasterHeuristic(context, master).improve(rough).value_s
        assert best_s - 1e-6 <= found_s <= rough.value_s
        if master.is_integral:
            assert found_s == pytest.approx(best_s)
            improved += found_s < rough.value_s
    assert improved >= 3


def test_the_restricted_master_counts_the_same_work_each_time_and_keeps_to_its_limit(monkeypatch):
    context, master, rough = solved_root(town(1, 120, 7, trains=10))
    free, again, short = (RestrictedMasterHeuristic(context, master) for _ in range(3))
    assert free.improve(rough) == again.improve(rough)
    monkeypatch.setattr(restricted_master, "_MOST_WORK", 0)
    short.improve(rough)
    assert short.work.done < free.work.done == again.work.done


def test_a_search_with_a_restricted_master_is_the_same_on_one_worker_and_two(caplog, monkeypatch):
    caplog.set_level("DEBUG", "railfeeder")
    monkeypatch.setattr(portfolio, "_FEWEST_POINTS_TO_RESTRICT", 100)
    for work in ("_SET_UP_WORK", "_WORK_PER_ENTRY"):  # Or the tree would prove so small a case during that turn.
        monkeypatch.setattr(restricted_master, work, 1)
    model = Model(town(2, 120, 8, trains=24, seats=4))
    rough = HeuristicParameters(
        first_steps_per_point=(0,),
        first_turn_steps=100,
        without=(portfolio.NEIGHBOURHOODS, portfolio.RECOMBINE, portfolio.DIVE, portfolio.AFRESH_TURN),
    )
    parameters = BranchPriceParameters(heuristics=rough, tree=TreeParameters(head_start_work=0))
    alone, shared = (
        solve_exact(SolveContext(model, deadline=math.inf, gap=0.002, seed=0, workers=workers), None, parameters)
        for workers in (1, 2)
    )
    assert caplog.text.count("restricted master gave") >= 2
    assert alone == shared


@pytest.mark.parametrize(("successful", "expected"), [("", "abbcbabc"), ("c", "abbccccc")])
def test_operators_get_work_by_weight_and_a_success_earns_the_next_turn(successful, expected):
    selector, order = OperatorSelector({"a": 1, "b": 2, "c": 1}), ""
    for _ in range(8):
        operator, turns = selector.select("abc", 10)
        assert turns == order.count(operator)
        selector.record(operator, 10, succeeded=operator == successful)
        order += operator
    assert order == expected
