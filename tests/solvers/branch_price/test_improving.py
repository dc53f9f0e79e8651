import math

import numpy as np
import pytest

from railfeeder.solvers import solve
from railfeeder.solvers.branch_price.parameters import RecombineParameters
from railfeeder.solvers.branch_price.recombine import Recombiner
from railfeeder.solvers.branch_price.rota import Rota
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.convert import from_plan
from railfeeder.solvers.model import Model
from railfeeder.solvers.partitioning.assign import to_solution
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.search.anneal import Annealer
from support.small_cases import optimum_s, town


def test_recombining_picks_the_best_plan_out_of_a_pool_that_has_its_runs():
    improved = 0
    for seed in range(12):
        instance = town(seed, 7, 4, trains=3, seats=4)
        model = Model(instance)
        context, flow = SolveContext(model, deadline=math.inf, gap=0, seed=0, workers=1), BusFlow(model)
        rough, *others = (Annealer(context).improve(None, steps=0, heat=1, seed=own) for own in range(6))
        best = from_plan(model, solve(instance, workers=1))
        if len(best.duties) < len(rough.duties):  # It never does without a bus.
            continue
        met = flow.columns_of([duty for plan in (*others, best) for duty in plan.duties])
        recombiner = Recombiner(context, flow, RecombineParameters(), large=False)
        chosen = recombiner.choose(rough, met, flow.columns([]), np.random.default_rng(0))
        assert (rough if chosen is None else to_solution(model, chosen)).value_s == pytest.approx(optimum_s(instance))
        improved += chosen is not None
    assert improved >= 3


@pytest.mark.parametrize(("pays", "expected"), [("", "abcbabcb"), ("c", "abcccccc")])
def test_ways_get_work_by_their_shares_and_one_that_pays_keeps_its_turn(pays, expected):
    rota, order = Rota({"a": 1, "b": 2, "c": 1}), ""
    for _ in range(8):
        way, turns = rota.next("abc")
        assert turns == order.count(way)
        rota.note(way, 10, paid=way == pays)
        order += way
    assert order == expected
