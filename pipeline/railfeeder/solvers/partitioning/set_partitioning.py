"""Choose among given runs, by solving the set-partitioning model with HiGHS."""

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

_RUNS_KEPT_PER_POINT = 4
_MIN_RUNS_KEPT = 1_500
_MAX_NODES = 50
# No two runs with a value above this have a point in common.
_CLEAR_MAJORITY = 0.501
# The gap is much harder to close when buses make several runs.
_GAP, _GAP_WITH_REUSE = 0.001, 0.01


def partitioning_program(flow: BusFlow, columns: Columns, penalty_s: float | None = None) -> Program:
    """Return the model as an integer program. The runs are its first columns, and the auxiliary columns follow.

    With a `penalty_s`, even a person who must be served may be left out, at that price.
    """
    must_serve = np.isinf(flow.auxiliary_cost_s)
    cost_s = np.concatenate([columns.cost_s, np.where(must_serve, penalty_s or 0, flow.auxiliary_cost_s)])
    upper = np.full(len(cost_s), np.inf)
    upper[: len(columns) + flow.person_count] = 1
    if penalty_s is None:
        upper[len(columns) :][must_serve] = 0
    matrix = hstack([flow.matrix(columns), flow.auxiliary_matrix], format="csc")
    is_integer = np.isfinite(upper) | flow.model.day
    return Program(cost_s, np.zeros(len(cost_s)), upper, matrix, *flow.row_bounds(), is_integer)


def add_cut_rows(program: Program, columns: Columns, cuts: Cuts) -> Program:
    """Return the program with a row for each cut. No pricing follows, so subset-row cuts get full memory."""
    auxiliary_zeros = csc_array((len(cuts), len(program.cost) - len(columns)))
    cut_rows = hstack([cuts.with_full_memory().matrix(columns), auxiliary_zeros])
    return replace(
        program,
        matrix=vstack([program.matrix, cut_rows], format="csc"),
        row_lower=np.append(program.row_lower, np.full(len(cuts), -np.inf)),
        row_upper=np.append(program.row_upper, cuts.limits),
    )


def choose_runs(
    context: SolveContext, flow: BusFlow, columns: Columns, on_rounded: Callable[[Solution], object]
) -> Solution | None:
    """Find a good choice among very many runs, with bounded effort. It may leave out points that must be served.

    The integer program has only the runs of least reduced cost. Solving it can take many seconds, so `on_rounded` is
    first called with the rounded linear relaxation.
    """
    penalty_s = 10 * float(columns.cost_s.max(initial=0)) + 1
    relaxed = new_highs(solve_relaxation=True)
    load_program(relaxed, partitioning_program(flow, columns, penalty_s).on_rows(flow.binding_rows))
    if not run_lp(relaxed, context):
        return None
    solution = relaxed.getSolution()
    on_rounded(to_solution(flow.model, columns[np.array(solution.col_value)[: len(columns)] > _CLEAR_MAJORITY]))

    reduced_s = np.array(solution.col_dual)[: len(columns)]
    kept_count = max(_MIN_RUNS_KEPT, _RUNS_KEPT_PER_POINT * flow.point_count)
    columns = columns[np.sort(np.argsort(reduced_s, kind="stable")[:kept_count])]
    gap = _GAP_WITH_REUSE if flow.model.instance.rules.reuse else _GAP
    highs = new_highs(mip_max_nodes=_MAX_NODES, mip_rel_gap=gap)
    load_program(highs, partitioning_program(flow, columns, penalty_s).on_rows(flow.binding_rows))
    values, _ = run_mip(highs, context)
    return None if values is None else to_solution(flow.model, columns.chosen_by(values))
