"""Find a first plan, set up the tree, and then raise the bound and improve the plan side by side."""

import logging

from railfeeder.problem.plan import StoppedBy
from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.first_bound import first_bound_s
from railfeeder.solvers.branch_price.heuristics.portfolio import HeuristicPortfolio
from railfeeder.solvers.branch_price.large_day import LargeDaySearch
from railfeeder.solvers.branch_price.master import MasterProblem, SimplexError, needs_first_order
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters, HeuristicParameters
from railfeeder.solvers.branch_price.pricing.pricer import Pricer
from railfeeder.solvers.branch_price.scheduler import CoreScheduler
from railfeeder.solvers.branch_price.tree import BranchTree
from railfeeder.solvers.compiling import compile_pricing_in_background
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.model import Block, Model, Solution
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.search.anneal import HOT, Annealer
from railfeeder.solvers.search.relaxing import AFRESH

_log = logging.getLogger(__name__)
_PENALTY_MARGIN_S = 1_000
"""The master's artificial columns start this much dearer than the whole first plan."""


def solve_exact(
    context: SolveContext, start: Solution | None, parameters: BranchPriceParameters = BranchPriceParameters()
) -> SolveResult:
    """Search until the plan is proven within the context's gap, or neither the plan nor the bound can be improved."""
    model, heuristics = context.model, parameters.heuristics
    wait_for_compiler = compile_pricing_in_background(context)
    context.report_bound(first_bound_s(model))
    flow = BusFlow(model)
    is_large = needs_first_order(flow, parameters.master)
    if model.day and is_large:
        search = LargeDaySearch(context, parameters)
        best = search.first_plan(start)
        wait_for_compiler()
        generation, tree = start_tree(context, BusFlow(model, breaks=True), best, [], parameters)
        search.close_gap(generation, tree)
        return _result_of(model, tree)

    annealer, seed = Annealer(context), context.random_seed(0)
    blocks_met: set[Block] = set()
    if model.day and not start:
        # A rough plan first, in case the time limit is short.
        rough_steps = parameters.large_day.first_steps[0] * len(model.points)
        annealer.improve_in_phases((), AFRESH, steps=rough_steps, temperature=HOT, seed=seed)
        best = annealer.build(steps=heuristics.day_first_steps_per_point * len(model.points), seed=seed)
    else:
        # A crowded instance's good plans come from the master problem, so its first plan can be rough.
        steps = heuristics.crowded_first_steps if is_large else first_plan_steps(model, heuristics)
        best = annealer.improve(start, steps=steps, temperature=HOT, seed=seed, seen=None if model.day else blocks_met)

    wait_for_compiler()
    generation, tree = start_tree(context, flow, best, sorted(blocks_met), parameters)
    portfolio = HeuristicPortfolio(context, annealer, generation, tree, parameters)
    try:
        CoreScheduler(context, generation, tree, portfolio, heuristics).close_gap()
    except SimplexError as error:
        _log.warning("The search stops early with its best plan. %s", error)
    return _result_of(model, tree)


def _result_of(model: Model, tree: BranchTree) -> SolveResult:
    stopped_by: StoppedBy = "gap" if tree.is_proven else "effort"
    return SolveResult(tree.best if model.is_valid(tree.best) else None, tree.bound_s, stopped_by)


def first_plan_steps(model: Model, parameters: HeuristicParameters) -> int:
    return min(parameters.first_steps_per_point * len(model.points), parameters.max_first_steps)


def start_tree(
    context: SolveContext, flow: BusFlow, best: Solution, more_blocks: list[Block], parameters: BranchPriceParameters
) -> tuple[ColumnGeneration, BranchTree]:
    """Set up a tree whose master problem starts with the runs of `best` and of `more_blocks`."""
    model = context.model
    master = MasterProblem(context, flow, min(best.value_s, model.ceiling_s) + _PENALTY_MARGIN_S, parameters.master)
    master.add_runs(flow.columns_of_blocks([*best.blocks, *more_blocks]))
    parallel = len(model.points) >= parameters.heuristics.min_points_for_threads
    generation = ColumnGeneration(context, master, Pricer(flow, context.halt, parameters.pricing), parallel=parallel)
    return generation, BranchTree(context, generation, best, parameters.tree)
