"""Share two cores between the bound and the heuristics, until they meet.

The clock is work, not time, and turns are taken in the order in which they end by it. So the search is the same on any
number of workers, however they keep pace.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from railfeeder.solvers.branch_price.column_generation import ColumnGeneration
from railfeeder.solvers.branch_price.improver import Improver, Turn
from railfeeder.solvers.branch_price.parameters import HeuristicParameters
from railfeeder.solvers.branch_price.tree import Tree
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Solution


class _Running(NamedTuple):
    turn: Turn
    start: int
    result: Callable[[], Solution]
    is_done: Callable[[], bool]

    def end(self) -> int:
        """The earliest that it can end, and once it is done, when it did."""
        return self.start + self.turn.work()


class Sharing:
    """One core always has a heuristic. The other has the bound, unless that rests or can rise no further."""

    def __init__(
        self,
        context: SolveContext,
        generation: ColumnGeneration,
        tree: Tree,
        improver: Improver,
        own: HeuristicParameters,
    ) -> None:
        self._context, self._generation, self._tree = context, generation, tree
        self._improver, self._own = improver, own
        self._proving, self._running = tree.steps(), list[_Running]()
        self._now = self._rest_end = self._rests = 0
        self._bounds_s: deque[float] = deque(maxlen=own.day_stall_turns + 1)

    def close_gap(self) -> None:
        tree, generation = self._tree, self._generation
        if generation.master.first_order:
            generation.settle(self._own.large_start_tolerance)
        else:
            self._prove(generation.work + self._own.head_start_work)
        while not (tree.proven or self._is_spent()):
            bounding = tree.bound_s < tree.target_s and not self._is_resting()
            while len(self._running) < (1 if bounding else 2):
                turn = self._improver.next_turn(beside=self._running[0].turn.way if self._running else None)
                self._running.append(_Running(turn, self._now, *self._context.start(turn.task)))
            if bounding:
                self._bound_beside(self._running[0])
            if not tree.proven:
                ended = self._running.pop(self._first_to_end())
                self._now = max(self._now, ended.end())
                self._improver.take(ended.turn, ended.result())

    def _is_resting(self) -> bool:
        if self._improver.is_eager:
            return True
        if self._running and self._improver.is_paying:  # It would otherwise wait for the other turn to end.
            return True
        return self._now < self._rest_end and self._improver.stalled < self._own.resting_stall_turns

    def _is_spent(self) -> bool:
        tree, own, stalled = self._tree, self._own, self._improver.stalled
        if tree.bound_s >= tree.target_s and stalled >= own.stall_turns:
            return True
        # A day's relaxation leaves out some rules, so branching may never close the gap.
        self._bounds_s.append(tree.bound_s)
        creeping = tree.bound_s - self._bounds_s[0] < own.day_stall_share * (tree.target_s - tree.bound_s)
        return self._context.model.day and creeping and stalled >= own.day_stall_turns

    def _prove(self, end: int) -> None:
        while self._generation.work < end and self._tree.bound_s < self._tree.target_s:
            next(self._proving)

    def _bound_beside(self, other: _Running) -> None:
        """Give the bound as much work as the turn has left. If it gains little in a whole turn, it then rests."""
        tree, own, offset = self._tree, self._own, self._generation.work - self._now
        before_s, judged = tree.bound_s, tree.priced and other.start == self._now
        self._prove(offset + other.end())
        while not tree.proven and not other.is_done():
            self._prove(offset + other.end())
        self._prove(offset + other.end())
        if judged:
            slow = tree.bound_s - before_s < own.resting_share * (tree.target_s - before_s)
            lacking_s, gap_s = (
                self._context.sufficient_bound_s(tree.value_s) - tree.bound_s,
                tree.value_s - tree.bound_s,
            )
            far = lacking_s > own.home_straight * gap_s
            self._rests = min(self._rests + 1, own.most_rests) if slow and far else 0
            self._context.counters["rests"] += self._rests
            self._rest_end = other.end() + self._rests * other.turn.work()

    def _first_to_end(self) -> int:
        while True:
            done = [own.is_done() for own in self._running]
            first = min(range(len(done)), key=lambda at: self._running[at].end())
            if done[first]:
                return first
