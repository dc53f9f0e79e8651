from types import SimpleNamespace

import numpy as np
import pytest

from railfeeder.solvers import context as context_module
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.search import pace


@pytest.mark.parametrize(("seconds", "is_hurried"), [(200, False), (30, True)])
def test_an_annealing_is_cold_by_the_deadline_and_skips_steps_only_if_it_must(monkeypatch, seconds, is_hurried):
    """The clock is simulated: 100,000 steps take a millisecond each."""
    clock = SimpleNamespace(now_s=0.0, monotonic=lambda: clock.now_s)
    for module in (pace, context_module):
        monkeypatch.setattr(module, "time", clock)
    context, taken = SolveContext(None, deadline=seconds, gap=0, seed=0, workers=1), []
    for batch in pace.Pace(context, 100_000).batches(np.linspace(1, 0, 100_000)):
        clock.now_s += len(batch) / 1000
        taken += batch.tolist()
    assert (len(taken) < 100_000, context.was_hurried.is_set()) == (is_hurried, is_hurried)
    assert taken[-1] < 0.001
    assert 0.8 * min(seconds, 100) < clock.now_s < seconds
