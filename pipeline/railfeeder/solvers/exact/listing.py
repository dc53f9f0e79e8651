"""Settle a branch outright: list every run that a good enough plan could use, and let HiGHS choose among them."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, hstack, vstack

from railfeeder.problem.plan import PROOF_TOLERANCE_S
from railfeeder.solvers.columns import Columns
from railfeeder.solvers.exact.cuts import cut_matrix
from railfeeder.solvers.exact.generation import Bound, Generation
from railfeeder.solvers.exact.limits import UNSERVED
from railfeeder.solvers.exact.pricing import MOST_LABELS, to_columns
from railfeeder.solvers.highs import load, new_highs, run_mip
from railfeeder.solvers.model import Solution
from railfeeder.solvers.partition import program
from railfeeder.solvers.search import Search

_RUNS = 1_000
_RUNS_A_POINT = 5
_LABELS = 40_000
_NODES = 300
_WORK_AN_ENTRY = 2_000


def list_runs(search: Search, generation: Generation, bound: Bound, limit_s: float, scale: int) -> Columns | None:
    """Return the runs with a reduced cost below the limit, or None if they are too many for this scale of effort."""
    network, pricers = generation.master.network, generation.pricers
    room, most = min(_LABELS * scale, MOST_LABELS), (_RUNS + _RUNS_A_POINT * network.fleet_row) * scale
    found = []
    for first in range(0, len(pricers), 2):  # A few at a time, to give up early.
        for listed in search.map(lambda p: p.list_runs(bound.duals, limit_s, room), pricers[first : first + 2]):
            generation.work += 30 * room if listed is None else listed.work
            if listed is None:
                return None
            found.append(listed)
        if sum(len(listed.points) for listed in found) > 4 * most:
            return None
    columns = to_columns(network, pricers, found)
    return columns if len(columns) <= most else None


def choose(
    search: Search, generation: Generation, columns: Columns, cutoff_s: float, scale: int
) -> tuple[Solution | None, float]:
    """Look among the runs for a plan below the cutoff. Return it, and a bound on the branch's plans made of them."""
    master, network = generation.master, generation.master.network
    whole = program(network, columns)
    whole.upper[len(columns) + np.array(master.limits.barred_from(UNSERVED), np.int64)] = 0
    cuts = cut_matrix(master.cuts, columns, network.fleet_row)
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
    return None if values is None else network.solution(columns[values[: len(columns)] > 0.5]), min(proven_s, cutoff_s)
