"""Choose among given runs, by set partitioning on HiGHS."""

import numpy as np
from scipy.sparse import hstack

from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.highs import Program, load, new_highs, run_lp, run_mip
from railfeeder.solvers.model import Solution
from railfeeder.solvers.partitioning.columns import BusFlow, Columns

_KEPT_FOR_EACH_POINT = 4
_LEAST_KEPT = 1_500


def program(flow: BusFlow, columns: Columns, penalty_s: float | None = None) -> Program:
    """Return the model, with the runs as its first columns. At `penalty_s`, even a barred point may be left out."""
    side, prices_s = flow.side_matrix(), flow.model.points["price_s"]
    carries = side.shape[1] - len(prices_s)
    barred = np.isinf(prices_s)
    cost_s = np.concatenate([columns.cost_s, np.where(barred, penalty_s or 0, prices_s), np.zeros(carries)])
    upper = np.concatenate([np.ones(len(columns)), ~barred | (penalty_s is not None), np.full(carries, np.inf)])
    matrix = hstack([flow.matrix(columns), side], format="csc")
    return Program(cost_s, np.zeros(len(cost_s)), upper, matrix, *flow.row_bounds(), np.isfinite(upper))


def fit(search: SolveContext, flow: BusFlow, columns: Columns) -> Solution | None:
    """Find a good choice among very many runs, with bounded effort. It may leave out points that must be served."""
    penalty_s = 10 * float(columns.cost_s.max(initial=0)) + 1
    whole = program(flow, columns, penalty_s)
    relaxed = new_highs(solve_relaxation=True)
    load(relaxed, whole)
    if not run_lp(relaxed, search):
        return None
    reduced_s = np.array(relaxed.getSolution().col_dual)[: len(columns)]
    most = max(_LEAST_KEPT, _KEPT_FOR_EACH_POINT * len(flow.model.points))
    columns = columns[np.sort(np.argsort(reduced_s, kind="stable")[:most])]
    highs = new_highs(mip_max_nodes=50, mip_rel_gap=0.01 if flow.reuse else 0.001)
    load(highs, program(flow, columns, penalty_s))
    values, _ = run_mip(highs, search)
    return None if values is None else flow.solution(columns[values[: len(columns)] > 0.5])
