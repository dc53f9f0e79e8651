"""Find the cuts that a fractional solution breaks."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.cuts import Cuts, incidence

_NEGLIGIBLE = 1e-3
_MOST_SEEDS, _LARGEST_SET = 200, 48
# One round's cuts are spread out, since cuts on the same points mostly do the same work.
_USES_A_POINT = 3


def capacity_cuts(
    columns: Columns, values: Array, riders: Array, seats: int, most: int, least_violation: float
) -> Cuts:
    """Return sets of points that ride in fewer halves than their riders need, grown greedily from fractional arcs."""
    count = len(riders)
    flows = columns.arc_flows(np.where(values > _NEGLIGIBLE, values, 0), count)
    flows = (flows + flows.T).tocsr()
    groups, found = connected_components(flows, directed=False)[1], list[tuple[float, bytes, int]]()
    doubtful = np.zeros(count, np.bool_)
    doubtful[flows.indices[flows.data < 1 - _NEGLIGIBLE]] = True
    for group in np.flatnonzero((np.bincount(groups, riders) > seats) & (np.bincount(groups, doubtful) > 0)).tolist():
        points = np.flatnonzero(groups == group)
        between, seeds = (
            flows[points][:, points].toarray(),
            np.flatnonzero(doubtful[points])[:: 1 + doubtful[points].sum() // _MOST_SEEDS],
        )
        rows, inside = np.arange(len(seeds)), np.eye(len(points), dtype=np.bool_)[seeds]
        pulls, arcs, loads = between[seeds], np.zeros(len(seeds)), riders[points[seeds]]
        for size in range(2, min(len(points), _LARGEST_SET) + 1):
            added = np.where(inside, -1, pulls).argmax(axis=1)
            inside[rows, added], arcs, loads = True, arcs + pulls[rows, added], loads + riders[points[added]]
            pulls, limits = pulls + between[added], size + loads // -seats
            for row in np.flatnonzero(arcs > limits + least_violation).tolist():
                members = points[inside[row]].tobytes()
                found.append((-round(arcs[row] - limits[row], 4), members, int(limits[row])))
    chosen, uses = dict[bytes, int](), np.zeros(count, np.int64)
    for _, members, limit in sorted(found):
        points = np.frombuffer(members, np.int64)
        if len(chosen) < most and members not in chosen and uses[points].min() < _USES_A_POINT:
            chosen[members], uses[points] = limit, uses[points] + 1
    marked = np.zeros((len(chosen), count), np.bool_)
    for row, members in enumerate(chosen):
        marked[row, np.frombuffer(members, np.int64)] = True
    return Cuts(np.full((len(chosen), 3), NONE), marked, np.array(list(chosen.values()), float))


def subset_row_cuts(columns: Columns, values: Array, count: int, most: int, least_violation: float) -> Cuts:
    """Return the triples of which most halves serve two, spread over many points, each with the memory it needs."""
    values = np.repeat(values, columns.slots.shape[1])
    fractional = (values > _NEGLIGIBLE) & (values < 1 - 1e-6) & (columns.slots.ravel() >= 0)
    halves, values = columns.half_points[fractional], values[fractional]
    runs = incidence(halves, count)
    pairs = (runs.T @ (runs * values[:, None])).tocsr()
    pairs.sort_indices()
    serves = runs.astype(np.bool_).toarray()
    found = []
    for first in np.flatnonzero(np.diff(pairs.indptr)).tolist():
        row = slice(pairs.indptr[first], pairs.indptr[first + 1])
        # A broken triple has a point that shares runs with both of the others.
        mates = (pairs.data[row] < 1 - 1e-6) & (pairs.indices[row] != first)
        others, with_first = pairs.indices[row][mates], pairs.data[row][mates]
        sharing = serves[:, others]
        busy = sharing.any(axis=1)
        # Rounded, so that the choice does not depend on the order in which BLAS adds.
        signed = np.round(np.where(serves[busy, first], -values[busy], values[busy]) * 2**20)
        total = with_first[:, None] + with_first + (sharing[busy].T * signed) @ sharing[busy] / 2**20
        seconds, thirds = np.nonzero(np.triu(total, 1) > 1 + least_violation)
        for k in np.argsort(-total[seconds, thirds], kind="stable")[:10]:
            triple = sorted((first, int(others[seconds[k]]), int(others[thirds[k]])))
            found.append((-round(total[seconds[k], thirds[k]], 4), tuple(triple)))
    chosen: dict[tuple[int, ...], None] = {}
    uses = np.zeros(count, np.int64)
    for _, points in sorted(found):
        if len(chosen) < most and points not in chosen and uses[list(points)].max() < _USES_A_POINT:
            chosen[points] = None
            uses[list(points)] += 1
    triples = np.array(list(chosen), np.int64).reshape(-1, 3)
    marked = np.zeros((len(triples), count), np.bool_)
    for memory, three in zip(marked, triples, strict=True):
        own = halves[serves[:, three].sum(axis=1) >= 2]
        met = np.isin(own, three).cumsum(axis=1)
        memory[own[(met > 0) & (met < met[:, -1:])]] = memory[three] = True
    return Cuts(triples, marked, np.ones(len(triples)))
