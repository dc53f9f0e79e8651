import math

import numpy as np

from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.genetic.choice import RunChoice, round_greedily
from railfeeder.solvers.model import Model
from railfeeder.solvers.partitioning.assign import to_solution
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.search.anneal import HOT, Annealer
from support.small_cases import town


def test_no_choice_has_a_point_twice_and_the_whole_ones_match_the_search_that_met_the_runs():
    model = Model(town(0, 60, 8))
    context, flow = SolveContext(model, deadline=math.inf, gap=0, seed=0, workers=1), BusFlow(model)
    seen = set()
    best = Annealer(context).improve(None, steps=4_000, temperature=HOT, seed=0, seen=seen, look_steps=100)
    runs = flow.columns_of_blocks(sorted({*seen, *best.blocks}))
    choice = RunChoice(context, flow, runs, {})
    rounded = round_greedily(runs, choice.relax().shares)
    dived, branched = choice.dive(np.random.default_rng(0), 0.0), choice.branch()
    for chosen in (rounded, dived, branched):
        points = chosen.points[chosen.points >= 0].tolist()
        assert len(points) == len(set(points)) > 20
    for chosen in (dived, branched):
        assert to_solution(model, chosen).value_s <= 1.01 * best.value_s
