"""Count households, not trips: a party of five, or one person out and home, is still one door."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from railfeeder.common.geo import LocalFrame
from railfeeder.demand.points import DemandPoint

LEAST_HOUSEHOLDS = 5
"""Nothing in `public/` that has a place stands for fewer."""
SAME_HOME_M = 40.0
"""Doors this close may be one home, placed once by its address and once by a pin."""


class Households:
    """The households behind each party, never more than there are.

    Bookings are one household if they share a door, a `person` or an id. Riders who did not book are known only by
    their stop. It stands for `privacy_devices` phones, or for the modelled riders of its largest party.
    """

    def __init__(self, parties: Sequence[DemandPoint], frame: LocalFrame, privacy_devices: int) -> None:
        booked = [party for party in parties if party.source == "booking"]
        homes = DisjointSet(party.id for party in booked)
        first_with: dict[tuple[str, object], str] = {}
        for party, door in zip(booked, _doors(booked, frame), strict=True):
            for key in (("door", door), ("person", party.person), ("booking", party.booking)):
                if key[1] is not None:
                    homes.merge(party.id, first_with.setdefault(key, party.id))
        numbers: dict[object, int] = defaultdict(lambda: len(numbers))
        self._of_party = {party.id: frozenset({numbers[homes[party.id]]}) for party in booked}
        for party in (party for party in parties if party.source != "booking"):
            count = min(party.riders if party.source == "zones" else privacy_devices, LEAST_HOUSEHOLDS)
            self._of_party[party.id] = frozenset(numbers[party.lon, party.lat, member] for member in range(count))

    def of(self, party_id: str) -> frozenset[int]:
        return self._of_party[party_id]

    def enough(self, parties: Iterable[DemandPoint]) -> bool:
        """Tell whether a figure about these parties may be published."""
        seen = set[int]()
        for party in parties:
            seen |= self._of_party[party.id]
            if len(seen) >= LEAST_HOUSEHOLDS:
                return True
        return False


def _doors(parties: Sequence[DemandPoint], frame: LocalFrame) -> list[int]:
    """Number the doors. Each takes in those near it, but not theirs in turn, or a whole terrace would be one.

    All the bookings with no position count as one door, since they may be.
    """
    placed = [at for at, party in enumerate(parties) if party.lon is not None and party.lat is not None]
    doors = np.full(len(parties), -1)
    if placed:
        xy_m = frame.xy_m(*np.array([(parties[at].lon, parties[at].lat) for at in placed], dtype=float).T)
        tree, found = KDTree(xy_m), np.full(len(placed), -1)
        for door, point_m in enumerate(xy_m):
            if found[door] < 0:
                near = np.array(tree.query_ball_point(point_m, SAME_HOME_M))
                found[near[found[near] < 0]] = door
        doors[placed] = found
    return list(doors.tolist())
