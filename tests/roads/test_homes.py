import pytest

from railfeeder.common.geo import distance_m
from support.day import Day
from support.town import Town, at, write_city


def building(town, x_m, y_m, side_m, **tags):
    corners = [
        (x_m + side_m * east / 2, y_m + side_m * north / 2) for east, north in ((-1, -1), (1, -1), (1, 1), (-1, 1))
    ]
    way = town.way(*corners, corners[0], **tags)
    del next(way_tags for number, _, way_tags in town.ways.values() if number == way)["highway"]


def mapped(folder, town):
    homes = Day(write_city(folder, town=town)).homes
    return homes.lonlat(homes.mapped), homes.dwellings[homes.mapped], homes


@pytest.mark.parametrize(
    ("side_m", "tags", "dwellings"),
    [
        (10, {"building": "house"}, [1]),
        (20, {"building": "apartments", "building__levels": "6"}, [20 * 20 * 6 / 120]),
        (20, {"building": "apartments", "building__levels": "many"}, [20 * 20 * 3 / 120]),
        (10, {"building": "yes"}, [1]),
        (4, {"building": "yes"}, []),
        (60, {"building": "yes"}, []),
        (20, {"building": "yes", "shop": "supermarket"}, []),
        (20, {"building": "church"}, []),
    ],
)
def test_dwellings_in_a_building(tmp_path, side_m, tags, dwellings):
    town = Town(5)
    building(town, 500, 440, side_m, **tags)
    lonlat, found, _ = mapped(tmp_path, town)
    assert found.tolist() == pytest.approx(dwellings, rel=0.01)
    assert all(distance_m(*home, *at(500, 440)) < 1 for home in lonlat)


def test_an_address_is_a_home_unless_its_building_is_counted(tmp_path):
    town = Town(5)
    building(town, 500, 440, 10, building="house")
    town.node((501, 441), addr__housenumber="1")
    town.node((300, 420), addr__housenumber="2")
    assert mapped(tmp_path, town)[1].tolist() == [1, 1]


def test_streets_stand_in_only_where_buildings_are_missing(tmp_path):
    town = Town(5)
    building(town, 700, 640, 40, building="apartments", building__levels="10")
    *_, homes = mapped(tmp_path, town)
    away_m = distance_m(homes.lon, homes.lat, *at(700, 640))[~homes.mapped]
    assert away_m.min() > 50  # Its own street is 40 m away.
    assert len(away_m) > 50
