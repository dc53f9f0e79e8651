import csv
import fcntl
import json
import os
import shutil
import time
import zipfile
from contextlib import contextmanager
from pathlib import Path

import osmnx
import pytest

import railfeeder as api
from support.command import kill_all, pending, railfeeder
from support.forked import forking_snakemake, start_forked
from support.records import RIDER, phone_city, rows

SECRET = "IMSI-46000-secret"
FROM_SOLVE = {"solve", "export"}
EVERY_RULE = {"roads", "records", "trips", "demand", "matrices", *FROM_SOLVE}


def city(folder):
    return phone_city(
        folder,
        [row for device in range(12) for row in rows(f"{SECRET}{device}", RIDER)],
        bookings="bookings.csv",
        shards=2,
    )


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    path = city(tmp_path_factory.mktemp("run") / "São {João}'s $town")
    done = railfeeder("run", path.name, cwd=path.parent)
    assert "Served 18 of 18 trips" in done.stdout
    assert done.stderr == ""
    return path


def output(config):
    return config.parent / "outputs" / "town"


@contextmanager
def edited(path, old, new):
    before = path.read_text()
    assert old in before
    path.write_text(before.replace(old, new))
    try:
        yield
    finally:
        path.write_text(before)


def test_the_files_agree_with_each_other(config):
    folder = output(config)
    with forking_snakemake():
        summary = api.run(config)
    routes, demand = (json.loads((folder / f"{name}.geojson").read_text())["features"] for name in ("routes", "demand"))
    with (folder / "timetable.csv").open() as file:
        pickups = [row for row in csv.DictReader(file) if row["call"] == "pickup"]
    assert summary["riders_served"] == sum(int(row["riders"]) for row in pickups) == 18
    assert [sum(feature["properties"]["riders"] for feature in layer) for layer in (routes, demand)] == [18, 18]
    assert api.check_plan(api.read_instance(folder / "instance.json"), api.read_plan(folder / "plan.json")) == []
    assert set(summary["inputs"]) == {"town.osm", "trains.csv", "bookings.csv", "records.csv"}
    assert len(osmnx.load_graphml(folder / "roads.graphml")) == 9 * 9 - 4  # The corners are no junctions.


def test_each_job_reports_the_time_and_memory_of_its_stage(config):
    """A job that has loaded NumPy holds tens of megabytes, and one that writes every export works for a while."""
    with (output(config) / "logs/export.tsv").open() as file:
        (usage,) = csv.DictReader(file, delimiter="\t")
    assert float(usage["cpu_time"]) > 0.05
    assert float(usage["max_rss"]) > 50


def test_no_device_id_is_anywhere_in_the_output(config):
    files = [path for path in output(config).rglob("*") if path.is_file()]
    contents = [path.read_bytes() for path in files]
    for archive in map(zipfile.ZipFile, filter(zipfile.is_zipfile, files)):
        contents += [archive.read(name) for name in archive.namelist()]
    assert len(files) > 50
    assert not any(SECRET.encode(encoding) in content for content in contents for encoding in ("utf-8", "utf-32-le"))
    assert not list(output(config).glob("work/devices/*"))


@pytest.mark.parametrize(
    ("old", "new", "rules"),
    [
        ("name: town", "name: town  # only a comment", set()),
        ("vehicles: 2", "vehicles: 3", FROM_SOLVE),
        ("name: town", "name: town\nsolver: {gap: 0}", FROM_SOLVE),
        ("name: town", "name: town\nduties: {max_hours: 5}", FROM_SOLVE),
        (
            "name: town",
            "name: town\nduties: {max_week_hours: 40}\nrules: {promise_min: 6}\n"
            "operator: {name: Buses}\nmessages: {to_station: Hello}",
            {"export"},
        ),
        ("name: town", "name: town\ntraffic: {speed_factor: 0.9}", {"matrices", *FROM_SOLVE}),
        ("name: town", "name: town\nvehicle: {height_m: 3}", EVERY_RULE),
        ("end: 09:00", "end: 08:00", EVERY_RULE),
    ],
)
def test_a_setting_reruns_just_what_depends_on_it(config, tmp_path, monkeypatch, old, new, rules):
    monkeypatch.chdir(tmp_path)
    with edited(config, old, new):
        assert pending(config) == rules


def test_an_older_extract_reruns_the_roads_though_its_path_has_braces(config):
    extract = config.with_name("town.osm")
    with edited(extract, "residential", "tertiary"):
        os.utime(extract, (0, 0))
        assert pending(config) == EVERY_RULE


@pytest.mark.parametrize(
    ("source", "rules"),
    [
        ("roads/build.py", EVERY_RULE),
        ("solvers/progress.py", FROM_SOLVE),
        ("export/report/assets/main.mjs", {"export"}),
    ],
)
def test_edited_code_reruns_its_stages(config, tmp_path, source, rules):
    package = shutil.copytree(
        Path(api.__file__).parent, tmp_path / "railfeeder", ignore=shutil.ignore_patterns("*.nb?")
    )
    with (package / source).open("a") as file:
        file.write("\n")
    assert pending(config, env=os.environ | {"PYTHONPATH": str(tmp_path)}) == rules


def test_evaluate(config):
    scored = json.loads(railfeeder("evaluate", config, output(config) / "timetable.csv", "--json").stdout)
    summary = json.loads((output(config) / "summary.json").read_text())
    assert {key for key in scored if scored[key] != summary.get(key)} <= {"searches", "broken_rules", "warnings"}
    assert scored["warnings"] == [warning for warning in summary["warnings"] if "placeholder" not in warning]
    with edited(output(config) / "timetable.csv", ",07:22:00,", ",07:29:00,"):
        assert "broken rule" in railfeeder("evaluate", config, output(config) / "timetable.csv", status=1).stdout


def test_evaluate_refuses_a_config_that_has_changed(config):
    with edited(config, "seats: 8", "seats: 2"):
        assert "run it again" in railfeeder("evaluate", config, output(config) / "timetable.csv", status=2).stderr


def test_a_second_run_in_the_same_folder_is_refused(config):
    with (output(config) / "work/lock").open() as lock, edited(config, "vehicles: 2", "vehicles: 3"):
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another run is using this folder" in railfeeder("run", config, status=2).stderr


def test_a_run_killed_in_each_kind_of_stage_ends_with_the_same_files(config, tmp_path):
    """On one core, where the unbroken run had all of them."""
    stages = {"roads", "trips-0", "solve", "export"}
    killed_in = set()
    while True:
        with start_forked(["run", config, "--output", tmp_path, "--cores", "1"]) as command:
            process = command.process
            while process.is_alive() and not (
                started := {log.stem for log in tmp_path.glob("logs/*.log")} & (stages - killed_in)
            ):
                time.sleep(0.005)
            if not process.is_alive():
                break
            killed_in |= started
            kill_all(process.pid)
    assert process.exitcode == 0
    assert killed_in == stages
    for name in ("plan.json", "routes.geojson", "summary.json", "report.html", "gtfs.txt", "public/report.html"):
        assert (tmp_path / name).read_bytes() == (output(config) / name).read_bytes(), name
