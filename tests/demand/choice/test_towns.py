"""Who chooses the feeder in invented towns, from the streets to the account."""

import json
from math import exp

import pytest

from railfeeder.common.errors import InputError
from railfeeder.config.load import load_project
from railfeeder.demand.zones.files import read_zones
from support.day import Day
from support.town import Town, at, position, write_city

PROFILE = [{"start": "07:00", "end": "09:00", "share": 1}]


def street(folder, rows, zones=None, line=(), **demand):
    """One street of 4 km at 36 km/h, with the station at its west end and each zone a 10 m square on it."""
    town = Town(0)
    for x_m in range(0, 4000, 200):
        town.way((x_m, 0), (x_m + 200, 0), highway="tertiary", maxspeed="36")
    for end_m, beyond_m in ((0, -60), (4000, 4060)):  # A loop at each end lets a bus turn.
        town.way((end_m, 0), (beyond_m, 30), (beyond_m, 0), highway="tertiary")
        town.way((beyond_m, 0), (beyond_m, -30), (end_m + 1, -1), highway="tertiary")
        town.way((end_m + 1, -1), (end_m, 0), highway="tertiary")
    features = []
    for x_m, row in rows.items():
        ring = [at(x_m + east_m, north_m) for east_m, north_m in ((-5, -5), (5, -5), (5, 5), (-5, 5), (-5, -5))]
        features.append({"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring]}, "properties": row})
    folder.mkdir(exist_ok=True)
    (folder / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    zones = {"file": "zones.geojson", "profile": PROFILE, "return_share": 0} | (zones or {})
    station = {
        "name": "Central",
        **position(0, 0),
        "catchment_km": 4,
        "line": [list(position(x, 0).values()) for x in line],
    }
    demand = {"zones": zones, "choice": {}} | demand
    return Day(write_city(folder, [], town, stations=[station], demand=demand, costs={"fare": 3}))


def people_at(day):
    return [row for row, people in enumerate(day.market.people) if people]


def test_a_streets_share_equals_a_hand_calculation(tmp_path):
    day = street(tmp_path, {2000: {"population": 10_000}}, choice={"car_share": 0, "weights": {"rail": 0}})
    access, people = day.market.access, day.market.people
    assert people @ access.nearest_m / people.sum() == pytest.approx(2000, rel=0.01)
    ride_min = 1.8 * (people @ access.drive_s / people.sum()) / 60  # The router's own tests check the drive.
    walk, bicycle = exp(1.43 - 0.15 * 2000 / 78), exp(-2 - 0.05 * 10)
    feeder = exp(-0.17 - 0.0804 * 2.5 - 0.0484 * 10 - 0.017 * ride_min - 0.206 * 3)
    expected = 350 * feeder / (walk + bicycle + feeder)
    assert day.market.trips(day.model).feeder.sum() == pytest.approx(expected, rel=0.01)
    (account,) = day.demand.drawn
    assert sum(point.riders for point in day.demand.points) == pytest.approx(expected, abs=2)
    assert (account.trips, account.people) == (350, 350)
    assert account.not_drawn == {"another_way": 350 - sum(point.riders for point in day.demand.points)}


def test_people_go_to_their_nearest_station_without_the_feeder(tmp_path):
    rows = {400: {"population": 1000}, 3000: {"population": 1000}}
    alone, with_rival = street(tmp_path / "a", rows), street(tmp_path / "b", rows, line=[4000])
    far = people_at(with_rival)[-1]
    assert with_rival.market.access.nearest_m[far] == pytest.approx(1000, rel=0.05)
    shares = [(trips := day.market.trips(day.model)).feeder[far] / trips.rail[far] for day in (alone, with_rival)]
    assert shares[1] < shares[0] / 2
    assert alone.market.trips(alone.model).feeder[people_at(alone)[0]] == 0
    assert alone.demand.drawn[0].not_drawn["can_walk"] > 35


def test_a_given_rate_rules(tmp_path):
    day = street(tmp_path, {2000: {"population": 1000}}, {"trip_rate": 0.02})
    assert not day.config.demand.chooses
    assert sum(point.riders for point in day.demand.points) == 20


GROUPS = [
    {"column": "No car", "out_of": "Households", "no_car": True},
    {"column": "Old", "kind": "percent", "name": "Over 65"},
    {"column": "Income", "kind": "level"},
]


def census(*rows):
    names = ("population", "Households", "No car", "Old", "Income")
    return {1000 * (number + 1): dict(zip(names, row, strict=True)) for number, row in enumerate(rows)}


def test_groups_are_carried_to_homes(tmp_path):
    day = street(
        tmp_path, census((100, 40, 10, 50, 900), (100, 50, 0, 10, 100), (100, 50, -9, 0, 500)), {"groups": GROUPS}
    )
    population = day.market.population
    assert population.group_names == [
        "No car",
        "Over 65",
        *(f"Income: {each} third" for each in ("lowest", "middle", "highest")),
    ]
    assert population.people @ population.groups == pytest.approx([25, 60, 100, 100, 100])
    nearest, _, farthest = day.market.rows[people_at(day)]
    assert population.groups[nearest].tolist() == [0.25, 0.5, 0, 0, 1]
    assert population.no_car[[nearest, farthest]] == pytest.approx([0.25, float("nan")], nan_ok=True)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ((100, 40, 41, 0, 1), "'No car' is 41, over the 40 of 'Households'"),
        ((100, 40, 0, 101, 1), "over 100 percent"),
    ],
)
def test_a_group_larger_than_its_whole_is_an_error(tmp_path, row, cause):
    with pytest.raises(InputError, match=cause):
        read_zones(street(tmp_path, census(row), {"groups": GROUPS}).config.demand.zones, None)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"demand": {"zones": {}}}, "add `choice: {}`"),
        ({"demand": {"choice": {"calibrate": {"feeder_trips": 80}}}}, "together with the fare"),
        (
            {"demand": {"zones": {"trip_rate": 0.1}, "choice": {"calibrate": {"feeder_trips": 8, "fare": 1}}}},
            "nobody to fit",
        ),
        ({"demand": {"choice": {"weights": {"money": 1}}}}, "weights.money: should be less than or equal to 0"),
        ({"demand": {"choice": {}, "zones": {"groups": GROUPS}}}, "give its file"),
        ({"demand": {"choice": {}}, "rules": {"kind": "paper"}}, "demand.choice: paper rules cannot"),
        ({"demand": {"choice": {}}, "matrix": {"file": "trains.csv"}}, "matrix.file has no times"),
    ],
)
def test_settings_that_cannot_work_are_refused(tmp_path, settings, cause):
    with pytest.raises(InputError, match=cause):
        load_project(write_city(tmp_path, town=Town(2), **settings))
