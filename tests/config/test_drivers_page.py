"""The settings that docs/drivers.md shows are ones that a config takes."""

import re
from pathlib import Path

import pytest
import yaml

from railfeeder.config.load import load_project
from railfeeder.config.planning import Duties
from support.town import write_city

PAGE = (Path(__file__).parents[2] / "docs" / "drivers.md").read_text(encoding="utf-8")


def blocks_under(heading):
    section = re.split(r"^#+ ", PAGE.split(f"# {heading}\n")[1], flags=re.MULTILINE)[0]
    return [yaml.safe_load(block) for block in re.findall(r"```yaml\n(.*?)```", section, flags=re.DOTALL)]


def test_the_defaults_shown_are_the_defaults_and_a_taxi_can_be_hired(tmp_path):
    defaults, fleet = blocks_under("Settings")
    assert defaults["duties"] == Duties().model_dump()
    config = load_project(write_city(tmp_path, **fleet)).config
    assert [vehicle_type.hired for vehicle_type in config.fleet.types] == [False, True]


@pytest.mark.parametrize("heading", ["The European Union", "Great Britain's domestic rules"])
def test_the_settings_for_a_law_load_and_are_enforced(tmp_path, heading):
    (settings,) = blocks_under(heading)
    duties = load_project(write_city(tmp_path, **settings)).config.duties
    assert duties.enforce
    assert duties.model_dump(exclude_unset=True) == settings["duties"]
