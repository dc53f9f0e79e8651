from railfeeder.solvers.quick import quick_plan
from support.small_days import hand_day


def test_a_day_with_no_parties_has_an_empty_plan():
    plan = quick_plan(hand_day({"demand": []}), seed=0)
    assert (plan.found, plan.runs, plan.objective_s) == (True, [], 0)
