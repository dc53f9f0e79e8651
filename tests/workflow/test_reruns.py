"""What runs again after a user's file changes. One run is shared, and the tests ask for dry runs."""

import os
import re
import shutil
import time
import zipfile
from contextlib import contextmanager

import geopandas
import pytest
import shapely

from support.command import pending, railfeeder
from support.feeds import feed
from support.town import Town, at, write_city

FROM_DEMAND = {"demand", "matrices", "solve", "export"}
EVERY_RULE = {"roads", *FROM_DEMAND}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """The feed is a folder, the depots are a shapefile, the extract is over a megabyte, and the path has spaces."""
    folder = tmp_path_factory.mktemp("reruns") / "my town"
    path = write_city(folder, town=Town(9), stations=[{"name": "Central"}], depots="depots.shp", timezone=None)
    path.write_text(path.read_text().replace("table: trains.csv", "gtfs: feed"))
    stops = "stop_id,stop_name,stop_lon,stop_lat\nC,Central,{},{}\nE,East,10.3,0".format(*at(100, -5))
    feed(folder, ["a rail week C,07:30 E,07:50", "b rail week C,08:00 E,08:20"], stops=stops)
    with zipfile.ZipFile(folder / "gtfs.zip") as archive:
        archive.extractall(folder)
    depots = geopandas.GeoDataFrame({"name": ["Yard"]}, geometry=[shapely.Point(at(700, -5))], crs=4326)
    depots.to_file(folder / "depots.shp")
    with (folder / "town.osm").open("a") as extract:
        extract.write(" " * 1_100_000)  # Snakemake keeps no checksum of a file this large.
    tomorrow_s = time.time() + 86_400
    os.utime(folder / "feed/agency.txt", (tomorrow_s, tomorrow_s))  # As if unzipped from another time zone.
    assert "Served 6 of 6 trips" in railfeeder("run", path).stdout
    return path


@contextmanager
def replaced_by_older(path, old, new):
    before = path.read_bytes()
    assert old in before
    path.write_bytes(before.replace(old, new))
    os.utime(path, (0, 0))
    try:
        yield
    finally:
        path.write_bytes(before)


def test_a_plain_run_is_five_rules_with_the_users_files_as_inputs(config):
    log = (config.parent / "outputs/town/logs/snakemake.log").read_text()
    inputs = dict(re.findall(r"rule (\w+):\n +input: (.*)", log))
    assert list(inputs) == ["roads", "demand", "matrices", "solve", "export", "all"]
    for name in ("town.osm", "feed/stops.txt", "depots.shp", "depots.dbf"):
        assert str(config.parent / name) in inputs["roads"].split(", ")
    assert str(config.with_name("bookings.csv")) in inputs["demand"].split(", ")


@pytest.mark.parametrize(
    ("name", "old", "new", "rules"),
    [
        ("bookings.csv", b"08:00", b"07:30", FROM_DEMAND),
        ("town.osm", b"residential", b"tertiary", EVERY_RULE),
        ("feed/stop_times.txt", b"07:30", b"07:35", EVERY_RULE),
        ("depots.dbf", b"Yard", b"Shed", EVERY_RULE),
    ],
)
def test_a_file_that_is_replaced_by_an_older_one_reruns_what_depends_on_it(config, name, old, new, rules):
    with replaced_by_older(config.parent / name, old, new):
        assert pending(config) == rules


def test_files_that_are_only_touched_rerun_nothing(config):
    for name in ("config.yaml", "town.osm", "bookings.csv", "feed/stops.txt"):
        (config.parent / name).touch()
    assert not re.search(r"^(roads|demand|matrices|solve|export) ", railfeeder("run", config).stdout, re.MULTILINE)


def test_a_folder_that_was_copied_without_snakemakes_records_is_not_trusted(config, tmp_path):
    shutil.copytree(config.parent / "outputs/town", tmp_path / "outputs/town", ignore=shutil.ignore_patterns(".*"))
    assert pending(config, "--output", tmp_path / "outputs/town") == EVERY_RULE


def test_a_failed_export_keeps_the_plan_and_another_name_keeps_the_promises(config):
    output = config.parent / "outputs/town"
    kept = {name: (output / name).read_bytes() for name in ("plan.json", "promises.json", "messages.csv")}
    solved_ns = (output / "plan.json").stat().st_mtime_ns
    config.write_text(config.read_text().replace("name: town", "name: village"))
    (output / "logs/export.tsv").unlink()
    (output / "logs/export.tsv").mkdir()  # The job fails as it ends, since it cannot write this file.
    assert "cannot be written" in railfeeder("run", config, "--output", output, status=2).stderr
    assert not (output / "report.html").exists()
    (output / "logs/export.tsv").rmdir()
    railfeeder("run", config, "--output", output)
    assert "village" in (output / "report.html").read_text()
    assert {name: (output / name).read_bytes() for name in kept} == kept
    assert (output / "plan.json").stat().st_mtime_ns == solved_ns
