"""The exports, opened in the programs that they are for."""

import json
import os
import shutil
import subprocess
import zipfile
from pathlib import Path
from types import SimpleNamespace

import geopandas
import pandas as pd
import pytest

from railfeeder.workflow.stages import export, gis, gtfs, lines, report
from railfeeder.workflow.stages.job import Job
from support.by_hand import both_ways, hand_day, to_train
from support.day import Day
from support.town import STATION, booking, write_city

NASTY = "<script>alert(1)</script>"
BOOKINGS = [
    booking(NASTY, 1500, 1595),
    booking("=1+1", 1100, 795, riders=2),
    booking("same stop", 1100, 795, wheelchairs=1),
    booking("a'; b", 305, 1300, "08:00", 3),
    booking("home", 900, 795, "08:30", direction="from_station"),
    booking("<b>late</b>", 500, 395, "07:31"),
    {"id": "nowhere", "riders": 1, "train": "07:30"},
]
FILES = (
    *(
        "network.npz",
        "catchments.npz",
        "matrices.npz",
        "outcome.json",
        "drawing.json",
        "summary.json",
        "driver_sheets.html",
    ),
    *(
        "routes.geojson",
        "empty.geojson",
        "stops.geojson",
        "demand.geojson",
        "timetable.csv",
        "riders.csv",
        "duties.csv",
    ),
)
NAMED = {
    "road_tallies": "roads.json",
    "geopackage": "plan.gpkg",
    "project": "plan.qgz",
    "feed": "gtfs.zip",
    "page": "report.html",
}


def exported(folder, bookings):
    return export_day(Day(write_city(folder, bookings, stations=[STATION | {"name": "Central <&>"}])))


def export_day(day):
    folder = day.path.parent
    day.network.save(folder / "network.npz")
    day.inputs.matrices.save(folder / "matrices.npz")
    day.catchments.save(folder / "catchments.npz")
    day.outcome.save(folder / "outcome.json")
    (folder / "roads.json").write_text("[]")
    files = {Path(name).stem: folder / name for name in FILES} | {key: folder / name for key, name in NAMED.items()}
    inputs = {name: [path] for name, path in files.items()} | {"margin": [], "study_tables": []}
    files["catchments"] = folder / "catchments.geojson"
    job = Job(name="test", inputs=inputs, outputs=files, log=folder / "log")
    settings = SimpleNamespace(**dict(day.config), input_hashes={})
    for stage in (lines, export, gis, gtfs, report):
        stage.run(stage.Settings.model_validate(settings), job)
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return exported(tmp_path_factory.mktemp("export"), BOOKINGS)


def test_geojson_is_flat_typed_and_as_long_as_it_says(folder):
    for path in sorted(folder.glob("*.geojson")):
        features = json.loads(path.read_text())["features"]
        assert len({each["geometry"]["type"] for each in features if each["geometry"]}) == 1
        assert "id" not in features[0]["properties"]
        for name in features[0]["properties"]:
            kinds = {type(each["properties"][name]) for each in features} - {type(None)}
            assert len(kinds) <= 1
            assert kinds <= {str, int, float, bool}
    routes = geopandas.read_file(folder / "routes.geojson")
    assert routes.to_crs("+proj=eqc +R=6371009").length.tolist() == pytest.approx(routes.distance_m.tolist(), abs=5)
    assert (
        json.loads((folder / "routes.geojson").read_text())["features"][0]["properties"]["train"]
        == "2024-05-15T07:30:00+01:00"
    )


def test_nobody_vanishes_and_names_stay_text(folder):
    demand = geopandas.read_file(folder / "demand.geojson").set_index("demand_id")
    assert list(demand.index) == [row["id"] for row in BOOKINGS]
    assert demand.reason[~demand.served].to_dict() == {"<b>late</b>": "no_such_train", "nowhere": "bad_row"}
    assert "'=1+1" in set(pd.read_csv(folder / "timetable.csv").demand_id)


def valid_feed(folder):
    import gtfs_guru

    result = gtfs_guru.validate(str(folder / "gtfs.zip"), date="2024-05-15")
    assert [notice.code for notice in result.notices if notice.severity == "ERROR"] == []
    with zipfile.ZipFile(folder / "gtfs.zip") as feed:
        return {Path(name).stem: pd.read_csv(feed.open(name)) for name in feed.namelist()}


def test_a_run_both_ways_is_one_line_and_two_trips(tmp_path):
    folder = export_day(both_ways(tmp_path))
    feed = valid_feed(folder)
    calls = feed["stop_times"].merge(feed["stops"], how="left")
    columns = ["trip_id", "stop_name", "arrival_time", "departure_time", "pickup_type", "drop_off_type"]
    assert calls[columns].to_numpy().tolist() == [
        ["R1-home", "Central", "07:08:00", "07:08:00", 2, 1],
        ["R1-home", "B", "07:15:00", "07:15:30", 1, 2],
        ["R1-train", "A", "07:24:30", "07:25:00", 2, 1],
        ["R1-train", "Central", "07:32:00", "07:32:00", 1, 0],
    ]
    assert feed["trips"][["direction_id", "block_id"]].to_numpy().tolist() == [[1, "V1"], [0, "V1"]]
    assert feed["transfers"].to_numpy().tolist() == [["R1-home", "R1-train", 5]]
    (line,) = (each["properties"] for each in json.loads((folder / "routes.geojson").read_text())["features"])
    assert (line["direction"], line["riders"], line["riders_home"]) == ("both_ways", 3, 2)
    assert (line["home_train"][11:16], line["train"][11:16]) == ("07:00", "07:40")
    rows = pd.read_csv(folder / "timetable.csv")
    assert rows.direction.tolist() == ["from_station"] * 2 + ["to_station"] * 2
    assert rows.train.tolist() == ["07:00:00"] * 2 + ["07:40:00"] * 2


def test_the_feed_passes_an_independent_validator(folder):
    calls = valid_feed(folder)["stop_times"]
    assert calls.trip_id.nunique() == len(geopandas.read_file(folder / "routes.geojson"))
    assert (calls.groupby("trip_id").pickup_booking_rule_id.first() == "book").all()


def in_qgis(folder, moved):
    python = "/usr/bin/python3"
    if not shutil.which(python) or subprocess.run([python, "-c", "import qgis.core"], check=False).returncode:
        pytest.skip("needs QGIS: Debian's python3-qgis and qgis-providers")
    shutil.move(shutil.copytree(folder, moved.with_name("before")), moved)
    command = [python, Path(__file__).with_name("qgis_probe.py"), moved / "plan.qgz", moved / "map.png"]
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "TZ": "Asia/Tokyo"}
    return json.loads(subprocess.run(command, env=environment, capture_output=True, check=False).stdout)


def test_qgis_opens_the_moved_project(folder, tmp_path):
    seen = in_qgis(folder, tmp_path / "moved é")
    assert seen["errors"] == []
    for layers in (seen["project"], seen["package"]):
        assert set(layers) == {"stops", "demand", "walks", "empty", "routes", "roads", "catchments"}
        assert all(layer["valid"] and layer["features"] and layer["crs"] == "EPSG:4326" for layer in layers.values())
        assert layers["routes"]["legend"][0] == "V1"
    steps = dict(seen["project"]["routes"]["steps"])
    assert steps["07:15"] > steps["08:15"] == 0
    assert {"No such train", "Central <&>"} <= set(seen["labels"])
    assert any(label.startswith("07:1") for label in seen["labels"])


def test_an_empty_plan_has_valid_layers(tmp_path):
    layers = in_qgis(exported(tmp_path / "empty", []), tmp_path / "moved")["project"]
    assert all(layer["valid"] for layer in layers.values())
    assert layers["routes"]["features"] == 0


@pytest.fixture
def page():
    if not shutil.which("chromium"):
        pytest.skip("needs chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        own, troubles = browser.new_page(viewport={"width": 360, "height": 700}), []
        for event in ("console", "pageerror", "dialog"):
            own.on(event, lambda what: troubles.append(what))
        own.on("request", lambda request: request.url.startswith(("file:", "data:")) or troubles.append(request.url))
        yield own
        browser.close()
        assert troubles == []


def test_the_report_works_offline_on_a_phone(folder, page):
    page.goto((folder / "report.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert NASTY in page.text_content("body")
    assert "<b>late</b>" in page.inner_text("body")
    assert page.evaluate("riders[0].layer.openPopup().getPopup().getElement().textContent").startswith(NASTY)
    everything = page.evaluate("shown.getLayers().length")
    page.select_option("#train", "08:00 from Central <&>")
    assert page.inner_text("#showing") == "1 run shown"
    assert page.locator("details:visible").count() == 1
    assert page.evaluate("shown.getLayers().length") == 2 < everything
    page.select_option("#train", "")
    page.select_option("#bus", "V1")
    assert page.evaluate("lines.filter(({layer}) => shown.hasLayer(layer)).every(({item}) => item.bus === 'V1')")


def test_the_drivers_sheets(folder, page):
    page.goto((folder / "driver_sheets.html").as_uri())
    text = page.inner_text("body")
    assert all(words in text for words in ("Bus V1", f"Pick up 1 ({NASTY})", "1 in a wheelchair", "Set down 1 (home)"))


def test_the_pages_show_types_shifts_breaks_charges_and_cost(tmp_path, page):
    """The range allows two runs, of 6 and 7 km, and the kilometre home."""
    van = {"name": "<i>van</i>", "vehicles": 1, "seats": 8, "range_km": 14, "recharge_min": 60}
    settings = {
        "trains": ("07:30", "08:30", "12:00"),
        "service": {"start": "07:00", "end": "12:00"},
        "fleet": {"types": [van, {"name": "coach", "vehicles": 1, "seats": 50, "costs": {"bus_day": 500}}]},
        "costs": {"currency": "<b>€", "shift": 100, "duty_hour": 6},
    }
    bookings = [to_train("A", "07:30"), to_train("B", "08:30"), to_train("A2", "12:00")]
    folder = export_day(hand_day(tmp_path, bookings, **settings))
    page.goto((folder / "driver_sheets.html").as_uri())
    first, second = page.locator(".sheet").all_inner_texts()
    assert all(words in first for words in ("V1 (<i>van</i>), shift 1 of 2", "Break until 08:07", "out again at 11:39"))
    assert "Out of Yard at 11:39, back at 11:55" in second
    page.goto((folder / "report.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert [page.locator(f".lane .{kind}").count() for kind in ("shift", "rest", "charge")] == [2, 1, 1]
    assert "Paid hours\t9.10 <b>€" in page.inner_text("body")  # 75.5 + 15.5 minutes
