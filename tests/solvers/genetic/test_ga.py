import json
import math
from collections import Counter

import pytest

from railfeeder.common.errors import InputError
from railfeeder.problem.check import check_plan
from railfeeder.problem.instance import read_instance
from railfeeder.problem.plan import PROOF_TOLERANCE_S
from railfeeder.solvers import GaSettings, solve
from support.small_cases import optimum_s, small_instance, town
from support.small_days import HAND_DAY_S, hand_day, seeded_best_s, small_day

TABLE2 = {"table2-3": 15_837, "table2-4": 15_452, "table2-5": 15_450}
PLAIN = GaSettings(local_search=False)


@pytest.mark.parametrize("name", TABLE2)
def test_the_plain_ga_finds_the_table_2_optima(shared, name):
    plan = solve(read_instance(shared / "instances" / f"{name}.json"), method="ga", ga=PLAIN)
    assert (plan.status, plan.lower_bound_s, plan.objective_s) == ("feasible", None, TABLE2[name])


@pytest.mark.parametrize("name", ["newport-100", "porto-metro-150"])
def test_the_plain_ga_is_within_3_percent_under_paper_rules_and_on_a_frequent_line(shared, name):
    best_s = json.loads((shared / "instances" / "best.json").read_text())[name]["objective_s"]
    plan = solve(read_instance(shared / "instances" / f"{name}.json"), method="ga", ga=PLAIN)
    assert plan.objective_s < 1.03 * best_s


@pytest.mark.parametrize("method", ["ga", "standard-ga"])
@pytest.mark.parametrize("local_search", [False, True])
def test_the_ga_claims_only_valid_plans_under_any_one_way_rules(method, local_search):
    settings, missed = GaSettings(generations=15, population=9, local_search=local_search), 0
    for seed in range(0, 512, 13 if local_search else 7):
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


def test_the_plain_ga_finds_the_day_worked_by_hand_with_its_run_both_ways():
    plan = solve(hand_day(), method="ga", ga=PLAIN)
    assert plan.objective_s == pytest.approx(HAND_DAY_S)
    assert [(len(run.dropoffs), len(run.pickups)) for run in plan.runs] == [(1, 1), (0, 1)]


@pytest.mark.parametrize(
    ("local_search", "seeds", "least_share"), [(False, range(80), 0.75), (True, range(80, 120), 0.95)]
)
def test_a_days_plan_is_valid_never_below_brute_force_and_mostly_equal(local_search, seeds, least_share):
    counts = Counter()
    for seed in seeds:
        instance, best_s = small_day(seed), seeded_best_s(seed)
        plan = solve(instance, method="ga", ga=GaSettings(local_search=local_search), workers=1)
        assert plan.found == (best_s < math.inf), seed
        if plan.found:
            assert check_plan(instance, plan) == [], seed
            assert plan.objective_s > best_s - PROOF_TOLERANCE_S, seed
            counts.update(plans=1, equal=plan.objective_s < best_s + PROOF_TOLERANCE_S)
    assert counts["equal"] >= least_share * counts["plans"]


def test_ga_settings_check_their_ranges():
    with pytest.raises(InputError, match="crossover_rate: 7 is out of range"):
        GaSettings(crossover_rate=7)
