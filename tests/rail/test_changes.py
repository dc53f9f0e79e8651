"""Late and cancelled trains. The expected times follow the GTFS-Realtime reference by hand."""

import datetime as dt
import json

import pytest
from google.protobuf import json_format
from google.transit.gtfs_realtime_pb2 import FeedMessage

from railfeeder.common.clock import day_start_epoch_s, format_clock, parse_clock
from railfeeder.common.errors import InputError
from railfeeder.config.places import Service, StationLine
from railfeeder.rail.build import build_timetable
from support.day import Day
from support.feeds import feed
from support.town import booking, write_city

DATE, ZONE = dt.date(2024, 5, 15), "Europe/Berlin"
TRIPS = ["a rail week W,07:00:00 0123a,07:10:00 E,07:30:00", "b rail week W,07:30:00 0123a,07:40:00 E,08:00:00"]


def times(folder, changes, end="09:00", **files):
    """Return the arrivals, and the departures."""
    source, service = feed(folder, TRIPS, **files), Service(start="07:00", end=end)
    timetable = build_timetable(source, [StationLine(name="Central")], DATE, ZONE, service, changes)
    return [
        " ".join(format_clock(train.time_s) for train in timetable.served(way))
        for way in ("from_station", "to_station")
    ]


def saved(path, *updates):
    entities = [{"id": str(number), "trip_update": update} for number, update in enumerate(updates)]
    content = {"header": {"gtfs_realtime_version": "2.0"}, "entity": entities}
    path.write_bytes(
        json.dumps(content).encode()
        if path.suffix == ".json"
        else json_format.ParseDict(content, FeedMessage()).SerializeToString()
    )
    return path


def of_a(*stops, trip=None, **more):
    return {"trip": {"trip_id": "a", **(trip or {})}, "stop_time_update": list(stops), **more}


def at(clock):
    return {"time": day_start_epoch_s(DATE, ZONE) + parse_clock(clock)}


LATE, ON_TIME, GONE = ["07:15 07:40"] * 2, ["07:10 07:40"] * 2, ["07:40"] * 2
LEFT_LATE = {"stop_sequence": 0, "departure": {"delay": 300}}


@pytest.mark.parametrize(
    ("update", "expected"),
    [
        (of_a(LEFT_LATE), LATE),
        (of_a(delay=300), LATE),
        (of_a({"stop_id": "W", "departure": at("07:05")}), LATE),
        (of_a({"stop_sequence": 5, "arrival": at("07:15") | {"delay": 9}}), LATE),
        (of_a({"stop_id": "0123a", "arrival": at("07:12"), "departure": at("07:14")}), ["07:12 07:40", "07:14 07:40"]),
        (of_a({"stop_sequence": 10, "arrival": {"delay": 300}}), ON_TIME),
        (of_a(LEFT_LATE, {"stop_sequence": 5, "arrival": {"delay": 0}}), ON_TIME),
        (of_a(LEFT_LATE, {"stop_sequence": 5, "schedule_relationship": "NO_DATA"}), ON_TIME),
        (of_a(LEFT_LATE, trip={"start_date": "20240514"}), ON_TIME),
        (of_a(LEFT_LATE, trip={"start_date": "20240515"}), LATE),
        (of_a({"stop_sequence": 0, "schedule_relationship": "SKIPPED"}, delay=300), LATE),
        (of_a({"stop_sequence": 5, "schedule_relationship": "SKIPPED"}), GONE),
        (of_a(trip={"schedule_relationship": "CANCELED"}), GONE),
    ],
)
def test_trip_updates(tmp_path, update, expected):
    assert times(tmp_path, saved(tmp_path / "updates.pb", update)) == expected


@pytest.mark.parametrize("name", ["TripUpdates", "updates.json"])
def test_ways_to_save_them(tmp_path, name):
    assert times(tmp_path, saved(tmp_path / name, of_a(LEFT_LATE))) == LATE


def test_one_run_of_a_trip_that_repeats(tmp_path):
    frequencies = "trip_id,start_time,end_time,headway_secs\na,07:00:00,07:21:00,600"
    updates = saved(tmp_path / "updates.pb", of_a(LEFT_LATE, trip={"start_time": "07:10:00"}))
    assert times(tmp_path, updates, frequencies=frequencies)[1] == "07:10 07:25 07:30 07:40"


@pytest.mark.parametrize("content", [b"", b"<html>Too many requests</html>", b"\n\x05\n\x032.0\x12\x7f\n"])
def test_a_feed_that_is_not_whole(tmp_path, content):
    (tmp_path / "updates.pb").write_bytes(content)
    with pytest.raises(InputError, match="updates.pb: is not a whole GTFS-Realtime feed"):
        times(tmp_path, tmp_path / "updates.pb")


def table(folder, *rows):
    (folder / "late.csv").write_text("\n".join(["station,train,time,direction", *rows]))
    return folder / "late.csv"


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("central,7:10,07:15,", LATE),
        ("Central,07:10,Cancelled,", GONE),
        ("Central,07:10,07:15,arrival", [LATE[0], ON_TIME[1]]),
        ("Central,07:40,07:55,", ["07:10 07:55"] * 2),
    ],
)
def test_a_table_of_changes_and_a_train_that_is_late_beyond_the_service_hours(tmp_path, row, expected):
    assert times(tmp_path, table(tmp_path, row), end="07:45") == expected


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["Central,07:11,07:15,"], "row 2: no train is timetabled there at 07:11; the nearest are at 07:10 and 07:40"),
        (["Centre,07:10,07:15,"], "did you mean 'Central'"),
        (["Central,07:10,19:15,"], "over 6 hours"),
        (["Central,07:10,12,"], "not a time of day"),
        (["Central,07:10,07:15,", "Central,07:10,07:20,"], "row 3: changes the same train as row 2"),
    ],
)
def test_a_change_that_cannot_be_right(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        times(tmp_path, table(tmp_path, *rows))


def test_a_plain_run_lets_bookings_follow_their_trains(tmp_path):
    rows = [
        booking("late", 500, 395, "07:30"),
        booking("by its new time", 500, 395, "07:32"),
        booking("gone", 500, 395, "08:00"),
    ]
    rows.append(booking("home", 500, 395, "07:30", direction="from_station", latest="07:45"))
    trains = {
        "table": "trains.csv",
        "changes": table(tmp_path, "Central,07:30,07:32,", "Central,08:00,cancelled,").name,
    }
    config = write_city(tmp_path, rows)
    config.write_text(config.read_text().replace("table: trains.csv", json.dumps(trains)))
    points = Day(config).demand.points
    assert [format_clock(point.train_s) for point in points] == ["07:32", "07:32", "08:30", "07:32"]
    assert format_clock(points[-1].latest_s) == "07:47"
