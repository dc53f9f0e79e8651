"""Run the chosen method under a search's clock."""

import threading
from dataclasses import replace

from railfeeder.common.errors import InputError, quote_all
from railfeeder.paper import mip
from railfeeder.problem.plan import PROOF_TOLERANCE_S, Plan
from railfeeder.solvers import infeasibility
from railfeeder.solvers.branch_price.served_bound import bound_riders_served
from railfeeder.solvers.branch_price.solve import solve_exact
from railfeeder.solvers.context import ProgressCallback, SolveContext, SolveResult
from railfeeder.solvers.convert import from_plan, to_plan
from railfeeder.solvers.genetic.ga import solve_ga
from railfeeder.solvers.model import Solution
from railfeeder.solvers.search.anneal import Annealer, can_search, insert_points, is_compiled, solution_of
from railfeeder.solvers.settings import GaSettings

# The first run after installing compiles the loops. A shorter limit than that takes gets a draft plan meanwhile.
_CACHE_LOAD_S, _COMPILE_S = 0.7, 45
_MOST_POINTS_IN_ONE_POPULATION = 10_000
# The bound on riders served may take this long past the time limit.
_MOST_SERVED_S = 1.0


def run_method(
    context: SolveContext, method: str, start: Plan | None, ga: GaSettings, progress: ProgressCallback | None
) -> Plan:
    model = context.model
    if method != "exact" and (newer := model.instance.day_rules_used):
        raise InputError(
            f"The method '{method}' is the paper's, and does not know the rule {quote_all(newer)}. Use 'exact'."
        )
    if method == "mip" and (why := mip.refusal(model.instance)):
        raise InputError(why)
    if method == "standard-ga" and len(model.points) > _MOST_POINTS_IN_ONE_POPULATION:
        raise InputError(f"The method 'standard-ga' takes at most {_MOST_POINTS_IN_ONE_POPULATION:,} points. Use 'ga'.")
    first = from_plan(model, start) if start else None
    if first:
        context.offer(first)
    if not len(model.points) and not infeasibility.plainly_infeasible(model.instance):
        outcome = SolveResult(model.solution([], 0.0), 0.0, "proof")
    else:
        drafter = threading.Timer(_CACHE_LOAD_S, lambda: Annealer(context).offer_draft())
        if method != "mip" and context.seconds_left < _COMPILE_S:
            drafter.start()
        try:
            outcome = context.run(lambda: _solve(context, method, first, ga), progress)
        finally:
            drafter.cancel()
    if _proves_infeasible(context, outcome) and not outcome.why:
        outcome = replace(outcome, why=infeasibility.quick_cause(model.instance))
    if outcome.solution is None and outcome.stopped_by == "effort" and not outcome.why:
        outcome = replace(outcome, why=" ".join(infeasibility.causes_alone(model.instance)) or None)
    if outcome.solution and method != "mip":
        outcome = replace(outcome, solution=_with_stragglers(context, outcome.solution))
    if outcome.solution and model.day and not model.served(outcome.solution.routes).all():
        outcome = replace(outcome, most_served=_most_served(context, outcome))
    return to_plan(model, outcome, method=method, seed=context.seed)


def _with_stragglers(context: SolveContext, solution: Solution) -> Solution:
    """Serve anyone who still fits. A search that stops at a gap may leave them, though the plan is better with them."""
    model = context.model
    if model.served(solution.routes).all() or not (can_search(model) and is_compiled()):
        return solution
    fuller = solution_of(model, insert_points(model, solution.blocks).best)
    return fuller if fuller.value_s < solution.value_s - PROOF_TOLERANCE_S else solution


def _most_served(context: SolveContext, outcome: SolveResult) -> int:
    """With no time left for a bound, it is everyone."""
    extra = context.with_overtime(0 if outcome.stopped_by == "interrupt" else _MOST_SERVED_S)
    extra.most_served = int(context.model.points["riders"].sum())

    def work() -> SolveResult:
        assert outcome.solution is not None
        extra.most_served = bound_riders_served(extra, outcome.solution)
        return outcome

    if outcome.stopped_by != "interrupt" and is_compiled():
        extra.run(work, None)
    return extra.most_served


def _proves_infeasible(context: SolveContext, outcome: SolveResult) -> bool:
    return outcome.solution is None and (outcome.bound_s or 0) >= context.model.ceiling_s


def _solve(context: SolveContext, method: str, start: Solution | None, ga: GaSettings) -> SolveResult:
    if infeasibility.plainly_infeasible(context.model.instance):
        outcome = SolveResult(None, context.model.ceiling_s, "proof")
    elif method == "exact":
        outcome = solve_exact(context, start)
    elif method == "mip":
        outcome = mip.solve_mip(context, start)
    else:
        outcome = solve_ga(context, ga, start, split=method != "standard-ga")
    if not _proves_infeasible(context, outcome):
        return outcome
    context.report_bound(context.model.ceiling_s)
    return replace(outcome, why=infeasibility.full_cause(context))
