"""Release 1's two promises. One file, so that one worker makes the whole run that both need. See README.md."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import geopandas
import jsonschema
import pytest
import yaml

import railfeeder

RELEASE = Path(__file__).parent / "release_1"
CHECKOUT = Path(__file__).parents[2]
CONFIGS = sorted(str(path.relative_to(RELEASE / "town")) for path in (RELEASE / "town").rglob("*.yaml"))
PROBLEMS = ("plain", "paper", "wheelchairs", "periods", "changeover", "changeover-evening")
METHODS = ("exact", "ga", "standard-ga", "mip")
STUDIES = ("sweep", "scenarios", "synchronisation", "fleet-methods", "ga-scaling")
RULES = {
    *("all", "sites", "trains", "roads", "simulate", "records", "trips", "demand", "matrices", "margin", "instance"),
    *("solve", "outcome", "sweep", "scenarios", "study", "graph", "lines", "export", "gis", "gtfs", "report"),
}
OUTPUTS = (
    *("report.html", "plan.qgz", "plan.gpkg", "routes.geojson", "empty.geojson", "stops.geojson", "demand.geojson"),
    *("timetable.csv", "riders.csv", "duties.csv", "driver_sheets.html", "gtfs.zip", "summary.json", "places.csv"),
    *("instance.json", "plan.json", "instance-evening.json", "plan-evening.json", "roads.graphml"),
)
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


def python(*words, status=(0,), **options):
    done = subprocess.run([sys.executable, *map(str, words)], capture_output=True, text=True, check=False, **options)
    assert done.returncode in status, done.stdout + done.stderr
    return done


def command(*words, **options):
    return python("-m", "railfeeder", *words, **options)


def jobs(done):
    """Return the rules that a dry run would start."""
    return set(re.findall(r"^(?:local)?rule (\w+):", done.stdout + done.stderr, re.MULTILINE))


def stored(name):
    return RELEASE / f"problems/{name}-instance.json", RELEASE / f"problems/{name}-plan.json"


def content(path):
    return json.loads(path.read_text(encoding="utf-8"))


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def settings(path):
    """Read a config with every value as text, as railfeeder does."""
    return yaml.load(path.read_text(encoding="utf-8"), yaml.BaseLoader)


def keys_in(value, prefix=""):
    if isinstance(value, list):
        return {key for item in value for key in keys_in(item, prefix)}
    if isinstance(value, dict):
        return {key for name, inner in value.items() for key in (prefix + name, *keys_in(inner, f"{prefix}{name}."))}
    return set()


class TestStoredFilesOpenWhole:
    def test_the_configs_use_every_key(self):
        used = set().union(*(keys_in(settings(RELEASE / "town" / name)) for name in CONFIGS))
        assert set((RELEASE / "config-keys.txt").read_text().split()) - used == set()

    @pytest.mark.parametrize("name", CONFIGS)
    def test_a_config_gives_a_workflow(self, town, tmp_path, name):
        assert "report" in jobs(command("run", town / name, "--output", tmp_path, "--", "--dry-run"))

    def test_every_kind_of_input_is_read(self, town, tmp_path):
        command("run", town / "everything.yaml", "--output", tmp_path, "--", "--until", "matrices")
        assert {"Central", "Yard"} < {row["id"] for row in table(tmp_path / "places.csv")}

    def test_edited_stops_are_the_stops(self, town, tmp_path):
        command("run", town / "fixed-stops.yaml", "--output", tmp_path, "--", "--until", "demand")
        places = {row["id"]: (float(row["lon"]), float(row["lat"])) for row in table(tmp_path / "places.csv")}
        for feature in content(town / "edited-stops.geojson")["features"]:
            # Within about 10 m, since a stop is moved on to its street.
            edited = pytest.approx(feature["geometry"]["coordinates"], abs=1e-4)
            assert places[feature["properties"]["place_id"]] == edited
        assert "A" not in places

    def test_an_edited_timetable_scores_the_same_riders(self, town, day):
        files = town / "changeover.yaml", town / "edited-timetable.csv"
        done = command("evaluate", *files, "--output", day[0], "--json", status=(0, 1))
        scored = json.loads(done.stdout)
        # A, B and C go to their trains, and G comes home. D, E and F were taken out.
        assert (scored["riders"], scored["riders_served"]) == (13, 1 + 2 + 3 + 3)
        assert scored["unserved_by_reason"] == {"not_in_timetable": 1 + 1 + 2}
        assert done.returncode == (1 if scored["broken_rules"] else 0)

    @pytest.mark.parametrize("name", PROBLEMS)
    def test_an_instance_and_its_plan_are_written_back_unchanged(self, tmp_path, name):
        instance, plan = stored(name)
        railfeeder.write_instance(railfeeder.read_instance(instance), tmp_path / "instance.json")
        railfeeder.write_plan(railfeeder.read_plan(plan), tmp_path / "plan.json")
        assert content(tmp_path / "instance.json") == content(instance)
        assert content(tmp_path / "plan.json") == content(plan)

    def test_a_key_of_the_users_own_is_kept(self, tmp_path):
        path = tmp_path / "instance.json"
        path.write_text(json.dumps(content(stored("plain")[0]) | {"survey": {"year": 2024}}))
        railfeeder.write_instance(railfeeder.read_instance(path), path)
        assert content(path)["survey"] == {"year": 2024}

    @pytest.mark.parametrize("name", PROBLEMS)
    def test_a_plan_is_still_valid_at_its_value_and_at_no_other(self, name):
        instance, plan = railfeeder.read_instance(stored(name)[0]), railfeeder.read_plan(stored(name)[1])
        assert railfeeder.check_plan(instance, plan) == []
        assert railfeeder.check_plan(instance, plan.model_copy(update={"objective_s": plan.objective_s + 10}))

    @pytest.mark.parametrize("name", PROBLEMS)
    def test_an_instance_has_the_same_optimum(self, name):
        instance, best = railfeeder.read_instance(stored(name)[0]), content(stored(name)[1])
        plan = railfeeder.solve(instance)
        assert plan.status == best["status"] == "optimal"
        assert plan.objective_s == pytest.approx(best["objective_s"], abs=0.01)


class TestPythonProgramsKeepWorking:
    def test_run_writes_every_file_and_returns_the_summary(self, town, day):
        folder, summary = day
        # This day's stops are riders' doors, which release 1 published.
        assert [name for name in OUTPUTS if not (folder / name).is_file()] == ["gtfs.zip"]
        assert summary == content(folder / "summary.json")
        assert summary["riders"] == sum(int(row["riders"]) for row in table(town / "bookings-day.csv"))
        assert summary.keys() >= FIGURES | {"stages"}
        assert summary["searches"][0].keys() >= {"gap", "stopped_by"}

    def test_the_outputs_keep_their_names(self, day):
        folder, _ = day
        for layer, names in PROPERTIES.items():
            assert content(folder / f"{layer}.geojson")["features"][0]["properties"].keys() >= set(names.split())
        assert table(folder / "timetable.csv")[0].keys() >= table(RELEASE / "town/edited-timetable.csv")[0].keys()
        assert len(geopandas.read_file(folder / "plan.gpkg", layer="routes")) > 0

    @pytest.mark.parametrize("ending", ["", "-evening"])
    def test_the_written_plans_check(self, day, ending):
        instance = railfeeder.read_instance(day[0] / f"instance{ending}.json")
        assert railfeeder.check_plan(instance, railfeeder.read_plan(day[0] / f"plan{ending}.json")) == []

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

    @pytest.mark.parametrize("name", PROBLEMS)
    def test_the_models_fields_are_the_keys_of_their_files(self, name):
        def assert_same(own, written):
            if isinstance(written, dict):
                for key, value in written.items():
                    assert_same(own[key] if isinstance(own, dict) else getattr(own, key), value)
            elif isinstance(written, list):
                for pair in zip(own, written, strict=True):
                    assert_same(*pair)
            else:
                assert own == written

        for model, path in zip((railfeeder.Instance, railfeeder.Plan), stored(name), strict=True):
            assert_same(model.model_validate(content(path)), content(path))

    def test_the_example_in_the_api_page(self, tmp_path):
        instance = railfeeder.read_instance(stored("plain")[0])
        larger = instance.model_copy(update={"fleet": instance.fleet.model_copy(update={"vehicles": 4})})
        plan = railfeeder.solve(larger, seconds=300)
        assert (plan.status, railfeeder.check_plan(larger, plan)) == ("optimal", [])
        assert plan.objective_s <= content(stored("plain")[1])["objective_s"] + 0.01
        railfeeder.write_instance(instance=larger, path=tmp_path / "instance.json")
        railfeeder.write_plan(plan=plan, path=tmp_path / "plan.json")
        assert content(tmp_path / "instance.json")["fleet"]["vehicles"] == 4

    def test_the_example_in_the_formats_page(self, tmp_path):
        from railfeeder.problem.check import check_plan
        from railfeeder.problem.instance import read_instance
        from railfeeder.problem.plan import write_plan
        from railfeeder.solvers import solve

        instance = read_instance(stored("plain")[0])
        plan = solve(instance, gap=0.01, seconds=300)
        assert check_plan(instance, plan) == []
        write_plan(plan, tmp_path / "plan.json")
        assert content(tmp_path / "plan.json")["format"] == 1

    def test_the_errors(self, town):
        with pytest.raises(railfeeder.InputError):
            railfeeder.run(config=str(town / "missing.yaml"))
        # Under the paper's rules a bus makes one run, so one bus cannot meet two trains.
        (town / "one-bus.yaml").write_text((town / "paper.yaml").read_text().replace("vehicles: 2", "vehicles: 1"))
        with pytest.raises(railfeeder.NoPlanError):
            railfeeder.run(str(town / "one-bus.yaml"))
        assert (town / "outputs/paper").is_dir()


class TestCommandsKeepWorking:
    def test_version_and_help(self):
        assert command("--version").stdout.startswith("railfeeder ")
        assert "evaluate" in command("--help").stdout

    def test_schema(self):
        validator = jsonschema.Draft202012Validator(json.loads(command("schema").stdout))
        for name in ("changeover", "osrm", "own-matrix", "fixed-stops"):
            config = yaml.safe_load((RELEASE / f"town/{name}.yaml").read_text())
            assert list(validator.iter_errors(config | {"date": str(config["date"])})) == []

    def test_stations(self, town):
        assert "West" in command("stations", town / "gtfs").stdout
        assert "West" not in command("stations", town / "gtfs", "--roads", town / "town.osm").stdout
        assert "Central" in command("stations", town / "town.osm").stdout

    def test_init(self, town, tmp_path):
        both = "--roads", town / "town.osm", "--station", "Central", "--date", "2024-05-15"
        command("init", tmp_path / "feed", *both, "--gtfs", town / "gtfs", "--towards", "West")
        command("init", tmp_path / "none", *both, "--headway", 20, "--timezone", "Africa/Lagos")
        feed, none = (settings(tmp_path / name / "config.yaml") for name in ("feed", "none"))
        assert (feed["date"], feed["stations"][0]["towards"]) == ("2024-05-15", "West")
        assert none["timezone"] == "Africa/Lagos"
        assert (tmp_path / "none/trains.csv").is_file()

    def test_run(self, town, day):
        assert "report.html" in command("run", town / "changeover.yaml", "--output", day[0], "--cores", 1).stdout

    def test_run_on_slurm_asks_for_slurm(self, town):
        done = command("run", town / "plain.yaml", "--slurm", status=(2,), env=os.environ | {"PATH": ""})
        assert "Slurm" in done.stderr
        assert "usage:" not in done.stderr

    @pytest.mark.parametrize(("method", "output"), list(zip(METHODS, ["-o", "--output"] * 2, strict=True)))
    def test_solve(self, tmp_path, method, output):
        choices = "--method", method, "--seconds", 300, "--gap", 0.01, "--seed", 3, "--workers", 1
        command("solve", stored("paper")[0], output, tmp_path / "plan.json", *choices)
        plan = railfeeder.read_plan(tmp_path / "plan.json")
        assert (plan.method, plan.seed) == (method, 3)
        assert railfeeder.check_plan(railfeeder.read_instance(stored("paper")[0]), plan) == []

    @pytest.mark.parametrize(("plan", "status"), [("plain-plan", 0), ("periods-plan", 1), ("missing", 2)])
    def test_check_and_the_exit_statuses(self, plan, status):
        done = command("check", stored("plain")[0], RELEASE / f"problems/{plan}.json", status=range(3))
        assert done.returncode == status

    def test_evaluate(self, town, day):
        done = command("evaluate", town / "changeover.yaml", day[0] / "timetable.csv", "--output", day[0])
        assert "0 broken rule" in done.stdout

    @pytest.mark.parametrize("name", STUDIES)
    def test_study_of_a_config(self, town, tmp_path, name):
        done = command("study", name, town / "everything.yaml", "--output", tmp_path, "--", "--dry-run")
        assert f"studies/{name}.csv" in done.stdout + done.stderr

    def test_study_of_an_instance(self, tmp_path):
        command(
            "study", "synchronisation", stored("paper")[0], "-o", tmp_path, "--seconds", 60, "--seed", 3, "--cores", 1
        )
        assert table(tmp_path / "synchronisation.csv")
        assert (tmp_path / "synchronisation.png").is_file()

    @pytest.mark.parametrize(("output", "side"), [("-o", "left"), ("--output", "right")])
    def test_matrix(self, town, tmp_path, output, side):
        choices = "--driving-side", side, "--snap-m", 100, "--workers", 1
        command("matrix", town / "town.osm", town / "places.csv", output, tmp_path / "matrix.csv", *choices)
        new, old = table(tmp_path / "matrix.csv"), table(town / "matrix.csv")
        assert new[0].keys() >= old[0].keys()
        assert [(row["from"], row["to"]) for row in new] == [(row["from"], row["to"]) for row in old]

    @pytest.mark.parametrize("output", ["-o", "--output"])
    def test_stays(self, town, tmp_path, output):
        changes = ["columns.device=phone", "columns.time=seen", "columns.cell=mast", "stay_m=500"]
        changes += ["tower_columns.cell=1", "tower_columns.lon=2", "tower_columns.lat=3"]
        choices = "--towers", town / "towers.csv", "--timezone", "Africa/Libreville"
        command("stays", town / "records.csv", output, tmp_path, *choices, *(f"--set={each}" for each in changes))
        assert {row["device"] for row in table(tmp_path / "stays.csv")} == {"1", "2"}
        assert table(tmp_path / "trips.csv")


class TestSnakemakeCallsKeepWorking:
    def test_the_rule_names(self, town, tmp_path):
        done = command("run", town / "everything.yaml", "--output", tmp_path, "--", "--list-rules")
        assert set(re.findall(r"^\w+", done.stdout + done.stderr, re.MULTILINE)) >= RULES

    def test_every_output_is_a_target(self, town, tmp_path):
        done = command("run", town / "changeover.yaml", "--output", tmp_path, "--", "--dry-run", *OUTPUTS)
        assert jobs(done) >= {"solve", "export", "gis", "gtfs", "report", "graph"}

    @pytest.mark.parametrize(
        ("targets", "rule"), [([], "report"), (["default"], "report"), (["studies/synchronisation.csv"], "study")]
    )
    def test_plain_snakemake_in_a_checkout(self, town, tmp_path, targets, rule):
        shutil.copy(CHECKOUT / "Snakefile", tmp_path)
        for name in ("pipeline", "profiles"):
            (tmp_path / name).symlink_to(CHECKOUT / name)
        options = "--cores", "all", "--dry-run", "--configfile", town / "plain.yaml"
        assert rule in jobs(python("-m", "snakemake", *targets, *options, cwd=tmp_path))
