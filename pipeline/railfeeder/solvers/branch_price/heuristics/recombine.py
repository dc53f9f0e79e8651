"""Put together the best parts of many plans, by set partitioning over their runs."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from highspy import Highs, HighsVarType

from railfeeder.solvers.arrays import Array
from railfeeder.solvers.branch_price.master import MasterProblem
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.highs import MipWork, Program, cost_unit, load_program, new_highs, pivot_work, run_lp, run_mip
from railfeeder.solvers.model import Block, Solution, buses_by_type
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.partitioning.set_partitioning import partitioning_program
from railfeeder.solvers.search.anneal import Annealer

_log = logging.getLogger(__name__)
_TOLERANCE = 1e-4
_MIN_GAIN_SHARE = 1e-6
_DAY_PIVOT_SHARE = 0.35
"""A whole day's pivots count for this share of the usual work, as most rows belong to hours whose runs are fixed."""
_TEMPERATURES, _STEPS_BETWEEN_SAMPLES = (0.7, 0.12), 100
"""For the annealing that gathers runs."""
_POOL_RUNS_PER_POINT, _MASTER_RUNS_PER_POINT = 20, 6
"""The candidates are the runs that annealing met last, and the master's most promising."""
_BRANCHED_RUNS_PER_POINT = 5
"""Of all the candidates, branch and bound keeps those of least reduced cost."""
_SPANS_S = (3_600, 7_200, 14_400)
"""The day is swept once for each span, choosing the runs of so long a time again."""
_MIP_NODES, _MIP_WORK_PER_ENTRY, _MOST_MIP_WORK = 20, 30, 60_000_000
_NODES_PER_SPAN, _ALL_DAY_NODES = 40, 150
"""Limits on branch and bound: for one span, and for the last choice among all runs at once."""


class Recombiner:
    """Keeps a pool of the runs that annealing has met, and chooses among them."""

    def __init__(self, context: SolveContext, flow: BusFlow, *, keeps_buses: bool) -> None:
        """With `keeps_buses`, a choice has all the plan's paid buses, since the relaxation underrates the need."""
        self.work = MipWork()
        self._keeps_buses = keeps_buses
        self._context = context
        self._flow = flow
        self._pool = flow.columns_of_runs([])

    def candidates_in(self, master: MasterProblem) -> Columns:
        return master.columns[master.most_promising(_MASTER_RUNS_PER_POINT * self._flow.point_count)]

    def recombine(
        self, annealer: Annealer, best: Solution, blocks: list[Block], master_runs: Columns, steps: int, seed: int
    ) -> tuple[Solution, Columns | None]:
        """Anneal, and `choose` with the runs met and those of `blocks`. Return the annealing's plan and the choice.

        Hot annealing seldom ends with a better plan, but on the way it meets runs that are better in their part of it.
        """
        blocks_met, (hot, cold) = set(blocks), _TEMPERATURES
        best = annealer.improve(
            best, steps=steps, temperature=hot, cold=cold, seed=seed, seen=blocks_met, look_steps=_STEPS_BETWEEN_SAMPLES
        )
        runs_met = self._flow.columns_of_blocks(sorted(blocks_met))
        return best, self.choose(best, runs_met, master_runs, np.random.default_rng(seed))

    def choose(
        self, best: Solution, runs_met: Columns, master_runs: Columns, random: np.random.Generator
    ) -> Columns | None:
        """Add `runs_met` to the pool. Return runs of the pool and the master that are cheaper than `best`, or None.

        The runs of a few hours at a time are chosen again while the rest are fixed. A day's relaxation may be too
        fractional to round well, but that of a few hours is nearly integral.
        """
        flow = self._flow
        plan_runs = flow.columns_of_blocks(best.blocks)
        pool = Columns.join([self._pool, runs_met]).distinct()
        self._pool = pool[-_POOL_RUNS_PER_POINT * flow.point_count :]
        columns = Columns.join([plan_runs, Columns.join([self._pool, master_runs]).distinct()])
        if not len(columns):
            return None
        max_runs = _BRANCHED_RUNS_PER_POINT * flow.point_count
        search = _BranchAndBound(flow, best, columns, max_runs, self._solve_lp, keeps_buses=self._keeps_buses)
        no_run, every_run = np.zeros(len(columns), np.bool_), np.ones(len(columns), np.bool_)
        # The value to beat is that of the plan's runs in the same program.
        if not search.improve(no_run, np.arange(len(columns)) < len(plan_runs), _NODES_PER_SPAN):
            return None
        start_value = search.value

        tried: set[bytes] = set()
        for is_outside_span in self._sweep(columns, random):
            is_fixed = search.is_chosen & is_outside_span
            if is_fixed.any() and is_fixed.tobytes() not in tried:
                tried.add(is_fixed.tobytes())
                is_served = np.isin(np.arange(flow.point_count), columns.points[is_fixed], kind="table")
                search.improve(is_fixed, is_fixed | ~columns.visit_any(is_served), _NODES_PER_SPAN)
        search.improve(
            no_run, every_run, _ALL_DAY_NODES, self._solve_mip if flow.node_count < flow.point_count else None
        )
        _log.debug(
            "%d runs: from %.1f to %.1f", len(columns), start_value * search.unit_s, search.value * search.unit_s
        )
        return columns[search.is_chosen] if search.value < start_value else None

    def _sweep(self, columns: Columns, random: np.random.Generator) -> Iterator[Array]:
        """Move each span across the day, half a span at a time. At each place, mark the runs that are outside it."""
        due_s = np.append(self._flow.model.points["due_s"], np.nan)[columns.points.reshape(len(columns), -1)]
        first_due_s, last_due_s = np.nanmin(due_s, axis=1), np.nanmax(due_s, axis=1)
        for span_s in _SPANS_S:
            first_start_s = first_due_s.min() - span_s * random.uniform(0.3, 0.7)
            for start_s in np.arange(first_start_s, last_due_s.max(), span_s / 2):
                yield (last_due_s < start_s) | (first_due_s > start_s + span_s)

    def _solve_mip(self, highs: Highs) -> Array | None:
        """Return the best integer solution that HiGHS finds in a limited amount of work."""
        highs.setOptionValue("mip_max_nodes", _MIP_NODES)
        self.work.limit(highs, _MIP_WORK_PER_ENTRY, _MOST_MIP_WORK)
        return run_mip(highs, self._context)[0]

    def _solve_lp(self, highs: Highs) -> bool:
        is_solved = run_lp(highs, self._context)
        self.work.done += int(pivot_work(highs) * (_DAY_PIVOT_SHARE if self._context.model.day else 1))
        return is_solved


class _BranchAndBound:
    """Depth-first branch and bound on runs, with breaks asked for.

    HiGHS's integer solver would spend a minute on cuts for the flow of buses, which do not help.

    Attributes:
        is_chosen: Marks the runs of the best choice so far.
        value: The cost of that choice, in units of `unit_s`.
    """

    def __init__(
        self,
        flow: BusFlow,
        plan: Solution,
        columns: Columns,
        max_runs: int,
        solve_lp: Callable[[Highs], bool],
        *,
        keeps_buses: bool,
    ) -> None:
        program = partitioning_program(flow, columns, plan.value_s)
        row_lower = program.row_lower.copy()
        row_lower[flow.all_break_rows] = 0
        buses = buses_by_type(flow.model, plan.blocks)
        for type_index in np.flatnonzero(keeps_buses & (flow.model.types["vehicle_s"] > 0)).tolist():
            row_lower[flow.fleet_rows[type_index]] = buses[type_index]
        self._program = replace(program, row_lower=row_lower).on_rows(flow.binding_rows)
        self._run_count = len(columns)
        self._max_runs = max_runs
        self._solve_lp = solve_lp
        self.unit_s = cost_unit(plan.value_s)
        self.value = np.inf
        self.is_chosen = np.zeros(len(columns), np.bool_)

    def improve(
        self,
        is_fixed: Array,
        is_allowed: Array,
        max_nodes: int,
        solve_mip: Callable[[Highs], Array | None] | None = None,
    ) -> bool:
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
        runs = runs[~is_dropped]
        if solve_mip:
            self._solve_whole(highs, runs, solve_mip)
        else:
            self._branch(highs, runs, max_nodes)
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

    def _solve_whole(self, highs: Highs, runs: Array, solve_mip: Callable[[Highs], Array | None]) -> None:
        columns = np.arange(len(runs), dtype=np.int32)
        highs.changeColsIntegrality(len(runs), columns, np.full(len(runs), HighsVarType.kInteger))
        highs.setSolution(len(runs), columns, self.is_chosen[runs].astype(float))
        values = solve_mip(highs)
        if values is not None and highs.getObjectiveValue() < self.value * (1 - _MIN_GAIN_SHARE):
            self.value = highs.getObjectiveValue()
            self.is_chosen = np.isin(np.arange(self._run_count), runs[values[: len(runs)] > 0.5])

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
