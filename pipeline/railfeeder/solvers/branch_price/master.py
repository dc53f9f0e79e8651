"""The restricted master problem: the linear relaxation over the runs found so far."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from scipy.sparse import csc_array, csr_array, hstack, vstack

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.branch_price.first_order import iterate
from railfeeder.solvers.branch_price.parameters import MasterParameters
from railfeeder.solvers.branch_price.pricing.decisions import Decisions
from railfeeder.solvers.branch_price.pricing.pricer import Priced, RowDuals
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

_PRIMAL, _DUAL = 4, 1
_DEVEX, _STEEPEST_EDGE = 1, 2
_MOST_TRIES, _COARSER = 3, 64
_FIRST_WEIGHT_S = 1_000.0
# One column breaks all the counts, so it costs this many penalties.
_COUNT_PENALTIES = 10
WHOLE = 1e-6
"""A value this near a whole number is whole."""


class SimplexError(ArithmeticError):
    """HiGHS could not solve a relaxation, as can happen when prices differ by many orders of magnitude."""


def is_large(flow: BusFlow, parameters: MasterParameters) -> bool:
    """Say whether a relaxation is too much for the simplex method. One-way slots with few points keep it easy."""
    rows = flow.points + flow.rows - flow.first_node
    if flow.model.day:
        return rows >= parameters.first_order_rows
    crowd = (flow.slot_sizes**2).sum() / max(1, flow.slot_sizes.sum())
    return bool(rows >= parameters.crowded_rows and crowd >= parameters.crowded_slot_points)


class MasterProblem:
    """Holds a warm simplex. Its first columns are the flow's side columns, then some that break rows at `penalty_s`.

    A count enters the linear program only once it is branched on, as a row for each of its two bounds.
    """

    def __init__(self, context: SolveContext, flow: BusFlow, penalty_s: float, parameters: MasterParameters) -> None:
        self._context, self.flow, self.parameters, self.penalty_s = context, flow, parameters, penalty_s
        self.decisions = Decisions(*flow.row_bounds())
        self.columns = flow.columns_of_runs([])
        self.cuts = Cuts.none(flow.points)
        self.values = self.reduced_s = self.cuts_s = np.zeros(0)
        self.value_s, self.broken = np.inf, 0.0
        """The objective, and the amount of rule breaking in it, after the last solve."""
        self.duals = RowDuals(np.zeros(flow.rows), self.cuts, np.zeros(0), self.decisions)
        self.first_order = is_large(flow, parameters)
        self._side_s, self._side_values = flow.side_s.copy(), np.zeros(len(flow.side_s))
        self._matrix = csc_array((flow.rows, 0))
        self._allowed = self.fixed = np.zeros(0, np.bool_)
        self._known: set[bytes] = set()
        self._strategy = _PRIMAL

        # The flow's row that each row of the program stands for, or NONE for a cut.
        self._rows = np.r_[: flow.points, flow.first_node : flow.rows]
        self._row_duals_s, self._weight = np.zeros(len(self._rows)), _FIRST_WEIGHT_S
        self.iterations = parameters.first_order_iterations if flow.model.day else parameters.one_way_iterations
        self._count_rows: dict[int, None] = {}
        lower, upper = self.decisions.lower[self._rows], self.decisions.upper[self._rows]
        broken = np.append(np.arange(len(self._rows)), flow.points + np.flatnonzero(upper[flow.points :] == 0))
        signs = np.where(np.arange(len(broken)) < len(self._rows), 1.0, -1.0)
        # The last of them, with no entry yet, breaks every count at once.
        starts = np.minimum(np.arange(len(broken) + 2), len(broken))
        breakers = csc_array((signs, broken, starts), shape=(len(self._rows), len(broken) + 1))
        self._first = len(self._side_s) + breakers.shape[1]
        self._breakers = np.arange(len(self._side_s), self._first, dtype=np.int32)
        cost_s = np.append(self._side_s, self._penalties_s())
        most, zeros = np.where(np.isinf(cost_s), 0, np.inf), np.zeros(self._first)
        cost_s[np.isinf(cost_s)] = 0
        self._highs = new_highs(presolve="off", simplex_dual_edge_weight_strategy=_STEEPEST_EDGE)
        matrix = hstack([flow.side_matrix[self._rows], breakers], format="csc")
        self._unit_s = 1.0 if self.first_order else cost_unit(_COUNT_PENALTIES * penalty_s)
        load_program(self._highs, Program(cost_s / self._unit_s, zeros, most, matrix, lower, upper, zeros))
        self._bound_counts(flow.fleet_rows)

    @property
    def most_columns(self) -> int:
        own = self.parameters
        return (
            own.columns_a_point * self.flow.points
            + own.spare_columns
            + (self.flow.rows - self.flow.first_node if self.flow.model.day else 0)
        )

    def most_promising(self, count: int) -> Array:
        """Return where the runs of least reduced cost are, in order."""
        return np.sort(np.argsort(self.reduced_s, kind="stable")[:count])

    def copy(self, decisions: Decisions) -> "MasterProblem":
        """Return a master with the more promising runs, and no cuts."""
        copy = MasterProblem(self._context, self.flow, self.penalty_s, self.parameters)
        copy.confine(decisions)
        kept = self.most_promising(self.most_columns)
        copy.add(self.columns[kept])
        if self.first_order:  # Go on from the same solution.
            copy.values, copy._side_values, copy._weight = self.values[kept], self._side_values.copy(), self._weight
            first = np.unique(copy._rows, return_index=True)[1]
            copy._row_duals_s = np.zeros(len(copy._rows))
            copy._row_duals_s[first] = self.duals.rows_s[copy._rows[first]]
        return copy

    def counts(self) -> tuple[Array, Array]:
        """Return the rows that count something, the fleet's first, and their values."""
        values = self._matrix @ self.values + self.flow.side_matrix @ self._side_values
        return np.arange(self.flow.points, self.flow.first_node), values[self.flow.points : self.flow.first_node]

    @property
    def is_whole(self) -> bool:
        values = np.append(self.values, self.counts()[1])
        return bool((np.abs(values - values.round()) < WHOLE).all())

    def add(self, columns: Columns) -> int:
        """Add the runs that are new. Return their number."""
        names = columns.names()
        columns = columns[np.array([name not in self._known for name in names], np.bool_)]
        if not len(columns):
            return 0
        self._known.update(names)
        own = self.flow.matrix(columns)
        rows = self._rows.copy()
        rows[rows == NONE] = self.flow.rows + np.arange(len(self.cuts))
        matrix = vstack([own, self.cuts.matrix(columns)], format="csc") if len(self.cuts) else own
        matrix, zeros, allowed = matrix[rows], np.zeros(len(columns)), self.decisions.allows(columns)
        self._highs.addCols(
            len(columns),
            columns.cost_s / self._unit_s,
            zeros,
            np.where(allowed, np.inf, 0),
            matrix.nnz,
            *_packed(matrix),
        )
        self.columns, self._allowed = Columns.join([self.columns, columns]), np.append(self._allowed, allowed)
        self.fixed = np.pad(self.fixed, (0, len(columns)))
        self._matrix = hstack([self._matrix, own], format="csc")
        self.values, self.reduced_s = np.append(self.values, zeros), np.append(self.reduced_s, zeros)
        return len(columns)

    def keep(self, most: int) -> None:
        """Drop the runs of highest reduced cost, but for this many and any that the solution needs."""
        worst = np.argsort(abs(self.reduced_s), kind="stable")[most:]
        unused = self.values[worst] < (1e-2 if self.first_order else WHOLE)
        self.drop(np.sort(worst[(abs(self.reduced_s[worst]) > 1e-3) & unused]))

    def drop(self, worst: Array) -> None:
        """Drop these runs, given in order."""
        self._highs.deleteCols(len(worst), (self._first + worst).astype(np.int32))
        self._known.difference_update(self.columns[worst].names())
        kept = np.delete(np.arange(len(self.columns)), worst)
        self.columns, self._allowed, self._matrix = self.columns[kept], self._allowed[kept], self._matrix[:, kept]
        self.values, self.reduced_s, self.fixed = self.values[kept], self.reduced_s[kept], self.fixed[kept]

    def add_cuts(self, cuts: Cuts) -> None:
        matrix = cuts.matrix(self.columns).tocsr()
        starts, indices, values = _packed(matrix)
        ones = np.ones(len(cuts))
        self._highs.addRows(len(cuts), -np.inf * ones, cuts.limits, matrix.nnz, starts, indices + self._first, values)
        self.cuts, self.cuts_s = self.cuts + cuts, np.append(self.cuts_s, 0 * ones)
        self._rows, self._strategy = np.append(self._rows, np.full(len(cuts), NONE)), _DUAL

    def keep_cuts(self, most: int) -> None:
        """Drop the cuts that charge nothing, and the weakest subset-row cuts but for this many."""
        dropped = self.cuts_s < self._least_charge_s
        ranked = np.argsort(-self.cuts_s, kind="stable")
        dropped[ranked[self.cuts.on_triples[ranked]][most:]] = True
        rows = np.flatnonzero(self._rows == NONE)[dropped]
        self._highs.deleteRows(len(rows), rows.astype(np.int32))
        self.cuts, self.cuts_s, self._rows = self.cuts[~dropped], self.cuts_s[~dropped], np.delete(self._rows, rows)
        self._row_duals_s = np.delete(self._row_duals_s, rows)

    def confine(self, decisions: Decisions) -> None:
        old, self.decisions, self._strategy = self.decisions, decisions, _DUAL
        self._bound_counts(np.flatnonzero((decisions.lower != old.lower) | (decisions.upper != old.upper)))
        if (decisions.barred, decisions.apart, decisions.joined) == (old.barred, old.apart, old.joined):
            return
        person = self.flow.person
        self._side_s = self.flow.side_s.copy()
        self._side_s[person[decisions.must_serve]] = np.inf
        persons = np.unique(person[decisions.must_serve + old.must_serve])
        allowed = decisions.allows(self.columns)
        changed, self._allowed = np.flatnonzero(allowed != self._allowed), allowed
        upper = np.where(np.append(np.isfinite(self._side_s[persons]), allowed[changed]), np.inf, 0)
        self._highs.changeColsBounds(
            len(upper), np.append(persons, self._first + changed).astype(np.int32), np.zeros(len(upper)), upper
        )

    @contextmanager
    def probing(
        self, counted: Iterable[Decisions], cutoff_s: float
    ) -> Iterator[Callable[[Decisions], tuple[float, int]]]:
        """Yield a way to find the relaxation's value, up to a cutoff, and the work, under other decisions.

        Each trial starts from the present basis, and so does what follows. `counted` bound every row that a trial does.
        """
        highs, present = self._highs, self.decisions
        for decisions in (*counted, present):  # A row that is added later would not be in the basis.
            self.confine(decisions)
        basis = highs.getBasis()

        def probe(decisions: Decisions) -> tuple[float, int]:
            self.confine(decisions)
            highs.setBasis(basis)
            run_lp(highs, self._context)  # Whatever its status, it only guides a choice.
            return highs.getObjectiveValue() * self._unit_s, pivot_work(highs)

        options = {
            "simplex_strategy": _DUAL,
            "objective_bound": cutoff_s / self._unit_s,
            "simplex_iteration_limit": self.parameters.probe_pivots,
            # Steepest-edge weights would be worked out again for every trial.
            "simplex_dual_edge_weight_strategy": _DEVEX,
        }
        with options_set(highs, options):
            yield probe
        self.confine(present)
        highs.setBasis(basis)

    def fix(self, chosen: Array, least: float = 1) -> None:
        """Make these runs part of the solution, or with a `least` of 0 set them free again."""
        lower, upper = np.full(len(chosen), float(least)), np.full(len(chosen), np.inf)
        self._highs.changeColsBounds(len(chosen), np.sort(self._first + chosen).astype(np.int32), lower, upper)
        self._strategy, self.fixed[chosen] = _DUAL, least > 0

    def set_penalty(self, penalty_s: float) -> None:
        self.penalty_s = penalty_s
        self._highs.changeColsCost(len(self._breakers), self._breakers, self._penalties_s() / self._unit_s)

    def solve(self) -> int:
        """Solve again, and return the work done."""
        values, reduced_s, work = self._iterate() if self.first_order else self._pivot()
        self.values, self.reduced_s = values[self._first :], reduced_s[self._first :]
        duals_s, cut = self._row_duals_s, self._rows == NONE
        self._side_values, self.cuts_s = values[: len(self._side_s)], -duals_s[cut]
        self.broken = float(values[self._breakers].sum())
        rows_s = np.bincount(self._rows[~cut], duals_s[~cut], self.flow.rows)
        rows_s = np.where(np.isinf(self.decisions.upper), np.maximum(rows_s, 0), rows_s)
        charging = self.cuts_s > self._least_charge_s
        self.duals = RowDuals(rows_s, self.cuts[charging], self.cuts_s[charging], self.decisions)
        return work

    def _pivot(self) -> tuple[Array, Array, int]:
        highs = self._highs
        highs.setOptionValue("simplex_strategy", self._strategy)
        for _ in range(_MOST_TRIES):
            if run_lp(highs, self._context):
                break
            self._start_afresh()
        else:
            raise SimplexError(f"HiGHS ended a relaxation with {highs.getModelStatus()}.")
        solution, self._strategy = highs.getSolution(), _PRIMAL
        self.value_s = highs.getObjectiveValue() * self._unit_s
        self._row_duals_s = np.array(solution.row_dual) * self._unit_s
        return np.array(solution.col_value), np.array(solution.col_dual) * self._unit_s, pivot_work(highs)

    def _start_afresh(self) -> None:
        """Forget the basis, and coarsen the unit of cost if prices have grown since it was chosen."""
        highs, cost = self._highs, np.array(self._highs.getLp().col_cost_)
        factor = cost_unit(_COARSER * cost.max())
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost / factor)
        self._unit_s *= factor
        highs.clearSolver()
        highs.setOptionValue("simplex_strategy", _DUAL)

    def _iterate(self) -> tuple[Array, Array, int]:
        program, own = program_of(self._highs), self.parameters
        values = np.concatenate([self._side_values, np.zeros(len(self._breakers)), self.values])
        duals_s = self._row_duals_s = np.pad(self._row_duals_s, (0, len(self._rows) - len(self._row_duals_s)))
        cost_s = program.cost.copy()
        program.cost[self.flow.persons : len(self._side_s)] -= own.side_margin_s
        program.cost[self.flow.shift_carries] = 0
        self._weight = iterate(program, values, duals_s, self._weight, self.iterations)
        self._context.raise_if_stopped()
        # The Lagrangian, which is far nearer the optimum than the cost of values that do not quite fit the rows.
        sides = np.where(duals_s < 0, program.row_upper, program.row_lower)
        reduced_s = cost_s - program.matrix.T @ duals_s
        self.value_s = float(reduced_s @ values + duals_s @ np.where(np.isfinite(sides), sides, 0))
        return values, reduced_s, self.iterations * program.matrix.nnz // 16

    def bound_s(self, duals: RowDuals, priced: Priced) -> float:
        """Bound every plan within the decisions, given the least reduced costs that pricing has proven.

        This is a Lagrangian bound, so it holds for any duals, however far the simplex has got. A slot has at most a
        run for each bus, and a point is the farthest of at most one run.
        """
        flow, rows_s, upper = self.flow, duals.rows_s, self.decisions.upper
        total_s = (rows_s * np.where(rows_s < 0, upper, self.decisions.lower)).sum() - duals.cuts_s @ duals.cuts.limits
        side_s = np.minimum(self._side_s - flow.side_matrix.T @ rows_s, 0)
        buses = upper[flow.fleet_rows].sum() + flow.fixed_buses
        most = np.full(len(side_s), buses)
        most[: flow.persons], most[flow.shift_carries] = 1, flow.points
        total_s += side_s @ most
        most_runs = np.minimum(np.minimum(upper[flow.slot_rows], buses), flow.slot_sizes)
        return float(
            total_s + max((np.where(most_runs > 0, priced.slots_s, 0) * most_runs).sum(), priced.points_s.sum())
        )

    @property
    def _least_charge_s(self) -> float:
        return 1.0 if self.first_order else 1e-7

    def _penalties_s(self) -> Array:
        return np.append(np.full(len(self._breakers) - 1, self.penalty_s), _COUNT_PENALTIES * self.penalty_s)

    def _bound_counts(self, rows: Array) -> None:
        lower, upper = self.decisions.lower, self.decisions.upper
        new = [row for row in rows.tolist() if row not in self._count_rows]
        for row in rows.tolist():
            if row in self._count_rows:
                at_least, at_most = np.flatnonzero(self._rows == row).tolist()
                self._highs.changeRowBounds(at_least, lower[row], np.inf)
                self._highs.changeRowBounds(at_most, -np.inf, upper[row])
        if not new:
            return
        twice, sides = np.repeat(new, 2), np.tile([1.0, -1.0], len(new))
        breakers = csr_array((sides, np.full(len(twice), len(self._breakers) - 1), np.arange(len(twice) + 1)))
        matrix = hstack([self.flow.side_matrix[twice], breakers, self._matrix[twice]], format="csr")
        bounds = np.where(sides > 0, lower[twice], -np.inf), np.where(sides > 0, np.inf, upper[twice])
        self._highs.addRows(len(twice), *bounds, matrix.nnz, *_packed(matrix))
        self._rows, self._count_rows = np.append(self._rows, twice), self._count_rows | dict.fromkeys(new)


def _packed(matrix: csc_array | csr_array) -> tuple[Array, Array, Array]:
    return matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
