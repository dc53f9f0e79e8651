"""Put together the best parts of many plans, by set partitioning over their runs."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from highspy import Highs

from railfeeder.solvers.arrays import Array
from railfeeder.solvers.branch_price.parameters import RecombineParameters
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.highs import Program, cost_unit, load_program, new_highs, pivot_work, run_lp
from railfeeder.solvers.model import Solution, buses_by_type
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.partitioning.set_partitioning import partitioning_program

_log = logging.getLogger(__name__)
_TOLERANCE = 1e-4
_MIN_GAIN_SHARE = 1e-6
_DAY_PIVOT_SHARE = 0.35
"""A whole day's pivots count for this share of the usual work, as most rows belong to hours whose runs are fixed."""


class Recombiner:
    """Keeps a pool of the runs that annealing has met, and chooses among them."""

    def __init__(self, context: SolveContext, flow: BusFlow, parameters: RecombineParameters) -> None:
        self.work = 0
        self._context = context
        self._flow = flow
        self._parameters = parameters
        self._pool = flow.columns_of_runs([])

    def choose(
        self, best: Solution, runs_met: Columns, master_runs: Columns, random: np.random.Generator
    ) -> Columns | None:
        """Add `runs_met` to the pool. Return runs of the pool and the master that are cheaper than `best`, or None.

        The runs of a few hours at a time are chosen again while the rest are fixed. A day's relaxation may be too
        fractional to round well, but that of a few hours is nearly integral.
        """
        flow, parameters = self._flow, self._parameters
        plan_runs = flow.columns_of_blocks(best.blocks)
        pool = Columns.join([self._pool, runs_met]).distinct()
        self._pool = pool[-parameters.pool_runs_per_point * flow.point_count :]
        columns = Columns.join([plan_runs, Columns.join([self._pool, master_runs]).distinct()])
        if not len(columns):
            return None
        max_runs = parameters.branched_runs_per_point * flow.point_count
        search = _BranchAndBound(flow, best, columns, max_runs, self._solve_lp)
        no_run, every_run = np.zeros(len(columns), np.bool_), np.ones(len(columns), np.bool_)
        # The value to beat is that of the plan's runs in the same program.
        if not search.improve(no_run, np.arange(len(columns)) < len(plan_runs), parameters.nodes_per_span):
            return None
        start_value = search.value

        tried: set[bytes] = set()
        for is_outside_span in self._sweep(columns, random):
            is_fixed = search.is_chosen & is_outside_span
            if is_fixed.any() and is_fixed.tobytes() not in tried:
                tried.add(is_fixed.tobytes())
                is_served = np.isin(np.arange(flow.point_count), columns.points[is_fixed], kind="table")
                search.improve(is_fixed, is_fixed | ~columns.visit_any(is_served), parameters.nodes_per_span)
        search.improve(no_run, every_run, parameters.all_day_nodes)
        _log.debug(
            "%d runs: from %.1f to %.1f", len(columns), start_value * search.unit_s, search.value * search.unit_s
        )
        return columns[search.is_chosen] if search.value < start_value else None

    def _sweep(self, columns: Columns, random: np.random.Generator) -> Iterator[Array]:
        """Move each span across the day, half a span at a time. At each place, mark the runs that are outside it."""
        due_s = np.append(self._flow.model.points["due_s"], np.nan)[columns.points.reshape(len(columns), -1)]
        first_due_s, last_due_s = np.nanmin(due_s, axis=1), np.nanmax(due_s, axis=1)
        for span_s in self._parameters.spans_s:
            first_start_s = first_due_s.min() - span_s * random.uniform(0.3, 0.7)
            for start_s in np.arange(first_start_s, last_due_s.max(), span_s / 2):
                yield (last_due_s < start_s) | (first_due_s > start_s + span_s)

    def _solve_lp(self, highs: Highs) -> bool:
        is_solved = run_lp(highs, self._context)
        self.work += int(pivot_work(highs) * (_DAY_PIVOT_SHARE if self._context.model.day else 1))
        return is_solved


class _BranchAndBound:
    """Depth-first branch and bound on runs, with breaks asked for and at least as many paid buses as the plan has.

    HiGHS's integer solver would spend a minute on cuts for the flow of buses, which do not help.

    Attributes:
        is_chosen: Marks the runs of the best choice so far.
        value: The cost of that choice, in units of `unit_s`.
    """

    def __init__(
        self, flow: BusFlow, plan: Solution, columns: Columns, max_runs: int, solve_lp: Callable[[Highs], bool]
    ) -> None:
        program = partitioning_program(flow, columns, plan.value_s)
        row_lower = program.row_lower.copy()
        row_lower[flow.all_break_rows] = 0
        buses = buses_by_type(flow.model, plan.blocks)
        for type_index in np.flatnonzero(flow.model.types["vehicle_s"] > 0).tolist():
            row_lower[flow.fleet_rows[type_index]] = buses[type_index]
        self._program = replace(program, row_lower=row_lower).on_rows(flow.binding_rows)
        self._run_count = len(columns)
        self._max_runs = max_runs
        self._solve_lp = solve_lp
        self.unit_s = cost_unit(plan.value_s)
        self.value = np.inf
        self.is_chosen = np.zeros(len(columns), np.bool_)

    def improve(self, is_fixed: Array, is_allowed: Array, max_nodes: int) -> bool:
        """Look among the allowed runs for a cheaper choice that has the fixed ones. Say whether one was found."""
        value_before, runs = self.value, np.flatnonzero(is_allowed)
        highs = self._load_relaxation(runs, is_fixed)
        if not self._can_improve(highs):
            return False
        # A run whose reduced cost is above the gap cannot help, and one far down the list seldom does.
        reduced = np.array(highs.getSolution().col_dual)[: len(runs)]
        is_dropped = reduced > self.value - highs.getObjectiveValue()
        is_dropped[np.argsort(reduced, kind="stable")[self._max_runs :]] = True
        is_dropped &= ~(is_fixed | self.is_chosen)[runs] & (reduced > _TOLERANCE)
        highs.deleteCols(is_dropped.sum(), np.flatnonzero(is_dropped).astype(np.int32))
        self._branch(highs, runs[~is_dropped], max_nodes)
        return bool(self.value < value_before)

    def _load_relaxation(self, runs: Array, is_fixed: Array) -> Highs:
        program, highs = self._program, new_highs()
        kept = np.r_[runs, self._run_count : len(program.cost)]
        relaxation = Program(
            cost=program.cost[kept] / self.unit_s,
            lower=np.r_[is_fixed[runs], program.lower[self._run_count :]],
            upper=program.upper[kept],
            matrix=program.matrix[:, kept],
            row_lower=program.row_lower,
            row_upper=program.row_upper,
            is_integer=np.zeros(len(kept)),
        )
        load_program(highs, relaxation)
        return highs

    def _branch(self, highs: Highs, runs: Array, max_nodes: int) -> None:
        """Branch on the fractional run with the highest value, first setting it to 1 and then to 0."""
        path: dict[int, int] = {}  # The value of each column that has been branched on, from the root down.
        for _ in range(max_nodes):
            if self._can_improve(highs):
                values = np.array(highs.getSolution().col_value)[: len(runs)]
                fractional = np.flatnonzero(abs(values - 0.5) < 0.5 - _TOLERANCE)
                if len(fractional):
                    column = int(fractional[values[fractional].argmax()])
                    path[column] = 1
                    highs.changeColBounds(column, 1, 1)
                    continue
                self.value = highs.getObjectiveValue()
                self.is_chosen = np.isin(np.arange(self._run_count), runs[values > 0.5])
            while path:  # Backtrack to the last column that has not been tried at 0.
                column, value = path.popitem()
                if value == 1:
                    path[column] = 0
                    highs.changeColBounds(column, 0, 0)
                    break
                highs.changeColBounds(column, 0, 1)
            if not path:
                return

    def _can_improve(self, highs: Highs) -> bool:
        """Solve the relaxation, and say whether it is cheaper than the best choice so far."""
        return self._solve_lp(highs) and highs.getObjectiveValue() < self.value * (1 - _MIN_GAIN_SHARE)
