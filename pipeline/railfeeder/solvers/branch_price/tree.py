"""The branch-cut-and-price tree, which raises the lower bound."""

import logging
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from railfeeder.problem.plan import PROOF_TOLERANCE_S
from railfeeder.solvers.branch_price.branching import Split, count_splits, point_splits, strongest_split, total_splits
from railfeeder.solvers.branch_price.column_generation import ColumnGeneration, DualBound
from railfeeder.solvers.branch_price.enumeration import enumerate_runs, solve_enumerated
from railfeeder.solvers.branch_price.master import INTEGRALITY_TOLERANCE, MasterProblem, needs_first_order
from railfeeder.solvers.branch_price.parameters import BranchPriceParameters, TreeParameters
from railfeeder.solvers.branch_price.pricing.decisions import BranchDecisions
from railfeeder.solvers.branch_price.pricing.pricer import Pricer
from railfeeder.solvers.branch_price.pricing.tasks import FULL
from railfeeder.solvers.branch_price.separation import capacity_cuts, subset_row_cuts
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Solution
from railfeeder.solvers.partitioning.assign import to_solution
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.cuts import Cuts
from railfeeder.solvers.partitioning.flow import BusFlow

_log = logging.getLogger(__name__)
MIN_IMPROVEMENT_S = 1e-6
_MAX_DAY_RETRIES = 2
"""A whole day's branch that can be neither solved nor split is given up after this many tries."""
_SIMPLEX_WIDENING = 6
"""Exact duals are worth a beam this many times as wide. The first-order method's bound is inexact anyway."""
_MAX_BEAM_DOUBLINGS, _MAX_ENUMERATION_TRIPLINGS = 3, 6
"""Each retry of a branch doubles the beam and triples the room for enumeration, up to so many times."""
_PENALTY_GROWTH, _MAX_PENALTY_CEILINGS = 8, 100
_SEPARATION_WORK_PER_POINT = 600
_PENALTY_MARGIN_S = 1_000
"""The master's artificial columns start this much dearer than the whole first plan."""
_FEWEST_POINTS_FOR_THREADS = 30
_FAILED_LIMIT_SHARE, _SKIPPED_LIMIT_GROWTH = 0.7, 1.03
"""Once enumeration fails, it is next tried at this share of that limit. Each try that is skipped raises the limit."""


@dataclass
class _Branch:
    """A leaf of the tree: the plans that keep to some decisions."""

    bound_s: float
    decisions: BranchDecisions
    retries: int = 0
    """How often the branch could be neither solved nor split."""


class BranchTree:
    """A best-first search. Its branches between them hold every plan, and it works on the one with the least bound."""

    def __init__(
        self, context: SolveContext, generation: ColumnGeneration, best: Solution, parameters: TreeParameters
    ) -> None:
        self.best = best
        self.has_solved_root = False
        self._context = context
        self._model = context.model
        self.generation = generation
        self._master = generation.master
        self._parameters = parameters
        self._branches = [_Branch(context.bound_s, self._master.decisions)]
        self._max_subset_rows = parameters.cuts_per_point * len(self._model.points)
        self._cuts_per_round = max(parameters.min_cuts_per_round, len(self._model.points) // 2)
        self._capacity_misses = 0
        self._max_enumeration_limit_s = np.inf
        self._max_reachable_bound_s = np.inf
        self._steps = self.steps()

    @property
    def value_s(self) -> float:
        return min(self.best.value_s, self._model.ceiling_s)

    @property
    def bound_s(self) -> float:
        """The least bound of any branch. It is not capped at the best plan's value, which would hide a wrong bound."""
        return min(self._weakest_branch().bound_s, self._model.ceiling_s)

    @property
    def is_proven(self) -> bool:
        return self.bound_s >= self._sufficient_s

    @property
    def target_s(self) -> float:
        """The bound at which the tree stops: one that proves the plan, or the most that the relaxation can reach."""
        return min(self._sufficient_s, self._max_reachable_bound_s)

    @property
    def _sufficient_s(self) -> float:
        if not self._model.is_valid(self.best):
            return self._model.ceiling_s
        return self._context.sufficient_bound_s(self.value_s)

    @property
    def _tenth_of_allowed_gap_s(self) -> float:
        return (self.value_s - self._sufficient_s) / 10

    def promising_decisions(self, rank: int) -> BranchDecisions:
        """Return the decisions of an open branch. Rank 0 has the least bound, and the ranks wrap round."""
        open_branches = [branch for branch in self._branches if branch.bound_s < self._sufficient_s]
        if not open_branches:
            return self._weakest_branch().decisions
        return sorted(open_branches, key=lambda branch: branch.bound_s)[rank % len(open_branches)].decisions

    def offer(self, solution: Solution) -> None:
        if solution.value_s < self.best.value_s - MIN_IMPROVEMENT_S:
            self.best = solution
            self._context.offer(solution)

    def take_head_start(self) -> None:
        """Do as much as proves a small instance, or for a large one, solve the relaxation roughly."""
        if self._master.uses_first_order:
            self.generation.converge_roughly(self._parameters.head_start_tolerance)
        else:
            self.work_until(self.generation.work + self._parameters.head_start_work)

    def work_until(self, work: int) -> None:
        """Work until the column generation has done this much in all, or the bound is at its target."""
        while self.generation.work < work and self.bound_s < self.target_s:
            next(self._steps)

    def steps(self) -> Iterator[None]:
        """Work without end, yielding often so that the caller can stop or offer a better plan."""
        while True:
            branch = self._weakest_branch()
            for _ in self._work_on(branch):
                self._context.report_bound(self.bound_s)
                yield
                if branch.bound_s >= self.target_s:
                    break
            self._context.report_bound(self.bound_s)
            yield

    def _weakest_branch(self) -> _Branch:
        return min(self._branches, key=lambda branch: branch.bound_s)

    def _work_on(self, branch: _Branch) -> Iterator[None]:
        """Solve a branch's relaxation and add rounds of cuts while they pay. Then enumerate its runs, or split it."""
        master, parameters = self._master, self._parameters
        master.set_decisions(branch.decisions)
        # In a whole day, branching on a fractional count of runs gains more than cuts do.
        counts_before_cuts = self._model.day and not master.uses_first_order
        capacity_rounds = 0
        previous_value_s = -np.inf
        while True:
            bound = yield from self._solve_relaxation(branch)
            self.has_solved_root = True
            yield
            if capacity_rounds < parameters.capacity_rounds and self._capacity_misses < parameters.max_capacity_misses:
                capacity_rounds += 1
                if self._add_cuts(self._separate_capacity_cuts()):
                    self._capacity_misses = 0
                    continue
                self._capacity_misses += 1

            distance_s = self.target_s - master.value_s
            splits = total_splits(master)
            if splits and distance_s > parameters.wide_gap * self.value_s and not master.uses_first_order:
                self._split(branch, splits)
                return
            splits = count_splits(master, parameters.min_fractionality, parameters.candidates_per_rule)
            # Once this branch is well ahead of the weakest, more cuts here would not raise the tree's bound.
            ahead_s = branch.bound_s - self.bound_s
            if splits and not master.uses_first_order and (counts_before_cuts or ahead_s > distance_s / 2):
                self._split(branch, splits)
                return
            if counts_before_cuts and ahead_s > max(distance_s, 0) / 4:
                return

            has_tailed_off = master.value_s - previous_value_s < self._min_cut_gain_s(branch, distance_s)
            previous_value_s = master.value_s
            if has_tailed_off or not self._add_cuts(self._separate_subset_rows()):
                break
        if not master.uses_first_order:
            self._enumerate_or_split(branch, bound, splits)
            return
        # A large instance has too many fractions for branching to raise its bound. It has one more, tighter pass.
        if branch.retries:
            self._max_reachable_bound_s = branch.bound_s
        branch.retries += 1

    def _min_cut_gain_s(self, branch: _Branch, distance_s: float) -> float:
        """Return what a round of cuts must gain for another round to follow."""
        master = self._master
        if not master.uses_first_order:
            return self._parameters.min_cut_gain * distance_s
        tightening: int = self._parameters.second_pass_tightening**branch.retries
        return master.parameters.first_order_tolerance / 4 * master.value_s / tightening

    def _enumerate_or_split(self, branch: _Branch, bound: DualBound, splits: list[Split]) -> None:
        """Finish with a branch that cuts no longer help. `splits` are those on its clearly fractional counts."""
        master, parameters, is_day = self._master, self._parameters, self._model.day
        if is_day or not splits:
            on_points = point_splits(
                master, parameters.day_point_candidates if is_day else parameters.candidates_per_rule
            )
            if on_points and not splits:
                self._context.counters["splits on points"] += 1
            splits = [*splits, *on_points]
        if not splits:
            splits = count_splits(master, 10 * INTEGRALITY_TOLERANCE, parameters.candidates_per_rule)
        self._try_enumeration(branch, bound, is_last_resort=not splits)
        if branch.bound_s >= self.target_s:
            return
        if splits:
            self._split(branch, splits)
            return
        branch.retries += 1
        if is_day and branch.retries >= _MAX_DAY_RETRIES:
            self._max_reachable_bound_s = branch.bound_s

    def _separate_capacity_cuts(self) -> Cuts:
        master, riders, seats = self._master, self._model.points["riders"], int(self._model.types["seats"].max())
        return capacity_cuts(
            master.columns, master.values, riders, seats, self._cuts_per_round, self._parameters.min_violation
        )

    def _separate_subset_rows(self) -> Cuts:
        master, min_violation = self._master, self._parameters.min_violation
        max_cuts = min(self._max_subset_rows - master.duals.cuts.is_subset_row.sum(), self._cuts_per_round)
        cuts = subset_row_cuts(master.columns, master.values, master.flow.point_count, max_cuts, min_violation)
        return cuts.with_full_memory() if master.uses_first_order else cuts

    def _add_cuts(self, cuts: Cuts) -> bool:
        """Add a round of cuts to the master, and say whether there were any."""
        self.generation.work += _SEPARATION_WORK_PER_POINT * self._master.flow.point_count
        if len(cuts):
            self._master.prune_cuts(self._max_subset_rows)
            self._master.add_cuts(cuts)
            self._context.counters["cuts" if cuts.is_subset_row.all() else "capacity cuts"] += len(cuts)
        return len(cuts) > 0

    def _solve_relaxation(self, branch: _Branch) -> Generator[None, None, DualBound]:
        """Run column generation on a branch.

        It runs again with a higher penalty while artificial columns are in use, and with half the subset-row cuts
        while they make pricing too hard to finish.
        """
        master = self._master
        widening = (1 if master.uses_first_order else _SIMPLEX_WIDENING) * 2 ** min(branch.retries, _MAX_BEAM_DOUBLINGS)
        full_effort = FULL._replace(beam_width=FULL.beam_width * widening)
        while True:
            for bound in self.generation.converge(self._tolerance_s(branch), lambda: self.target_s, full_effort):
                branch.bound_s = max(branch.bound_s, bound.value_s)
                is_done = branch.bound_s >= self.target_s  # Work on it ends here, but it may hold a better plan.
                if is_done and master.value_s < self.value_s and master.is_integral:
                    self.offer(to_solution(self._model, master.columns.chosen_by(master.values)))
                yield
            _log.debug("relaxation %.1f, bound %.1f, %d cuts", master.value_s, bound.value_s, len(master.duals.cuts))
            subset_rows = master.duals.cuts.is_subset_row.sum()
            can_raise_penalty = master.penalty_s < _MAX_PENALTY_CEILINGS * self._model.ceiling_s
            if master.infeasibility > master.negligible_value and can_raise_penalty:
                master.set_penalty(_PENALTY_GROWTH * master.penalty_s)
            elif subset_rows and not bound.has_converged and not master.uses_first_order:
                self._max_subset_rows = subset_rows // 2
                master.prune_cuts(self._max_subset_rows)
            else:
                break
        if master.is_integral:
            value_s = master.value_s if master.infeasibility < INTEGRALITY_TOLERANCE else np.inf
            self._offer_runs(master.columns.chosen_by(master.values), value_s)
        return bound

    def _tolerance_s(self, branch: _Branch) -> float:
        """Return how near the bound must come to the master's value."""
        master = self._master
        tolerance_s = max(PROOF_TOLERANCE_S / 4, self._tenth_of_allowed_gap_s)
        if not master.uses_first_order:
            return tolerance_s
        inexact_s = master.parameters.first_order_tolerance * min(master.value_s, self.value_s)
        tightening: int = self._parameters.second_pass_tightening**branch.retries
        return max(tolerance_s / 4, inexact_s) / tightening

    def _offer_runs(self, chosen: Columns, relaxed_value_s: float) -> None:
        """Offer an integer solution of the relaxation as a plan.

        A whole day's blocks may cost more than the relaxation says. No bound can then pass the relaxed value.
        """
        self.offer(to_solution(self._model, chosen))
        if self._model.day and relaxed_value_s < self.value_s - PROOF_TOLERANCE_S / 2:
            margin_s = max(PROOF_TOLERANCE_S / 2, self._tenth_of_allowed_gap_s)
            self._max_reachable_bound_s = min(self._max_reachable_bound_s, relaxed_value_s - margin_s)

    def _split(self, branch: _Branch, splits: list[Split]) -> None:
        branch.decisions, sibling = strongest_split(self.generation, splits, self.target_s)
        self._branches.append(_Branch(branch.bound_s, sibling, branch.retries))
        self._context.counters["branches"] += 1

    def _try_enumeration(self, branch: _Branch, bound: DualBound, *, is_last_resort: bool) -> None:
        """Enumerate the runs whose reduced cost is within the distance to the target, and choose among them.

        As a last resort the limit is halved until the runs are few enough, which closes a part of the distance.
        """
        context, generation = self._context, self.generation
        scale = 3 ** min(branch.retries, _MAX_ENUMERATION_TRIPLINGS)
        limit_s = self.target_s - bound.value_s + PROOF_TOLERANCE_S / 10
        if not generation.pricer.can_enumerate or not 0 < limit_s < np.inf:
            return
        if limit_s > self._max_enumeration_limit_s and not is_last_resort:
            self._max_enumeration_limit_s *= _SKIPPED_LIMIT_GROWTH
            return
        while (columns := enumerate_runs(context, generation, bound, limit_s, self._parameters, scale)) is None:
            self._max_enumeration_limit_s = min(self._max_enumeration_limit_s, _FAILED_LIMIT_SHARE * limit_s)
            limit_s /= 2
            if not is_last_resort or limit_s <= 1:
                return
        result = solve_enumerated(
            context, generation, columns, self.value_s, self._parameters.enumeration_nodes * scale
        )
        if result.chosen is not None:
            self._offer_runs(result.chosen, result.value_s)
        # A plan either has only enumerated runs, or has a run whose reduced cost is at least the limit.
        branch.bound_s = max(branch.bound_s, min(result.bound_s, bound.value_s + limit_s))
        context.counters["enumerations"] += 1
        _log.debug("listed %d runs within %.1f: bound %.1f", len(columns), limit_s, branch.bound_s)


def start_tree(context: SolveContext, best: Solution, parameters: BranchPriceParameters) -> BranchTree:
    """Set up a tree whose master problem starts with the runs of `best`."""
    model, flow = context.model, BusFlow(context.model)
    if model.day and needs_first_order(flow, parameters.master):  # Its dives ask for breaks.
        flow = BusFlow(model, breaks=True)
    master = MasterProblem(context, flow, min(best.value_s, model.ceiling_s) + _PENALTY_MARGIN_S, parameters.master)
    master.add_runs(flow.columns_of_blocks(best.blocks))
    parallel = len(model.points) >= _FEWEST_POINTS_FOR_THREADS
    generation = ColumnGeneration(context, master, Pricer(flow, context.halt, parameters.pricing), parallel=parallel)
    return BranchTree(context, generation, best, parameters.tree)
