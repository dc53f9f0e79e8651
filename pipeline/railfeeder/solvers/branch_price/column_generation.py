"""Column generation: solve the relaxation, price runs, and repeat."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from railfeeder.solvers.branch_price.master import Master
from railfeeder.solvers.branch_price.pricing import FULL, QUICK, WIDE, Duals, Effort, SlotPricer, to_columns
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.model import Array

# A relaxation far below the target need only be solved to within this share of the distance.
_SLACK = 0.03


@dataclass(frozen=True)
class Bound:
    """A lower bound and its duals. A plan costs at least this much plus the reduced cost of any one of its runs."""

    value_s: float
    duals: Duals
    reached: bool = False
    """Whether pricing was thorough enough to bring it as near the relaxation as was asked."""


class ColumnGeneration:
    """Grows one master's columns. It counts its `work`, a repeatable stand-in for time."""

    def __init__(self, search: SolveContext, master: Master, pricers: list[SlotPricer], *, parallel: bool) -> None:
        self.master, self.pricers = master, pricers
        self.work = 0
        self._gain_s = 0.0
        self._search, self._parallel = search, parallel

    def solve(self) -> None:
        master = self.master
        self.work += master.solve()
        if len(master.columns) > 6 * master.flow.fleet_row + 1_500:
            master.keep(3 * master.flow.fleet_row + 1_000)

    def price(self, effort: Effort, served: Array | None = None) -> tuple[int, Bound]:
        """Add runs of negative reduced cost, without the points already `served`. Return their number and a bound."""
        master, duals = self.master, self.master.duals
        if served is not None:
            rows_s = duals.rows_s.copy()
            rows_s[: len(served)][served] = -np.inf
            duals = replace(duals, rows_s=rows_s)
        pricers = [pricer for pricer in self.pricers if served is None or not served[pricer.members].all()]
        if self._parallel:
            found = self._search.map(lambda pricer: pricer.price(duals, effort), pricers)
        else:
            found = [pricer.price(duals, effort) for pricer in pricers]
            self._search.check()
        self.work += sum(priced.work for priced in found)
        # What the relaxation would gain if each run in it were to improve as much as the best one found.
        runs = np.bincount(master.columns.slot, master.values, len(master.flow.model.slots))
        self._gain_s = -sum(priced.best_s * max(runs[p.slot], 0.5) for p, priced in zip(pricers, found, strict=True))
        least_s = np.zeros(len(master.flow.model.slots))
        least_s[[pricer.slot for pricer in pricers]] = [priced.least_s for priced in found]
        bound_s = master.bound_s(duals, least_s) if served is None else -np.inf
        return master.add(to_columns(master.flow, pricers, found)), Bound(bound_s, duals)

    def settle(self, tolerance: float, served: Array | None = None) -> None:
        """Price quickly until two rounds gain less than this share of the relaxation."""
        self.solve()
        values_s = [np.inf, np.inf, self.master.value_s]
        while values_s[-3] - values_s[-1] > tolerance * values_s[-1] and self.price(QUICK, served)[0]:
            self.solve()
            values_s.append(self.master.value_s)

    def converge(self, tolerance_s: float, target_s: Callable[[], float], full: Effort = FULL) -> Iterator[Bound]:
        """Price until the bound is within the tolerance of the relaxation, or reaches the target, or effort runs out.

        Yields the best bound after every round.
        """
        master = self.master
        self.solve()
        best = Bound(-np.inf, master.duals)
        while True:
            added, slack_s = 0, max(tolerance_s, (target_s() - master.value_s) * _SLACK)
            for effort in (QUICK, WIDE, full):
                new, bound = self.price(effort)
                added += new
                best = max(best, bound, key=lambda bound: bound.value_s)
                done = best.value_s >= min(target_s(), master.value_s - slack_s)
                if done or (added and self._gain_s > max(slack_s, master.value_s - target_s()) / 2):
                    break
            if added:
                self.solve()
            yield replace(best, reached=done)
            if done or not added:
                return
