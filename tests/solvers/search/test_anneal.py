import math

import numpy as np
import pytest

from railfeeder.problem.check import check_plan
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.convert import to_plan
from railfeeder.solvers.kernel.halves import HALF, half_cost_s, time_half
from railfeeder.solvers.model import Model
from railfeeder.solvers.search.anneal import HOT, Annealer
from railfeeder.solvers.search.parameters import SearchParameters
from railfeeder.solvers.search.positions import describe_gaps, insertion_lower_bounds
from railfeeder.solvers.search.state import CANDIDATE, GAP
from support.small_cases import optimum_s, small_instance, town
from support.small_days import small_day


def insertions(model, random):
    """Yield feasible halves, each with a visit that it lacks."""
    for slot, members in enumerate(model.points_by_slot):
        for _ in range(6 if len(members) > 1 else 0):
            points = model.points[random.permutation(members)[: random.integers(2, 5)]]
            new, *visits = random.integers(points["first_visit"], points["end_visit"]).tolist()
            half = np.zeros(1, HALF)[0]
            if time_half(model.arrays, model.types[0], slot, np.array(visits), len(visits), half):
                yield half, visits, new


@pytest.mark.parametrize("case", [small_instance, small_day])
def test_the_bound_on_an_insertion_admits_all_that_fit_and_never_passes_the_kernel(case):
    fitting = exact = 0
    for seed in range(0, 512, 2):
        model = Model(case(seed))
        data, vehicle_type, new = model.arrays, model.types[0], np.zeros(1, HALF)[0]
        for half, visits, visit in insertions(model, np.random.default_rng(seed)):
            gaps, candidates = np.zeros(len(visits), GAP), np.zeros(len(visits) + 1, CANDIDATE)
            describe_gaps(data, vehicle_type, half, np.array(visits), gaps, new)
            count = insertion_lower_bounds(
                data, vehicle_type, half, gaps, model.visits[visit], 0.0, 10**9, math.inf, candidates
            )
            bounds_s = dict(candidates[:count].tolist())
            for at in range(len(visits) + 1):
                if time_half(data, vehicle_type, half["slot"], np.insert(visits, at, visit), len(visits) + 1, new):
                    added_s = half_cost_s(data.rules[0], vehicle_type, new) - half_cost_s(
                        data.rules[0], vehicle_type, half
                    )
                    assert bounds_s[at] <= added_s + 1e-6, (seed, visits, visit, at)
                    fitting, exact = fitting + bool(at), exact + (bounds_s[at] > added_s - 1e-6)
    assert exact > fitting / 2 > 25


def test_a_search_that_lives_outside_the_limits_returns_only_valid_plans_at_their_true_value():
    parameters, found = SearchParameters(violating_share=0.95), 0
    for seed in range(0, 512, 5):
        model = Model(small_instance(seed))
        context = SolveContext(model, deadline=math.inf, gap=0, seed=0, workers=1)
        solution = Annealer(context, parameters=parameters).improve(None, steps=2_000, temperature=HOT, seed=seed)
        if model.is_valid(solution):
            plan = to_plan(model, SolveResult(solution, None, "effort"), method="exact", seed=0)
            assert check_plan(model.instance, plan) == []
            assert plan.objective_s == pytest.approx(solution.value_s)
            assert solution.value_s >= optimum_s(model.instance) - 1e-6
            found += 1
    assert found > 50


def test_a_short_search_with_too_few_buses_loses_little_by_allowing_violations():
    values_s = np.zeros(2)
    for seed in range(3):
        context = SolveContext(
            Model(town(seed, 200, 4, trains=8, seats=12)), deadline=math.inf, gap=0, seed=0, workers=1
        )
        values_s += [
            Annealer(context, parameters=parameters).improve(None, steps=2_000, temperature=HOT, seed=seed).value_s
            for parameters in (SearchParameters(), SearchParameters(violating_share=0.0))
        ]
    assert values_s[0] < 1.03 * values_s[1]
