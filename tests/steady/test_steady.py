"""A town where every drive takes 7 minutes, so the first of two pickups on a run is 7.5 minutes before the second."""

import datetime as dt

from railfeeder.analysis.checked import checked_outcome
from railfeeder.analysis.steadiness import measure_steadiness
from railfeeder.problem.check import check_plan
from railfeeder.solvers import solve
from railfeeder.steady.leading_dates import plan_leading_dates
from railfeeder.steady.search import SteadySearch
from railfeeder.steady.usual_rides import Limit, SteadyLimits, calls_of, steady_window_s
from support.day import Day
from support.town import booking, write_city, write_flat_city

MONDAY, TUESDAY, WEDNESDAY = (dt.date(2025, 10, day) for day in (13, 14, 15))
SETTINGS = {
    "date": None,
    "dates": {"from": "2025-10-13", "until": "2025-10-15"},
    "rules": {"recovery_percent": 0},
    "service": {"start": "07:00", "end": "12:00"},
    "trains": ["07:30", "09:30", "11:30"],
}
# The bus is due at 07:22, 8 minutes before the train, so the last pickup is at 07:14:30 at the latest.
BOOKINGS = [
    booking("A", 1500, 1595, days="Mon-Wed"),
    booking("C", 305, 1300, "09:30", days="Mon-Wed"),
    booking("last", 1100, 795, date="2025-10-14", earliest="07:14"),
    *(booking(name, x_m, 395, "11:30", date="2025-10-13") for name, x_m in (("M1", 300), ("M2", 500))),
]
SEARCH = SteadySearch(lambda instance, start=None, time_share=1: solve(instance, start=start, gap=0.3, workers=1), 0)


def plan_dates(config):
    """Return the leading dates, each date's outcome, and how steady they are."""
    days = [Day(config, date) for date in (MONDAY, TUESDAY, WEDNESDAY)]
    leading = plan_leading_dates([day.inputs for day in days], SEARCH.plan)
    outcomes = []
    for day in days:
        limits = leading.rides.limits_on(day.inputs)
        plan = leading.plans.get(day.config.date) or SEARCH.plan(day.instance, limits)
        assert check_plan(limits.kept_by(day.instance, plan), plan) == []
        outcomes.append(checked_outcome(day.inputs, day.instance, plan, day.outcome_settings))
    assert [outcome.figures.riders_unserved for outcome in outcomes] == [0, 0, 0]
    return list(leading.plans), outcomes, measure_steadiness(outcomes, [day.demand.standing for day in days])


def pickups(outcomes, name):
    return [outcome.day.clock(p.time_s, seconds=True) for outcome in outcomes for p in outcome.parties if p.id == name]


def test_a_second_bus_goes_out_to_keep_a_usual_time(tmp_path):
    leading, outcomes, steadiness = plan_dates(write_flat_city(tmp_path, BOOKINGS, **SETTINGS))
    assert leading == [MONDAY]
    assert pickups(outcomes, "A") == ["07:14:30"] * 3
    assert [outcome.figures.buses_used for outcome in outcomes] == [1, 2, 1]
    assert (steadiness.bookings, steadiness.unsteady) == (2, [])


def test_with_one_bus_only_the_window_that_is_in_the_way_moves(tmp_path):
    config = write_flat_city(tmp_path, BOOKINGS, fleet={"vehicles": 1, "seats": 8}, **SETTINGS)
    _, outcomes, steadiness = plan_dates(config)
    assert pickups(outcomes, "A") == ["07:14:30", "07:07:00", "07:14:30"]
    assert pickups(outcomes, "C") == ["09:14:30"] * 3
    assert [(booking.booking, booking.changes_stop) for booking in steadiness.unsteady] == [("A", False)]
    assert 7 <= steadiness.unsteady[0].spread_min <= 8


def test_any_two_calls_in_a_steady_window_are_told_times_within_5_minutes(tmp_path):
    """Calls from 07:07:30 to 07:13:30 are told windows that open from 07:03 to 07:08, rounded to the minute."""
    day = Day(write_flat_city(tmp_path, BOOKINGS, **SETTINGS), MONDAY)
    from_s, until_s = steady_window_s(day.points["A"], day.instance.demand_by_id["A"], 7 * 3600 + 630, day.inputs)
    assert 7 * 3600 + 450 <= from_s < until_s <= 7 * 3600 + 810
    assert until_s - from_s >= 350


def test_a_party_keeps_a_stop_that_is_not_its_best(tmp_path):
    day = Day(write_city(tmp_path, BOOKINGS[:1], **SETTINGS), MONDAY)
    (best,) = calls_of(day.plan)
    (other,) = {"A", "A opposite"} - {best.stop or "A"}
    limits = SteadyLimits({"A": [other]}, {})
    plan = SEARCH.plan(day.instance, limits)
    assert [call.stop or "A" for call in calls_of(plan)] == [other]
    assert check_plan(day.instance, plan) == []
    assert limits.broken_by(day.instance, day.plan) == {Limit("A", "stop")}
