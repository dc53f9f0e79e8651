"""Find a first plan, set up the tree, and then raise the bound and improve the plan side by side."""

import logging

from railfeeder.problem.plan import StoppedBy
from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.first_bound import first_bound_s
from railfeeder.solvers.branch_price.improver import Improver
from railfeeder.solvers.branch_price.master import MasterProblem, SimplexError, is_large
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters
from railfeeder.solvers.branch_price.pricing.pricer import Pricer
from railfeeder.solvers.branch_price.sharing import Sharing
from railfeeder.solvers.branch_price.tree import Tree
from railfeeder.solvers.compiling import compile_pricing_in_background
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.model import Block, Solution
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.search.anneal import HOT, Annealer
from railfeeder.solvers.search.parameters import LARGE_DAY

_log = logging.getLogger(__name__)
_PENALTY_MARGIN_S = 1_000


def solve_exact(
    context: SolveContext, start: Solution | None, parameters: BranchPriceParameters = BranchPriceParameters()
) -> SolveResult:
    """Search until the plan is proven within the context's gap, or neither it nor the bound can be improved."""
    model, own = context.model, parameters.heuristics
    await_pricing = compile_pricing_in_background(context)
    context.report_bound(first_bound_s(model))
    seen: set[Block] = set()
    flow = BusFlow(model)
    large = is_large(flow, parameters.master)
    if large:
        flow = BusFlow(model, breaks=True)
    annealer = Annealer(context, parameters=LARGE_DAY if large and model.day else None)
    steps = min(own.first_steps_a_point * len(model.points), own.most_first_steps)
    if large:  # Its good plans come from the relaxation.
        steps = own.large_first_steps
    best = annealer.improve(
        start, steps=steps, temperature=HOT, seed=context.random_seed(0), seen=None if model.day else seen
    )
    await_pricing()
    generation, tree = start_tree(context, flow, best, sorted(seen), parameters)
    try:
        Sharing(context, generation, tree, Improver(context, annealer, generation, tree, parameters), own).close_gap()
    except SimplexError as error:
        _log.warning("The search stops early with its best plan. %s", error)
    stopped_by: StoppedBy = "gap" if tree.proven else "effort"
    return SolveResult(tree.best if model.is_valid(tree.best) else None, tree.bound_s, stopped_by)


def start_tree(
    context: SolveContext, flow: BusFlow, best: Solution, seen: list[Block], parameters: BranchPriceParameters
) -> tuple[ColumnGeneration, Tree]:
    """Set up a tree whose master starts with the runs of a solution and of some other blocks."""
    model = context.model
    master = MasterProblem(context, flow, min(best.value_s, model.ceiling_s) + _PENALTY_MARGIN_S, parameters.master)
    master.add(flow.columns_of_blocks([*best.blocks, *seen]))
    parallel = len(model.points) >= parameters.heuristics.least_points_for_threads
    generation = ColumnGeneration(context, master, Pricer(flow, context.halt, parameters.pricing), parallel=parallel)
    return generation, Tree(context, generation, best, parameters.tree)
