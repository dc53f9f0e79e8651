"""The choice among given runs, as a set-partitioning program for HiGHS."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, hstack, vstack

from railfeeder.solvers.highs import Program
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.cuts import Cuts
from railfeeder.solvers.partitioning.flow import BusFlow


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
    if flow.driver_columns:
        is_integer[len(columns) + flow.driver_columns[-1]] = False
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
