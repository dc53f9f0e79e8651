"""What the feeds may hold, and the hours and notice that they publish."""

import datetime as dt
import zipfile
from pathlib import Path

import gtfs_guru
import numpy as np
import pandas as pd
import pytest
import shapely

from railfeeder.common.errors import InputError
from railfeeder.config.planning import Operator
from railfeeder.demand.points import Place
from railfeeder.demand.stops.given import read_given_stops
from railfeeder.demand.stops.public import stops_among_few_homes
from railfeeder.export.feeds.common import booking_rule
from railfeeder.export.feeds.flex import write_flex
from railfeeder.rail.timetable import TimetableTrain
from railfeeder.roads.homes import Homes
from railfeeder.roads.routing.snap import Position
from railfeeder.workflow.stages.feeds import write_flex_feed
from support.day import Day
from support.exports import export_day, export_settings
from support.town import Town, at, booking, position, write_city, write_table

MONTHS = {"runs_from": "2024-03-01", "runs_until": "2024-10-31"}
NIGHT = {"trains": ("22:30", "23:30", "00:30", "01:30"), "service": {"start": "22:00", "end": "02:00"}}


def tables(path):
    """Return a feed's tables, once an independent validator has found no error in the feed."""
    notices = gtfs_guru.validate(str(path), date="2024-05-15").notices
    assert [notice.code for notice in notices if notice.severity == "ERROR"] == []
    with zipfile.ZipFile(path) as feed:
        names = [name for name in feed.namelist() if name.endswith(".txt")]
        return {Path(name).stem: pd.read_csv(feed.open(name), dtype=str) for name in names}


def flex_feed(config):
    day, folder = Day(config), config.parent
    write_flex_feed(export_settings(day), day.catchments, day.timetable, [folder / "flex.zip"])
    return tables(folder / "flex.zip")


def hours(feed):
    return feed["stop_times"][["start_pickup_drop_off_window", "end_pickup_drop_off_window"]][::2].to_numpy().tolist()


@pytest.mark.parametrize("changes", [("cancelled", "cancelled"), ("23:10", "01:55")])
def test_flex_hours_follow_the_timetable_and_not_one_night(tmp_path, changes):
    config = write_city(tmp_path, [], operator=MONTHS | {"notice_min": 1440}, **NIGHT)
    rows = zip(("22:30", "01:30"), changes, strict=True)
    write_table(tmp_path / "changes.csv", [{"station": "Central", "train": was, "time": now} for was, now in rows])
    config.write_text(config.read_text().replace("table: trains.csv", "table: trains.csv\n  changes: changes.csv"))
    feed = flex_feed(config)
    assert hours(feed) == [["21:20:00", "25:30:00"], ["22:30:00", "26:40:00"]]
    (rule,) = feed["booking_rules"].to_dict("records")
    notice = rule["booking_type"], rule["prior_notice_last_day"], rule["prior_notice_last_time"]
    assert notice == ("2", "1", "21:20:00")
    assert "prior_notice_duration_min" not in rule


def test_flex_hours_for_months_do_not_move_with_one_nights_clocks(tmp_path):
    """In Berlin the clocks went forward on the night of 30 March 2024, so a table's 03:30 came 26.5 hours in."""
    day = Day(write_city(tmp_path, [], trains=("23:30",), service={"start": "22:00", "end": "04:00"}))
    trains = [
        TimetableTrain(station="Central", direction="to_station", time_s=round(hour * 3600)) for hour in (23.5, 26.5)
    ]
    night = day.timetable.model_copy(
        update={"date": dt.date(2024, 3, 30), "timezone": "Europe/Berlin", "trains": trains}
    )
    zones = {day.sites.stations[0]: shapely.box(*at(0, 0), *at(900, 900))}
    write_flex("town", Operator(**MONTHS), night, zones, [], 1800, tmp_path / "flex.zip")
    assert hours(tables(tmp_path / "flex.zip")) == [["22:30:00", "27:30:00"]]


@pytest.mark.parametrize(
    ("notice_min", "first_ride_h", "expected"),
    [
        (0, 6, [0, None]),
        (1439, 6, [1, 1439]),
        (1440, 6, [2, 1, "06:00:00"]),
        (36 * 60, 6, [2, 2, "18:00:00"]),
        (7 * 1440, 0, [2, 7, "00:00:00"]),
        (1440, 25, [2, 1, "23:59:00"]),
    ],
)
def test_whoever_keeps_the_published_deadline_has_given_enough_notice(notice_min, first_ride_h, expected):
    rule = booking_rule(Operator(notice_min=notice_min), first_ride_h * 3600)
    assert [value for key, value in rule.items() if key == "booking_type" or key.startswith("prior")] == expected


@pytest.mark.parametrize(
    ("columns", "public"),
    [
        ({"name": "Library"}, True),
        ({"name": "Library", "public": "No"}, False),
        ({"place_id": "Ann 0123", "kind": "Stop", "name": "Ann 0123"}, False),
        ({"place_id": "Ann 0123", "kind": "stop", "name": "Library", "public": "yes"}, True),
        ({"id": "B1", "name": "Ann", "train": "07:30"}, False),
    ],
)
def test_a_stop_that_was_copied_from_a_plan_or_a_booking_is_in_neither_feed(tmp_path, columns, public):
    write_table(tmp_path / "stops.csv", [position(1100, 780) | columns])
    demand = {"bookings": "bookings.csv", "stops": {"candidates": "stops.csv"}}
    config = write_city(tmp_path, [booking("A", 1150, 795)], demand=demand, operator={"notice_min": 2880})
    (tmp_path / "gtfs.zip").write_text("an earlier run's")
    export_day(Day(config))
    assert flex_feed(config)["stops"].stop_name.tolist() == ["Central", *["Library"] * public]
    if public:
        assert tables(tmp_path / "gtfs.zip")["stops"].stop_name.tolist() == ["Central", "Library"]
    else:
        assert not (tmp_path / "gtfs.zip").exists()
        assert "1 of 1 stop may be at a rider's door" in (tmp_path / "gtfs.txt").read_text()


@pytest.mark.parametrize(("door", "written"), [((1150, 795), True), ((305, 1300), False)])
def test_gathered_bookings_have_a_feed_only_at_mapped_stops(tmp_path, door, written):
    town = Town(9)
    town.node((1100, 790), highway="bus_stop", name="Library")
    demand = {"bookings": "bookings.csv", "stops": {"gather_bookings": True}}
    export_day(Day(write_city(tmp_path, [booking("A", *door)], town, demand=demand)))
    assert (tmp_path / "gtfs.zip").exists() == written


def test_a_stop_that_is_neither_public_nor_private_is_an_error(tmp_path):
    with pytest.raises(InputError, match="public 'maybe' is not known; write yes or no"):
        read_given_stops(write_table(tmp_path / "stops.csv", [position(0, 0) | {"public": "maybe"}]))


def test_a_fixed_stop_by_a_lone_house_is_told_from_one_in_a_village(tmp_path):
    stops = [
        Place(id=name, kind="stop", name=name, position=Position(0, 0), **position(x_m, 0))
        for name, x_m in (("village", 100), ("farm", 800), ("guessed", 1500))
    ]
    lon, lat = np.transpose([at(x_m, 20) for x_m in (20, 200, 800, 1500)])
    homes = Homes(lon, lat, dwellings=np.array([4.0, 6, 1, 30]), mapped=np.array([True, True, True, False]))
    assert [stop.id for stop in stops_among_few_homes(stops, Day(write_city(tmp_path)).network, homes)] == [
        "farm",
        "guessed",
    ]
