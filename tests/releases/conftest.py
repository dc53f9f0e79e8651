import shutil
from pathlib import Path

import pytest

import railfeeder


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """A copy of release 1's town, so that no run writes into the checkout."""
    return shutil.copytree(Path(__file__).parent / "release_1/town", tmp_path_factory.mktemp("release-1") / "town")


@pytest.fixture(scope="session")
def day(town):
    """The output folder and the summary of the config with a changeover."""
    return town / "day", railfeeder.run(town / "changeover.yaml", output=town / "day", cores=2)
