from itertools import pairwise

import pytest

from railfeeder.analysis.outcome import BusRun
from railfeeder.common.clock import format_clock, parse_clock
from railfeeder.export.tables import duty_rows, rider_rows
from railfeeder.roads.routing.router import Router
from support.busy_town import STATIONS, busy_city
from support.by_hand import both_ways, hand_day, to_train
from support.day import Day
from support.town import Town, booking, write_city

GA = {"method": "ga", "ga": {"generations": 5}}


@pytest.mark.parametrize(("seed", "settings"), [(0, {}), (1, {}), (2, {}), (3, {"solver": GA})])
def test_a_whole_day_holds_on_the_roads(tmp_path, seed, settings):
    day = Day(busy_city(tmp_path, seed, **settings))
    router = Router(day.network.arcs, day.network.turns)
    places = {place.id: place for place in day.outcome.places}

    def drive_s(origin, destination):
        return round(router.matrix([[places[origin].position]], [[places[destination].position]], 1)[0][0, 0])

    assert set(day.outcome.figures.unserved_by_reason) <= {"fleet"}
    assert any(len({call.direction for run in block.runs for call in run.calls}) == 2 for block in day.outcome.blocks)
    for block in day.outcome.blocks:
        assert all(shift.work[0].origin == shift.work[-1].destination == block.depot for shift in block.shifts)
        for before, after in pairwise(block.work):
            assert before.destination == after.origin
            assert before.arrive_s <= after.depart_s
        for deadhead in (drive for drive in block.work if not isinstance(drive, BusRun)):
            assert deadhead.arrive_s - deadhead.depart_s >= drive_s(deadhead.origin, deadhead.destination)
    for run in day.outcome.runs:
        assert max(call.on_board for call in run.calls) == max(half.riders for half in run.connections.values()) <= 8
        for here, there in pairwise(run.calls):
            assert there.time_s - here.time_s >= drive_s(here.place, there.place) + there.dwell_s
        for call in (call for call in run.calls if call.demand):
            party, end = day.parties[call.demand], run.calls[0 if call.kind == "dropoff" else -1]
            assert (party.station, party.direction, party.stop) == (places[end.place].name, call.direction, call.place)
            assert party.earliest_s <= party.time_s <= party.latest_s
            assert party.ride_s == abs(call.time_s - end.time_s)
            assert party.wait_s == abs(end.time_s - party.train_s) - 180 >= 120


def test_a_run_sets_down_and_then_picks_up(tmp_path):
    outcome = both_ways(tmp_path).outcome
    (run,) = outcome.runs
    assert [
        (call.kind, call.direction, call.place, format_clock(call.time_s), call.on_board) for call in run.calls
    ] == [
        ("station", "from_station", "Central", "07:08", 2),
        ("dropoff", "from_station", "B", "07:15:30", 0),
        ("pickup", "to_station", "A", "07:24:30", 1),
        ("station", "to_station", "Central", "07:32", 0),
    ]
    assert (run.direction, run.riders) == ("both_ways", 3)
    assert (run.home.train_s, run.inbound.train_s) == (parse_clock("07:00"), parse_clock("07:40"))
    assert (outcome.figures.bus_km, outcome.figures.empty_km) == (1 + 3.5 + 1.5 + 3.5 + 1, 1 + 1.5 + 1)


def test_a_stand_in_a_shift_is_a_break_and_one_at_the_depot_is_a_charge(tmp_path):
    def rows(folder, **settings):
        outcome = hand_day(folder, [to_train("A", "07:30"), to_train("B", "08:30")], **settings).outcome
        keys = ("shift", "work", "from", "depart", "arrive", "km", "then_charge_min")
        return [tuple(map(row.get, keys)) for row in duty_rows(outcome.blocks, outcome.day)]

    assert rows(tmp_path, costs={"shift": 100}) == [
        (1, "R1", "Yard", "07:09:30", "07:22:00", 6, None),
        (1, "break", "Central", "07:22:00", "08:07:30", 0, None),
        (1, "R2", "Central", "08:07:30", "08:22:00", 7, None),
        (1, "empty, to the depot", "Central", "08:23:00", "08:25:00", 1, None),
    ]
    van = {"name": "van", "vehicles": 1, "seats": 8, "range_km": 8, "recharge_min": 40}
    assert rows(tmp_path, costs={"shift": 100}, fleet={"types": [van]}) == [
        (1, "R1", "Yard", "07:09:30", "07:22:00", 6, None),
        (1, "empty, to the depot", "Central", "07:23:00", "07:25:00", 1, 44),
        (2, "R2", "Yard", "08:09:30", "08:22:00", 6, None),
        (2, "empty, to the depot", "Central", "08:23:00", "08:25:00", 1, None),
    ]


def test_limits_on_duties_are_flagged_unless_they_are_enforced(tmp_path):
    def outcome(**enforce):
        duties = {"max_hours": 1, "break_after_hours": 0.5, "break_min": 60, "sign_on_min": 0, **enforce}
        bookings = [to_train("A", "07:30"), to_train("B", "08:30")]
        return hand_day(tmp_path, bookings, costs={"shift": 10, "bus_hour": 40}, duties=duties).outcome

    assert outcome(enforce=False).flags == [
        "Driver D1 works 1.26 h, but the limit is 1 h.",
        "Driver D1 has no break of 60 min from 07:09:30 to 08:25.",
    ]
    enforced = outcome()
    assert (enforced.flags, enforced.figures.shifts) == ([], 2)


def test_a_crowded_station_is_flagged(tmp_path):
    bookings = [to_train(name, "07:30", 8) for name in "AB"]
    flags = hand_day(tmp_path, bookings, stations=[STATIONS[0]], costs={"bus_day": 1, "bus_hour": 40}).outcome.flags
    assert flags == ["Central has 2 buses at once at 07:22, but 1 bay."]


def test_riders_figures_by_hand(tmp_path):
    bookings = [to_train("A", "07:30"), to_train("B", "07:30", 3), to_train("B2", "07:31", 2)]
    figures = hand_day(tmp_path, bookings).outcome.figures
    expected = {
        "riders": 6,
        "riders_served": 4,
        "most_served": 4,
        "unserved_by_reason": {"no_such_train": 2},
        "mean_ride_min": round((11 + 3 * 7.5) / 4, 2),
        "mean_wait_min": 5,
        "worst_total_min": 16,
        "p95_total_min": 16,
        "mean_direct_drive_min": 7,
        "bus_km": 2.5 + 1.5 + 3.5 + 1,
        "empty_km": 2.5 + 1,
    }
    assert {name: getattr(figures, name) for name in expected} == expected
    assert figures.mean_on_foot_min == pytest.approx((1400 + 3 * 2200) / 4 / 1.3 / 60, abs=0.4)
    assert [(band.riders, band.served) for band in figures.served_by_distance] == [(6, 4)]


def test_the_walk_is_that_of_riders_served_to_the_stop_chosen(tmp_path):
    """A lives 120 m down a close, and a stop is 15 m from its mouth. B has no train, and is 45 m from any road."""
    town = Town(9)
    town.way((1600, 800), (2000, 800))
    town.node((2000, 800), highway="turning_circle")
    bookings = [booking("A", 1720, 795), booking("B", 1100, 45, "07:31")]
    demand = {"bookings": "bookings.csv", "stops": {"choice_walk_m": 160}}
    outcome = Day(write_city(tmp_path, bookings, town, demand=demand)).outcome
    party = outcome.parties[0]
    assert party.stop == outcome.runs[0].calls[1].place != "A"
    assert outcome.figures.mean_walk_to_stop_m == outcome.figures.longest_walk_to_stop_m == round(party.walk_m)
    assert party.walk_m == pytest.approx(5 + 120 + 15, abs=25)
    assert [place.id for place in outcome.places if place.kind == "stop"] == [party.stop]


def test_a_booking_that_is_quicker_on_foot_is_flagged(tmp_path):
    outcome = Day(write_city(tmp_path, [booking("next door", 150, -5), booking("far", 1500, 1595)])).outcome
    assert [(row["served"], row["quicker_on_foot"]) for row in rider_rows(outcome)] == [("yes", "yes"), ("yes", "no")]
