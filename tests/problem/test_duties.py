"""The day by hand has shifts of 06:59 to 07:31 and 08:17:30 to 08:33, with 2,790 s between them."""

import re

import pytest
from pydantic import ValidationError

from railfeeder import read_instance, read_plan, write_instance, write_plan
from railfeeder.problem.check import check_plan, objective_s
from support.fig2 import at
from support.small_days import HAND_DAY_S, hand_day, hand_plan

WITHOUT_PAY_S = HAND_DAY_S - 1.5 * 2850
SPREAD_S = 94 * 60
UNPAID = {"unpaid_gap_s": 2790, "max_unpaid_gaps": 1}
VAN = {"name": "van", "vehicles": 1, "seats": 4}
TWO_TYPES = {"fleet.vehicles": 2, "fleet.types": [VAN, VAN | {"name": "coach", "duty_weight": 2}]}
SECOND_BUS = {
    "runs.1.vehicle": "V2",
    "deadheads.2.vehicle": "V2",
    "buses": [{"vehicle": "V1", "type": "van", "depot": "D"}, {"vehicle": "V2", "type": "coach", "depot": "D"}],
}


def driven(first="A", second="A"):
    first_shift = dict.fromkeys(("runs.0.driver", "deadheads.0.driver", "deadheads.1.driver"), first)
    return first_shift | dict.fromkeys(("runs.1.driver", "deadheads.2.driver"), second)


def day_and_plan(duties, plan, more=None):
    instance, plan = hand_day({"rules.day.duties": duties} | (more or {})), hand_plan(plan)
    return instance, plan.model_copy(update={"objective_s": objective_s(instance, plan)})


@pytest.mark.parametrize(
    ("duties", "plan", "more", "pay_s"),
    [
        ({}, driven(), {}, 1.5 * SPREAD_S),
        ({"sign_on_s": 900}, driven(), {}, 1.5 * (SPREAD_S + 900)),
        ({"sign_on_s": 900}, driven("A", "B"), {}, 1.5 * (2850 + 2 * 900)),
        (UNPAID, driven(), {}, 1.5 * 2850),
        (UNPAID | {"unpaid_gap_s": 2791}, driven(), {}, 1.5 * SPREAD_S),
        (UNPAID | {"max_unpaid_gaps": 0}, driven(), {}, 1.5 * SPREAD_S),
        (UNPAID | {"min_paid_s": 3000}, driven(), {}, 1.5 * 3000),
        ({"min_paid_s": 1000}, driven("A", "B"), {}, 1.5 * (1920 + 1000)),
        # The coach is a second bus, and its rate applies to the whole duty.
        (UNPAID, driven() | SECOND_BUS, TWO_TYPES, 1000 + 2 * 2850),
        ({"min_paid_s": 9000, "max_work_s": 1}, driven(None, None), {"fleet.types.0.hired": True}, 1.5 * 2850),
        ({"max_work_s": 2850, "max_spread_s": SPREAD_S, **UNPAID}, driven(), {}, 1.5 * 2850),
        ({"sign_on_s": 60, "break_after_s": 1980, "break_s": 2790}, driven(), {}, 1.5 * (SPREAD_S + 60)),
        ({}, driven(), {"drivers": [{"id": "A", "from_s": at(-1), "until_s": at(93)}]}, 1.5 * SPREAD_S),
    ],
)
def test_a_legal_plan_is_paid_as_worked_out_by_hand(duties, plan, more, pay_s):
    instance, plan = day_and_plan(duties, plan, more)
    assert (check_plan(instance, plan), plan.objective_s) == ([], WITHOUT_PAY_S + pay_s)


@pytest.mark.parametrize(
    ("duties", "plan", "more", "fault"),
    [
        ({}, driven("A", None), {}, "The shift of V1 from 08:17:30 needs one driver"),
        ({}, driven() | {"deadheads.0.driver": "B"}, {}, "The shift of V1 from 06:59 needs one driver"),
        ({}, driven("A", None), {"fleet.types.0.hired": True}, "is hired, so it should have no driver"),
        ({"max_work_s": 2849, **UNPAID}, driven(), {}, "Driver A works 0.79 h"),
        ({"max_work_s": 3600}, driven(), {}, "Driver A works 1.57 h, but the limit is 1 h"),
        ({"max_spread_s": SPREAD_S, "sign_on_s": 1, **UNPAID}, driven(), {}, "is spread over 1.57 h"),
        ({"sign_on_s": 60, "break_after_s": 1979, "break_s": 2790}, driven(), {}, "from 06:58 to 07:31"),
        # Going back to the depot does not wipe the clock.
        ({"break_after_s": 3600, "break_s": 2820}, driven(), {}, "no break of 47 min from 06:59 to 08:33"),
        ({}, driven(), {"drivers": [{"id": "B"}]}, "Driver A is not among the drivers"),
        ({"sign_on_s": 60}, driven(), {"drivers": [{"id": "A", "from_s": at(-1)}]}, "signs on at 06:58"),
        ({}, driven(), {"drivers": [{"id": "A", "until_s": at(92)}]}, "works until 08:33"),
        ({}, driven(), {"drivers": [{"id": "A", "max_work_s": 3600}]}, "Driver A works 1.57 h"),
        ({}, driven() | SECOND_BUS, TWO_TYPES | {"drivers": [{"id": "A", "types": ["van"]}]}, "may not drive V2"),
    ],
)
def test_each_broken_rule_is_named(duties, plan, more, fault):
    (found,) = check_plan(*day_and_plan(duties, plan, more))
    assert fault in found


def test_a_driver_is_on_one_bus_at_a_time():
    early = {"runs.1.depart_s": at(30), "runs.1.pickups.0.time_s": at(82.5)}
    assert "Driver A drives both V1 and V2 at 07:30." in check_plan(
        *day_and_plan({}, driven() | SECOND_BUS | early, TWO_TYPES)
    )


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"drivers": []}, "rules.day.duties: is missing"),
        ({"rules.day.duties": {}, "rules.day.max_shift_s": 1}, "the limits are those in duties"),
        ({"rules.day.duties": {}, "drivers": [{"id": "A"}, {"id": "A"}]}, "the id 'A' is used 2 times"),
        ({"rules.day.duties": {}, "drivers": [{"id": "A", "depot": "M"}]}, "drivers[0].depot: 'M' is not a depot"),
        ({"rules.day.duties": {}, "drivers": [{"id": "A", "types": ["tram"]}]}, "drivers[0].types: 'tram' is not"),
    ],
)
def test_an_inconsistent_instance_is_refused(changes, fault):
    with pytest.raises(ValidationError, match=re.escape(fault)):
        hand_day(changes)


def test_the_files_name_the_rules_that_they_need(tmp_path):
    instance, plan = day_and_plan(UNPAID, driven(), {"drivers": [{"id": "A"}]})
    write_instance(instance, tmp_path / "instance.json")
    write_plan(plan, tmp_path / "plan.json")
    read = read_instance(tmp_path / "instance.json"), read_plan(tmp_path / "plan.json")
    assert (read[0], read[1].runs, read[1].deadheads) == (instance, plan.runs, plan.deadheads)
    assert (read[0].requires[-2:], read[1].requires) == (["duties", "drivers"], ["day", "duties"])
