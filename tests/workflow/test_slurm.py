import re

import pytest
import yaml

from railfeeder import read_plan
from railfeeder.common.errors import InputError
from railfeeder.config.load import load_project
from railfeeder.workflow.launch import HERE
from support.busy_town import busy_city
from support.command import pending, railfeeder
from support.town import BOOKINGS, write_city


def test_a_time_limit_has_a_unit_and_follows_the_search(tmp_path):
    profile = yaml.safe_load((HERE / "slurm/config.yaml").read_text())
    assert profile["default-resources"]["runtime"] == "2h"
    config = write_city(tmp_path, BOOKINGS, solver={"seconds": 36_000}, reliability={"target": 0.9})
    done = railfeeder("run", config, "--", "--dry-run", "--default-resources", "runtime=90")
    minutes = dict(re.findall(r"^(?:local)?rule (\w+):.*?runtime=(\d+)", done.stdout + done.stderr, re.M | re.S))
    assert (minutes["roads"], minutes["solve"], minutes["margin"]) == ("90", str(120 + 750), str(120 + 12 * 750))


def test_the_parts_of_a_day_are_jobs_whose_plans_the_search_starts_from(tmp_path):
    config = busy_city(tmp_path, 1, count=10, solver={"parts": 3, "gap": 0.5})
    said = railfeeder("run", config, "--output", tmp_path / "out").stdout
    assert all(line in said for line in ("part 1 of 2: ", "part 2 of 2: ", "part 3 is empty"))
    assert read_plan(tmp_path / "out/plan.json").unserved == []
    assert pending(config, "--output", tmp_path / "out") == set()


def test_parts_are_refused_where_they_would_be_ignored(tmp_path):
    config = write_city(tmp_path, solver={"parts": 2, "method": "ga"})
    with pytest.raises(InputError, match=r"solver\.parts: takes one date, service rules and the method exact"):
        load_project(config)
