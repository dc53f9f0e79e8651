"""Weeks in the town of round numbers. A trip to the 07:30 takes from 07:09:30 to 07:25, with sign-on at 06:54:30."""

import datetime as dt
from dataclasses import replace

import pytest

from railfeeder.analysis.assemble import build_outcome
from railfeeder.common.clock import parse_clock
from railfeeder.config.planning import Duties
from railfeeder.export import tables
from railfeeder.problem.check import check_plan
from railfeeder.roster.availability import read_drivers_for, with_drivers_file
from railfeeder.roster.week import PlannedDay, roster_week, week_shares
from railfeeder.service.builder import InstanceBuilder
from railfeeder.solvers import solve
from support.by_hand import hand_day, to_train
from support.roster_check import roster_faults

ZONE = "Europe/London"
MONDAY = dt.date(2025, 10, 13)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    bookings = [to_train("A", "07:30", 2), to_train("B", "20:30")]
    service = {"start": "07:00", "end": "21:00"}
    return hand_day(
        tmp_path_factory.mktemp("town"), bookings, trains=("07:30", "20:30"), service=service, timezone=ZONE
    )


def solve_exactly(instance):
    return solve(instance, workers=1)


class Week:
    """Rosters dates that have the parties named by these letters, and writes roster.csv as a run does."""

    def __init__(self, town, folder, parties_by_day, drivers=None, first_date=MONDAY, **limits):
        self.limits = limits
        self.drivers_csv = folder / "drivers.csv" if drivers else None
        if drivers:
            self.drivers_csv.write_text(drivers)
        days, plans = [], {}
        for offset, parties in enumerate(parties_by_day):
            inputs = replace(
                town.inputs,
                timetable=town.timetable.model_copy(update={"date": first_date + dt.timedelta(offset)}),
                demand=town.demand.model_copy(update={"points": [town.points[name] for name in parties]}),
                duties=Duties(**limits),
            )
            inputs = with_drivers_file(inputs, self.drivers_csv)
            instance = InstanceBuilder(inputs).instance()
            key = parties, repr(instance.drivers)
            plans[key] = plans.get(key) or solve_exactly(instance)
            days.append(PlannedDay(inputs, instance, plans[key]))
        roster = roster_week(days, drivers and read_drivers_for(town.inputs, self.drivers_csv), solve_exactly)
        self.days, self.report = roster.days, roster.report
        assert [check_plan(day.instance, day.plan) for day in self.days] == [[]] * len(days)
        outcomes = [build_outcome(day.inputs, day.instance, day.plan, town.outcome_settings) for day in self.days]
        self.roster_csv = folder / "roster.csv"
        rows = [row for outcome in outcomes for row in tables.roster_rows(outcome)]
        tables.write_table(self.roster_csv, tables.ROSTER_COLUMNS, rows, outcomes[0])
        self.crews = [[duty.driver for duty in outcome.duties] for outcome in outcomes]
        self.left_out = [{unserved.demand: unserved.reason for unserved in day.plan.unserved} for day in self.days]

    @property
    def faults(self):
        return roster_faults(self.roster_csv, self.drivers_csv, ZONE, self.limits)


def test_unnamed_drivers_are_as_few_as_days_off_allow(town, tmp_path):
    """The two trips are too far apart for one duty. Fourteen duties, at six each, take three people."""
    week = Week(town, tmp_path, ["AB"] * 7)
    assert week.faults == []
    assert {driver for crew in week.crews for driver in crew} == {"D1", "D2", "D3"}
    assert (week.crews[0], week.report.drivers, week.report.flags) == (["D1", "D2"], 3, [])


def test_named_drivers_keep_their_start_times_days_hours_and_leave(town, tmp_path):
    drivers = "id,days,from,until,leave\nAna,,,,2025-10-15\nBo,,12:00,01:00,\nCy,Wed,,,\n"
    week = Week(town, tmp_path, ["AB"] * 4, drivers)
    assert week.faults == []
    assert week.crews == [["Ana", "Bo"], ["Ana", "Bo"], ["Cy", "Bo"], ["Ana", "Bo"]]
    assert (week.report.replanned_dates, week.report.more_drivers) == ([], None)


def test_work_is_shared_in_proportion_to_what_each_can_work(town, tmp_path):
    """With 4 h to sign on, a duty is 4 h 15.5 min. Ana can work 48 h and Bo 24 h, so six duties go four and two."""
    limits = {"sign_on_min": 240, "break_after_hours": 5}
    week = Week(town, tmp_path, ["A"] * 6, "id,max_week_hours\nAna,\nBo,24\n", **limits)
    assert sorted(week.crews) == [["Ana"]] * 4 + [["Bo"]] * 2


def test_too_few_drivers_lose_the_fewest_riders_and_say_how_many_more(town, tmp_path):
    week = Week(town, tmp_path, ["A", "A", "B"], "id\nAna\n", max_week_days=2)
    assert week.faults == []
    assert week.left_out == [{}, {}, {"B": "no_driver"}]
    assert week.report.replanned_dates == [dt.date(2025, 10, 15)]
    assert dict(week.report.more_drivers) == {"riders": 1, "drivers": 1}
    assert week.days[2].instance.drivers == []


def test_the_extra_drivers_need_days_off_too(town, tmp_path):
    """Each day alone lacks one driver. Six duties, at two each, take three people."""
    week = Week(town, tmp_path, ["AB"] * 3, "id\nAna\n", max_week_days=2)
    assert week.faults == []
    assert dict(week.report.more_drivers) == {"riders": 9 - 4, "drivers": 2}


@pytest.mark.parametrize(
    ("saturday", "rest_hours", "crews"),
    [
        (dt.date(2025, 10, 18), 11, [["D1"], ["D2"]]),
        (dt.date(2025, 10, 25), 11, [["D1"], ["D1"]]),  # The clocks go back.
        (dt.date(2025, 3, 22), 10, [["D1"], ["D1"]]),
        (dt.date(2025, 3, 29), 10, [["D1"], ["D2"]]),  # The clocks go forward.
    ],
)
def test_rest_is_counted_in_real_time(town, tmp_path, saturday, rest_hours, crews):
    """By the clock, 20:25 to 06:54:30 is just under ten and a half hours."""
    week = Week(town, tmp_path, ["B", "A"], first_date=saturday, rest_hours=rest_hours)
    assert (week.crews, week.faults) == (crews, [])


def test_limits_that_are_not_enforced_are_flagged(town, tmp_path):
    week = Week(town, tmp_path, ["B", "A"], "id,max_week_hours\nAna,1\n", enforce=False, max_week_days=1)
    assert week.left_out == [{}, {}]
    assert week.report.flags == [
        "Driver Ana rests 10.49 h before 2025-10-14, but the least is 11 h.",
        "Driver Ana works 1.02 h in the seven days from 2025-10-13, but the limit is 1 h.",
        "Driver Ana works on 2 of the seven days from 2025-10-13, but the limit is 1.",
    ]
    assert week.faults == [
        "Ana has too little rest before 2025-10-14",
        "Ana works too many days from 2025-10-13",
        "Ana works too many hours from 2025-10-13",
    ]


def test_the_checker_finds_each_fault_of_a_day(tmp_path):
    (tmp_path / "drivers.csv").write_text("id,depot,days,from,until,leave\nAna,Yard,Sat-Sun,22:00,06:00,2025-10-13\n")
    (tmp_path / "roster.csv").write_text(
        "date,driver,sign_on,sign_off,work_hours,depot\n"
        "2025-10-13,Ana,06:00:00,19:01:00,10.01,Garage\n"
        "2025-10-18,Ana,22:00:00,30:00:00,8,Yard\n"
        "2025-10-18,Bo,06:00:00,07:00:00,1,Yard\n"
    )
    causes = ["too long", "spread", "another depot", "not theirs", "on leave", "outside their hours", "Bo is not in"]
    faults = roster_faults(tmp_path / "roster.csv", tmp_path / "drivers.csv", ZONE)
    assert all(cause in fault for cause, fault in zip(causes, faults, strict=True))


def test_a_driver_who_joins_later_has_a_legal_week_too(town, tmp_path):
    """The days run from 06:54:30 to 20:25, which leaves 10:29:30 of rest. So each loses half of the missing 30:30."""
    week = Week(town, tmp_path, ["AB"] * 3 + ["A"] + ["AB"] * 3)
    shares = [day.new_driver for day in week_shares(week.days, None)]
    assert [share.limits.max_work_s / 3600 for share in shares] == [8, 8, 8, 0, 8, 8, 8]
    assert {share.week_s for share in shares} == {48 * 3600}
    assert (shares[0].limits.until_s, shares[1].limits.from_s) == (parse_clock("20:09:45"), parse_clock("07:09:45"))
