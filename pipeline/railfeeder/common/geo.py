"""Distances, boxes and a flat local frame. Positions are WGS 84 longitude and latitude."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from railfeeder.common.arrays import Flags, Floats

if TYPE_CHECKING:
    from pyproj import Transformer

EARTH_RADIUS_M = 6_371_009.0
DEGREE_M = EARTH_RADIUS_M * np.pi / 180


def distance_m(lon_a: ArrayLike, lat_a: ArrayLike, lon_b: ArrayLike, lat_b: ArrayLike) -> Floats:
    """Return great-circle distances, broadcasting like any NumPy function."""
    lon_a, lat_a, lon_b, lat_b = (np.radians(degrees) for degrees in (lon_a, lat_a, lon_b, lat_b))
    haversine = np.sin((lat_b - lat_a) / 2) ** 2 + np.cos(lat_a) * np.cos(lat_b) * np.sin((lon_b - lon_a) / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


class Box(NamedTuple):
    """A range of longitudes and latitudes."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, lon: ArrayLike, lat: ArrayLike, radius_m: ArrayLike = 0.0) -> Self:
        """Return the smallest box that holds a circle of `radius_m` round each point."""
        lon, lat = np.asarray(lon), np.asarray(lat)
        half_height = np.asarray(radius_m) / DEGREE_M
        half_width = half_height / np.maximum(np.cos(np.radians(lat)), 0.01)
        edges = np.min(lon - half_width), np.min(lat - half_height), np.max(lon + half_width), np.max(lat + half_height)
        return cls(*map(float, edges))

    def grown(self, margin_m: float) -> Self:
        """Return the box with at least `margin_m` added on every side."""
        return self.around([self.west, self.east], [self.south, self.north], margin_m)

    def holds(self, lon: float, lat: float) -> bool:
        return self.west <= lon <= self.east and self.south <= lat <= self.north

    def covers(self, lon: Floats, lat: Floats) -> Flags:
        """Mark the points that lie in the box."""
        return (self.west <= lon) & (lon <= self.east) & (self.south <= lat) & (lat <= self.north)

    def __str__(self) -> str:
        return f"west {self.west:.4f}, south {self.south:.4f}, east {self.east:.4f}, north {self.north:.4f}"


@dataclass(frozen=True)
class LocalFrame:
    """Metres east and north of a centre, by the equirectangular projection on the sphere of `distance_m`.

    It is true to about 0.3% within 15 km of the centre at mid latitudes.
    """

    lon: float
    lat: float

    @cached_property
    def _projection(self) -> "Transformer":
        from pyproj import Transformer  # Late: it takes 0.1 s to load, and every stage imports this module.

        centre = f"+lon_0={float(self.lon)} +lat_0={float(self.lat)} +lat_ts={float(self.lat)}"
        return Transformer.from_pipeline(f"+proj=eqc {centre} +R={EARTH_RADIUS_M} +over")

    def xy_m(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """Return x and y along the last axis."""
        return _paired(self._projection.transform(lon, lat), np.shape(lon))

    def lonlat(self, xy_m: Floats) -> Floats:
        """Undo `xy_m`: return longitude and latitude along the last axis."""
        return _paired(self._projection.transform(xy_m[..., 0], xy_m[..., 1], direction="INVERSE"), xy_m.shape[:-1])


def _paired(axes: tuple[ArrayLike, ArrayLike], shape: tuple[int, ...]) -> Floats:
    """Stack two axes in the input's shape, since pyproj may answer an array of one point with plain numbers."""
    return np.stack(axes, axis=-1).reshape(*shape, 2)


def position_fault(lon: float, lat: float, expected: Box | None = None) -> str | None:
    """Say what is wrong with coordinates that are swapped or not degrees at all, and how to mend them."""
    on_earth = abs(lon) <= 180 and abs(lat) <= 90
    if expected is None:
        swapped = not on_earth and abs(lat) <= 180 and abs(lon) <= 90
    else:
        swapped = not expected.holds(lon, lat) and expected.holds(lat, lon)
    if swapped:
        return f"longitude and latitude are swapped; write lon {lat}, lat {lon}"
    if not on_earth:
        return f"lon {lon}, lat {lat} look like projected coordinates; give WGS 84 degrees (EPSG:4326)"
    return None
