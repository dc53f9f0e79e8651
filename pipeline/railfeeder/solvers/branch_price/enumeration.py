"""Settle a branch outright: list every run that a good enough plan could use, and let HiGHS choose among them."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, hstack, vstack

from railfeeder.problem.plan import PROOF_TOLERANCE_S
from railfeeder.solvers.branch_price.column_generation import Bound, ColumnGeneration
from railfeeder.solvers.branch_price.cuts import cut_matrix
from railfeeder.solvers.branch_price.decisions import UNSERVED
from railfeeder.solvers.branch_price.pricing import MOST_LABELS, to_columns
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.highs import load, new_highs, run_mip
from railfeeder.solvers.model import Solution
from railfeeder.solvers.partitioning.choose import program
from railfeeder.solvers.partitioning.columns import Columns

_RUNS = 1_000
_RUNS_A_POINT = 5
_LABELS = 40_000
_NODES = 300
_WORK_AN_ENTRY = 2_000


def list_runs(
    search: SolveContext, generation: ColumnGeneration, bound: Bound, limit_s: float, scale: int
) -> Columns | None:
    """Return the runs with a reduced cost below the limit, or None if they are too many for this scale of effort."""
    flow, pricers = generation.master.flow, generation.pricers
    room, most = min(_LABELS * scale, MOST_LABELS), (_RUNS + _RUNS_A_POINT * flow.fleet_row) * scale
    found = []
    for first in range(0, len(pricers), 2):  # A few at a time, to give up early.
        for listed in search.map(lambda p: p.list_runs(bound.duals, limit_s, room), pricers[first : first + 2]):
            generation.work += 30 * room if listed is None else listed.work
            if listed is None:
                return None
            found.append(listed)
        if sum(len(listed.points) for listed in found) > 4 * most:
            return None
    columns = to_columns(flow, pricers, found)
    return columns if len(columns) <= most else None


def choose(
    search: SolveContext, generation: ColumnGeneration, columns: Columns, cutoff_s: float, scale: int
) -> tuple[Solution | None, float]:
    """Look among the runs for a plan below the cutoff. Return it, and a bound on the branch's plans made of them."""
    master, flow = generation.master, generation.master.flow
    whole = program(flow, columns)
    whole.upper[len(columns) + np.array(master.limits.barred_from(UNSERVED), np.int64)] = 0
    cuts = cut_matrix(master.cuts, columns, flow.fleet_row)
    cuts = hstack([cuts, csc_array((len(master.cuts), len(whole.cost) - len(columns)))])
    whole = replace(
        whole,
        matrix=vstack([whole.matrix, cuts], format="csc"),
        row_lower=np.append(master.limits.lower, np.full(len(master.cuts), -np.inf)),
        row_upper=np.append(master.limits.upper, np.ones(len(master.cuts))),
    )
    highs = new_highs(
        mip_rel_gap=0.99 * search.gap,
        mip_abs_gap=PROOF_TOLERANCE_S / 4,
        mip_max_nodes=_NODES * scale,
        objective_bound=cutoff_s,
    )
    load(highs, whole)
    values, proven_s = run_mip(highs, search)
    generation.work += _WORK_AN_ENTRY * whole.matrix.nnz
    return None if values is None else flow.solution(columns[values[: len(columns)] > 0.5]), min(proven_s, cutoff_s)
