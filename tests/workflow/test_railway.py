"""The line that `init` takes from the extract, where there is no feed."""

from itertools import pairwise

import numpy as np
import yaml

from railfeeder.cli import main
from support.town import DEGREE_M, Town


def line_m(folder, town):
    town.node((100, -20), railway="station", name="Central")
    words = ["init", str(folder / "new"), "--roads", str(town.write(folder)), "--station", "Central", "--headway", "20"]
    assert main(words) == 0
    text = (folder / "new/config.yaml").read_text()
    return (np.array(yaml.safe_load(text)["stations"][0]["line"]) - [10, 0.001]) * DEGREE_M, text


def test_the_line_follows_the_branch_with_the_most_stations(tmp_path):
    town = Town(9)
    south, east = [(100, -30), (100, -4000), (-3000, -8000)], [(100, -30), (5000, -30), (20_000, -30)]
    for ends in (*pairwise(south), *pairwise(east)):
        town.way(*ends, highway="no", railway="rail")
    for name, point in zip("AB", south[1:], strict=True):
        town.node(point, railway="station", name=name)
    points_m, text = line_m(tmp_path, town)
    np.testing.assert_allclose(points_m, south[1:], atol=2)
    assert "along the extract's railway" in text


def test_with_no_railway_the_line_is_called_invented(tmp_path):
    points_m, text = line_m(tmp_path, Town(9))
    assert points_m[-1, 0] > 10_000
    assert points_m[0, 0] > 6000  # A nearer point would pass for a station that the catchment's people can walk to.
    assert "invented" in text
