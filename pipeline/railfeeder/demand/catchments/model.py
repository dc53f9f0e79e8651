"""A station's catchment: how each place round the station can reach a train. Also the file that stores catchments."""

from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import shapely
from scipy.spatial import KDTree

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.common.geo import LocalFrame, distance_m
from railfeeder.demand.catchments.walks import StationWalks
from railfeeder.io.files import atomic_write
from railfeeder.io.stored import Stored
from railfeeder.sites.model import Site

KNOWN_WITHIN_M = 800
"""A place further than this from every walkable way has no drive, walk or bus."""
_LONGER_THAN_ANY_DRIVE_S = 1e6
_NODE_ARRAYS = ("lonlat", "drive_s", "rival", "served_m", "nearest_m", "bus_s")
_WALK_FIELDS = tuple(field.name for field in fields(StationWalks))


class StationAccess(NamedTuple):
    """How each of some homes can reach one station."""

    inside: Flags
    """Whether the home is in the station's catchment."""
    drive_s: Floats
    walks: Flags
    """Whether the home is within a walk of any station of the line, or of any station that the feeder serves."""
    rival: Ints
    """The index in `CatchmentInfo.rivals` of a station that is nearer along the streets, or -1."""
    served_m: Floats
    """The distance along streets and paths to the nearest station that the feeder serves, or infinity."""
    nearest_m: Floats
    """The same to the nearest station of the line."""
    bus_s: Floats
    """The time from the door to the train by an existing bus, or infinity."""


class CatchmentInfo(Stored):
    """The parts of a catchment that are not arrays."""

    site: Site
    rivals: list[str]
    """The nearby stations of the same line that the feeder does not serve."""
    has_buses: bool
    """Whether a feed of existing buses was given."""


@dataclass(frozen=True)
class Catchment:
    """One station's catchment. The arrays are by walking node, and reach a little beyond the catchment's edge.

    Those after `lonlat` are as in `StationAccess`.
    """

    info: CatchmentInfo
    lonlat: Floats
    drive_s: Floats
    rival: Ints
    served_m: Floats
    nearest_m: Floats
    bus_s: Floats
    station_walks: StationWalks

    @cached_property
    def frame(self) -> LocalFrame:
        return LocalFrame(self.info.site.lon, self.info.site.lat)

    def at(self, lonlat: Floats, within_m: float = KNOWN_WITHIN_M) -> StationAccess:
        """Return how each position can reach the station from its nearest walkable way, if that is `within_m`."""
        xy_m = self.frame.xy_m(*lonlat.T)
        off_m, node = self._node_tree.query(xy_m, distance_upper_bound=within_m)
        drive_s = _at_nodes(self.drive_s, node)
        return StationAccess(
            inside=self.contains(lonlat, drive_s),
            drive_s=drive_s,
            walks=np.isfinite(self.station_walks.walks_m(xy_m, off_m)),
            rival=np.append(self.rival, -1)[node],
            served_m=_at_nodes(self.served_m, node) + off_m,
            nearest_m=_at_nodes(self.nearest_m, node) + off_m,
            bus_s=_at_nodes(self.bus_s, node),
        )

    def drives_from_s(self, lonlat: Floats, within_m: float = KNOWN_WITHIN_M) -> Floats:
        """Return only the `drive_s` of `at`, which needs no walking graph."""
        _, node = self._node_tree.query(self.frame.xy_m(*lonlat.T), distance_upper_bound=within_m)
        return _at_nodes(self.drive_s, node)

    def contains(self, lonlat: Floats, drive_s: Floats) -> Flags:
        """Mark the positions that are within the station's radius, its polygon and its limit on driving time."""
        site = self.info.site
        lon, lat = lonlat.T
        inside = distance_m(lon, lat, site.lon, site.lat) <= site.catchment_m
        if site.zone_wkt:
            inside &= shapely.intersects_xy(shapely.from_wkt(site.zone_wkt), lon, lat)
        if site.catchment_s is not None:
            inside &= drive_s <= site.catchment_s
        return np.asarray(inside)

    @cached_property
    def _node_tree(self) -> KDTree:
        return KDTree(self.frame.xy_m(*self.lonlat.T))


def _at_nodes(values: Floats, node: Ints) -> Floats:
    """Look up values by node. A KD-tree gives the index after the last where no node is near, which gets infinity."""
    return np.append(values, np.inf)[node]


@dataclass(frozen=True)
class Catchments:
    """The catchments of a run, in the order of its stations."""

    by_station: list[Catchment]

    def station_for(self, lonlat: Floats) -> Ints:
        """Return, for each position, the quickest station by road among those whose catchment holds it; or -1."""
        costs_s = []
        for catchment in self.by_station:
            site, drive_s = catchment.info.site, catchment.drives_from_s(lonlat)
            away_m = distance_m(lonlat[:, 0], lonlat[:, 1], site.lon, site.lat)
            # The straight line decides only where no drive is known.
            cost_s = np.fmin(drive_s, _LONGER_THAN_ANY_DRIVE_S + away_m)
            costs_s.append(np.where(catchment.contains(lonlat, drive_s), cost_s, np.inf))
        return np.where(np.isfinite(np.min(costs_s, axis=0)), np.argmin(costs_s, axis=0), -1)

    def save(self, path: Path) -> None:
        arrays: dict[str, Any] = {}
        for number, catchment in enumerate(self.by_station):
            arrays |= {f"{number}.{name}": getattr(catchment, name) for name in _NODE_ARRAYS}
            arrays |= {f"{number}.walks.{name}": getattr(catchment.station_walks, name) for name in _WALK_FIELDS}
        with atomic_write(path) as scratch, scratch.open("wb") as file:
            np.savez(file, info=[catchment.info.model_dump_json() for catchment in self.by_station], **arrays)

    @classmethod
    def load(cls, path: Path) -> Self:
        catchments = []
        with np.load(path) as arrays:
            for number, text in enumerate(arrays["info"]):
                by_node = {name: arrays[f"{number}.{name}"] for name in _NODE_ARRAYS}
                walks = StationWalks(**{name: arrays[f"{number}.walks.{name}"][()] for name in _WALK_FIELDS})
                info = CatchmentInfo.model_validate_json(str(text))
                catchments.append(Catchment(info, station_walks=walks, **by_node))
        return cls(catchments)
