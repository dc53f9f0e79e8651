import pytest

from railfeeder.problem.instance import Demand, Slot
from railfeeder.solvers.insertion import InsertionTrials
from support.fig2 import at, fig2, fig2_plan
from support.small_days import hand_day, hand_day_content, hand_plan


def party(riders, **more):
    """It wants P's train, from P's stop. P leaves three seats free."""
    return Demand.model_validate(hand_day_content()["demand"][1] | {"id": "X", "riders": riders, **more})


@pytest.mark.parametrize(("riders", "spare_buses", "fits"), [(3, 0, True), (4, 0, False), (4, 1, True), (5, 1, False)])
def test_a_party_fits_the_free_seats_or_a_spare_bus(riders, spare_buses, fits):
    assert InsertionTrials(hand_day(), hand_plan()).fits([party(riders)], spare_buses) == fits


def test_parties_that_each_fit_may_not_fit_together():
    insertions = InsertionTrials(hand_day(), hand_plan())
    assert [insertions.fits([party(2), party(riders, id="Y")]) for riders in (1, 2)] == [True, False]


@pytest.mark.parametrize(("range_m", "fits"), [(24_500, True), (20_000, False)])
def test_a_party_may_bring_its_own_slot_if_the_range_allows(range_m, fits):
    # The plan drives 17.5 km, and one more run at least 7 km.
    slot = Slot(id="early", station="M", not_before_s=None, by_s=at(60))
    insertions = InsertionTrials(hand_day({"fleet.types.0.range_m": range_m}), hand_plan())
    assert insertions.fits([party(4, train="8:31", slots=["early"], latest_s=at(60))], slots=[slot]) == fits


@pytest.mark.parametrize(("riders", "more"), [([3], {}), ([4], {"van": 1}), ([4, 4, 3], {"van": 2}), ([5], None)])
def test_more_buses_are_counted_by_type(riders, more):
    left = [party(count, id=f"X{k}") for k, count in enumerate(riders)]
    instance = hand_day({"demand": [*hand_day().demand, *left]})
    plan = hand_plan({"unserved": [{"demand": point.id, "reason": "fleet"} for point in left]})
    extra = InsertionTrials(instance, plan).more_buses([point.id for point in left])
    assert extra == (None if more is None else (more, 0))


def test_the_shortest_run_alone_ignores_the_limits_on_a_run():
    insertions = InsertionTrials(hand_day({"rules.max_run_s": 720}), hand_plan())
    assert insertions.shortest_alone(party(1, stop="B")) == (12 * 60, 6000)
    assert insertions.shortest_alone(party(1, earliest_s=at(21))) is None
    far = InsertionTrials(hand_day({"rules.max_run_s": 720, "time_s.0.2": 6000}), hand_plan())
    assert far.shortest_alone(party(1)) == (107 * 60, 6000)


@pytest.mark.parametrize(("riders", "fits"), [(6, True), (7, False)])
def test_a_party_fits_the_six_free_seats_of_a_one_way_plan(riders, fits):
    point = fig2().demand[1].model_copy(update={"id": "X", "riders": riders})
    assert InsertionTrials(fig2(), fig2_plan()).fits([point]) == fits
