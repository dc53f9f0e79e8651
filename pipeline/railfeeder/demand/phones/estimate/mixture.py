"""Fit how common each travel class is in the population, by Gibbs sampling.

Each stratum has separate shares of the modes, and all strata have the same mix of classes within a mode. Where the
records cannot tell two modes apart, the chain wanders between them and the interval is wide.
"""

from dataclasses import dataclass

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.common.jit import compiled
from railfeeder.demand.phones.estimate.evidence import STRATA
from railfeeder.demand.phones.estimate.travel_classes import CLASS_PRIOR, MODE_OF_CLASS, MODE_PRIOR

CHAINS, SWEEPS, WARM_UP, KEPT_EVERY = 4, 600, 200, 4
MOST_FITTED = 6000
"""More journeys than this narrow the interval by less than the model's own error, so a sample is fitted."""
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class MixtureDraws:
    """Draws from the posterior."""

    shares: Floats
    """By draw, stratum and class."""
    fitted: Ints
    """The journeys in the sample."""
    classes: Ints
    """The class that was drawn, by draw and fitted journey."""

    def chances(self, by_class: Floats, stratum: Ints) -> Floats:
        """Return each journey's posterior chance of each class."""
        joint = by_class * self.shares.mean(axis=0)[stratum] + 1e-300
        return np.asarray(joint / joint.sum(axis=1, keepdims=True))


def fit_mixture(by_class: Floats, stratum: Ints) -> MixtureDraws:
    """Run a few chains from different starts. The seeds are fixed, so the config's seed does not move the estimate."""
    fitted = np.unique(np.linspace(0, len(stratum) - 1, min(len(stratum), MOST_FITTED)).astype(np.int64))
    row, travel_class = np.nonzero(by_class[fitted] > _NEGLIGIBLE)
    starts, fits = np.searchsorted(row, np.arange(len(fitted) + 1)), by_class[fitted][row, travel_class].astype(float)
    chains = [_gibbs_chain(starts, travel_class, fits, stratum[fitted], seed) for seed in range(CHAINS)]
    return MixtureDraws(
        np.concatenate([shares for shares, _ in chains]), fitted, np.concatenate([classes for _, classes in chains])
    )


@compiled
def _dirichlet(weights: Floats) -> Floats:
    draws = np.array([np.random.gamma(weight) + 1e-12 for weight in weights])
    return np.asarray(draws / draws.sum())


@compiled
def _gibbs_chain(starts: Ints, travel_class: Ints, fits: Floats, stratum: Ints, seed: int) -> tuple[Floats, Ints]:
    """Run one chain. The likelihoods are compressed sparse rows: `fits` and their classes, by journey."""
    np.random.seed(seed)
    kept = (SWEEPS - WARM_UP) // KEPT_EVERY
    all_shares, all_classes = np.empty((kept, STRATA, len(MODE_OF_CLASS))), np.empty((kept, len(stratum)), np.uint16)
    sizes = np.bincount(MODE_OF_CLASS)
    # Every mode starts well represented, since a sparse prior is slow to bring one back from nothing.
    by_mode, by_class = np.full((STRATA, len(sizes)), 2.0), np.full(len(MODE_OF_CLASS), 2.0)
    shares = np.empty((STRATA, len(MODE_OF_CLASS)))
    cumulative = np.empty(len(MODE_OF_CLASS))
    drawn = np.empty(len(stratum), np.uint16)
    for sweep in range(SWEEPS):
        share_in_mode = np.empty(len(MODE_OF_CLASS))
        for mode, size in enumerate(sizes):
            members = np.flatnonzero(mode == MODE_OF_CLASS)
            share_in_mode[members] = _dirichlet(by_class[members] + CLASS_PRIOR / size)
        for group in range(STRATA):
            shares[group] = _dirichlet(by_mode[group] + MODE_PRIOR)[MODE_OF_CLASS] * share_in_mode
        by_mode[:], by_class[:] = 0, 0
        for journey in range(len(stratum)):
            first, end = starts[journey], starts[journey + 1]
            total = 0.0
            for entry in range(first, end):
                total += fits[entry] * shares[stratum[journey], travel_class[entry]]
                cumulative[entry - first] = total
            chosen = travel_class[first + np.searchsorted(cumulative[: end - first - 1], total * np.random.random())]
            drawn[journey] = chosen
            by_class[chosen] += 1
            by_mode[stratum[journey], MODE_OF_CLASS[chosen]] += 1
        if sweep >= WARM_UP and not (sweep - WARM_UP) % KEPT_EVERY:
            all_shares[(sweep - WARM_UP) // KEPT_EVERY], all_classes[(sweep - WARM_UP) // KEPT_EVERY] = shares, drawn
    return all_shares, all_classes  # type: ignore[return-value]
