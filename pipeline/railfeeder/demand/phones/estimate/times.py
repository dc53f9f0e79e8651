"""Find which trains the riders take. One device's records allow many, so a profile is fitted over all the devices."""

from dataclasses import dataclass

import numpy as np

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.demand.phones.estimate.trains import BIN_S, BINS
from railfeeder.rail.timetable import Timetable, in_service

ROUNDS = 60
SMOOTHING_S = 400.0
"""Each round spreads the profile by about this much, so that it does not gather into spikes."""


@dataclass(frozen=True)
class BinnedTrains:
    """One station's trains in one direction, in order, with a dummy train in each time bin that has none."""

    time_s: Ints
    bin: Ints
    share_of_bin: Floats
    served: Flags
    """Whether the train is a real one in the service hours."""

    @property
    def served_by_bin(self) -> Floats:
        return np.asarray(np.bincount(self.bin, self.share_of_bin * self.served, BINS), dtype=float)


def binned_trains(timetable: Timetable, station: str, *, home: bool) -> BinnedTrains:
    trains = {train.time_s: train for train in timetable.trains if (train.station, train.home) == (station, home)}
    listed = {time_s: min(round(time_s / 60) * 60 // BIN_S, BINS - 1) for time_s in trains}
    unlisted = {empty_bin * BIN_S + BIN_S // 2: empty_bin for empty_bin in set(range(BINS)) - set(listed.values())}
    time_s, bins = np.array(sorted((unlisted | listed).items())).T
    served = [train_s in trains and in_service(trains[train_s], timetable.service) for train_s in time_s.tolist()]
    return BinnedTrains(time_s, bins, 1 / np.bincount(bins)[bins], np.array(served))


def usual_time_chances(likelihood: Floats, riders: Floats) -> Floats:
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


def assign_by_rank(times: Floats, weights: Floats, profile: Floats) -> Ints:
    """Return an index into the profile for each weighted time, such that together they follow the profile.

    The times keep their order. With a profile of [1, 3], the earliest quarter by weight get 0 and the others get 1.
    """
    order = np.argsort(times, kind="stable")
    middles = np.empty(len(times))
    middles[order] = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    return np.asarray(np.searchsorted(np.cumsum(profile), middles * profile.sum()))
