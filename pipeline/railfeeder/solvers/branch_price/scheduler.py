"""Share two cores between the tree and the heuristics, until the bound meets the plan.

The clock counts work, not time, and turns are collected in the order in which they end on that clock. So the search is
the same on any number of workers, whatever their speeds.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.heuristics.portfolio import HeuristicPortfolio, HeuristicTurn
from railfeeder.solvers.branch_price.parameters import HeuristicParameters
from railfeeder.solvers.branch_price.tree import BranchTree
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Solution


class _RunningTurn(NamedTuple):
    turn: HeuristicTurn
    start: int
    result: Callable[[], Solution]
    is_done: Callable[[], bool]

    def end(self) -> int:
        """Return the earliest that the turn can end on the clock of work. Once the turn is done, this is exact."""
        return self.start + self.turn.work_so_far()


class CoreScheduler:
    """One core always runs a heuristic. The other runs the tree, or a second heuristic while the tree rests."""

    def __init__(
        self,
        context: SolveContext,
        generation: ColumnGeneration,
        tree: BranchTree,
        portfolio: HeuristicPortfolio,
        parameters: HeuristicParameters,
    ) -> None:
        self._context = context
        self._generation = generation
        self._tree = tree
        self._portfolio = portfolio
        self._parameters = parameters
        self._tree_steps = tree.steps()
        self._running: list[_RunningTurn] = []
        self._now = 0
        self._rest_turns = 0
        self._rest_end = 0
        self._recent_bounds_s: deque[float] = deque(maxlen=parameters.day_stall_turns + 1)

    def close_gap(self) -> None:
        """Work until the plan is proven, or the search has stalled."""
        tree, generation = self._tree, self._generation
        if generation.master.uses_first_order:
            generation.converge_roughly(self._parameters.crowded_start_tolerance)
        else:
            self._run_tree_until(generation.work + self._parameters.head_start_work)
        while not tree.is_proven:
            self._recent_bounds_s.append(tree.bound_s)
            if self._has_stalled():
                return
            tree_has_core = tree.bound_s < tree.target_s and not self._tree_is_resting()
            while len(self._running) < (1 if tree_has_core else 2):
                turn = self._portfolio.next_turn(beside=self._running[0].turn.heuristic if self._running else None)
                self._running.append(_RunningTurn(turn, self._now, *self._context.start(turn.task)))
            if tree_has_core:
                self._run_tree_beside(self._running[0])
            if not tree.is_proven:
                ended = self._running.pop(self._wait_for_first_end())
                self._now = max(self._now, ended.end())
                self._portfolio.finish_turn(ended.turn, ended.result())

    def _tree_is_resting(self) -> bool:
        if self._portfolio.has_urgent_turn:
            return True
        # A heuristic that has just succeeded would otherwise have to wait for the running turn to end.
        if self._running and self._portfolio.last_turn_succeeded:
            return True
        return self._now < self._rest_end and self._portfolio.stalled_turns < self._parameters.no_rest_stall_turns

    def _has_stalled(self) -> bool:
        tree, parameters, stalled_turns = self._tree, self._parameters, self._portfolio.stalled_turns
        if tree.bound_s >= tree.target_s and stalled_turns >= parameters.stall_turns:
            return True
        if self._context.model.instance.duty_rules and stalled_turns >= parameters.driver_stall_turns:
            return True
        # A whole day's relaxation leaves out some rules, so branching may never close the gap.
        recent_gain_s = tree.bound_s - self._recent_bounds_s[0]
        bound_creeps = recent_gain_s < parameters.day_stall_share * (tree.target_s - tree.bound_s)
        return self._context.model.day and bound_creeps and stalled_turns >= parameters.day_stall_turns

    def _run_tree_until(self, work: int) -> None:
        while self._generation.work < work and self._tree.bound_s < self._tree.target_s:
            next(self._tree_steps)

    def _run_tree_beside(self, running: _RunningTurn) -> None:
        """Give the tree as much work as the running turn has left. A tree that gains little in a whole turn rests."""
        tree, parameters = self._tree, self._parameters
        work_offset = self._generation.work - self._now
        before_s = tree.bound_s
        is_fair_trial = tree.has_solved_root and running.start == self._now
        # The turn's end moves later as the turn does more work.
        self._run_tree_until(work_offset + running.end())
        while not tree.is_proven and not running.is_done():
            self._run_tree_until(work_offset + running.end())
        self._run_tree_until(work_offset + running.end())
        if is_fair_trial:
            is_slow = tree.bound_s - before_s < parameters.slow_bound_share * (tree.target_s - before_s)
            lacking_s = self._context.sufficient_bound_s(tree.value_s) - tree.bound_s
            is_far = lacking_s > parameters.no_rest_share * (tree.value_s - tree.bound_s)
            self._rest_turns = min(self._rest_turns + 1, parameters.max_rest_turns) if is_slow and is_far else 0
            self._context.counters["rests"] += self._rest_turns
            self._rest_end = running.end() + self._rest_turns * running.turn.work_so_far()

    def _wait_for_first_end(self) -> int:
        """Return the index of the running turn that ends first on the clock of work, once it is done."""
        while True:
            is_done = [running.is_done() for running in self._running]
            ends = [running.end() for running in self._running]
            first = ends.index(min(ends))
            if is_done[first]:
                return first
