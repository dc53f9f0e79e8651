"""In London the clocks went back at 02:00 on 27 October 2024, and forward at 01:00 on 31 March."""

import pytest

from railfeeder.analysis.edited.evaluate import evaluate
from railfeeder.common.errors import InputError
from railfeeder.export.tables import TIMETABLE_COLUMNS, rider_rows, timetable_rows, write_table
from support.day import Day
from support.replans import Agency, text_rows
from support.town import STATION, booking, write_city
from support.town import write_table as write_rows

BACK = {"date": "2024-10-26", "timezone": "Europe/London", "service": {"start": "23:00", "end": "05:00"}}
FORWARD = BACK | {"date": "2024-03-30"}


def moments(day):
    return {
        name: day.outcome.iso(party.train_s) if party.served else party.remedy for name, party in day.parties.items()
    }


def night_feed(folder, times):
    calls = [("A", -1), ("C", 0), ("B", 1)]
    tables = {
        "agency": [{"agency_name": "Rail", "agency_url": "https://example.org", "agency_timezone": "Europe/London"}],
        "stops": [
            {"stop_id": stop, "stop_name": "Central" if stop == "C" else stop, "stop_lat": STATION["lat"]}
            | {"stop_lon": STATION["lon"] + side / 10}
            for stop, side in calls
        ],
        "routes": [{"route_id": "R", "route_short_name": "R", "route_type": 2}],
        "calendar_dates": [{"service_id": "S", "date": "20241026", "exception_type": 1}],
        "trips": [{"route_id": "R", "service_id": "S", "trip_id": hour} for hour in times],
        "stop_times": [
            {"trip_id": hour, "stop_id": stop, "stop_sequence": side + 2}
            | dict.fromkeys(("arrival_time", "departure_time"), f"{hour}:{30 + 10 * side}:00")
            for hour in times
            for stop, side in calls
        ],
    }
    (folder / "gtfs").mkdir()
    for name, rows in tables.items():
        write_rows(folder / "gtfs" / f"{name}.txt", rows)


def test_a_feeds_trains_are_booked_and_told_by_the_wall_as_the_clocks_go_back(tmp_path):
    night_feed(tmp_path, [25, 26, 27, 29])
    trains = {"feed": "27:30", "board": "02:30", "dated": "2024-10-27 02:30", "offset": "2024-10-27T02:30:00+00:00"}
    trains |= {"first": "01:30 BST", "second": "01:30 GMT", "either": "01:30", "last": "04:30"}
    path = write_city(tmp_path, [booking(name, 1500, 1595, train) for name, train in trains.items()], **BACK)
    path.write_text(path.read_text().replace("table: trains.csv", "gtfs: gtfs"))
    day = Day(path)
    assert moments(day) == dict.fromkeys(("feed", "board", "dated", "offset"), "2024-10-27T02:30:00+00:00") | {
        "first": "2024-10-27T01:30:00+01:00",
        "second": "2024-10-27T01:30:00+00:00",
        "either": "bookings.csv, row 8: train 01:30 happens twice, as the clocks go back; "
        "write 01:30 BST or 01:30 GMT.",
        "last": "2024-10-27T04:30:00+00:00",
    }
    texts = {row["demand_id"]: row["text"] for row in text_rows(day.outcome, {})}
    assert all(words in texts["board"] for words in ("2024-10-27: ", "comes between 02:", "for the 02:30 from"))
    assert ("for the 01:30 BST" in texts["first"], "for the 01:30 GMT" in texts["second"]) == (True, True)
    rows = {row["demand_id"]: row["train"] for row in rider_rows(day.outcome)}
    assert (rows["feed"], rows["second"]) == ("02:30:00", "01:30:00 GMT")

    write_table(tmp_path / "edited.csv", TIMETABLE_COLUMNS, timetable_rows(day.outcome), day.outcome)
    scored, broken = evaluate(tmp_path / "edited.csv", day.inputs, *day.whole, day.outcome_settings)
    assert (broken, [run.calls for run in scored.runs]) == ([], [run.calls for run in day.outcome.runs])


def test_a_tables_0055_and_0200_are_five_minutes_apart_as_the_clocks_go_forward(tmp_path):
    rows = [booking("B", 1500, 1595, "02:00"), booking("C", 1500, 1595, "27:30"), booking("D", 1500, 1595, "01:30")]
    day = Day(write_city(tmp_path, rows, trains=["23:30", "00:55", "02:00", "03:30"], **FORWARD))
    assert moments(day) == {
        "B": "2024-03-31T02:00:00+01:00",
        "C": "2024-03-31T03:30:00+01:00",
        "D": "bookings.csv, row 4: train 01:30 does not happen on 2024-03-31, when the clocks go forward.",
    }
    assert day.outcome.iso(day.parties["B"].time_s) < "2024-03-31T00:55"


def test_the_hours_of_the_service_and_of_a_bus_are_on_the_wall_too(tmp_path):
    """That Sunday's clock starts at 01:00 BST, so its 00:30 comes before its start."""
    hours = {"date": "2024-10-27", "service": {"start": "00:15", "end": "03:00"}}
    fleet = {"types": [{"name": "bus", "vehicles": 1, "seats": 4, "available": {"start": "00:00", "end": "04:00"}}]}
    rows = [booking("A", 500, 395, "00:30"), booking("B", 500, 395, "03:00")]
    day = Day(write_city(tmp_path, rows, trains=["00:10", "00:30", "03:00", "03:10"], fleet=fleet, **BACK | hours))
    assert moments(day) == {"A": "2024-10-27T00:30:00+01:00", "B": "2024-10-27T03:00:00+00:00"}
    assert len(day.timetable.served("to_station")) == 2


def test_a_tables_time_that_happens_twice_must_say_which_only_if_a_bus_meets_it(tmp_path):
    rows, trains = [booking("A", 500, 395, "07:30")], ["01:30", "07:30"]
    assert Day(write_city(tmp_path, rows, trains=trains, date="2024-10-27", timezone="Europe/London")).timetable.trains
    with pytest.raises(InputError, match="row 2: departure 01:30 happens twice"):
        Day(write_city(tmp_path, rows, trains=trains, **BACK))


def test_a_train_that_is_late_across_the_change_is_late_by_the_real_time(tmp_path):
    agency = Agency(
        tmp_path, [booking("H", 1500, 1595, "00:55", direction="from_station")], trains=["00:55"], **FORWARD
    )
    was_s = agency.parties["H"].train_s
    agency.change_train("00:55", "02:10")
    agency.replan("00:30")
    assert (agency.parties["H"].train_s - was_s, "the 00:55 now runs at 02:10" in agency.texts["H"]) == (900, True)
