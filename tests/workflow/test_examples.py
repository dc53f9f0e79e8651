"""The example that downloads its roads, against a stand-in for Overpass on loopback."""

import csv
import json
import re
import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import parse_qs

import osmium
import pytest
import yaml

from railfeeder.config.load import load_project
from support.command import railfeeder

DATA = Path(__file__).parents[2] / "data"


class Overpass(BaseHTTPRequestHandler):
    def do_POST(self):
        (query,) = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())["data"]
        self.server.queries.append(query)
        self.send_response(200)
        self.end_headers()
        self.wfile.write(self.server.roads.read_bytes())

    def log_message(self, *_):
        pass


@pytest.fixture
def overpass(shared, tmp_path):
    """Answers any query with the whole Newport extract."""
    with osmium.SimpleWriter(str(tmp_path / "newport.osm")) as writer:
        osmium.apply(str(shared / "data/newport/roads.osm.pbf"), writer)
    with HTTPServer(("127.0.0.1", 0), Overpass) as server:
        server.roads, server.queries = tmp_path / "newport.osm", []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def fresh_copy(example, folder):
    return shutil.copytree(DATA / example, folder / example, ignore=shutil.ignore_patterns("downloads", "outputs"))


@pytest.mark.parametrize("example", sorted(path.parent.name for path in DATA.glob("*/config.yaml")))
def test_an_example_needs_no_file_outside_its_folder(tmp_path, example):
    assert load_project(fresh_copy(example, tmp_path) / "config.yaml").config.name == example


def test_pye_corner_downloads_its_roads_and_plans_its_own_bookings(overpass, tmp_path):
    folder = fresh_copy("pye-corner", tmp_path)
    config = yaml.safe_load((folder / "config.yaml").read_text(encoding="utf-8"))
    config["roads"]["overpass_url"] = f"http://127.0.0.1:{overpass.server_port}/api"
    (folder / "config.yaml").write_text(yaml.safe_dump(config | {"solver": {"gap": 0.9}}))
    railfeeder("run", folder / "config.yaml")

    (query,) = overpass.queries
    south, west, north, east = map(float, re.search(r"bbox:([^\]]+)", query)[1].split(","))
    with (folder / "bookings.csv").open() as file:
        bookings = list(csv.DictReader(file))
    assert all(west < float(row["lon"]) < east and south < float(row["lat"]) < north for row in bookings)
    assert len(list(folder.glob("downloads/*.osm"))) == 1
    summary = json.loads((folder / "outputs/pye-corner/summary.json").read_text())
    assert summary["simulated"]
    assert summary["riders"] == sum(int(row["riders"]) for row in bookings)
    assert summary["share_served"] >= 0.9
