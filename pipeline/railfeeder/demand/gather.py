"""Send riders to stops: at the door, or the fewest shared ones within their walk."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from railfeeder.common.arrays import Floats, Ints
from railfeeder.config.demand import Scaling
from railfeeder.demand.cover import choose_stops, nearest_open
from railfeeder.demand.homes import Areas
from railfeeder.demand.points import DemandPoint
from railfeeder.demand.privacy import merge_small_stops
from railfeeder.demand.stops import Kerbside, Spot
from railfeeder.io.stored import Tally

OWN_STREET_M = 30
"""A street this little further off than the nearest path is taken as the one that the door opens on."""


@dataclass(frozen=True)
class Gathered:
    """For each home, an index into the spots (or -1) and the walk there."""

    spot: Ints
    walk_m: Floats


def node_lonlat(kerbside: Kerbside, nodes: Ints) -> Floats:
    ways = kerbside.walker.ways
    return np.stack([ways.lon[nodes], ways.lat[nodes]], axis=1)


def gather(kerbside: Kerbside, homes_lonlat: Floats) -> Gathered:
    if not len(homes_lonlat):
        return Gathered(np.zeros(0, np.int64), np.zeros(0))
    homes, same = np.unique(homes_lonlat, axis=0, return_inverse=True)
    walks_m = kerbside.walks_m(homes, kerbside.spots)
    is_open = np.full(len(kerbside.spots), kerbside.settings.fixed is not None)
    if not is_open.any():
        able = np.flatnonzero(np.diff(walks_m.indptr))
        preferred = np.array([spot.on_street is not None for spot in kerbside.spots], dtype=bool)
        homes_m = kerbside.walker.frame.xy_m(homes[able, 0], homes[able, 1])
        is_open[choose_stops(walks_m[able], homes_m, kerbside.settings.walk_m, preferred)] = True
    spot, walk_m = nearest_open(walks_m, is_open)
    return Gathered(spot[same.ravel()], walk_m[same.ravel()])


def at_doors(kerbside: Kerbside, bookings: list[DemandPoint]) -> list[tuple[Spot | None, float]]:
    """Stop on each booking's own street, or where a bus cannot, at the nearest spot on foot."""
    homes = np.array([(booking.lon, booking.lat) for booking in bookings], dtype=float).reshape(-1, 2)
    street_m = np.array([kerbside.snapper.snap(lon, lat).distance_m for lon, lat in homes])
    path_m = kerbside.walker.nearest(homes)[1] if len(kerbside.network.walkways.lon) else street_m
    limit_m = kerbside.settings.door_walk_m
    found: list[tuple[Spot | None, float]] = [
        (Spot(lon, lat, booking.id) if off_m <= limit_m else None, off_m)
        for booking, (lon, lat), off_m in zip(bookings, homes.tolist(), street_m.tolist(), strict=True)
    ]
    on_foot = np.flatnonzero((street_m > path_m + OWN_STREET_M) & (street_m <= limit_m))
    if len(on_foot):
        spots = kerbside.street_spots
        nearest = nearest_open(kerbside.walks_m(homes[on_foot], spots, limit_m), np.ones(len(spots), dtype=bool))
        for at, spot, walk_m in zip(on_foot, *nearest, strict=True):
            found[at] = (Spot(spots[spot].lon, spots[spot].lat, bookings[at].id) if spot >= 0 else None, float(walk_m))
    return found


def protect(
    kerbside: Kerbside, people: pd.DataFrame, cells: Areas, scaling: Scaling, opened: Ints, tally: Tally
) -> Gathered:
    """Apply the privacy threshold to people with a `device`, `cell`, `home`, `spot` and `walk_m`.

    Someone whose stop closes goes to another within their walk. Their home was only drawn from their cell, so failing
    that they go to a stop within reach of another home in it.
    """
    walk_m, homes, cell = people.walk_m.to_numpy().copy(), people.home.to_numpy(), people.cell.to_numpy()
    spots = [kerbside.spots[spot] for spot in opened]
    reach: dict[int, tuple[Ints, Floats]] = {}

    def move(member: int, open_stops: set[int]) -> int:
        if cell[member] not in reach:
            nodes = cells.homes(cell[member])
            reach[cell[member]] = nodes, kerbside.walks_m(node_lonlat(kerbside, nodes), spots).toarray()
        nodes, all_m = reach[cell[member]]
        options_m = np.where((all_m > 0) & np.isin(opened, list(open_stops)), all_m, np.inf)
        able = np.flatnonzero(np.isfinite(options_m).any(axis=1))
        if not len(able):
            return -1
        xy_m = kerbside.walker.xy_m
        home = able[np.hypot(*(xy_m[nodes[able]] - xy_m[homes[member]]).T).argmin()]
        walk_m[member] = options_m[home].min()
        return int(opened[options_m[home].argmin()])

    before = people.spot.to_numpy()
    after = merge_small_stops(before, people.device.to_numpy(), scaling.privacy_devices, move)
    tally.count("stops merged or withheld for privacy", len(np.setdiff1d(before, [*after, -1])))
    return Gathered(after, walk_m)
