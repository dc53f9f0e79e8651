"""The board's studies, run as a planner runs them, on a line with three stations."""

import json
import shutil
import zipfile
from pathlib import Path

import gtfs_guru
import pandas as pd
import pytest

from support.command import pending, railfeeder
from support.feeds import feed
from support.town import Town, at, position, write_city, write_table

STOPS = {"Central": (100, -5), "East": (3100, -5), "Top": (1500, 3605), "Far": (30_000, 0), "Other": (1500, 1605)}
TRAINS = [f"t{n} rail week Top,0{n}:20 Central,0{n}:30 East,0{n}:34 Far,0{n}:50" for n in (7, 8)]
TRAINS += ["x rail week Other,07:00 Far,07:30"]


def valid(path, date="2024-05-15"):
    assert [
        notice.code for notice in gtfs_guru.validate(str(path), date=date).notices if notice.severity == "ERROR"
    ] == []
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.endswith(".txt")]
        return {Path(name).stem: pd.read_csv(archive.open(name)) for name in names}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """1,000 people live a kilometre from Central, and 100 as far from East, where the same bus would be emptier."""
    folder = tmp_path_factory.mktemp("studies")
    rows = (f"{name},{name},{at(*point)[0]},{at(*point)[1]}" for name, point in STOPS.items())
    feed(folder, TRAINS, stops="\n".join(["stop_id,stop_name,stop_lon,stop_lat", *rows]))
    zones = {(300, 1000): 1000, (3000, 1000): 100, (1500, 3600): 0, (100, 0): 0, (3100, 0): 0, (1500, 1000): 0}
    zones |= {(300, 1700): 0, (3000, 1700): 0}  # A zone's people are spread up to the next zone.
    write_table(folder / "zones.csv", [position(*point) | {"population": people} for point, people in zones.items()])
    profile = [{"start": "07:00", "end": "09:00", "share": 1}]
    settings = {
        "stations": [{"name": "Central", "towards": "Far", "catchment_km": 2}],
        "demand": {"zones": {"file": "zones.csv", "trip_rate": 0.02, "profile": profile}, "station_walk_m": 400},
        "fixed_route": {"factors": [1], "routes": 1, "draws": 1},
        "costs": {"fare": 1.5, "currency": "EUR"},
        "operator": {"runs_from": "2024-05-01", "runs_until": "2024-12-31"},
        "solver": {"gap": 0.1},
    }
    path = write_city(folder, [], Town(19), **settings)
    text = path.read_text().replace("table: trains.csv", "gtfs: gtfs.zip").replace("Africa/Libreville", "Europe/Berlin")
    path.write_text(text)
    assert "Central would need least subsidy for each trip that is new" in railfeeder("study", "stations", path).stdout
    assert not (folder / "outputs/town/plan.json").exists()
    assert "demand the" in railfeeder("study", "fixed-route", path).stdout
    return path


def test_the_line_is_ranked_a_job_a_station(config):
    folder = config.parent / "outputs/town"
    table = pd.read_csv(folder / "studies/stations.csv")
    assert table[["station", "rank"]].to_numpy().tolist() == [["Central", 1], ["East", 2], ["Top", 3]]
    assert table.people[:2].tolist() == pytest.approx([1000, 100], rel=0.15)
    assert table.riders[0] == pytest.approx(0.02 * table.people_to_serve[0], abs=0.1)
    assert len(list(folder.glob("logs/station-*.log"))) == 3
    summary = json.loads((folder / "summary.json").read_text())
    assert table.cost_per_rider[0] == pytest.approx(summary["cost_per_rider"], rel=0.2)
    assert table.in_best_set.tolist() == ["yes", "no", "no"]
    assert table.duty_hours[0] >= 3 * table.drivers[0] >= 3
    assert summary["subsidy_per_rider"] == pytest.approx(summary["cost_per_rider"] - 1.5, abs=0.011)
    assert summary["share_empty_km"] == pytest.approx(summary["empty_km"] / summary["bus_km"], abs=0.01)


def test_both_stay_in_the_report_until_the_config_changes(config):
    for name in ("report.html", "public/report.html"):
        page = (config.parent / "outputs/town" / name).read_text()
        assert all(heading in page for heading in ("Which station?", "Would an ordinary bus route do as well?"))
    assert pending(config) == set()


def test_the_fixed_route_study_quotes_the_plans_own_cost(config):
    folder = config.parent / "outputs/town"
    cost = json.loads((folder / "summary.json").read_text())["cost_per_rider"]
    assert f"Today's own plan costs {cost:.2f} EUR a trip" in (folder / "studies/fixed-route.txt").read_text()


def test_the_fixed_feed_is_valid_and_scores_the_same_as_a_planners_own(config, tmp_path):
    folder = config.parent / "outputs/town"
    tables = valid(folder / "studies/fixed-route/gtfs.zip")
    duties = pd.read_csv(folder / "studies/fixed-route/duties.csv")
    assert set(duties.work[duties.work.str.startswith("T")]) == set(tables["trips"].trip_id)
    fixed = pd.read_csv(folder / "studies/fixed-route.csv", index_col="service").loc["fixed"]
    assert duties.driver.notna().all()
    assert fixed.duty_hours >= 3 * fixed.drivers == 3 * duties.driver.nunique()
    (tmp_path / "own.zip").write_bytes((folder / "studies/fixed-route/gtfs.zip").read_bytes())
    other = config.with_name("own.yaml")
    write_table(tmp_path / "drivers.csv", [{"id": "Ann", "days": "Sun"}])  # The study must not be limited to her.
    with_route = config.read_text().replace("  routes: 1", f"  routes: 1\n  own: {tmp_path / 'own.zip'}")
    other.write_text(f"{with_route}drivers: {tmp_path / 'drivers.csv'}\n")
    shutil.copytree(folder, tmp_path / "out")  # What the two configs have in common is not made again.
    railfeeder("study", "fixed-route", other, "-o", tmp_path / "out")
    rows = pd.read_csv(tmp_path / "out/studies/fixed-route.csv", index_col="service")
    assert rows.share_served.min() > 0.5
    figures = ["riders_served", "cost", "mean_total_min"]
    assert rows.loc["own", figures].tolist() == pytest.approx(rows.loc["fixed", figures].tolist(), rel=0.02)


def test_modelled_riders_have_no_doors_so_their_runs_are_a_feed(config):
    assert len(valid(config.parent / "outputs/town/gtfs.zip")["stops"]) > 1


def test_the_flex_feed_is_valid_and_holds_only_the_station_and_its_zone(config):
    path = config.parent / "outputs/town/gtfs-flex.zip"
    tables = valid(path)
    assert tables["stops"].stop_name.tolist() == ["Central"]
    assert "OpenStreetMap" in tables["attributions"].organization_name[0]
    hours = tables["stop_times"][["start_pickup_drop_off_window", "end_pickup_drop_off_window"]]
    assert hours.iloc[0].tolist() == ["06:20:00", "08:30:00"]
    assert tables["calendar"][["friday", "saturday", "end_date"]].to_numpy().tolist() == [[1, 0, 20241231]]
    with zipfile.ZipFile(path) as archive:
        assert [area["id"] for area in json.loads(archive.read("locations.geojson"))["features"]] == ["area-1"]
