import math

import pytest

from railfeeder.common.errors import InputError
from railfeeder.problem.instance import read_instance
from railfeeder.solvers import METHODS, GaSettings, solve
from support.fig2 import fig2, fig2_plan
from support.small_cases import optimum_s, small_instance, town
from support.small_days import hand_day


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_the_route_of_fig_2(method):
    plan = solve(fig2(), method=method)
    assert plan.objective_s == (25 + 4) * 60
    assert plan.runs == [fig2_plan({"runs.0.vehicle": "V1"}).runs[0]]


def test_the_mip_proves_the_smallest_optimum_of_table_2(shared):
    """The other two take most of a minute, so benchmarks/solvers.py proves them."""
    plan = solve(read_instance(shared / "instances" / "table2-3.json"), method="mip", gap=0)
    assert (plan.status, plan.objective_s) == ("optimal", 15_837)


def test_the_mip_agrees_with_brute_force():
    for seed in range(0, 256, 4):
        instance = small_instance(seed, most_points=5, paper=True)
        plan, best_s = solve(instance, method="mip"), optimum_s(instance)
        assert (plan.status, plan.objective_s) == (("optimal", best_s) if best_s < math.inf else ("infeasible", None))


def test_the_mip_refuses_service_rules():
    with pytest.raises(InputError, match="paper rules only, and this instance uses reuse, hold"):
        solve(town(0, 5, 2), method="mip")


@pytest.mark.parametrize("method", ["standard-ga", "mip"])
def test_a_baseline_refuses_a_whole_day_and_says_what_to_use(method):
    with pytest.raises(InputError, match=f"'{method}' is a baseline.*not a whole day. Use 'exact' or 'ga'"):
        solve(hand_day(), method=method)


def test_a_population_for_each_train_beats_one_for_all(shared):
    instance = read_instance(shared / "instances" / "newport-100.json")
    settings = GaSettings(generations=100, local_search=False)
    split, standard = (solve(instance, method=method, ga=settings) for method in ("ga", "standard-ga"))
    assert split.objective_s < standard.objective_s
