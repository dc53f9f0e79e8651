"""Undo the offsets that Chinese maps add to positions. The constants belong to the GCJ-02 and BD-09 formulas."""

import numpy as np

from railfeeder.common.arrays import Floats

_ITERATIONS = 3
_AXIS_M, _ECCENTRICITY_2 = 6_378_245.0, 0.00669342162296594323  # The Krasovsky ellipsoid.


def to_wgs84(lon: Floats, lat: Floats, datum: str) -> tuple[Floats, Floats]:
    """Convert from `gcj02` or `bd09`, to about 1 m. Only the forward offsets have formulas, so this iterates."""
    if datum == "wgs84":
        return lon, lat
    true_lon, true_lat = lon, lat
    for _ in range(_ITERATIONS):
        shown = _wgs84_to_gcj02(true_lon, true_lat)
        shown_lon, shown_lat = _gcj02_to_bd09(*shown) if datum == "bd09" else shown
        true_lon, true_lat = true_lon + lon - shown_lon, true_lat + lat - shown_lat
    return true_lon, true_lat


def _wgs84_to_gcj02(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    x, y = lon - 105, lat - 35

    def waves(degrees: Floats, *terms: tuple[float, float]) -> Floats:
        return np.asarray(sum(size * 2 / 3 * np.sin(degrees * np.pi / period) for size, period in terms))

    common_m = 0.1 * x * y + waves(x, (20, 1 / 6), (20, 1 / 2))
    east_m = common_m + 300 + x + 2 * y + 0.1 * x * x + 0.1 * np.sqrt(np.abs(x))
    east_m += waves(x, (20, 1), (40, 3), (150, 12), (300, 30))
    north_m = common_m - 100 + 2 * x + 3 * y + 0.2 * y * y + 0.2 * np.sqrt(np.abs(x))
    north_m += waves(y, (20, 1), (40, 3), (160, 12), (320, 30))
    curvature = 1 - _ECCENTRICITY_2 * np.sin(np.radians(lat)) ** 2
    return (
        lon + np.degrees(east_m * np.sqrt(curvature) / (_AXIS_M * np.cos(np.radians(lat)))),
        lat + np.degrees(north_m * curvature**1.5 / (_AXIS_M * (1 - _ECCENTRICITY_2))),
    )


def _gcj02_to_bd09(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    radius = np.hypot(lon, lat) + 2e-5 * np.sin(np.radians(lat * 3000))
    angle = np.arctan2(lat, lon) + 3e-6 * np.cos(np.radians(lon * 3000))
    return radius * np.cos(angle) + 0.0065, radius * np.sin(angle) + 0.006
