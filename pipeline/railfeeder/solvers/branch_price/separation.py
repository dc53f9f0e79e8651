"""Separation: find the capacity cuts and subset-row cuts that a fractional solution violates."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.cuts import Cuts, incidence

_NEGLIGIBLE = 1e-3
_NEARLY_ONE = 1 - 1e-6
_MAX_SEEDS, _MAX_SET_SIZE = 200, 48
_TRIPLES_PER_POINT = 10
_CUTS_PER_POINT = 3
"""One round's cuts are spread over the points, since cuts on the same points mostly do the same work."""
_FIXED_POINT = 2**20
"""Values are multiplied by this and rounded, so that sums do not depend on the order in which BLAS adds."""


def capacity_cuts(
    columns: Columns, values: Array, riders: Array, seats: int, max_cuts: int, min_violation: float
) -> Cuts:
    """Return rounded capacity cuts: sets of points that are served by fewer halves than their riders need."""
    point_count = len(riders)
    flows = columns.arc_flows(np.where(values > _NEGLIGIBLE, values, 0), point_count)
    flows = (flows + flows.T).tocsr()
    _, components = connected_components(flows, directed=False)
    has_fractional_arc = np.zeros(point_count, np.bool_)
    has_fractional_arc[flows.indices[flows.data < 1 - _NEGLIGIBLE]] = True
    may_violate = (np.bincount(components, riders) > seats) & (np.bincount(components, has_fractional_arc) > 0)

    violated = []
    for component in np.flatnonzero(may_violate).tolist():
        points = np.flatnonzero(components == component)
        seeds = np.flatnonzero(has_fractional_arc[points])
        seeds = seeds[:: 1 + len(seeds) // _MAX_SEEDS]
        between = flows[points][:, points].toarray()
        for violation, is_member, limit in _grow_sets(between, riders[points], seeds, seats, min_violation):
            violated.append((-round(violation, 4), points[is_member].tobytes(), limit))

    limit_of_set: dict[bytes, int] = {}
    cuts_at_point = np.zeros(point_count, np.int64)
    for _, members, limit in sorted(violated):
        points = np.frombuffer(members, np.int64)
        is_new = members not in limit_of_set
        if len(limit_of_set) < max_cuts and is_new and cuts_at_point[points].min() < _CUTS_PER_POINT:
            limit_of_set[members] = limit
            cuts_at_point[points] += 1
    point_sets = np.zeros((len(limit_of_set), point_count), np.bool_)
    for cut, members in enumerate(limit_of_set):
        point_sets[cut, np.frombuffer(members, np.int64)] = True
    return Cuts(np.full((len(limit_of_set), 3), NONE), point_sets, np.array(list(limit_of_set.values()), float))


def _grow_sets(
    flows: Array, riders: Array, seeds: Array, seats: int, min_violation: float
) -> Iterator[tuple[float, Array, int]]:
    """Grow a set from each seed, always by the point with the most flow to it. Yield violations, members and limits."""
    sets = np.arange(len(seeds))
    is_member = np.eye(len(riders), dtype=np.bool_)[seeds]
    flow_to_set, flow_inside, loads = flows[seeds], np.zeros(len(seeds)), riders[seeds]
    for size in range(2, min(len(riders), _MAX_SET_SIZE) + 1):
        added = np.where(is_member, -1, flow_to_set).argmax(axis=1)
        is_member[sets, added] = True
        flow_inside += flow_to_set[sets, added]
        flow_to_set += flows[added]
        loads += riders[added]
        buses_needed = (loads + seats - 1) // seats
        limits = size - buses_needed
        for index in np.flatnonzero(flow_inside > limits + min_violation).tolist():
            yield flow_inside[index] - limits[index], is_member[index].copy(), int(limits[index])


def subset_row_cuts(columns: Columns, values: Array, point_count: int, max_cuts: int, min_violation: float) -> Cuts:
    """Return the most violated subset-row cuts on three points, each with the least memory that keeps its violation."""
    half_values = np.repeat(values, columns.slots.shape[1])
    is_fractional = (half_values > _NEGLIGIBLE) & (half_values < _NEARLY_ONE) & (columns.slots.ravel() != NONE)
    halves, half_values = columns.half_points[is_fractional], half_values[is_fractional]
    sparse_serves = incidence(halves, point_count)
    pair_values = (sparse_serves.T @ (sparse_serves * half_values[:, None])).tocsr()
    pair_values.sort_indices()
    serves = sparse_serves.astype(np.bool_).toarray()

    violated = []
    for point in np.flatnonzero(np.diff(pair_values.indptr)).tolist():
        for total, triple in _violated_triples(point, pair_values, serves, half_values, min_violation):
            violated.append((-round(total, 4), triple))
    chosen: list[list[int]] = []
    cuts_at_point = np.zeros(point_count, np.int64)
    for _, triple in sorted(violated):
        if len(chosen) < max_cuts and cuts_at_point[triple].max() < _CUTS_PER_POINT and triple not in chosen:
            chosen.append(triple)
            cuts_at_point[triple] += 1

    triples = np.array(chosen, np.int64).reshape(-1, 3)
    memories = np.zeros((len(triples), point_count), np.bool_)
    for memory, points in zip(memories, triples, strict=True):
        counted = halves[serves[:, points].sum(axis=1) >= 2]
        met_so_far = np.isin(counted, points).cumsum(axis=1)
        is_between = (met_so_far > 0) & (met_so_far < met_so_far[:, -1:])
        memory[counted[is_between]] = memory[points] = True
    return Cuts(triples, memories, np.ones(len(triples)))


def _violated_triples(
    point: int, pair_values: csr_array, serves: Array, half_values: Array, min_violation: float
) -> Iterator[tuple[float, list[int]]]:
    """Yield the most violated triples in which `point` shares halves with both others, each after its left-hand side.

    Every violated triple has such a point. `pair_values` sums the halves that serve each pair of points.
    """
    row = slice(pair_values.indptr[point], pair_values.indptr[point + 1])
    is_partner = (pair_values.data[row] < _NEARLY_ONE) & (pair_values.indices[row] != point)
    partners, with_point = pair_values.indices[row][is_partner], pair_values.data[row][is_partner]
    serves_partner = serves[:, partners]
    halves = serves_partner.any(axis=1)
    # A half that serves all three points is in both sums with `point`, so it is taken off once.
    signed = np.round(np.where(serves[halves, point], -half_values[halves], half_values[halves]) * _FIXED_POINT)
    between_partners = (serves_partner[halves].T * signed) @ serves_partner[halves] / _FIXED_POINT
    totals = with_point[:, None] + with_point + between_partners
    seconds, thirds = np.nonzero(np.triu(totals, 1) > 1 + min_violation)
    for index in np.argsort(-totals[seconds, thirds], kind="stable")[:_TRIPLES_PER_POINT]:
        second, third = seconds[index], thirds[index]
        yield totals[second, third], sorted((point, int(partners[second]), int(partners[third])))
