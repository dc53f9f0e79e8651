import re

import pytest

from railfeeder.common.clock import parse_clock
from railfeeder.common.errors import InputError
from support.day import Day
from support.town import STATION, Town, booking, position, write_city

GOOD = booking("good", 500, 395)
SWAPPED = {"lon": GOOD["lat"], "lat": GOOD["lon"]}


@pytest.mark.parametrize(
    ("change", "reason", "words"),
    [
        ({"train": "07:31"}, "no_such_train", "row 3: no train .* at 07:31; book 07:30 or 08:00"),
        ({"station": "Centrl"}, "no_such_train", "did you mean 'Central'"),
        ({"direction": "from_station", "train": "07:31"}, "no_such_train", "no train .* reaches Central at 07:31"),
        ({"earliest": "07:10", "latest": "07:00"}, "bad_row", "row 3: the window closes at 07:00, before it opens"),
        ({"riders": 0}, "bad_row", "row 3: riders is 0"),
        ({"riders": "two"}, "bad_row", "row 3: riders 'two' is not a number"),
        ({"wheelchairs": 2}, "bad_row", "wheelchairs is 2"),
        ({"id": "good"}, "bad_row", "id 'good' is already in row 2"),
        (SWAPPED, "bad_row", "swapped"),
        ({"lon": 612_000, "lat": 4_550_000}, "bad_row", "projected"),
        (position(-1500, 500), "too_far_from_road", "door_walk_m to 15[0-2]0"),
        (position(8950, 0), "outside_area", "catchment_km to 8.9"),
    ],
)
def test_a_bad_booking_is_listed_and_the_rest_go_on(tmp_path, change, reason, words):
    good, bad = Day(write_city(tmp_path, [GOOD, GOOD | {"id": "bad"} | change])).demand.points
    assert (good.reason, good.stop, good.walk_m) == (None, "good", 5)
    assert (bad.reason, bad.stop) == (reason, None)
    assert bad.id != good.id
    assert re.search(words, bad.remedy)


def test_strict_stops_at_a_bad_booking(tmp_path):
    path = write_city(tmp_path, [GOOD | {"riders": "two"}], demand={"bookings": "bookings.csv", "strict": True})
    with pytest.raises(InputError, match=r"bookings.csv, row 2: riders 'two'"):
        Day(path).demand  # noqa: B018


def test_a_wanted_time_at_the_station_allows_for_the_walk(tmp_path):
    bookings = [booking(time, 500, 395, "", at_station=time) for time in ("07:27", "07:28")]
    assert [point.train_s for point in Day(write_city(tmp_path, bookings)).demand.points] == [
        parse_clock("07:30"),
        parse_clock("08:00"),
    ]


def test_the_nearest_station_unless_one_is_named(tmp_path):
    stations = [STATION, {"name": "North", **position(1500, 1605)}]
    bookings = [booking("a", 1300, 1395), booking("b", 1300, 1395, station="central")]
    day = Day(write_city(tmp_path, bookings, stations=stations))
    assert [(point.station, point.stop) for point in day.demand.points] == [("North", "a"), ("Central", "a")]


def test_a_booking_after_midnight(tmp_path):
    bookings = [booking("a", 500, 395, "00:10", earliest="23:45", latest="00:00")]
    (point,) = Day(
        write_city(tmp_path, bookings, trains=["00:10"], service={"start": "23:00", "end": "01:00"})
    ).demand.points
    assert (point.earliest_s, point.latest_s, point.train_s) == tuple(map(parse_clock, ("23:45", "24:00", "24:10")))


def test_from_a_dead_end_the_walk_follows_the_street(tmp_path):
    town = Town(9)
    town.way((400, 0), (400, -300), (700, -300), (700, -80))
    (point,) = Day(
        write_city(
            tmp_path,
            [booking("a", 700, -100)],
            town,
            demand={"bookings": "bookings.csv", "stops": {"door_walk_m": 900}},
        )
    ).demand.points
    assert point.walk_m == pytest.approx(200 + 300 + 300, abs=40)


def test_a_total_row_adds_no_riders(tmp_path):
    day = Day(write_city(tmp_path, [GOOD, {"id": "Total", "riders": 1}]))
    assert list(day.points) == ["good"]
    assert any("Row 3" in words for words in day.demand.all_diagnostics[0].warnings)


def test_a_column_that_is_not_used_is_named(tmp_path):
    assert (
        "'earliest_pickup'"
        in Day(write_city(tmp_path, [GOOD | {"earliest_pickup": "07:00"}])).demand.all_diagnostics[0].warnings[0]
    )


def test_riders_go_both_ways_all_day(tmp_path):
    bookings = [GOOD | {"id": "home", "direction": "from_station"}, GOOD | {"id": "out"}]
    day = Day(write_city(tmp_path, bookings))
    assert [(point.reason, point.train.id) for point in day.demand.points] == [
        (None, "Central 07:30 arrival"),
        (None, "Central 07:30"),
    ]
    assert (day.timetable.diagnostics.kept, day.timetable.arrivals.kept) == (4, 4)


def test_a_person_is_known_in_any_case_and_a_word_for_a_blank_is_nobody(tmp_path):
    people = [" Ann Lee", "ann  lee", "007", "", "n/a", "-"]
    day = Day(write_city(tmp_path, [GOOD | {"id": at, "person": name} for at, name in enumerate(people, 1)]))
    assert [point.person for point in day.demand.points] == ["Ann Lee", "Ann Lee", "007", None, None, None]


def test_a_station_where_trains_only_arrive_draws_a_warning(tmp_path):
    path = write_city(tmp_path, [GOOD | {"direction": "from_station"}])
    (tmp_path / "trains.csv").write_text("station,departure,arrival\nCentral,,07:30\nCentral,11:00,\n")
    day = Day(path)
    assert day.points["good"].reason is None
    assert day.timetable.diagnostics.warnings == ["No train leaves 'Central' in the service hours: trains only arrive."]


def test_no_bus_is_sent_to_a_cancelled_booking(tmp_path):
    rows = [booking(status or "blank", 500, 395, status=status) for status in ("confirmed", "CANCELLED", "", "waiting")]
    demand = Day(write_city(tmp_path, rows)).demand
    assert [point.id for point in demand.points] == ["confirmed", "blank", "waiting"]
    assert (demand.all_diagnostics[0].read, demand.all_diagnostics[0].dropped) == (4, {"cancelled": 1})
    assert "whose status is 'waiting' are served" in demand.all_diagnostics[0].warnings[1]
    assert demand.all_diagnostics[0].warnings[0] == "No bus for 1 cancelled booking in bookings.csv."


@pytest.mark.parametrize(("text", "hours"), [("06:00", 6), ("18:00", -6), ("2024-05-13 12:00", -36), ("soon", None)])
def test_when_it_was_booked(tmp_path, text, hours):
    (point,) = Day(write_city(tmp_path, [booking("A", 500, 395, booked_at=text)])).demand.points
    assert (point.reason, point.booked_at_s) == (None, hours and hours * 3600)
