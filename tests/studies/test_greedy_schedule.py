"""Days priced by hand. The depot is 10 minutes from the station, and a cost of 3,600 s is one paid hour."""

import numpy as np
import pytest

from railfeeder.config.planning import Duties
from railfeeder.service.duties import duty_rules
from railfeeder.studies.greedy_schedule import TRIP, schedule_greedily, scheduling_rules

BUS = {"duty_weight": 1, "pull_out_s": 600, "pull_in_s": 600}


def priced(spans, bus=None, **duties):
    """Trips are given by their first and last hour. Return the buses, drivers, paid minutes and cost in minutes."""
    settings = Duties(**duties)
    rules = scheduling_rules([BUS | (bus or {})], duty_rules(settings, with_limits=settings.enforce), layover_s=0)
    trips, buses = np.zeros(len(spans), TRIP), np.zeros(1, np.int64)
    trips["start_s"] = trips["earliest_s"] = trips["latest_s"] = [start * 3600 for start, _ in spans]
    trips["length_s"] = [(end - start) * 3600 for start, end in spans]
    trips["length_m"] = 10_000
    schedule = schedule_greedily(rules, trips, buses)
    return buses[0], schedule.drivers, schedule.paid_s / 60, schedule.cost_s / 60


def test_a_short_duty_is_paid_its_least_hours():
    assert priced([(7, 8)]) == (1, 1, 180, 180)
    assert priced([(7, 8)], min_paid_hours=0) == (1, 1, 15 + 10 + 60 + 10, 95)


def test_the_bus_and_its_driving_are_paid_for_too():
    bus = {"vehicle_s": 6000, "shift_s": 1200, "road_weight": 0.5, "metre_s": 0.06, "depot_round_trip_m": 5000}
    assert priced([(7, 8), (8.5, 9)], bus)[3] == pytest.approx(180 + 100 + 20 + 110 / 2 + 25)


def test_only_one_long_gap_of_a_duty_is_unpaid():
    peaks = [(7, 9), (16, 18)]
    assert priced(peaks) == (1, 1, 15 + 2 * 140, 295)
    # A second driver is cheaper than paying the first from 14:10 to 17:50.
    assert priced([(7, 9), (12, 14), (18, 19)], max_hours=13) == (1, 2, 295 + 180, 475)
    assert priced([(7, 9), (12, 14), (18, 19)], max_unpaid_gaps=2) == (1, 1, 295 + 80, 375)


def test_a_short_return_to_the_depot_saves_no_pay():
    assert priced([(7, 9), (9.5, 10.5)])[1:3] == (1, 15 + 10 + 210 + 10)


@pytest.mark.parametrize(
    ("spans", "duties", "drivers"),
    [
        ([(7, 10), (10.5, 13.5)], {}, 2),
        ([(7, 10), (10.5, 13.5)], {"enforce": False}, 1),
        ([(7, 10), (10.5, 13.5)], {"break_min": 30}, 1),
        ([(7, 10), (10.5, 13.5)], {"break_min": 30, "max_hours": 7}, 2),
        ([(6, 7), (18, 19)], {}, 2),
        ([(6, 7), (18, 19)], {"max_spread_hours": 14}, 1),
    ],
)
def test_each_limit_calls_for_another_driver(spans, duties, drivers):
    assert priced(spans, **duties)[:2] == (1, drivers)


def test_a_driver_cannot_be_relieved_away_from_the_depot():
    assert priced([(7, 10), (10, 13)])[:2] == (2, 2)
    assert priced([(7, 10), (10, 13)], {"vehicles": 1})[3] == np.inf


def test_a_hired_bus_is_paid_for_its_shifts_alone():
    assert priced([(7, 13), (13.5, 14)], {"hired": True}) == (1, 0, 380 + 50, 430)


def test_a_bus_keeps_to_its_hours_and_its_range():
    assert priced([(7, 8)], {"from_s": 7 * 3600})[3] == priced([(7, 8)], {"until_s": 8 * 3600})[3] == np.inf
    electric = {"range_m": 15_000, "recharge_s": 3600}
    assert [priced([(7, 8), (start, 10)], electric)[0] for start in (9, 9.5)] == [2, 1]
