from itertools import product

import numpy as np
import pytest

from railfeeder.solvers.partitioning.chains import cheapest_chains

DROP_S = 10_000.0


def total_s(links_s, chains):
    dropped = links_s.shape[1] - 1 - sum(len(chain) for _, chain in chains)
    return dropped * DROP_S + sum(links_s[depot, [-1, *chain], [*chain, -1]].sum() for depot, chain in chains)


def least_s(links_s, buses):
    """Give each half to any bus or to none, and each bus any depot."""
    depots, count = len(links_s), links_s.shape[1] - 1
    totals_s = []
    for bus_of_half in product(range(buses + 1), repeat=count):
        halves_by_bus = [[half for half in range(count) if bus_of_half[half] == bus] for bus in range(buses)]
        for depot_of_bus in product(range(depots), repeat=buses):
            chains = [(depot, halves) for depot, halves in zip(depot_of_bus, halves_by_bus, strict=True) if halves]
            totals_s.append(total_s(links_s, chains))
    return min(totals_s)


def random_links_s(seed, depots):
    """Five halves in order of time, some of which overlap. Only the ends of the day differ by depot."""
    draw = np.random.default_rng(seed)
    links_s = np.where(np.triu(draw.random((6, 6)) < 0.7, 1), draw.uniform(0, 100, (6, 6)), np.inf)
    links_s = np.repeat(links_s[None], depots, axis=0)
    links_s[:, -1], links_s[:, :, -1] = draw.uniform(0, 300, (2, depots, 6))
    links_s[:, -1, -1] = 0
    return links_s


@pytest.mark.parametrize("seed", range(15))
def test_with_one_depot_the_chains_are_the_cheapest(seed):
    links_s = random_links_s(seed, 1)
    assert total_s(links_s, cheapest_chains(links_s, 2, DROP_S)) == pytest.approx(least_s(links_s, 2))


def test_with_two_depots_the_chains_are_valid_and_nearly_always_the_cheapest():
    cheapest = 0
    for seed in range(30):
        links_s = random_links_s(seed, 2)
        chains = cheapest_chains(links_s, 2, DROP_S)
        halves = [half for _, chain in chains for half in chain]
        assert len(chains) <= 2
        assert len(halves) == len(set(halves))
        assert total_s(links_s, chains) < np.inf
        cheapest += total_s(links_s, chains) == pytest.approx(least_s(links_s, 2))
    assert cheapest >= 26


def test_a_bus_does_not_start_from_one_depot_and_end_at_another():
    # Halves 0 and 2 are by the first depot, and 1 and 3 by the second. Crossing over saves 2, but ends 100 from home.
    links_s = np.full((2, 5, 5), np.inf)
    links_s[:, [0, 1], [2, 3]], links_s[:, [0, 1], [3, 2]], links_s[:, -1, -1] = 10, 9, 0
    links_s[:, -1, :4] = links_s[:, :4, -1] = [[1, 100, 1, 100], [100, 1, 100, 1]]
    assert sorted(cheapest_chains(links_s, 2, DROP_S)) == [(0, [0, 2]), (1, [1, 3])]
