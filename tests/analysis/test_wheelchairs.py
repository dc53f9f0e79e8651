"""Wheelchairs take time at the station. By hand, the 07:30 has its slot at 07:22, and the 07:00 at 07:08."""

import pytest

from railfeeder.analysis.edited.evaluate import evaluate
from railfeeder.common.clock import format_clock
from railfeeder.export.tables import TIMETABLE_COLUMNS, duty_rows, timetable_rows
from railfeeder.io.sheets import write_records
from railfeeder.problem.check import check_plan
from railfeeder.problem.instance import read_instance, write_instance
from support.by_hand import hand_day, home_from, to_train
from support.replans import Agency
from support.town import booking

FLEET = {"vehicles": 1, "seats": 8, "wheelchair_spaces": 3}


def at_the_station(outcome):
    return [format_clock(call.time_s) for run in outcome.runs for call in run.calls if call.kind == "station"]


def deadheads(outcome):
    return [
        (row["depart"], row["arrive"])
        for row in duty_rows(outcome.blocks, outcome.day)
        if not row["work"].startswith("R")
    ]


@pytest.mark.parametrize(
    ("bookings", "rules", "expected"),
    [
        ([to_train("A", "07:30", 3)], {}, "07:22"),
        ([to_train("A", "07:30", 3, wheelchairs=3)], {}, "07:16"),
        ([to_train("A", "07:30", 2, wheelchairs=2), to_train("B", "07:30", wheelchairs=1)], {}, "07:16"),
        ([to_train("A", "07:30", wheelchairs=1), to_train("B", "07:30")], {"wheelchair_s": 180}, "07:19"),
        ([to_train("A", "07:30", wheelchairs=1, dwell_s=600)], {"station_wheelchair_s": 60}, "07:21"),
        ([to_train("A", "07:30", wheelchairs=1)], {"station_wheelchair_s": 0}, "07:22"),
        ([home_from("A", "07:00", 3, wheelchairs=3)], {}, "07:14"),
        ([home_from("A", "07:00", wheelchairs=1), home_from("B", "07:00", wheelchairs=1)], {}, "07:12"),
    ],
)
@pytest.mark.parametrize("method", ["exact", "ga"])
def test_the_bus_allows_for_all_who_are_on_it(tmp_path, bookings, rules, expected, method):
    home = "direction" in bookings[0]
    solver = {"method": method, "gap": 0, "ga": {"generations": 5}}
    outcome = hand_day(tmp_path, bookings, fleet=FLEET, rules=rules, solver=solver).outcome
    assert all(party.served for party in outcome.parties)
    assert at_the_station(outcome) == [expected]
    # The layover of a minute comes on top of the wheelchairs' time, and the yard is two minutes off.
    assert deadheads(outcome) == [("07:05:00", "07:07:00") if home else ("07:23:00", "07:25:00")]


def test_a_window_that_leaves_no_time_to_get_off_is_refused_with_the_minutes_that_it_lacks(tmp_path):
    # It must start to board 2.5 + 7 + 2 minutes before 07:22.
    party = hand_day(tmp_path, [to_train("A", "07:30", wheelchairs=1, earliest="07:12")]).parties["A"]
    assert (party.reason, party.remedy) == ("window", "Widen the window by 2 min each way.")


def test_the_replay_and_evaluate_count_the_time_to_get_off(tmp_path):
    day = hand_day(tmp_path, [to_train("A", "07:30", 3, wheelchairs=3)], fleet=FLEET, reliability={"spread": 0})
    rows = list(timetable_rows(day.outcome))

    def arriving(time):
        write_records(tmp_path / "edited.csv", TIMETABLE_COLUMNS, [*rows[:-1], rows[-1] | {"time": time}])
        return evaluate(tmp_path / "edited.csv", day.inputs, *day.whole, day.outcome_settings)

    assert arriving("07:21")[1] == []
    assert "A misses train Central 07:30, since wheelchairs take 360 s at the station" in arriving("07:22")[1][0]
    # With no delay at all, a run that is in at 07:22 has its riders off a minute after they must set off.
    late = [row | {"time": time} for row, time in zip(rows, ("07:03:30", "07:08:30", "07:22"), strict=True)]
    write_records(tmp_path / "edited.csv", TIMETABLE_COLUMNS, late)
    assert (
        evaluate(tmp_path / "edited.csv", day.inputs, *day.whole, day.outcome_settings)[0].figures.connections_kept == 0
    )
    assert day.outcome.figures.connections_kept == 1


def test_the_files_name_the_rule_and_the_checker_refuses_a_plan_without_it(tmp_path):
    bookings = [to_train("A", "08:30", wheelchairs=1), home_from("B", "07:00", wheelchairs=1)]
    day, without = hand_day(tmp_path, bookings), hand_day(tmp_path / "b", bookings, rules={"station_wheelchair_s": 0})
    write_instance(day.instance, tmp_path / "instance.json")
    assert "station_wheelchairs" in read_instance(tmp_path / "instance.json").requires
    assert "station_wheelchairs" not in without.instance.requires
    assert check_plan(*day.whole) == []
    faults = " ".join(check_plan(day.instance, without.plan))
    assert "should leave Central at 07:10" in faults
    assert "arrives 120 s late" in faults


@pytest.mark.parametrize(
    ("direction", "train", "walking", "with_it"),
    [("to_station", "08:00", "07:52", "07:50"), ("from_station", "08:00", "08:08", "08:10")],
)
def test_a_wheelchair_joins_a_promised_run_which_moves_for_it(tmp_path, direction, train, walking, with_it):
    agency = Agency(tmp_path, [booking("A", 1500, 1595, train, direction=direction)], fleet=FLEET)
    assert at_the_station(agency.outcome) == [walking]
    agency.book(booking("W", 1300, 1595, train, direction=direction, wheelchairs=1))
    assert at_the_station(agency.replan("07:00")) == [with_it]
    assert not agency.broken


def test_a_bus_leaves_as_told_when_a_wheelchair_cancels_while_riders_board(tmp_path):
    home = {"direction": "from_station"}
    rows = [booking("A", 1500, 1595, "08:00", **home), booking("W", 1300, 1595, "08:00", wheelchairs=1, **home)]
    agency = Agency(tmp_path, rows, fleet=FLEET)
    agency.bookings["W"]["status"] = "cancelled"
    assert at_the_station(agency.replan("08:09")) == ["08:10"]
    assert [party.id for party in agency.outcome.parties if party.served] == ["A"]
