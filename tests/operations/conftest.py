import pytest

from railfeeder.operations.draft import SearchEffort
from railfeeder.solvers.replanning.remaining import StepBudget


@pytest.fixture
def small_search(monkeypatch):
    """A day of a few parties needs only a small part of a replan's usual steps."""
    effort = SearchEffort(StepBudget(200, 1000), StepBudget(500, 1500), StepBudget(200, 600))
    monkeypatch.setattr("railfeeder.operations.replan.SearchEffort", lambda: effort)
