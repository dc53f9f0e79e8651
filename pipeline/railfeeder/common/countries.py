"""Time zones and the side of the road, from the time zone database's list of cities."""

import re
from functools import cache
from importlib.resources import files
from typing import Literal, NamedTuple

from railfeeder.common.geo import distance_m

Side = Literal["left", "right"]
_DRIVE_ON_THE_LEFT = (
    "AG AI AU BB BD BM BN BS BT BW CC CK CX CY DM FJ FK GB GD GG GY HK ID IE IM IN JE JM JP KE KI KN KY LC LK LS MO MS "
    "MT MU MV MW MY MZ NA NF NP NR NU NZ PG PK PN SB SC SG SH SR SZ TC TH TK TL TO TT TV TZ UG VC VG VI WS ZA ZM ZW"
)
_OLD_LEFT_ZONES = ("Asia/Calcutta", "Asia/Dacca", "Asia/Katmandu", "Europe/Belfast", "Eire", "GB", "Japan", "NZ")
"""Former names of zones that drive on the left. The list of cities does not have them."""


class _City(NamedTuple):
    country: str
    lon: float
    lat: float


@cache
def _cities() -> dict[str, _City]:
    """Return the city that each time zone is named after."""
    table = files("tzdata").joinpath("zoneinfo/zone.tab").read_text(encoding="utf-8")
    rows = re.findall(r"^(\w\w)\t([+-]\d\d)(\d\d)\d*([+-]\d{3})(\d\d)\d*\t(\S+)", table, re.MULTILINE)

    def degrees(whole: str, minutes: str) -> float:
        return int(whole) + int(whole[0] + minutes) / 60

    return {
        zone: _City(country, degrees(lon, lon_minutes), degrees(lat, lat_minutes))
        for country, lat, lat_minutes, lon, lon_minutes, zone in rows
    }


def nearest_timezone(lon: float, lat: float) -> str:
    """Guess a time zone from the nearest listed city. Near a border it may be the neighbour's."""
    cities = _cities()
    return min(cities, key=lambda zone: float(distance_m(lon, lat, cities[zone].lon, cities[zone].lat)))


def country_of(timezone: str) -> str | None:
    """Return the ISO code of a time zone's country, if it has one."""
    return _cities()[timezone].country if timezone in _cities() else None


def driving_side(timezone: str) -> Side:
    """Return the side of the road that traffic keeps to in the time zone's country."""
    left = (
        country_of(timezone) in _DRIVE_ON_THE_LEFT.split()
        or timezone in _OLD_LEFT_ZONES
        or timezone.startswith("Australia/")
    )
    return "left" if left else "right"
