"""A relaxation of drivers' duties, as a flow of drivers through time at each depot.

The day is cut into cells of equal length. A shift takes a driver from the cell in which it leaves, and gives one back
in the cell in which it returns. Between shifts a driver waits and is paid, or takes an unpaid gap. Every time is
rounded in the plan's favour, all drivers are paid the lowest rate, and the least paid hours, the most work and the
number of unpaid gaps hold only for the sum of all duties. So no plan pays less.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import csc_array

from railfeeder.solvers.arrays import NO_LIMIT, NONE, Array
from railfeeder.solvers.kernel.halves import scheduled_s
from railfeeder.solvers.model import Model
from railfeeder.solvers.partitioning.sparse_columns import SparseColumns, Term

_CELLS_A_POINT, _MOST_CELLS = 2, 180
_TOLERANCE_S = 1e-9


class DriverNetwork:
    """The rows and the auxiliary columns of the drivers. Times in its rows are shares of the whole day.

    Attributes:
        starts_s: When each cell starts.
        equality_rows: The nodes, which as many drivers must leave as reach.
        columns: The range of its auxiliary columns. The last tops pay up to the least paid hours.
        most_top_up: The most that one duty can use of that last column.
    """

    def __init__(
        self,
        model: Model,
        duty_row: int,
        free_wait_row: int,
        new_rows: Callable[[int], Array],
        auxiliary: SparseColumns,
    ) -> None:
        """`duty_row` counts the duties. Unless `free_wait_row` is NONE, drivers may also wait unpaid, which it limits.

        Paid waits make it dearer to leave the depot later, and then pricing can discard few labels. On a large day
        that makes the exact pricing of a bound far too slow, so there only the heuristics pay for waits.
        """
        self._rules, self._auxiliary = model.arrays.rules[0], auxiliary
        first_s, last_s = _hours_at_depots_s(model)
        self._cell_s = math.ceil((last_s - first_s + 1) / min(_CELLS_A_POINT * len(model.points), _MOST_CELLS))
        self.starts_s = np.arange(first_s, last_s + 1, self._cell_s)
        self._weight = float(model.types["duty_weight"][model.types["has_driver"] > 0].min())
        most_work_s = np.minimum(model.arrays.drivers["max_work_s"], model.arrays.drivers["max_spread_s"]).max(
            initial=0
        )
        self._most_work_s = int(most_work_s)
        self._most_gaps = min(self._rules["max_unpaid_gaps"], len(model.points))
        self._day_s = self._cell_s * len(self.starts_s)
        self.most_top_up = self._rules["min_paid_s"] / self._day_s
        self._duty_row, self._free_wait_row = duty_row, free_wait_row
        self._gaps_row, self._least_paid_row, self._most_work_row = new_rows(3).tolist()
        if free_wait_row != NONE:  # These rows too put a price on time.
            self._least_paid_row = self._most_work_row = NONE
        elif most_work_s == NO_LIMIT:
            self._most_work_row = NONE
        # By depot and cell: the drivers who have come back, those in an unpaid gap, and those ready for a shift.
        shape = (3, len(model.arrays.depots), len(self.starts_s))
        self.equality_rows = new_rows(math.prod(shape))
        self._back_rows, self._unpaid_rows, self._ready_rows = self.equality_rows.reshape(shape)

        first_column = auxiliary.count
        for depot in range(len(model.arrays.depots)):
            self._add_depot(depot)
        auxiliary.add(np.array([self._weight * self._day_s]), (self._least_paid_row, 1))
        self.columns = range(first_column, auxiliary.count)

    def repair_duals(self, duals_s: Array, matrix: csc_array, costs_s: Array) -> None:
        """Move the duals of the nodes, in place, until none of this network's columns has a negative reduced cost.

        A plan may use these columns very often, so the first-order method's small errors would ruin a Lagrangian bound.
        `matrix` and `costs_s` are those of all the auxiliary columns.
        """
        if self._least_paid_row != NONE:
            duals_s[self._least_paid_row] = min(duals_s[self._least_paid_row], self._weight * self._day_s)
        matrix, costs_s = matrix[:, self.columns], costs_s[self.columns]
        nodes = matrix[self.equality_rows].tocoo()
        rows, enters = self.equality_rows[nodes.row], nodes.data > 0
        signs_off = ~np.isin(nodes.col, nodes.col[enters])
        duals_s[rows[signs_off]] -= np.minimum(costs_s - matrix.T @ duals_s, 0)[nodes.col[signs_off]]
        for _ in range(len(self.starts_s) + 3):  # Bellman-Ford: no path has more columns than this.
            lowering_s = np.zeros(len(duals_s))
            np.minimum.at(lowering_s, rows[enters], (costs_s - matrix.T @ duals_s)[nodes.col[enters]])
            if lowering_s.min() > -_TOLERANCE_S:
                return
            duals_s += lowering_s

    def shift_starts(self, depot: int, times_s: Array) -> Term:
        return self._ready_rows[depot, self._cells(times_s)], -1

    def shift_ends(self, depot: int, times_s: Array) -> Term:
        return self._back_rows[depot, self._cells(times_s)], 1

    @property
    def ends_s(self) -> Array:
        """The last second of each cell."""
        return np.asarray(self.starts_s + self._cell_s - 1)

    def _cells(self, times_s: Array) -> Array:
        return np.asarray(np.clip((times_s - self.starts_s[0]) // self._cell_s, 0, len(self.starts_s) - 1))

    def _work_starts(self, cells: Array) -> tuple[Term, Term]:
        """A spell of work lasts from its start to its end, so its start counts against the sum of work."""
        return (self._least_paid_row, -cells / len(self.starts_s)), (
            self._most_work_row,
            (cells + 1) / len(self.starts_s),
        )

    def _work_ends(self, cells: Array) -> tuple[Term, Term]:
        return (self._least_paid_row, (cells + 1) / len(self.starts_s)), (
            self._most_work_row,
            -cells / len(self.starts_s),
        )

    def _add_depot(self, depot: int) -> None:
        rules, add = self._rules, self._auxiliary.add
        back, unpaid, ready = self._back_rows[depot], self._unpaid_rows[depot], self._ready_rows[depot]
        cells = np.arange(len(self.starts_s))
        free = np.zeros(len(cells))
        # Sign on, and sign off.
        add(
            free + self._weight * rules["sign_on_s"],
            (ready, 1),
            (self._duty_row, 1),
            (self._gaps_row, self._most_gaps),
            (self._least_paid_row, (rules["sign_on_s"] - rules["min_paid_s"]) / self._day_s),
            (self._most_work_row, (self._most_work_s - rules["sign_on_s"]) / self._day_s),
            *self._work_starts(cells),
        )
        add(free, (back, -1), *self._work_ends(cells))
        # Wait. Only whole cells are paid.
        add(free, (back, -1), (ready, 1))
        add(free[1:], (back[:-1], -1), (ready[1:], 1))
        add(free[1:] + self._weight * self._cell_s, (ready[:-1], -1), (ready[1:], 1))
        if self._free_wait_row != NONE:
            for rows in (back, ready):
                add(free[1:], (rows[:-1], -1), (rows[1:], 1), (self._free_wait_row, -1 / len(cells)))
        # Take an unpaid gap.
        least_cells = max(math.ceil(rules["unpaid_gap_s"] / self._cell_s) - 1, 0)
        begins = cells[: max(len(cells) - least_cells, 0)]
        terms = (back[begins], -1), (unpaid[begins + least_cells], 1), (self._gaps_row, -1)
        add(free[begins], *terms, *self._work_ends(begins))
        add(free[1:], (unpaid[:-1], -1), (unpaid[1:], 1))
        add(free, (unpaid, -1), (ready, 1), *self._work_starts(cells))


def _hours_at_depots_s(model: Model) -> tuple[int, int]:
    """Return two times between which every shift must start and end."""
    data = model.arrays
    depots, places = data.depots[:, None], np.arange(len(model.instance.places))
    legs_s = np.append(model.time_s[:, depots, places], model.time_s[:, places, depots])
    pull_out_s = scheduled_s(data.rules[0], int(legs_s.max(initial=0)))
    times_s = np.concatenate([data.points["earliest_s"], data.points["latest_s"], data.slots["turn_s"]])
    return int(times_s.min()) - pull_out_s, int(times_s.max()) + pull_out_s
