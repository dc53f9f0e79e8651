"""Keep any stop from standing for only a few devices."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np

from railfeeder.common.arrays import Ints

_Party = TypeVar("_Party")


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


def held_to_one_kerb(devices: Mapping[_Party, set[int]], least: int) -> list[_Party]:
    """Return the parties at one stop that must keep its kerb, so that neither kerb can stand for too few devices.

    Those too small to stand alone stay together, with as many of the next smallest as bring them up to `least`.
    """
    held: list[_Party] = []
    together: set[int] = set()
    for party in sorted(devices, key=lambda own: len(devices[own])):
        if len(devices[party]) < least or 0 < len(together) < least:
            held.append(party)
            together |= devices[party]
    return held
