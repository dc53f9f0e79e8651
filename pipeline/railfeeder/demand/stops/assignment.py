"""Give each home a stop: at its door, or a shared stop within a walk."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.demand.points import DemandPoint, positions_of
from railfeeder.demand.stops.clusters import cluster_stops
from railfeeder.demand.stops.registry import CandidateStop, StopRegistry
from railfeeder.demand.stops.set_cover import fewest_stops, nearest_open

DOOR_STREET_SLACK_M = 30
"""A door is taken to open on a usable street if that street is at most this much further off than the nearest path."""


@dataclass(frozen=True)
class StopAssignment:
    """Each home's shared stop, and the walk to it."""

    candidate: Ints
    """An index into `StopRegistry.candidates`, or -1 if no stop is within a walk."""
    walk_m: Floats


def assign_shared_stops(stop_registry: StopRegistry, homes_by_source: Sequence[Floats]) -> list[StopAssignment]:
    """Choose one set of stops for several sources' homes, each given as rows of longitude and latitude.

    Each dense cluster of riders gets a stop, and a set cover adds the fewest stops that reach the other homes.
    """
    if not any(map(len, homes_by_source)):
        return [StopAssignment(np.zeros(0, np.int64), np.zeros(0)) for _ in homes_by_source]
    homes, home_of_rider, riders = np.unique(
        np.vstack(homes_by_source), axis=0, return_inverse=True, return_counts=True
    )
    settings = stop_registry.settings
    walks_m = stop_registry.walks_m(homes, stop_registry.candidates)
    is_open = np.full(len(stop_registry.candidates), settings.fixed is not None)
    if not settings.fixed:
        is_open[stop_registry.candidates_in_use()] = True
        reachable = np.flatnonzero(np.diff(walks_m.indptr))
        preferred = stop_registry.preferred_candidates
        if not settings.candidates:
            homes_m = stop_registry.walker.frame.xy_m(homes[reachable, 0], homes[reachable, 1])
            is_open[cluster_stops(walks_m[reachable], homes_m, riders[reachable], settings.walk_m, preferred)] = True
        stop_so_far, _ = nearest_open(walks_m[reachable], is_open)
        is_open[fewest_stops(walks_m[reachable[stop_so_far < 0]], preferred)] = True
    candidate, walk_m = nearest_open(walks_m, is_open)
    source_starts = np.cumsum([len(source) for source in homes_by_source[:-1]])
    return [StopAssignment(candidate[rows], walk_m[rows]) for rows in np.split(home_of_rider.ravel(), source_starts)]


def assign_door_stops(
    stop_registry: StopRegistry, bookings: list[DemandPoint]
) -> list[tuple[CandidateStop | None, float]]:
    """Return each booking's stop, or None, and the walk to it.

    The stop is at the door. If a bus cannot use the door's street, it is the nearest kerb on foot.
    """
    homes = positions_of(bookings)
    limit_m = stop_registry.settings.door_walk_m
    to_street_m = np.array([stop_registry.snapper.snap(lon, lat).distance_m for lon, lat in homes])
    to_path_m = stop_registry.walker.nearest(homes)[1] if stop_registry.has_walkways else to_street_m
    stops: list[tuple[CandidateStop | None, float]] = [
        (CandidateStop(lon, lat, booking.id) if walk_m <= limit_m else None, walk_m)
        for booking, (lon, lat), walk_m in zip(bookings, homes.tolist(), to_street_m.tolist(), strict=True)
    ]
    must_walk = np.flatnonzero((to_street_m > to_path_m + DOOR_STREET_SLACK_M) & (to_street_m <= limit_m))
    if len(must_walk):
        kerbs = stop_registry.street_candidates
        walks_m = stop_registry.walks_m(homes[must_walk], kerbs, limit_m)
        for row, kerb, walk_m in zip(must_walk, *nearest_open(walks_m, np.ones(len(kerbs), dtype=bool)), strict=True):
            stop = CandidateStop(kerbs[kerb].lon, kerbs[kerb].lat, bookings[row].id) if kerb >= 0 else None
            stops[row] = stop, float(walk_m)
    return stops
