"""Sweeps with named drivers. Each of three parties fills a bus, and all must board at the same time."""

from dataclasses import replace

import pytest

from railfeeder.problem.instance import Driver, write_instance
from railfeeder.studies.scenarios import scenario_rows
from railfeeder.studies.sweep import SweepPoint, sweep
from railfeeder.studies.sweep_answer import sweep_answer
from support.day import Day
from support.town import booking, write_city

FULL = [booking(y_m, 1500, y_m, riders=8, earliest="07:10", latest="07:11") for y_m in (595, 795, 995)]
COUNTS = "riders_served", "short_of_buses", "short_of_drivers", "beyond_more_buses"


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    return Day(write_city(tmp_path_factory.mktemp("sweep"), FULL)).inputs


@pytest.fixture
def swept(inputs, tmp_path):
    def run(counts, driver_count):
        points = []
        for count in counts:
            day = Day(write_city(tmp_path, FULL, fleet={"vehicles": count, "seats": 8}))
            drivers = [Driver(id=f"P{number}") for number in range(driver_count)]
            day.inputs = replace(inputs, fleet=day.config.fleet, drivers=drivers)
            write_instance(day.instance, tmp_path / f"{count}.json")
            points.append(SweepPoint("bus", count, 8, day.outcome, [tmp_path / f"{count}.json"]))
        return sweep(points, 5, 1)

    return run


def test_a_sweep_buys_no_more_buses_than_its_drivers_can_use(swept):
    fleets = swept([1, 2, 3], driver_count=2)
    assert [tuple(map(fleet.row.get, COUNTS)) for fleet in fleets] == [(8, 8, 8, 8), (16, 0, 8, 8), (16, 0, 8, 8)]
    assert [(fleet.row["drivers"], fleet.row["duty_hours"]) for fleet in fleets] == [(1, 3), (2, 6), (2, 6)]
    buy, hire = sweep_answer(fleets)
    assert buy.startswith("With the named drivers, buy 2 buses of 8 seats to serve only 16 of the 24 trips")
    assert hire.endswith("8 trips for want of a driver. A plan that is short of neither has 3 drivers and 3 buses.")
    (row,) = scenario_rows([("mixed", fleet.point.outcome) for fleet in fleets[:2]])
    assert [row[f"drivers{end}"] for end in ("_low", "", "_high")] == [1, 1.5, 2]


def test_a_fleet_that_is_short_of_both_is_not_told_to_grow(swept):
    buy, _ = sweep_answer(swept([1], driver_count=1))
    assert buy.startswith("With the named drivers, buy 1 bus of 8 seats to serve only 8 of the 24 trips")


def test_with_drivers_enough_it_is_buses_that_are_short(swept):
    (fleet,) = swept([2], driver_count=3)
    assert tuple(map(fleet.row.get, COUNTS)) == (16, 8, 0, 0)
    (answer,) = sweep_answer([fleet])
    assert answer.startswith("No fleet tried is enough")
