"""The iteration, against a planner whose wait is a known function of its riders."""

from dataclasses import make_dataclass, replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import brentq

from railfeeder.config.choice import Choice
from railfeeder.demand.choice.figures import FeederTimes
from railfeeder.demand.choice.logit import ChoiceModel
from railfeeder.forecast.scores import DayScore
from railfeeder.forecast.settle import MOST_ROUNDS, settle
from support.travellers import market_of

MODEL = ChoiceModel(Choice(), 10, 2, FeederTimes())


def market(trips):
    found = market_of(np.linspace(1000, 3000, 20), 300, seen_trips=trips / 20)
    return replace(found, population=replace(found.population, times=np.array([[28_800.0, 0, 1]])))


def planner(wait_min):
    def score(day):
        riders = len(day)
        times_s = {"walk_s": 150 * riders, "wait_s": 60 * wait_min(riders) * riders, "ride_s": 540 * riders}
        return DayScore(riders=riders, served=riders, **times_s, cost=0, buses=1, drivers=1, duty_hours=1, bus_km=1)

    timetable = SimpleNamespace(served=lambda *_: [SimpleNamespace(time_s=28_800)])
    planner_type = make_dataclass("Planner", ["seed", "sites", "timetable", "score", "effort"])
    return planner_type(0, SimpleNamespace(stations=[SimpleNamespace(name="A")]), timetable, score, 1)


def test_demand_settles_at_the_fixed_point():
    def wait_min(riders):
        return 5 + riders / 20

    def excess(riders):
        return market(3000).trips(replace(MODEL, times=FeederTimes(wait_min=wait_min(riders)))).feeder.sum() - riders

    settled = settle(market(3000), MODEL, planner(wait_min))
    assert settled.trips_by_round[0] > 1.5 * (fixed_point := brentq(excess, 0, 3000))
    assert market(3000).trips(settled.model).feeder.sum() == pytest.approx(fixed_point, rel=0.05)
    assert settled.trips_by_round[-1] == pytest.approx(settled.trips_by_round[-2], rel=0.05)


def test_a_count_is_met_at_the_plans_times():
    settled = settle(market(3000), MODEL, planner(lambda _: 25), count=120)
    assert settled.model.times.wait_min == pytest.approx(25)
    assert market(3000).trips(settled.model).feeder.sum() == pytest.approx(120)


def test_times_that_never_agree_are_reported_as_they_are():
    settled = settle(market(3000), MODEL, planner(lambda riders: 60 if riders > 400 else 0))
    assert len(settled.trips_by_round) == MOST_ROUNDS + 1
    assert settled.trips_by_round[-1] != pytest.approx(settled.trips_by_round[-2], rel=0.05)


def test_under_one_trip_needs_no_plan():
    assert settle(market(1), MODEL, planner(None)).scores == []
