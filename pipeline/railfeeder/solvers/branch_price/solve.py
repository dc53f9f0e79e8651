"""Raise the bound and improve the plan side by side, in rounds of like work, until they meet."""

import logging
from collections.abc import Callable

import numpy as np

from railfeeder.problem.plan import StoppedBy
from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.dive import dive
from railfeeder.solvers.branch_price.master import Master, SimplexError
from railfeeder.solvers.branch_price.pricing import slot_pricers
from railfeeder.solvers.branch_price.tree import Tree
from railfeeder.solvers.branch_price.window import improve_windows
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.model import Route, Solution
from railfeeder.solvers.partitioning.columns import BusFlow, Columns
from railfeeder.solvers.search.anneal import HOT, WARM, Annealer

_log = logging.getLogger(__name__)
_WORK_A_STEP = 1_000
# A small instance is proven within this much work, and threads would only slow it down.
_HEAD_START_WORK, _LEAST_POINTS_FOR_THREADS = 1_000_000, 30
_MOST_STEPS = 300_000
_MOST_WINDOW_WORK = 100_000_000
_LEAST_POINTS_FOR_WINDOWS = 80
# With this many points one dive makes too many choices to get them all right, so windows go first.
_MANY_POINTS = 400
# A way to improve the plan gets another turn at once if it closed this share of the gap.
_WORTHWHILE = 0.04
_Task = Callable[[], tuple[Solution, int]]


def solve_exact(search: SolveContext, start: Solution | None) -> SolveResult:
    model = search.model
    points = len(model.points)
    annealer, flow = Annealer(search), BusFlow(model)
    seen: set[Route] = set()
    best = annealer.improve(start, steps=min(40 * points, 30_000), heat=HOT, seed=search.random_seed(0), seen=seen)
    master = Master(search, flow, penalty_s=min(best.value_s, model.ceiling_s) + 1_000)
    master.add(Columns.join([flow.columns_of(best), flow.columns(sorted(seen))]).distinct())
    generation = ColumnGeneration(
        search, master, slot_pricers(flow, search.halt), parallel=points >= _LEAST_POINTS_FOR_THREADS
    )
    tree = Tree(search, generation, best)
    stopped_by: StoppedBy = "gap"
    try:
        _close_gap(search, generation, tree, _Improver(search, annealer, generation, tree))
    except SimplexError as error:
        _log.warning("The search stops early with its best plan. %s", error)
        stopped_by = "effort"
    return SolveResult(tree.best if model.is_valid(tree.best) else None, tree.bound_s, stopped_by)


def _close_gap(search: SolveContext, generation: ColumnGeneration, tree: Tree, improver: "_Improver") -> None:
    proving = tree.steps()

    def prove(work: int) -> bool:
        end = generation.work + work
        while generation.work < end and tree.bound_s < tree.target_s:
            next(proving)
        return tree.bound_s >= tree.target_s

    done = prove(_HEAD_START_WORK)
    while not done:
        task, work = improver.next_task()
        result = search.start(task)
        if not prove(work):
            improver.take(*result())
        done = tree.bound_s >= tree.target_s


class _Improver:
    """Takes turns at three ways to improve the plan, and stays with one while it pays."""

    def __init__(self, search: SolveContext, annealer: Annealer, generation: ColumnGeneration, tree: Tree) -> None:
        self._search, self._annealer, self._generation, self._tree = search, annealer, generation, tree
        many = len(search.model.points) >= _MANY_POINTS
        self._queue = ["anneal", "windows", "dive"] if many else ["anneal", "dive", "windows"]
        self._turns = dict.fromkeys(self._queue, 0)
        self._extra_work = dict.fromkeys(self._queue, 0)
        self._way = "anneal"

    def next_task(self) -> tuple[_Task, int]:
        """Return a task that shares no changing state with the tree, and the work that it is likely to be."""
        search, tree, generation, annealer = self._search, self._tree, self._generation, self._annealer
        round_ = 1 + sum(self._turns.values())
        points, best, seed = len(search.model.points), tree.best, search.random_seed(round_)
        ready = {
            "anneal": True,
            "dive": tree.priced,
            "windows": points >= _LEAST_POINTS_FOR_WINDOWS and search.model.is_valid(best),
        }
        way = self._way = next(way for way in self._queue if ready[way])
        turn = self._turns[way]
        self._turns[way] += 1
        steps = min(_MOST_STEPS, 10_000 + 50 * points * min(round_, 8))
        work = _WORK_A_STEP * steps
        if way == "anneal":
            heat = WARM if turn % 2 else HOT
            return lambda: (annealer.improve(best, steps=steps, heat=heat, seed=seed), 0), work
        if way == "windows":
            work = min(work, _MOST_WINDOW_WORK)
            return lambda: (improve_windows(search, generation.master.flow, best, work, seed), 0), work
        side = ColumnGeneration(
            search, generation.master.copy(tree.promising(turn // 2)), generation.pricers, parallel=False
        )

        def dive_and_polish() -> tuple[Solution, int]:
            rounded = dive(side, np.random.default_rng(seed), noise=0.3 * (turn > 0))
            return annealer.improve(rounded, steps=steps, heat=WARM, seed=seed), side.work

        return dive_and_polish, work + self._extra_work[way]

    def take(self, solution: Solution, extra_work: int) -> None:
        tree, master = self._tree, self._generation.master
        gap_s = min(tree.value_s - tree.bound_s, 0.02 * tree.value_s)
        # The first annealing only beats a rough start, which says nothing about the next.
        if tree.value_s - solution.value_s < _WORTHWHILE * gap_s or sum(self._turns.values()) == 1:
            self._queue.remove(self._way)
            self._queue.append(self._way)
        self._extra_work[self._way] = extra_work
        tree.offer(solution)
        master.add(master.flow.columns_of(solution))
        _log.debug("%s gave %.1f; plan %.1f, bound %.1f", self._way, solution.value_s, tree.value_s, tree.bound_s)
