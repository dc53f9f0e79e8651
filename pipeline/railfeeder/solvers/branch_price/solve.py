"""Raise the bound and improve the plan side by side, in rounds of like work, until they meet."""

import logging
from collections import deque
from functools import partial

from railfeeder.problem.plan import StoppedBy
from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.first_bound import first_bound_s
from railfeeder.solvers.branch_price.improver import Improver
from railfeeder.solvers.branch_price.master import Master, SimplexError, is_large
from railfeeder.solvers.branch_price.parameters import Parameters
from railfeeder.solvers.branch_price.tree import Tree
from railfeeder.solvers.compiling import compile_beside
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.model import Duty, Solution
from railfeeder.solvers.partitioning.assign import to_solution
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.pricing.pricer import Pricer
from railfeeder.solvers.search.anneal import HOT, Annealer
from railfeeder.solvers.search.parameters import LARGE_DAY

_log = logging.getLogger(__name__)
_PENALTY_MARGIN_S = 1_000


def solve_exact(context: SolveContext, start: Solution | None, parameters: Parameters = Parameters()) -> SolveResult:
    """Search until the plan is proven within the context's gap, or neither it nor the bound can be improved."""
    model, own = context.model, parameters.heuristics
    await_pricing = compile_beside(context)
    context.prove(first_bound_s(model))
    seen: set[Duty] = set()
    flow = BusFlow(model)
    large = is_large(flow, parameters.master)
    if large:
        flow = BusFlow(model, breaks=True)
    annealer = Annealer(context, parameters=LARGE_DAY if large and model.day else None)
    steps = min(own.first_steps_a_point * len(model.points), own.most_first_steps)
    if large:  # Its good plans come from the relaxation.
        steps = own.large_first_steps
    best = annealer.improve(start, steps=steps, heat=HOT, seed=context.random_seed(0), seen=None if model.day else seen)
    await_pricing()
    generation, tree = start_tree(context, flow, best, sorted(seen), parameters)
    try:
        _close_gap(context, generation, tree, Improver(context, annealer, generation, tree, parameters), parameters)
    except SimplexError as error:
        _log.warning("The search stops early with its best plan. %s", error)
    stopped_by: StoppedBy = "gap" if tree.proven else "effort"
    return SolveResult(tree.best if model.is_valid(tree.best) else None, tree.bound_s, stopped_by)


def start_tree(
    context: SolveContext, flow: BusFlow, best: Solution, seen: list[Duty], parameters: Parameters
) -> tuple[ColumnGeneration, Tree]:
    """Set up a tree whose master starts with the runs of a solution and of some other duties."""
    model = context.model
    master = Master(context, flow, min(best.value_s, model.ceiling_s) + _PENALTY_MARGIN_S, parameters.master)
    master.add(flow.columns_of([*best.duties, *seen]))
    parallel = len(model.points) >= parameters.heuristics.least_points_for_threads
    generation = ColumnGeneration(context, master, Pricer(flow, context.halt, parameters.pricing), parallel=parallel)
    return generation, Tree(context, generation, best, partial(to_solution, model), parameters.tree)


def _close_gap(
    context: SolveContext, generation: ColumnGeneration, tree: Tree, improver: Improver, parameters: Parameters
) -> None:
    proving = tree.steps()

    def prove(end: int) -> None:
        while generation.work < end and tree.bound_s < tree.target_s:
            next(proving)

    own, large = parameters.heuristics, generation.master.first_order
    if large:
        generation.settle(own.large_start_tolerance)
    else:
        prove(generation.work + own.head_start_work)
    bounds_s: deque[float] = deque(maxlen=own.day_stall_turns + 1)
    while not tree.proven:
        bounding = tree.bound_s < tree.target_s
        if not bounding and improver.stalled >= own.stall_turns:
            return
        # A day's relaxation leaves out some rules, so branching may never close the gap.
        bounds_s.append(tree.bound_s)
        creeping = bounds_s[-1] - bounds_s[0] < own.day_stall_share * (tree.target_s - tree.bound_s)
        if context.model.day and creeping and improver.stalled >= own.day_stall_turns:
            return
        turn, start = improver.next_turn(), generation.work
        result, is_done = context.start(turn.task)
        if bounding:
            # The bound gets as much work as the turn comes to, however the two threads keep pace.
            prove(start + turn.work())
            while not tree.proven and not is_done():
                prove(start + turn.work())
            prove(start + turn.work())
        else:  # The bound can rise no further, so a second heuristic takes its place.
            other = improver.next_turn(beside=turn.way)
            improver.take(other, other.task())
        if not tree.proven:
            improver.take(turn, result())
