from railfeeder.solvers.genetic.groups import groups_by_train
from railfeeder.solvers.model import Model
from support.fig2 import at
from support.small_days import hand_day


def slots_and_points(instance):
    return [(group.slots.tolist(), group.points.tolist()) for group in groups_by_train(Model(instance))]


def test_each_arrival_and_departure_has_a_group():
    assert slots_and_points(hand_day()) == [([0], [0]), ([1], [1]), ([2], [2])]


def test_a_party_that_accepts_an_earlier_trains_slot_is_in_that_trains_group_too():
    instance = hand_day({"demand.2.slots": ["for 7:31", "for 8:31"], "demand.2.earliest_s": at(0)})
    assert slots_and_points(instance) == [([0], [0]), ([1], [1, 2]), ([2], [2])]


def test_a_party_larger_than_any_bus_is_in_no_group():
    assert slots_and_points(hand_day({"demand.1.riders": 5})) == [([0], [0]), ([2], [2])]
