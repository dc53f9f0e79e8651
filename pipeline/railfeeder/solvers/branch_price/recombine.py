"""Put together the best parts of many plans, by set partitioning over their runs."""

import logging
from dataclasses import replace

import numpy as np
from highspy import Highs

from railfeeder.solvers.arrays import Array
from railfeeder.solvers.branch_price.parameters import RecombineParameters
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.highs import Program, cost_unit, load_program, new_highs, pivot_work, run_lp
from railfeeder.solvers.model import Solution
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.partitioning.set_partitioning import program

_log = logging.getLogger(__name__)
_WHOLE, _LEAST_GAIN = 1e-4, 1e-6
# Most of a day's rows belong to hours that stand, which a pivot never touches.
_DAY_PIVOT_SHARE = 0.35


class Recombiner:
    """Remembers the runs that searches have met, and chooses among them."""

    def __init__(self, context: SolveContext, flow: BusFlow, parameters: RecombineParameters, *, large: bool) -> None:
        self._context, self._flow, self._own, self._large = context, flow, parameters, large
        self.most_runs = parameters.searched_runs_a_point * flow.points
        self._pool, self.work = flow.columns_of_runs([]), 0

    def choose(self, best: Solution, met: Columns, priced: Columns, random: np.random.Generator) -> Columns | None:
        """Pool the runs `met`. Among the pool's and those `priced`, look for runs that are cheaper than `best`'s.

        The runs of a few hours are chosen again while the rest stand. A large day's relaxation is too fractional to
        round well, but that of a few hours is nearly whole.
        """
        flow, own, first = self._flow, self._own, self._flow.columns_of_blocks(best.blocks)
        self._pool = Columns.join([self._pool, met]).distinct()[-own.pooled_runs_a_point * flow.points :]
        columns = Columns.join([first, Columns.join([self._pool, priced]).distinct()])
        search, everything = _Search(self._context, flow, best, columns, self), np.ones(len(columns), np.bool_)
        if not len(columns) or not search.improve(~everything, np.arange(len(columns)) < len(first), own.nodes):
            return None
        start = search.value
        due_s = np.append(flow.model.points["due_s"], np.nan)[columns.points.reshape(len(columns), -1)]
        first_s, last_s, tried = np.nanmin(due_s, axis=1), np.nanmax(due_s, axis=1), set[bytes]()
        for span_s in own.spans_s:
            for start_s in np.arange(first_s.min() - span_s * random.uniform(0.3, 0.7), last_s.max(), span_s / 2):
                standing = search.chosen & ((last_s < start_s) | (first_s > start_s + span_s))
                taken = np.zeros(flow.points + 1, np.bool_)
                taken[columns.points[standing]], taken[-1] = True, False
                if standing.any() and standing.tobytes() not in tried:
                    tried.add(standing.tobytes())
                    search.improve(standing, standing | ~taken[columns.points].any(axis=(1, 2)), own.nodes)
        if not self._large:
            search.improve(~everything, everything, own.whole_nodes)
        _log.debug("%d runs: from %.1f to %.1f", len(columns), start * search.unit_s, search.value * search.unit_s)
        return columns[search.chosen] if search.value < start else None


class _Search:
    """Depth-first branch and bound on runs, with as many paid buses as `best` has and with breaks asked for.

    HiGHS's own search spends a minute on cuts for the flow of buses, which do not help.
    """

    def __init__(
        self, context: SolveContext, flow: BusFlow, best: Solution, columns: Columns, owner: Recombiner
    ) -> None:
        self._owner = owner
        self._context, self._count = context, len(columns)
        whole = program(flow, columns, best.value_s)
        lower = whole.row_lower.copy()
        lower[flow.break_rows[flow.break_rows >= 0]] = 0
        for kind in np.flatnonzero(flow.model.types["vehicle_s"] > 0).tolist():
            lower[flow.fleet_rows[kind]] = sum(block.type_index == kind for block in best.blocks)
        self._whole = replace(whole, row_lower=lower).on_rows(flow.binding_rows)
        self.unit_s, self.value = cost_unit(best.value_s), np.inf
        self.chosen = np.zeros(len(columns), np.bool_)

    def improve(self, standing: Array, allowed: Array, nodes: int) -> bool:
        """Look for a cheaper choice among the runs `allowed` that has those `standing`. Say whether there was one."""
        whole, runs, before = self._whole, np.flatnonzero(allowed), self.value
        kept = np.r_[runs, self._count : len(whole.cost)]
        lower = np.r_[standing[runs], whole.lower[self._count :]]
        highs, sides = new_highs(), (whole.row_lower, whole.row_upper)
        load_program(
            highs,
            Program(whole.cost[kept] / self.unit_s, lower, whole.upper[kept], whole.matrix[:, kept], *sides, 0 * lower),
        )
        if not self._promises(highs):
            return False
        # A run whose reduced cost passes the gap cannot help, and one far down the list seldom does.
        reduced, most = np.array(highs.getSolution().col_dual)[: len(runs)], self._owner.most_runs
        needless = reduced > self.value - highs.getObjectiveValue()
        needless[np.argsort(reduced, kind="stable")[most:]] = True
        needless &= ~(standing | self.chosen)[runs] & (reduced > _WHOLE)
        highs.deleteCols(needless.sum(), np.flatnonzero(needless).astype(np.int32))
        runs, path = runs[~needless], list[tuple[int, int]]()
        for _ in range(nodes):
            if self._promises(highs):
                shares = np.array(highs.getSolution().col_value)[: len(runs)]
                if len(fractional := np.flatnonzero(abs(shares - 0.5) < 0.5 - _WHOLE)):
                    path.append((int(fractional[shares[fractional].argmax()]), 1))
                    highs.changeColBounds(path[-1][0], 1, 1)
                    continue
                self.value, self.chosen = highs.getObjectiveValue(), np.isin(np.arange(self._count), runs[shares > 0.5])
            while path and path[-1][1] == 0:
                highs.changeColBounds(path.pop()[0], 0, 1)
            if not path:
                break
            path[-1] = path[-1][0], 0
            highs.changeColBounds(path[-1][0], 0, 0)
        return bool(self.value < before)

    def _promises(self, highs: Highs) -> bool:
        solved = run_lp(highs, self._context)
        self._owner.work += int(pivot_work(highs) * (_DAY_PIVOT_SHARE if self._context.model.day else 1))
        return solved and highs.getObjectiveValue() < self.value * (1 - _LEAST_GAIN)
