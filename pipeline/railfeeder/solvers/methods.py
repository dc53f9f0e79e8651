"""Run the chosen method under a search's clock."""

from dataclasses import replace

from railfeeder.errors import InputError
from railfeeder.problem.plan import Plan
from railfeeder.solvers import explain, mip
from railfeeder.solvers.exact.solve import solve_exact
from railfeeder.solvers.ga import solve_ga
from railfeeder.solvers.model import Solution
from railfeeder.solvers.report import from_plan, to_plan
from railfeeder.solvers.search import Outcome, Progress, Search
from railfeeder.solvers.settings import GaSettings


def run_method(search: Search, method: str, start: Plan | None, ga: GaSettings, progress: Progress | None) -> Plan:
    model = search.model
    if method == "mip" and (why := mip.refusal(model.instance)):
        raise InputError(why)
    first = from_plan(model, start) if start else None
    if first:
        search.offer(first)
    if not len(model.points) and not explain.plainly_infeasible(model.instance):
        outcome = Outcome(model.solution([], 0.0), 0.0, "proof")
    else:
        outcome = search.run(lambda: _solve(search, method, first, ga), progress)
    if _proves_infeasible(search, outcome) and not outcome.why:
        outcome = replace(outcome, why=explain.quick_cause(model.instance))
    return to_plan(model, outcome, method=method, seed=search.seed)


def _proves_infeasible(search: Search, outcome: Outcome) -> bool:
    return outcome.solution is None and (outcome.bound_s or 0) >= search.model.ceiling_s


def _solve(search: Search, method: str, start: Solution | None, ga: GaSettings) -> Outcome:
    if explain.plainly_infeasible(search.model.instance):
        outcome = Outcome(None, search.model.ceiling_s, "proof")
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
