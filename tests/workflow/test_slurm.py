import re

import yaml

from railfeeder.workflow.launch import HERE
from support.command import railfeeder
from support.town import BOOKINGS, write_city


def test_a_time_limit_has_a_unit_and_follows_the_search(tmp_path):
    profile = yaml.safe_load((HERE / "slurm/config.yaml").read_text())
    assert profile["default-resources"]["runtime"] == "2h"
    config = write_city(tmp_path, BOOKINGS, solver={"seconds": 36_000}, reliability={"target": 0.9})
    done = railfeeder("run", config, "--", "--dry-run", "--default-resources", "runtime=90")
    minutes = dict(re.findall(r"^(?:local)?rule (\w+):.*?runtime=(\d+)", done.stdout + done.stderr, re.M | re.S))
    assert (minutes["roads"], minutes["solve"], minutes["margin"]) == ("90", str(120 + 750), str(120 + 12 * 750))
