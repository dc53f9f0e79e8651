"""Choose among given runs, by set partitioning on HiGHS."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, hstack, vstack

from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.highs import Program, load_program, new_highs, run_lp, run_mip
from railfeeder.solvers.model import Solution
from railfeeder.solvers.partitioning.assign import to_solution
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.cuts import Cuts
from railfeeder.solvers.partitioning.flow import BusFlow

_KEPT_FOR_EACH_POINT = 4
_LEAST_KEPT = 1_500
_MOST_NODES = 50
# No two runs with more than this share have a point in common.
_CLEAR_MAJORITY = 0.501
# A flow of reused buses is much harder to close.
_GAP, _GAP_WITH_REUSE = 0.001, 0.01


def program(flow: BusFlow, columns: Columns, penalty_s: float | None = None) -> Program:
    """Return the model, with the runs as its first columns. At `penalty_s`, even a barred person may be left out."""
    barred = np.isinf(flow.side_s)
    cost_s = np.concatenate([columns.cost_s, np.where(barred, penalty_s or 0, flow.side_s)])
    upper = np.concatenate([np.ones(len(columns) + flow.persons), np.full(len(barred) - flow.persons, np.inf)])
    if penalty_s is None:
        upper[len(columns) :][barred] = 0
    matrix = hstack([flow.matrix(columns), flow.side_matrix], format="csc")
    whole = np.isfinite(upper) | flow.model.day
    return Program(cost_s, np.zeros(len(cost_s)), upper, matrix, *flow.row_bounds(), whole)


def under_cuts(whole: Program, columns: Columns, cuts: Cuts) -> Program:
    """Add a row for each cut. No pricing follows, so they can remember every point."""
    rows = hstack([cuts.remembering_all().matrix(columns), csc_array((len(cuts), len(whole.cost) - len(columns)))])
    return replace(
        whole,
        matrix=vstack([whole.matrix, rows], format="csc"),
        row_lower=np.append(whole.row_lower, np.full(len(cuts), -np.inf)),
        row_upper=np.append(whole.row_upper, cuts.limits),
    )


def choose_runs(
    context: SolveContext, flow: BusFlow, columns: Columns, on_rounded: Callable[[Solution], object]
) -> Solution | None:
    """Find a good choice among very many runs, with bounded effort. It may leave out points that must be served.

    That can take many seconds, so `on_rounded` first gets a rougher choice, from the relaxation.
    """
    penalty_s = 10 * float(columns.cost_s.max(initial=0)) + 1
    relaxed = new_highs(solve_relaxation=True)
    load_program(relaxed, program(flow, columns, penalty_s).on_rows(flow.binding_rows))
    if not run_lp(relaxed, context):
        return None
    solution = relaxed.getSolution()
    on_rounded(to_solution(flow.model, columns[np.array(solution.col_value)[: len(columns)] > _CLEAR_MAJORITY]))
    reduced_s = np.array(solution.col_dual)[: len(columns)]
    most = max(_LEAST_KEPT, _KEPT_FOR_EACH_POINT * flow.points)
    columns = columns[np.sort(np.argsort(reduced_s, kind="stable")[:most])]
    gap = _GAP_WITH_REUSE if flow.model.instance.rules.reuse else _GAP
    highs = new_highs(mip_max_nodes=_MOST_NODES, mip_rel_gap=gap)
    load_program(highs, program(flow, columns, penalty_s).on_rows(flow.binding_rows))
    values, _ = run_mip(highs, context)
    return None if values is None else to_solution(flow.model, columns[values[: len(columns)] > 0.5])
