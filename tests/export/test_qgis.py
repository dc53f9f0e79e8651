"""The project and its layers, opened in the oldest QGIS that we support and in a current one."""

import json
import os
import shutil
import subprocess
from itertools import combinations
from pathlib import Path

import geopandas
import numpy as np
import pytest

from railfeeder.export.colours import oklab, palette
from support.exports import exported
from support.town import booking

CURRENT = Path(__file__).resolve().parents[2] / ".venv-qgis"
FIND_QGIS = "import importlib.util, sys; sys.exit(importlib.util.find_spec('qgis') is None)"
LAYERS = {"stops", "demand", "walks", "empty", "routes", "load", "railway", "roads", "catchments"}


def in_qgis(folder, moved, version="system"):
    python, environment = "/usr/bin/python3", os.environ | {"QT_QPA_PLATFORM": "offscreen", "TZ": "Asia/Tokyo"}
    if version != "system":
        if not (CURRENT / "installed").exists():
            pytest.skip("needs conda-forge's QGIS: make qgis")
        python = CURRENT / "bin/python"
        paths = {"PYTHONPATH": "share/qgis/python", "QGIS_PREFIX_PATH": "", "PROJ_DATA": "share/proj"}
        environment |= {name: str(CURRENT / path) for name, path in paths.items()}
    elif not shutil.which(python) or subprocess.run([python, "-c", FIND_QGIS], check=False).returncode:
        pytest.skip("needs QGIS: Debian's python3-qgis and qgis-providers")
    shutil.move(shutil.copytree(folder, moved.with_name("before")), moved)
    command = [python, Path(__file__).with_name("qgis_probe.py"), moved / "plan.qgz", moved / "map.png"]
    done = subprocess.run(command, env=environment, capture_output=True, check=False)
    assert done.stdout, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("version", ["system", "3.44"])
def test_qgis_opens_the_moved_project(town, tmp_path, version):
    seen = in_qgis(town, tmp_path / "moved é", version)
    assert seen["errors"] == []
    assert version == "system" or seen["version"].startswith(version)
    for layers in (seen["project"], seen["package"]):
        assert set(layers) == LAYERS
        assert all(layer["valid"] and layer["features"] and layer["crs"] == "EPSG:4326" for layer in layers.values())
        assert layers["routes"]["legend"][0] == "V1"
        steps = dict(layers["routes"]["steps"])
        assert steps["07:15"] > steps["08:15"] == 0
    assert seen["guessed"]["routes"] == seen["guessed"]["empty"] == [2, "start_time", "end_time"]
    assert {"No such train", "Central <&>", "Row 4 (home)"} <= set(seen["labels"])
    assert {"QgsLayoutItemMap", "QgsLayoutItemLegend", "QgsLayoutItemScaleBar"} <= set(seen["layout"])
    assert "[ % 6 * 7 %] town" in seen["texts"]
    assert any(text.startswith("Private: this plan holds riders' homes") for text in seen["texts"])


def test_an_empty_plan_has_valid_layers(empty_plan, tmp_path):
    layers = in_qgis(empty_plan, tmp_path / "moved")["project"]
    assert all(layer["valid"] for layer in layers.values())
    assert layers["routes"]["features"] == 0


def test_the_load_by_street_adds_up_to_the_riders_metres(tmp_path):
    folder = exported(tmp_path, [booking("A", 1500, 1595, riders=3), booking("B", 1100, 795, riders=2)])
    load = geopandas.read_file(folder / "plan.gpkg", layer="load").to_crs("+proj=eqc +R=6371009")
    calls = geopandas.pd.read_csv(folder / "timetable.csv")
    ridden_m = 1000 * (calls.leg_km * calls.groupby("run").on_board.shift()).sum()
    assert load.length @ load.riders == pytest.approx(ridden_m, rel=0.1)
    assert {0, 3, 5} <= set(load.riders)


def test_thirty_buses_have_colours_that_stay_apart():
    """About 0.02 in Oklab is the least difference that can be seen."""
    assert min(np.linalg.norm(one - other) for one, other in combinations(oklab(palette(30)), 2)) > 0.07
