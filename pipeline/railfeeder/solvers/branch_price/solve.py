"""Raise the bound and improve the plan side by side, in rounds of like work, until they meet."""

import logging
from collections.abc import Callable
from functools import partial

import numpy as np

from railfeeder.problem.plan import StoppedBy
from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.dive import dive
from railfeeder.solvers.branch_price.master import Master, SimplexError
from railfeeder.solvers.branch_price.parameters import Parameters
from railfeeder.solvers.branch_price.tree import Tree
from railfeeder.solvers.branch_price.window import improve_windows
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.model import Duty, Solution
from railfeeder.solvers.partitioning.assign import to_solution
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.pricing.pricer import Pricer
from railfeeder.solvers.search.anneal import HOT, WARM, Annealer

_log = logging.getLogger(__name__)
_Task = Callable[[], tuple[Solution, int]]
_PENALTY_MARGIN_S = 1_000


def solve_exact(context: SolveContext, start: Solution | None, parameters: Parameters = Parameters()) -> SolveResult:
    """Search until the plan is proven within the context's gap, or neither it nor the bound can be improved."""
    model, own = context.model, parameters.heuristics
    annealer = Annealer(context)
    seen: set[Duty] = set()
    steps = min(own.first_steps_a_point * len(model.points), own.most_first_steps)
    best = annealer.improve(start, steps=steps, heat=HOT, seed=context.random_seed(0), seen=None if model.day else seen)
    generation, tree = start_tree(context, best, sorted(seen), parameters)
    try:
        _close_gap(context, generation, tree, _Improver(context, annealer, generation, tree, parameters), parameters)
    except SimplexError as error:
        _log.warning("The search stops early with its best plan. %s", error)
    stopped_by: StoppedBy = "gap" if tree.proven else "effort"
    return SolveResult(tree.best if model.is_valid(tree.best) else None, tree.bound_s, stopped_by)


def start_tree(
    context: SolveContext, best: Solution, seen: list[Duty], parameters: Parameters
) -> tuple[ColumnGeneration, Tree]:
    """Set up a tree whose master starts with the runs of a solution and of some other duties."""
    model = context.model
    flow = BusFlow(model)
    master = Master(context, flow, min(best.value_s, model.ceiling_s) + _PENALTY_MARGIN_S, parameters.master)
    master.add(flow.columns_of([*best.duties, *seen]))
    parallel = len(model.points) >= parameters.heuristics.least_points_for_threads
    generation = ColumnGeneration(context, master, Pricer(flow, context.halt, parameters.pricing), parallel=parallel)
    return generation, Tree(context, generation, best, partial(to_solution, model), parameters.tree)


def _close_gap(
    context: SolveContext, generation: ColumnGeneration, tree: Tree, improver: "_Improver", parameters: Parameters
) -> None:
    proving = tree.steps()

    def prove(work: int) -> None:
        end = generation.work + work
        while generation.work < end and tree.bound_s < tree.target_s:
            next(proving)

    prove(parameters.heuristics.head_start_work)
    while not tree.proven and (tree.bound_s < tree.target_s or improver.stalled < parameters.heuristics.stall_turns):
        task, work = improver.next_task()
        result = context.start(task)
        prove(work)
        if not tree.proven:
            improver.take(*result())


class _Improver:
    """Takes turns at three ways to improve the plan, and stays with one while it pays."""

    def __init__(
        self,
        context: SolveContext,
        annealer: Annealer,
        generation: ColumnGeneration,
        tree: Tree,
        parameters: Parameters,
    ) -> None:
        self._context, self._annealer, self._generation, self._tree = context, annealer, generation, tree
        self._parameters, self._own = parameters, parameters.heuristics
        many = len(context.model.points) >= self._own.many_points
        self._queue = ["anneal", "windows", "dive"] if many else ["anneal", "dive", "windows"]
        self._turns = dict.fromkeys(self._queue, 0)
        self._extra_work = dict.fromkeys(self._queue, 0)
        self._way = "anneal"
        self.stalled = 0
        """Turns since the plan was last improved."""

    def next_task(self) -> tuple[_Task, int]:
        """Return a task that shares no changing state with the tree, and the work that it is likely to be."""
        context, tree, generation, annealer, own = (
            self._context,
            self._tree,
            self._generation,
            self._annealer,
            self._own,
        )
        round_, model = 1 + sum(self._turns.values()), context.model
        points, best, seed = len(model.points), tree.best, context.random_seed(round_)
        ready = {
            "anneal": True,
            "dive": tree.priced and not generation.master.interior,
            "windows": points >= own.least_points_for_windows and model.is_valid(best) and not model.day,
        }
        way = self._way = next(way for way in self._queue if ready[way])
        turn = self._turns[way]
        self._turns[way] += 1
        steps = min(own.most_steps, own.least_steps + own.steps_a_point * points * min(round_, own.growing_rounds))
        work = own.work_a_step * steps
        if way == "anneal":
            heat = WARM if turn % 2 else HOT
            return lambda: (annealer.improve(best, steps=steps, heat=heat, seed=seed), 0), work
        if way == "windows":
            work, flow = min(work, own.most_window_work), generation.master.flow
            return lambda: (improve_windows(context, flow, best, work, seed, self._parameters), 0), work
        master = generation.master.copy(tree.promising(turn // 2))
        side = ColumnGeneration(context, master, generation.pricer, parallel=False)

        def dive_and_polish() -> tuple[Solution, int]:
            rounded = to_solution(model, dive(side, np.random.default_rng(seed), own.dive_noise if turn else 0.0, own))
            return annealer.improve(rounded, steps=steps, heat=WARM, seed=seed), side.work

        return dive_and_polish, work + self._extra_work[way]

    def take(self, solution: Solution, extra_work: int) -> None:
        tree, master, own = self._tree, self._generation.master, self._own
        gap_s = min(tree.value_s - tree.bound_s, own.widest_gap_counted * tree.value_s)
        # The first annealing only beats a rough start, which says nothing about the next.
        if tree.value_s - solution.value_s < own.worthwhile * gap_s or sum(self._turns.values()) == 1:
            self._queue.remove(self._way)
            self._queue.append(self._way)
        self._extra_work[self._way] = extra_work
        self.stalled = 0 if solution.value_s < tree.best.value_s - 1e-6 else self.stalled + 1
        tree.offer(solution)
        master.add(master.flow.columns_of(solution.duties))
        _log.debug("%s gave %.1f; plan %.1f, bound %.1f", self._way, solution.value_s, tree.value_s, tree.bound_s)
