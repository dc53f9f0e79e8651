"""The ways to improve a plan beside the bound, and whose turn it is."""

import logging
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.dive import dive
from railfeeder.solvers.branch_price.large_dive import large_dive
from railfeeder.solvers.branch_price.parameters import Parameters
from railfeeder.solvers.branch_price.tree import Tree
from railfeeder.solvers.branch_price.window import improve_windows
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Solution
from railfeeder.solvers.partitioning.assign import to_duties
from railfeeder.solvers.search.anneal import HOT, WARM, Annealer

_log = logging.getLogger(__name__)


class Turn(NamedTuple):
    """A task that shares no changing state with the tree. `work` is the least that it will come to, so far."""

    way: str
    task: Callable[[], Solution]
    work: Callable[[], int]


class Improver:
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
        self._large = generation.master.first_order
        if self._large:
            self._queue = ["dive", "anneal"] if context.model.day else ["anneal", "dive"]
        elif context.model.day:
            self._queue = ["anneal", "anneal", "dive"]
        elif len(context.model.points) >= self._own.many_points:
            self._queue = ["anneal", "windows", "dive"]
        else:
            self._queue = ["anneal", "dive", "windows"]
        self._turns = dict.fromkeys(self._queue, 0)
        self.stalled = 0
        """Turns since the plan was last improved."""

    def next_turn(self, beside: str | None = None) -> Turn:
        context, tree, own = self._context, self._tree, self._own
        round_, model = 1 + sum(self._turns.values()), context.model
        points, best, seed = len(model.points), tree.best, context.random_seed(round_)
        ready = {
            "anneal": True,
            "dive": (tree.priced or (self._large and model.day)) and beside != "dive",
            "windows": points >= own.least_points_for_windows and model.is_valid(best),
        }
        way = next(way for way in self._queue if ready[way])
        turn = self._turns[way]
        self._turns[way] += 1
        growth = own.large_rounds if self._large else min(round_, own.growing_rounds)
        steps = min(own.most_steps, own.least_steps + own.steps_a_point * points * growth)
        if self._large and not model.day:
            steps = own.crowded_steps
        work = (own.work_a_day_step if model.day or self._large else own.work_a_step) * steps
        if way == "anneal":
            return Turn(way, lambda: self._anneal(best, turn, steps, seed), lambda: work)
        if way == "windows":
            work, flow = min(work, self._parameters.windows.most_work), self._generation.master.flow
            return Turn(way, lambda: improve_windows(context, flow, best, work, seed, self._parameters), lambda: work)
        master = self._generation.master.copy(tree.promising(turn // 2))
        side = ColumnGeneration(context, master, self._generation.pricer, parallel=False)

        def dive_and_polish() -> Solution:
            random, tuning = np.random.default_rng(seed), self._parameters.dive
            rounding, noise = (large_dive, tuning.large_noise) if self._large else (dive, tuning.noise)
            runs = rounding(side, random, noise if turn else 0.0, tuning)
            return self._annealer.legalise(to_duties(model, runs), steps=steps, heat=WARM, seed=seed)

        return Turn(way, dive_and_polish, lambda: work + side.work)

    def _anneal(self, best: Solution, turn: int, steps: int, seed: int) -> Solution:
        if self._large:
            return self._annealer.improve(best, steps=steps, heat=WARM / 2, seed=seed)
        if self._context.model.day:
            # A day's choice of buses and shifts seldom changes once made, so it is made again in other ways.
            if turn % 4 in (1, 3):
                return self._annealer.spare_a_bus(best, steps=steps, heat=HOT, seed=seed)
            if turn % 4 == 0:
                return self._annealer.legalise((), steps=steps, heat=self._own.restart_heat, seed=seed)
        elif turn % 4 != 1 and len(self._context.model.points) < self._own.many_points:
            return self._annealer.improve(
                best, steps=steps, heat=self._own.restart_heat, cold=self._own.restart_cold, seed=seed
            )
        return self._annealer.improve(best, steps=steps, heat=WARM if turn % 2 else HOT, seed=seed)

    def take(self, way: str, solution: Solution) -> None:
        tree, master, own = self._tree, self._generation.master, self._own
        gap_s = min(tree.value_s - tree.bound_s, own.widest_gap_counted * tree.value_s)
        # The first turn only beats a rough start, which says nothing about the next.
        if tree.value_s - solution.value_s < own.worthwhile * gap_s or sum(self._turns.values()) == 1:
            self._queue.remove(way)
            self._queue.append(way)
        self.stalled = 0 if solution.value_s < tree.best.value_s - 1e-6 else self.stalled + 1
        tree.offer(solution)
        master.add(master.flow.columns_of(solution.duties))
        _log.debug("%s gave %.1f; plan %.1f, bound %.1f", way, solution.value_s, tree.value_s, tree.bound_s)
