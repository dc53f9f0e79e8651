"""Cluster riders' homes: by Ward where they are dense, and into groups of a least size where they are sparse."""

import numpy as np
from scipy.sparse import csr_array

from railfeeder.common.arrays import Flags, Floats, Ints

MOST_CLUSTERED, BALANCING_ROUNDS = 3000, 8
WARD_LIMITS = 3.5
"""Ward's threshold, in walking limits. Two groups of n riders join if nearer than this over the root of n."""
DENSE_RIDERS = 8
"""A cluster of this many is about a walk wide, and has a stop of its own. Smaller ones are left to the set cover."""
OUT_OF_REACH_LIMITS, MAPPED_LIMITS = 1.5, 0.1
"""In walking limits: the price of a rider who cannot reach the stop, and what a mapped stop is worth to each."""


def cluster_stops(walks_m: csr_array, homes_m: Floats, riders: Ints, limit_m: float, preferred: Flags) -> Ints:
    """Return, for each dense cluster of riders, the column of `walks_m` to which they walk least.

    Ward's cost grows with a cluster's riders, so stops stand closer where there are more, and a band of homes is never
    chained into one.
    """
    from sklearn.cluster import AgglomerativeClustering

    home = np.repeat(np.arange(len(riders)), riders)
    home = home[:: len(home) // MOST_CLUSTERED + 1]
    if len(home) < DENSE_RIDERS:
        return np.zeros(0, np.int64)
    labels = AgglomerativeClustering(None, distance_threshold=WARD_LIMITS * limit_m).fit_predict(homes_m[home])
    stops = []
    for label in np.flatnonzero(np.bincount(labels) >= DENSE_RIDERS):
        own_m = walks_m[home[labels == label]]
        saved_m = (OUT_OF_REACH_LIMITS + MAPPED_LIMITS * preferred[own_m.indices]) * limit_m - own_m.data
        stops.append(np.bincount(own_m.indices, saved_m).argmax())
    return np.array(stops, dtype=np.int64)


def groups_of(homes_m: Floats, least: int) -> Ints:
    """Label homes with as many compact groups as can each have `least`: k-means with a floor (Bradley et al., 2000)."""
    from scipy.optimize import linear_sum_assignment

    labels = np.zeros(len(homes_m), np.int64)
    for label, members in enumerate(_halves(homes_m, np.arange(len(homes_m)), least)):
        labels[members] = label
    for _ in range(BALANCING_ROUNDS if least <= len(homes_m) <= MOST_CLUSTERED else 0):
        squares_m2 = ((homes_m[:, None] - centres_of(homes_m, labels)) ** 2).sum(axis=2)
        labels = squares_m2.argmin(axis=1)
        # Each group has `least` seats that must be filled. Everyone else stays with the nearest.
        home, seat = linear_sum_assignment(np.repeat(squares_m2 - squares_m2.min(axis=1)[:, None], least, axis=1))
        labels[home] = seat // least
    return labels


def centres_of(homes_m: Floats, labels: Ints) -> Floats:
    return np.column_stack([np.bincount(labels, axis_m) / np.bincount(labels) for axis_m in homes_m.T])


def _halves(homes_m: Floats, members: Ints, least: int) -> list[Ints]:
    """Keep cutting across the longer side."""
    groups = len(members) // least
    if groups < 2:
        return [members]
    members = members[np.argsort(homes_m[members, np.ptp(homes_m[members], axis=0).argmax()], kind="stable")]
    cut = len(members) * (groups // 2) // groups
    return [*_halves(homes_m, members[:cut], least), *_halves(homes_m, members[cut:], least)]
