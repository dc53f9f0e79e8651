"""Keep any stop or party from standing for only a few devices."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Ints
from railfeeder.demand.phones.estimate.times import assign_by_rank


def merge_small_stops(stop: Ints, device: Ints, min_devices: int, move: Callable[[int, set[int]], int]) -> Ints:
    """Close the stops with too few distinct devices, smallest first. Return each trip's final stop, or -1.

    `stop` and `device` are by trip. `move(trip, open_stops)` finds another stop for a trip whose stop closes, or -1.
    """
    stop = stop.copy()
    trips_at = defaultdict(list)
    for trip in np.flatnonzero(stop >= 0).tolist():
        trips_at[int(stop[trip])].append(trip)
    devices_at = {open_stop: set(device[trips].tolist()) for open_stop, trips in trips_at.items()}
    while devices_at:
        smallest = min(devices_at, key=lambda open_stop: (len(devices_at[open_stop]), open_stop))
        if len(devices_at[smallest]) >= min_devices:
            break
        del devices_at[smallest]
        for trip in trips_at.pop(smallest):
            stop[trip] = new_stop = move(trip, set(devices_at))
            if new_stop >= 0:
                trips_at[new_stop].append(trip)
                devices_at[new_stop].add(int(device[trip]))
    return stop


def pool_trains(trips: pd.DataFrame, min_devices: int) -> Ints:
    """Return a train for each trip, such that each stop and train has enough devices.

    A trip has a `candidate` stop, a `train_s`, a `device` and a `weight`. Each stop must have enough devices in all.
    At each stop, the trips on trains with too few devices are cut into pools, in order of time. The pools of all the
    stops then share out those trains by rank. Giving each pool its median train would flatten the peak.
    """
    trips = trips.reset_index(drop=True)
    stop, train_s, device, weight = (trips[name].to_numpy() for name in ("candidate", "train_s", "device", "weight"))
    is_safe = (trips.groupby(["candidate", "train_s"]).device.transform("nunique") >= min_devices).to_numpy()
    new_train_s = train_s.copy()
    pools: list[list[int]] = []
    for candidate, unsafe in trips[~is_safe].sort_values("train_s", kind="stable").groupby("candidate"):
        pools_before = len(pools)
        unpooled = []
        for trip in unsafe.index:
            unpooled.append(trip)
            if len(set(device[unpooled])) >= min_devices:
                pools.append(unpooled)
                unpooled = []
        if len(pools) > pools_before:
            pools[-1] += unpooled
        else:  # Too few for a pool, so each joins the stop's nearest safe train.
            safe_s = np.unique(train_s[is_safe & (stop == candidate)])
            new_train_s[unpooled] = safe_s[np.abs(train_s[unpooled, None] - safe_s).argmin(axis=1)]
    if pools:
        pooled = np.concatenate(pools)
        times_s, train = np.unique(train_s[pooled], return_inverse=True)
        profile = np.bincount(train, weight[pooled]).astype(float)
        mean_s, pool_weight = np.array([(train_s[pool].mean(), weight[pool].sum()) for pool in pools]).T
        for pool, new_train in zip(pools, assign_by_rank(mean_s, pool_weight, profile), strict=True):
            new_train_s[pool] = times_s[new_train]
    return np.asarray(new_train_s)
