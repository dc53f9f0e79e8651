"""Send riders to stops: at the door, or shared ones within their walk."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from railfeeder.common.arrays import Floats, Ints
from railfeeder.demand.points import DemandPoint
from railfeeder.demand.stops.clusters import cluster_stops
from railfeeder.demand.stops.registry import CandidateStop, StopRegistry
from railfeeder.demand.stops.set_cover import fewest_stops, nearest_open

OWN_STREET_M = 30
"""A street this little further off than the nearest path is taken as the one that the door opens on."""


@dataclass(frozen=True)
class StopAssignment:
    """For each home, an index into the spots (or -1) and the walk there."""

    spot: Ints
    walk_m: Floats


def assign_shared_stops(stop_registry: StopRegistry, sources: Sequence[Floats]) -> list[StopAssignment]:
    """Choose one set of stops for several sources' homes, each given as rows of longitude and latitude."""
    if not any(map(len, sources)):
        return [StopAssignment(np.zeros(0, np.int64), np.zeros(0)) for _ in sources]
    homes, same, riders = np.unique(np.vstack(sources), axis=0, return_inverse=True, return_counts=True)
    settings, walks_m = stop_registry.settings, stop_registry.walks_m(homes, stop_registry.candidates)
    is_open = np.full(len(stop_registry.candidates), settings.fixed is not None)
    if not settings.fixed:
        is_open[stop_registry.open_spots()] = True
        able = np.flatnonzero(np.diff(walks_m.indptr))
        preferred = np.array([spot.on_street is not None for spot in stop_registry.candidates], dtype=bool)
        if not settings.candidates:
            homes_m = stop_registry.walker.frame.xy_m(homes[able, 0], homes[able, 1])
            is_open[cluster_stops(walks_m[able], homes_m, riders[able], settings.walk_m, preferred)] = True
        beyond = able[nearest_open(walks_m[able], is_open)[0] < 0]
        is_open[fewest_stops(walks_m[beyond], preferred)] = True
    spot, walk_m = nearest_open(walks_m, is_open)
    members = np.split(same.ravel(), np.cumsum([len(own) for own in sources[:-1]]))
    return [StopAssignment(spot[own], walk_m[own]) for own in members]


def at_doors(stop_registry: StopRegistry, bookings: list[DemandPoint]) -> list[tuple[CandidateStop | None, float]]:
    """Stop on each booking's own street, or where a bus cannot, at the nearest spot on foot."""
    homes = np.array([(booking.lon, booking.lat) for booking in bookings], dtype=float).reshape(-1, 2)
    street_m = np.array([stop_registry.snapper.snap(lon, lat).distance_m for lon, lat in homes])
    path_m = stop_registry.walker.nearest(homes)[1] if len(stop_registry.network.walkways.lon) else street_m
    limit_m = stop_registry.settings.door_walk_m
    found: list[tuple[CandidateStop | None, float]] = [
        (CandidateStop(lon, lat, booking.id) if off_m <= limit_m else None, off_m)
        for booking, (lon, lat), off_m in zip(bookings, homes.tolist(), street_m.tolist(), strict=True)
    ]
    on_foot = np.flatnonzero((street_m > path_m + OWN_STREET_M) & (street_m <= limit_m))
    if len(on_foot):
        spots = stop_registry.street_candidates
        nearest = nearest_open(stop_registry.walks_m(homes[on_foot], spots, limit_m), np.ones(len(spots), dtype=bool))
        for at, spot, walk_m in zip(on_foot, *nearest, strict=True):
            found[at] = (
                CandidateStop(spots[spot].lon, spots[spot].lat, bookings[at].id) if spot >= 0 else None,
                float(walk_m),
            )
    return found
