"""`compare`, `run --plan`, a config as a mapping, and the notebook."""

import json
import shutil
from pathlib import Path

import geopandas
import nbformat
import pandas as pd
import pytest
import yaml
from nbclient import NotebookClient

import railfeeder as api
from support.command import pending, railfeeder
from support.town import BOOKINGS, booking, write_city, write_table

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    config = write_city(tmp_path_factory.mktemp("analysts"), [*BOOKINGS, booking("=007", 1300, 1195)])
    railfeeder("run", config, "--output", config.parent / "first")
    return config.parent / "first"


def test_a_mapping_is_run_and_two_runs_are_compared(first, monkeypatch):
    monkeypatch.chdir(first.parent)
    write_table(
        Path("other.csv"),
        [BOOKINGS[0], BOOKINGS[2] | {"train": "08:30"}, booking("=007", 9000, 9000), booking("N", 705, 900)],
    )
    config = yaml.safe_load(Path("config.yaml").read_text()) | {"demand": {"bookings": Path("other.csv")}}
    shutil.copytree(first, "second")
    result = api.run(config, output="second")
    assert not list(Path().glob(".config-*"))
    assert result == json.loads(Path("second/summary.json").read_text())
    assert result.tables["riders"].demand_id.tolist() == ["A", "C", "=007", "N"]
    assert result.layers["routes"].riders.sum() == result["riders_served"] == 5
    assert result.layers["routes"].crs == "EPSG:4326"
    assert [text.get_text() for text in result.map().axes[0].get_legend().texts] == [
        "Served",
        "Left out",
        "Station",
        "Depot",
    ]

    assert "riders_served: 7 to 5" in railfeeder("compare", "first", "second", "--output", "both").stdout
    figures = pd.read_csv("both/compare.csv", index_col="figure")
    assert figures.loc["riders_served"].astype(int).to_dict() == {"first": 7, "second": 5}
    assert "timezone" not in figures.index
    changes = geopandas.read_file("both/compare.geojson").set_index("demand_id").change.to_dict()
    expected = {
        "B": "only in the first",
        "C": "other train",
        "=007": "served only in the first",
        "N": "only in the second",
    }
    assert changes.items() >= expected.items()
    assert "'=007" in Path("both/compare-riders.csv").read_text()
    railfeeder("compare", "first", "first", "--output", "same")
    assert Path("same/compare.csv").read_text() == "figure,first,second\n"
    assert "has no summary.json" in railfeeder("compare", "first", ".", status=2).stderr


def test_a_mappings_fault_is_named_by_its_key(first, monkeypatch):
    monkeypatch.chdir(first.parent)
    with pytest.raises(api.InputError, match=r"^config: fleet\.seat: is not a known key"):
        api.run(yaml.safe_load(Path("config.yaml").read_text()) | {"fleet": {"seat": 3}})


def test_another_solvers_plan_gives_every_output_once_it_is_checked(first, tmp_path):
    config, output = first.parent / "config.yaml", shutil.copytree(first, tmp_path / "out")
    instance = api.read_instance(first / "instance.json")
    plan = api.solve(instance, method="ga", seconds=5)
    boastful = plan.model_copy(update={"status": "optimal", "lower_bound_s": plan.objective_s, "method": "exact"})
    api.write_plan(boastful, tmp_path / "other.json")
    said = railfeeder("run", config, "--output", output, "--plan", tmp_path / "other.json").stdout
    assert "This plan is another solver's" in said
    assert api.read_plan(output / "plan.json").runs == plan.runs
    assert api.Result(output)["searches"][0].items() >= {"status": "feasible", "lower_bound_s": None}.items()
    assert "solve" in pending(config, "--output", output)

    api.write_plan(plan.model_copy(update={"runs": plan.runs[1:]}), tmp_path / "other.json")
    said = railfeeder("run", config, "--output", output, "--plan", tmp_path / "other.json", status=1).stderr
    assert "other.json: The plan breaks these rules" in said
    assert not (output / "report.html").exists()
    assert (
        "would write over it"
        in railfeeder("run", config, "--output", first, "--plan", first / "plan.json", status=2).stderr
    )


def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("OUTPUT", str(tmp_path))
    notebook = nbformat.read(NOTEBOOKS / "a-day.ipynb", 4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": NOTEBOOKS}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in data for data in shown) == 1
    assert api.Result(tmp_path / "second")["buses_used"] == 4
