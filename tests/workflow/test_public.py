"""Marked riders are planted in a town, and looked for in all that is made to be passed on."""

import json
import math
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from matplotlib.image import imread

from railfeeder.workflow.checksums import file_checksum
from support.browser import chromium, serious_faults, watched_page
from support.command import railfeeder
from support.leaks import doors_in, marks_in
from support.town import DEGREE_M, Town, at, booking, position, write_city, write_table

VILLAGE = [(x_m, 1595) for x_m in (830, 930, 1030, 1110, 1260, 1340, 1470, 1560)]
FARM, COTTAGE, FAR = (1000, 2300), (305, 1300), (-2600, 2900)
LONE_DOORS = {at(*door) for door in (FARM, COTTAGE, FAR)}
DOORS = LONE_DOORS | {at(*door) for door in VILLAGE}
SETTINGS = {"fleet": {"vehicles": 2, "seats": 12, "wheelchair_spaces": 1}, "solver": {"gap": 0.2, "seconds": 5}}


def marked(number, door, train="07:30", riders=1, **more):
    texts = {"name": f"Zoë Qüxname{number}", "phone": f"07700 9004{number:02}", "person": f"Qxperson{number}"}
    texts |= {"notes": f"Qxnote{number} <key>", "address": f"{number} Qxaddress Way"}
    return booking(f"Qxid{number} 9123456{number:02}", *door, train, riders) | texts | more


BOOKINGS = [
    *(marked(number, door, ("07:30", "08:00", "08:30")[number % 3]) for number, door in enumerate(VILLAGE)),
    marked(10, FARM, "08:00", riders=5, wheelchairs=1),
    marked(11, FARM, "08:30", riders=5, direction="from_station", person="Qxperson10"),
    marked(12, COTTAGE, wheelchairs=2, riders=2),
    marked(13, FAR),
    marked(14, VILLAGE[0], "07:31"),
    marked(15, VILLAGE[1]) | {"lon": "", "lat": ""},
]
LATE = marked(16, (1300, 1595), "08:30")
MARKS = {row[key] for row in (*BOOKINGS, LATE) for key in ("id", "name", "phone", "person", "notes", "address")}


def town():
    """No street has a name, one main road leads to the village, and a lane from there to one farm."""
    streets = Town(9)
    for y_m in range(0, 1600, 200):
        streets.way((600, y_m), (600, y_m + 200), highway="secondary")
    streets.way((1000, 1600), FARM)
    streets.node(FARM, highway="turning_circle")
    return streets


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    path = write_city(tmp_path_factory.mktemp("Qxfolder"), BOOKINGS, town(), **SETTINGS)
    railfeeder("run", path, "--output", path.with_name("run"))
    return path


@pytest.fixture(scope="module")
def replanned(config, tmp_path_factory):
    """The riders now walk to public stops, but those who were promised a ride are still fetched from their doors."""
    folder = tmp_path_factory.mktemp("Qxfolder")
    write_table(folder / "stops.csv", [position(1200, 1420) | {"name": "Library"}])
    demand = {"bookings": "bookings.csv", "stops": {"candidates": "stops.csv"}}
    path = write_city(folder, [*BOOKINGS[1:], LATE], town(), **SETTINGS, demand=demand)
    railfeeder("replan", path, "--from", config.with_name("run"), "--output", folder / "replan", "--now", "06:00")
    return folder / "replan"


@pytest.fixture(params=["run", "replan"])
def out(request, config):
    return config.with_name("run") if request.param == "run" else request.getfixturevalue("replanned")


def test_no_mark_and_no_door_is_in_public_or_in_a_feed(out):
    passed_on = [*(out / "public").iterdir(), *out.glob("gtfs*")]
    assert {"report.html", "gtfs-flex.zip", "demand.geojson", "load.geojson"} <= {path.name for path in passed_on}
    assert not list(out.rglob("gtfs.zip"))
    for path in passed_on:
        assert marks_in(path, {*MARKS, "Qx", "wheelchair", "bookings.csv"}) == set(), path.name
        # A busy street may pass the village's doors, as a gap would point at them. It may not end there.
        assert doors_in(path, LONE_DOORS if path.name == "load.geojson" else DOORS, 50) == set(), path.name
    areas, loads = (json.loads((out / f"public/{name}.geojson").read_text())["features"] for name in ("demand", "load"))
    assert areas
    assert loads
    ends = [load["geometry"]["coordinates"][end] for load in loads for end in (0, -1)]
    assert min(math.dist(end, door) for end in ends for door in DOORS) * DEGREE_M > 50


def test_the_same_search_finds_them_in_the_working_files(out):
    served = BOOKINGS[1:9]
    assert marks_in(out / "driver_sheets.html", MARKS) >= {
        row[key] for row in served for key in ("id", "name", "phone", "notes", "address")
    }
    assert marks_in(out / "report.html", {*MARKS, "wheelchair"}) >= {"wheelchair", *(row["id"] for row in served)}
    assert marks_in(out / "plan.gpkg", MARKS) >= {row["person"] for row in served}
    assert marks_in(out / "plan.qgz", {"riders' homes"})
    assert at(*FARM) in doors_in(out / "routes.geojson", DOORS, 10) & doors_in(out / "report.html", DOORS, 10)


def test_a_riders_text_names_nobody_else(config):
    for line in config.with_name("run").joinpath("messages.csv").read_text(encoding="utf-8").splitlines()[1:]:
        assert len(re.findall("Q[xü]", line)) == 1  # Its own id, in the first column.


def test_a_feed_of_doors_from_an_earlier_release_does_not_stay(config):
    out = config.with_name("run")
    (out / "gtfs.txt").unlink()
    (out / "gtfs.zip").write_text("doors")
    (out / "work/receipts/gtfs-0.json").write_text(
        json.dumps({"of": "", "files": {"gtfs.zip": file_checksum(out / "gtfs.zip")}})
    )
    assert "may be at a rider's door" in railfeeder("run", config, "--output", out).stdout
    assert [*out.rglob("gtfs.zip"), *out.glob("edited/*")] == []


def test_the_boards_report_gives_the_bad_news_and_prints_with_its_map(config, tmp_path):
    out = config.with_name("run")
    with chromium() as browser, watched_page(browser.new_page()) as page:
        page.goto((out / "report.html").as_uri())
        assert page.inner_text("body").startswith("Private: this report holds riders' homes")
        page.click("#private a")
        assert page.locator(".answer p").first.inner_text() == "The plan serves 20 of 23 trips, and leaves out 3."
        assert page.locator("#trips tbody td.number").all_inner_texts() == ["20", "3", "23"]
        assert serious_faults(page) == []
        page.pdf(path=tmp_path / "board.pdf", format="A4")
        page.set_viewport_size({"width": 390, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
    if not shutil.which("pdftoppm"):
        pytest.skip("needs pdftoppm: Debian's poppler-utils")
    subprocess.run(["pdftoppm", "-r", "100", "-png", tmp_path / "board.pdf", tmp_path / "page"], check=True)
    _, second = (imread(path)[..., :3] * 255 for path in sorted(tmp_path.glob("page-*.png")))
    on_the_map = second[: len(second) // 2]
    assert (abs(on_the_map - (0xB5, 0x17, 0x9E)).max(axis=2) < 20).sum() > 100  # The colour of a loaded street.


def test_qgis_opens_the_public_layers_with_their_styles(config, tmp_path):
    python, public = "/usr/bin/python3", config.with_name("run") / "public"
    if not shutil.which(python) or subprocess.run([python, "-c", "import qgis.core"], check=False).returncode:
        pytest.skip("needs QGIS: Debian's python3-qgis and qgis-providers")
    layers = [public / f"{name}.geojson" for name in ("stations", "load", "demand", "catchments")]
    command = [python, Path(__file__).with_name("qgis_layers_probe.py"), tmp_path / "map.png", *layers]
    done = subprocess.run(command, env=os.environ | {"QT_QPA_PLATFORM": "offscreen"}, capture_output=True, check=False)
    seen, areas = json.loads(done.stdout), json.loads(layers[2].read_text())["features"]
    assert (seen["errors"], seen["legends"]["load"]) == ([], ["Trips along the street, by width"])
    assert sorted(seen["labels"]) == sorted(str(area["properties"]["trips"]) for area in areas)
