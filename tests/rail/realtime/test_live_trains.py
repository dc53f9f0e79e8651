"""What trip updates do to the trains. The expected times are worked out by hand from the GTFS-Realtime reference."""

import pytest

from support.live_feeds import CALLS, TODAY, doubts, epoch, live, railway, skip, stop, times, timetable_with, update

ON_TIME, LATE, GONE = "07:10 07:40", "07:15 07:40", "07:40"


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return railway(tmp_path_factory.mktemp("line"))


def properties(**fields):
    return {"stop_time_properties": fields}


@pytest.mark.parametrize(
    ("entity", "expected"),
    [
        (update(stop(number=0, late=5)), LATE),
        (update(delay=300), LATE),
        (update(stop("M", 9), delay=300), LATE),
        (update(stop("W", at="07:05")), LATE),
        (update(stop("C1", 9, at="07:15")), LATE),
        (update(stop("C1", arrival={"delay": 120}, departure={"delay": 240})), ("07:12 07:40", "07:14 07:40")),
        (update(stop("C1", arrival={"delay": 300})), LATE),
        (update(stop("C1", departure={"delay": 300})), LATE),
        (update(stop("M", 5)), ON_TIME),
        (update(stop("W", 5), stop("C1", 0)), ON_TIME),
        (update(stop("V", 5), stop("W", kind="NO_DATA")), ON_TIME),
        (update(stop("V", 5), *skip("W")), LATE),
        (update(stop("M", 9), stop("W", 5)), LATE),
        (update(stop("W", -2)), "07:08 07:40"),
        (update(*skip("C1")), GONE),
        (update(stop("W", 5), kind="CANCELED"), GONE),
        (update(kind="DELETED"), GONE),
        # Another platform.
        (update(stop("C2", 5)), LATE),
        (update(stop("C", 5)), LATE),
        (update(stop("C2", 5, number=10)), LATE),
        (update(stop("C1", number=10, kind="SKIPPED"), stop("C2", 5, number=10)), LATE),
        (update(stop("C2", 5), *skip("C1")), LATE),
        (update(stop("W", 5), stop(number=10, **properties(assigned_stop_id="C2"))), LATE),
        (update(stop(number=10, late=0, **properties(assigned_stop_id="N"))), GONE),
        # Cut short, starting further on, or closed to riders.
        (update(*skip("M", "E")), (ON_TIME, GONE)),
        (update(*skip("V", "W")), (GONE, ON_TIME)),
        (update(*skip("E")), ON_TIME),
        (update(stop("C1", 0, **properties(pickup_type="NONE"))), (ON_TIME, GONE)),
        (update(stop("C1", 0, **properties(drop_off_type="NONE"))), (GONE, ON_TIME)),
        (update(stop("C1", 0, **properties(pickup_type="COORDINATE_WITH_DRIVER"))), ON_TIME),
        (update(stop("C1", 0, departure_occupancy_status="NOT_ACCEPTING_PASSENGERS")), (ON_TIME, GONE)),
        (update(*(stop(name, 0, **properties(drop_off_type="NONE")) for name in "ME")), (ON_TIME, GONE)),
        # Replaced.
        (update(stop("W", at="07:05"), stop("C2", at="07:15"), stop("E", at="07:33"), kind="REPLACEMENT"), LATE),
        (update(stop("W", 5), stop("C1", 5), stop("E", 5), kind="REPLACEMENT"), LATE),
        (update(stop("W", at="07:00"), stop("E", at="07:30"), kind="REPLACEMENT"), GONE),
        (update(stop("W", at="07:05"), stop("C1", at="07:15"), kind="REPLACEMENT"), (LATE, GONE)),
        (update(stop("C1", at="07:15"), stop("E", at="07:35"), kind="REPLACEMENT"), (GONE, LATE)),
        # With no trip_id.
        (update(stop("W", 5), trip=None, route="rail", direction=0, start="06:50:00"), LATE),
    ],
)
def test_a_sound_update(line, entity, expected):
    timetable = live(line, entity)
    assert (times(timetable), timetable.updates.kept, doubts(timetable)) == (expected, 1, "")


@pytest.mark.parametrize(
    ("entity", "expected", "warning"),
    [
        (update(stop("C1", at="07:11", number=5), stop("M", at="07:29", number=10)), "07:11 07:40", "stop_id is foll"),
        (update(stop("W", 5, number=0), stop(number=10, late=20)), LATE, "fits no one call"),
        (update(stop("C2", 5, number=15)), LATE, "name different stops"),
        (update(stop("C9", 5, number=10)), LATE, "not in stops.txt"),
        (update(stop("W", 5), stop("N", 20, number=10)), LATE, "fits no one call"),
        (update(stop("C1", 9), stop("C1", 5)), LATE, "the second is followed"),
        (update(stop("W", 5), route="other"), LATE, "route_id is not the timetable's"),
        (update(stop("W", 5), start="06:55:00"), LATE, "start_time is not the timetable's"),
        (update(stop("W", -8)), "07:02 07:40", "over 5 minutes early, which is obeyed: trip 'a'"),
        (update(stop("W", 20), stop("C1", kind="NO_DATA")), ON_TIME, "before it leaves an earlier stop"),
        (update(stop("C1", arrival={"delay": 300}, departure={"delay": 0})), (LATE, ON_TIME), "before it arrives"),
    ],
)
def test_an_odd_update_is_used_with_a_warning(line, entity, expected, warning):
    timetable = live(line, entity)
    assert times(timetable) == expected
    assert warning in doubts(timetable)


@pytest.mark.parametrize(
    ("towards", "entity", "expected"),
    [
        ("East", update(*skip("E")), ("", GONE)),
        ("East", update(*skip("M")), ("", ON_TIME)),
        ("Mill", update(stop("M", 0, **properties(drop_off_type="NONE"))), ("", GONE)),
        ("East", update(stop("W", 0), stop("C1", 0), stop("N", at="07:30"), kind="REPLACEMENT"), ("", GONE)),
        ("Vale", update(*skip("V")), (GONE, "")),
        ("Vale", update(*skip("W")), (ON_TIME, "")),
        ("East", update(stop("C1", at="07:25"), stop("N", at="07:50"), trip="x", kind="NEW"), ("", ON_TIME)),
        ("East", update(stop("C1", at="07:55"), stop("E", at="08:20"), trip="x", kind="NEW"), ("", ON_TIME + " 07:55")),
    ],
)
def test_a_train_must_still_serve_the_far_end(line, towards, entity, expected):
    assert times(live(line, entity, towards=towards)) == expected


def test_a_seat_that_runs_on_into_another_trip(tmp_path):
    calls = {"a": "W,07:00 C1,07:10 M,07:20 N,07:25", "on": "N,07:27 V,07:35 E,07:45", "b": CALLS["b"]}
    source = railway(tmp_path, calls, "block_id", {"a": "1", "on": "1"}, transfers=SEATED)
    for entity, expected in (
        (update(stop("N", 5), trip="on"), ON_TIME),
        (update(trip="on", kind="CANCELED"), GONE),
        (update(*skip("N"), trip="on"), GONE),
        (update(*skip("N")), GONE),
    ):
        assert times(live(source, entity, towards="East")) == ("", expected)


SEATED = "from_trip_id,to_trip_id,transfer_type\na,on,4"
NEW_CALLS = stop("W", at="07:15"), stop("C2", at="07:25"), stop("E", at="07:45")
COPY = {"trip_id": "a2", "start_date": TODAY, "start_time": "07:03:00"}


@pytest.mark.parametrize(
    "entities",
    [
        [update(*NEW_CALLS, trip="x", kind="NEW", route="rail")],
        [update(*NEW_CALLS, trip="x", kind="ADDED")],
        [update(*NEW_CALLS, trip="x", kind="ADDED"), update(*NEW_CALLS, trip="x", kind="NEW")],
        [update(*NEW_CALLS, trip="branch", kind="REPLACEMENT")],
        [update(stop("W", 2), kind="DUPLICATED", trip_properties=COPY)],
        [update(stop("W", at="07:15"), kind="DUPLICATED", trip_properties=COPY)],
        [update(kind="ADDED", start="07:05:00")],
    ],
)
def test_an_added_train(line, entities):
    timetable = live(line, *entities)
    assert (times(timetable), doubts(timetable)) == ("07:10 07:25 07:40", "")
    assert [train.added for train in timetable.served("to_station")] == [False, True, False]


def test_riders_of_a_cancelled_train_take_the_one_that_stands_in_for_it(line):
    timetable = live(line, update(kind="DELETED"), update(*NEW_CALLS, trip="x", kind="NEW"))
    assert timetable.changed_s("Central", "to_station") == {7 * 3600 + 600: 7 * 3600 + 1500}


def test_a_stop_that_is_opened_and_a_long_stand(tmp_path):
    source = railway(tmp_path, CALLS | {"a": "W,07:00 C1,07:10,1,1 E,07:30", "c": "W,08:00 C1,08:10 C1,08:20 E,08:30"})
    opened = update(stop("C1", 5, **properties(pickup_type="REGULAR")))
    assert times(live(source, opened)) == ("07:40 08:10", "07:15 07:40 08:20")
    assert times(live(source, update(stop("C1", 3), trip="c"))) == ("07:40 08:13", "07:40 08:23")


def test_a_loop_that_calls_twice(tmp_path):
    source = railway(tmp_path, {"a": "W,07:00 C1,07:10 M,07:20 N,07:30 C1,07:40 V,07:50"})
    for stops, expected in (
        ([stop("C1", 5, number=20)], "07:10 07:45"),
        ([stop("C1", 2), stop("C1", 5)], "07:12 07:45"),
        ([stop("N", 1), stop("C2", 5)], "07:10 07:45"),
        ([stop("C1", 2), stop("M", 5)], "07:12 07:45"),
        ([stop("C1", at="07:45")], "07:10 07:45"),
        ([stop("C1", 25, at="07:35")], "07:35 08:05"),
        ([stop("C1", number=5, kind="SKIPPED")], "07:40"),
    ):
        assert times(live(source, update(*stops))) == expected
    unclear = live(source, update(stop("C1", 5)))
    assert times(unclear) == ON_TIME
    assert "none of its stop time updates fits one call" in doubts(unclear)


def test_coupled_trips(tmp_path):
    source = railway(tmp_path, CALLS | {"a2": "W,07:00 C1,07:10 M,07:20 N,07:35"})
    assert timetable_with(source, None).served("to_station")[0].trips == ["a", "a2"]
    late, gone = update(stop("W", 5), trip="a2"), update(trip="a2", kind="CANCELED")
    for entities, towards, expected, warning in (
        ([late], None, LATE, ""),
        ([late], "East", ("", LATE), ""),
        ([gone], "East", ("", ON_TIME), ""),
        ([gone], None, ON_TIME, "one is cancelled and the train is taken to run: 'Central' at 07:10"),
        ([gone, update(kind="CANCELED")], None, GONE, ""),
        ([late, update(stop("W", 2))], None, (LATE, "07:12 07:40"), "buses allow for either"),
    ):
        timetable = live(source, *entities, towards=towards)
        assert times(timetable) == expected
        assert warning in doubts(timetable) if warning else not doubts(timetable)


def test_runs_of_a_frequency(tmp_path):
    rows = "trip_id,start_time,end_time,headway_secs,exact_times\na,06:50:00,07:31:00,1200,0\nb,08:00:00,08:21:00,600,1"
    source = railway(tmp_path, frequencies=rows)

    def unscheduled(start, *stops):
        return update(*stops, kind="UNSCHEDULED", start=start)

    for entities, expected in (
        ([unscheduled("07:10:00", stop("C1", at="07:38", kind="UNSCHEDULED"))], "07:10 07:38 07:50 08:20 08:30 08:40"),
        ([unscheduled("07:13:00", stop("W", at="07:24"))], "07:10 07:34 07:50 08:20 08:30 08:40"),
        ([unscheduled("07:10:00"), unscheduled("07:17:00")], "07:10 07:30 07:37 07:50 08:20 08:30 08:40"),
        ([update(kind="CANCELED", start="07:11:00", date=None)], "07:10 07:50 08:20 08:30 08:40"),
        ([update(stop("W", 5), trip="b", start="08:10:00")], "07:10 07:30 07:50 08:20 08:35 08:40"),
    ):
        timetable = live(source, *entities)
        assert (times(timetable), doubts(timetable)) == (expected, "")
        assert all(train.time_s % 600 for train in timetable.trains if train.added)
    assert "no such run" in doubts(live(source, update(stop("W", 5), trip="b", start="08:11:00")))
    assert "no start_time" in doubts(live(source, update(stop("W", 5))))


def test_trips_over_midnight(tmp_path):
    source = railway(tmp_path, {"a": "W,23:50 C1,24:10 E,24:30", "b": "W,24:20 C1,24:40 E,25:00"})

    def delays_min(entity, made):
        trains = live(source, entity, made=made, hours=("22:00", "25:00")).trains
        return {train.listed_s // 60: (train.time_s - train.listed_s) // 60 for train in trains if train.scheduled_s}

    tonight, last_night = {24 * 60 + 10: 5}, {10: 5}
    assert delays_min(update(stop("W", 5)), epoch("00:01", 1)) == tonight
    assert delays_min(update(stop("W", 5), date="20240514"), epoch("00:01")) == last_night
    assert delays_min(update(stop("W", 5), date=None), epoch("00:01", 1)) == tonight
    assert delays_min(update(stop("W", 5), date=None), epoch("00:01")) == last_night
    assert delays_min(update(stop("C1", arrival={"time": epoch("00:15", 1)}), date=None), None) == tonight
    by_the_calendar = update(stop("W", 5), trip="b", date="20240516", start="00:20:00")
    assert delays_min(by_the_calendar, epoch("00:01", 1)) == {24 * 60 + 40: 5}


@pytest.mark.parametrize(
    ("made", "stops", "expected"),
    [
        ("07:30", [stop("M", arrival={"time": epoch("07:20")}, departure={"time": epoch("07:55")})], ON_TIME),
        ("07:15", [stop("M", 35), stop("E", 35)], ON_TIME),
        ("07:58", [], ON_TIME),
        ("07:05", [stop("M", 35), stop("E", 35)], "07:40 07:45"),
        ("07:15", [stop("E", 30)], "07:40 07:45"),
        ("07:15", [], "07:40 07:45"),
    ],
)
def test_a_trips_delay_is_not_for_a_call_that_is_over(line, made, stops, expected):
    assert times(live(line, update(*stops, delay=2100), made=made)) == expected


def test_wheelchairs(tmp_path):
    calls = CALLS | {"c": "W,08:00 C3,08:10 E,08:30", "d": "W,08:30 C2,08:40 E,08:50"}
    source = railway(tmp_path, calls, "wheelchair_accessible", {"a": "1", "b": "2", "c": "1"})

    def accessible(*entities):
        timetable = live(source, *entities)
        arrivals, departures = ([t.accessible for t in timetable.served(way)] for way in ("from_station", "to_station"))
        assert arrivals == departures
        return departures

    def vehicle(trip, access):
        return update(trip=trip, delay=0, vehicle={"wheelchair_accessible": access})

    assert [train.accessible for train in timetable_with(source, None).served("to_station")] == [
        True,
        False,
        False,
        True,
    ]
    swapped = vehicle("a", "WHEELCHAIR_INACCESSIBLE"), vehicle("b", "WHEELCHAIR_ACCESSIBLE")
    assert accessible(*swapped, vehicle("c", "WHEELCHAIR_ACCESSIBLE")) == [False, True, False, True]
    moved = update(stop(number=10, kind="NO_DATA", **properties(assigned_stop_id="C3")))
    assert accessible(moved, update(stop("C1", 0), trip="c"), update(stop("C", 0), trip="d")) == [
        False,
        False,
        True,
        True,
    ]
    new_platform = {"stop": {"stop_id": "C4", "parent_station": "C"}}
    assert accessible(new_platform, update(stop("C4", 0))) == [False, False, False, True]
