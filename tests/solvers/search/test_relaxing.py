import math

import pytest

from railfeeder.problem.check import check_plan
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.convert import to_plan
from railfeeder.solvers.model import Model
from railfeeder.solvers.search.anneal import HOT, Annealer
from railfeeder.solvers.search.neighbours import find_neighbours
from railfeeder.solvers.search.relaxing import AFRESH
from support.drawn_days import drawn_day
from support.small_days import seeded_best_s, small_day


def annealer_of(model):
    return Annealer(SolveContext(model, deadline=math.inf, gap=0, seed=0, workers=1))


def test_no_broken_rule_outlasts_the_phases():
    found = 0
    for seed in range(100):
        model = Model(small_day(seed))
        solution = annealer_of(model).improve_in_phases((), AFRESH, steps=300, temperature=HOT, seed=seed)
        if model.is_valid(solution):
            plan = to_plan(model, SolveResult(solution, None, "effort"), method="exact", seed=0)
            assert check_plan(model.instance, plan) == []
            assert plan.objective_s == pytest.approx(solution.value_s)
            assert solution.value_s >= seeded_best_s(seed) - 1e-6
            found += 1
    assert found > 80


def test_the_phases_find_a_smaller_fleet_than_the_same_steps_within_the_rules():
    phased, strict = [], []
    for seed in range(3):
        annealer = annealer_of(Model(drawn_day(120, seed, buses=24, hours=4)))
        phased.append(annealer.improve_in_phases((), AFRESH, steps=5_000, temperature=HOT, seed=seed))
        strict.append(annealer.improve(None, steps=5_000, temperature=HOT, seed=seed))
    assert sum(len(plan.blocks) for plan in phased) < sum(len(plan.blocks) for plan in strict)
    assert sum(plan.value_s for plan in phased) < sum(plan.value_s for plan in strict)


def test_where_only_distance_costs_anything_the_neighbours_are_the_nearest():
    day = drawn_day(30, seed=0, buses=3, hours=1, home_share=0)
    rules = day.rules.model_copy(update={"day": day.rules.day.model_copy(update={"metre_s": 1.0})})
    model = Model(day.model_copy(update={"time_s": [[0] * len(row) for row in day.time_s], "rules": rules}))
    for centre, nearest, *_ in find_neighbours(model, model.person_numbers()).of_point:
        party = day.demand[centre]
        from_centre_m = day.distance_m[day.place_index[party.stop]]
        others = [other for other in day.demand if other.train == party.train and other is not party]
        metres = [from_centre_m[day.place_index[other.stop]] for other in others]
        assert from_centre_m[model.points["stop"][nearest]] <= min(metres)
