"""How each home can reach a train: the distances and times that the logit model weighs."""

from dataclasses import dataclass

import numpy as np

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.common.geo import distance_m
from railfeeder.config.demand import RiderDraw
from railfeeder.demand.catchment_filter import exclusion_reasons
from railfeeder.demand.catchments.model import Catchments
from railfeeder.rail.timetable import Timetable

DETOUR = 1.35
"""Where no street is known to lead to the station, the way there is taken as this many straight lines."""
UNKNOWN_DRIVE_MPS = 8.0


@dataclass(frozen=True)
class HomeAccess:
    """Columns with a row for each home. Times end at the station's entrance."""

    station: Ints
    nearest_m: Floats
    """Along the streets to the nearest station of the line, which is where people go without the feeder."""
    car_s: Floats
    """The drive to that station."""
    bus_s: Floats
    """By an existing bus, with its walk and wait; or infinity."""
    drive_s: Floats
    """The direct drive to the station that the feeder serves."""
    offered: Flags
    """Whether the feeder would take riders who did not book from here."""
    is_nearest: Flags
    """Whether the station that the feeder serves is the nearest."""
    headway_s: Floats
    """The mean time between that station's departures in the service hours."""


@dataclass(frozen=True)
class AccessFinder:
    """Looks homes up in the catchments, which must have their drives timed."""

    catchments: Catchments
    timetable: Timetable
    platform_s: dict[str, int]
    drawing: RiderDraw
    without_bus_users: bool
    speed_factor: float

    def at(self, lonlat: Floats, station: Ints) -> HomeAccess:
        """Return the access of homes whose stations are known. Each `station` is an index of the catchments."""
        nearest_m, car_s, bus_s, drive_s = np.zeros((4, len(station)))
        offered, is_nearest = np.zeros((2, len(station)), dtype=bool)
        for number, catchment in enumerate(self.catchments.by_station):
            rows, site = np.flatnonzero(station == number), catchment.info.site
            access = catchment.at(lonlat[rows])
            excluded = exclusion_reasons(access, self.drawing, without_bus_users=self.without_bus_users)
            offered[rows] = ~np.any([applies for _, applies in excluded], axis=0) & np.isfinite(access.drive_s)
            is_nearest[rows] = access.rival < 0
            guess_m = DETOUR * distance_m(lonlat[rows, 0], lonlat[rows, 1], site.lon, site.lat)
            served_m = np.maximum(np.where(np.isfinite(access.served_m), access.served_m, guess_m), 1)
            nearest_m[rows] = np.minimum(access.nearest_m, served_m)
            free_s = np.where(np.isfinite(access.drive_s), access.drive_s, served_m / UNKNOWN_DRIVE_MPS)
            drive_s[rows] = free_s / self.speed_factor
            car_s[rows] = drive_s[rows] * nearest_m[rows] / served_m
            bus_s[rows] = access.bus_s - self.platform_s[site.name]
        names = [catchment.info.site.name for catchment in self.catchments.by_station]
        headway_s = headways_s(self.timetable, names)[station]
        return HomeAccess(station, nearest_m, car_s, bus_s, drive_s, offered, is_nearest, headway_s)


def headways_s(timetable: Timetable, stations: list[str]) -> Floats:
    """Return the service hours over each station's trains, in its busier direction; or infinity with no train."""
    service = timetable.service
    hours_s = service.on_day_s(service.end) - service.start
    counts = [
        max(len(timetable.served("to_station", name)), len(timetable.served("from_station", name))) for name in stations
    ]
    return np.array([hours_s / count if count else np.inf for count in counts])
