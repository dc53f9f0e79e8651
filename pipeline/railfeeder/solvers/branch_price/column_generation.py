"""Column generation: solve the relaxation, price runs, and repeat."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from railfeeder.solvers.arrays import Array
from railfeeder.solvers.branch_price.master import MasterProblem
from railfeeder.solvers.branch_price.pricing.pricer import FULL, QUICK, WIDE, Effort, Priced, Pricer, RowDuals
from railfeeder.solvers.context import SolveContext


@dataclass(frozen=True)
class Bound:
    """A lower bound and its duals. A plan costs at least this much plus the reduced cost of any one of its runs."""

    value_s: float
    duals: RowDuals
    reached: bool = False
    """Whether pricing was thorough enough to bring it as near the relaxation as was asked."""


class ColumnGeneration:
    """Grows one master's columns. It counts its `work`, a repeatable stand-in for time."""

    def __init__(self, context: SolveContext, master: MasterProblem, pricer: Pricer, *, parallel: bool) -> None:
        self.master, self.pricer = master, pricer
        self.work = 0
        self._gain_s = 0.0
        self._last: tuple[RowDuals | None, Priced | None] = None, None
        self._context, self._map = context, context.map if parallel else map

    def solve(self) -> None:
        master = self.master
        self.work += master.solve()
        if len(master.columns) > 2 * master.most_columns - master.parameters.spare_columns // 2:
            master.keep(master.most_columns)

    def price(self, effort: Effort, served: Array | None = None) -> tuple[int, Bound]:
        """Add runs of negative reduced cost, without the points already `served`. Return their number and a bound."""
        master, duals = self.master, self.master.duals
        if served is not None:
            rows_s = duals.rows_s.copy()
            rows_s[: len(served)][served] = -np.inf
            duals = replace(duals, rows_s=rows_s)
        most = master.most_columns if master.flow.model.day else None
        after = self._last[1] if self._last[0] is duals else None
        priced = self.pricer.price(duals, effort, self._map, most, after)
        self._last = duals, priced
        self._context.raise_if_stopped()
        self._context.counters["ng-sets grown"] += priced.ng_rounds
        self.work += priced.work
        # What the relaxation would gain if each run in it were to improve as much as the best one found.
        runs = np.bincount(master.columns.slots[:, 0], master.values, len(priced.best_s))
        self._gain_s = -float(priced.best_s @ (runs if master.first_order else np.maximum(runs, 0.5)))
        bound_s = master.bound_s(duals, priced) if served is None else -np.inf
        return master.add(priced.columns), Bound(bound_s, duals)

    def settle(self, tolerance: float, served: Array | None = None, *, wide: bool = False) -> None:
        """Price quickly until two rounds gain less than this share of the relaxation. Then perhaps once widely."""
        self.solve()
        values_s = [np.inf, np.inf, self.master.value_s]
        while values_s[-3] - values_s[-1] > tolerance * values_s[-1] and self.price(QUICK, served)[0]:
            self.solve()
            values_s.append(self.master.value_s)
        if wide and self.price(WIDE, served)[0]:
            self.solve()

    def converge(self, tolerance_s: float, target_s: Callable[[], float], full: Effort = FULL) -> Iterator[Bound]:
        """Price until the bound is within the tolerance of the relaxation, or reaches the target, or effort runs out.

        Yields the best bound after every round.
        """
        master, own = self.master, self.master.parameters
        self.solve()
        best, near_rounds = Bound(-np.inf, master.duals), 0
        # In crowded slots a wide beam costs nearly as much as a full search, and proves far less.
        crowded = master.first_order and not master.flow.model.day
        most_rounds = own.crowded_bounds if crowded else own.first_order_bounds
        while True:
            added, far_s = 0, 0 if master.first_order else target_s() - master.value_s
            slack_s = max(tolerance_s, min(far_s * own.slack_share, master.value_s * own.most_slack))
            for effort in (QUICK, full) if crowded else (QUICK, WIDE, full):
                new, bound = self.price(effort)
                added += new
                best = max(best, bound, key=lambda bound: bound.value_s)
                done = best.value_s >= min(target_s(), master.value_s - slack_s)
                if done or (added and self._gain_s > max(slack_s, master.value_s - target_s()) / 2):
                    break
            if added or master.first_order:
                self.solve()
            yield replace(best, reached=done)
            # The first-order method may yet have something to gain from the runs that it has, but not for ever.
            near_rounds += 1 if effort is full and master.first_order else 0
            if done or near_rounds == most_rounds or not (added or master.first_order):
                return
