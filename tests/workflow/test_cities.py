"""Whole runs on real streets, judged by tools that share no code with the project."""

import json
import os
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
import yaml

from railfeeder.cli import main
from railfeeder.config.load import load_project
from support.audit import Audit
from support.command import railfeeder
from support.day import Day
from support.feeds import feed
from support.loops import loops_of
from support.town import Town, at, position, write_city, write_table

CHECKOUT = Path(__file__).parents[2]


def judged(shared, folder, path):
    config, checks = load_project(path).config, [["check_day.py", path, folder]]
    if config.one_way:
        checks.append(["check_plan.py", folder / "instance.json", folder / "plan.json"])
    for tool, *files in checks:
        assert subprocess.run([sys.executable, shared / "tools" / tool, *files], check=False).returncode == 0
    audit, routes = Audit(config.roads), json.loads((folder / "routes.geojson").read_text())["features"]
    assert [audit.faults(route["geometry"]["coordinates"]) for route in routes] == [[]] * len(routes)
    return json.loads((folder / "summary.json").read_text())


def test_plain_snakemake_runs_the_default_example(shared, tmp_path):
    for name in ("Snakefile", "profiles", "data"):
        (shutil.copy if name == "Snakefile" else shutil.copytree)(CHECKOUT / name, tmp_path / name)
    (tmp_path / "pipeline").symlink_to(CHECKOUT / "pipeline")
    command = [sys.executable, "-m", "snakemake", "--cores", "all"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "simulated trips (100.0%)" in done.stdout
    assert judged(shared, tmp_path / "outputs/helsinki", tmp_path / "data/helsinki/config.yaml")["runs"] >= 3


def test_the_papers_example(shared, tmp_path):
    config = CHECKOUT / "data/paper/config.yaml"
    assert "simulated trips (100.0%)" in railfeeder("run", config, "--output", tmp_path).stdout
    assert judged(shared, tmp_path, config)["runs"] >= 3


@pytest.mark.parametrize(("vehicles", "least_a_run"), [(4, 0), (30, 4)])
def test_pye_corner(shared, tmp_path, vehicles, least_a_run):
    text = (CHECKOUT / "benchmarks/cases/pye-corner.yaml").read_text().replace("../../../shared", str(shared))
    (tmp_path / "config.yaml").write_text(text.replace("vehicles: 7", f"vehicles: {vehicles}") + "solver: {gap: 0.9}")
    figures = Day(tmp_path / "config.yaml").outcome.figures
    assert figures.share_served >= 0.9
    assert figures.riders_per_run >= least_a_run


def test_a_choice_of_stop_beats_every_plan_without_it_at_pye_corner(shared, tmp_path):
    text = (CHECKOUT / "benchmarks/cases/pye-corner.yaml").read_text().replace("../../../shared", str(shared))
    # With pay by the bus hour and no limits on duties, the bound is quick to prove, and tight enough.
    by_the_hour = {"costs": {"bus_hour": 40, "duty_hour": 0}, "duties": {"enforce": False}}
    days = []
    for limit_m in (0, 150):
        config = yaml.load(text, yaml.BaseLoader) | by_the_hour | {"solver": {"gap": 0.05}}
        config["demand"]["stops"] = {"choice_walk_m": limit_m}
        (tmp_path / f"{limit_m}.yaml").write_text(yaml.safe_dump(config))
        days.append(Day(tmp_path / f"{limit_m}.yaml"))
    doors, choice = days
    assert choice.outcome.figures.bus_km < doors.outcome.figures.bus_km
    assert choice.plan.objective_s < doors.plan.lower_bound_s


def test_init_and_zones_in_sao_paulo(shared, tmp_path):
    data = shared / "data/sao_paulo"
    assert (
        main(
            [
                "init",
                str(tmp_path),
                "--roads",
                str(data / "roads.osm.pbf"),
                "--gtfs",
                str(data / "gtfs.zip"),
                "--station",
                "mooca",
            ]
        )
        == 0
    )
    config = yaml.safe_load((tmp_path / "config.yaml").read_text())
    assert config["stations"][0]["name"] == "Moóca"
    assert config["demand"] == {"choice": {}}
    config["service"] = {"start": "07:00", "end": "09:00"}
    config["demand"] = {"zones": {"file": str(data / "hexgrid.csv"), "trip_rate": 0.001}}
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config | {"solver": {"gap": 0.9}}))
    railfeeder("run", tmp_path / "config.yaml")
    summary = judged(shared, tmp_path / "outputs/mooca", tmp_path / "config.yaml")
    assert summary["riders"] > 30
    assert summary["share_served"] >= 0.9


def test_init_with_no_feed_asks_for_a_headway(tmp_path, capsys):
    town = Town(9)
    town.node((100, -20), railway="station", name="Central")
    words = ["init", str(tmp_path / "new"), "--roads", str(town.write(tmp_path)), "--station"]
    assert main(["stations", words[3]]) == 0
    assert capsys.readouterr().out.startswith("Central ")
    assert main([*words, "central"]) == main([*words, "Centre", "--headway", "20"]) == 2
    assert "--headway MINUTES" in (said := capsys.readouterr().err)
    assert "nearest names are 'Central'" in said
    assert main([*words, "central", "--headway", "20"]) == 0
    day = Day(tmp_path / "new/config.yaml")
    assert len(day.timetable.served("to_station")) == 46  # Every 20 minutes from 06:00 to 21:00.
    assert (day.config.duties.enforce, day.config.rules.decline_quicker_on_foot) == (True, True)
    assert day.config.costs.duty_hour > 0
    assert main([*words, "central", "--headway", "20"]) == 2


def test_init_takes_a_census_buses_and_hours(tmp_path, capsys):
    town = Town(9)
    town.node((100, -20), railway="station", name="Central")
    census = write_table(tmp_path / "census.csv", [position(800, 800) | {"Einwohner": 500}])
    stops = f"stop_id,stop_name,stop_lon,stop_lat\nA,A,{','.join(map(str, at(800, 800)))}\nB,B,10.001,0.001"
    feed(tmp_path, ["b bus week A,07:00 B,07:10"], stops=stops)
    words = ["init", tmp_path / "new", "--roads", town.write(tmp_path), "--station", "Central", "--headway", "30"]
    words = [*map(str, [*words, "--census", census, "--buses", tmp_path / "gtfs.zip"]), "--date"]
    for more, cause in [
        (["2024-05-15"], "--count names the column"),
        (["2031-05-15", "--count", "Einwohner"], "Give a feed that covers 2031-05-15"),
        (["2024-05-15", "--count", "Einwohner", "--hours", "early"], "Write it like 06:00-21:00"),
        (["2024-05-15", "--count", "Einwohner", "--hours", "1-3"], "no train leaves"),
    ]:
        assert main([*words, *more]) == 2
        assert cause in capsys.readouterr().err
    assert main([*words, "2024-05-15", "--count", "Einwohner", "--hours", "6:30 to 10"]) == 0
    config = load_project(tmp_path / "new/config.yaml").config
    assert (config.service.start, config.service.end) == (23400, 36000)
    assert (config.demand.zones.file, config.demand.zones.count, config.demand.chooses) == (census, "Einwohner", True)
    assert config.existing_buses.gtfs == tmp_path / "gtfs.zip"


def test_a_wheel_holds_all_that_a_run_needs(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=CHECKOUT, check=True
    )
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), tmp_path / "site", "zip")
    import_module("railfeeder.solvers.methods")
    for loop in loops_of("railfeeder"):  # Spare the copy from compiling what is already compiled from the same source.
        index = loop._cache._cache_file
        cache = tmp_path.joinpath("site", *loop.__module__.split(".")).with_name("__pycache__")
        cache.mkdir(exist_ok=True)
        for stored in Path(index._cache_path).glob(f"{Path(index._index_name).stem}.*"):
            shutil.copy(stored, cache)
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "PYTHONDONTWRITEBYTECODE": ""}
    railfeeder("run", write_city(tmp_path / "città nuova", solver={"method": "ga"}), cwd=tmp_path, env=environment)
    assert str(tmp_path / "site") in (tmp_path / "città nuova/outputs/town/logs/snakemake.log").read_text()
    assert (tmp_path / "città nuova/outputs/town/report.html").stat().st_size > 100_000
