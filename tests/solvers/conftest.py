import math
from collections import Counter
from dataclasses import dataclass, field

import pytest

from railfeeder.problem.plan import PROOF_TOLERANCE_S, Plan
from railfeeder.solvers import methods, solve
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters
from railfeeder.solvers.branch_price.solve import solve_exact
from railfeeder.solvers.search.anneal import Annealer


@dataclass
class WatchedSolve:
    """A plan, every bound that its search claimed on the way, and how often each part of the method ran."""

    plan: Plan | None = None
    bounds_s: list[float] = field(default_factory=list)
    counters: Counter = field(default_factory=Counter)

    def bounds(self, best_s):
        """Say whether no claim of the search passes the true optimum."""
        if self.plan.status == "infeasible":
            return best_s == math.inf and bool(self.plan.why)
        return max([*self.bounds_s, self.plan.lower_bound_s or 0]) < best_s + PROOF_TOLERANCE_S

    def finds(self, best_s):
        """Say whether the bounds hold and the plan is optimal."""
        value_s = self.plan.objective_s if self.plan.found else math.inf
        return self.bounds(best_s) and value_s == pytest.approx(best_s, abs=PROOF_TOLERANCE_S)

    def proves(self, best_s):
        """Say whether the search also proved its answer."""
        return self.finds(best_s) and self.plan.status in ("optimal", "infeasible")


@pytest.fixture
def exact(monkeypatch):
    """Return a function that solves an instance with given parameters, as a `WatchedSolve`."""

    def run(instance, parameters=BranchPriceParameters()):
        watched = WatchedSolve()

        def solve_watched(context, start):
            prove, watched.counters = context.report_bound, context.counters
            context.report_bound = lambda bound_s: (watched.bounds_s.append(bound_s), prove(bound_s))
            return solve_exact(context, start, parameters)

        with monkeypatch.context() as patch:
            patch.setattr(methods, "solve_exact", solve_watched)
            watched.plan = solve(instance, workers=1)
        return watched

    return run


@pytest.fixture
def no_annealing(monkeypatch):
    """Annealing finds small optima by itself, which would hide a bound that is too high."""
    for name in ("improve", "improve_in_phases", "build"):
        monkeypatch.setattr(Annealer, name, lambda self, *_, **__: self.model.solution([], 0.0))
