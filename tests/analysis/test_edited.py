"""Scoring a timetable that the planner has edited."""

import pytest

from railfeeder.analysis.edited.evaluate import evaluate
from railfeeder.common.errors import InputError
from railfeeder.export.tables import TIMETABLE_COLUMNS, duty_rows, timetable_rows
from railfeeder.io.sheets import write_records
from support.busy_town import MIXED, busy_city
from support.by_hand import both_ways, hand_day, home_from, to_train
from support.day import Day

VAN = {"name": "van", "vehicles": 1, "seats": 2, "range_km": 10, "available": {"start": "06:00", "end": "09:00"}}
COACH = {"name": "coach", "vehicles": 1, "seats": 20}


@pytest.fixture(scope="module")
def strict_day(tmp_path_factory):
    """A day with two vehicle types, a window, a cap on rides and a limit on work."""
    bookings = [to_train("A", "07:30", 3, earliest="07:00"), to_train("B", "08:30"), to_train("B2", "08:30")]
    settings = {"fleet": {"types": [VAN, COACH]}, "duties": {"enforce": True, "max_hours": 2}}
    return hand_day(tmp_path_factory.mktemp("strict"), bookings, rules={"max_ride_factor": 2}, **settings)


def scored(day, edit=lambda rows: rows):
    """Edit the rows of a day's timetable. Return the edited timetable's outcome, and the rules that it breaks."""
    path = day.path.with_name("timetable.csv")
    write_records(path, TIMETABLE_COLUMNS, edit(list(timetable_rows(day.outcome))))
    return evaluate(path, day.inputs, *day.whole, day.outcome_settings)


def written(day, *runs, **columns):
    """Score runs of one bus, each given as rows of call, place, time and booking."""
    keys = ("call", "place", "time", "demand_id")
    rows = [
        dict(zip(keys, row.split(), strict=False)) | {"vehicle": "Mine", "run": f"run {number}", **columns}
        for number, run in enumerate(runs, 1)
        for row in run.split(",")
    ]
    return scored(day, lambda _: rows)


def work(outcome):
    return [
        (row["shift"], row["from"], row["to"], row["depart"], row["arrive"])
        for row in duty_rows(outcome.blocks, outcome.day)
    ]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        MIXED,
        {"solver": {"method": "ga", "ga": {"generations": 30}}},
        {"home_share": 0, "rules": {"kind": "paper"}, "fleet": {"vehicles": 8, "seats": 12}, "count": 12},
    ],
    ids=["both ways", "types", "ga", "paper"],
)
def test_an_unedited_timetable_scores_as_the_plan(tmp_path, settings):
    day = Day(busy_city(tmp_path, 0, **settings))
    outcome, broken = scored(day)
    assert broken == []
    assert outcome.blocks == day.outcome.blocks
    assert dict(outcome.figures) == dict(day.outcome.figures) | {"more_buses": None}
    assert outcome.search.objective_s == pytest.approx(day.plan.objective_s)
    assert outcome.search.lower_bound_s == day.plan.lower_bound_s
    assert outcome.duties == day.outcome.duties
    without_drivers, broken = scored(day, lambda rows: [row | {"driver": None} for row in rows])
    assert broken == []
    assert without_drivers.figures.cost <= outcome.figures.cost


def test_times_need_no_slot_margin_or_recovery_but_then_have_no_bound(tmp_path):
    day = hand_day(tmp_path, [to_train("A", "07:30"), home_from("B", "07:00")], rules={"recovery_percent": 20})
    outcome, broken = written(
        day,
        "station Central 07:03, dropoff B 07:10:30 B, pickup A 07:19:17 A, station Central 07:26:47",
    )
    assert (broken, outcome.search.lower_bound_s) == ([], None)
    assert work(outcome) == [
        (1, "Yard", "Central", "07:00:00", "07:02:00"),
        (1, "Central", "Central", "07:03:00", "07:26:47"),
        (1, "Central", "Yard", "07:27:47", "07:29:47"),
    ]
    # A bus, the least paid hours of a driver, and the time on the road.
    assert outcome.figures.cost == round(50 + 3 * 30 + 10 * (4 + 23 + 47 / 60) / 60, 2)


def test_a_bus_back_from_a_run_home_may_leave_again_at_any_time(tmp_path):
    day = hand_day(tmp_path, [to_train("A", "08:00"), home_from("B", "07:00")])
    home = "station Central 07:08, dropoff B 07:15:30 B, end Central 07:22:30"
    assert written(day, home, "start Central 07:22:31, pickup A 07:29:31 A, station Central 07:37:01")[1] == []


@pytest.mark.parametrize(
    ("run", "vehicle_type", "fault"),
    [
        ("start Yard 07:15, pickup A 07:20 A, station Central 07:27:30", "coach", "A misses train"),
        ("start Yard 06:50, pickup A 06:55 A, station Central 07:02:30", "coach", "outside its window of 07:00"),
        ("start Yard 06:56, pickup A 07:01 A, station Central 07:22", "coach", "A rides for 1260 s"),
        ("start Yard 07:10, pickup A 07:15 A, station Central 07:22", "coach", "30 s too fast"),
        ("start Yard 07:09, pickup A 07:14 A, station Central 07:22", "van", "3 riders in 2 seats"),
        ("start Yard 05:00, pickup A 07:14 A, station Central 07:22", "coach", "but the limit is 2 h"),
        ("start Yard 05:50, pickup B 08:14 B, station Central 08:22", "van", "before it is available"),
        (
            "start Yard 07:39, pickup B 07:44 B, station Central 07:52;"
            "start Central 08:07, pickup B 08:14 B2, station Central 08:22",
            "van",
            "over its range",
        ),
    ],
)
def test_the_real_rules_still_hold(strict_day, run, vehicle_type, fault):
    assert fault in " ".join(written(strict_day, *run.split(";"), vehicle_type=vehicle_type)[1])


def test_taking_riders_off_rebuilds_the_empty_driving(tmp_path):
    day = both_ways(tmp_path)
    outcome, broken = scored(day, lambda rows: [row for row in rows if row.get("demand_id") != "A"])
    assert (broken, outcome.figures.unserved_by_reason) == ([], {"not_in_timetable": 1})
    assert work(outcome) == [
        (1, "Yard", "Central", "07:05:00", "07:07:00"),
        (1, "Central", "Yard", "07:08:00", "07:20:30"),
    ]
    outcome, broken = scored(day, lambda rows: [row for row in rows if row.get("demand_id") != "B"])
    assert (broken, work(outcome)[0]) == ([], (1, "Yard", "Central", "07:19:30", "07:32:00"))


def test_a_new_shift_number_sends_the_bus_to_its_depot(tmp_path):
    """The two shifts take 15.5 minutes each, and the 44.5 between them are unpaid."""
    duties = {"sign_on_min": 0, "min_paid_hours": 0, "unpaid_gap_min": 30}
    costs = {"shift": 100, "bus_hour": 40}
    day = hand_day(tmp_path, [to_train("A", "07:30"), to_train("B", "08:30")], costs=costs, duties=duties)
    outcome, broken = scored(day, lambda rows: [row | {"shift": row["run"]} for row in rows])
    assert (broken, outcome.figures.shifts, outcome.figures.duty_hours) == ([], 2, round(31 / 60, 2))
    assert outcome.search.objective_s > outcome.search.lower_bound_s == day.plan.lower_bound_s


def test_a_party_moved_to_a_run_that_does_not_suit_it_is_named(tmp_path):
    day = hand_day(tmp_path, [to_train("A", "07:30"), to_train("B", "08:30")])
    _, broken = scored(day, lambda rows: [row | {"run": "R2"} if row["call"] == "pickup" else row for row in rows])
    assert any("A misses train" in fault for fault in broken)


@pytest.mark.parametrize(
    ("run", "columns", "words"),
    [
        ("start Yard 07:09, pickup A 07:14 A, station Central 07:22", {}, "has no vehicle_type"),
        ("start Yard 07:09, pickup A 07:14 A, station Central 07:22", {"vehicle_type": "vann"}, "did you mean 'van'"),
        ("start Yard 07:09, pickup A 07:14 A", {}, "needs two ends"),
        ("start Yard 07:09, pickup A 07:14 A, station Yard 07:22", {}, "'Yard' is not a station"),
        ("start Yard 07:09, pickup Yard 07:14 A, station Central 07:22", {}, "'A' can use 'A'"),
        ("station Central 07:09, dropoff A 07:17 A, end Yard 07:22", {}, "booked the other way"),
    ],
)
def test_a_row_that_cannot_be_read_is_named(strict_day, run, columns, words):
    with pytest.raises(InputError, match=rf"timetable.csv, row \d: .*{words}"):
        written(strict_day, run, **columns)
