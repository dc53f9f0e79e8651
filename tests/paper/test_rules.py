"""The instance that the paper's methods take. The walk to the platform makes the deadline of the 07:30 07:27."""

from railfeeder.common.clock import format_clock, parse_clock
from support import town
from support.day import Day
from support.town import booking

HOURLY, FREQUENT = ("06:30", "07:30", "08:30"), ("07:18", "07:22", "07:26", "07:30", "07:34")


def write_city(*arguments, **settings):
    return town.write_city(*arguments, solver={"method": "ga"}, **settings)


def slots(instance, point):
    return [format_clock(instance.slot_by_id[name].by_s) for name in instance.demand_by_id[point].slots]


def test_sparse_trains_get_a_wide_margin_and_a_second_slot(tmp_path):
    assert slots(Day(write_city(tmp_path, trains=HOURLY, bookings=[booking("A", 500, 395)])).instance, "A") == [
        "07:02",
        "07:22",
    ]


def test_frequent_trains_share_buses(tmp_path):
    assert slots(Day(write_city(tmp_path, trains=FREQUENT, bookings=[booking("A", 500, 395)])).instance, "A") == [
        "07:17",
        "07:21",
        "07:25",
    ]


def test_paper_rules(tmp_path):
    instance = Day(
        write_city(tmp_path, trains=FREQUENT, bookings=[booking("A", 500, 395)], rules={"kind": "paper"})
    ).instance
    (slot,) = map(instance.slot_by_id.get, instance.demand[0].slots)
    assert (slot.not_before_s, slot.by_s) == (parse_clock("07:23"), parse_clock("07:27"))
    rules = instance.rules
    assert (rules.use_all_vehicles, rules.hold, rules.reuse, rules.dwell_s, rules.driving_weight, rules.vehicle_s) == (
        True,
        False,
        False,
        0,
        0,
        0,
    )
    assert instance.demand[0].unserved_s is None


def test_windows_and_the_cap(tmp_path):
    windows = {"none": ("", ""), "wide": ("05:00", "07:20"), "tight": ("07:05", "07:10"), "early": ("06:00", "06:30")}
    day = Day(
        write_city(
            tmp_path, [booking(name, 500, 395, earliest=start, latest=end) for name, (start, end) in windows.items()]
        )
    )
    last_s = parse_clock("07:27") - day.inputs.matrices.leg("none", "Central", None)[0]
    assert {point.id: (point.earliest_s, point.latest_s) for point in day.instance.demand} == {
        "none": (last_s - 1800, last_s),
        "wide": (last_s - 1800, parse_clock("07:20")),
        "tight": (parse_clock("07:05"), parse_clock("07:10")),
        "early": (parse_clock("06:20"), parse_clock("06:30")),
    }


def test_weights_come_from_the_rates_and_far_riders_cost_more_to_leave(tmp_path):
    bookings = [booking("near", 300, 195), booking("far", 1500, 1595)]
    instance = Day(write_city(tmp_path, bookings, costs={"bus_day": 90, "bus_hour": 45, "rider_hour": 18})).instance
    assert (instance.rules.vehicle_s, instance.rules.driving_weight) == (5 * 3600, 2.5)
    assert instance.rules.vehicle_s < instance.demand[0].unserved_s < instance.demand[1].unserved_s


def test_a_dear_bus_still_goes_for_one_rider(tmp_path):
    assert (
        Day(write_city(tmp_path, [booking("A", 1500, 1595)], costs={"bus_day": 5000, "bus_hour": 900}))
        .parties["A"]
        .served
    )


def test_a_large_party_is_split(tmp_path):
    instance = Day(
        write_city(tmp_path, [booking("A", 500, 395, riders=19), booking("W", 700, 395, riders=3, wheelchairs=2)])
    ).instance
    assert [(point.id, point.riders, point.wheelchairs, point.board_s) for point in instance.demand] == [
        ("A#1", 8, 0, 0),
        ("A#2", 8, 0, 0),
        ("A#3", 3, 0, 0),
        ("W#1", 2, 1, 120),
        ("W#2", 1, 1, 120),
    ]
    assert instance.requires == ["wheelchairs", "station_wheelchairs"]
