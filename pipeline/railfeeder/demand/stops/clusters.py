"""Cluster riders' homes: by Ward's method where they are dense, and elsewhere into groups of a minimum size."""

import numpy as np
from scipy.sparse import csr_array

from railfeeder.common.arrays import Flags, Floats, Ints

MOST_CLUSTERED = 3000
"""Both methods take at least quadratic time. With more riders, Ward's takes a sample and k-means is skipped."""
K_MEANS_ROUNDS = 8
DENSE_RIDERS = 8
"""A cluster with this many riders is about a walk wide, and gets a stop. Smaller ones are left to the set cover."""
# The next three are multiples of the walking limit.
WARD_THRESHOLD = 3.5
"""Two groups of n riders join if their centres are nearer than this divided by the square root of n."""
OUT_OF_REACH_PENALTY = 1.5
"""The walk that is charged for a rider who cannot reach the stop."""
MAPPED_STOP_BONUS = 0.1
"""The extra walk that each rider would accept to use a mapped bus stop."""


def cluster_stops(walks_m: csr_array, homes_m: Floats, riders: Ints, limit_m: float, preferred: Flags) -> Ints:
    """Return, for each dense cluster of riders, the column of `walks_m` to which the cluster walks least.

    Ward's cost grows with a cluster's riders. So stops stand closer together where there are more riders, and a long
    band of homes is never chained into one cluster.
    """
    from sklearn.cluster import AgglomerativeClustering

    home_of_rider = np.repeat(np.arange(len(riders)), riders)
    sample = home_of_rider[:: len(home_of_rider) // MOST_CLUSTERED + 1]
    if len(sample) < DENSE_RIDERS:
        return np.zeros(0, np.int64)
    labels = AgglomerativeClustering(None, distance_threshold=WARD_THRESHOLD * limit_m).fit_predict(homes_m[sample])
    stops = []
    for label in np.flatnonzero(np.bincount(labels) >= DENSE_RIDERS):
        cluster_walks_m = walks_m[sample[labels == label]]
        stop, walk_m = cluster_walks_m.indices, cluster_walks_m.data
        saved_m = (OUT_OF_REACH_PENALTY + MAPPED_STOP_BONUS * preferred[stop]) * limit_m - walk_m
        stops.append(np.bincount(stop, saved_m).argmax())
    return np.array(stops, dtype=np.int64)


def min_size_groups(homes_m: Floats, min_size: int) -> Ints:
    """Label homes with as many compact groups as can each have `min_size`.

    This is constrained k-means (Bradley et al., 2000), started from recursive bisection.
    """
    from scipy.optimize import linear_sum_assignment

    labels = np.zeros(len(homes_m), np.int64)
    for label, members in enumerate(_bisect(homes_m, np.arange(len(homes_m)), min_size)):
        labels[members] = label
    if not min_size <= len(homes_m) <= MOST_CLUSTERED:
        return labels
    for _ in range(K_MEANS_ROUNDS):
        squares_m2 = ((homes_m[:, None] - group_centres(homes_m, labels)) ** 2).sum(axis=2)
        labels = squares_m2.argmin(axis=1)
        # Each group has `min_size` seats that must be filled. A home that gets no seat stays with its nearest group.
        extra_m2 = squares_m2 - squares_m2.min(axis=1)[:, None]
        home, seat = linear_sum_assignment(np.repeat(extra_m2, min_size, axis=1))
        labels[home] = seat // min_size
    return labels


def group_centres(homes_m: Floats, labels: Ints) -> Floats:
    return np.column_stack([np.bincount(labels, axis_m) / np.bincount(labels) for axis_m in homes_m.T])


def _bisect(homes_m: Floats, members: Ints, min_size: int) -> list[Ints]:
    """Keep cutting the homes across the longer side of their bounding box, until no part can make two groups."""
    groups = len(members) // min_size
    if groups < 2:
        return [members]
    longer_axis = np.ptp(homes_m[members], axis=0).argmax()
    members = members[np.argsort(homes_m[members, longer_axis], kind="stable")]
    cut = len(members) * (groups // 2) // groups
    return [*_bisect(homes_m, members[:cut], min_size), *_bisect(homes_m, members[cut:], min_size)]
