"""Put stops where riders are dense."""

import numpy as np
from scipy.sparse import csr_array

from railfeeder.common.arrays import Flags, Floats, Ints

MOST_CLUSTERED = 3000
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
