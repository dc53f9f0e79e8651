"""What a neighbour could work out from `public/`, on days that are drawn by hand."""

from types import SimpleNamespace

import numpy as np
import pytest
import shapely

from railfeeder.analysis.outcome import Party
from railfeeder.common.geo import LocalFrame
from railfeeder.export.drawing import Drawing
from railfeeder.export.public.areas import Grid, demand_areas
from railfeeder.export.public.build import OTHER_CAUSES, public_day
from railfeeder.export.public.households import Households
from railfeeder.export.public.streets import band_of, public_loads
from railfeeder.export.public.studies import public_studies
from railfeeder.export.summary.model import read_summary
from support.day import Day
from support.exports import export_day
from support.town import DEGREE_M, Town, at, booking, position, write_city, write_table

GRID = Grid(LocalFrame(*at(100, 0)))
"""Its 500 m squares have edges at x = 433, 933, 1433 and at y = 333, 833, 1333."""


def make_party(name, x_m, y_m, **more):
    return Party(**{"id": str(name), "source": "booking", "riders": 1, "run": "R1"} | position(x_m, y_m) | more)


def areas_of(parties, privacy_devices=5):
    return demand_areas(parties, Households(parties, GRID.frame, privacy_devices), GRID)


def in_metres(points):
    return (np.array(points) - at(0, 0)) * DEGREE_M


FOUR = [make_party(x_m, x_m, 500) for x_m in (500, 600, 700, 800)]


@pytest.mark.parametrize(
    ("fifth", "mapped"),
    [
        (make_party("next door", 880, 500), True),
        (make_party("a party of nine at the same door", 800, 500, riders=9), False),
        (make_party("the same home by its address", 820, 510), False),
        (make_party("the rest of a booking", 880, 500, part_of="500"), False),
    ],
)
def test_an_area_takes_five_households_however_many_trips_there_are(fifth, mapped):
    areas, unmapped = areas_of([*FOUR, fifth])
    assert [(area.square_m, area.trips) for area in areas] == [(500, 5)] * mapped
    assert len(unmapped) == 5 * (not mapped)


def test_one_person_at_five_doors_is_one_household():
    assert areas_of([make_party(x_m, x_m, 500, person="Ann") for x_m in range(500, 900, 80)])[0] == []


@pytest.mark.parametrize(("privacy_devices", "mapped"), [(5, 1), (2, 0)])
def test_a_stop_from_phones_counts_its_phones_and_not_its_scaled_riders(privacy_devices, mapped):
    parties = [make_party(train, 500, 500, source="phones", riders=40) for train in range(3)]
    assert len(areas_of(parties, privacy_devices)[0]) == mapped


@pytest.mark.parametrize("seed", range(5))
def test_areas_do_not_overlap_and_each_holds_its_own_five_doors(seed):
    rng = np.random.default_rng(seed)
    doors = np.unique(rng.normal(0, 900, (80, 2)).round(-2), axis=0)
    parties = [
        make_party(f"{number} {trip}", *door, riders=int(rng.integers(1, 6)), run=None if rng.random() < 0.2 else "R1")
        for number, door in enumerate(doors)
        for trip in range(rng.integers(1, 4))
    ]
    areas, unmapped = areas_of(parties)
    assert sum(area.trips for area in areas) + sum(party.riders for party in unmapped) == sum(
        party.riders for party in parties
    )
    assert len({area.square_m for area in areas}) > 1
    for area in areas:
        shape = shapely.MultiPolygon([(rings[0], rings[1:]) for rings in area.polygons])
        inside = [party for party in parties if shapely.contains_xy(shape, party.lon, party.lat)]
        left_out = [party for party in inside if not party.served]
        assert area.trips == sum(party.riders for party in inside)
        assert len({(party.lon, party.lat) for party in inside}) >= 5
        enough = len({(party.lon, party.lat) for party in left_out}) >= 5
        assert area.trips_left_out == (sum(party.riders for party in left_out) if enough else None)


@pytest.fixture(scope="module")
def arcs(tmp_path_factory):
    town = Town(9)
    town.way((600, 0), (600, -900))
    return Day(write_city(tmp_path_factory.mktemp("streets"), town=town)).network.arcs


def loads_of(arcs, runs):
    """Each run picks up at its doors in turn, and drives by way of y = 0 to the station at x = 100."""
    parties, legs, driven = [], {}, []
    for doors in runs:
        stops = [*doors, (100, 0)]
        names = [f"{len(driven)} {number}" for number in range(len(doors))]
        parties += [make_party(name, *door) for name, door in zip(names, doors, strict=True)]
        calls = [
            SimpleNamespace(kind="pickup" if name else "station", demand=name, place=str(stop), on_board=1, period=None)
            for name, stop in zip([*names, None], stops, strict=True)
        ]
        for here, there in zip(doors, stops[1:], strict=True):
            corners = [here, there] if here[0] == there[0] else [here, (here[0], 0), (there[0], 0), there]
            legs[str(here), str(there), None] = [at(*corner) for corner in corners]
        driven.append(SimpleNamespace(calls=calls))
    outcome = SimpleNamespace(
        parties=parties, runs=driven, places=[SimpleNamespace(kind="station", **position(100, 0))]
    )
    drawing = Drawing(legs=list(legs.items()), streets=[])
    return public_loads(outcome, drawing, arcs, Households(parties, GRID.frame, 5), GRID)


def reach_m(loads):
    """Return how far the marked streets go west, south, east and north."""
    points = in_metres([point for load in loads for point in load.line])
    return [*points.min(axis=0), *points.max(axis=0)]


VILLAGE = [(1600, y_m) for y_m in range(1000, 1600, 100)]


def test_a_full_bus_does_not_mark_the_lane_to_one_farm(arcs):
    """Six households ride up the lane and back, on six buses. Three more go straight along the main street."""
    farm = (600, -900)
    loads = loads_of(arcs, [*([door, farm] for door in VILLAGE), *([door] for door in VILLAGE[:3])])
    assert reach_m(loads)[:3] == pytest.approx([100, 0, 1600], abs=41)


def test_a_line_ends_at_the_grid_and_not_where_the_fifth_household_boards(arcs):
    """Wherever in a square the fifth lives, the map is the same."""
    first, second = (loads_of(arcs, [[door] for door in (*VILLAGE[:4], (1600, y_m))]) for y_m in (640, 780))
    assert first == second
    assert reach_m(first)[3] == pytest.approx(333, abs=41)


def test_a_line_does_not_end_at_a_door_that_happens_to_lie_on_the_grid(arcs):
    loads = loads_of(arcs, [[door] for door in (*VILLAGE[:4], (1600, 700), (1600, 340))])
    assert reach_m(loads)[2:] == pytest.approx([1433, 0], abs=41)


def test_no_step_in_the_load_shows_where_somebody_boards(arcs):
    loads = loads_of(arcs, [*([door] for door in VILLAGE), *[[(1000, 0)]] * 30])
    assert len({(load.trips_from, load.trips_to) for load in loads}) == 1


def test_four_households_mark_no_street_however_often_they_ride(arcs):
    assert loads_of(arcs, [[door] for door in VILLAGE[:4]] * 10) == []


def test_bands():
    assert list(map(band_of, (5, 9, 10, 49, 50, 1000))) == [(5, 9), (5, 9), (10, 19), (20, 49), (50, 99), (1000, 1999)]


def public_view(folder, bookings, **settings):
    day = Day(write_city(folder, bookings, solver={"gap": 0.3}, **settings))
    export_day(day)
    summary, drawing = read_summary(folder / "summary.json"), Drawing.load(folder / "drawing.json")
    return public_day(day.outcome, summary, drawing, day.network.arcs, [], 5)


@pytest.mark.parametrize("lifts", [0, 1])
def test_neither_a_cause_nor_a_vehicle_type_shows_one_riders_wheelchair(tmp_path, lifts):
    rows = [booking("lift", 305, 1300, wheelchairs=1), *(booking(f"A{y_m}", x_m, y_m) for x_m, y_m in VILLAGE)]
    rows += [booking(f"B{y_m}", 1205, y_m, "07:31") for _, y_m in VILLAGE]
    types = [
        {"name": "bus", "vehicles": 2, "seats": 8, "wheelchair_spaces": 0},
        {"name": "van", "vehicles": 1, "seats": 1, "wheelchair_spaces": lifts},
    ]
    day = public_view(tmp_path, rows, fleet={"types": types})
    assert day.left_out == [("No such train", 6), *[(OTHER_CAUSES, 1)] * (not lifts)]
    assert [kind.name for kind in day.operation.fleet] == ([] if lifts else ["bus", "van"])


def test_a_day_of_one_household_has_no_distance_time_or_place(tmp_path):
    day = public_view(tmp_path, [booking("A", 1500, 1595, riders=6)])
    assert (day.trips_served, day.trips_in_no_area, day.operation, day.areas, day.loads) == (6, 6, None, [], [])


@pytest.mark.parametrize(
    ("served", "answer"),
    [
        ((12, 48, 48), "Of the fleets tried, the smallest that carries all 48 trips has 2 buses of 8 seats."),
        ((12, 12, 12), "None of the fleets tried carries all 48 trips. The most is 12, and the smallest fleet"),
    ],
)
def test_a_sweep_says_whether_any_fleet_is_enough_and_gives_only_listed_columns(tmp_path, served, answer):
    figures = {"seats": 8, "riders": 48, "buses_used": 1, "mean_total_min": 9, "cost": 90, "cost_per_rider": ""}
    rows = [
        figures
        | {
            "vehicles": buses,
            "riders_served": trips,
            "short_of_buses": 0,
            "beyond_more_buses": 48 - trips,
            "short_of_drivers": "",
            "drivers": 2,
            "duty_hours": 6.5,
            "currency": "EUR",
            "type": "taxi",
            "note": "Ann",
        }
        for buses, trips in enumerate(served, 1)
    ]
    (study,) = public_studies([write_table(tmp_path / "sweep.csv", rows), tmp_path / "ga-scaling.csv"])
    assert study.answer.startswith(answer)
    assert study.answer.endswith("More buses would not help 36 trips.") == (max(served) == 12)
    assert (study.labels[0], study.figures[0]) == ("1 bus of 8 seats", [12, 1, 9, 2, 6.5, 90, None])
    assert "Ann" not in study.model_dump_json()
    (study,) = public_studies([tmp_path / "sweep.csv"], mixed_fleet=True)
    assert study.answer.startswith("Only the type 'taxi' is varied")
