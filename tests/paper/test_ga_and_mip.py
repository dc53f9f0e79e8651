import json
import math

import pytest

from railfeeder.common.errors import InputError
from railfeeder.problem.check import check_plan
from railfeeder.problem.instance import read_instance
from railfeeder.solvers import METHODS, GaSettings, solve
from support.fig2 import fig2, fig2_plan
from support.small_cases import optimum_s, small_instance, town
from support.small_days import hand_day

TABLE2 = {"table2-3": 15_837, "table2-4": 15_452, "table2-5": 15_450}
PLAIN = GaSettings(local_search=False)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_the_route_of_fig_2(method):
    plan = solve(fig2(), method=method)
    assert plan.objective_s == (25 + 4) * 60
    assert plan.runs == [fig2_plan({"runs.0.vehicle": "V1"}).runs[0]]


@pytest.mark.parametrize("name", TABLE2)
def test_the_plain_ga_finds_the_table_2_optima(shared, name):
    plan = solve(read_instance(shared / "instances" / f"{name}.json"), method="ga", ga=PLAIN)
    assert (plan.status, plan.lower_bound_s, plan.objective_s) == ("feasible", None, TABLE2[name])


def test_the_mip_proves_the_smallest_optimum_of_table_2(shared):
    """The other two take most of a minute, so benchmarks/solvers.py proves them."""
    plan = solve(read_instance(shared / "instances" / "table2-3.json"), method="mip", gap=0)
    assert (plan.status, plan.objective_s) == ("optimal", TABLE2["table2-3"])


def test_the_plain_ga_is_within_3_percent_on_100_points(shared):
    plan = solve(read_instance(shared / "instances" / "newport-100.json"), method="ga", ga=PLAIN)
    assert (
        plan.objective_s
        < 1.03 * json.loads((shared / "instances" / "best.json").read_text())["newport-100"]["objective_s"]
    )


@pytest.mark.parametrize("method", ["ga", "standard-ga"])
@pytest.mark.parametrize("local_search", [False, True])
def test_the_ga_claims_only_valid_plans_under_any_rules(method, local_search):
    settings, missed = GaSettings(generations=15, population=9, local_search=local_search), 0
    for seed in range(0, 512, 7):
        instance = small_instance(seed)
        plan = solve(instance, method=method, ga=settings, workers=1)
        if plan.found:
            assert check_plan(instance, plan) == []
        elif optimum_s(instance) < math.inf:
            assert plan.status == "unknown"
            missed += 1
    assert missed <= (0 if local_search else 3)


def test_the_ga_reuses_buses():
    plan = solve(town(0, 30, 3, trains=6), method="ga", ga=PLAIN)
    assert len(plan.runs) > len({run.vehicle for run in plan.runs})


def test_the_mip_agrees_with_brute_force():
    for seed in range(0, 256, 4):
        instance = small_instance(seed, most_points=5, paper=True)
        plan, best_s = solve(instance, method="mip"), optimum_s(instance)
        assert (plan.status, plan.objective_s) == (("optimal", best_s) if best_s < math.inf else ("infeasible", None))


def test_the_mip_refuses_service_rules():
    with pytest.raises(InputError, match="paper rules only, and this instance uses reuse, hold"):
        solve(town(0, 5, 2), method="mip")


@pytest.mark.parametrize("method", ["ga", "standard-ga", "mip"])
def test_a_whole_day_is_refused_by_the_names_of_its_rules(method):
    with pytest.raises(InputError, match=f"'{method}' is the paper's.*'day'.*'runs_home'.*'range'.*'persons'"):
        solve(hand_day({"fleet.types.0.range_m": 50_000, "demand.0.person": "Ann"}), method=method)


def test_ga_settings_check_their_ranges():
    with pytest.raises(InputError, match="crossover_rate: 7 is out of range"):
        GaSettings(crossover_rate=7)
