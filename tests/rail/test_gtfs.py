import datetime as dt
import zipfile

import pytest

from railfeeder.common.clock import format_clock, parse_clock
from railfeeder.common.errors import InputError
from railfeeder.config.places import Service, StationLine
from railfeeder.rail.build import build_timetable
from railfeeder.rail.feed import Feed
from support.feeds import feed

WEDNESDAY = dt.date(2024, 5, 15)


def timetable(source, date=WEDNESDAY, name="central", towards=None, start="0:00", end="23:59"):
    service = Service(start=start, end=end)
    return build_timetable(source, [StationLine(name=name, towards=towards)], date, "Europe/Berlin", service)


def times(source, direction="to_station", **options):
    return [format_clock(train.time_s) for train in timetable(source, **options).served(direction)]


def test_only_trains_that_can_be_boarded_at_a_rail_platform(tmp_path):
    source = feed(
        tmp_path,
        [
            "a rail week W,7:00:00 0123a,7:05:00 E,7:20:00",
            "coupled rail week 0123a,07:05:00 E,07:20:00",
            "b rail week E,07:00:00 0123b,07:15:00 W,07:20:00",
            "ends rail week W,07:20:00 0123a,07:25:00",
            "closed rail week 0123a,07:30:00,1,0 E,07:45:00",
            "bus bus week 123,07:40:00 E,08:00:00",
        ],
    )
    assert times(source) == ["07:05", "07:15"]
    assert times(source, towards="East") == ["07:05"]
    assert timetable(source).diagnostics.dropped == {
        "coupled with another train": 1,
        "ends here": 1,
        "takes no riders here": 1,
    }


def test_the_previous_train_goes_the_same_way(tmp_path):
    trips = [f"t{at} rail week 0123a,07:{at}0:00 {end},08:00:00" for at, end in enumerate("EWEW")]
    built = timetable(feed(tmp_path, trips))
    assert built.neighbours_s(built.served("to_station")[2]) == (parse_clock("07:00"), parse_clock("31:00"))


def test_night_trains(tmp_path):
    source = feed(
        tmp_path,
        [
            "a rail tuesday 0123a,24:20:00 E,25:00:00",
            "b rail week 0123a,23:50:00 E,24:30:00",
            "c rail week 0123a,00:40:00 E,01:00:00",
        ],
    )
    assert times(source, end="01:00") == ["00:20", "00:40"]
    assert times(source, date=dt.date(2024, 5, 14), start="23:00", end="01:00") == ["23:50", "24:20", "24:40"]


def test_added_and_removed_dates(tmp_path):
    trips = ["a rail week 0123a,07:00:00 E,08:00:00", "b rail extra 0123a,07:30:00 E,08:00:00"]
    dates = "service_id,date,exception_type\nweek,20240515,2\nextra,20240515,1"
    assert times(feed(tmp_path, trips, calendar_dates=dates)) == ["07:30"]
    assert times(feed(tmp_path, trips, calendar_dates=dates, calendar=None)) == ["07:30"]


def test_frequencies_and_blank_times(tmp_path):
    frequencies = "trip_id,start_time,end_time,headway_secs\na,07:00:00,07:30:00,900"
    source = feed(tmp_path, ["a rail week W,04:00:00 0123a, E,04:20:00"], frequencies=frequencies)
    assert times(source) == ["07:05", "07:20"]  # A quarter of the distance, so of the 20 minutes.


def test_arrivals_for_the_evening(tmp_path):
    trips = [
        "ends rail week E,17:00:00 0123a,17:10:00",
        "starts rail week 0123a,17:20:00 E,17:30:00",
        "closed rail week E,17:20:00 0123a,17:30:00,0,1 W,17:40:00",
        "other rail week W,17:30:00 0123a,17:40:00 E,17:50:00",
    ]
    assert times(feed(tmp_path, trips), "from_station", start="12:00") == ["17:10", "17:40"]
    assert times(feed(tmp_path, trips), "from_station", start="12:00", towards="East") == ["17:10"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"date": dt.date(2025, 5, 14)}, "date: .* covers 2024-01-01 to 2024-12-31"),
        ({"date": dt.date(2024, 5, 19)}, "on Sunday 2024-05-19.* covers 2024-01-01"),
        ({"name": "Centrle"}, "nearest names are 'Central'"),
        ({"towards": "Est"}, "stations.towards: .* nearest names are 'East'"),
        ({"start": "10:00", "end": "11:00"}, "The nearest leave at 07:00"),
    ],
)
def test_no_trains_says_why(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        timetable(feed(tmp_path, ["a rail week 0123a,07:00:00 E,08:00:00"]), **options)


def test_not_a_feed(tmp_path):
    (tmp_path / "gtfs.zip").write_text("<html>")
    with pytest.raises(InputError, match="cannot be read as a GTFS feed"):
        timetable(Feed(tmp_path / "gtfs.zip"))


def test_a_table_across_midnight(tmp_path):
    (tmp_path / "t.csv").write_text("Station;Departure\nCENTRAL;11:40 PM\nCentral;0:10\nOther;23:50\nCentral;23:40\n")
    assert times(tmp_path / "t.csv", start="23:00", end="01:00") == ["23:40", "24:10"]


@pytest.mark.parametrize(
    ("city", "date", "stop_ids"),
    [
        ("newport", "2017-09-13", ["9100PYECRNR", "9100ROGRSTN", "9100NWPTRTG"]),
        ("porto", "2025-10-15", ["5710", "5760", "5703"]),
        ("sao_paulo", "2019-05-15", ["18941", "18875", "18848"]),
        ("helsinki", "2022-02-22", ["1020601", "1020603", "1040601"]),
    ],
)
def test_departures_equal_partridges(shared, city, date, stop_ids):
    import partridge
    from partridge.parsers import parse_time

    path, date = shared / "data" / city / "gtfs.zip", dt.date.fromisoformat(date)
    services = partridge.read_service_ids_by_date(str(path))[date]
    # The raw feed is all text. `load_feed` would take four times as long, to prune tables that are not used here.
    peer, ours = partridge.load_raw_feed(str(path)), Feed(path)
    trips = peer.trips[peer.trips.service_id.isin(services)].merge(peer.routes, on="route_id")
    rail = trips.trip_id[trips.route_type.isin(["0", "1", "2", "109"])]
    calls = peer.stop_times.merge(rail, on="trip_id").astype({"stop_sequence": int}).sort_values("stop_sequence")
    calls = calls.assign(departure_time=[parse_time(text) for text in calls.departure_time])
    by_trip = calls.groupby("trip_id")
    calls = calls.assign(first_s=by_trip.departure_time.transform("first"), onward=by_trip.stop_id.shift(-1))
    calls = calls[calls.onward.notna() & (calls.get("pickup_type", "0") != "1")]
    repeats = {}
    for row in peer.frequencies.itertuples():
        start_s, end_s = int(parse_time(row.start_time)), int(parse_time(row.end_time))
        repeats.setdefault(row.trip_id, []).extend(range(start_s, end_s, int(row.headway_secs)))
    stops = peer.stops.set_index("stop_id")
    station_of = (
        stops.parent_station.fillna(stops.index.to_series()) if "parent_station" in stops else stops.index.to_series()
    )
    for stop_id in stop_ids:
        station_calls = calls[calls.stop_id.map(station_of) == station_of[stop_id]]
        expected = {
            call.departure_time - call.first_s + start_s
            for call in station_calls.itertuples()
            for start_s in repeats.get(call.trip_id, [call.first_s])
        }
        station = StationLine(name="x", stop_id=stop_id)
        built = build_timetable(ours, [station], date, ours.timezone, Service(start="05:00", end="23:59"))
        found = {train.time_s for train in built.served("to_station")}
        assert len(found) > 20
        assert found == {time_s for time_s in expected if 5 * 3600 <= time_s <= parse_clock("23:59")}


def test_a_table_with_both_directions(tmp_path):
    rows = ["07:00,,City,", "07:15,,Valley,", "07:30,,City,", "17:11,17:10,City,Valley", "17:41,17:40,Valley,City"]
    path = tmp_path / "t.csv"
    path.write_text("station,departure,arrival,towards,from\n" + "".join(f"Central,{row}\n" for row in rows))
    assert times(path, "from_station", towards="city", start="12:00") == ["17:40"]
    both = timetable(path)
    assert both.neighbours_s(both.trains[0]) == (None, parse_clock("07:30"))


CALLS = [
    ["trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time", "stop_headsign"],
    ["a", "0123a", "1", "7:05:00", "7:05:00", "Été"],
    ["a", "E", "2", "7:20:00", "7:20:00", ""],
]


@pytest.mark.parametrize(
    ("cell", "comma", "line_end", "encoding"),
    [
        ("{}", ",", "\r\n", "cp1252"),
        ("{}", ",", "\r", "utf-8"),
        ('"{}"', ", ", "\n\n", "utf-16"),
        (" {}\t", ",", ",,\n", "utf-8-sig"),
    ],
)
def test_stop_times_as_people_save_them(tmp_path, cell, comma, line_end, encoding):
    feed(tmp_path, ["a rail week"], stop_times=None)
    text = "\n" + "".join(comma.join(map(cell.format, row)) + line_end for row in CALLS)
    with zipfile.ZipFile(tmp_path / "gtfs.zip", "a") as archive:
        archive.writestr("feed/stop_times.txt", text.encode(encoding))
    assert times(Feed(tmp_path / "gtfs.zip", tmp_path / "it's [kept] {here}")) == ["07:05"]


def test_a_new_line_within_quotes_and_a_short_row(tmp_path):
    rows = [",".join(CALLS[0]), 'a,0123a,1,7:05:00,7:05:00,"Two\nlines, here"', "a,E,2,7:20:00"]
    assert times(feed(tmp_path, ["a rail week"], stop_times="\n".join(rows))) == ["07:05"]


def test_a_kept_feed_is_not_read_again(tmp_path):
    path = feed(tmp_path, ["a rail week 0123a,07:00:00 E,08:00:00"]).path
    assert times(Feed(path, tmp_path / "kept")) == ["07:00"]
    feed(tmp_path, [], stop_times=None)
    assert times(Feed(path, tmp_path / "kept")) == ["07:00"]


@pytest.mark.parametrize("sequence", ["", "n/a", "inf"])
def test_a_call_with_no_place_in_its_trip_is_an_error(tmp_path, sequence):
    rows = [",".join(CALLS[0]), f"a,0123a,{sequence},7:05:00,7:05:00", "a,E,2,7:20:00,7:20:00"]
    with pytest.raises(InputError, match="a stop_sequence that is no number. One is trip 'a'"):
        timetable(feed(tmp_path, ["a rail week"], stop_times="\n".join(rows)))
