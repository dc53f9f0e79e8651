import gc
import os
from pathlib import Path

import pytest

from railfeeder.common.process import OBJECTS_BETWEEN_COLLECTIONS
from support.loops import loops_of

SHARED = Path(__file__).resolve().parents[2] / "shared"
SLOW_FOLDERS = ("solvers", "workflow", "export", "server", "releases", "operations", "roads", "demand", "studies")

gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)  # As the command does. At the usual rate, collecting takes seconds.


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Put the folders with slow files first, so that the workers end together on quick ones."""
    ranks = {Path(__file__).with_name(folder): rank for rank, folder in enumerate(SLOW_FOLDERS)}
    items.sort(key=lambda item: next((ranks[folder] for folder in item.path.parents if folder in ranks), len(ranks)))
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of real extracts, feeds and solver instances beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("needs the test data in ../shared")
    return SHARED


@pytest.fixture(autouse=True, scope="module")
def each_loop_is_compiled_once():
    """An int where a float was has a loop compiled again, in the middle of a solve and against its time limit."""
    before = {loop: len(loop.signatures) for loop in loops_of("railfeeder.solvers")}
    yield
    again = [
        loop.__name__ for loop in loops_of("railfeeder.solvers") if len(loop.signatures) > max(1, before.get(loop, 0))
    ]
    assert not again, f"Called with a second set of types: {again}"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"Nothing may skip in CI: {report.longrepr}"
    return report
