"""Keep any stop from standing for only a few devices."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from railfeeder.common.arrays import Ints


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
