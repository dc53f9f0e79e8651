"""Trains, buses, drivers and rides as they really are."""

import pytest

from railfeeder.common.clock import format_clock, parse_clock
from railfeeder.record.credentials import Caller
from railfeeder.server import dispatching
from railfeeder.server.reports import TrainReport

TRAIN = {"station": "Central", "train": "09:00"}


def ride(served, name):
    run, call = served.ledger.rides[name]
    return run, call


def go_to(served, time_s):
    served.at(format_clock(time_s, seconds=True))


def test_a_preview_names_the_riders_and_changes_nothing(served):
    before = served.bookings()
    shown = served.report("train", 200, preview=True, **TRAIN, state="late", late_min=20)
    assert shown == {"stored": False, "affected": [{"id": "H", "change": "moved", "promise_broken": True}]}
    assert (served.bookings(), served.texts("H")) == (before, [])
    assert served.report("train", **TRAIN, state="late", late_min=20)["affected"] == shown["affected"]


def test_a_booking_follows_its_train_through_delays_and_a_restart(served):
    for late_min, time in ((20, "09:20"), (35, "09:35"), (50, "09:50")):
        served.report("train", **TRAIN, state="late", late_min=late_min)
        row = served.bookings()["H"]
        assert (row["train"], row["timetabled"]) == (time, "09:00")
        assert row["leaves"] >= format_clock(parse_clock(time) + 180)
        assert f"now runs at {time}" in served.texts("H")[-1]
        served.restart("06:00")
    assert served.book(train="09:00", direction="from_station")["train"] == "09:50"
    served.report("train", **TRAIN, state="on_time")
    assert served.bookings()["H"]["train"] == "09:00"


def test_a_cancelled_train_stays_cancelled(served):
    served.report("train", station="central", train="8:00", state="cancelled")
    assert served.bookings()["A"]["train"] == "08:30"
    assert "the 08:00 is cancelled" in served.texts("A")[0]
    served.report("train", **TRAIN, state="late", late_min=5)
    served.restart("06:10")
    assert "08:00" not in {train.id[-5:] for train in served.ledger.trains}


@pytest.mark.parametrize(
    ("kind", "fields", "cause"),
    [
        ("train", {"station": "Centrl", "train": "09:00", "state": "cancelled"}, "'Central'"),
        ("train", {"station": "Central", "train": "09:07", "state": "cancelled"}, "none is timetabled"),
        ("train", {**TRAIN, "state": "late"}, "minutes"),
        ("train", {**TRAIN, "state": "follow_feed"}, "no live feed"),
        ("bus", {"bus": "V9", "state": "out"}, "no 'V9'"),
        ("bus", {"bus": "V1", "state": "stuck", "lon": 50, "lat": 50}, "bus:"),
        ("driver", {"driver": "D9", "state": "off"}, "no 'D9'"),
    ],
)
def test_a_bad_report_names_its_cause(served, kind, fields, cause):
    assert cause in served.report(kind, 422, **fields)["detail"]


def test_a_confirmation_is_held_back_if_others_would_now_be_let_down(served):
    writer, late = served.service.writer(), TrainReport(kind="train", **TRAIN, state="late", late_min=30)
    shown = dispatching.preview(writer, late)
    served.book(id="since", train="09:00", direction="from_station")
    effect = dispatching.report(writer, late, Caller("dispatcher", "x"), dispatching.Seen(shown.now_s, shown.let_down))
    assert (effect.is_stored, effect.let_down) == (False, {"H", "since"})
    assert served.bookings()["H"]["train"] == "09:00"


def test_a_bus_stays_out_until_it_is_back(served):
    bus = served.bookings()["A"]["vehicle"]
    served.report("bus", bus=bus, state="out")
    served.restart("06:10")
    served.book()
    assert bus not in {row["vehicle"] for row in served.bookings().values()}
    assert {row["status"] for row in served.bookings().values()} == {"booked"}
    served.report("bus", bus=bus, state="back")
    assert served.ledger.out_of_service == []


def test_a_driver_who_is_off_has_no_more_work(served):
    driver = ride(served, "A")[0].driver
    served.report("driver", driver=driver, state="off")
    assert driver not in {run.driver for run in served.ledger.plan.runs}
    assert len(served.ledger.rides) == 3


@pytest.mark.parametrize(("late_min", "train"), [(1, "08:00"), (15, "08:30")])
def test_riders_on_a_late_bus_get_the_first_train_that_it_meets(served, late_min, train):
    run, _ = ride(served, "A")
    go_to(served, run.pickups[-1].time_s + 10)
    served.report("bus", bus=run.vehicle, state="late", late_min=late_min)
    assert ride(served, "A")[0].arrive_s == run.arrive_s + 60 * late_min
    assert served.bookings()["A"]["train"] == train
    assert ["Stay on bus" in text for text in served.texts("A")] == [True] * (train != "08:00")


def test_a_bus_that_is_late_to_leave_starts_nothing_meanwhile(served):
    run, _ = ride(served, "A")
    served.at("07:00")
    served.report("bus", bus=run.vehicle, state="late", late_min=30)
    served.restart("07:01")
    served.book(train="08:00")
    served.require_sound()
    assert all(
        other.depart_s >= run.depart_s + 1800 for other in served.ledger.plan.runs if other.vehicle == run.vehicle
    )
    assert served.bookings()["A"]["train"] == "08:00"


@pytest.mark.parametrize("name", ["A", "H"])
def test_another_bus_fetches_riders_from_where_a_stuck_bus_stands(served, name):
    run, call = ride(served, name)
    go_to(served, stuck_s := run.boards_s(call) + 20)
    where = {"lon": 10.0072, "lat": 0.0082}  # The crossing 800 m east and north.
    served.report("bus", bus=run.vehicle, state="stuck", **where)
    served.restart(format_clock(stuck_s + 5, seconds=True))
    served.require_sound()
    fetching, fetched = ride(served, name)
    assert fetching.vehicle != run.vehicle
    assert fetching.boards_s(fetched) > stuck_s
    boards_at = fetching.origin if name == "H" else served.ledger.entries[name].party.stop
    place = next(place for place in served.ledger.places if place.id == boards_at)
    assert (place.lon, place.lat) == pytest.approx(tuple(where.values()), abs=5e-4)
    assert f"bus {fetching.vehicle} fetches you" in served.texts(name)[-1]
    assert not [other for other in served.ledger.plan.runs if other.vehicle == run.vehicle and other.arrive_s > stuck_s]
    assert {row["status"] for row in served.bookings().values()} == {"booked"}
    served.book(train="11:00")
    served.report("train", station="Central", train="11:00", state="late", late_min=10)


def test_a_rider_who_waits_for_a_stuck_bus_is_given_the_next_train(served):
    run, call = ride(served, "A")
    go_to(served, call.time_s + 20)
    served.report("bus", bus=run.vehicle, state="stuck")
    assert (served.bookings()["B"]["status"], served.bookings()["B"]["train"]) == ("booked", "08:30")
    assert ["it is for the 08:30" in text for text in served.texts("B")] == [True]


def test_taps_give_the_statuses_and_a_no_show_is_not_served(served):
    run, call = ride(served, "A")
    driver = served.client("driver", run.driver)

    def tap(name, step, status=201, **more):
        return served.report("ride", status, driver, booking=name, step=step, **more)

    assert "not due" in tap("A", "arrived", 409)["detail"]
    served.at("07:20")
    assert "Wait" in tap("A", "no_show", 409)["detail"]
    go_to(served, call.time_s + 600)
    tap("A", "aboard", ago_s=590)
    tap("A", "aboard")
    tap("B", "no_show")
    assert [served.bookings()[name]["status"] for name in "AB"] == ["aboard", "no_show"]
    assert "been aboard" in tap("A", "no_show", 409)["detail"]
    tap("A", "set_down")
    served.restart("08:10")
    assert [served.bookings()[name]["status"] for name in "ABH"] == ["done", "no_show", "booked"]
    assert served.service.writer().state.facts.taps["A"]["aboard"]["time_s"] == pytest.approx(call.time_s + 10, abs=30)


def test_a_bus_that_is_stuck_behind_its_plan_strands_nobody(served):
    run, call = ride(served, "A")
    go_to(served, call.time_s)
    served.report("ride", booking="A", step="aboard")
    go_to(served, run.arrive_s + 60)
    served.report("bus", bus=run.vehicle, state="stuck")
    for name in "AB":
        assert (served.bookings()[name]["status"], served.bookings()[name]["train"]) == ("booked", "08:30")
        assert len(served.texts(name)) == 1
    assert served.desk.patch("/api/bookings/A", json={"riders": 2}).status_code == 409


def test_a_no_show_on_a_stuck_bus_has_not_cancelled(served):
    run, call = ride(served, "A")
    go_to(served, call.time_s + 10)
    served.report("ride", booking="A", step="no_show")
    assert "A" not in {party["id"] for party in served.report("bus", bus=run.vehicle, state="stuck")["affected"]}
    assert served.bookings()["A"]["status"] == "no_show"


def test_a_rider_who_boarded_early_stays_aboard_and_stays_erased(served):
    run, call = ride(served, "A")
    go_to(served, call.time_s - 240)
    served.report("ride", booking="A", step="aboard")
    served.report("bus", bus=run.vehicle, state="late", late_min=15)
    assert "Stay on bus" in served.texts("A")[-1]
    desk = Caller("desk", "x")
    served.service.erase_rider(desk, served.service.bookings(desk, name="A")[0].rider)
    served.report("bus", bus=run.vehicle, state="late", late_min=30)
    assert (served.bookings()["A"]["train"], served.bookings()["A"]["lon"], served.texts("A")) == ("09:00", None, [])


def test_a_train_that_is_late_by_a_headway_does_not_take_the_next_ones_riders(served):
    served.report("train", station="Central", train="08:00", state="late", late_min=30)
    assert served.book(train="08:30")["timetabled"] == "08:30"
    assert served.book(train="08:00")["timetabled"] == "08:00"
