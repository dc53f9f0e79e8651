import math
from collections import Counter
from itertools import islice, pairwise

import pytest

from railfeeder.problem.duties import duties_of
from railfeeder.solvers import solve
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters, LoopParameters
from railfeeder.solvers.model import Block, Model, Route
from railfeeder.solvers.quick import quick_plan
from railfeeder.solvers.search.anneal import repair
from railfeeder.solvers.timetable import solution_of_blocks
from support.fig2 import at
from support.small_days import HAND_DAY_S, hand_day, with_every
from support.small_duties import best_with_drivers_s, seeded_best_with_drivers_s, small_day_with_drivers

SEEDS = range(200)
BRIEF = BranchPriceParameters(loop=LoopParameters(stall_turns=(4, 4), patience_for_optimum=1))


def features(instance, plan):
    duties = duties_of(instance, plan)
    shifts = [(shift.vehicle, shift.start_s, duty.driver) for duty in duties for shift in duty.shifts]
    found = {
        "a driver on two buses": any(len({shift.vehicle for shift in duty.shifts}) > 1 for duty in duties),
        "a bus with two drivers": any(a[0] == b[0] and a[2] != b[2] for a, b in pairwise(sorted(shifts))),
        "an unpaid gap": any(duty.unpaid_gaps for duty in duties),
        "a paid gap": any(len(duty.unpaid_gaps) < len(duty.shifts) - 1 for duty in duties),
        "pay topped up": any(duty.paid_s > duty.work_s for duty in duties),
        "a hired bus": any(run.driver is None for run in plan.runs),
        "no driver": any(unserved.reason == "no_driver" for unserved in plan.unserved),
        "a proof": plan.status == "optimal" and bool(duties),
    }
    return Counter({name: int(seen) for name, seen in found.items()})


def test_the_plan_is_that_of_brute_force_and_no_bound_passes_it(exact):
    """The bound relaxes duties, so where it cannot close the gap, only the heuristics can find the optimum."""
    impossible, dearer, seen = [], [], Counter()
    for seed in SEEDS:
        instance = small_day_with_drivers(seed)
        solved = exact(instance, BRIEF)
        seen.update(features(instance, solved.plan))
        best_s = seeded_best_with_drivers_s(seed)
        if not solved.bounds(best_s) or (solved.plan.found and solved.plan.objective_s < best_s - 0.01):
            impossible.append(seed)
        elif not solved.finds(best_s):
            dearer.append(seed)
    assert (impossible, dearer) == ([], [])
    assert {name: count for name, count in seen.items() if count < 3} == {}


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *((key, None) for key in ("max_spread_s", "max_work_s", "break_after_s", "drivers", "until_s")),
        *((key, 0) for key in ("sign_on_s", "min_paid_s", "max_unpaid_gaps")),
        ("unpaid_gap_s", 99_000),
        ("hired", False),
    ],
)
def test_each_rule_decides_the_optimum_of_some_of_those_days(key, value):
    def is_decided(seed):
        without = best_with_drivers_s(with_every(small_day_with_drivers(seed), key, value))
        return not math.isclose(without, seeded_best_with_drivers_s(seed))

    assert len(list(islice(filter(is_decided, SEEDS), 2))) == 2


def test_a_plan_with_drivers_is_taken_as_a_start():
    instance = hand_day({"rules.day.duties": {"sign_on_s": 60, "unpaid_gap_s": 2790, "max_unpaid_gaps": 1}})
    plan = solve(instance)
    assert plan.objective_s == HAND_DAY_S + 1.5 * 60
    assert solve(instance, start=plan, gap=0.99).runs == plan.runs


def shuttle_day(buses, bus_s):
    """A rider every 20 minutes from 07:00 to 19:00, each 8 minutes from the station, where the depot is too."""
    trains_s = range(at(0), at(12 * 60) + 1, 20 * 60)
    legs_s = [[0, 0, 480], [0, 0, 480], [480, 480, 0]]
    duties = {"sign_on_s": 900, "min_paid_s": 3 * 3600, "unpaid_gap_s": 3600, "max_unpaid_gaps": 1}
    limits = {"max_work_s": 10 * 3600, "max_spread_s": 13 * 3600, "break_after_s": 16_200, "break_s": 2700}
    party = {"stop": "A", "riders": 1, "unserved_s": 10**6}
    return hand_day(
        {
            "places": [
                {"id": "D", "kind": "depot"},
                {"id": "M", "kind": "station", "walk_s": 0},
                {"id": "A", "kind": "stop"},
            ],
            "time_s": legs_s,
            "distance_m": legs_s,
            "trains": [{"id": str(time_s), "station": "M", "departure_s": time_s} for time_s in trains_s],
            "slots": [{"id": str(time_s), "station": "M", "not_before_s": None, "by_s": time_s} for time_s in trains_s],
            "demand": [
                party | {"id": name, "train": name, "slots": [name], "earliest_s": time_s - 900, "latest_s": time_s}
                for time_s in trains_s
                for name in [str(time_s)]
            ],
            "fleet": {"vehicles": buses, "seats": 4},
            "rules.vehicle_s": bus_s,
            "rules.day.shift_s": 0,
            "rules.day.duties": duties | limits,
        }
    )


@pytest.mark.parametrize(("buses", "bus_s"), [(1, 18_000), (6, 0)])
def test_free_shifts_from_a_depot_at_the_station_buy_no_break_and_no_unpaid_wait(buses, bus_s):
    instance = shuttle_day(buses, bus_s)
    plan = solve(instance, gap=0.08, workers=1)
    duties = duties_of(instance, plan)
    # A run and its layover take 17.5 minutes of every 20. Two drivers with one bus can each take an unpaid gap, and a
    # third would save 5 minutes for 15 of sign-on.
    assert (plan.unserved, len(duties), len(plan.buses)) == ([], 2, 1)
    assert sum(len(duty.shifts) for duty in duties) == 4
    assert sum(duty.paid_s for duty in duties) == (37 * 20 - 4 * 2.5 + 2 * 15) * 60


def test_a_chain_of_runs_moves_earlier_to_make_room_for_one_more_rider():
    """The last of eight riders needs the bus 5 minutes early, and a run has only 2.5 to spare, so all must move."""
    day = shuttle_day(1, 0)
    slots = [slot.model_copy(update={"id": f"before {slot.id}", "by_s": slot.by_s - 300}) for slot in day.slots[:8]]
    demand = [
        point.model_copy(update={"slots": [slot.id, *point.slots]})
        for point, slot in zip(day.demand, slots, strict=False)
    ]
    demand[-1] = demand[-1].model_copy(update={"slots": [slots[-1].id]})
    plan = quick_plan(day.model_copy(update={"slots": [*day.slots, *slots], "demand": demand}), seed=0)
    assert [run.slot for run in plan.runs] == [slot.id for slot in slots]


@pytest.mark.parametrize("order", [1, -1])
def test_a_legal_duty_is_kept_whichever_of_its_buses_is_loaded_first(order):
    """The second shift takes 4 h 17.5 min, so it would pass 4.5 h with no break if the driver signed on for it."""
    day = shuttle_day(2, 0)
    demand = day.demand[:1] + day.demand[10:23]
    model = Model(day.model_copy(update={"demand": demand}))
    slots = model.slots["by_s"].tolist()
    routes = [Route(slots.index(point.latest_s), (visit,)) for visit, point in enumerate(demand)]
    blocks = [Block(0, 0, tuple(part), (), (0,) * len(part)) for part in (routes[:1], routes[1:])][::order]
    loaded = repair(model, blocks)
    assert {driver for block in loaded.blocks for driver in block.drivers} == {0}
    assert loaded.value_s == solution_of_blocks(model, blocks).value_s
