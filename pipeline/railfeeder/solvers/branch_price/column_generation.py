"""Column generation: solve the master problem, price runs under its duals, add them, and repeat.

The simplex method's duals are not smoothed, as that is no quicker on the benchmarks.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from railfeeder.solvers.arrays import Array
from railfeeder.solvers.branch_price.master import MasterProblem
from railfeeder.solvers.branch_price.pricing.pricer import MasterDuals, Pricer, PricingResult
from railfeeder.solvers.branch_price.pricing.tasks import FULL, QUICK, WIDE, PricingEffort
from railfeeder.solvers.context import SolveContext


@dataclass(frozen=True)
class DualBound:
    """A lower bound and its duals. A plan costs at least `value_s` plus the reduced cost of any one of its runs."""

    value_s: float
    duals: MasterDuals
    has_converged: bool = False
    """Whether the bound came as near to the master's value, or to the target, as was asked."""


class ColumnGeneration:
    """Generates the columns of one master problem, and counts its `work`, a repeatable stand-in for time."""

    def __init__(self, context: SolveContext, master: MasterProblem, pricer: Pricer, *, parallel: bool) -> None:
        self.master = master
        self.pricer = pricer
        self.work = 0
        self._context = context
        self._map = context.map if parallel else map
        self._expected_gain_s = 0.0
        self._last_duals: MasterDuals | None = None
        self._last_result: PricingResult | None = None

    def solve(self) -> None:
        """Solve the master problem, and cut it back if it has grown too large."""
        master = self.master
        self.work += master.solve()
        if len(master.columns) > 2 * master.column_budget - master.parameters.spare_columns // 2:
            master.prune_runs()

    def price(self, effort: PricingEffort, is_served: Array | None = None) -> tuple[int, DualBound]:
        """Add runs of negative reduced cost. Return their number and a bound.

        A dive marks in `is_served` the points of its fixed runs. No new run visits them, and there is then no bound.
        """
        master, duals = self.master, self.master.duals
        if is_served is not None:
            rows_s = duals.rows_s.copy()
            rows_s[np.flatnonzero(is_served)] = -np.inf
            duals = replace(duals, rows_s=rows_s)
        max_runs = master.column_budget if master.flow.model.day else None
        previous = self._last_result if self._last_duals is duals else None
        result = self.pricer.price(duals, effort, self._map, max_runs, previous)
        self._last_duals, self._last_result = duals, result
        self._context.raise_if_stopped()
        self._context.counters["ng-sets grown"] += result.ng_rounds
        self.work += result.work
        # What the master would gain if each of its runs improved by as much as the best run found for its slot.
        runs_by_slot = np.bincount(master.columns.slots[:, 0], master.values, len(result.slot_best_s))
        if not master.uses_first_order:
            runs_by_slot = np.maximum(runs_by_slot, 0.5)
        self._expected_gain_s = -float(result.slot_best_s @ runs_by_slot)
        bound_s = master.lagrangian_bound_s(duals, result) if is_served is None else -np.inf
        return master.add_runs(result.columns), DualBound(bound_s, duals)

    def converge_roughly(self, tolerance: float, is_served: Array | None = None, *, end_wide: bool = False) -> None:
        """Price quickly until two rounds gain less than this share of the master's value.

        With `end_wide`, one round with a wide beam follows.
        """
        self.solve()
        two_rounds_ago_s = one_round_ago_s = np.inf
        while two_rounds_ago_s - self.master.value_s > tolerance * self.master.value_s:
            added, _ = self.price(QUICK, is_served)
            if not added:
                break
            two_rounds_ago_s, one_round_ago_s = one_round_ago_s, self.master.value_s
            self.solve()
        if end_wide:
            added, _ = self.price(WIDE, is_served)
            if added:
                self.solve()

    def converge(
        self, tolerance_s: float, target_s: Callable[[], float], full_effort: PricingEffort = FULL
    ) -> Iterator[DualBound]:
        """Price until the bound is within the tolerance of the master's value, reaches the target, or cannot rise.

        Each round tries ever more effort, until it finds runs that promise a good gain. The best bound is yielded after
        every round. `target_s` is a function, because the caller may find a better plan between rounds.
        """
        master, parameters = self.master, self.master.parameters
        is_crowded = master.uses_first_order and not master.flow.model.day
        # In crowded slots a wide beam costs nearly as much as a full search, and proves far less.
        efforts = (QUICK, full_effort) if is_crowded else (QUICK, WIDE, full_effort)
        full_rounds_left = parameters.crowded_full_rounds if is_crowded else parameters.large_day_full_rounds
        self.solve()
        best = DualBound(-np.inf, master.duals)
        while True:
            distance_s = 0 if master.uses_first_order else target_s() - master.value_s
            slack_s = max(tolerance_s, min(distance_s * parameters.slack_share, master.value_s * parameters.max_slack))
            added = 0
            for effort in efforts:
                new_runs, bound = self.price(effort)
                added += new_runs
                if bound.value_s > best.value_s:
                    best = bound
                has_converged = best.value_s >= min(target_s(), master.value_s - slack_s)
                good_gain_s = max(slack_s, master.value_s - target_s()) / 2
                if has_converged or (added and self._expected_gain_s > good_gain_s):
                    break
            # The first-order method can still gain from the runs that it already has.
            can_gain = added or master.uses_first_order
            if can_gain:
                self.solve()
            yield replace(best, has_converged=has_converged)
            if master.uses_first_order and effort is full_effort:
                full_rounds_left -= 1
            if has_converged or not can_gain or not full_rounds_left:
                return
