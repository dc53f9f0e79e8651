"""Column generation: solve the relaxation, price runs, and repeat."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from railfeeder.solvers.exact.master import Master
from railfeeder.solvers.exact.pricing import FULL, QUICK, WIDE, Duals, Effort, SlotPricer, to_columns
from railfeeder.solvers.model import Array
from railfeeder.solvers.search import Search

_STALL_ROUNDS = 4


@dataclass(frozen=True)
class Bound:
    """A lower bound and its duals. A plan costs at least this much plus the reduced cost of any one of its runs."""

    value_s: float
    duals: Duals


class Generation:
    """Grows one master's columns. It counts its `work`, a repeatable stand-in for time."""

    def __init__(self, search: Search, master: Master, pricers: list[SlotPricer], *, parallel: bool) -> None:
        self.master, self.pricers = master, pricers
        self.work = 0
        self._search, self._parallel = search, parallel

    def solve(self) -> None:
        master = self.master
        self.work += master.solve()
        if len(master.columns) > 6 * master.network.fleet_row + 1_000:
            master.keep(3 * master.network.fleet_row + 500)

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
        least_s = np.zeros(len(master.network.model.slots))
        least_s[[pricer.slot for pricer in pricers]] = [priced.least_s for priced in found]
        bound_s = master.bound_s(duals, least_s) if served is None else -np.inf
        return master.add(to_columns(master.network, pricers, found)), Bound(bound_s, duals)

    def settle(self, effort: Effort, tolerance_s: float, served: Array | None = None) -> None:
        """Price until a few rounds gain less than the tolerance."""
        self.solve()
        values_s = [self.master.value_s]
        while not _stalled(values_s, tolerance_s, 2) and self.price(effort, served)[0]:
            self.solve()
            values_s.append(self.master.value_s)

    def converge(self, tolerance_s: float, target_s: Callable[[], float], full: Effort = FULL) -> Iterator[Bound]:
        """Price until the bound is within the tolerance of the relaxation, or reaches the target, or effort runs out.

        Yields the best bound after every round.
        """
        master = self.master
        self.solve()
        best, values_s = Bound(-np.inf, master.duals), [master.value_s]
        while True:
            added, stalled = 0, _stalled(values_s, tolerance_s, _STALL_ROUNDS)
            for effort in (QUICK, WIDE, full):
                new, bound = self.price(effort)
                added += new
                best = max(best, bound, key=lambda bound: bound.value_s)
                done = best.value_s >= min(target_s(), master.value_s - tolerance_s)
                if done or (added and not stalled):
                    break
            if added:
                self.solve()
            yield best
            if done or not added:
                return
            values_s = [master.value_s] if stalled else [*values_s, master.value_s]


def _stalled(values_s: list[float], tolerance_s: float, rounds: int) -> bool:
    return len(values_s) > rounds and values_s[-rounds - 1] - values_s[-1] < tolerance_s
