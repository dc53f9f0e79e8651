"""Multi-depot vehicle scheduling: chain one type's halves into blocks, each of which keeps to one depot.

`links_s[depot, first, second]` is the cost of a link. Last on each of those axes is an end of the day.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array

from railfeeder.solvers.arrays import Array
from railfeeder.solvers.highs import Program, cost_unit, load_program, new_highs

Chain = tuple[int, list[int]]
"""A depot, and halves in order."""
_LINKS_KEPT = 25
"""Out of each half and into it, for each depot."""


def cheapest_chains(links_s: Array, buses: int, drop_s: float) -> list[Chain]:
    """Return at most `buses` chains. A half is left out at a cost of `drop_s`.

    An assignment lets a bus change depots as it goes. If that pays, a flow for each depot shares the halves out.
    """
    cheapest_s = links_s.min(axis=0)
    mixed = _assigned(cheapest_s, buses, drop_s)
    chains = [(int(_along_s(links_s, chain).argmin()), chain) for chain in mixed]

    def total_s(own: list[Chain]) -> float:
        left = len(cheapest_s) - 1 - sum(len(chain) for _, chain in own)
        return float(sum(_along_s(links_s[depot], chain) for depot, chain in own) + left * drop_s)

    if all(_along_s(links_s[depot], chain) <= _along_s(cheapest_s, chain) + 1e-6 for depot, chain in chains):
        return chains
    depot_of, shares = _shared_out(links_s, mixed, buses, drop_s)
    apart: list[Chain] = []
    for depot in np.argsort(shares, kind="stable").tolist():
        own = np.append(np.flatnonzero(depot_of == depot), -1)
        most = min(int(np.ceil(shares[depot] - 1e-6)), buses - len(apart))
        apart += [(depot, own[chain].tolist()) for chain in _assigned(links_s[depot][np.ix_(own, own)], most, drop_s)]
    return min(chains, apart, key=total_s)


def _along_s(links_s: Array, chain: list[int]) -> Array:
    return np.asarray(links_s[..., [-1, *chain], [*chain, -1]].sum(axis=-1))


def _assigned(links_s: Array, buses: int, drop_s: float) -> list[list[int]]:
    """Assign each half, and each bus, to what follows it."""
    count = len(links_s) - 1
    index = np.minimum(np.arange(count + buses), count)
    cost_s = links_s[np.ix_(index, index)]
    cost_s[np.arange(count), np.arange(count)] = drop_s
    following, chains = linear_sum_assignment(cost_s)[1].tolist(), []
    for at in following[count:]:
        chain = []
        while at < count:
            chain.append(at)
            at = following[at]
        if chain:
            chains.append(chain)
    return chains


def _shared_out(links_s: Array, mixed: list[list[int]], buses: int, drop_s: float) -> tuple[Array, Array]:
    """Solve the multi-commodity relaxation, which is seldom fractional. Return each half's depot, and their buses."""
    depots, count = len(links_s), links_s.shape[1] - 1
    # Links by way of the depot cost the same however long the stand, so the shortest wins a tie.
    ranked_s = links_s + 1e-3 * abs(np.subtract.outer(np.arange(count + 1), np.arange(count + 1)))
    kept = np.zeros(links_s.shape, np.bool_)
    for axis in (1, 2):
        nearest = np.argsort(ranked_s, axis=axis, kind="stable").take(range(min(_LINKS_KEPT, count)), axis=axis)
        np.put_along_axis(kept, nearest, True, axis=axis)
    for chain in mixed:
        kept[:, chain[:-1], chain[1:]] = True
    kept[:, -1], kept[:, :, -1], kept[:, -1, -1] = True, True, False
    depot, first, second = np.nonzero(kept & np.isfinite(links_s))
    link, out, into = np.arange(len(depot)), first < count, second < count
    # Rows: each half is left once, and the depot at most `buses` times; then each depot's balance at each half.
    balance = count + 1 + depot * count
    rows = np.r_[first, (balance + first)[out], (balance + second)[into], np.arange(count)]
    columns = np.r_[link, link[out], link[into], len(link) + np.arange(count)]
    signs = np.r_[np.ones(len(link) + out.sum()), -np.ones(into.sum()), np.ones(count)]
    cost_s = np.r_[links_s[depot, first, second], np.full(count, drop_s)]
    lower, zeros = np.r_[np.ones(count), np.zeros(1 + depots * count)], np.zeros(len(cost_s))
    upper = np.r_[np.ones(count), buses, np.zeros(depots * count)]
    matrix = coo_array((signs, (rows, columns)), shape=(len(lower), len(cost_s))).tocsc()
    highs = new_highs()
    load_program(highs, Program(cost_s / cost_unit(drop_s), zeros, zeros + 1, matrix, lower, upper, zeros))
    highs.run()
    flows = np.zeros((depots, count + 1))
    np.add.at(flows, (depot, first), np.array(highs.getSolution().col_value)[: len(link)])
    return flows[:, :count].argmax(axis=0), flows[:, count]
