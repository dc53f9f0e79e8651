"""Route enumeration: list every run that a good enough plan in a branch could use, and let HiGHS choose among them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railfeeder.problem.plan import PROOF_TOLERANCE_S
from railfeeder.solvers.branch_price.column_generation import ColumnGeneration, DualBound
from railfeeder.solvers.branch_price.parameters import TreeParameters
from railfeeder.solvers.branch_price.pricing.tasks import MAX_LABELS
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.highs import cost_unit, load_program, new_highs, run_mip
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.set_partitioning import add_cut_rows, partitioning_program

_WORK_PER_ENTRY = 2_000


class EnumerationResult(NamedTuple):
    """The best choice found among the enumerated runs, its value, and a lower bound on any choice among them."""

    chosen: Columns | None
    value_s: float
    bound_s: float


def enumerate_runs(
    context: SolveContext,
    generation: ColumnGeneration,
    bound: DualBound,
    limit_s: float,
    parameters: TreeParameters,
    scale: int,
) -> Columns | None:
    """Return the runs with a reduced cost below the limit, or None if too many. `scale` multiplies the room."""
    max_labels = min(parameters.enumeration_labels * scale, MAX_LABELS)
    point_count = generation.master.flow.point_count
    max_runs = (parameters.enumeration_runs + parameters.enumeration_runs_per_point * point_count) * scale
    columns, work = generation.pricer.enumerate_runs(bound.duals, limit_s, max_labels, context.map)
    generation.work += work
    return columns if columns is not None and len(columns) <= max_runs else None


def solve_enumerated(
    context: SolveContext, generation: ColumnGeneration, columns: Columns, cutoff_s: float, max_nodes: int
) -> EnumerationResult:
    """Look among the runs for a choice that keeps to the master's decisions and costs less than the cutoff."""
    master, flow = generation.master, generation.master.flow
    program = partitioning_program(flow, columns)
    program.upper[len(columns) + flow.person_of_point[master.decisions.must_serve]] = 0
    program = replace(program, row_lower=master.decisions.lower, row_upper=master.decisions.upper)
    program = add_cut_rows(program, columns, master.cuts)
    unit_s = cost_unit(cutoff_s)
    highs = new_highs(
        mip_rel_gap=0.99 * context.gap,
        mip_abs_gap=PROOF_TOLERANCE_S / 4 / unit_s,
        mip_max_nodes=max_nodes,
        objective_bound=cutoff_s / unit_s,
    )
    load_program(highs, replace(program, cost=program.cost / unit_s))
    values, bound = run_mip(highs, context)
    bound_s = min(bound * unit_s, cutoff_s)
    generation.work += _WORK_PER_ENTRY * program.matrix.nnz
    if values is None:
        return EnumerationResult(None, np.inf, bound_s)
    return EnumerationResult(columns.chosen_by(values), float(program.cost @ values.round()), bound_s)
