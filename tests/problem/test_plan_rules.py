import pytest

from railfeeder.problem.check import check_plan, objective_s
from railfeeder.problem.figures import rider_times, run_distance_m, run_driving_s
from support.fig2 import at, fig2, fig2_plan, plan_content

ONLY_C2 = {"runs.0.pickups": [{"demand": "C2", "time_s": at(4)}], "runs.0.arrive_s": at(10)}


def test_fig_2_has_25_minutes_of_riding_and_4_of_waiting():
    instance, plan = fig2(), fig2_plan()
    times = rider_times(instance, plan)
    assert sum(time.riders * time.ride_s for time in times) == 25 * 60
    assert sum(time.riders * time.wait_s for time in times) == 4 * 60
    assert (run_driving_s(instance, plan.runs[0]), run_distance_m(instance, plan.runs[0])) == (540, 2250)
    assert check_plan(instance, plan) == []


def test_the_objective_adds_driving_buses_and_riders_left_out():
    instance = fig2({"rules.driving_weight": 1.5, "rules.vehicle_s": 1000, "demand.1.unserved_s": 700})
    plan = fig2_plan({**ONLY_C2, "unserved": [{"demand": "C1", "reason": "fleet"}]})
    assert objective_s(instance, plan) == 3 * 480 + 1.5 * 480 + 1000 + 700


@pytest.mark.parametrize(
    ("instance", "plan", "fault"),
    [
        ({}, {"status": "unknown"}, "no plan"),
        ({}, {"runs.0.slot": "X"}, "no slot 'X'"),
        ({}, {"runs.0.origin": "X"}, "no place 'X'"),
        ({}, {"runs.0.pickups.0.demand": "X"}, "no demand point 'X'"),
        ({}, {"unserved": [{"demand": "X", "reason": "fleet"}]}, "no demand point 'X'"),
        ({}, {"runs.0.depart_s": at(3)}, "from D2 to S2 is 60 s too fast"),
        ({"rules.dwell_s": 20}, {}, "from S2 to S1 is 20 s too fast"),
        ({"demand.1.board_s": 45}, {}, "from S1 to M is 45 s too fast"),
        ({"demand.1.stop": "S2", "demand.0.board_s": 200}, {}, "from S2 to S2 is 20 s too fast"),
        ({"rules.hold": True}, {"runs.0.depart_s": at(1)}, "stands for 60 s before S2"),
        ({"rules.hold": True}, {"runs.0.arrive_s": at(12)}, "stands for 60 s before M"),
        ({"time_s.1.2": 120}, {}, "stands for 60 s before S1"),
        ({"demand.1.earliest_s": at(8)}, {}, "C1 at 07:07, outside its window"),
        ({"demand.1.slots": []}, {}, "does not suit C1"),
        ({}, {"runs.0.arrive_s": at(13)}, "C1 misses train"),
        ({}, {"runs.0.pickups": []}, "picks nobody up"),
        ({"fleet.seats": 3}, {}, "4 riders in 3 seats"),
        ({"demand.0.wheelchairs": 2, "fleet.wheelchair_spaces": 1}, {}, "2 wheelchairs in 1 space"),
        ({"rules.min_run_m": 3000}, {}, "drives 2250 m"),
        ({"rules.max_run_m": 2000}, {}, "drives 2250 m"),
        ({"rules.max_run_s": 539}, {}, "drives for 540 s"),
        ({"slots.0.by_s": at(10)}, {}, "60 s late"),
        ({"slots.0.not_before_s": at(12)}, {}, "60 s early"),
        ({}, {"runs.0.origin": "M"}, "not a depot"),
        ({}, {"runs": plan_content()["runs"] * 2}, "makes 2 runs"),
        ({"rules.reuse": True}, {"runs": plan_content()["runs"] * 2}, "is at M, but its run to s starts at D2"),
        ({"rules.reuse": True, "rules.layover_s": 5}, {"runs": plan_content()["runs"] * 2}, "605 s before it is free"),
        ({"fleet.vehicles": 0}, {}, "the fleet has 0"),
        ({"fleet.vehicles": 2}, {}, "all 2 must run"),
        ({}, ONLY_C2, "C1 appears 0 times"),
        ({}, {**ONLY_C2, "unserved": [{"demand": "C1", "reason": "fleet"}]}, "must be served"),
        ({}, {**ONLY_C2, "unserved": [{"demand": "C1", "reason": ""}]}, "no reason"),
        ({}, {"objective_s": 1}, "objective_s says"),
        ({}, {"lower_bound_s": 2000}, "above the objective"),
        ({}, {"status": "optimal", "lower_bound_s": 1739}, "no bound matches"),
    ],
)
def test_each_broken_rule_is_named(instance, plan, fault):
    assert fault in "\n".join(check_plan(fig2(instance), fig2_plan(plan)))


def test_a_bus_that_may_hold_stands_between_pickups_and_until_its_slot_opens():
    instance = fig2({"rules.hold": True, "time_s.1.2": 120, "slots.0.not_before_s": at(12)})
    assert check_plan(instance, fig2_plan({"runs.0.arrive_s": at(12)})) == []
