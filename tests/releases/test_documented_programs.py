"""Promise 1: the programs, commands and names that each release's docs show. One file, so that they share runs."""

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import geopandas
import jsonschema
import pytest
import yaml

import railfeeder
from railfeeder.cli import main
from support.forked import forking_snakemake

HERE = Path(__file__).parent
CHECKOUT = HERE.parents[1]
METHODS = ("exact", "ga", "standard-ga", "mip")
STUDIES = ("sweep", "scenarios", "synchronisation", "fleet-methods", "ga-scaling")
OUTPUTS = (
    *("report.html", "plan.qgz", "plan.gpkg", "routes.geojson", "empty.geojson", "stops.geojson", "demand.geojson"),
    *("timetable.csv", "riders.csv", "duties.csv", "driver_sheets.html", "summary.json", "places.csv"),
    *("instance.json", "plan.json", "roads.graphml"),
    *("catchments.geojson", "messages.csv", "promises.json", "gtfs-flex.zip"),
)
"""The last four were new in release 2. CHANGELOG.md has the upgrade steps for `gtfs.zip` and the evening files."""
FIGURES = {
    *("riders", "riders_served", "unserved_by_reason", "mean_ride_min", "mean_wait_min", "mean_total_min"),
    *("p95_total_min", "worst_total_min", "mean_direct_drive_min", "mean_on_foot_min", "share_quicker_than_walking"),
    *("served_by_distance", "bus_hours", "duty_hours", "bus_km", "empty_km", "cost", "cost_per_rider", "searches"),
    "connections_kept",
}
PROPERTIES = {
    "routes": "vehicle run direction station train depart arrive riders distance_m miss_chance",
    "stops": "place_id kind name times riders",
    "demand": "demand_id riders earliest latest train served reason remedy",
}


@pytest.fixture(autouse=True, scope="module")
def quick_start():
    with forking_snakemake():
        yield


@pytest.fixture(scope="module")
def town(releases):
    return releases / "release_1/town"


@pytest.fixture(scope="module")
def day(town):
    """The output folder and the summary of release 1's config with a changeover."""
    return town / "day", railfeeder.run(town / "changeover.yaml", output=town / "day", cores=2)


@pytest.fixture
def command(capfd):
    """Run a command in this process, which is far quicker than starting one, and return all that it printed."""

    def run(*words, status=0):
        try:
            exit_status = main([str(word) for word in words])
        except SystemExit as stop:
            exit_status = stop.code
        printed = "".join(capfd.readouterr())
        assert exit_status == status, printed
        return printed

    return run


def stored(name):
    return HERE / f"release_1/problems/{name}-instance.json", HERE / f"release_1/problems/{name}-plan.json"


def content(path):
    return json.loads(path.read_text(encoding="utf-8"))


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def settings(path):
    """Read a config with every value as text, as railfeeder does."""
    return yaml.load(path.read_text(encoding="utf-8"), yaml.BaseLoader)


def run_program(path, replacements=()):
    """Run a program from a release's docs in the current folder, and return its variables."""
    text = (HERE / path).read_text(encoding="utf-8")
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    variables = {"railfeeder": railfeeder}
    exec(text, variables)
    return variables


class TestPythonPrograms:
    def test_run_writes_every_file_and_returns_the_summary(self, town, day):
        folder, summary = day
        assert [name for name in OUTPUTS if not (folder / name).is_file()] == []
        assert summary == content(folder / "summary.json")
        assert summary["riders"] == sum(int(row["riders"]) for row in table(town / "bookings-day.csv"))
        assert summary.keys() >= FIGURES | {"stages"}
        assert summary["searches"][0].keys() >= {"gap", "stopped_by"}

    def test_a_changeover_serves_the_same_riders_and_is_among_the_warnings(self, day):
        folder, summary = day
        assert summary["riders_served"] == 13
        assert any(warning.startswith("service.changeover") for warning in summary["warnings"])
        assert "service.changeover" in (folder / "report.html").read_text(encoding="utf-8")

    def test_the_outputs_keep_their_names(self, day):
        folder, _ = day
        for layer, names in PROPERTIES.items():
            assert content(folder / f"{layer}.geojson")["features"][0]["properties"].keys() >= set(names.split())
        assert (
            table(folder / "timetable.csv")[0].keys() >= table(HERE / "release_1/town/edited-timetable.csv")[0].keys()
        )
        assert len(geopandas.read_file(folder / "plan.gpkg", layer="routes")) > 0

    def test_the_written_plan_checks(self, day):
        instance = railfeeder.read_instance(day[0] / "instance.json")
        assert railfeeder.check_plan(instance, railfeeder.read_plan(day[0] / "plan.json")) == []

    @pytest.mark.parametrize("method", METHODS)
    def test_solve_takes_every_argument(self, method):
        instance = railfeeder.read_instance(path=stored("paper")[0])
        start, heard = railfeeder.read_plan(path=stored("paper")[1]), []
        ga = railfeeder.GaSettings(
            generations=5, population=8, crossover_rate=0.6, mutation_rate=0.2, stall_generations=3, local_search=False
        )
        plan = railfeeder.solve(
            instance=instance,
            method=method,
            seconds=300,
            gap=0.01,
            seed=3,
            workers=1,
            progress=lambda value_s, bound_s: heard.append(value_s),
            start=start,
            ga=ga,
        )
        assert railfeeder.check_plan(instance=instance, plan=plan) == []
        assert (plan.objective_s, plan.seed) == (pytest.approx(start.objective_s), 3)
        assert all(value_s is None or value_s >= start.objective_s - 0.01 for value_s in heard)

    @pytest.mark.parametrize("release", ["release_1", "release_2"])
    def test_the_program_in_the_api_page(self, town, day, release):
        """The shared run stands for the paper's example, and is up to date."""
        paths = [("data/paper/config.yaml", str(town / "changeover.yaml")), ("outputs/paper", str(day[0]))]
        ran = run_program(f"{release}/programs/api.txt", paths)
        assert (ran["larger"].fleet.vehicles, ran["plan"].found) == (4, True)
        assert railfeeder.check_plan(ran["larger"], ran["plan"]) == []

    def test_the_write_functions_take_their_arguments_by_name(self, tmp_path):
        instance, plan = railfeeder.read_instance(stored("plain")[0]), railfeeder.read_plan(stored("plain")[1])
        railfeeder.write_instance(instance=instance, path=tmp_path / "instance.json")
        railfeeder.write_plan(plan=plan, path=tmp_path / "plan.json")
        assert railfeeder.read_instance(tmp_path / "instance.json") == instance
        assert railfeeder.read_plan(tmp_path / "plan.json") == plan

    @pytest.mark.parametrize(("release", "problem"), [("release_1", "plain"), ("release_2", "whole-day")])
    def test_the_program_in_the_formats_page(self, tmp_path, monkeypatch, release, problem):
        shutil.copy(HERE / f"{release}/problems/{problem}-instance.json", tmp_path / "instance.json")
        monkeypatch.chdir(tmp_path)
        run_program(f"{release}/programs/formats.txt")
        assert content(tmp_path / "plan.json")["format"] == 1

    def test_the_desk_in_the_api_page(self, releases, monkeypatch):
        monkeypatch.chdir(releases / "release_2")
        shutil.copytree("run", "outputs/monday")
        in_town = 'lon=10.004, lat=0.004, train="09:00", station="Central"'
        in_porto = 'lon=-8.5801, lat=41.1602, train="13:41", station="Campanhã"'
        ran = run_program("release_2/programs/desk.txt", [(in_porto, in_town), ("11:40", "06:30")])
        assert ran["answer"].accepted
        assert isinstance(ran["answer"], railfeeder.Answer)
        ride = {"lon": 10.008, "lat": 0.01, "person": "Bo"}
        desk = railfeeder.Desk("config.yaml", "outputs/monday-desk")
        answer = desk.ask(train="09:00", **ride)
        assert all((answer.train, answer.stop, answer.lon, answer.lat, answer.walk_m is not None))
        both = desk.book_together(
            {"id": "P1", "train": "08:30", **ride}, {"id": "P2", "train": "09:00", "direction": "from_station", **ride}
        )
        assert [(answer.id, answer.accepted) for answer in both] == [("P1", True), ("P2", True)]
        desk.advance("06:40")
        assert desk.cancel("N1")

    def test_replan_keeps_the_riders_of_a_run(self, town, day, tmp_path):
        summary = railfeeder.replan(town / "changeover.yaml", day[0], output=tmp_path / "new", now="12:00", cores=2)
        assert summary["riders_served"] == day[1]["riders_served"]
        assert (tmp_path / "new/changes.csv").is_file()
        assert any(warning.startswith("service.changeover") for warning in summary["warnings"])

    def test_the_errors(self, town):
        with pytest.raises(railfeeder.InputError):
            railfeeder.run(config=str(town / "missing.yaml"))
        # Under the paper's rules a bus makes one run, so one bus cannot meet two trains.
        (town / "one-bus.yaml").write_text((town / "paper.yaml").read_text().replace("vehicles: 2", "vehicles: 1"))
        with pytest.raises(railfeeder.NoPlanError):
            railfeeder.run(str(town / "one-bus.yaml"))
        assert (town / "outputs/paper").is_dir()


class TestCommands:
    def test_version_and_help(self, command):
        started = subprocess.run([sys.executable, "-m", "railfeeder", "--version"], capture_output=True, check=True)
        assert started.stdout.startswith(b"railfeeder ")
        assert "evaluate" in command("--help")

    def test_schema(self, command):
        validator = jsonschema.Draft202012Validator(json.loads(command("schema")))
        for name in ("plain", "osrm", "own-matrix", "fixed-stops"):
            config = yaml.safe_load((HERE / f"release_1/town/{name}.yaml").read_text())
            assert list(validator.iter_errors(config | {"date": str(config["date"])})) == []

    def test_stations(self, command, town):
        assert "West" in command("stations", town / "gtfs")
        assert "West" not in command("stations", town / "gtfs", "--roads", town / "town.osm")
        assert "Central" in command("stations", town / "town.osm")

    def test_init(self, command, town, tmp_path):
        both = "--roads", town / "town.osm", "--station", "Central", "--date", "2024-05-15"
        command("init", tmp_path / "feed", *both, "--gtfs", town / "gtfs", "--towards", "West")
        command("init", tmp_path / "none", *both, "--headway", 20, "--timezone", "Africa/Lagos")
        feed, none = (settings(tmp_path / name / "config.yaml") for name in ("feed", "none"))
        assert (feed["date"], feed["stations"][0]["towards"]) == ("2024-05-15", "West")
        assert none["timezone"] == "Africa/Lagos"
        assert (tmp_path / "none/trains.csv").is_file()

    def test_run(self, command, town, day):
        printed = command("run", town / "changeover.yaml", "--output", day[0], "--cores", 1)
        assert "report.html" in printed
        assert "service.changeover" in printed

    def test_run_on_slurm_asks_for_slurm(self, command, town, monkeypatch):
        monkeypatch.setenv("PATH", "")
        printed = command("run", town / "plain.yaml", "--slurm", status=2)
        assert "Slurm" in printed
        assert "usage:" not in printed

    def test_replan_takes_every_option(self, command, town, day, tmp_path):
        choices = "--from", day[0], "--output", tmp_path / "new", "--now", "12:00", "--cores", 1
        assert "changes.csv" in command("replan", town / "changeover.yaml", *choices, "--", "--dry-run")

    @pytest.mark.parametrize(("method", "output"), list(zip(METHODS, ["-o", "--output"] * 2, strict=True)))
    def test_solve(self, command, tmp_path, method, output):
        choices = "--method", method, "--seconds", 300, "--gap", 0.01, "--seed", 3, "--workers", 1
        command("solve", stored("paper")[0], output, tmp_path / "plan.json", *choices)
        plan = railfeeder.read_plan(tmp_path / "plan.json")
        assert (plan.method, plan.seed) == (method, 3)
        assert railfeeder.check_plan(railfeeder.read_instance(stored("paper")[0]), plan) == []

    @pytest.mark.parametrize(("plan", "status"), [("plain", 0), ("periods", 1), ("missing", 2)])
    def test_check_and_the_exit_statuses(self, command, plan, status):
        assert command("check", stored("plain")[0], stored(plan)[1], status=status)

    def test_evaluate(self, command, town, day):
        words = "evaluate", town / "changeover.yaml", day[0] / "timetable.csv", "--output", day[0]
        assert "0 broken rule" in command(*words)
        assert json.loads(command(*words, "--json"))["broken_rules"] == []

    @pytest.mark.parametrize(
        ("config", "name"),
        [
            *(("release_1/town/everything.yaml", name) for name in STUDIES),
            *(("release_2/everything.yaml", name) for name in ("stations", "fixed-route", "live")),
        ],
    )
    def test_study_of_a_config(self, command, releases, tmp_path, config, name):
        assert f"studies/{name}.csv" in command(
            "study", name, releases / config, "--output", tmp_path, "--", "--dry-run"
        )

    def test_study_of_an_instance(self, command, tmp_path):
        command(
            "study", "synchronisation", stored("paper")[0], "-o", tmp_path, "--seconds", 60, "--seed", 3, "--cores", 1
        )
        assert table(tmp_path / "synchronisation.csv")
        assert (tmp_path / "synchronisation.png").is_file()

    @pytest.mark.parametrize(("output", "side"), [("-o", "left"), ("--output", "right")])
    def test_matrix(self, command, town, tmp_path, output, side):
        choices = "--driving-side", side, "--snap-m", 100, "--workers", 1
        command("matrix", town / "town.osm", town / "places.csv", output, tmp_path / "matrix.csv", *choices)
        new, old = table(tmp_path / "matrix.csv"), table(town / "matrix.csv")
        assert new[0].keys() >= old[0].keys()
        assert [(row["from"], row["to"]) for row in new] == [(row["from"], row["to"]) for row in old]

    @pytest.mark.parametrize("output", ["-o", "--output"])
    def test_stays(self, command, town, tmp_path, output):
        changes = ["columns.device=phone", "columns.time=seen", "columns.cell=mast", "stay_m=500"]
        changes += ["tower_columns.cell=1", "tower_columns.lon=2", "tower_columns.lat=3"]
        choices = "--towers", town / "towers.csv", "--timezone", "Africa/Libreville"
        command("stays", town / "records.csv", output, tmp_path, *choices, *(f"--set={change}" for change in changes))
        assert {row["device"] for row in table(tmp_path / "stays.csv")} == {"1", "2"}
        assert table(tmp_path / "trips.csv")


class TestSnakemakeCalls:
    def test_a_run_stops_at_the_demand(self, command, releases, tmp_path):
        command("run", releases / "release_2/simulated.yaml", "--output", tmp_path, "--", "--until", "demand")
        assert {"Central", "Yard"} < {row["id"] for row in table(tmp_path / "places.csv")}
        assert not (tmp_path / "plan.json").exists()

    def test_every_output_is_a_target(self, command, town, tmp_path):
        printed = command("run", town / "changeover.yaml", "--output", tmp_path, "--", "--dry-run", *OUTPUTS)
        assert [name for name in OUTPUTS if name not in printed] == []

    @pytest.mark.parametrize(
        ("targets", "made"), [([], "report.html"), (["studies/synchronisation.csv"], "synchronisation.png")]
    )
    def test_plain_snakemake_in_a_checkout(self, town, tmp_path, targets, made):
        shutil.copy(CHECKOUT / "Snakefile", tmp_path)
        for name in ("pipeline", "profiles"):
            (tmp_path / name).symlink_to(CHECKOUT / name)
        words = (
            sys.executable,
            "-m",
            "snakemake",
            *targets,
            "--cores",
            "all",
            "--dry-run",
            "--configfile",
            town / "plain.yaml",
        )
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=True)
        assert made in done.stdout + done.stderr
