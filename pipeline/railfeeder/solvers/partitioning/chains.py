"""Multi-depot vehicle scheduling: chain one vehicle type's halves into blocks that each keep to one depot.

`links_s[depot, first, second]` is the cost of a link between two halves. The last `first` stands for the start of the
day, and the last `second` for its end.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array

from railfeeder.solvers.arrays import Array
from railfeeder.solvers.highs import Program, cost_unit, load_program, new_highs

Chain = tuple[int, list[int]]
"""A depot, and the halves of one bus in order."""
_DAY_END = -1
_LINKS_KEPT = 25
"""The multi-commodity flow has this many of the cheapest links out of each half and into it, for each depot."""


def cheapest_chains(links_s: Array, buses: int, drop_s: float) -> list[Chain]:
    """Return at most `buses` chains. A half may be left out, at a cost of `drop_s`.

    An assignment problem first gives chains that may use any depot for each link. They are optimal if each keeps to one
    depot. Otherwise a multi-commodity flow shares the halves among the depots, and each depot is solved alone.
    """
    any_depot_s = links_s.min(axis=0)
    mixed = _solve_assignment(any_depot_s, buses, drop_s)
    chains = [(int(_chain_cost_s(links_s, halves).argmin()), halves) for halves in mixed]
    if all(
        _chain_cost_s(links_s[depot], halves) <= _chain_cost_s(any_depot_s, halves) + 1e-6 for depot, halves in chains
    ):
        return chains

    depot_of_half, buses_by_depot = _share_among_depots(links_s, mixed, buses, drop_s)
    by_depot: list[Chain] = []
    for depot in np.argsort(buses_by_depot, kind="stable").tolist():
        halves_here = np.append(np.flatnonzero(depot_of_half == depot), _DAY_END)
        buses_here = min(int(np.ceil(buses_by_depot[depot] - 1e-6)), buses - len(by_depot))
        for positions in _solve_assignment(links_s[depot][np.ix_(halves_here, halves_here)], buses_here, drop_s):
            by_depot.append((depot, halves_here[positions].tolist()))

    def total_s(schedule: list[Chain]) -> float:
        dropped = len(any_depot_s) - 1 - sum(len(halves) for _, halves in schedule)
        return float(sum(_chain_cost_s(links_s[depot], halves) for depot, halves in schedule) + dropped * drop_s)

    return min(chains, by_depot, key=total_s)


def _chain_cost_s(links_s: Array, halves: list[int]) -> Array:
    """Sum the links of a chain, for each depot if `links_s` has that axis."""
    return np.asarray(links_s[..., [_DAY_END, *halves], [*halves, _DAY_END]].sum(axis=-1))


def _solve_assignment(links_s: Array, buses: int, drop_s: float) -> list[list[int]]:
    """Chain the halves of one depot, by assigning a successor to each half and to each bus's start of the day."""
    half_count = len(links_s) - 1
    halves_then_buses = np.minimum(np.arange(half_count + buses), half_count)
    cost_s = links_s[np.ix_(halves_then_buses, halves_then_buses)]
    cost_s[np.arange(half_count), np.arange(half_count)] = drop_s  # A half that succeeds itself is dropped.
    successors = linear_sum_assignment(cost_s)[1].tolist()
    chains = []
    for half in successors[half_count:]:
        chain = []
        while half < half_count:
            chain.append(half)
            half = successors[half]
        if chain:
            chains.append(chain)
    return chains


def _promising_links(links_s: Array, mixed: list[list[int]]) -> Array:
    """Mark each half's cheapest links, the links of the `mixed` chains, and the links that start or end a day."""
    half_count = links_s.shape[1] - 1
    # Links by way of the depot cost the same however long the stand, so the nearest half in time wins a tie.
    positions = np.arange(half_count + 1)
    ranked_s = links_s + 1e-3 * abs(np.subtract.outer(positions, positions))
    kept = np.zeros(links_s.shape, np.bool_)
    for axis in (1, 2):
        cheapest = np.argsort(ranked_s, axis=axis, kind="stable").take(range(min(_LINKS_KEPT, half_count)), axis=axis)
        np.put_along_axis(kept, cheapest, True, axis=axis)
    for halves in mixed:
        kept[:, halves[:-1], halves[1:]] = True
    kept[:, _DAY_END] = kept[:, :, _DAY_END] = True
    kept[:, _DAY_END, _DAY_END] = False
    return np.asarray(kept & np.isfinite(links_s))


def _share_among_depots(links_s: Array, mixed: list[list[int]], buses: int, drop_s: float) -> tuple[Array, Array]:
    """Solve the multi-commodity relaxation, which is seldom fractional. Return halves' depots and depots' buses."""
    depot_count, half_count = len(links_s), links_s.shape[1] - 1
    depot, first, second = np.nonzero(_promising_links(links_s, mixed))
    # The columns are the links, then one that drops each half.
    link, halves = np.arange(len(depot)), np.arange(half_count)
    cost_s = np.r_[links_s[depot, first, second], np.full(half_count, drop_s)]
    # The rows say that each half is left once, that at most `buses` days start, and that each depot's flow balances.
    from_half, to_half = first < half_count, second < half_count
    first_balance_row = half_count + 1 + depot * half_count
    rows = np.r_[first, (first_balance_row + first)[from_half], (first_balance_row + second)[to_half], halves]
    columns = np.r_[link, link[from_half], link[to_half], len(link) + halves]
    signs = np.r_[np.ones(len(link) + from_half.sum()), -np.ones(to_half.sum()), np.ones(half_count)]
    row_lower = np.r_[np.ones(half_count), 0, np.zeros(depot_count * half_count)]
    row_upper = np.r_[np.ones(half_count), buses, np.zeros(depot_count * half_count)]
    matrix = coo_array((signs, (rows, columns)), shape=(len(row_lower), len(cost_s))).tocsc()

    highs, zeros = new_highs(), np.zeros(len(cost_s))
    load_program(highs, Program(cost_s / cost_unit(drop_s), zeros, zeros + 1, matrix, row_lower, row_upper, zeros))
    highs.run()
    outflows = np.zeros((depot_count, half_count + 1))
    np.add.at(outflows, (depot, first), np.array(highs.getSolution().col_value)[: len(link)])
    return outflows[:, :half_count].argmax(axis=0), outflows[:, _DAY_END]
