"""Feeds and tables as agencies really publish them. Central has the platforms 0123a and 0123b."""

import datetime as dt
import random
import zipfile

import pytest

from railfeeder.cli.city.proposals import usual_date
from railfeeder.common.clock import format_clock
from railfeeder.common.errors import InputError
from railfeeder.config.places import Service, StationLine
from railfeeder.rail.feed import Feed
from railfeeder.rail.read import read_trains
from railfeeder.rail.stations import find_platforms
from support.feeds import CALENDAR, STOPS, feed

WEDNESDAY = dt.date(2024, 5, 15)
MORE_STOPS = STOPS + "F,Far,10.6,0,\nN,North,10.1,0.3,\n"
GOOD = "good rail week 0123a,07:30:00 E,08:00:00"


def timetable(source, towards=None, date=WEDNESDAY, timezone=None, start="0:00", end="23:59"):
    sources = (source, None, timezone) if isinstance(source, Feed) else (None, source, "UTC")
    station = StationLine(name="Central", towards=towards)
    return read_trains(*sources[:2], [station], date, sources[2], Service(start=start, end=end))


def times(built, direction="to_station"):
    return [format_clock(train.time_s) for train in built.served(direction)]


def test_a_station_in_another_zone_than_its_agency(tmp_path):
    stops = "stop_id,stop_name,stop_lon,stop_lat,parent_station,stop_timezone\nC,Central,-121,38,,America/Los_Angeles\n"
    stops += "0123a,1,-121,38,C,America/Chicago\nE,East,-120,38,,"
    trips = ["a rail week 0123a,11:00:00 E,12:00:00", "b rail tuesday 0123a,01:00:00 E,02:00:00"]
    source = feed(tmp_path, trips, stops=stops, agency="agency_timezone\nAmerica/New_York")
    built = timetable(source, date=dt.date(2024, 5, 13))
    assert (built.timezone, times(built), built.diagnostics.warnings) == ("America/Los_Angeles", ["08:00", "22:00"], [])
    built = timetable(source, timezone="America/Denver")
    assert times(built) == ["09:00"]
    assert "converted to America/Denver, so are 1 h later" in built.diagnostics.warnings[0]


def test_a_train_on_its_third_day(tmp_path):
    source = feed(tmp_path, [GOOD, "long rail tuesday W,09:00:00 0123a,55:45:00 E,80:00:00"])
    assert [times(timetable(source, date=dt.date(2024, 5, day))) for day in (15, 16)] == [["07:30"], ["07:30", "07:45"]]


def test_times_that_wrap_at_midnight(tmp_path):
    source = feed(tmp_path, [GOOD, "late rail tuesday W,23:55:00 0123a,00:05:00 E,00:15:00"])
    assert times(timetable(source, date=dt.date(2024, 5, 14), end="25:00")) == ["07:30", "24:05"]
    assert times(timetable(source)) == ["00:05", "07:30"]


def test_a_sleeper_whose_times_wrap_is_on_the_next_morning_with_a_warning(tmp_path):
    built = timetable(feed(tmp_path, ["a rail tuesday W,19:00 0123a,07:30 E,08:00"]))
    assert times(built) == ["07:30"]
    assert "trip 'a' run backwards" in built.diagnostics.warnings[0]


def test_a_feed_that_pandas_or_a_spreadsheet_saved(tmp_path):
    frequencies = "trip_id;start_time;end_time;headway_secs;exact_times\ngood;23:00:00;00:10:00;1800.0;1.0"
    trips = [GOOD, "b rail week 0123a,23:10,1.0 E,23:20"]
    built = timetable(
        feed(tmp_path, trips, frequencies=frequencies, calendar=CALENDAR.replace(",1", ",1.0").replace(",", "\t")),
        start="22:00",
        end="1:00",
    )
    assert (times(built), built.diagnostics.warnings) == (["23:00", "23:30", "24:00"], [])


@pytest.mark.parametrize("zones", ["Eastern", "Europe/Berlin\nAsia/Tokyo"])
def test_a_doubtful_agency_zone_is_warned_of(tmp_path, zones):
    built = timetable(feed(tmp_path, [GOOD], agency=f"agency_timezone\n{zones}"), timezone="Europe/Berlin")
    assert "should name one known time zone" in built.diagnostics.warnings[0]


def test_a_repeated_stop_sequence(tmp_path):
    rows = "trip_id,stop_id,stop_sequence,arrival_time,departure_time\n"
    rows += "a,0123a,1,7:30,7:30\na,W,1,7:20,7:20\na,E,1,7:40,7:40"
    built = timetable(feed(tmp_path, ["a rail week"], stop_times=rows))
    assert [(train.direction, train.neighbour) for train in built.trains[:2]] == [
        ("from_station", "West"),
        ("to_station", "East"),
    ]


def test_a_layover_written_as_two_rows(tmp_path):
    trips = [
        "a rail week W,07:20:00 0123a,07:25:00 0123b,07:30:00 E,07:40:00",
        "b rail week W,8:00 0123a,8:05 0123a,8:10",
    ]
    built = timetable(feed(tmp_path, trips))
    assert (times(built), times(built, "from_station")) == (["07:30"], ["07:25", "08:05"])
    assert built.diagnostics.dropped == {"a second row for the same stand": 1, "ends here": 2}


@pytest.mark.parametrize("position", [",", "0,0", "999,1"])
def test_a_platform_with_no_position_has_its_stations(tmp_path, position):
    source = feed(
        tmp_path,
        [GOOD, "b rail week 0123b,8:00 E,8:30"],
        stops=STOPS.replace("Platform 2,10,0", f"Platform 2,{position}"),
    )
    assert times(timetable(source)) == ["07:30", "08:00"]
    assert find_platforms(source, StationLine(name="Central")).lon == 10


@pytest.mark.parametrize(
    ("block", "transfer", "onward", "met"),
    [
        ("k", None, "E,07:41 F,07:55", True),
        ("", "4", "E,08:41 F,08:55", True),
        ("", None, "E,07:41 F,07:55", False),
        ("k", "5", "E,07:41 F,07:55", False),
        ("k", None, "E,09:41 F,09:55", False),
        ("k", None, "E,07:41 W,07:50 F,08:30", False),
        ("k", None, "N,07:41 F,07:55", False),
        ("k", None, "E,07:41 0123b,07:50,1,1 F,08:05", False),
    ],
)
def test_towards_follows_the_seat(tmp_path, block, transfer, onward, met):
    trips = ["a rail week 0123a,07:30 E,07:40", f"b rail week {onward}", "c rail week 0123a,08:00 E,08:10 F,08:25"]
    files = {"trips": f"trip_id,route_id,service_id,block_id\na,rail,week,{block}\nb,rail,week,{block}\nc,rail,week,"}
    files["transfers"] = transfer and f"from_trip_id,to_trip_id,transfer_type\na,b,{transfer}"
    source = feed(tmp_path, trips, stops=MORE_STOPS, trips_file=files.pop("trips"), **files)
    assert times(timetable(source, "Far")) == ["07:30"] * met + ["08:00"]


def test_a_seat_is_followed_back_for_arrivals(tmp_path):
    trips = ["a rail week F,07:00 E,07:10", "b rail week E,07:12 0123a,07:20", "c rail week E,07:32 0123a,07:40"]
    transfers = "from_trip_id,to_trip_id,transfer_type\na,b,4"
    assert times(timetable(feed(tmp_path, trips, stops=MORE_STOPS, transfers=transfers), "Far"), "from_station") == [
        "07:20"
    ]


def test_a_ring_is_ridden_the_short_way_but_a_slow_train_still_counts(tmp_path):
    trips = [
        "short rail week 0123a,07:30 E,07:35 N,08:05 W,08:20 0123a,08:25",
        "long rail week 0123b,07:40 W,07:45 N,08:00 E,08:30 0123b,08:35",
        "slow rail week 0123a,07:50 N,08:10 E,08:40",
    ]
    built = timetable(feed(tmp_path, trips, stops=MORE_STOPS), "East")
    assert (times(built), times(built, "from_station")) == (["07:30", "07:50"], ["08:35"])
    assert built.diagnostics.dropped["goes the long way round"] == 1
    assert "1 train from 'Central' to 'East' the long way round" in built.diagnostics.warnings[0]


@pytest.mark.parametrize(("exact", "warnings"), [("", 1), ("0", 1), ("1", 0)])
def test_a_bare_frequency_promises_no_times(tmp_path, exact, warnings):
    frequencies = f"trip_id,start_time,end_time,headway_secs,exact_times\ngood,07:00:00,07:30:00,900,{exact}"
    built = timetable(feed(tmp_path, [GOOD], frequencies=frequencies))
    assert times(built) == ["07:00", "07:15"]
    assert sum("not promised" in words for words in built.diagnostics.warnings) == warnings


def test_a_fault_in_another_trip_stops_nothing(tmp_path):
    frequencies = "trip_id,start_time,end_time,headway_secs\nb,noon,13:00:00,0"
    built = timetable(
        feed(tmp_path, [GOOD, "b rail week W,7h E,13:00:00", "c bus week W,x E,y"], frequencies=frequencies)
    )
    assert (times(built), built.diagnostics.warnings) == (["07:30"], [])
    assert built.diagnostics.facts == {"trips dropped anywhere in the feed, for a time that cannot be read": 1}


@pytest.mark.parametrize(
    ("trip", "cause"),
    [
        ("b rail week W,7h 0123a,8:00 E,9:00", "a time that cannot be read. One is trip 'b', with '7h'"),
        ("b rail week W, 0123a,8:00 E,9:00", "no time at its first or last stop"),
        ("b rail holiday 0123a,8:00 E,9:00", "in no calendar"),
        ("b lost week 0123a,8:00 E,9:00", "not in routes.txt"),
    ],
)
def test_a_faulty_trip_at_the_station_is_counted_and_warned_of(tmp_path, trip, cause):
    built = timetable(feed(tmp_path, [GOOD, trip]))
    assert (times(built), built.diagnostics.read, sum(built.diagnostics.dropped.values())) == (["07:30"], 2, 1)
    assert cause in built.diagnostics.warnings[0]


@pytest.mark.parametrize("packed", [True, False])
def test_a_zip_of_feeds(tmp_path, packed):
    def pack(**routes):
        with zipfile.ZipFile(tmp_path / "all.zip", "w") as outer:
            for name, kind in routes.items():
                inner = feed(tmp_path, [GOOD], routes=f"route_id,route_type\nrail,{kind}").path
                if packed:
                    outer.write(inner, f"{name}.zip")
                    continue
                with zipfile.ZipFile(inner) as files:
                    for file in files.namelist():
                        outer.writestr(file.replace("feed", name), files.read(file))
        return Feed(tmp_path / "all.zip")

    assert times(timetable(pack(bus=3, trains=2))) == ["07:30"]
    with pytest.raises(InputError, match="holds several feeds: 'metro.*', 'trains"):
        timetable(pack(bus=3, metro=1, trains=2))


@pytest.mark.parametrize("seed", range(15))
def test_every_call_is_a_train_or_is_dropped_with_a_reason(tmp_path, seed):
    rng, trips, calls = random.Random(seed), [GOOD], 1
    for number in range(25):
        minute, words = rng.randrange(0, 3 * 1440, 30), []
        for stop in rng.choices(["W", "0123a", "0123b", "E", "F"], k=rng.randint(2, 5)):
            minute += rng.choice((0, 10))
            words.append(f"{stop},{minute // 60}:{minute % 60:02},{rng.choice('0001')},{rng.choice('0001')}")
            calls += stop.startswith("0123")  # It runs every weekday, so each row falls once on the Wednesday.
        trips.append(f"t{number} rail week {' '.join(words)}")
    calendar = CALENDAR.replace("1,1,1,1,1,0,0", "1,1,1,1,1,1,1")
    built = timetable(
        feed(tmp_path, trips, stops=MORE_STOPS, calendar=calendar),
        rng.choice((None, "East")),
        start="6:00",
        end="20:00",
    )
    for diagnostics in (built.diagnostics, built.arrivals):
        assert diagnostics.kept + sum(diagnostics.dropped.values()) == diagnostics.read == calls
    assert built.diagnostics.kept == sum(
        not train.home and 6 * 3600 <= train.time_s <= 20 * 3600 for train in built.trains
    )


@pytest.mark.parametrize(
    ("more_calendar", "dates"),
    [("", "thin,20181225,1\nthin,20191225,1"), ("thin,1,1,1,1,1,1,1,20170101,20991231", ""), ("", "extra,20171214,1")],
    ids=("holidays", "tail", "festival"),
)
def test_init_picks_an_ordinary_day_of_an_old_feed(tmp_path, more_calendar, dates):
    trips = [
        f"t{at} rail {service} 0123a,{at + 5}:00 E,23:00"
        for at, service in enumerate(["week"] * 6 + ["thin"] + ["extra"] * 6)
    ]
    calendar = f"{CALENDAR.splitlines()[0]}\nweek,1,1,1,1,1,0,0,20170901,20171214\n{more_calendar}"
    source = feed(tmp_path, trips, calendar=calendar, calendar_dates=f"service_id,date,exception_type\n{dates}")
    expected = dt.date(2017, 12, 13 if "extra" in dates else 14)
    assert usual_date(source, find_platforms(source, StationLine(name="Central"))) == expected


def table(folder, header, *rows):
    (folder / "t.csv").write_text(f"station;departure;{header}\n" + "".join(f"Central;{row}\n" for row in rows))
    return folder / "t.csv"


@pytest.mark.parametrize(
    ("header", "today", "other"),
    [
        ("days", "Mon-Fri", "Sat"),
        ("Days", "Sa, We", "Thu to Tue"),
        ("days", "", "weekends"),
        ("days", "0010000", "1101111"),
        ("date", "2024-05-15", "2024-05-18"),
        ("date", "15/05/2024", "14/05/2024"),
        ("day", "15.05.2024", "16.05.2024"),
    ],
)
def test_a_tables_trains_of_other_days(tmp_path, header, today, other):
    built = timetable(table(tmp_path, header, f"06:28;{today}", f"06:30;{other}"))
    assert (times(built), built.diagnostics.read, built.diagnostics.dropped) == (
        ["06:28"],
        2,
        {"runs on another day": 1},
    )


def test_a_table_that_dates_its_night_trains_on_the_next_morning(tmp_path):
    rows = "00:10;2024-05-15", "23:40;2024-05-15", "00:20;2024-05-16"
    assert times(timetable(table(tmp_path, "date", *rows), start="23:00", end="1:00")) == ["23:40", "24:20"]
    assert times(timetable(table(tmp_path, "date", *rows[:2]), start="23:00", end="1:00")) == ["23:40"]
    assert times(timetable(table(tmp_path, "date", *rows[1::-1]), start="23:00", end="1:00")) == ["23:40", "24:10"]
    assert times(timetable(table(tmp_path, "days", "24:30;Tue", "24:40;Wed"), end="3:00")) == ["00:30"]


def test_a_tables_destinations_and_other_columns(tmp_path):
    path = table(tmp_path, "destination;platform", "06:28;City;1", "06:30;Airport;2", "06:40;Central;3")
    built = timetable(path, "city")
    assert (times(built), times(timetable(path))) == (["06:28"], ["06:28", "06:30"])
    assert built.diagnostics.warnings[0] == "These columns of t.csv are not used: 'platform'."
    assert "destination is 'Airport' are not met" in built.diagnostics.warnings[1]
    assert "destination is 'City', 'Airport' are all met" in timetable(path, "Junction").diagnostics.warnings[1]
    with pytest.raises(InputError, match="row 2: days 'SX' is not known"):
        timetable(table(tmp_path, "days", "06:28;SX"))
