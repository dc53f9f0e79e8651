"""The linear relaxation over the runs found so far."""

import numpy as np
from scipy.sparse import csc_array, hstack, vstack

from railfeeder.solvers.branch_price.cuts import cut_matrix
from railfeeder.solvers.branch_price.decisions import UNSERVED, Decisions
from railfeeder.solvers.branch_price.pricing import Duals
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.highs import Program, load, new_highs, run_lp
from railfeeder.solvers.model import Array
from railfeeder.solvers.partitioning.columns import BusFlow, Columns

_PRIMAL, _DUAL = 4, 1


class SimplexError(ArithmeticError):
    """HiGHS could not solve a relaxation, as can happen when prices differ by many orders of magnitude."""


class Master:
    """Holds a warm simplex. Its first columns leave points out, carry buses, and break rows at `penalty_s`."""

    def __init__(self, search: SolveContext, flow: BusFlow, penalty_s: float) -> None:
        self._search, self.flow = search, flow
        self.limits = Decisions(*flow.row_bounds())
        self.columns = flow.columns([])
        self.cuts = np.zeros((0, 3), np.int64)
        self.values = self.reduced_s = self.cuts_s = np.zeros(0)
        self.value_s, self.broken = np.inf, 0.0
        """The objective, and the amount of rule breaking in it, after the last solve."""
        self.duals = Duals(np.zeros(flow.rows), self.cuts, np.zeros(0), self.limits)
        self._row_values = np.zeros(flow.rows)
        self._allowed = np.zeros(0, np.bool_)
        self._known: set[bytes] = set()
        self._strategy = _PRIMAL

        self._side = flow.side_matrix()
        self._side_s = np.zeros(self._side.shape[1])
        self._side_s[: flow.fleet_row] = flow.model.points["price_s"]
        rows = np.concatenate([np.arange(flow.rows), np.arange(flow.fleet_row, flow.node_row)])
        signs = np.where(np.arange(len(rows)) < flow.rows, 1.0, -1.0)
        breakers = csc_array((signs, rows, np.arange(len(rows) + 1)), shape=(flow.rows, len(rows)))
        self._first = len(self._side_s) + len(rows)
        self._breakers = np.arange(len(self._side_s), self._first, dtype=np.int32)
        self.penalty_s = penalty_s
        cost_s = np.append(self._side_s, np.full(len(rows), penalty_s))
        upper, zeros = np.where(np.isinf(cost_s), 0, np.inf), np.zeros(self._first)
        cost_s[np.isinf(cost_s)] = 0
        self._highs = new_highs(presolve="off")
        matrix = hstack([self._side, breakers], format="csc")
        load(self._highs, Program(cost_s, zeros, upper, matrix, self.limits.lower, self.limits.upper, zeros))

    def copy(self, limits: Decisions) -> "Master":
        """Return a master with the more promising runs, and no cuts."""
        copy = Master(self._search, self.flow, self.penalty_s)
        copy.confine(limits)
        copy.add(self.columns[np.sort(np.argsort(self.reduced_s, kind="stable")[: 4 * self.flow.fleet_row + 500])])
        return copy

    def counts(self) -> tuple[Array, Array]:
        """Return the rows that count something, the fleet's first, and their values."""
        rows = np.arange(self.flow.fleet_row, self.flow.node_row)
        return rows, self._row_values[rows]

    def add(self, columns: Columns) -> int:
        """Add the runs that are new. Return their number."""
        columns = columns[np.array([key not in self._known for key in _keys(columns)], np.bool_)]
        if not len(columns):
            return 0
        self._known.update(_keys(columns))
        matrix = self.flow.matrix(columns)
        if len(self.cuts):
            matrix = vstack([matrix, cut_matrix(self.cuts, columns, self.flow.fleet_row)], format="csc")
        zeros, allowed = np.zeros(len(columns)), self.limits.allows(columns)
        self._highs.addCols(
            len(columns), columns.cost_s, zeros, np.where(allowed, np.inf, 0), matrix.nnz, *_packed(matrix)
        )
        self.columns, self._allowed = Columns.join([self.columns, columns]), np.append(self._allowed, allowed)
        self.values, self.reduced_s = np.append(self.values, zeros), np.append(self.reduced_s, zeros)
        return len(columns)

    def keep(self, most: int) -> None:
        """Drop the runs of highest reduced cost, but for this many and any that the basis needs."""
        worst = np.argsort(abs(self.reduced_s), kind="stable")[most:]
        worst = np.sort(worst[(abs(self.reduced_s[worst]) > 1e-3) & (self.values[worst] < 1e-6)])
        self._highs.deleteCols(len(worst), (self._first + worst).astype(np.int32))
        self._known.difference_update(_keys(self.columns[worst]))
        kept = np.delete(np.arange(len(self.columns)), worst)
        self.columns, self._allowed = self.columns[kept], self._allowed[kept]
        self.values, self.reduced_s = self.values[kept], self.reduced_s[kept]

    def add_cuts(self, cuts: Array) -> None:
        matrix = cut_matrix(cuts, self.columns, self.flow.fleet_row).tocsr()
        starts, indices, values = _packed(matrix)
        ones = np.ones(len(cuts))
        self._highs.addRows(len(cuts), -np.inf * ones, ones, matrix.nnz, starts, indices + self._first, values)
        self.cuts, self.cuts_s = np.concatenate([self.cuts, cuts]), np.append(self.cuts_s, 0 * ones)
        self._strategy = _DUAL

    def keep_cuts(self, most: int) -> None:
        """Drop the cuts that charge nothing, and the weakest of the rest but for this many."""
        dropped = self.cuts_s < 1e-7
        dropped[np.argsort(-self.cuts_s, kind="stable")[most:]] = True
        self._highs.deleteRows(int(dropped.sum()), (self.flow.rows + np.flatnonzero(dropped)).astype(np.int32))
        self.cuts, self.cuts_s = self.cuts[~dropped], self.cuts_s[~dropped]

    def confine(self, limits: Decisions) -> None:
        old, self.limits, self._strategy = self.limits, limits, _DUAL
        for row in np.flatnonzero((limits.lower != old.lower) | (limits.upper != old.upper)).tolist():
            self._highs.changeRowBounds(row, limits.lower[row], limits.upper[row])
        if (limits.barred, limits.apart, limits.joined) == (old.barred, old.apart, old.joined):
            return
        self._side_s[: self.flow.fleet_row] = self.flow.model.points["price_s"]
        self._side_s[limits.barred_from(UNSERVED)] = np.inf
        points = np.unique(np.array(limits.barred_from(UNSERVED) + old.barred_from(UNSERVED), np.int32))
        allowed = limits.allows(self.columns)
        changed, self._allowed = np.flatnonzero(allowed != self._allowed), allowed
        upper = np.where(np.append(np.isfinite(self._side_s[points]), allowed[changed]), np.inf, 0)
        self._highs.changeColsBounds(
            len(upper), np.append(points, self._first + changed).astype(np.int32), np.zeros(len(upper)), upper
        )

    def fix(self, chosen: Array, least: float = 1) -> None:
        """Make these runs part of the solution, or with a `least` of 0 set them free again."""
        lower, upper = np.full(len(chosen), float(least)), np.full(len(chosen), np.inf)
        self._highs.changeColsBounds(len(chosen), np.sort(self._first + chosen).astype(np.int32), lower, upper)
        self._strategy = _DUAL

    def set_penalty(self, penalty_s: float) -> None:
        self.penalty_s = penalty_s
        self._highs.changeColsCost(len(self._breakers), self._breakers, np.full(len(self._breakers), penalty_s))

    def solve(self) -> int:
        """Solve again, and return the work done in the pricer's units."""
        highs = self._highs
        highs.setOptionValue("simplex_strategy", self._strategy)
        if not run_lp(highs, self._search):
            highs.clearSolver()
            highs.setOptionValue("simplex_strategy", _DUAL)
            if not run_lp(highs, self._search):
                raise SimplexError(f"HiGHS ended a relaxation with {highs.getModelStatus()}.")
        self._strategy = _PRIMAL
        solution, rows = highs.getSolution(), self.flow.rows
        values, duals_s = np.array(solution.col_value), np.array(solution.row_dual)
        self.values, self.reduced_s = values[self._first :], np.array(solution.col_dual)[self._first :]
        self.value_s, self.broken = highs.getObjectiveValue(), float(values[self._breakers].sum())
        self._row_values, self.cuts_s = np.array(solution.row_value), -duals_s[rows:]
        rows_s = np.where(np.isinf(self.limits.upper), np.maximum(duals_s[:rows], 0), duals_s[:rows])
        charging = self.cuts_s > 1e-7
        self.duals = Duals(rows_s, self.cuts[charging], self.cuts_s[charging], self.limits)
        return int(
            (max(0, highs.getInfo().simplex_iteration_count) + 20) * (highs.getNumNz() // 16 + 2 * highs.getNumRow())
        )

    def bound_s(self, duals: Duals, least_s: Array) -> float:
        """Bound every plan within the limits, given the least reduced cost of any run to each slot.

        This is a Lagrangian bound, so it holds for any duals, however far the simplex has got.
        """
        flow, rows_s, upper = self.flow, duals.rows_s, self.limits.upper
        total_s = (rows_s * np.where(rows_s < 0, upper, self.limits.lower)).sum() - duals.cuts_s.sum()
        side_s = np.minimum(self._side_s - self._side.T @ rows_s, 0)
        buses = upper[flow.fleet_row] + flow.fixed_buses
        total_s += side_s[: flow.fleet_row].sum() + side_s[flow.fleet_row :].sum() * buses
        most_runs = np.minimum(upper[flow.slot_row : flow.take_row], buses)
        most_runs = np.minimum(most_runs, [len(members) for members in flow.model.members])
        return float(total_s + (np.where(most_runs > 0, least_s, 0) * most_runs).sum())


def _keys(columns: Columns) -> list[bytes]:
    return [row.tobytes() for row in np.column_stack([columns.slot, columns.origin, columns.points]).astype(np.int32)]


def _packed(matrix: csc_array) -> tuple[Array, Array, Array]:
    return matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
