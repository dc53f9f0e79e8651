"""Riders who choose, and the business case, run as a planner runs them."""

import json

import geopandas
import pandas as pd
import pytest
import yaml

from support.browser import chromium, serious_faults, watched_page
from support.command import pending, railfeeder
from support.town import Town, booking, position, write_city, write_table

GROUPS = [{"column": "carless", "name": "<b>No car</b>", "no_car": True}]
TRAINS = [f"{hour:02}:00" for hour in range(7, 12)]


def city(folder, choice=(), **settings):
    folder.mkdir(exist_ok=True)
    rows = [
        position(1400, 1400) | {"population": 1500, "carless": 750},
        position(1400, 200) | {"population": 1500, "carless": 0},
    ]
    write_table(folder / "census.csv", rows)
    demand = {"choice": dict(choice), "zones": {"file": "census.csv", "groups": GROUPS}}
    usual = {
        "service": {"start": "07:00", "end": "11:00"},
        "costs": {"fare": 2, "currency": "EUR"},
        "solver": {"gap": 0.9},
    }
    return write_city(folder, [], trains=TRAINS, **usual | {"demand": demand} | settings)


def chosen(config):
    """Run only as far as the demand, and return what was chosen, and the trips that were drawn."""
    railfeeder("run", config, "--", "--quiet", "all", "--", "work/demand.json")
    demand = json.loads((config.parent / "outputs/town/work/demand.json").read_text())
    return demand["choice"], sum(point["riders"] for point in demand["points"])


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    path = city(tmp_path_factory.mktemp("choice"), case={"days": ["weekday", "holiday"]}, fixed_route={"draws": 1})
    assert "The page for a board is" in railfeeder("study", "case", path).stdout
    assert not (path.parent / "outputs/town/plan.json").exists()
    assert "That is by a choice model" in railfeeder("run", path).stdout
    return path


def test_the_plan_and_the_case_have_the_same_people(config):
    folder = config.parent / "outputs/town"
    summary = json.loads((folder / "summary.json").read_text())
    choice, account = summary["choice"], summary["account"]
    assert summary["riders"] == pytest.approx(choice["feeder_trips"], abs=1.5)
    assert account["trips"] == pytest.approx(choice["rail_trips"], abs=2)
    assert account["trips"] == sum(account["not_drawn"].values()) + account["to_serve"]
    assert choice["trips_by_round"][-1] == pytest.approx(choice["trips_by_round"][-2], rel=0.05)
    table = pd.read_csv(folder / "studies/case.csv", index_col="case")
    assert table.index.tolist() == ["low", "central", "high"]
    # Gabon's 2024 has 262 days from Monday to Friday, of which about ten are holidays with a few riders.
    assert 250 < table.trips_a_year["central"] / choice["feeder_trips"] < 258
    assert (table.subsidy_a_year == table.cost_a_year - 2 * table.trips_a_year).all()
    assert all(
        "What would a year cost?" in (folder / name).read_text() for name in ("report.html", "public/report.html")
    )
    assert pending(config) == set()


def test_people_with_no_car_ride_more_and_the_layer_adds_up(config):
    public = config.parent / "outputs/town/public"
    everyone, no_car = pd.read_csv(public / "case-groups.csv").itertuples()
    assert (everyone.people, no_car.people) == (3000, 750)
    assert no_car.trips_a_year > 0.4 * everyone.trips_a_year
    areas = geopandas.read_file(public / "case-areas.geojson")
    assert areas.trips_a_year.sum() == pytest.approx(everyone.trips_a_year, rel=0.02)
    assert areas["<b>No car</b>: people"].sum() == pytest.approx(750, rel=0.02)


def test_the_page_reads_on_a_phone_and_keeps_text_as_text(config):
    with chromium() as browser, watched_page(browser.new_page()) as page:
        page.set_viewport_size({"width": 390, "height": 800})
        page.goto((config.parent / "outputs/town/public/case.html").as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert "modelled trips" in page.inner_text(".answer")
        assert "not validated on a real feeder" in page.inner_text(".notice")
        assert "<b>No car</b>" in page.inner_text("#groups")
        assert serious_faults(page) == []


def test_a_pilots_bookings_calibrate_it_and_a_dear_saturday_has_fewer(config, tmp_path):
    write_table(tmp_path / "pilot.csv", [booking(f"P{number}", 1400, 1395, "08:00", riders=2) for number in range(15)])
    calibrate = {"calibrate": {"bookings": "pilot.csv", "fare": 2}}
    weekday, drawn = chosen(city(tmp_path, calibrate))
    assert (weekday["feeder_trips"], weekday["calibrated_to"]) == (30, ["bookings"])
    assert drawn == pytest.approx(30, abs=1)
    saturday, drawn = chosen(city(tmp_path, calibrate, date="2024-05-18", costs={"fare": 6}))
    assert (saturday["day"], saturday["feeder_constant"]) == ("saturday", weekday["feeder_constant"])
    assert saturday["rail_trips"] < 0.35 * weekday["rail_trips"]
    assert saturday["feeder_trips"] / saturday["rail_trips"] < 0.75 * 30 / weekday["rail_trips"]
    assert drawn == pytest.approx(saturday["feeder_trips"], abs=1)


def test_a_sweeps_fleets_share_one_demand(config):
    swept = config.with_name("swept.yaml")
    swept.write_text(yaml.safe_dump(yaml.safe_load(config.read_text()) | {"sweep": {"vehicles": [1, 3]}}))
    assert pending(swept).isdisjoint({"choose", "demand"})


def test_a_case_starts_from_a_weekday(tmp_path):
    config = write_city(tmp_path, town=Town(9), date="2024-05-18")
    assert "2024-05-18 is a saturday" in railfeeder("study", "case", config, status=2).stderr
