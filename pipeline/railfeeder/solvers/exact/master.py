"""The linear relaxation over the runs found so far."""

import numpy as np
from scipy.sparse import csc_array, hstack, vstack

from railfeeder.solvers.columns import DEPOT, Columns, Network
from railfeeder.solvers.exact.cuts import cut_matrix
from railfeeder.solvers.exact.pricing import Duals
from railfeeder.solvers.highs import Program, load, new_highs, run_lp
from railfeeder.solvers.model import Array
from railfeeder.solvers.search import Search

_PRIMAL, _DUAL = 4, 1


class Master:
    """Holds a warm simplex. Its first columns leave points out, carry buses, and break rows at `penalty_s`."""

    def __init__(self, search: Search, network: Network, penalty_s: float) -> None:
        self._search, self.network = search, network
        self.lower, self.upper = network.row_bounds()
        self.columns = network.columns([])
        self.cuts = np.zeros((0, 3), np.int64)
        self.values = self.reduced_s = np.zeros(0)
        self.value_s, self.broken = np.inf, 0.0
        """The objective, and the amount of rule breaking in it, after the last solve."""
        self.duals = Duals(np.zeros(network.rows), self.cuts, np.zeros(0))
        self._cut_duals_s = np.zeros(0)
        self._costs_s: dict[bytes, float] = {}
        self._strategy = _PRIMAL

        self._side = network.side_matrix()
        count = network.fleet_row
        self._side_s = np.concatenate([network.model.points["price_s"], np.zeros(self._side.shape[1] - count)])
        rows = np.arange(count, network.rows)
        signs = np.concatenate([np.ones(len(rows)), -np.ones(network.node_row - count)])
        rows = np.concatenate([rows, rows[: network.node_row - count]])
        breakers = csc_array((signs, rows, np.arange(len(rows) + 1)), shape=(network.rows, len(rows)))
        cost_s = np.concatenate([self._side_s, np.full(len(rows), np.inf)])
        self._artificial = np.flatnonzero(np.isinf(cost_s)).astype(np.int32)
        self._first = len(cost_s)
        self.penalty_s = cost_s[self._artificial] = penalty_s
        self._highs = new_highs(presolve="off")
        zeros, matrix = np.zeros(self._first), hstack([self._side, breakers], format="csc")
        load(self._highs, Program(cost_s, zeros, zeros + np.inf, matrix, self.lower, self.upper, zeros))

    def copy(self) -> "Master":
        """Return a master with the same limits and the more promising runs, and no cuts."""
        copy = Master(self._search, self.network, self.penalty_s)
        copy.set_bounds(self.lower, self.upper)
        copy.add(self.columns[np.sort(np.argsort(self.reduced_s, kind="stable")[: 4 * self.network.fleet_row + 500])])
        return copy

    def counts(self) -> tuple[Array, Array]:
        """Return the rows that count buses and then each slot's runs, and their values."""
        network = self.network
        runs = np.bincount(self.columns.slot, self.values, len(network.model.slots))
        return np.arange(network.fleet_row, network.node_row), np.append(
            self.values[self.columns.take == DEPOT].sum(), runs
        )

    def add(self, columns: Columns) -> int:
        """Add the runs that are new, or cheaper than before. Return their number."""
        keys, costs_s = columns.keys().tolist(), columns.cost_s.tolist()
        new = np.array(
            [cost_s < self._costs_s.get(key, np.inf) for key, cost_s in zip(keys, costs_s, strict=True)], bool
        )
        if not new.any():
            return 0
        columns = columns[new]
        self._costs_s.update(zip(columns.keys().tolist(), columns.cost_s.tolist(), strict=True))
        matrix = self.network.matrix(columns)
        if len(self.cuts):
            matrix = vstack([matrix, cut_matrix(self.cuts, columns, self.network.fleet_row)], format="csc")
        zeros = np.zeros(len(columns))
        self._highs.addCols(len(columns), columns.cost_s, zeros, zeros + np.inf, matrix.nnz, *_packed(matrix))
        self.columns = Columns.join([self.columns, columns])
        self.values, self.reduced_s = np.append(self.values, zeros), np.append(self.reduced_s, zeros)
        return len(columns)

    def add_cuts(self, cuts: Array) -> None:
        matrix = cut_matrix(cuts, self.columns, self.network.fleet_row).tocsr()
        starts, indices, values = _packed(matrix)
        ones = np.ones(len(cuts))
        self._highs.addRows(len(cuts), -np.inf * ones, ones, matrix.nnz, starts, indices + self._first, values)
        self.cuts, self._strategy = np.concatenate([self.cuts, cuts]), _DUAL

    def drop_slack_cuts(self) -> None:
        slack = np.array(self._highs.getSolution().row_value)[self.network.rows :] < 1 - 1e-3
        self._highs.deleteRows(int(slack.sum()), (self.network.rows + np.flatnonzero(slack)).astype(np.int32))
        self.cuts = self.cuts[~slack]

    def keep(self, most: int) -> None:
        """Drop the runs of highest reduced cost, but for this many and any that the basis needs."""
        worst = np.argsort(self.reduced_s, kind="stable")[most:]
        self.drop(np.sort(worst[(self.reduced_s[worst] > 1e-3) & (self.values[worst] < 1e-6)]))

    def drop(self, chosen: Array) -> None:
        self._highs.deleteCols(len(chosen), (self._first + chosen).astype(np.int32))
        for key in self.columns[chosen].keys().tolist():
            self._costs_s.pop(key, None)
        kept = np.delete(np.arange(len(self.columns)), chosen)
        self.columns, self.values, self.reduced_s = self.columns[kept], self.values[kept], self.reduced_s[kept]

    def set_bounds(self, lower: Array, upper: Array) -> None:
        for row in np.flatnonzero((lower != self.lower) | (upper != self.upper)).tolist():
            self._highs.changeRowBounds(row, lower[row], upper[row])
            self._strategy = _DUAL
        self.lower, self.upper = lower, upper

    def fix(self, chosen: Array) -> None:
        ones = np.ones(len(chosen))
        self._highs.changeColsBounds(len(chosen), (self._first + chosen).astype(np.int32), ones, ones * np.inf)
        self._strategy = _DUAL

    def set_penalty(self, penalty_s: float) -> None:
        self.penalty_s = penalty_s
        self._highs.changeColsCost(len(self._artificial), self._artificial, np.full(len(self._artificial), penalty_s))

    def solve(self) -> int:
        """Solve again, and return the work done in the pricer's units."""
        highs = self._highs
        highs.setOptionValue("simplex_strategy", self._strategy)
        if not run_lp(highs, self._search):
            highs.clearSolver()
            highs.setOptionValue("simplex_strategy", _DUAL)
            if not run_lp(highs, self._search):
                raise ArithmeticError(f"HiGHS ended a relaxation with {highs.getModelStatus()}.")
        self._strategy = _PRIMAL
        solution, rows = highs.getSolution(), self.network.rows
        values, duals_s = np.array(solution.col_value), np.array(solution.row_dual)
        self.values, self.reduced_s = values[self._first :], np.array(solution.col_dual)[self._first :]
        self.value_s, self.broken = highs.getObjectiveValue(), float(values[self._artificial].sum())
        rows_s = np.where(np.isinf(self.upper), np.maximum(duals_s[:rows], 0), duals_s[:rows])
        charging = duals_s[rows:] < -1e-7
        self.duals = Duals(rows_s, self.cuts[charging], -duals_s[rows:][charging])
        return int((highs.getInfo().simplex_iteration_count + 20) * (highs.getNumNz() // 12 + 4 * highs.getNumRow()))

    def bound_s(self, duals: Duals, least_s: Array) -> float:
        """Bound every plan within the rows' limits, given the least reduced cost of any run to each slot.

        This is a Lagrangian bound, so it holds for any duals, however far the simplex has got.
        """
        network, rows_s = self.network, duals.rows_s
        total_s = (rows_s * np.where(rows_s < 0, self.upper, self.lower)).sum() - duals.cuts_s.sum()
        side_s = np.minimum(self._side_s - self._side.T @ rows_s, 0)
        total_s += side_s[: network.fleet_row].sum() + side_s[network.fleet_row :].sum() * self.upper[network.fleet_row]
        most_runs = np.minimum(self.upper[network.slot_row : network.node_row], self.upper[network.fleet_row])
        most_runs = np.minimum(most_runs, [len(members) for members in network.model.members])
        return float(total_s + (np.where(most_runs > 0, least_s, 0) * most_runs).sum())


def _packed(matrix: csc_array) -> tuple[Array, Array, Array]:
    return matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
