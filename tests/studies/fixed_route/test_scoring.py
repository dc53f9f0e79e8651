"""Timetables scored by hand, and the reading of the planner's route."""

import numpy as np
import pandas as pd
import pytest

from railfeeder.common.errors import InputError
from railfeeder.config.fleet import Costs
from railfeeder.forecast.draw import COLUMNS
from railfeeder.forecast.scores import DayScore
from railfeeder.studies.fixed_route.blocking import block_and_score
from railfeeder.studies.fixed_route.comparison import ServiceComparison
from railfeeder.studies.fixed_route.planner_route import (
    add_distances,
    read_planner_route,
    snap_to_stops,
    station_points,
)
from railfeeder.studies.fixed_route.service import DemandLevel, FixedService
from support.studies import Study
from support.town import STATION, at, booking, position, write_city, write_table

MARKET, HILL = (1100, -5), (1500, 1605)


def loop(name, hour, minute=0):
    times = (f"{hour + (minute + after) // 60}:{(minute + after) % 60:02}" for after in (0, 5, 12, 22))
    stops = ("Central", {}), ("Market", position(*MARKET)), ("Hill", position(*HILL)), ("Central", {})
    return [
        {"trip": name, "stop": stop, "time": time, **where} for (stop, where), time in zip(stops, times, strict=True)
    ]


def scored(tmp_path, rows, riders, seats=2, **settings):
    """A rider is a place, whether they go home, a train's hour, and optionally a wheelchair."""
    fixed_route = {"missed_cost": 100, "own": str(write_table(tmp_path / "own.csv", rows))}
    study = Study(write_city(tmp_path, fleet={"vehicles": 1, "seats": seats}, fixed_route=fixed_route, **settings))
    path, stop_registry = tmp_path / "own.csv", study.stop_registry()
    stations = station_points(study.sites, stop_registry)
    trips = snap_to_stops(path, read_planner_route(path, stations, study.timetable), stop_registry, stations)
    context = study.context(stop_registry)
    trips = [
        trip.model_copy(update={"seats": seats, "wheelchair_spaces": 1})
        for trip in add_distances(path, trips, context.inputs.matrices, context.inputs.timetable.day)[0]
    ]
    parties = [(*at(*point), 0, home, round(hour * 3600), 1, len(chair), True) for point, home, hour, *chair in riders]
    days = [pd.DataFrame(parties, columns=COLUMNS)]
    return block_and_score(context, trips, days, days, margins=False)


def test_walking_waiting_and_riding_by_hand(tmp_path):
    """The 07:03 is back at 07:25, two minutes before the deadline, and leaves just as the 07:00's riders come."""
    (score,) = scored(tmp_path, loop(1, 7, 3), [((1240, 1600), False, 7.5), (MARKET, True, 7)]).scores
    assert (score.served, score.wait_s, score.ride_s) == (2, 120, 600 + 300)
    assert score.walk_s == pytest.approx(260 / 1.3, abs=25)


def test_a_seat_is_used_again_and_a_full_bus_leaves_riders_for_an_earlier_one(tmp_path):
    riders = [(MARKET, True, 7)] * 2 + [(HILL, False, 7.5)] * 3
    assert scored(tmp_path, loop(1, 7, 3), riders).scores[0].served == 4
    (score,) = scored(tmp_path, [*loop(0, 6, 40), *loop(1, 7, 3)], riders).scores
    assert (score.served, score.wait_s) == (5, 120 + 120 + 25 * 60)


def test_wheelchair_spaces_fill_too(tmp_path):
    assert scored(tmp_path, loop(1, 7, 3), [(HILL, False, 7.5, "chair")] * 2, seats=8).scores[0].served == 1


def test_a_route_is_paid_for_with_nobody_aboard_and_its_driver_must_rest(tmp_path):
    rows = [row for number in range(6) for row in loop(number, 7, 23 * number)]
    costs = {"bus_day": 10, "bus_hour": 0, "duty_hour": 60}
    free = scored(tmp_path, rows, [], costs=costs, duties={"min_paid_hours": 0})
    (shift,) = free.blocks[0].shifts
    assert (free.dropped, free.scores[0].served) == (0, 0)
    assert free.scores[0].cost == pytest.approx(10 + 15 + (shift.end_s - shift.start_s) / 60)
    assert shift.end_s - shift.start_s > 137 * 60
    rested = scored(tmp_path, rows, [], costs=costs, duties={"break_after_hours": 1.5, "break_min": 20})
    assert rested.dropped == 1


def test_a_route_in_both_peaks_has_one_driver_unless_that_spread_is_too_long(tmp_path):
    """Each shift is about half an hour, so a duty is paid its least hours."""
    rows, costs = [*loop(1, 7), *loop(2, 18)], {"bus_day": 0, "bus_hour": 0, "duty_hour": 10}
    for spread_hours, drivers in ((13, 1), (11, 2)):
        service = scored(tmp_path, rows, [], costs=costs, duties={"max_spread_hours": spread_hours})
        (score,) = service.scores
        assert (score.drivers, score.duty_hours, score.cost) == (drivers, 3 * drivers, 30 * drivers)
        assert len({shift.driver for shift in service.blocks[0].shifts} - {None}) == drivers


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (loop(1, 7)[1:3], "trip '1' has no stop within 300 m of a station"),
        (loop(1, 7)[:1], "needs two stops or more"),
        ([*loop(1, 8), *loop(1, 7)], "row 6: is before the trip's row above, at 08:22"),
        ([*loop(1, 7), {"trip": 1, "stop": "Mill", "time": "7:30"}], "the stop 'Mill' has no lon and lat"),
        ([*loop(1, 7), {"trip": 1, "stop": "Mill", "time": "7:30", **position(2500, 0)}], "'Mill' is 900 m from any"),
    ],
)
def test_a_bad_route_names_its_fault(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        scored(tmp_path, rows, [])


def test_fresh_days_scale_and_are_not_those_designed_on(tmp_path):
    bookings = [booking(n, 400 + 30 * n, 795, "07:30", riders=2) for n in range(30)]
    days = Study(write_city(tmp_path, bookings)).days
    assert {day.riders.sum() for day in days.for_scoring(4)} == {240}
    assert np.mean([day.riders.sum() for day in days.for_design(0.25)]) == pytest.approx(15, abs=0.5)
    fresh = days.for_scoring(1)
    assert not any(day.equals(known) for day in fresh for known in days.for_design(1))
    assert all(day.equals(again) for day, again in zip(fresh, days.for_scoring(1), strict=True))


def test_the_turning_point_lies_between_two_demands():
    def day(cost):
        amounts = dict.fromkeys(("buses", "drivers", "duty_hours", "bus_km"), 1)
        return [DayScore(riders=10, served=10, walk_s=0, wait_s=0, ride_s=0, cost=cost, **amounts)]

    levels = [
        DemandLevel(
            factor=factor, flexible=day(flexible), fixed=FixedService(trips=[], blocks=[], dropped=0, scores=day(fixed))
        )
        for factor, flexible, fixed in ((0.5, 50, 90), (1, 80, 120), (4, 300, 200))
    ]
    first, second, _ = ServiceComparison(levels, Costs(currency="EUR"), 1, 50, "").verdict()
    assert "is better. Over 1 simulated day like it, the flexible service carries 100% of trips at 8.00 EUR" in first
    level = DemandLevel(factor=1, flexible=day(80), fixed=FixedService(trips=[], blocks=[], dropped=0, scores=day(81)))
    close = next(ServiceComparison([level], Costs(), 1, 50, "").verdict())
    assert ("the two are too close to call." in close, "is better" in close) == (True, False)
    assert second == "The fixed route wins above about 2 times today's demand."
    zigzag = [
        DemandLevel(
            factor=factor, flexible=day(flexible), fixed=FixedService(trips=[], blocks=[], dropped=0, scores=day(fixed))
        )
        for factor, flexible, fixed in ((0.25, 90, 60), (1, 60, 90), (4, 90, 60), (16, 60, 90))
    ]
    _, spans, _ = ServiceComparison(zigzag, Costs(), 1, 50, "").verdict()
    assert spans == "The fixed route wins below about 0.5, and from about 2 to 8 times today's demand."


@pytest.mark.parametrize(("minute", "served"), [(2, 1), (3, 0)])
def test_a_stop_at_the_drop_off_point_serves_a_station_that_is_far_from_it(tmp_path, minute, served):
    """The 395 m to the 07:30 take 304 s, so a bus that is back at 07:24 will do, and one at 07:25 will not."""
    rows = [row | position(100, -5) if row["stop"] == "Central" else row for row in loop(1, 7, minute)]
    station = STATION | position(100, -400) | {"walk_min": 0}
    (score,) = scored(tmp_path, rows, [(HILL, False, 7.5)], stations=[station]).scores
    assert score.served == served
