"""Which trains the riders take. Most devices allow many, so the population's profile is fitted from them all."""

from dataclasses import dataclass

import numpy as np

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.demand.phones.estimate.line import BIN_S, BINS
from railfeeder.rail.timetable import Timetable, in_service

ROUNDS = 60
SMOOTHING_S = 400.0
"""Each round spreads the profile by about this much, so that it does not gather into spikes."""


@dataclass(frozen=True)
class Slots:
    """One station's trains in one direction, in order, with one more for each bin that lists none."""

    time_s: Ints
    bin: Ints
    share_of_bin: Floats
    served: Flags

    @property
    def served_by_bin(self) -> Floats:
        return np.asarray(np.bincount(self.bin, self.share_of_bin * self.served, BINS), dtype=float)


def slots_of(timetable: Timetable, station: str, *, home: bool) -> Slots:
    trains = {own.time_s: own for own in timetable.trains if (own.station, own.home) == (station, home)}
    listed = {time_s: min(round(time_s / 60) * 60 // BIN_S, BINS - 1) for time_s in trains}
    unlisted = {own * BIN_S + BIN_S // 2: own for own in set(range(BINS)) - set(listed.values())}
    time_s, bins = np.array(sorted((unlisted | listed).items())).T
    served = [own_s in trains and in_service(trains[own_s], timetable.service) for own_s in time_s.tolist()]
    return Slots(time_s, bins, 1 / np.bincount(bins)[bins], np.array(served))


def usual_times(likelihood: Floats, riders: Floats) -> Floats:
    """Return each journey's chance of each bin, by smoothed expectation maximisation (Silverman et al., 1990)."""
    likelihood = likelihood.astype(np.float32)
    is_open = likelihood.any(axis=0)
    apart_s = np.subtract.outer(np.arange(BINS), np.arange(BINS)) * BIN_S
    spread = np.exp(-((apart_s / SMOOTHING_S) ** 2) / 2) * is_open
    spread /= spread.sum(axis=1, keepdims=True) + 1e-30
    profile = is_open.astype(np.float32)
    for _ in range(ROUNDS):
        found = profile * ((riders / (likelihood @ profile + 1e-30)).astype(np.float32) @ likelihood)
        profile = (found / (found.sum() + 1e-30) @ spread + 1e-9 * is_open).astype(np.float32)
    joint = likelihood * profile
    return np.asarray(joint / joint.sum(axis=1, keepdims=True))


def by_rank(times: Floats, weights: Floats, profile: Floats) -> Ints:
    """Give each of a sample a slot, keeping their order in time, so that together they follow the profile."""
    order = np.argsort(times, kind="stable")
    middles = np.empty(len(times))
    middles[order] = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    return np.asarray(np.searchsorted(np.cumsum(profile), middles * profile.sum()))
