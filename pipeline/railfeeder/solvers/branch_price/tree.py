"""Raise the lower bound by cutting and branching."""

import logging
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from railfeeder.problem.plan import PROOF_TOLERANCE_S
from railfeeder.solvers.branch_price.branching import Split, count_splits, point_splits, strongest, total_split
from railfeeder.solvers.branch_price.column_generation import Bound, ColumnGeneration
from railfeeder.solvers.branch_price.cuts import violated_cuts
from railfeeder.solvers.branch_price.decisions import Decisions
from railfeeder.solvers.branch_price.enumeration import choose, list_runs
from railfeeder.solvers.branch_price.pricing import FULL
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Solution

_log = logging.getLogger(__name__)
# Cutting goes on while a round closes this share of what is left of the gap.
_WORTHWHILE_CUTS = 0.06
# A gap above this share of the plan's value may well come from a fraction of a bus, which cuts do not mend.
_WIDE_GAP = 0.01


@dataclass
class _Branch:
    """The plans within some limits. `effort` counts the times that it could be neither settled nor split."""

    bound_s: float
    limits: Decisions
    effort: int = 0


class Tree:
    """Branches that between them hold every plan, each with a bound. The weakest is always worked on first."""

    def __init__(self, search: SolveContext, generation: ColumnGeneration, best: Solution) -> None:
        self.best = best
        self.priced = False
        """Whether the first relaxation is solved."""
        self._search, self._generation, self._master = search, generation, generation.master
        self._branches = [_Branch(0.0, self._master.limits)]
        self._most_cuts = 3 * len(search.model.points)
        self._unlistable_s = np.inf

    @property
    def value_s(self) -> float:
        return min(self.best.value_s, self._search.model.ceiling_s)

    @property
    def bound_s(self) -> float:
        return min(self._weakest().bound_s, self._search.model.ceiling_s)

    @property
    def target_s(self) -> float:
        """The bound that ends the search."""
        model = self._search.model
        return self._search.enough_s(self.value_s) if model.is_valid(self.best) else model.ceiling_s

    def promising(self, rank: int) -> Decisions:
        """Return the limits of one of the branches in which a much better plan may lie, 0 being the likeliest."""
        branches = sorted((b for b in self._branches if b.bound_s < self.target_s), key=lambda branch: branch.bound_s)
        return branches[rank % len(branches)].limits

    def offer(self, solution: Solution) -> None:
        if solution.value_s < self.best.value_s - 1e-6:
            self.best = solution
            self._search.offer(solution)

    def steps(self) -> Iterator[None]:
        """Work for ever, pausing often so that the caller can stop or bring a better plan."""
        while True:
            branch = self._weakest()
            for _ in self._work_on(branch):
                self._search.prove(self.bound_s)
                yield
                if branch.bound_s >= self.target_s:
                    break
            self._search.prove(self.bound_s)
            yield

    def _weakest(self) -> _Branch:
        return min(self._branches, key=lambda branch: branch.bound_s)

    def _work_on(self, branch: _Branch) -> Iterator[None]:
        master, points = self._master, len(self._search.model.points)
        master.confine(branch.limits)
        values_s: list[float] = []
        while True:
            bound = yield from self._relax(branch)
            self.priced = True
            yield
            values_s.append(master.value_s)
            left_s = self.target_s - master.value_s
            if (split := total_split(master)) and left_s > _WIDE_GAP * self.value_s:
                self._split(branch, [split])
                return
            splits = count_splits(master, 0.05)
            if splits and branch.bound_s - self.bound_s > left_s / 2:  # Other branches now need the time more.
                self._split(branch, splits)
                return
            if len(values_s) > 1 and values_s[-1] - values_s[-2] < _WORTHWHILE_CUTS * left_s:
                break
            room = min(self._most_cuts - len(master.duals.cuts), max(30, points // 2))
            if room < 1 or not len(cuts := violated_cuts(master.columns, master.values, points, room)):
                break
            master.keep_cuts(self._most_cuts)
            master.add_cuts(cuts)
        splits = splits or point_splits(master) or count_splits(master, 1e-5)
        self._settle(branch, bound, must=not splits)
        if branch.bound_s < self.target_s and splits:
            self._split(branch, splits)
        else:
            branch.effort += branch.bound_s < self.target_s

    def _relax(self, branch: _Branch) -> Generator[None, None, Bound]:
        """Solve a branch's relaxation, with fewer cuts if they make pricing too hard."""
        master = self._master
        full = FULL._replace(width=FULL.width * 2 ** min(branch.effort, 4))
        while True:
            tolerance_s = max(PROOF_TOLERANCE_S / 4, (self.value_s - self.target_s) / 10)
            for bound in self._generation.converge(tolerance_s, lambda: self.target_s, full):
                branch.bound_s = max(branch.bound_s, bound.value_s)
                yield
            _log.debug("relaxation %.1f, bound %.1f, %d cuts", master.value_s, bound.value_s, len(master.duals.cuts))
            if master.broken > 1e-6 and master.penalty_s < 100 * self._search.model.ceiling_s:
                master.set_penalty(8 * master.penalty_s)
            elif not bound.reached and len(master.duals.cuts):
                self._most_cuts = len(master.duals.cuts) // 2
                master.keep_cuts(self._most_cuts)
            else:
                break
        if (np.abs(master.values - master.values.round()) < 1e-6).all():
            self.offer(master.flow.solution(master.columns[master.values > 0.5]))
        return bound

    def _split(self, branch: _Branch, splits: list[Split]) -> None:
        branch.limits, other = strongest(self._generation, splits, self.target_s)
        self._branches.append(_Branch(branch.bound_s, other, branch.effort))

    def _settle(self, branch: _Branch, bound: Bound, *, must: bool) -> None:
        """Try to list the branch's runs and choose among them. If it `must` advance, a part of the gap will do."""
        scale = 3 ** min(branch.effort, 6)
        limit_s = self.target_s - bound.value_s + PROOF_TOLERANCE_S / 10
        if limit_s > self._unlistable_s and not must:
            self._unlistable_s *= 1.03
            return
        while (columns := list_runs(self._search, self._generation, bound, limit_s, scale)) is None:
            limit_s /= 2
            self._unlistable_s = min(self._unlistable_s, 1.4 * limit_s)
            if not must or not 1 < limit_s < np.inf:
                return
        solution, proven_s = choose(self._search, self._generation, columns, self.value_s, scale)
        if solution:
            self.offer(solution)
        branch.bound_s = max(branch.bound_s, min(proven_s, bound.value_s + limit_s))
        _log.debug("listed %d runs within %.1f: bound %.1f", len(columns), limit_s, branch.bound_s)
