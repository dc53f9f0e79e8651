import math
from collections import Counter
from itertools import islice

import pytest

from railfeeder.problem.figures import bus_work, rider_times, shifts_of
from railfeeder.solvers import solve
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters, LoopParameters
from support.small_days import HAND_DAY_S, best_day_s, hand_day, hand_plan, seeded_best_s, small_day, with_every

SEEDS = range(300)
BRIEF = BranchPriceParameters(loop=LoopParameters(stall_turns=(4, 4), patience_for_optimum=1))


def features(instance, plan):
    depots, calls = {bus.vehicle: bus.depot for bus in plan.buses}, [run.dropoffs + run.pickups for run in plan.runs]
    slots = [instance.slot_by_id[name] for run in plan.runs for name in (run.slot, run.home_slot) if name]
    found = {
        "a run both ways": any(run.dropoffs and run.pickups for run in plan.runs),
        "several shifts": any(len(shifts_of(work, depots[bus])) > 1 for bus, work in bus_work(plan).items()),
        "two types": len({bus.type for bus in plan.buses}) > 1,
        "another stop": any(call.stop for half in calls for call in half),
        "another kerb": any(slot.station == "M0b" for slot in slots),
        "a deadhead between stations": any(depots[d.vehicle] not in (d.origin, d.destination) for d in plan.deadheads),
        "a proof": plan.status == "optimal",
        "a bound on riders": plan.most_served is not None and plan.most_served < sum(p.riders for p in instance.demand),
    }
    return Counter({name: int(seen) for name, seen in found.items()})


def test_the_plan_is_that_of_brute_force_and_no_bound_passes_it(exact):
    wrong, too_few, seen = [], [], Counter()
    for seed in SEEDS:
        instance = small_day(seed)
        solved = exact(instance, BRIEF)
        seen.update(features(instance, solved.plan))
        if not solved.finds(seeded_best_s(seed)):
            wrong.append(seed)
        if solved.plan.unserved:
            most = sum(point.riders for point in instance.demand) - best_day_s(instance, lambda point: point.riders)
            if solved.plan.most_served < most:
                too_few.append(seed)
    assert (wrong, too_few) == ([], [])
    assert {name: count for name, count in seen.items() if count < 3} == {}


@pytest.mark.parametrize("weight", [0, 2.5])
def test_riders_time_may_have_any_weight(exact, weight):
    for seed in range(20):
        instance = with_every(small_day(seed), "rider_weight", weight)
        solved = exact(instance, BRIEF)
        assert "rider_weight" in instance.requires
        assert solved.finds(best_day_s(instance)), seed


def test_days_with_many_wheelchairs_are_those_of_brute_force(exact):
    wrong, shared = [], 0
    for seed in range(60):
        instance = small_day(seed, many_wheelchairs=True)
        solved = exact(instance, BRIEF)
        halves = (calls for run in solved.plan.runs for calls in (run.dropoffs, run.pickups))
        shared += any(sum(instance.demand_by_id[call.demand].wheelchairs > 0 for call in half) > 1 for half in halves)
        if not solved.finds(best_day_s(instance)):
            wrong.append(seed)
    assert wrong == []
    assert shared >= 5


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *((key, None) for key in ("range_m", "recharge_s", "max_shift_s", "break_after_s", "max_ride_s", "person")),
        *((key, None) for key in ("from_s", "until_s", "depot", "period")),
        *((key, 0) for key in ("recovery_percent", "wheelchairs", "station_wheelchair_s", "min_run_m")),
        *((key, 99_000) for key in ("break_s", "join_s", "max_run_m", "max_run_s")),
    ],
)
def test_each_rule_decides_the_optimum_of_some_of_those_days(key, value):
    """With no `recharge_s` a bus is never charged, and with so long a `break_s` it never has a break."""
    decided = (
        seed
        for seed in SEEDS
        if not math.isclose(best_day_s(with_every(small_day(seed), key, value)), seeded_best_s(seed))
    )
    assert len(list(islice(decided, 2))) == 2


def test_the_day_by_hand_is_proven():
    plan, by_hand = solve(hand_day()), hand_plan()
    assert (plan.status, plan.objective_s, best_day_s(hand_day())) == ("optimal", HAND_DAY_S, HAND_DAY_S)
    assert (plan.runs, plan.deadheads, plan.buses) == (by_hand.runs, by_hand.deadheads, by_hand.buses)


def test_most_served_counts_riders_who_were_not_worth_their_price():
    instance = hand_day({"demand.2.unserved_s": 1, "demand.0.wheelchairs": 1})
    plan = solve(instance)
    assert ([time.demand for time in rider_times(instance, plan)], plan.most_served) == (["P"], 2)


@pytest.mark.parametrize("seed", [0, 1, 4])
def test_the_plan_is_the_same_on_any_number_of_workers(seed):
    instance = small_day(seed, most_points=45)
    optional = with_every(instance, "unserved_s", 30_000)
    plans = [solve(optional, seed=5, gap=0.05, workers=workers) for workers in (1, 2, 5)]
    assert plans[0].runs
    assert plans[0] == plans[1] == plans[2]


def test_a_search_whose_bound_only_creeps_ends_by_itself(exact):
    instance = with_every(small_day(2, most_points=30), "unserved_s", 30_000)
    plan = exact(
        instance,
        BranchPriceParameters(loop=LoopParameters(stall_turns=(2, 2), patience_for_optimum=1)),
    ).plan
    assert (plan.status, plan.stopped_by) == ("feasible", "effort")
