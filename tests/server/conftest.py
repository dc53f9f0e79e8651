import pytest

from support.serving import Served, planned_town


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    return planned_town(tmp_path_factory.mktemp("town"))


@pytest.fixture
def served(town, tmp_path):
    return Served.copy_of(town, tmp_path)
