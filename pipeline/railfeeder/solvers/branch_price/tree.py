"""Raise the lower bound by cutting and branching."""

import logging
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from railfeeder.problem.plan import PROOF_TOLERANCE_S
from railfeeder.solvers.branch_price.branching import Split, count_splits, point_splits, strongest, total_splits
from railfeeder.solvers.branch_price.column_generation import Bound, ColumnGeneration
from railfeeder.solvers.branch_price.enumeration import choose, list_runs
from railfeeder.solvers.branch_price.master import WHOLE
from railfeeder.solvers.branch_price.parameters import TreeParameters
from railfeeder.solvers.branch_price.pricing.decisions import Decisions
from railfeeder.solvers.branch_price.pricing.pricer import FULL
from railfeeder.solvers.branch_price.separation import capacity_cuts, subset_row_cuts
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Solution
from railfeeder.solvers.partitioning.assign import to_solution
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.cuts import Cuts

_log = logging.getLogger(__name__)
# A whole day's branch that can be neither settled nor split is given up after this many tries.
_MOST_TRIES = 2
# Exact duals need an exact search. The first-order method's bound is inexact anyway.
_WIDER = 6
_SEPARATION_WORK_A_POINT = 600


@dataclass
class _Branch:
    """The plans within some decisions. `effort` counts the times that it could be neither settled nor split."""

    bound_s: float
    decisions: Decisions
    effort: int = 0


class Tree:
    """Branches that between them hold every plan, each with a bound. The weakest is always worked on first."""

    def __init__(
        self, context: SolveContext, generation: ColumnGeneration, best: Solution, parameters: TreeParameters
    ) -> None:
        self.best = best
        self.priced = False
        """Whether the first relaxation is solved."""
        self._context, self._generation, self._master = context, generation, generation.master
        self._parameters = parameters
        self._branches = [_Branch(context.bound_s, self._master.decisions)]
        self._most_cuts = parameters.cuts_a_point * len(context.model.points)
        self._cuts_a_round = max(parameters.least_cuts_a_round, len(context.model.points) // 2)
        self._capacity_misses = 0
        self._unlistable_s = self._highest_bound_s = np.inf

    @property
    def value_s(self) -> float:
        return min(self.best.value_s, self._context.model.ceiling_s)

    @property
    def bound_s(self) -> float:
        """The weakest branch's bound, as it is: were it above the best plan, that would be a bug to see."""
        return min(self._weakest().bound_s, self._context.model.ceiling_s)

    @property
    def proven(self) -> bool:
        return self.bound_s >= self._enough_s

    @property
    def target_s(self) -> float:
        """The bound that ends the work on the tree: enough, or the most that a whole day's relaxation can give."""
        return min(self._enough_s, self._highest_bound_s)

    @property
    def _enough_s(self) -> float:
        model = self._context.model
        return self._context.sufficient_bound_s(self.value_s) if model.is_valid(self.best) else model.ceiling_s

    def promising(self, rank: int) -> Decisions:
        """Return the decisions of one of the branches in which a much better plan may lie, 0 being the likeliest."""
        branches = sorted((b for b in self._branches if b.bound_s < self._enough_s), key=lambda branch: branch.bound_s)
        return (branches[rank % len(branches)] if branches else self._weakest()).decisions

    def offer(self, solution: Solution) -> None:
        if solution.value_s < self.best.value_s - 1e-6:
            self.best = solution
            self._context.offer(solution)

    def steps(self) -> Iterator[None]:
        """Work for ever, pausing often so that the caller can stop or bring a better plan."""
        while True:
            branch = self._weakest()
            for _ in self._work_on(branch):
                self._context.report_bound(self.bound_s)
                yield
                if branch.bound_s >= self.target_s:
                    break
            self._context.report_bound(self.bound_s)
            yield

    def _weakest(self) -> _Branch:
        return min(self._branches, key=lambda branch: branch.bound_s)

    def _work_on(self, branch: _Branch) -> Iterator[None]:
        master, own = self._master, self._parameters
        master.confine(branch.decisions)
        values_s, capacity_rounds = list[float](), 0
        while True:
            bound = yield from self._relax(branch)
            self.priced = True
            yield
            if capacity_rounds < own.capacity_rounds and self._capacity_misses < own.capacity_misses:
                found = self._cut(self._capacities())
                capacity_rounds, self._capacity_misses = capacity_rounds + 1, 0 if found else self._capacity_misses + 1
                if found:
                    continue
            values_s.append(master.value_s)
            left_s = self.target_s - master.value_s
            if (splits := total_splits(master)) and left_s > own.wide_gap * self.value_s and not master.first_order:
                self._split(branch, splits)
                return
            splits = count_splits(master, own.clear_fraction, own.splits_of_a_kind)
            # In a whole day a fraction of a run is worth more than cuts. Or other branches may need the time more.
            counts_first = master.flow.model.day and not master.first_order
            if splits and (counts_first or branch.bound_s - self.bound_s > left_s / 2):
                self._split(branch, splits)
                return
            if counts_first and branch.bound_s - self.bound_s > max(left_s, 0) / 4:
                return
            worthwhile_s = (
                master.parameters.first_order_tolerance / 4 * master.value_s / own.closer**branch.effort
                if master.first_order
                else own.worthwhile_cuts * left_s
            )
            if len(values_s) > 1 and values_s[-1] - values_s[-2] < worthwhile_s:
                break
            if not self._cut(self._subset_rows()):
                break
        if master.first_order:  # So large a day has too many fractions for branching to raise its bound.
            if branch.effort:
                self._highest_bound_s = branch.bound_s
            branch.effort += 1
            return
        if not splits or master.flow.model.day:
            on_points = point_splits(master, own.day_point_splits if master.flow.model.day else own.splits_of_a_kind)
            self._context.counters["splits on points"] += bool(on_points and not splits)
            splits = [*splits, *on_points] or count_splits(master, 10 * WHOLE, own.splits_of_a_kind)
        self._settle(branch, bound, must=not splits)
        if branch.bound_s >= self.target_s:
            return
        if splits:
            self._split(branch, splits)
            return
        branch.effort += 1
        if master.flow.model.day and branch.effort >= _MOST_TRIES:
            self._highest_bound_s = branch.bound_s

    def _capacities(self) -> Cuts:
        master, model, least = self._master, self._context.model, self._parameters.least_violation
        riders, seats = model.points["riders"], int(model.types["seats"].max())
        return capacity_cuts(master.columns, master.values, riders, seats, self._cuts_a_round, least)

    def _subset_rows(self) -> Cuts:
        master, least = self._master, self._parameters.least_violation
        room = min(self._most_cuts - master.duals.cuts.on_triples.sum(), self._cuts_a_round)
        cuts = subset_row_cuts(master.columns, master.values, master.flow.points, room, least)
        return cuts.remembering_all() if master.first_order else cuts

    def _cut(self, cuts: Cuts) -> bool:
        self._generation.work += _SEPARATION_WORK_A_POINT * self._master.flow.points
        if len(cuts):
            self._master.keep_cuts(self._most_cuts)
            self._master.add_cuts(cuts)
            self._context.counters["cuts" if cuts.on_triples.all() else "capacity cuts"] += len(cuts)
        return len(cuts) > 0

    def _relax(self, branch: _Branch) -> Generator[None, None, Bound]:
        """Solve a branch's relaxation, with fewer cuts if they make pricing too hard."""
        master = self._master
        full = FULL._replace(width=FULL.width * (1 if master.first_order else _WIDER) * 2 ** min(branch.effort, 3))
        while True:
            tolerance_s = max(PROOF_TOLERANCE_S / 4, (self.value_s - self._enough_s) / 10)
            if master.first_order:
                tolerance_s = (
                    max(tolerance_s / 4, master.parameters.first_order_tolerance * min(master.value_s, self.value_s))
                    / self._parameters.closer**branch.effort
                )
            for bound in self._generation.converge(tolerance_s, lambda: self.target_s, full):
                branch.bound_s = max(branch.bound_s, bound.value_s)
                yield
            _log.debug("relaxation %.1f, bound %.1f, %d cuts", master.value_s, bound.value_s, len(master.duals.cuts))
            if (
                master.broken > (1e-2 if master.first_order else WHOLE)
                and master.penalty_s < 100 * self._context.model.ceiling_s
            ):
                master.set_penalty(8 * master.penalty_s)
            elif not bound.reached and (triples := master.duals.cuts.on_triples.sum()) and not master.first_order:
                self._most_cuts = triples // 2
                master.keep_cuts(self._most_cuts)
            else:
                break
        if master.is_whole:
            self._take(master.columns[master.values > 0.5], master.value_s if master.broken < WHOLE else np.inf)
        return bound

    def _take(self, chosen: Columns, value_s: float) -> None:
        """Offer a whole solution of the relaxation. No bound can pass its value, even if its blocks cost more."""
        self.offer(to_solution(self._context.model, chosen))
        if self._master.flow.model.day and value_s < self.value_s - PROOF_TOLERANCE_S / 2:
            self._highest_bound_s = min(
                self._highest_bound_s, value_s - max(PROOF_TOLERANCE_S / 2, (self.value_s - self._enough_s) / 10)
            )

    def _split(self, branch: _Branch, splits: list[Split]) -> None:
        branch.decisions, other = strongest(self._generation, splits, self.target_s)
        self._branches.append(_Branch(branch.bound_s, other, branch.effort))
        self._context.counters["branches"] += 1

    def _settle(self, branch: _Branch, bound: Bound, *, must: bool) -> None:
        """Try to list the branch's runs and choose among them. If it `must` advance, a part of the gap will do."""
        scale = 3 ** min(branch.effort, 6)
        limit_s = self.target_s - bound.value_s + PROOF_TOLERANCE_S / 10
        if not self._generation.pricer.can_list or not 0 < limit_s < np.inf:
            return
        if limit_s > self._unlistable_s and not must:
            self._unlistable_s *= 1.03
            return
        while (columns := list_runs(self._context, self._generation, bound, limit_s, self._parameters, scale)) is None:
            limit_s /= 2
            self._unlistable_s = min(self._unlistable_s, 1.4 * limit_s)
            if not must or limit_s <= 1:
                return
        nodes = self._parameters.listing_nodes * scale
        chosen, value_s, proven_s = choose(self._context, self._generation, columns, self.value_s, nodes)
        if chosen is not None:
            self._take(chosen, value_s)
        branch.bound_s = max(branch.bound_s, min(proven_s, bound.value_s + limit_s))
        self._context.counters["enumerations"] += 1
        _log.debug("listed %d runs within %.1f: bound %.1f", len(columns), limit_s, branch.bound_s)
