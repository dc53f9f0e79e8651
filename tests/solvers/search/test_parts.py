import math

import numpy as np
import pytest

from railfeeder.problem.check import check_plan
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.convert import to_plan
from railfeeder.solvers.model import Model
from railfeeder.solvers.search.anneal import HOT, Annealer
from railfeeder.solvers.search.parts import split_plan
from railfeeder.solvers.timetable import solution_of_blocks
from support.drawn_days import drawn_day


@pytest.fixture(scope="module")
def planned():
    """Without one of its blocks, so that some persons are left out."""
    model = Model(drawn_day(80, seed=1, buses=14))
    context = SolveContext(model, deadline=math.inf, gap=0, seed=0, workers=1)
    solution = Annealer(context).improve(None, steps=1_000, temperature=HOT, seed=0)
    return model, solution.blocks[1:]


@pytest.mark.parametrize("seed", range(4))
def test_parts_share_out_every_point_bus_and_driver(planned, seed):
    model, blocks = planned
    parts = split_plan(model, blocks, 2, np.random.default_rng(seed))
    assert len(parts) == 2
    assert sorted(point.id for part in parts for point in part.model.instance.demand) == sorted(
        point.id for point in model.instance.demand
    )
    assert sum(part.model.types["vehicles"].sum() for part in parts) == 14
    assert sorted(np.concatenate([part.drivers for part in parts])) == list(range(len(model.arrays.drivers)))
    assert sorted(block for part in parts for block in part.in_whole_day(part.blocks)) == sorted(blocks)


def test_plans_of_the_parts_make_a_plan_of_the_day_at_the_sum_of_their_values():
    model = Model(drawn_day(80, seed=2, buses=16))
    context = SolveContext(model, deadline=math.inf, gap=0, seed=0, workers=1)
    blocks, total_s = [], 0
    for part in split_plan(model, (), 2, np.random.default_rng(0)):
        found = Annealer(context, part.model).improve(None, steps=300, temperature=HOT, seed=0)
        blocks, total_s = blocks + part.in_whole_day(found.blocks), total_s + found.value_s
    plan = to_plan(model, SolveResult(solution_of_blocks(model, blocks), None, "effort"), method="exact", seed=0)
    assert check_plan(model.instance, plan) == []
    assert plan.objective_s == pytest.approx(total_s)


def test_with_no_plan_yet_each_station_gets_its_own_part():
    instance = drawn_day(200, seed=3, buses=20)
    parts = split_plan(Model(instance), (), 2, np.random.default_rng(0))
    stations = [{instance.train_by_id[point.train].station for point in part.model.instance.demand} for part in parts]
    assert sorted(map(sorted, stations)) == [["East"], ["West"]]


def test_a_station_is_cut_only_if_it_is_very_busy():
    model = Model(drawn_day(2_800, seed=3, buses=200))
    sizes = [len(part.model.points) for part in split_plan(model, (), 19, np.random.default_rng(0))]
    assert len(sizes) == 4
    assert max(sizes) < 1.1 * min(sizes)
