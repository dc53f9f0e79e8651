import pytest

from railfeeder.solvers import solve
from support.fig2 import at
from support.small_days import hand_day

ONE_PERSON = {"demand.0.person": "Ann", "demand.2.person": "Ann"}
ALL = ("H", "P", "Q")


@pytest.mark.parametrize(
    ("changes", "reasons"),
    [
        ({"demand.2.riders": 5}, {"Q": "too_large"}),
        ({"demand.2.earliest_s": at(83)}, {"Q": "window"}),
        ({"demand.2.options": [{"stop": "B", "max_ride_s": 449}]}, {"Q": "window"}),
        ({"demand.2.options": [{"stop": "B", "max_ride_s": 450}]}, {}),
        ({"rules.max_run_s": 419}, dict.fromkeys(ALL, "run_limits")),
        # Any party alone takes 7 km, and a shift of 15.5 minutes.
        ({"fleet.types.0.range_m": 6999}, dict.fromkeys(ALL, "range")),
        ({"fleet.types.0.range_m": 7000}, {"P": "fleet", "Q": "fleet"}),
        ({"rules.day.max_shift_s": 929}, dict.fromkeys(ALL, "no_driver")),
        ({"rules.day.max_shift_s": 930}, {}),
        ({"fleet.types.0.until_s": at(92)}, {"Q": "no_driver"}),
        ({"fleet.types.0.from_s": at(0)}, {"H": "no_driver"}),
        ({**ONE_PERSON, "fleet.types.0.until_s": at(92)}, {"H": "partner", "Q": "no_driver"}),
        ({**ONE_PERSON, "demand.0.unserved_s": 1, "demand.2.unserved_s": 1}, {"H": "fleet", "Q": "fleet"}),
    ],
)
def test_a_party_left_out_of_a_whole_day_has_its_reason(changes, reasons):
    assert {left.demand: left.reason for left in solve(hand_day(changes)).unserved} == reasons


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"fleet.types.0.range_m": 3000}, "'Q' is beyond the range of every bus"),
        ({"fleet.types.0.until_s": at(92)}, "'Q' fits no bus's hours"),
    ],
)
def test_a_whole_day_with_no_plan_says_why(changes, why):
    plan = solve(hand_day({"demand.2.unserved_s": None, **changes}))
    assert plan.status == "infeasible"
    assert why in plan.why
