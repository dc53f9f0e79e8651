import os
import re
import sqlite3
from contextlib import closing

import grimp
import pytest

from railfeeder.workflow import checksums
from railfeeder.workflow.checksums import PACKAGE, input_checksum, input_stamp, member_files


@pytest.mark.parametrize(
    ("named", "edited"),
    [
        ("stops.csv", "stops.csv"),
        ("stops.shp", "stops.dbf"),
        ("stops.shp", "stops.prj"),
        ("STOPS.SHP", "STOPS.DBF"),
        ("people.tif", "people.tfw"),
        ("people.tif", "people.tif.aux.xml"),
        ("feed", "feed/stop_times.txt"),
    ],
)
def test_an_edit_that_keeps_the_size_and_time_changes_the_checksum(tmp_path, named, edited):
    (tmp_path / edited).parent.mkdir(exist_ok=True)
    (tmp_path / named).touch()
    seen = []
    for text in ("first", "other"):
        (tmp_path / "new").write_text(text)
        os.utime(tmp_path / "new", (1, 1))
        while seen and (tmp_path / "new").stat().st_ctime_ns in seen[0][1]:  # Wait for the clock's next tick.
            os.utime(tmp_path / "new", (1, 1))
        (tmp_path / "new").replace(tmp_path / edited)
        seen.append((input_checksum(tmp_path / named), input_stamp(tmp_path / named)))
    assert seen[0][0] != seen[1][0]
    assert seen[0][1] != seen[1][1]


def test_a_file_that_only_shares_a_name_is_no_part_of_an_input(tmp_path):
    for name in ("stops.csv", "stops.dbf", "stops.shp", "stops.qml"):
        (tmp_path / name).write_text(name)
    assert member_files(tmp_path / "stops.csv") == [tmp_path / "stops.csv"]
    assert member_files(tmp_path / "stops.shp") == [tmp_path / "stops.shp", tmp_path / "stops.dbf"]


def test_an_edit_to_a_geopackage_that_is_still_open_changes_the_checksum(tmp_path):
    path = tmp_path / "stops.gpkg"
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("pragma journal_mode=wal")
        before = path.read_bytes(), input_checksum(path)
        database.execute("create table stops (name)")
        assert path.read_bytes() == before[0]
        assert input_checksum(path) != before[1]


def test_each_of_the_first_four_rules_hashes_all_the_code_that_it_imports():
    """A rule runs again with those before it, so their subpackages count too. The export hashes the whole package."""
    rules = (PACKAGE / "workflow/planning.smk").read_text()
    rules = rules.replace("*SOLVING", re.search(r"SOLVING = \((.*)\)", rules)[1])
    imports = grimp.build_graph("railfeeder", exclude_type_checking_imports=True, cache_dir=None)
    hashed = set(checksums._ALWAYS_HASHED)
    for rule in ("roads", "demand", "matrices", "solve"):
        hashed.update(re.findall(r"\w+", re.search(rf"rule {rule}:.*?source_hash\((.*?)\)", rules, re.DOTALL)[1]))
        modules = imports.find_upstream_modules(f"railfeeder.workflow.stages.{rule}")
        assert {module.split(".")[1] for module in modules if "." in module} <= hashed, rule
