"""What is known of every place round a station, and the file that holds it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import shapely
from scipy.spatial import KDTree

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.common.geo import LocalFrame, distance_m
from railfeeder.io.files import atomic_write
from railfeeder.io.stored import Stored
from railfeeder.sites.model import Site

KNOWN_WITHIN_M = 800
"""Nothing is known of a place further than this from every walkable way."""
_BY_NODE = ("lonlat", "drive_s", "walk_m", "rival", "bus_s")


class StationAccess(NamedTuple):
    """How some homes stand to one station."""

    inside: Flags
    drive_s: Floats
    walks: Flags
    """Whether it is within a walk of any station of the line, or any that the buses serve."""
    rival: Ints
    """The station of the same line that is nearer along the streets, among the catchment's `rivals`, or -1."""
    bus_s: Floats
    """From the door to the train by a bus that runs already, or infinity."""


class CatchmentInfo(Stored):
    """A catchment, less its arrays."""

    site: Site
    walk_limit_m: float
    rivals: list[str]
    has_buses: bool
    """Whether a feed of buses was given."""


@dataclass(frozen=True)
class Catchment:
    """The arrays are by walking node, and reach a little beyond the catchment."""

    info: CatchmentInfo
    lonlat: Floats
    drive_s: Floats
    walk_m: Floats
    """To the nearest station."""
    rival: Ints
    bus_s: Floats

    @cached_property
    def frame(self) -> LocalFrame:
        return LocalFrame(self.info.site.lon, self.info.site.lat)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.frame.xy_m(*self.lonlat.T))

    def at(self, lonlat: Floats, within_m: float = KNOWN_WITHIN_M) -> StationAccess:
        """Judge each position by its nearest walkable way, if that is `within_m`."""
        site, (lon, lat) = self.info.site, lonlat.T
        off_m, node = self._tree.query(self.frame.xy_m(lon, lat), distance_upper_bound=within_m)
        drive_s, walk_m, bus_s = (np.append(own, np.inf)[node] for own in (self.drive_s, self.walk_m, self.bus_s))
        inside = distance_m(lon, lat, site.lon, site.lat) <= site.catchment_m
        if site.zone_wkt:
            inside &= shapely.intersects_xy(shapely.from_wkt(site.zone_wkt), lon, lat)
        if site.catchment_s is not None:
            inside &= drive_s <= site.catchment_s
        walks = walk_m + off_m <= self.info.walk_limit_m
        return StationAccess(inside, drive_s, walks, np.append(self.rival, -1)[node], bus_s)


@dataclass(frozen=True)
class Catchments:
    """In the order of the stations."""

    by_station: list[Catchment]

    def station_for(self, lonlat: Floats) -> Ints:
        """Return the quickest station by road of those whose catchment holds each position, or -1."""
        standings = [own.at(lonlat) for own in self.by_station]
        lon, lat = lonlat.T
        away_m = np.array([distance_m(lon, lat, own.info.site.lon, own.info.site.lat) for own in self.by_station])
        # The straight line decides only where no drive is known.
        drive_s = np.array([own.drive_s for own in standings])
        order = np.where([own.inside for own in standings], np.fmin(drive_s, 1e6 + away_m), np.inf)
        return np.where(np.isfinite(order.min(axis=0)), order.argmin(axis=0), -1)

    def save(self, path: Path) -> None:
        arrays = {f"{at}.{name}": getattr(own, name) for at, own in enumerate(self.by_station) for name in _BY_NODE}
        with atomic_write(path) as scratch, scratch.open("wb") as file:
            np.savez(file, legends=[own.info.model_dump_json() for own in self.by_station], **arrays)

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as arrays:
            legends = [CatchmentInfo.model_validate_json(str(text)) for text in arrays["legends"]]
            return cls([Catchment(own, *(arrays[f"{at}.{key}"] for key in _BY_NODE)) for at, own in enumerate(legends)])
