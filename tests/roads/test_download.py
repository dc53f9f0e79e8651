"""Against a stand-in on loopback that answers as the Overpass and Nominatim documents describe."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qs, urlparse

import pytest

from railfeeder.common.errors import InputError
from railfeeder.common.geo import Box
from railfeeder.config.driving import Download, Streets, Vehicle
from railfeeder.roads.addresses import DoubtfulAddressError, Gazetteer, read_addresses
from railfeeder.roads.build import build_roads
from railfeeder.roads.osm import download
from railfeeder.roads.osm.read import read_extract
from support import overpass
from support.addresses import ADDRESSES_ON_EVERY_KIND_OF_OBJECT, every_kind_of_object
from support.town import Town, at

RING = [[9.99, -0.01], [10.02, -0.01], [10.02, 0.02], [9.99, 0.02], [9.99, -0.01]]
PLACE = {
    "place_id": 1,
    "osm_type": "relation",
    "osm_id": 1,
    "lat": "0",
    "lon": "10",
    "importance": 0.5,
    "display_name": "Town",
    "class": "boundary",
    "type": "administrative",
    "boundingbox": ["-0.01", "0.02", "9.99", "10.02"],
    "geojson": {"type": "Polygon", "coordinates": [RING]},
}


class StandIn(BaseHTTPRequestHandler):
    def answer(self, status, text):
        self.send_response(status)
        if status == 429 and text.isdecimal():
            self.send_header("Retry-After", text)
        self.end_headers()
        self.wfile.write(text.encode())

    def do_GET(self):
        url = urlparse(self.path)
        found = url.path == "/search" and parse_qs(url.query)["q"] == ["Town"]
        self.answer(*(self.server.troubles.pop() if self.server.troubles else (200, json.dumps([PLACE] * found))))

    def do_POST(self):
        (query,) = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())["data"]
        self.server.queries.append((self.path, query))
        troubles = self.server.troubles
        self.answer(*(troubles.pop() if troubles else (200, overpass.answer(self.server.town.xml(), query))))

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), StandIn) as stand_in:
        stand_in.queries, stand_in.troubles, stand_in.waits_s = [], [], []
        stand_in.town = Town()
        stand_in.town.restrict((0, 400), (200, 400), (400, 400), restriction="no_straight_on")
        monkeypatch.setattr(download, "time", SimpleNamespace(sleep=stand_in.waits_s.append))
        threading.Thread(target=stand_in.serve_forever, daemon=True).start()
        yield stand_in
        stand_in.shutdown()


def fetch(server, folder, **area):
    url = f"http://127.0.0.1:{server.server_port}"
    return download.fetch_roads(Download(keep_in=folder, overpass_url=f"{url}/api", nominatim_url=url, **area))


@pytest.mark.parametrize("area", [{"place": "Town"}, {"bbox": (9.99, -0.01, 10.02, 0.02)}])
def test_roads_and_restrictions_are_fetched_once(server, tmp_path, area):
    path = fetch(server, tmp_path, **area)
    assert build_roads(path, None, Vehicle(), Streets()).all_diagnostics[1].kept == 1
    assert server.queries[-1][0] == "/api/interpreter"
    assert "[bbox:-0.01,9.99,0.02,10.02]" in server.queries[-1][1]
    assert fetch(server, tmp_path, **area) == path
    assert len(server.queries) == 1


@pytest.mark.parametrize("area", [{"place": "Town"}, {"bbox": (9.99, -0.01, 10.02, 0.02)}])
def test_a_busy_server_is_waited_for_and_then_given_up(server, tmp_path, capsys, area):
    server.troubles += [(429, "busy"), (429, "5"), (429, "200"), (429, "busy")]
    with pytest.raises(InputError, match="too busy"):
        fetch(server, tmp_path, **area)
    assert server.waits_s == [30, 200, 120]
    assert "is busy (status 429): waiting 200 s" in capsys.readouterr().out
    server.troubles.append((429, "5"))
    assert fetch(server, tmp_path, **area).exists()
    assert server.waits_s[3:] == [30]


@pytest.mark.parametrize(
    ("area", "trouble", "message"),
    [
        ({"place": "Nowhere"}, None, "no outline for 'Nowhere'"),
        ({"bbox": (0, 0, 5, 5)}, None, "over the download limit"),
        ({"bbox": (0, 0, 0.1, 0.1)}, (400, "bad"), "gave no roads"),
        ({"bbox": (0, 0, 0.1, 0.1)}, (200, "<osm><remark>runtime error: timed out</remark></osm>"), "only part"),
    ],
)
def test_a_failure_keeps_nothing(server, tmp_path, area, trouble, message):
    server.troubles += filter(None, [trouble])
    with pytest.raises(InputError, match=message):
        fetch(server, tmp_path, **area)
    assert not list(tmp_path.iterdir())


def test_a_download_has_the_addresses_of_an_extract(server, tmp_path):
    server.town = every_kind_of_object()
    path = fetch(server, tmp_path, bbox=(*at(-100, -100), *at(900, 900)))
    gazetteer = Gazetteer(lambda: read_addresses(path, Box(9, -1, 11, 1)))
    for text, point in ADDRESSES_ON_EVERY_KIND_OF_OBJECT.items():
        assert gazetteer.locate(text) == pytest.approx(at(*point), abs=1e-6), text
    with pytest.raises(DoubtfulAddressError, match="eastfield"):
        gazetteer.locate("1 Sedge Close, Eastfield")
    assert read_extract(path, None).box == pytest.approx((*at(0, 0), *at(800, 800)))
