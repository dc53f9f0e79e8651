"""Settle a branch outright: list every run that a good enough plan could use, and let HiGHS choose among them."""

from dataclasses import replace

import numpy as np

from railfeeder.problem.plan import PROOF_TOLERANCE_S
from railfeeder.solvers.branch_price.column_generation import Bound, ColumnGeneration
from railfeeder.solvers.branch_price.parameters import TreeParameters
from railfeeder.solvers.branch_price.pricing.pricer import MOST_LABELS
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.highs import cost_unit, load_program, new_highs, run_mip
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.set_partitioning import program, under_cuts

_WORK_AN_ENTRY = 2_000


def list_runs(
    context: SolveContext,
    generation: ColumnGeneration,
    bound: Bound,
    limit_s: float,
    parameters: TreeParameters,
    scale: int,
) -> Columns | None:
    """Return the runs with a reduced cost below the limit, or None if they are too many for this scale of effort."""
    room = min(parameters.listing_labels * scale, MOST_LABELS)
    most = (parameters.listed_runs + parameters.listed_runs_a_point * generation.master.flow.points) * scale
    columns, work = generation.pricer.list_runs(bound.duals, limit_s, room, context.map)
    generation.work += work
    return columns if columns is not None and len(columns) <= most else None


def choose(
    context: SolveContext, generation: ColumnGeneration, columns: Columns, cutoff_s: float, most_nodes: int
) -> tuple[Columns | None, float, float]:
    """Look among the runs for a choice below the cutoff. Return it, its value, and a bound on any in the branch."""
    master, flow = generation.master, generation.master.flow
    whole = program(flow, columns)
    whole.upper[len(columns) + flow.person[master.decisions.must_serve]] = 0
    whole = replace(whole, row_lower=master.decisions.lower, row_upper=master.decisions.upper)
    whole = under_cuts(whole, columns, master.cuts)
    unit_s = cost_unit(cutoff_s)
    highs = new_highs(
        mip_rel_gap=0.99 * context.gap,
        mip_abs_gap=PROOF_TOLERANCE_S / 4 / unit_s,
        mip_max_nodes=most_nodes,
        objective_bound=cutoff_s / unit_s,
    )
    load_program(highs, replace(whole, cost=whole.cost / unit_s))
    values, proven = run_mip(highs, context)
    proven_s = proven * unit_s
    generation.work += _WORK_AN_ENTRY * whole.matrix.nnz
    if values is None:
        return None, np.inf, min(proven_s, cutoff_s)
    return columns[values[: len(columns)] > 0.5], float(whole.cost @ values.round()), min(proven_s, cutoff_s)
