"""A browser, and the exported days that the report's and the sheets' tests share."""

import pytest
import yaml

from support.browser import chromium, watched_page
from support.day import Day
from support.exports import BOOKINGS, export_day, exported
from support.town import booking

CITIES = {
    "newport": ("2017-09-13", "Pye Corner", "Cardiff Central", -3.02973, 51.58116),
    "porto": ("2025-10-15", "Campanhã", "Trindade", -8.5774, 41.14548),
}


@pytest.fixture(scope="module")
def browser():
    with chromium() as own:
        yield own


@pytest.fixture
def page(browser):
    with watched_page(browser) as own:
        yield own


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    far = booking("far", 9000, 0, riders=4)
    return exported(tmp_path_factory.mktemp("town"), [*BOOKINGS, far])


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
        "solver": {"gap": 0.3},
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    return export_day(Day(folder / "config.yaml"))


@pytest.fixture(scope="session")
def pye_corner(shared, tmp_path_factory):
    return real_day(shared, tmp_path_factory.mktemp("newport"), "newport")


@pytest.fixture(scope="session")
def campanha(shared, tmp_path_factory):
    return real_day(shared, tmp_path_factory.mktemp("porto"), "porto")
