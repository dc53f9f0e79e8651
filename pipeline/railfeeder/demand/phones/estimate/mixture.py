"""Fit how common each way is over the whole population, by Gibbs sampling.

Each stratum has its own shares of the families, and all strata share the mix of ways within a family. Where the
records cannot tell two families apart the chain wanders between them, and the interval is wide.
"""

from dataclasses import dataclass

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.jit import compiled
from railfeeder.demand.phones.estimate.evidence import STRATA
from railfeeder.demand.phones.estimate.ways import FAMILY, FAMILY_PRIOR, WAYS_PRIOR

CHAINS, SWEEPS, WARM_UP, KEPT_EVERY = 4, 600, 200, 4
MOST_FITTED = 6000
"""More journeys than this narrow the interval by less than the model's own error, so a sample is fitted."""
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class Fit:
    """Draws from the posterior."""

    shares: Floats
    """By draw, stratum and way."""
    fitted: Ints
    """The journeys in the sample."""
    ways: Ints
    """By draw and fitted journey."""

    def chances(self, by_way: Floats, stratum: Ints) -> Floats:
        """Return each journey's chance of each way."""
        joint = by_way * self.shares.mean(axis=0)[stratum] + 1e-300
        return np.asarray(joint / joint.sum(axis=1, keepdims=True))


def fit_mixture(by_way: Floats, stratum: Ints) -> Fit:
    """Run a few chains from different starts. The seeds are fixed, so the estimate does not move with the config's."""
    fitted = np.unique(np.linspace(0, len(stratum) - 1, min(len(stratum), MOST_FITTED)).astype(np.int64))
    row, way = np.nonzero(by_way[fitted] > _NEGLIGIBLE)
    starts, fits = np.searchsorted(row, np.arange(len(fitted) + 1)), by_way[fitted][row, way].astype(float)
    chains = [_chain(starts, way, fits, stratum[fitted], seed) for seed in range(CHAINS)]
    return Fit(np.concatenate([shares for shares, _ in chains]), fitted, np.concatenate([ways for _, ways in chains]))


@compiled
def _dirichlet(weights: Floats) -> Floats:
    draws = np.array([np.random.gamma(weight) + 1e-12 for weight in weights])
    return np.asarray(draws / draws.sum())


@compiled
def _chain(starts: Ints, way: Ints, fits: Floats, stratum: Ints, seed: int) -> tuple[Floats, Ints]:
    np.random.seed(seed)
    kept = (SWEEPS - WARM_UP) // KEPT_EVERY
    all_shares, all_ways = np.empty((kept, STRATA, len(FAMILY))), np.empty((kept, len(stratum)), np.uint16)
    sizes = np.bincount(FAMILY)
    # Every family starts well represented, since a sparse prior is slow to bring one back from nothing.
    by_family, by_way = np.full((STRATA, len(sizes)), 2.0), np.full(len(FAMILY), 2.0)
    shares, cumulative, drawn = (
        np.empty((STRATA, len(FAMILY))),
        np.empty(len(FAMILY)),
        np.empty(len(stratum), np.uint16),
    )
    for sweep in range(SWEEPS):
        within = np.empty(len(FAMILY))
        for family, size in enumerate(sizes):
            members = np.flatnonzero(family == FAMILY)
            within[members] = _dirichlet(by_way[members] + WAYS_PRIOR / size)
        for own in range(STRATA):
            shares[own] = _dirichlet(by_family[own] + FAMILY_PRIOR)[FAMILY] * within
        by_family[:], by_way[:] = 0, 0
        for journey in range(len(stratum)):
            first, own, total = starts[journey], stratum[journey], 0.0
            for entry in range(first, starts[journey + 1]):
                total += fits[entry] * shares[own, way[entry]]
                cumulative[entry - first] = total
            chosen = way[
                first + np.searchsorted(cumulative[: starts[journey + 1] - first - 1], total * np.random.random())
            ]
            drawn[journey] = chosen
            by_way[chosen] += 1
            by_family[own, FAMILY[chosen]] += 1
        if sweep >= WARM_UP and not (sweep - WARM_UP) % KEPT_EVERY:
            all_shares[(sweep - WARM_UP) // KEPT_EVERY], all_ways[(sweep - WARM_UP) // KEPT_EVERY] = shares, drawn
    return all_shares, all_ways  # type: ignore[return-value]
