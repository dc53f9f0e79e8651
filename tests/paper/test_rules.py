"""The paper's instance. With the walk to the platform, the deadline of the 07:30 is 07:27."""

import pytest

from railfeeder.common.clock import parse_clock
from support.day import Day
from support.town import booking, write_city

FREQUENT = ("07:18", "07:22", "07:26", "07:30", "07:34")
PAPER = {"kind": "paper"}


def test_each_bus_runs_once_between_two_deadlines_and_everyone_must_be_served(tmp_path):
    instance = Day(write_city(tmp_path, trains=FREQUENT, bookings=[booking("A", 500, 395)], rules=PAPER)).instance
    (slot,) = map(instance.slot_by_id.get, instance.demand[0].slots)
    assert (slot.not_before_s, slot.by_s) == (parse_clock("07:23"), parse_clock("07:27"))
    rules = instance.rules
    assert (rules.use_all_vehicles, rules.hold, rules.reuse) == (True, False, False)
    assert (rules.dwell_s, rules.driving_weight, rules.vehicle_s) == (0, 0, 0)
    assert instance.demand[0].unserved_s is None


def test_a_booked_window_stands_and_the_cap_fills_an_open_one(tmp_path):
    windows = {"none": ("", ""), "wide": ("05:00", "07:20"), "tight": ("07:05", "07:10"), "early": ("", "06:30")}
    bookings = [booking(name, 500, 395, earliest=start, latest=end) for name, (start, end) in windows.items()]
    day = Day(write_city(tmp_path, bookings, rules=PAPER))
    last_s = parse_clock("07:27") - day.inputs.matrices.leg("none", "Central", None)[0]
    assert {point.id: (point.earliest_s, point.latest_s) for point in day.instance.demand} == {
        "none": (last_s - 1800, last_s),
        "wide": (parse_clock("05:00"), parse_clock("07:20")),
        "tight": (parse_clock("07:05"), parse_clock("07:10")),
        "early": (parse_clock("06:20"), parse_clock("06:30")),
    }


def test_a_large_party_is_split_and_wheelchairs_take_no_time(tmp_path):
    bookings = [booking("A", 500, 395, riders=19), booking("W", 700, 395, riders=3, wheelchairs=2)]
    instance = Day(write_city(tmp_path, bookings, rules=PAPER)).instance
    assert [(point.id, point.riders, point.wheelchairs, point.board_s) for point in instance.demand] == [
        ("A#1", 8, 0, 0),
        ("A#2", 8, 0, 0),
        ("A#3", 3, 0, 0),
        ("W#1", 2, 1, 0),
        ("W#2", 1, 1, 0),
    ]
    assert instance.requires == ["wheelchairs"]


@pytest.mark.parametrize(
    ("kind", "methods"), [("service", ["ga"]), ("paper", ["ga", "mip", "standard-ga"])], ids=["service", "paper"]
)
def test_the_method_never_changes_the_problem(tmp_path, kind, methods):
    def instance(method):
        bookings = [booking("out", 500, 395), booking("back", 500, 395, "08:30", direction="from_station")]
        return Day(write_city(tmp_path, bookings, rules={"kind": kind}, solver={"method": method})).instance

    exact = instance("exact")
    assert [point.id for point in exact.demand] == (["out", "back"] if kind == "service" else ["out"])
    assert all(instance(method).model_dump_json() == exact.model_dump_json() for method in methods)
