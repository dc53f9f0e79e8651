"""Count the households behind a figure. A party of five, or one person going out and home, is one household."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from railfeeder.common.geo import LocalFrame
from railfeeder.demand.points import DemandPoint

LEAST_HOUSEHOLDS = 5
"""Every area and street in `public/` stands for at least this many households."""
SAME_HOME_M = 40.0
"""Doors this close may be one home, located once by its address and once by a pin."""


class Households:
    """The households behind each party, numbered. Where in doubt, it counts too few.

    Bookings are one household if they share a door, a `person` or an id. Riders who did not book are known only by
    their stop. A stop counts as `privacy_devices` households if it comes from phone records, and as the riders of its
    largest party if it comes from zones.
    """

    def __init__(self, parties: Sequence[DemandPoint], frame: LocalFrame, privacy_devices: int) -> None:
        booked = [party for party in parties if party.source == "booking"]
        homes = DisjointSet(party.id for party in booked)
        first_party_with: dict[tuple[str, object], str] = {}
        for party, door in zip(booked, _doors(booked, frame), strict=True):
            for field, value in (("door", door), ("person", party.person), ("booking", party.booking)):
                if value is not None:
                    homes.merge(party.id, first_party_with.setdefault((field, value), party.id))
        numbers: dict[object, int] = defaultdict(lambda: len(numbers))  # Each new key gets the next number.
        self._by_party = {party.id: frozenset({numbers[homes[party.id]]}) for party in booked}
        for party in (party for party in parties if party.source != "booking"):
            count = min(party.riders if party.source == "zones" else privacy_devices, LEAST_HOUSEHOLDS)
            self._by_party[party.id] = frozenset(numbers[party.lon, party.lat, member] for member in range(count))

    def behind(self, party_id: str) -> frozenset[int]:
        return self._by_party[party_id]

    def enough(self, parties: Iterable[DemandPoint]) -> bool:
        """Tell whether a figure about these parties may be published."""
        seen = set[int]()
        for party in parties:
            seen |= self._by_party[party.id]
            if len(seen) >= LEAST_HOUSEHOLDS:
                return True
        return False


def _doors(parties: Sequence[DemandPoint], frame: LocalFrame) -> list[int]:
    """Return a door number for each party.

    A door absorbs the positions within `SAME_HOME_M`, but not their neighbours in turn, or a whole terrace would be
    one door. All the bookings with no position count as one door, since they may all be from one home.
    """
    located = [index for index, party in enumerate(parties) if party.lon is not None and party.lat is not None]
    doors = np.full(len(parties), -1)
    if located:
        xy_m = frame.xy_m(*np.array([(parties[index].lon, parties[index].lat) for index in located], dtype=float).T)
        tree = KDTree(xy_m)
        door_of = np.full(len(located), -1)
        for door, point_m in enumerate(xy_m):
            if door_of[door] < 0:
                near = np.array(tree.query_ball_point(point_m, SAME_HOME_M))
                door_of[near[door_of[near] < 0]] = door
        doors[located] = door_of
    return list(doors.tolist())
