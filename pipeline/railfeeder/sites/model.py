"""Where the service is: its stations, its depots and its time zone."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from railfeeder.common.errors import InputError
from railfeeder.common.geo import Box, distance_m, position_fault
from railfeeder.config.places import Depot
from railfeeder.io.stored import Stored

MAX_DEPOT_KM = 100
MAX_AREA_KM = 300


class Site(Stored):
    """A station or a depot."""

    name: str
    lon: float
    lat: float
    catchment_m: float = 0.0
    """The radius that holds the catchment, which a drive time and a zone may narrow."""
    catchment_s: float | None = None
    zone_wkt: str | None = None


class Sites(Stored):
    """The fixed points that the road network is built round."""

    stations: list[Site]
    depots: list[Site]
    timezone: str
    warnings: list[str] = []
    """Warnings about the files that the sites were read from."""

    def area(self, buffer_m: float) -> Box:
        """Return the box that holds every catchment and depot, with a buffer for detours."""
        sites = [*self.stations, *self.depots]
        radius_m = [site.catchment_m + buffer_m for site in sites]
        return Box.around([site.lon for site in sites], [site.lat for site in sites], radius_m)

    @cached_property
    def region(self) -> Box:
        """A box round the stations, wide enough to tell swapped coordinates from distant ones."""
        return Box.around(
            [site.lon for site in self.stations], [site.lat for site in self.stations], MAX_DEPOT_KM * 1000
        )

    def station_distances_m(self, lon: float, lat: float) -> dict[str, float]:
        """Return the straight-line distance to each station, by name."""
        return {site.name: float(distance_m(lon, lat, site.lon, site.lat)) for site in self.stations}


def make_sites(stations: Sequence[Site], depots: Sequence[Depot], timezone: str, warnings: Sequence[str] = ()) -> Sites:
    """Return the sites, or raise InputError if two depots share a name or the sites are not in one region."""
    sites = Sites(
        stations=list(stations),
        depots=[Site(**depot.model_dump()) for depot in depots],
        timezone=timezone,
        warnings=list(warnings),
    )
    names = Counter(depot.name for depot in depots)
    errors = [f"depots: '{name}' is listed twice. Rename one." for name, count in names.items() if count > 1]
    for depot in depots:
        away_km = min(sites.station_distances_m(depot.lon, depot.lat).values()) / 1000
        if fault := position_fault(depot.lon, depot.lat, sites.region):
            errors.append(
                f"depots: '{depot.name}' is {away_km:,.0f} km from any station: its (or the station's) {fault}."
            )
        elif away_km > MAX_DEPOT_KM:
            errors.append(
                f"depots: '{depot.name}' at lon {depot.lon}, lat {depot.lat} is {away_km:,.0f} km from the nearest "
                f"station, and the limit is {MAX_DEPOT_KM} km. Check the coordinates of both."
            )
    for station in stations[1:]:
        if np.max(distance_m(station.lon, station.lat, stations[0].lon, stations[0].lat)) > MAX_AREA_KM * 1000:
            fault = position_fault(station.lon, station.lat, Box.around(stations[0].lon, stations[0].lat, 1e5))
            cause = fault or "plan them apart, or check the coordinates"
            errors.append(f"stations: '{station.name}' is over {MAX_AREA_KM} km from '{stations[0].name}': {cause}.")
    if errors:
        raise InputError("\n".join(errors))
    return sites
