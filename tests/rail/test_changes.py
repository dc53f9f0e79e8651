"""Late and cancelled trains, by a table of changes."""

import datetime as dt
import json

import pytest

from railfeeder.common.clock import format_clock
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


LATE, ON_TIME, GONE = ["07:15 07:40"] * 2, ["07:10 07:40"] * 2, ["07:40"] * 2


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
