"""Run the chosen method under a search's clock."""

import threading
from dataclasses import replace

from railfeeder.common.errors import InputError
from railfeeder.problem.plan import Plan
from railfeeder.solvers import explain
from railfeeder.solvers.branch_price.solve import solve_exact
from railfeeder.solvers.context import Progress, SolveContext, SolveResult
from railfeeder.solvers.convert import from_plan, to_plan
from railfeeder.solvers.insertion import with_stragglers
from railfeeder.solvers.model import Solution
from railfeeder.solvers.paper import mip
from railfeeder.solvers.paper.ga import solve_ga
from railfeeder.solvers.search.anneal import Annealer
from railfeeder.solvers.settings import GaSettings

# The first run after installing compiles the loops. A shorter limit than that takes gets a draft plan meanwhile.
_CACHE_LOAD_S, _COMPILE_S = 0.7, 30
_MOST_POINTS_IN_ONE_POPULATION = 10_000


def run_method(
    search: SolveContext, method: str, start: Plan | None, ga: GaSettings, progress: Progress | None
) -> Plan:
    model = search.model
    if method == "mip" and (why := mip.refusal(model.instance)):
        raise InputError(why)
    if method == "standard-ga" and len(model.points) > _MOST_POINTS_IN_ONE_POPULATION:
        raise InputError(f"The method 'standard-ga' takes at most {_MOST_POINTS_IN_ONE_POPULATION:,} points. Use 'ga'.")
    first = from_plan(model, start) if start else None
    if first:
        search.offer(first)
    if not len(model.points) and not explain.plainly_infeasible(model.instance):
        outcome = SolveResult(model.solution([], 0.0), 0.0, "proof")
    else:
        drafter = threading.Timer(_CACHE_LOAD_S, lambda: Annealer(search).draft())
        if method != "mip" and search.seconds_left < _COMPILE_S:
            drafter.start()
        try:
            outcome = search.run(lambda: _solve(search, method, first, ga), progress)
        finally:
            drafter.cancel()
    if _proves_infeasible(search, outcome) and not outcome.why:
        outcome = replace(outcome, why=explain.quick_cause(model.instance))
    plan = to_plan(model, outcome, method=method, seed=search.seed)
    return with_stragglers(model.instance, plan) if plan.status == "feasible" else plan


def _proves_infeasible(search: SolveContext, outcome: SolveResult) -> bool:
    return outcome.solution is None and (outcome.bound_s or 0) >= search.model.ceiling_s


def _solve(search: SolveContext, method: str, start: Solution | None, ga: GaSettings) -> SolveResult:
    if explain.plainly_infeasible(search.model.instance):
        outcome = SolveResult(None, search.model.ceiling_s, "proof")
    elif method == "exact":
        outcome = solve_exact(search, start)
    elif method == "mip":
        outcome = mip.solve_mip(search, start)
    else:
        outcome = solve_ga(search, ga, start, split=method != "standard-ga")
    if not _proves_infeasible(search, outcome):
        return outcome
    search.prove(search.model.ceiling_s)
    return replace(outcome, why=explain.full_cause(search))
