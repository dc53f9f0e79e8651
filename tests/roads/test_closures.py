"""No bus drives a street, a gate or a turn while it is closed. Mill Lane is on the way from the yard to the door."""

import datetime as dt
from itertools import pairwise

import pytest
import shapely

from railfeeder.common.clock import parse_clock
from railfeeder.problem.check import check_plan
from railfeeder.roads.tagging.conditions import RoadHours
from railfeeder.travel.build import LegToDraw, draw_legs
from support.day import Day
from support.replans import Agency
from support.town import Town, at, booking, write_city

MIDDLE = (900, 0)
DIRECT_M = 400


def town_closed(when, kind="street"):
    town, ban = Town(9), {"access__conditional": f"no @ ({when})"}
    town.way((800, 0), MIDDLE, (1000, 0), name="Mill Lane", **ban if kind == "street" else {})
    if kind == "gate":
        town.node(MIDDLE, barrier="gate", **ban)
    if kind == "turn":
        for points in (((600, 0), (800, 0), (1000, 0)), ((800, 200), (800, 0), (1000, 0))):
            town.restrict(*points, restriction__conditional=f"no_straight_on @ ({when})")
    return town


def to_the_door_m(day):
    return day.inputs.matrices.leg("Yard", "A", None)[1]


def times_on_mill_lane(day, outcome):
    """Return when each leg whose drawn line passes the middle of the lane starts and ends."""
    spans_s = []
    for drive in (drive for block in outcome.blocks for drive in block.work):
        calls = [(call.place, call.time_s) for call in getattr(drive, "calls", ())]
        calls = calls or [(drive.origin, drive.depart_s), (drive.destination, drive.arrive_s)]
        for (here, from_s), (there, until_s) in pairwise(calls):
            legs = [LegToDraw(here, there, None)]
            (line,) = draw_legs(
                day.network, outcome.places, day.inputs.matrices.metadata, day.config.matrix, legs
            ).values()
            if shapely.LineString(line).distance(shapely.Point(at(*MIDDLE))) < 1e-6:
                spans_s.append((from_s, until_s))
    return spans_s


@pytest.mark.parametrize("kind", ["street", "gate", "turn"])
@pytest.mark.parametrize(
    ("when", "kept_off"),
    [("06:00-07:00", True), ("09:00-09:30", True), ("22:00-06:00", False), ("10:00-16:00", False)],
)
def test_a_closure_counts_if_the_first_or_last_bus_can_meet_it(tmp_path, kind, when, kept_off):
    day = Day(write_city(tmp_path, [booking("A", 1100, -5, "07:00")], town_closed(when, kind)))
    assert (to_the_door_m(day) > DIRECT_M) == kept_off


@pytest.mark.parametrize(
    ("when", "settings", "kept_off"),
    [
        ("Tu 23:30-24:00", {"service": {"start": "00:15", "end": "09:00"}}, True),
        ("We 23:30-24:00", {"service": {"start": "00:15", "end": "09:00"}}, False),
        ("Th 00:00-05:00", {"service": {"start": "07:00", "end": "23:45"}}, True),
        ("05:00-05:45", {"rules": {"max_run_min": 60}}, True),
        (
            "06:00-06:30",
            {
                "fleet": {
                    "types": [{"name": "v", "vehicles": 1, "seats": 8, "available": {"start": "6:30", "end": "12:00"}}]
                }
            },
            False,
        ),
    ],
)
def test_the_hours_follow_the_rules_and_the_fleet_over_midnight(tmp_path, when, settings, kept_off):
    day = Day(write_city(tmp_path, [booking("A", 1100, -5, "07:00")], town_closed(when), **settings))
    assert (to_the_door_m(day) > DIRECT_M) == kept_off


@pytest.mark.parametrize("kind", ["street", "gate", "turn"])
@pytest.mark.parametrize("method", ["exact", "ga"])
def test_a_window_that_brings_a_bus_out_early_takes_it_round(tmp_path, kind, method):
    rows, solver = [booking("A", 1100, -5, "07:00", latest="06:40")], {"method": method, "ga": {"generations": 5}}
    day = Day(write_city(tmp_path, rows, town_closed("05:00-06:00", kind), solver=solver))
    assert to_the_door_m(day) > DIRECT_M
    assert day.parties["A"].served


def test_a_late_train_takes_its_bus_round_a_street_that_has_closed_by_then(tmp_path):
    home = booking("A", 1100, -5, "08:30", direction="from_station")
    agency = Agency(tmp_path, [home], town=town_closed("10:15-16:00"))
    assert times_on_mill_lane(Day(agency.path), agency.outcome)
    agency.change_train("08:30", "10:20")
    outcome = agency.replan("08:00")
    assert agency.parties["A"].time_s > parse_clock("10:20")
    assert times_on_mill_lane(Day(agency.path), outcome) == []


def test_no_bus_is_out_while_the_only_way_to_a_door_is_closed(tmp_path):
    rows = [booking("A", 900, -5, "07:00", earliest="05:30", latest="05:50"), booking("B", 900, -5, "08:00")]
    day = Day(write_city(tmp_path, rows, town_closed("21:00-06:00")))
    assert (day.instance.rules.day.open_from_s, day.instance.rules.day.open_until_s) == (6 * 3600, 21 * 3600)
    assert (day.parties["A"].reason, day.parties["B"].served) == ("no_driver", True)
    assert "No bus is planned to be out before 06:00" in day.inputs.matrices.metadata.diagnostics.warnings[0]
    assert all(from_s >= 6 * 3600 for from_s, _ in times_on_mill_lane(day, day.outcome))
    hours = day.instance.rules.day.model_copy(update={"open_from_s": 8 * 3600})
    later = day.instance.model_copy(update={"rules": day.instance.rules.model_copy(update={"day": hours})})
    assert "but a road is closed until 08:00" in check_plan(later, day.plan)[0]


def test_a_closing_time_after_the_clocks_go_back_is_an_hour_later_on_the_service_day():
    hours = RoadHours(dt.date(2025, 10, 25), 0, 0, "Europe/London", -3.0, 51.6)
    assert hours.day.times_s(27 * 3600) == [28 * 3600]
    assert hours.day.times_s(25 * 3600 + 1800) == [25 * 3600 + 1800, 26 * 3600 + 1800]
