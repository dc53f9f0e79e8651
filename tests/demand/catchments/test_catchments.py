"""Catchments in a grid town, where every street is driven at 36 km/h and so 10 m takes a second."""

import json

import numpy as np
import pytest
import shapely

from railfeeder.common.errors import InputError
from railfeeder.demand.catchments.shapes import catchment_shapes
from support.day import Day
from support.feeds import feed
from support.town import STATION, Town, at, booking, position, write_city

VEHICLE = {"speeds_kph": {"residential": 36}, "limit_share": 1}
STOPS = {"Central": (100, -5), "West": (-9000, 0), "East": (1300, -5), "Halt": (100, 1595), "Far": (30_000, 0)}
STOPS |= {"Stand": (300, -5), "Green": (1500, 1595), "Lane": (1500, 795), "Out": (500, 1595)}
TRAINS = [f"t{hour} rail week West,0{hour}:10 Central,0{hour}:30 East,0{hour}:33 Far,0{hour}:50" for hour in (7, 8)]
KERBS = ("", " opposite")


def homes(*points):
    return np.array([at(*point) for point in points])


def town(tmp_path, trips=TRAINS, streets=None, station=None, **settings):
    rows = (f"{name},{name},{at(*point)[0]},{at(*point)[1]}" for name, point in STOPS.items())
    feed(tmp_path, trips, stops="\n".join(["stop_id,stop_name,stop_lon,stop_lat", *rows]))
    stations = [{"name": "Central", "towards": "Far", **(station or {})}]
    path = write_city(tmp_path, settings.pop("bookings", []), streets, stations=stations, vehicle=VEHICLE, **settings)
    text = path.read_text().replace("table: trains.csv", "gtfs: gtfs.zip").replace("Africa/Libreville", "Europe/Berlin")
    path.write_text(text)
    return Day(path)


def with_a_river():
    """It runs between y = 200 and 400, and is bridged only in the east."""
    streets = Town(9)
    for x_m in range(0, 1400, 200):
        del streets.ways[frozenset([(x_m, 200), (x_m, 400)])]
    return streets


def test_a_drive_time_follows_the_streets(tmp_path):
    (catchment,) = town(tmp_path, streets=with_a_river(), station={"catchment_min": 3}).catchments.by_station
    access = catchment.at(homes((1100, 195), (100, 405), (1500, 395)))
    assert access.drive_s == pytest.approx([120, 300, 180], abs=12)  # 1,200 m, 3,000 m by the bridge, and 1,800 m
    assert access.inside[:2].tolist() == [True, False]
    assert access.walks.tolist() == [True, False, False]  # The first is 400 m from East.
    zone = catchment_shapes(catchment)["catchment"]
    assert shapely.contains_xy(zone, *homes((1100, 195), (100, 505)).T).tolist() == [True, False]


def test_walkers_go_by_the_ways_and_not_the_straight_line(tmp_path):
    streets = with_a_river()
    streets.way((200, 200), (200, 400), highway="footway")
    streets.ways = {ends: (number, *way[1:]) for number, (ends, way) in enumerate(streets.ways.items(), 1)}
    (catchment,) = town(tmp_path, streets=streets).catchments.by_station
    assert catchment.at(homes((250, 400), (0, 400), (650, 0), (600, 200))).walks.tolist() == [True, False, True, False]


def test_a_polygon_layer_is_matched_by_station(tmp_path):
    def feature(name, *box):
        corners = shapely.box(*at(*box[:2]), *at(*box[2:]))
        return {"type": "Feature", "properties": {"station": name}, "geometry": corners.__geo_interface__}

    features = [feature("central", 0, 700, 900, 1700), feature("East", 900, 0, 1700, 1700)]
    (tmp_path / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    day = town(tmp_path, station={"catchment_layer": "zones.geojson"})
    assert day.catchments.station_for(homes((400, 1200), (1200, 1200), (400, 400))).tolist() == [0, -1, -1]
    (tmp_path / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features[1:]}))
    with pytest.raises(InputError, match="no polygon for 'Central'. It names 'East'"):
        town(tmp_path, station={"catchment_layer": "zones.geojson"})


def test_bookings_nearer_the_next_station_are_counted_and_served(tmp_path):
    """Halt has a train in the night only, and West lies far beyond the roads."""
    night = "n rail week Halt,02:00 Central,02:10 Far,02:30"
    bookings = [booking("west", 600, 1195), booking("east", 805, 1100, riders=3), booking("north", 100, 1595)]
    day = town(tmp_path, [*TRAINS, night], bookings=bookings)
    assert [stop.name for stop in day.timetable.lines["Central"]] == ["East", "Far", "West"]
    assert {name: point.nearer_station for name, point in day.points.items()} == {
        "west": None,
        "east": "East",
        "north": None,
    }
    assert not any(point.reason for point in day.points.values())
    assert (day.demand.other_ways.riders, day.demand.other_ways.nearer_stations) == (5, {"East": 3})
    assert day.demand.all_diagnostics[-1].warnings == [
        "For 3 booked trips, another station on the line is nearer home along the streets: East."
    ]


@pytest.mark.parametrize(
    ("keys", "not_drawn"),
    [
        ({}, {"can_walk": 20, "can_walk_to_another": 80}),
        ({"draw_walkers": True}, {}),
        (
            {"draw_nearer_another_station": False},
            {"can_walk": 20, "can_walk_to_another": 80, "nearer_another_station": 40},
        ),
    ],
)
def test_only_those_who_can_walk_to_a_station_of_the_line_are_left_out(tmp_path, keys, not_drawn):
    """Far from both stations, by Central, far from both but nearer East, and by East."""
    squares = {
        (0, 1400, 400, 1610): 10,
        (0, -10, 300, 210): 20,
        (1200, 800, 1610, 1200): 40,
        (1200, -10, 1500, 210): 80,
    }
    features = [
        {"type": "Feature", "properties": {"population": people}}
        | {"geometry": shapely.box(*at(*box[:2]), *at(*box[2:])).__geo_interface__}
        for box, people in squares.items()
    ]
    (tmp_path / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    profile = [{"start": "07:00", "end": "09:00", "share": 1}]
    demand = town(
        tmp_path, demand={"zones": {"file": "zones.geojson", "trip_rate": 1, "profile": profile}, **keys}
    ).demand
    assert demand.drawn[0].not_drawn == not_drawn
    assert sum(point.riders for point in demand.points) == 150 - sum(not_drawn.values())
    ways = demand.other_ways
    assert (ways.riders, ways.within_a_walk, ways.nearer_another_station) == (150, 100, 120)


def test_the_nearer_station_owes_nothing_to_one_way_streets(tmp_path):
    """Central's street can be entered only by a long loop, so a bus would reach East sooner from next door."""
    streets = Town(9)
    for x_m in range(0, 1400, 200):
        streets.way((x_m, 0), (x_m + 200, 0), oneway="yes")
    streets.ways = {ends: (number, *way[1:]) for number, (ends, way) in enumerate(streets.ways.items(), 1)}
    (catchment,) = town(tmp_path, streets=streets).catchments.by_station
    access = catchment.at(homes((165, 0), (650, 0), (750, 0)))
    assert access.drive_s[1] > 100  # Against 65 s on to East.
    assert access.rival.tolist() == [-1, -1, catchment.info.rivals.index("East")]


def test_a_station_across_a_river_is_no_walk(tmp_path):
    """From (1100, 400), East is 450 m off in a straight line, and 800 m by the bridge."""
    (catchment,) = town(tmp_path, streets=with_a_river()).catchments.by_station
    assert catchment.at(homes((1200, 200), (1100, 400))).walks.tolist() == [True, False]


def test_a_drive_takes_as_long_as_the_plan_says(tmp_path):
    bookings = [booking("far", 300, 1195), booking("near", 900, 195)]
    day = town(tmp_path, streets=with_a_river(), bookings=bookings)
    planned_s = [
        min(day.inputs.matrices.leg(name + side, f"Central{kerb}", None)[0] for side in KERBS for kerb in KERBS)
        for name in ("far", "near")
    ]
    assert day.catchments.by_station[0].at(homes((300, 1195), (900, 195))).drive_s == pytest.approx(planned_s, abs=5)


BUSES = [
    "in bus week Green,07:05 Lane,07:10,1,0 Stand,07:20 Out,07:28",
    "again bus week Green,07:55 Stand,08:10",
    "too_late bus week Out,09:30 Stand,09:40",
]
BY_BUS = [booking("green", 1370, 1600, riders=2), booking("lane", 1500, 795), booking("out", 500, 1595)]


def test_who_has_a_bus_to_the_train_already(tmp_path):
    """Green's buses leave 25 and 35 minutes before the trains. Lane only sets down, and Out's go the other way."""
    day = town(tmp_path, [*TRAINS, *BUSES], bookings=BY_BUS, existing_buses={"gtfs": "gtfs.zip"})
    times_s = {name: point.existing_bus_s for name, point in day.points.items()}
    assert times_s == {"green": pytest.approx(1800 + 130 / 1.3, abs=20), "lane": None, "out": None}
    assert day.demand.other_ways.near_existing_bus == 2
    assert "has a bus already" in catchment_shapes(day.catchments.by_station[0])
    fussy = town(tmp_path, [*TRAINS, *BUSES], bookings=BY_BUS, existing_buses={"gtfs": "gtfs.zip", "least_trips": 3})
    assert fussy.demand.other_ways.near_existing_bus == 0
    assert ["No rider has a bus" in case.demand.model_dump_json() for case in (day, fussy)] == [False, True]


def test_they_can_be_left_out_unless_in_a_wheelchair(tmp_path):
    bookings = [*BY_BUS, booking("chair", 1400, 1595, wheelchairs=1)]
    day = town(tmp_path, [*TRAINS, *BUSES], bookings=bookings, existing_buses={"gtfs": "gtfs.zip", "leave_out": True})
    assert {name: point.reason for name, point in day.points.items() if point.reason} == {"green": "existing_bus"}


def test_a_feed_with_no_buses_is_an_error(tmp_path):
    with pytest.raises(InputError, match="has no bus trips"):
        _ = town(tmp_path, existing_buses={"gtfs": "gtfs.zip"}).catchments


def test_a_home_goes_to_the_station_that_is_quicker_by_road(tmp_path):
    stations = [STATION, {"name": "North", **position(700, 805)}]
    day = Day(write_city(tmp_path, town=with_a_river(), stations=stations, vehicle=VEHICLE))
    assert day.catchments.station_for(homes((0, 400), (700, 200))).tolist() == [1, 0]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("corner", "fault"), [(0, "cannot be read as a map layer"), (2, "row 1: has a corner that is not a number")]
)
def test_a_broken_polygon_is_a_clear_error(tmp_path, corner, fault):
    ring = [list(at(*point)) for point in ((0, 0), (900, 0), (900, 900), (0, 900), (0, 0))]
    ring[corner][0] = float("nan")
    feature = {"type": "Feature", "properties": {}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    (tmp_path / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    with pytest.raises(InputError, match=fault):
        town(tmp_path, station={"catchment_layer": "zones.geojson"})
