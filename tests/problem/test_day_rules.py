import re

import pytest

from railfeeder.problem.check import check_plan, objective_s
from support.fig2 import at, fig2, fig2_plan
from support.small_days import HAND_DAY_S, call, hand_day, hand_day_content, hand_plan, hand_plan_content, piece

RUNS, DEADHEADS = hand_plan_content()["runs"], hand_plan_content()["deadheads"]
HOME = {"home_slot": "for 7:00", "dropoffs": [call("H", 9.5)], "slot": None, "pickups": []}
FROM_THE_STATION = piece("M", 75.5, 90, slot="for 8:31", pickups=[call("Q", 82.5)])
ONE_SHIFT = {"runs.1": FROM_THE_STATION, "deadheads": DEADHEADS[::2]}
"""The bus stands at M for 47.5 minutes, from 07:28."""
WITHOUT_P = {
    "runs": [piece("M", 2, 16.5, **HOME, destination="M"), FROM_THE_STATION],
    "deadheads": DEADHEADS[::2],
    "unserved": [{"demand": "P", "reason": "fleet"}],
}
SLOW = {"time_s": [[4 * leg_s for leg_s in row] for row in hand_day_content()["time_s"]], "distance_m": [[0] * 5] * 5}
BREAKS = {"rules.day.break_after_s": 30 * 60, "rules.day.break_s": 2850}
RANGE = {"fleet.types.0.range_m": 10_500, "fleet.types.0.recharge_s": 2790}
"""The first shift drives 10.5 km, and the bus then stands at the depot for 46.5 minutes."""


def faults(instance, plan):
    instance, plan = hand_day(instance), hand_plan(plan)
    return check_plan(instance, plan.model_copy(update={"objective_s": objective_s(instance, plan)}))


@pytest.mark.parametrize(
    ("instance", "plan", "more_s"),
    [
        ({}, {}, 0),
        ({"rules.driving_weight": 2}, {}, 2 * 35 * 60),
        ({"fleet.types.0.vehicle_s": 0}, {}, -1000),
        ({"fleet.types.0.shift_s": 250}, {}, 2 * 50),
        ({"fleet.types.0.duty_weight": 2.5}, {}, 2850),
        ({"fleet.types.0.road_weight": 1.5}, {}, 2670),
        ({"fleet.types.0.metre_s": 1.01}, {}, 17_500),
        (
            {"demand.0.options": [{"stop": "A"}, {"stop": "B", "walk_s": 70}], "demand.0.stop": "A"},
            {"runs.0.dropoffs.0.stop": "B"},
            2 * 70,
        ),
        # One shift fewer and 46.5 paid minutes more, with the same driving.
        ({}, ONE_SHIFT, -200 + 1.5 * 2790),
        # P's 9.5 minutes go, and so do 11.5 minutes on the road and 1.5 km.
        ({}, WITHOUT_P, -200 + 1.5 * 2790 + 20_000 - 570 - 0.5 * 690 - 15),
    ],
)
def test_a_valid_plan_has_the_value_worked_out_by_hand(instance, plan, more_s):
    assert check_plan(hand_day(instance), hand_plan({**plan, "objective_s": HAND_DAY_S + more_s})) == []


@pytest.mark.parametrize(
    ("instance", "plan"),
    [
        (RANGE, {}),
        (BREAKS, ONE_SHIFT),
        ({"rules.day.max_shift_s": 32 * 60, "rules.day.break_after_s": 32 * 60, "rules.day.break_s": 600}, {}),
        ({"fleet.types.0.from_s": at(-1), "fleet.types.0.until_s": at(93), "fleet.types.0.depot": "D"}, {}),
        ({"rules.day.join_s": 29 * 60, "demand.0.options": [{"stop": "B", "max_ride_s": 450}]}, {}),
        # The run both ways drives 8.5 km, in halves of 3.5 km that alone count, and have no least length.
        ({"rules.min_run_m": 6000, "rules.max_run_m": 6000, "rules.max_run_s": 720}, {}),
        ({"demand.0.riders": 4, "demand.1.riders": 4}, {}),
        ({"places.4.kerb_of": "M", "slots.2.station": "N"}, {"deadheads.2": piece("N", 91, 94, destination="D")}),
    ],
)
def test_a_plan_just_within_a_limit_is_valid(instance, plan):
    assert faults(instance, plan) == []


@pytest.mark.parametrize(
    ("instance", "plan", "fault"),
    [
        (
            {},
            {"runs.0.depart_s": at(2) - 1, "deadheads.0.depart_s": at(-2), "deadheads.0.arrive_s": at(0)},
            "should leave M at 07:02",
        ),
        ({"slots.1.by_s": at(29)}, {}, "arrives 60 s early"),
        ({"slots.1.by_s": at(27)}, {}, "arrives 60 s late"),
        ({"demand.0.latest_s": at(9)}, {}, "sets down H at 07:09:30, outside its window"),
        ({"demand.0.slots": []}, {}, "this slot does not suit H"),
        ({"demand.0.board_s": 10}, {}, "from M to B is 10 s too fast"),
        ({"time_s.3.2": 661}, {}, "from B to A is 1 s too fast"),
        ({}, {"runs.1.pickups.0.stop": "A"}, "A is not a stop of Q"),
        ({"demand.0.options": [{"stop": "B", "max_ride_s": 449}]}, {}, "H rides for 450 s, over the limit of 449 s"),
        ({"demand.1.options": [{"stop": "A", "max_ride_s": 449}]}, {}, "P rides for 450 s"),
        ({"demand.0.riders": 5}, {}, "5 riders in 4 seats"),
        ({"demand.0.wheelchairs": 1}, {}, "1 wheelchair in 0 spaces"),
        (
            {"fleet.types": [{"name": "van", "vehicles": 1, "seats": 1}, {"name": "coach", "vehicles": 0, "seats": 4}]},
            {},
            "2 riders in 1 seat",
        ),
        (
            {"fleet.types": [{"name": "van", "vehicles": 0, "seats": 4}, {"name": "coach", "vehicles": 1, "seats": 4}]},
            {},
            "uses 1 bus of type 'van', but the fleet has 0",
        ),
        ({"distance_m.2.1": 25_001}, {}, "drives 25001 m"),
        ({"rules.day.join_s": 29 * 60 - 1}, {}, "joins trains that are due 1740 s apart"),
        ({"demand.0.person": "Ann", "demand.1.person": "Ann"}, WITHOUT_P, "H is served, but P, of the same person"),
        ({"places.4.kind": "depot", "fleet.types.0.depot": "N"}, {}, "its type's depot is N"),
        ({"places.0.kind": "stop"}, {}, "kept at D, which is not a depot"),
        ({}, {"deadheads": DEADHEADS[:2]}, "does not start and end its day at D"),
        ({"fleet.types.0.from_s": at(0)}, {}, "starts at 06:59, before it is available at 07:00"),
        ({"fleet.types.0.until_s": at(92)}, {}, "ends at 08:33, but is available until 08:32"),
        ({}, {"deadheads": DEADHEADS[::2]}, "is at M, but at 08:17:30 it leaves from D"),
        (
            {},
            {**WITHOUT_P, "runs": [piece("M", 2, 9.5, **HOME, destination="B"), RUNS[1] | {"origin": "B"}]},
            "stands at B, which is neither a station nor its depot",
        ),
        ({}, {"deadheads.1.depart_s": at(29) - 1}, "leaves M at 07:28:59, 1 s before it is free"),
        ({}, {"deadheads.0.arrive_s": at(1) + 1}, "leaves M at 07:02, 1 s before it is free"),
        ({"slots.1.by_s": at(10)}, WITHOUT_P, "leaves M at 08:15:30, 930 s before it is free"),
        (
            {"slots.1.by_s": at(10), "places.4.kerb_of": "M", "slots.2.station": "N"},
            {**WITHOUT_P, "deadheads": [DEADHEADS[0], piece("N", 91, 94, destination="D")]},
            "came after its last turn",
        ),
        ({}, {"deadheads.2.arrive_s": at(92)}, "from M to D at 08:31, 60 s too fast"),
        (
            {},
            {**WITHOUT_P, "runs": [WITHOUT_P["runs"][0], RUNS[1]], "deadheads": DEADHEADS},
            "from M to D at 07:29, which should be part of the run next to it",
        ),
        ({"rules.day.max_shift_s": 30 * 60}, {}, "works a shift of 0.53 h from 06:59, over the limit of 0.5 h"),
        ({**BREAKS, "rules.day.break_s": 2880}, ONE_SHIFT, "no break of 48 min from 06:59 to 08:33"),
        ({**BREAKS, "rules.day.break_after_s": 28 * 60}, ONE_SHIFT, "no break of 47.5 min from 06:59 to 07:28"),
        ({**RANGE, "fleet.types.0.range_m": 10_499}, {}, "10500 m on one charge by 07:31"),
        ({**RANGE, "fleet.types.0.recharge_s": 2791}, {}, "16500 m on one charge by 08:30"),
        ({**RANGE, "fleet.types.0.recharge_s": None}, {}, "16500 m on one charge by 08:30"),
        (RANGE, ONE_SHIFT, "16500 m on one charge by 08:30"),
        ({}, {"most_served": 3}, "most_served says 3, but the plan serves 4"),
        ({}, {"runs.1.destination": "M"}, "a destination if it has no pickups"),
        ({}, {"runs.1.home_slot": "for 7:00"}, "needs a home_slot for drop-offs"),
    ],
)
def test_breaking_one_rule_gives_just_its_fault(instance, plan, fault):
    (found,) = faults(instance, plan)
    assert fault in found


@pytest.mark.parametrize(
    ("plan", "fault"),
    [
        ({"buses": []}, "V1 should be listed once among the buses."),
        ({"buses.0.type": "tram"}, "The instance has no vehicle type 'tram'."),
        ({"runs.0.home_slot": "X"}, "The instance has no slot 'X'."),
        ({"deadheads.0.origin": "X"}, "The instance has no place 'X'."),
        ({"runs.1.pickups": []}, "The run of V1 at 08:17:30 carries nobody, so it should be a deadhead."),
    ],
)
def test_a_malformed_plan_is_named_before_any_rule(plan, fault):
    assert check_plan(hand_day(), hand_plan(plan)) == [fault]


def test_a_one_way_instance_takes_no_plan_for_a_whole_day():
    assert "The plan is for a whole day, but the instance is one-way." in check_plan(
        fig2(), fig2_plan({"runs.0.home_slot": "s"})
    )


def test_recovery_time_is_rounded_up_on_every_leg():
    # 1% of the drives of 7, 7, 5 and 7 minutes in runs, and of three deadheads. The joining leg has time to spare.
    found = faults({"rules.day.recovery_percent": 1}, {})
    assert [int(re.search(r"(\d+) s too fast", fault)[1]) for fault in found] == [5, 5, 3, 5, 2, 2, 2]


@pytest.mark.parametrize(
    ("slot", "legs"),
    [(0, ["M to B", "D to M"]), (1, ["B to A", "A to M", "M to D"]), (2, ["D to B", "B to M", "M to D"])],
)
def test_each_leg_is_driven_in_the_period_of_its_own_slot(slot, legs):
    found = faults({"periods": {"jam": SLOW}, "rules.max_run_s": 9000, f"slots.{slot}.period": "jam"}, {})
    assert [re.search(r"from (\w to \w) .*too fast", fault)[1] for fault in found] == legs
