"""The one loop of `exact`: heuristics take turns to improve the plan, beside a tree that raises the bound.

The loop's clock counts work, not time, and turns are collected in the order in which they end on that clock. So the
search is the same on any number of workers, whatever their speeds.
"""

import logging
from collections.abc import Callable
from typing import NamedTuple

from railfeeder.problem.plan import StoppedBy
from railfeeder.solvers.branch_price.first_bound import first_bound_s
from railfeeder.solvers.branch_price.heuristics.portfolio import HeuristicPortfolio, HeuristicTurn
from railfeeder.solvers.branch_price.master import SimplexError
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters
from railfeeder.solvers.branch_price.tree import MIN_IMPROVEMENT_S, BranchTree, start_tree
from railfeeder.solvers.compiling import compile_pricing_in_background
from railfeeder.solvers.context import SolveContext, SolveResult
from railfeeder.solvers.model import Solution

_log = logging.getLogger(__name__)
_LEAST_LANES, _MOST_LANES = 2, 8


def solve_exact(
    context: SolveContext, start: Solution | None, parameters: BranchPriceParameters = BranchPriceParameters()
) -> SolveResult:
    """Search until the plan is proven within the context's gap, or neither the plan nor the bound is gaining."""
    search = _Search(context, start, parameters)
    try:
        search.run()
    except SimplexError as error:
        _log.warning("The search stops early with its best plan. %s", error)
    stopped_by: StoppedBy = "gap" if search.is_proven else "effort"
    return SolveResult(search.best if context.model.is_valid(search.best) else None, search.bound_s, stopped_by)


class _RunningTurn(NamedTuple):
    turn: HeuristicTurn
    start: int
    result: Callable[[], Solution]
    is_done: Callable[[], bool]

    def end(self) -> int:
        """Return the earliest that the turn can end on the clock of work. Once the turn is done, this is exact."""
        return self.start + self.turn.work_so_far()


class _Standing(NamedTuple):
    value_s: float
    bound_s: float


class _Search:
    """The search has lanes. One runs the tree, unless that is resting, and each of the others runs a heuristic."""

    def __init__(self, context: SolveContext, start: Solution | None, parameters: BranchPriceParameters) -> None:
        self._context = context
        self._parameters = parameters
        self._tuning = parameters.loop
        self._wait_for_compiler = compile_pricing_in_background(context)
        context.report_bound(first_bound_s(context.model))
        self._is_slow_to_bound = (
            context.model.day and len(context.model.points) > self._tuning.most_points_to_bound_first
        )
        self._portfolio = HeuristicPortfolio(context, parameters)
        self._best = self._portfolio.first_plan(start, at_length=self._is_slow_to_bound)
        self._tree: BranchTree | None = None
        self._running: list[_RunningTurn] = []
        self._history: list[_Standing] = []
        """The standing before each turn that has ended, since the tree was started."""
        self._now = self._rest_end = self._rest_turns = self._turns_without_gain = 0
        least_turns, most_turns = self._tuning.stall_turns
        turns = min(max(self._tuning.stall_steps // self._portfolio.first_turn_steps, least_turns), most_turns)
        self._stall_turns = turns if context.gap else turns * self._tuning.patience_for_optimum

    @property
    def best(self) -> Solution:
        return self._tree.best if self._tree else self._best

    @property
    def bound_s(self) -> float:
        return self._tree.bound_s if self._tree else self._context.bound_s

    @property
    def is_proven(self) -> bool:
        return self._tree is not None and self._tree.is_proven

    def run(self) -> None:
        while not self.is_proven:
            if self._tree is None and (self._plan_has_stalled() or not self._is_slow_to_bound):
                self._start_tree()
                continue
            if self._tree and self._plan_has_stalled() and self._bound_has_stalled(self._tree):
                return
            self._history.append(self._standing())
            working_tree = self._working_tree()
            if working_tree:
                self._fill_lanes(self._lane_count() if self._portfolio.awaits_first_dive else 1)
                self._run_tree_beside(working_tree, self._running[0])
            if self.is_proven:
                return
            if not working_tree or working_tree.bound_s >= working_tree.target_s:
                self._fill_lanes(self._lane_count())
            self._finish_first_turn()

    def _start_tree(self) -> None:
        """The tree works alone at first. That proves a small instance, and gives a large one duals to dive from."""
        self._wait_for_compiler()
        self._tree = start_tree(self._context, self._best, self._parameters)
        self._portfolio.use_tree(self._tree)
        self._history.clear()
        self._tree.take_head_start()

    def _standing(self) -> _Standing:
        return _Standing(min(self.best.value_s, self._context.model.ceiling_s), self.bound_s)

    def _plan_has_stalled(self) -> bool:
        """A gain far below the gap that was asked for does not prolong the search."""
        if len(self._history) < self._stall_turns:
            return False
        value_s, earlier = self._standing().value_s, self._history[-self._stall_turns]
        return earlier.value_s - value_s <= self._tuning.least_gain_share * self._context.gap * value_s

    def _bound_has_stalled(self, tree: BranchTree) -> bool:
        """A whole day's relaxation leaves out some rules, so branching may never close its gap."""
        if tree.bound_s >= tree.target_s:
            return True
        gain_s = tree.bound_s - self._history[-self._stall_turns].bound_s
        is_slow = gain_s < self._tuning.slow_bound_share * (tree.target_s - tree.bound_s)
        return self._context.model.day and tree.has_solved_root and is_slow

    def _working_tree(self) -> BranchTree | None:
        tree = self._tree
        if tree is None or tree.bound_s >= tree.target_s:
            return None
        is_resting = self._now < self._rest_end and not self._plan_has_stalled()
        # A heuristic that has just succeeded would otherwise have to wait for the running turn to end.
        return None if is_resting or (self._running and self._portfolio.last_turn_succeeded) else tree

    def _lane_count(self) -> int:
        """While no turn gains, the next ones will most likely start from the same plan. So more of them run at once."""
        if self._portfolio.works_in_parts:  # One turn then keeps the workers busy.
            return 1
        return min(max(_LEAST_LANES, self._turns_without_gain), _MOST_LANES)

    def _fill_lanes(self, count: int) -> None:
        while len(self._running) < count:
            turn = self._portfolio.next_turn(self.best, beside=[running.turn for running in self._running])
            self._running.append(_RunningTurn(turn, self._now, *self._context.start(turn.task)))

    def _run_tree_beside(self, tree: BranchTree, running: _RunningTurn) -> None:
        """Give the tree as much work as the running turn has left. A tree that gains little in a whole turn rests."""
        work_offset, before_s = tree.generation.work - self._now, tree.bound_s
        is_fair_trial = tree.has_solved_root and running.start == self._now
        # The turn's end moves later as the turn does more work.
        tree.work_until(work_offset + running.end())
        while tree.bound_s < tree.target_s and not running.is_done():
            tree.work_until(work_offset + running.end())
        tree.work_until(work_offset + running.end())
        if tree.bound_s >= tree.target_s:  # Its lane is free from now on.
            self._now = tree.generation.work - work_offset
        elif is_fair_trial:
            is_slow = tree.bound_s - before_s < self._tuning.slow_bound_share * (tree.target_s - before_s)
            lacking_s = self._context.sufficient_bound_s(tree.value_s) - tree.bound_s
            is_far = lacking_s > self._tuning.no_rest_share * (tree.value_s - tree.bound_s)
            self._rest_turns = min(self._rest_turns + 1, self._tuning.max_rest_turns) if is_slow and is_far else 0
            self._context.counters["rests"] += self._rest_turns
            self._rest_end = running.end() + self._rest_turns * running.turn.work_so_far()

    def _finish_first_turn(self) -> None:
        """Wait for the running turn that ends first on the clock of work, and take in its plan."""
        while True:
            is_done = [running.is_done() for running in self._running]
            ends = [running.end() for running in self._running]
            if is_done[first := ends.index(min(ends))]:
                break
        ended = self._running.pop(first)
        self._now, solution, before = max(self._now, ended.end()), ended.result(), self._standing()
        has_gained = solution.value_s < self.best.value_s - MIN_IMPROVEMENT_S
        self._turns_without_gain = 0 if has_gained else self._turns_without_gain + 1
        if has_gained:
            self._best = solution
            self._context.offer(solution)
        if self._tree:
            self._tree.offer(solution)
        self._portfolio.finish_turn(ended.turn, solution, *before)
        _log.debug("%s gave %.1f; plan %.1f, bound %.1f", ended.turn.heuristic, solution.value_s, *self._standing())
