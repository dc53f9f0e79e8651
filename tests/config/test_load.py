from pathlib import Path

import pytest

from railfeeder.common.errors import InputError
from railfeeder.config.load import load_project
from railfeeder.config.reference import SCHEMA_FILE, reference_text, schema_text
from support.town import write_city


def edited(folder, old, new):
    path = write_city(folder)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    return path


def test_an_unquoted_time_is_a_time(tmp_path):
    assert load_project(edited(tmp_path, "start: 07:00", "start: 6:28")).config.service.start == 6 * 3600 + 28 * 60


def test_paths_are_relative_to_the_config(tmp_path):
    assert load_project(write_city(tmp_path / "a é")).config.roads == tmp_path / "a é" / "town.osm"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seats:", "seets:", r"line \d+: fleet.seets: is not a known key; did you mean 'seats'"),
        ("name: Central", "nmae: Central", r"stations\[1\].nmae: is not a known key; did you mean 'name'"),
        ("name: Yard", "nam: Yard", r"depots\[1\].nam: is not a known key; did you mean 'name'"),
        ("town.osm", "twon.osm", r"roads: there is no file .*twon.osm \(did you mean 'town.osm'"),
        ("vehicles: 2", "vehicles: 0", "fleet.vehicles: should be greater than or equal to 1"),
        ("vehicles: 2", "vehicles: 2\n  vehicles: 3", "'vehicles' is given twice"),
        ("'2024-05-15'", "05/06/2024", "date: '05/06/2024' is not a date"),
        ("Africa/Libreville", "Africa/Librevile", "did you mean 'Africa/Libreville'"),
        ("timezone: Africa/Libreville", "", "timezone: is needed"),
        ("name: town", "name: ../x", "name: it names a folder"),
        ("name: town", "name: [town", "is not valid YAML"),
        ("name: town", "name: &a [*a]", "nests without end"),
        ("name: town", "name: town\nscenarios: {low: {flet: {}}}", "scenarios.low.flet: is not a known key"),
        ("name: town", "name: town\nsolver: {method: mip}", "mip takes paper rules only"),
    ],
)
def test_a_fault_names_the_key_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load_project(edited(tmp_path, old, new))


def test_all_faults_come_together(tmp_path):
    with pytest.raises(InputError) as error:
        load_project(write_city(tmp_path, roads="no.osm", seed=-1, colour="red"))
    assert len(str(error.value).splitlines()) == 3


def test_variants_change_only_what_they_name(tmp_path):
    scenarios = {"big": {"fleet": {"seats": 20}}, "same": None}
    project = load_project(write_city(tmp_path, scenarios=scenarios, draws=2, seed=5, sweep={"vehicles": [3, 1]}))
    assert {
        key: (config.fleet.vehicles, config.fleet.seats, config.seed) for key, config in project.scenarios.items()
    } == {
        ("big", 1): (2, 20, 5),
        ("big", 2): (2, 20, 6),
        ("same", 1): (2, 8, 5),
        ("same", 2): (2, 8, 6),
    }
    assert list(project.sweep) == [(1, 8), (3, 8)]


def test_the_schema_and_the_reference_are_up_to_date():
    assert SCHEMA_FILE.read_text(encoding="utf-8") == schema_text(), "run make docs"
    assert (Path(__file__).parents[2] / "docs/config.md").read_text(encoding="utf-8") == reference_text(), (
        "run make docs"
    )


@pytest.mark.parametrize("example", ["helsinki", "paper", "pye-corner"])
def test_the_schema_accepts_the_examples(example):
    import json

    import jsonschema
    import yaml

    content = yaml.safe_load((Path(__file__).parents[2] / "data" / example / "config.yaml").read_text(encoding="utf-8"))
    validator = jsonschema.Draft202012Validator(json.loads(schema_text()))
    assert not list(validator.iter_errors(content | {"date": str(content["date"])}))
    assert list(validator.iter_errors(content | {"date": str(content["date"]), "flet": 1}))
