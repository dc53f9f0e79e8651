"""Keep any stop or party from standing for only a few devices."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Ints
from railfeeder.demand.phones.estimate.times import by_rank


def merge_small_stops(stop: Ints, device: Ints, least: int, move: Callable[[int, set[int]], int]) -> Ints:
    """Close the stops with too few distinct devices, smallest first, and return where each member ends up, or -1.

    `move(member, open_stops)` finds a member of a closed stop another one, or -1.
    """
    stop = stop.copy()
    members = defaultdict(list)
    for member in np.flatnonzero(stop >= 0).tolist():
        members[int(stop[member])].append(member)
    devices = {own: set(device[group].tolist()) for own, group in members.items()}
    while devices:
        smallest = min(devices, key=lambda own: (len(devices[own]), own))
        if len(devices[smallest]) >= least:
            break
        del devices[smallest]
        for member in members.pop(smallest):
            stop[member] = other = move(member, set(devices))
            if other >= 0:
                members[other].append(member)
                devices[other].add(int(device[member]))
    return stop


def pool_trains(members: pd.DataFrame, least: int) -> Ints:
    """Return a train for each row of `spot`, `train_s`, `device` and `weight`, so that each party has enough devices.

    Each stop must have enough. Its members who are too few for their train are banded in order of time. The bands of
    all stops then share out those trains by rank, which keeps the profile that each band's own median would flatten.
    """
    members = members.reset_index(drop=True)
    stop, train_s, device, weight = (members[name].to_numpy() for name in ("spot", "train_s", "device", "weight"))
    enough = (members.groupby(["spot", "train_s"]).device.transform("nunique") >= least).to_numpy()
    pooled_s, bands = train_s.copy(), list[list[int]]()
    for own_stop, few in members[~enough].sort_values("train_s", kind="stable").groupby("spot"):
        first, band = len(bands), []
        for member in few.index:
            band.append(member)
            if len(set(device[band])) >= least:
                bands.append(band)
                band = []
        if len(bands) > first:
            bands[-1] += band
        else:
            kept_s = np.unique(train_s[enough & (stop == own_stop)])
            pooled_s[band] = kept_s[np.abs(train_s[band, None] - kept_s).argmin(axis=1)]
    if bands:
        banded = np.concatenate(bands)
        times_s, slot = np.unique(train_s[banded], return_inverse=True)
        middles_s, sizes = np.array([(train_s[band].mean(), weight[band].sum()) for band in bands]).T
        for band, own in zip(
            bands, by_rank(middles_s, sizes, np.bincount(slot, weight[banded]).astype(float)), strict=True
        ):
            pooled_s[band] = times_s[own]
    return np.asarray(pooled_s)
