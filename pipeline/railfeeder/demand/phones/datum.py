"""Undo the offsets that Chinese maps add to positions."""

import numpy as np

from railfeeder.common.arrays import Floats

_ITERATIONS = 3
_AXIS_M, _ECCENTRICITY_2 = 6_378_245.0, 0.00669342162296594323  # The Krasovsky ellipsoid.


def to_wgs84(lon: Floats, lat: Floats, datum: str) -> tuple[Floats, Floats]:
    """Convert from `gcj02` or `bd09`, to about a metre. Only the forward offsets have formulas, so iterate on them."""
    if datum == "wgs84":
        return lon, lat
    true_lon, true_lat = lon, lat
    for _ in range(_ITERATIONS):
        shown = _gcj02(true_lon, true_lat)
        shown_lon, shown_lat = _bd09(*shown) if datum == "bd09" else shown
        true_lon, true_lat = true_lon + lon - shown_lon, true_lat + lat - shown_lat
    return true_lon, true_lat


def _gcj02(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    x, y = lon - 105, lat - 35

    def waves(degrees: Floats, *terms: tuple[float, float]) -> Floats:
        return np.asarray(sum(size * 2 / 3 * np.sin(degrees * np.pi / period) for size, period in terms))

    both = 0.1 * x * y + waves(x, (20, 1 / 6), (20, 1 / 2))
    east_m = both + 300 + x + 2 * y + 0.1 * x * x + 0.1 * np.sqrt(np.abs(x))
    east_m += waves(x, (20, 1), (40, 3), (150, 12), (300, 30))
    north_m = both - 100 + 2 * x + 3 * y + 0.2 * y * y + 0.2 * np.sqrt(np.abs(x))
    north_m += waves(y, (20, 1), (40, 3), (160, 12), (320, 30))
    flat = 1 - _ECCENTRICITY_2 * np.sin(np.radians(lat)) ** 2
    return (
        lon + np.degrees(east_m * np.sqrt(flat) / (_AXIS_M * np.cos(np.radians(lat)))),
        lat + np.degrees(north_m * flat**1.5 / (_AXIS_M * (1 - _ECCENTRICITY_2))),
    )


def _bd09(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    radius = np.hypot(lon, lat) + 2e-5 * np.sin(np.radians(lat * 3000))
    angle = np.arctan2(lat, lon) + 3e-6 * np.cos(np.radians(lon * 3000))
    return radius * np.cos(angle) + 0.0065, radius * np.sin(angle) + 0.006
