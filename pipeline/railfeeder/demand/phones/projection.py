"""Project positions to metres round a station, with the same result as `LocalFrame`.

Every record is projected once for each station, and pyproj would add about 5 s a station to 100 million records.
"""

import numpy as np

from railfeeder.common.arrays import Floats
from railfeeder.common.geo import DEGREE_M
from railfeeder.sites.model import Site


def _scales_m(site: Site) -> Floats:
    return np.array([DEGREE_M * np.cos(np.radians(site.lat)), DEGREE_M])


def from_site_m(site: Site, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    """Return metres east and north."""
    east_m, north_m = _scales_m(site)
    return (lon - site.lon) * east_m, (lat - site.lat) * north_m


def to_lonlat(site: Site, xy_m: Floats) -> Floats:
    """Undo `from_site_m`, for rows of x and y."""
    return np.asarray(xy_m / _scales_m(site) + np.array([site.lon, site.lat]))
