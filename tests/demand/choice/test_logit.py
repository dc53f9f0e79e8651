"""The choice model against hand calculations, and against travellers who follow another rule."""

from dataclasses import replace
from math import exp, log

import numpy as np
import pytest

from railfeeder.common.errors import InputError
from railfeeder.config.choice import Choice, Weights
from railfeeder.config.fleet import Costs
from railfeeder.demand.choice.figures import FeederTimes
from railfeeder.demand.choice.logit import ChoiceModel
from support.travellers import Travellers, market_of

TIMES = FeederTimes(walk_min=3, wait_min=10, ride_factor=2)
# A home 2,340 m away: 30 minutes on foot, 11.7 by bicycle, 5 by car and 8 to park, 25 by bus, and 10 on the feeder.
WALK = exp(1.43 - 0.15 * 30)
BICYCLE = exp(-2 - 0.05 * 11.7)
CAR = exp(1.35 - 0.06 * 13 - 0.206 * (0.15 * 2.34 + 3 / 2))
BUS = exp(-0.17 - 0.0484 * 25 - 0.206 * 1.5)
FEEDER = exp(-0.17 - 0.0804 * 3 - 0.0484 * 10 - 0.017 * 10 - 0.206 * 2.5)


def model(fare=2.5, rider_hour=10, **settings):
    return ChoiceModel(Choice(**{"parking": 3, "bus_fare": 1.5} | settings), rider_hour, fare, TIMES)


def home(**columns):
    return market_of(2340, 300, bus_s=1500, **columns)


@pytest.mark.parametrize("car", [0, CAR])
def test_with_no_new_trips_the_shares_are_a_plain_logits(car):
    trips = home(seen_trips=100).trips(model(car_share=bool(car), weights=Weights(rail=0)))
    others = WALK + BICYCLE + car + BUS
    assert trips.feeder == pytest.approx(100 * FEEDER / (others + FEEDER))
    lost = [100 * way * (1 / others - 1 / (others + FEEDER)) for way in (WALK, BICYCLE, car, BUS)]
    assert trips.diverted.ravel() == pytest.approx(lost)
    assert (trips.new, trips.rail) == pytest.approx((0, 100))


def test_a_better_way_wins_new_trips_and_the_two_segments_add_up():
    feeder, new = [], []
    for people, others in ((77, WALK + BICYCLE + CAR + BUS), (23, WALK + BICYCLE + BUS)):
        by_train = people * ((others + FEEDER) / others) ** 0.36
        feeder.append(by_train * FEEDER / (others + FEEDER))
        new.append(by_train - people)
    trips = home(seen_trips=100).trips(model())
    assert (trips.feeder, trips.new, trips.by_no_car) == pytest.approx((sum(feeder), sum(new), feeder[1]))
    # The feeder takes 23 minutes, so only those who walked save five.
    assert trips.much_quicker == pytest.approx(trips.diverted[0])


def test_a_census_share_with_no_car_replaces_the_default():
    assert home(seen_trips=1, no_car=1).trips(model()).feeder == home(seen_trips=1).trips(model(car_share=0)).feeder


def test_the_rate_holds_at_the_usual_home_and_falls_with_the_trains():
    def rail_trips(headway_s):
        return market_of(2000, 250, headway_s=headway_s, offered=False, trips_by_rate=1000).trips(model()).rail[0]

    assert rail_trips(1800) == pytest.approx(35)
    assert rail_trips(3600) == pytest.approx(35 * exp(0.36 * -0.0484 * 15))
    assert rail_trips(np.inf) == 0


def test_the_currency_makes_no_difference():
    in_yen = model(fare=400, rider_hour=1600, parking=480, bus_fare=240)
    assert home(seen_trips=1).trips(in_yen).feeder == pytest.approx(home(seen_trips=1).trips(model()).feeder)


def test_the_elasticity_is_a_plain_logits():
    share = FEEDER / (WALK + BICYCLE + BUS + FEEDER)
    found = home(seen_trips=1).fare_elasticity(model(car_share=0, weights=Weights(rail=0)))
    assert found == pytest.approx(-0.206 * 2.5 * (1 - share), rel=0.01)


def test_given_trips_hold_at_any_fare_and_pivot_from_it():
    given, seen = home(given_trips=40), home(seen_trips=1)
    assert [given.trips(model(fare)).feeder[0] for fare in (0, 2.5, 200)] == pytest.approx([40] * 3)
    ratio = seen.trips(model(5)).feeder / seen.trips(model()).feeder
    assert given.trips(model(5), given_at=model()).feeder == pytest.approx(40 * ratio)


def test_calibrations_meet_their_counts_or_say_why_not():
    market = market_of([1000, 3000], np.array([150, 400]), trips_by_rate=2, people=1)
    fitted = market.fitted_to_feeder_trips(market.fitted_to_rail_trips(model(), 50), 12)
    trips = market.trips(fitted)
    assert ((trips.rail - trips.new).sum(), trips.feeder.sum()) == pytest.approx((2 * 50, 12))
    with pytest.raises(InputError, match="1,000 feeder trips cannot be reached"):
        market.fitted_to_feeder_trips(fitted, 1000)


@pytest.mark.parametrize("fare", [1, 3])
def test_travellers_of_another_rule_are_predicted_at_another_fare(fare):
    travellers = Travellers(20_000, spread_min=30, seed=1)
    counted, true = travellers.feeder_trips(2), travellers.feeder_trips(fare)
    assert -0.6 < log(true / counted) / log(fare / 2) < -0.1  # They are like the people of published studies.
    market = travellers.market()
    fitted = market.fitted_to_feeder_trips(ChoiceModel.of(None, Costs(fare=2)), counted)
    predicted = market.trips(replace(fitted, fare=fare)).feeder.sum()
    assert predicted == pytest.approx(true, rel=0.15)
    assert abs(predicted - true) < abs(counted - true) / 2
