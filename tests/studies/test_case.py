"""A year by hand: 100 given trips on a weekday, 40 at the weekend, and a cost that is linear in the trips."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from railfeeder.common.holidays import kind_of_day
from railfeeder.config.choice import Choice
from railfeeder.config.studies import Case
from railfeeder.demand.choice.figures import FeederTimes
from railfeeder.demand.choice.logit import ChoiceModel
from railfeeder.export.observed import against_observed
from railfeeder.studies.case.build import swings, three_cases, years_by_fare
from railfeeder.studies.case.levels import CaseLevel, DayBasis, DayNeeds, Supply
from railfeeder.studies.case.people import WhoGains
from railfeeder.studies.case.year import Assumptions, YearModel
from support.travellers import market_of


def supply(kind, share):
    def needs(trips):
        buses, hours = 1 + trips / 50, 10 + trips / 10
        return DayNeeds(trips, trips, buses, 2 * buses, hours, 3 * trips, 30 * hours, 50 * buses, trips)

    basis = DayBasis(kind=kind, date=date(2024, 5, 15), share=share)
    return Supply([CaseLevel(basis=basis, needs=needs(trips), times=FeederTimes()) for trips in (10, 80, 200)])


@pytest.fixture
def central():
    market = market_of([1000, 3000], np.array([100, 300]), given_trips=50, people=1000)
    supplies = {"weekday": supply("weekday", 1), "sunday": supply("sunday", 0.4)}
    days = {"weekday": 250, "sunday": 50, "holiday": 10}
    return YearModel(market, ChoiceModel(Choice(), 10, 2, FeederTimes()), supplies, days, Case(fixed_a_year=1000))


def test_the_central_year(central):
    year = central.year(Assumptions())
    assert year.trips == 250 * 100 + 60 * 40
    assert (year.buses, year.spare_buses) == (4, 1)
    assert year.drivers == 8  # 250 days of 6 duties and 60 of 3.6, at 220 a driver, are 7.8.
    parts = {"pay": 250 * 600 + 60 * 420, "buses": 250 * (150 + 50) + 60 * 90, "running": 27_400}
    assert year.cost_parts == parts | {"overheads": 0.15 * sum(parts.values()) + 1000}
    assert year.subsidy == year.cost - 2 * 27_400
    assert year.new_rail_trips + sum(year.before.values()) == pytest.approx(year.trips, abs=2)
    by_car = central.central_trips.diverted[2] * 274
    saved_km = by_car[0] + 3 * by_car[1] + year.new_rail_trips * 0.25 * 20
    assert year.net_car_km_saved == pytest.approx(saved_km - 3 * 27_400, abs=5)


def test_cases_fares_and_swings(central):
    assert [year.trips for year in three_cases(central).values()] == [13_700, 27_400, 41_100]
    by_fare = years_by_fare(central)
    assert [year.fare for year in by_fare] == [0, 1, 2, 3, 4, 6]
    assert all(np.diff([year.trips for year in by_fare]) < 0)
    found = {swing.name: swing.width for swing in swings(central, None, riders_choose=False)}
    assert list(found.values()) == sorted(found.values(), reverse=True)
    assert found["Drivers' pay"] == pytest.approx(0.4 * 175_200 * 1.15, abs=2)


def test_beyond_the_highest_level_all_is_in_proportion():
    assert supply("weekday", 1).at(400).buses == 10


def test_a_far_homes_trips_get_more_of_the_subsidy(central):
    population = replace(central.market.population, group_names=["Far"], groups=np.array([[0.0], [1.0]]))
    year = central.year(Assumptions())
    everyone, far = WhoGains(replace(central.market, population=population), central.central_trips, year, None).groups()
    assert (everyone.people, everyone.trips_a_year, everyone.subsidy_a_year) == (2000, year.trips, year.subsidy)
    assert (far.people_reached, far.trips_a_year) == (1000, 13_700)
    assert far.subsidy_a_year == pytest.approx(0.75 * year.cost - 2 * 13_700, abs=1)


def test_kinds_of_day():
    kinds = [kind_of_day("PT", date(2024, 4, day)) for day in (24, 25, 27, 28)]
    assert kinds == ["weekday", "holiday", "saturday", "sunday"]
    assert kind_of_day(None, date(2024, 12, 25)) == "weekday"


def test_only_a_result_outside_the_observed_range_gets_a_remark():
    assert "above real services" in against_observed(17)
    assert "below real services" in against_observed(0.6)
    assert against_observed(4) is None
