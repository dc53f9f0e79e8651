import shutil
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def releases(tmp_path_factory):
    """A copy of every release's files, so that no test writes into the checkout."""
    copy = tmp_path_factory.mktemp("releases")
    for folder in Path(__file__).parent.glob("release_*"):
        shutil.copytree(folder, copy / folder.name)
    return copy
