"""A browser, and the exported days that these tests share. No test may change a shared day's files."""

import pytest
import yaml

from support.browser import chromium, watched_page
from support.by_hand import hand_day, home_from, to_train
from support.day import Day
from support.exports import BOOKINGS, export_day, exported
from support.town import booking

CITIES = {
    "newport": ("2017-09-13", "Pye Corner", "Cardiff Central", -3.02973, 51.58116),
    "porto": ("2025-10-15", "Campanhã", "Trindade", -8.5774, 41.14548),
}


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def tab(browser):
    """A file's tests share one, since a new window costs more than most of them."""
    return browser.new_page()


@pytest.fixture
def page(tab):
    with watched_page(tab) as page:
        yield page


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """The ids and names hold text that a page, a spreadsheet or QGIS could take for code."""
    far = booking("far", 9000, 0, riders=4)
    return exported(tmp_path_factory.mktemp("town"), [*BOOKINGS, far], name="[% 6 * 7 %] town")


@pytest.fixture(scope="session")
def empty_plan(tmp_path_factory):
    return exported(tmp_path_factory.mktemp("empty"), [])


@pytest.fixture(scope="session")
def two_visits(tmp_path_factory):
    """The bus leaves Central at 07:08, sets A2 down by 07:15:30, and picks A up at the same stop from 07:24:30.

    A drive is 7 minutes and a stop 30 s. The bus must be back at 07:32.
    """
    bookings = [to_train("A", "07:40"), home_from("A2", "07:00", 2)]
    settings = {"trains": ("07:00", "07:40"), "costs": {"rider_hour": 100}}
    return export_day(hand_day(tmp_path_factory.mktemp("visits"), bookings, **settings))


@pytest.fixture(scope="session")
def electric_van(tmp_path_factory):
    """The van's range allows two runs with a break between them. It then charges before its third run."""
    van = {"name": "<i>van</i>", "vehicles": 1, "seats": 8, "range_km": 14, "recharge_min": 60}
    settings = {
        "trains": ("07:30", "08:30", "12:00"),
        "service": {"start": "07:00", "end": "12:00"},
        "fleet": {"types": [van, {"name": "coach", "vehicles": 1, "seats": 50, "costs": {"bus_day": 500}}]},
        "duties": {"sign_on_min": 0, "min_paid_hours": 0, "break_min": 30},
        "costs": {"currency": "<b>€", "shift": 100, "duty_hour": 6, "bus_day": 50, "bus_hour": 0},
    }
    bookings = [to_train("A", "07:30"), to_train("B", "08:30"), to_train("A2", "12:00")]
    return export_day(hand_day(tmp_path_factory.mktemp("van"), bookings, **settings))


def real_day(shared, folder, city):
    date, station, towards, lon, lat = CITIES[city]
    files = shared / "data" / city
    config = {
        "name": city,
        "roads": str(files / "roads.osm.pbf"),
        "trains": {"gtfs": str(files / "gtfs.zip")},
        "date": date,
        "service": {"start": "07:00", "end": "09:00"},
        "fleet": {"vehicles": 8, "seats": 10},
        "stations": [{"name": station, "towards": towards}],
        "depots": [{"name": "Yard", "lon": lon, "lat": lat}],
        "demand": {"bookings": str(files / "bookings.csv"), "stops": {"choice_walk_m": 0}},
        "solver": {"gap": 0.9},
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    return export_day(Day(folder / "config.yaml"))


@pytest.fixture(scope="session")
def pye_corner(shared, tmp_path_factory):
    return real_day(shared, tmp_path_factory.mktemp("newport"), "newport")


@pytest.fixture(scope="session")
def campanha(shared, tmp_path_factory):
    return real_day(shared, tmp_path_factory.mktemp("porto"), "porto")
