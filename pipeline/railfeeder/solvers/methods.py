"""Run the chosen method within the time limit, and turn its result into a checked plan."""

import threading
from collections.abc import Callable
from dataclasses import replace

from railfeeder.problem.plan import PROOF_TOLERANCE_S, Plan
from railfeeder.solvers import infeasibility
from railfeeder.solvers.branch_price.served_bound import bound_riders_served
from railfeeder.solvers.branch_price.solve import solve_exact
from railfeeder.solvers.compiling import COMPILE_S
from railfeeder.solvers.context import ProgressCallback, SolveContext, SolveResult
from railfeeder.solvers.convert import from_plan, to_plan
from railfeeder.solvers.driver_shortage import DriverShortage
from railfeeder.solvers.genetic.ga import solve_ga
from railfeeder.solvers.genetic.groups import groups_by_train
from railfeeder.solvers.model import Solution
from railfeeder.solvers.search.anneal import Annealer, can_search, is_compiled
from railfeeder.solvers.search.left_out import serve_left_out
from railfeeder.solvers.search.tidy import tidy_shifts
from railfeeder.solvers.settings import GaSettings

# If the time limit may be too short for compiling, and the loops have not been loaded from the cache after this long, a
# rough plan is drafted in plain Python meanwhile.
_CACHE_LOAD_S = 0.7
# The bound on riders served may take this long past the time limit.
_MOST_SERVED_S = 1.0
_TIDY_S = 3.0
"""Tidying the shifts may take this long past the time limit."""
_Search = Callable[[Solution | None], SolveResult]
"""A method, given the solution to start from."""


def run_method(
    context: SolveContext, method: str, start: Plan | None, ga: GaSettings, progress: ProgressCallback | None
) -> Plan:
    """Do the work of `solve`, whose arguments have been checked."""
    model = context.model
    search = _search_for(context, method, ga)
    start_solution = from_plan(model, start) if start else None
    if start_solution:
        context.offer(start_solution)
    if not len(model.points) and not infeasibility.plainly_infeasible(model.instance):
        result = SolveResult(model.solution([], 0.0), 0.0, "proof")
    else:
        drafter = threading.Timer(_CACHE_LOAD_S, lambda: Annealer(context).offer_draft())
        if method != "mip" and context.seconds_left < 2 * COMPILE_S:
            drafter.start()
        try:
            result = context.run(lambda: _search_and_explain(context, search, start_solution), progress)
        finally:
            drafter.cancel()
    if _proves_infeasible(context, result) and not result.why:
        result = replace(result, why=infeasibility.quick_cause(model.instance))
    if result.solution is None and result.stopped_by == "effort" and not result.why:
        result = replace(result, why=" ".join(infeasibility.causes_alone(model.instance)) or None)
    if result.solution and method != "mip":
        result = replace(result, solution=_insert_left_out(context, result.solution))
    if result.solution and model.instance.duty_rules and result.stopped_by != "interrupt" and is_compiled():
        result = replace(result, solution=_tidy(context, result.solution))
    if result.solution and model.day and not model.served(result.solution.routes).all():
        result = replace(result, most_served=_bound_most_served(context, result))
    plan = to_plan(model, result, method=method, seed=context.seed)
    may_search_on = result.stopped_by != "interrupt" and is_compiled()
    return DriverShortage(model.instance, plan).plan_with_reasons() if may_search_on else plan


def _search_for(context: SolveContext, method: str, ga: GaSettings) -> _Search:
    """Return the method's search, or raise an InputError if it cannot take the instance."""
    if method == "exact":
        return lambda start: solve_exact(context, start)
    if method == "ga":
        return lambda start: solve_ga(context, ga, start, groups_by_train(context.model))
    # Imported late: the paper's package builds on the solvers, but `solve` takes its baselines as methods too.
    from railfeeder.paper import baselines

    baselines.check_instance(method, context.model.instance)
    return lambda start: baselines.solve_baseline(context, method, start, ga)


def _insert_left_out(context: SolveContext, solution: Solution) -> Solution:
    """Serve anyone who still fits. A search that stops at a gap may leave them, though the plan is better with them."""
    model = context.model
    if model.served(solution.routes).all() or not (can_search(model) and is_compiled()):
        return solution
    fuller = serve_left_out(model, solution.blocks)
    return fuller if fuller.value_s < solution.value_s - PROOF_TOLERANCE_S else solution


def _tidy(context: SolveContext, solution: Solution) -> Solution:
    overtime = context.with_overtime(_TIDY_S)
    result = overtime.run(lambda: SolveResult(tidy_shifts(overtime, solution), None, "effort"), None)
    return result.solution or solution


def _bound_most_served(context: SolveContext, result: SolveResult) -> int:
    """Return an upper bound on the riders that any plan serves. If there is no time to prove one, it is all riders."""
    overtime = context.with_overtime(0 if result.stopped_by == "interrupt" else _MOST_SERVED_S)
    overtime.most_served = int(context.model.points["riders"].sum())

    def work() -> SolveResult:
        assert result.solution is not None
        overtime.most_served = bound_riders_served(overtime, result.solution)
        return result

    if result.stopped_by != "interrupt" and is_compiled():
        overtime.run(work, None)
    return overtime.most_served


def _proves_infeasible(context: SolveContext, result: SolveResult) -> bool:
    return result.solution is None and (result.bound_s or 0) >= context.model.ceiling_s


def _search_and_explain(context: SolveContext, search: _Search, start: Solution | None) -> SolveResult:
    """Run a search, and if it proves that there is no plan, find out why."""
    if infeasibility.plainly_infeasible(context.model.instance):
        result = SolveResult(None, context.model.ceiling_s, "proof")
    else:
        result = search(start)
    if not _proves_infeasible(context, result):
        return result
    context.report_bound(context.model.ceiling_s)
    return replace(result, why=infeasibility.full_cause(context))
