"""The features of a map that bear on an address."""

from typing import Any, NamedTuple

from railfeeder.common.arrays import Floats

HOUSE_KEYS = ("addr:housenumber", "addr:housename")
STREET_RELATIONS = ("associatedStreet", "street")
PLACE_REACH_M = {
    "city": 10_000,
    "town": 4000,
    "village": 2000,
    "hamlet": 800,
    "suburb": 2000,
    "quarter": 1000,
    "neighbourhood": 700,
}
"""The kinds of place that an address may name, and how far from its centre a door in one can be."""
REGION_LEVEL = 4
"""The `admin_level` of a state. Outlines this large are not read."""


class Address(NamedTuple):
    """A door, as it is tagged. With no house, it is a point on a street."""

    house: str
    """A number, a list or range of numbers, or a name."""
    street: str
    lon: float
    lat: float
    postcode: str = ""
    town: str = ""
    areas: tuple[str, ...] = ()
    """Its suburb, hamlet or district."""
    labels: tuple[str, ...] = ()
    """Names that may be written beside its number: of its building, estate or business."""
    unit: str = ""
    street_is_place: bool = False
    """It is numbered within a hamlet or an estate, and not along a street."""

    def __str__(self) -> str:
        return ", ".join(filter(None, (f"{self.house} {self.street}".strip(), self.town, self.postcode)))


class NamedRoad(NamedTuple):
    """One named way. It shows where a street is, even if none of its doors is mapped."""

    name: str
    lonlat: Floats


class NamedPlace(NamedTuple):
    """The centre of a town, village or suburb."""

    names: tuple[str, ...]
    kind: str
    lon: float
    lat: float


class Boundary(NamedTuple):
    """The whole boundary of a place, a parish or a district."""

    names: tuple[str, ...]
    polygon: Any


class Region(NamedTuple):
    """A county, state or country whose extent is not known, so that it cannot tell one door from another."""

    names: tuple[str, ...]
    is_country: bool = False


MapFeature = Address | NamedRoad | NamedPlace | Boundary | Region
