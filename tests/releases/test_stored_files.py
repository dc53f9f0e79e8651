"""Promise 2, for configs, instances, plans and edited files. `test_promises.py` holds it for promises."""

import json
from pathlib import Path

import pytest
import yaml

import railfeeder
from railfeeder.analysis.edited.evaluate import evaluate
from railfeeder.config.load import load_project
from support.day import Day

HERE = Path(__file__).parent
CONFIGS = sorted(str(path.relative_to(HERE)) for path in HERE.glob("release_*/**/*.yaml"))
NOT_PLANNED = {
    "release_1/town/osrm.yaml": "its servers do not exist",
    "release_1/town/simulated.yaml": "its server does not exist",
    "release_2/simulated.yaml": "only the workflow simulates records, so test_documented_programs.py runs it",
}
PROBLEMS = sorted(
    str(path.relative_to(HERE)).removesuffix("-plan.json") for path in HERE.glob("*/problems/*-plan.json")
)


def stored(problem):
    return HERE / f"{problem}-instance.json", HERE / f"{problem}-plan.json"


def content(path):
    return json.loads(path.read_text(encoding="utf-8"))


def keys_in(value, prefix=""):
    if isinstance(value, list):
        return {key for item in value for key in keys_in(item, prefix)}
    if isinstance(value, dict):
        return {key for name, inner in value.items() for key in (prefix + name, *keys_in(inner, f"{prefix}{name}."))}
    return set()


@pytest.mark.parametrize("release", ["release_1", "release_2"])
def test_the_configs_use_every_key_of_their_release(release):
    """Release 1's configs are release 2's as well, since it opened them unchanged."""
    paths = [HERE / name for name in CONFIGS if name.split("/")[0] <= release]
    used = set().union(*(keys_in(yaml.load(path.read_text(encoding="utf-8"), yaml.BaseLoader)) for path in paths))
    assert set((HERE / release / "config-keys.txt").read_text().split()) - used == set()


@pytest.mark.parametrize("name", CONFIGS)
def test_a_config_opens_and_is_not_rewritten(releases, name):
    assert load_project(releases / name).config.name
    assert (releases / name).read_bytes() == (HERE / name).read_bytes()


@pytest.mark.parametrize("name", [name for name in CONFIGS if name not in NOT_PLANNED])
def test_a_config_gives_a_checked_plan(releases, name):
    day = Day(releases / name)
    day.config = day.config.model_copy(update={"solver": day.config.solver.model_copy(update={"gap": 0.2})})
    has_riders = "from-init" not in name  # `init` wrote a table of bookings with no rows.
    assert (day.outcome.figures.riders_served > 0) == has_riders


@pytest.mark.parametrize("town", ["release_1/town", "release_2"])
def test_edited_stops_are_the_stops(releases, town):
    places = {place.id: (place.lon, place.lat) for place in Day(releases / town / "fixed-stops.yaml").demand.places}
    features = content(HERE / town / "edited-stops.geojson")["features"]
    edited = {feature["properties"]["place_id"]: feature["geometry"]["coordinates"] for feature in features}
    assert "School" in places
    for name in places.keys() - {"Central opposite"}:
        # Within about 10 m, since a stop is moved on to its street.
        assert places[name] == pytest.approx(edited[name], abs=1e-4)


@pytest.mark.parametrize(
    ("config", "served", "unserved"),
    [
        # A, B and C go to their trains, and G comes home. D, E and F were taken out.
        ("release_1/town/changeover.yaml", 1 + 2 + 3 + 3, {"not_in_timetable": 1 + 1 + 2}),
        # Of 17 trips, B and H were taken out, and G has no train.
        ("release_2/whole-day.yaml", 14, {"not_in_timetable": 2, "no_such_train": 1}),
    ],
)
def test_an_edited_timetable_scores_the_same_riders(releases, config, served, unserved):
    day = Day(releases / config)
    outcome, _ = evaluate(day.path.with_name("edited-timetable.csv"), day.inputs, *day.whole, day.outcome_settings)
    assert (outcome.figures.riders_served, outcome.figures.unserved_by_reason) == (served, unserved)


@pytest.mark.parametrize("name", PROBLEMS)
def test_an_instance_and_its_plan_are_written_back_unchanged(tmp_path, name):
    instance, plan = stored(name)
    railfeeder.write_instance(railfeeder.read_instance(instance), tmp_path / "instance.json")
    railfeeder.write_plan(railfeeder.read_plan(plan), tmp_path / "plan.json")
    assert content(tmp_path / "instance.json") == content(instance)
    assert content(tmp_path / "plan.json") == content(plan)


def test_a_key_of_the_users_own_is_kept(tmp_path):
    path = tmp_path / "instance.json"
    path.write_text(json.dumps(content(stored("release_1/problems/plain")[0]) | {"survey": {"year": 2024}}))
    railfeeder.write_instance(railfeeder.read_instance(path), path)
    assert content(path)["survey"] == {"year": 2024}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_plan_is_still_valid_at_its_value_and_at_no_other(name):
    instance, plan = railfeeder.read_instance(stored(name)[0]), railfeeder.read_plan(stored(name)[1])
    assert railfeeder.check_plan(instance, plan) == []
    assert railfeeder.check_plan(instance, plan.model_copy(update={"objective_s": plan.objective_s + 10}))


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_models_fields_are_the_keys_of_their_files(name):
    def assert_same(field, written):
        if isinstance(written, dict):
            for key, value in written.items():
                assert_same(field[key] if isinstance(field, dict) else getattr(field, key), value)
        elif isinstance(written, list):
            for pair in zip(field, written, strict=True):
                assert_same(*pair)
        else:
            assert field == written

    for model, path in zip((railfeeder.Instance, railfeeder.Plan), stored(name), strict=True):
        assert_same(model.model_validate(content(path)), content(path))


@pytest.mark.parametrize("name", PROBLEMS)
def test_an_instance_is_solved_as_well_as_before(name):
    instance, earlier = railfeeder.read_instance(stored(name)[0]), content(stored(name)[1])
    plan = railfeeder.solve(instance)
    assert (plan.status, railfeeder.check_plan(instance, plan)) == ("optimal", [])
    assert (earlier["lower_bound_s"] or 0) - 0.01 <= plan.objective_s <= earlier["objective_s"] + 0.01


def test_an_instance_with_a_side_file_is_the_same_instance():
    inline, plan = stored("release_2/problems/whole-day")
    instance = railfeeder.read_instance(inline.with_name("side-file-instance.json"))
    assert instance == railfeeder.read_instance(inline)
    assert railfeeder.check_plan(instance, railfeeder.read_plan(plan)) == []
