"""The restricted master problem: the linear relaxation of set partitioning over the runs found so far."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from scipy.sparse import csc_array, csr_array, hstack, vstack

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.branch_price.first_order import run_pdhg
from railfeeder.solvers.branch_price.parameters import MasterParameters
from railfeeder.solvers.branch_price.pricing.decisions import BranchDecisions
from railfeeder.solvers.branch_price.pricing.pricer import MasterDuals, PricingResult
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.highs import (
    Program,
    cost_unit,
    load_program,
    new_highs,
    options_set,
    pivot_work,
    program_of,
    run_lp,
)
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.cuts import Cuts
from railfeeder.solvers.partitioning.flow import BusFlow

INTEGRALITY_TOLERANCE = 1e-6
# Values of HiGHS's options `simplex_strategy` and `simplex_dual_edge_weight_strategy`.
_PRIMAL_SIMPLEX, _DUAL_SIMPLEX = 4, 1
_DEVEX, _STEEPEST_EDGE = 1, 2
_MAX_SIMPLEX_TRIES = 3
_RETRY_COST_HEADROOM = 64
"""After a failed solve, costs are scaled as if they were this many times as high."""
_FIRST_PRIMAL_WEIGHT = 1_000.0
_COUNT_PENALTIES = 10
"""One artificial column relaxes all the counts at once, so it costs this many penalties."""
_ZERO_REDUCED_S = 1e-3


class SimplexError(ArithmeticError):
    """HiGHS could not solve the master problem, as can happen when prices differ by many orders of magnitude."""


def needs_first_order(flow: BusFlow, parameters: MasterParameters) -> bool:
    """Say whether a master problem is too large for the simplex method. One-way slots with few points keep it easy."""
    rows = flow.point_count + flow.node_count
    if flow.model.day:
        return rows >= parameters.large_day_rows
    slot_points = (flow.slot_sizes**2).sum() / max(1, flow.slot_sizes.sum())
    return bool(rows >= parameters.crowded_rows and slot_points >= parameters.crowded_slot_points)


class MasterProblem:
    """A linear program that is solved again from its last solution as runs, cuts and decisions change.

    Its columns are the flow's auxiliary columns, then artificial columns that keep it feasible at `penalty_s`, and then
    the runs. Its rows are the points and the nodes, and then cuts and counts in the order in which they were added. A
    count is added only once it is bounded, as one row for each of its two bounds.

    Attributes:
        columns: The runs. `values`, `reduced_s` and `is_fixed` have an entry for each.
        value_s: The objective after the last solve.
        infeasibility: The sum of the artificial columns after the last solve.
        duals: The duals after the last solve, with only the cuts that have a price.
        iterations: How many iterations the first-order method makes in each solve.
    """

    def __init__(self, context: SolveContext, flow: BusFlow, penalty_s: float, parameters: MasterParameters) -> None:
        self._context = context
        self.flow = flow
        self.parameters = parameters
        self.penalty_s = penalty_s
        self.uses_first_order = needs_first_order(flow, parameters)
        self.iterations = parameters.large_day_iterations if flow.model.day else parameters.crowded_iterations
        self.decisions = BranchDecisions(*flow.row_bounds())
        self.columns = flow.columns_of_runs([])
        self.values = self.reduced_s = self._cuts_s = np.zeros(0)
        self.is_fixed = self._is_allowed = np.zeros(0, np.bool_)
        self.cuts = Cuts.none(flow.point_count)
        self.value_s = np.inf
        self.infeasibility = 0.0
        self.duals = MasterDuals(np.zeros(flow.row_count), self.cuts, np.zeros(0), self.decisions)

        self._auxiliary_cost_s = flow.auxiliary_cost_s.copy()
        self._auxiliary_values = np.zeros(len(flow.auxiliary_cost_s))
        self._run_matrix = csc_array((flow.row_count, 0))
        self._fingerprints: set[bytes] = set()
        # The flow's row that each row of the program stands for, or NONE for a cut.
        self._flow_rows = np.r_[: flow.point_count, flow.first_node_row : flow.row_count]
        self._bounded_counts: set[int] = set()
        self._row_duals_s = np.zeros(len(self._flow_rows))
        self._primal_weight = _FIRST_PRIMAL_WEIGHT
        self._next_simplex = _PRIMAL_SIMPLEX

        lower, upper = self.decisions.lower[self._flow_rows], self.decisions.upper[self._flow_rows]
        artificial = _artificial_columns(upper, flow.point_count)
        self._first_run = len(self._auxiliary_cost_s) + artificial.shape[1]
        self._artificials = np.arange(len(self._auxiliary_cost_s), self._first_run, dtype=np.int32)
        cost_s = np.append(self._auxiliary_cost_s, self._artificial_costs_s())
        column_upper, zeros = np.where(np.isinf(cost_s), 0, np.inf), np.zeros(self._first_run)
        cost_s[np.isinf(cost_s)] = 0
        matrix = hstack([flow.auxiliary_matrix[self._flow_rows], artificial], format="csc")
        self._unit_s = 1.0 if self.uses_first_order else cost_unit(_COUNT_PENALTIES * penalty_s)
        self._highs = new_highs(presolve="off", simplex_dual_edge_weight_strategy=_STEEPEST_EDGE)
        load_program(self._highs, Program(cost_s / self._unit_s, zeros, column_upper, matrix, lower, upper, zeros))
        self._bound_counts(flow.limited_rows)

    @property
    def column_budget(self) -> int:
        """How many runs are kept when the master is cut back."""
        for_nodes = self.flow.node_count if self.flow.model.day else 0
        return self.parameters.columns_per_point * self.flow.point_count + self.parameters.spare_columns + for_nodes

    @property
    def negligible_value(self) -> float:
        """A column's value below this is taken for 0."""
        return 1e-2 if self.uses_first_order else INTEGRALITY_TOLERANCE

    @property
    def is_integral(self) -> bool:
        _, counts = self.counts()
        values = np.append(self.values, counts)
        return bool((np.abs(values - values.round()) < INTEGRALITY_TOLERANCE).all())

    def counts(self) -> tuple[Array, Array]:
        """Return the flow's rows that count something, starting with the fleet's, and their values."""
        rows = np.arange(self.flow.point_count, self.flow.first_node_row)
        totals = self._run_matrix @ self.values + self.flow.auxiliary_matrix @ self._auxiliary_values
        return rows, totals[rows]

    def most_promising(self, count: int) -> Array:
        """Return the indices of the `count` runs of least reduced cost, in ascending order."""
        return np.sort(np.argsort(self.reduced_s, kind="stable")[:count])

    def copy(self, decisions: BranchDecisions) -> "MasterProblem":
        """Return a master under other decisions, with the most promising runs and no cuts."""
        copy = MasterProblem(self._context, self.flow, self.penalty_s, self.parameters)
        copy.set_decisions(decisions)
        kept = self.most_promising(self.column_budget)
        copy.add_runs(self.columns[kept])
        if self.uses_first_order:  # Warm-start from the same solution.
            copy.values = self.values[kept]
            copy._auxiliary_values = self._auxiliary_values.copy()
            copy._primal_weight = self._primal_weight
            flow_rows, first_positions = np.unique(copy._flow_rows, return_index=True)
            copy._row_duals_s = np.zeros(len(copy._flow_rows))
            copy._row_duals_s[first_positions] = self.duals.rows_s[flow_rows]
        return copy

    def add_runs(self, columns: Columns) -> int:
        """Add the runs that are new. Return their number."""
        fingerprints = columns.fingerprints()
        columns = columns[np.array([fingerprint not in self._fingerprints for fingerprint in fingerprints], np.bool_)]
        if not len(columns):
            return 0
        self._fingerprints.update(fingerprints)
        in_flow = self.flow.matrix(columns)
        in_flow_and_cuts = vstack([in_flow, self.cuts.matrix(columns)], format="csc") if len(self.cuts) else in_flow
        rows = self._flow_rows.copy()
        rows[rows == NONE] = self.flow.row_count + np.arange(len(self.cuts))
        matrix, zeros = in_flow_and_cuts[rows], np.zeros(len(columns))
        is_allowed = self.decisions.allows(columns)
        upper = np.where(is_allowed, np.inf, 0)
        self._highs.addCols(len(columns), columns.cost_s / self._unit_s, zeros, upper, matrix.nnz, *_packed(matrix))
        self.columns = Columns.join([self.columns, columns])
        self.values = np.append(self.values, zeros)
        self.reduced_s = np.append(self.reduced_s, zeros)
        self.is_fixed = np.pad(self.is_fixed, (0, len(columns)))
        self._is_allowed = np.append(self._is_allowed, is_allowed)
        self._run_matrix = hstack([self._run_matrix, in_flow], format="csc")
        return len(columns)

    def prune_runs(self) -> None:
        """Cut the runs back to the budget by reduced cost, but keep any that the solution may need."""
        worst = np.argsort(abs(self.reduced_s), kind="stable")[self.column_budget :]
        is_unused = (self.values[worst] < self.negligible_value) & (abs(self.reduced_s[worst]) > _ZERO_REDUCED_S)
        self.drop_runs(np.sort(worst[is_unused]))

    def drop_runs(self, dropped: Array) -> None:
        """Drop the runs with these indices, which are in ascending order."""
        self._highs.deleteCols(len(dropped), (self._first_run + dropped).astype(np.int32))
        self._fingerprints.difference_update(self.columns[dropped].fingerprints())
        kept = np.delete(np.arange(len(self.columns)), dropped)
        self.columns = self.columns[kept]
        self.values = self.values[kept]
        self.reduced_s = self.reduced_s[kept]
        self.is_fixed = self.is_fixed[kept]
        self._is_allowed = self._is_allowed[kept]
        self._run_matrix = self._run_matrix[:, kept]

    def set_fixed(self, runs: Array, *, fixed: bool) -> None:
        """Force these runs into the solution, or set them free again."""
        lower, upper = np.full(len(runs), 1.0 if fixed else 0.0), np.full(len(runs), np.inf)
        self._highs.changeColsBounds(len(runs), np.sort(self._first_run + runs).astype(np.int32), lower, upper)
        self.is_fixed[runs] = fixed
        self._next_simplex = _DUAL_SIMPLEX

    def add_cuts(self, cuts: Cuts) -> None:
        matrix = cuts.matrix(self.columns).tocsr()
        starts, runs, entries = _packed(matrix)
        lower = np.full(len(cuts), -np.inf)
        self._highs.addRows(len(cuts), lower, cuts.limits, matrix.nnz, starts, self._first_run + runs, entries)
        self.cuts += cuts
        self._cuts_s = np.append(self._cuts_s, np.zeros(len(cuts)))
        self._flow_rows = np.append(self._flow_rows, np.full(len(cuts), NONE))
        self._next_simplex = _DUAL_SIMPLEX

    def prune_cuts(self, max_subset_rows: int) -> None:
        """Drop the cuts that have no price, and all subset-row cuts but the dearest `max_subset_rows`."""
        is_dropped = self._cuts_s < self._negligible_price_s
        dearest_first = np.argsort(-self._cuts_s, kind="stable")
        subset_rows = dearest_first[self.cuts.is_subset_row[dearest_first]]
        is_dropped[subset_rows[max_subset_rows:]] = True
        rows = np.flatnonzero(self._flow_rows == NONE)[is_dropped]
        self._highs.deleteRows(len(rows), rows.astype(np.int32))
        self.cuts, self._cuts_s = self.cuts[~is_dropped], self._cuts_s[~is_dropped]
        self._flow_rows, self._row_duals_s = np.delete(self._flow_rows, rows), np.delete(self._row_duals_s, rows)

    def set_decisions(self, decisions: BranchDecisions) -> None:
        """Move to another branch, changing only the bounds that differ."""
        old, self.decisions = self.decisions, decisions
        self._next_simplex = _DUAL_SIMPLEX
        self._bound_counts(np.flatnonzero((decisions.lower != old.lower) | (decisions.upper != old.upper)))
        if (decisions.bans, decisions.banned_arcs, decisions.forced_arcs) == (
            old.bans,
            old.banned_arcs,
            old.forced_arcs,
        ):
            return
        person_of_point = self.flow.person_of_point
        self._auxiliary_cost_s = self.flow.auxiliary_cost_s.copy()
        self._auxiliary_cost_s[person_of_point[decisions.must_serve]] = np.inf
        persons = np.unique(person_of_point[decisions.must_serve + old.must_serve])
        is_allowed = decisions.allows(self.columns)
        runs = np.flatnonzero(is_allowed != self._is_allowed)
        self._is_allowed = is_allowed
        changed = np.append(persons, self._first_run + runs).astype(np.int32)
        upper = np.where(np.append(np.isfinite(self._auxiliary_cost_s[persons]), is_allowed[runs]), np.inf, 0)
        self._highs.changeColsBounds(len(changed), changed, np.zeros(len(changed)), upper)

    def set_penalty(self, penalty_s: float) -> None:
        self.penalty_s = penalty_s
        self._highs.changeColsCost(len(self._artificials), self._artificials, self._artificial_costs_s() / self._unit_s)

    @contextmanager
    def strong_branching(
        self, candidates: Iterable[BranchDecisions], cutoff_s: float
    ) -> Iterator[Callable[[BranchDecisions], tuple[float, int]]]:
        """Yield a function that estimates the master's value under other decisions, and also returns its work.

        Each trial is a few dual pivots from the present basis, which is restored afterwards. Between them, the
        `candidates` must bound every count that a trial bounds.
        """
        highs, present = self._highs, self.decisions
        for decisions in (*candidates, present):  # A row that was added later would not be in the saved basis.
            self.set_decisions(decisions)
        basis = highs.getBasis()

        def try_decisions(decisions: BranchDecisions) -> tuple[float, int]:
            self.set_decisions(decisions)
            highs.setBasis(basis)
            run_lp(highs, self._context)  # The value only guides a choice, so any status will do.
            return highs.getObjectiveValue() * self._unit_s, pivot_work(highs)

        options = {
            "simplex_strategy": _DUAL_SIMPLEX,
            "objective_bound": cutoff_s / self._unit_s,
            "simplex_iteration_limit": self.parameters.strong_branching_pivots,
            # Steepest-edge weights would be worked out again for every trial.
            "simplex_dual_edge_weight_strategy": _DEVEX,
        }
        with options_set(highs, options):
            yield try_decisions
        self.set_decisions(present)
        highs.setBasis(basis)

    def solve(self) -> int:
        """Solve the program again, and return the work done."""
        values, reduced_s, work = self._solve_by_first_order() if self.uses_first_order else self._solve_by_simplex()
        self.values, self.reduced_s = values[self._first_run :], reduced_s[self._first_run :]
        self._auxiliary_values = values[: len(self._auxiliary_cost_s)]
        self.infeasibility = float(values[self._artificials].sum())
        is_cut = self._flow_rows == NONE
        self._cuts_s = -self._row_duals_s[is_cut]
        rows_s = np.bincount(self._flow_rows[~is_cut], self._row_duals_s[~is_cut], self.flow.row_count)
        # A negative dual on a row with no upper bound is only rounding, but would make the bound minus infinity.
        rows_s = np.where(np.isinf(self.decisions.upper), np.maximum(rows_s, 0), rows_s)
        if self.uses_first_order:
            self.flow.repair_driver_duals(rows_s)
        has_price = self._cuts_s > self._negligible_price_s
        self.duals = MasterDuals(rows_s, self.cuts[has_price], self._cuts_s[has_price], self.decisions)
        return work

    def lagrangian_bound_s(self, duals: MasterDuals, priced: PricingResult) -> float:
        """Return a lower bound on every plan in the branch, from the bounds that pricing gave for these duals.

        It holds for any duals. It is the dual objective, plus each negative reduced cost times the most that a plan can
        use of such columns: a slot has at most one run for each bus, and a point is the farthest of at most one run.
        """
        flow, rows_s, lower, upper = self.flow, duals.rows_s, self.decisions.lower, self.decisions.upper
        dual_objective_s = (rows_s * np.where(rows_s < 0, upper, lower)).sum() - duals.cuts_s @ duals.cuts.limits
        buses = upper[flow.fleet_rows].sum() + flow.fixed_buses

        auxiliary_s = np.minimum(self._auxiliary_cost_s - flow.auxiliary_matrix.T @ rows_s, 0)
        max_uses = np.full(len(auxiliary_s), buses)
        max_uses[: flow.person_count] = 1
        max_uses[flow.shift_carry_columns] = max_uses[flow.driver_columns] = flow.point_count
        if flow.driver_columns:
            max_uses[flow.driver_columns[-1]] *= flow.most_top_up

        max_runs = np.minimum(np.minimum(upper[flow.slot_rows], buses), flow.slot_sizes)
        by_slot_s = (np.where(max_runs > 0, priced.slot_bounds_s, 0) * max_runs).sum()
        return float(dual_objective_s + auxiliary_s @ max_uses + max(by_slot_s, priced.point_bounds_s.sum()))

    def _solve_by_simplex(self) -> tuple[Array, Array, int]:
        """Return every column's value and reduced cost, and the work."""
        highs = self._highs
        highs.setOptionValue("simplex_strategy", self._next_simplex)
        for _ in range(_MAX_SIMPLEX_TRIES):
            if run_lp(highs, self._context):
                break
            self._restart_simplex()
        else:
            raise SimplexError(f"HiGHS ended a relaxation with {highs.getModelStatus()}.")
        # New runs leave the basis primal feasible. Changes that do not will ask for the dual simplex method.
        self._next_simplex = _PRIMAL_SIMPLEX
        solution = highs.getSolution()
        self.value_s = highs.getObjectiveValue() * self._unit_s
        self._row_duals_s = np.array(solution.row_dual) * self._unit_s
        return np.array(solution.col_value), np.array(solution.col_dual) * self._unit_s, pivot_work(highs)

    def _restart_simplex(self) -> None:
        """Forget the basis, and coarsen the unit of cost if prices have grown since the unit was chosen."""
        highs, cost = self._highs, np.array(self._highs.getLp().col_cost_)
        factor = cost_unit(_RETRY_COST_HEADROOM * cost.max())
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost / factor)
        self._unit_s *= factor
        highs.clearSolver()
        highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)

    def _solve_by_first_order(self) -> tuple[Array, Array, int]:
        """Return every column's value and reduced cost, and the work. HiGHS only stores the program."""
        program = program_of(self._highs)
        values = np.concatenate([self._auxiliary_values, np.zeros(len(self._artificials)), self.values])
        duals_s = self._row_duals_s = np.pad(self._row_duals_s, (0, len(self._flow_rows) - len(self._row_duals_s)))
        true_cost_s = program.cost.copy()
        program.cost[self.flow.person_count : len(self._auxiliary_cost_s)] -= self.parameters.auxiliary_margin_s
        program.cost[self.flow.shift_carry_columns] = 0
        self._primal_weight = run_pdhg(program, values, duals_s, self._primal_weight, self.iterations)
        self._context.raise_if_stopped()
        # The Lagrangian is far nearer the optimum than the cost of values that do not quite satisfy the rows.
        row_bounds = np.where(duals_s < 0, program.row_upper, program.row_lower)
        reduced_s = true_cost_s - program.matrix.T @ duals_s
        self.value_s = float(reduced_s @ values + duals_s @ np.where(np.isfinite(row_bounds), row_bounds, 0))
        return values, reduced_s, self.iterations * program.matrix.nnz // 16

    @property
    def _negligible_price_s(self) -> float:
        return 1.0 if self.uses_first_order else 1e-7

    def _artificial_costs_s(self) -> Array:
        return np.append(np.full(len(self._artificials) - 1, self.penalty_s), _COUNT_PENALTIES * self.penalty_s)

    def _bound_counts(self, rows: Array) -> None:
        """Give these counts the bounds of the decisions, adding the counts that are not yet in the program."""
        lower, upper = self.decisions.lower, self.decisions.upper
        new_rows = []
        for row in rows.tolist():
            if row in self._bounded_counts:
                at_least, at_most = np.flatnonzero(self._flow_rows == row).tolist()
                self._highs.changeRowBounds(at_least, lower[row], np.inf)
                self._highs.changeRowBounds(at_most, -np.inf, upper[row])
            else:
                new_rows.append(row)
        if not new_rows:
            return
        twice, is_lower = np.repeat(new_rows, 2), np.tile([True, False], len(new_rows))
        last_artificial = np.full(len(twice), len(self._artificials) - 1)
        artificial = csr_array((np.where(is_lower, 1.0, -1.0), last_artificial, np.arange(len(twice) + 1)))
        matrix = hstack([self.flow.auxiliary_matrix[twice], artificial, self._run_matrix[twice]], format="csr")
        row_lower, row_upper = np.where(is_lower, lower[twice], -np.inf), np.where(is_lower, np.inf, upper[twice])
        self._highs.addRows(len(twice), row_lower, row_upper, matrix.nnz, *_packed(matrix))
        self._flow_rows = np.append(self._flow_rows, twice)
        self._bounded_counts.update(new_rows)


def _artificial_columns(row_upper: Array, point_count: int) -> csc_array:
    """Return a column that adds to each row, one that takes from each balanced node, and an empty one for counts."""
    row_count = len(row_upper)
    balanced_nodes = point_count + np.flatnonzero(row_upper[point_count:] == 0)
    rows = np.append(np.arange(row_count), balanced_nodes)
    signs = np.append(np.ones(row_count), -np.ones(len(balanced_nodes)))
    return csc_array((signs, (rows, np.arange(len(rows)))), shape=(row_count, len(rows) + 1))


def _packed(matrix: csc_array | csr_array) -> tuple[Array, Array, Array]:
    """Return a compressed matrix's starts, indices and entries, as HiGHS takes them."""
    return matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
