import pytest


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    """A quick plan's steps for each party are enough for these small days."""
    monkeypatch.setattr("railfeeder.solvers.quick.LEAST_STEPS", 500)
