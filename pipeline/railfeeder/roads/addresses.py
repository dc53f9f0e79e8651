"""Place an address from the extract's own, offline. Only a match that leaves no doubt is given."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import osmium
from osmium.filter import EntityFilter, KeyFilter

from railfeeder.common.arrays import Floats
from railfeeder.common.errors import listed
from railfeeder.common.geo import Box, distance_m
from railfeeder.roads.read import osm_objects

Words = tuple[str, ...]
MAX_LETTERS = 300
SAME_DOOR_M, SAME_AREA_M = 60, 2500
MOST_NAMED = 3
_BREAK = ","
_SHORT = {
    "rd": "road",
    "ave": "avenue",
    "av": "avenue",
    "avenida": "avenue",
    "dr": "drive",
    "ln": "lane",
    "cl": "close",
    "cres": "crescent",
    "ct": "court",
    "pl": "place",
    "sq": "square",
    "terr": "terrace",
    "gdns": "gardens",
    "blvd": "boulevard",
    "street": "st",
    "saint": "st",
    "rua": "r",
    "travessa": "tv",
    "trav": "tv",
    "strasse": "str",
}
_BEFORE_A_NUMBER = {"no", "nr", "n", "number"}
_AREA_KEYS = ("city", "town", "village", "hamlet", "suburb", "district", "county", "province", "state")


class DoubtfulAddressError(ValueError):
    """Says why, and what is near it."""


class Address(NamedTuple):
    """As it is mapped."""

    house: str
    street: str
    postcode: str
    areas: tuple[str, ...]
    lon: float
    lat: float

    def __str__(self) -> str:
        return ", ".join(filter(None, (f"{self.house} {self.street}", *self.areas[:1], self.postcode)))


def _words(text: str) -> Words:
    """Split at spaces and between digits and letters, with no case, accents or abbreviations. Commas are kept."""
    plain = "".join(own for own in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(own))
    parts = re.findall(r"\d+|[^\W\d_]+|,", re.sub(r"['’]", "", re.sub(r"[\n;]", _BREAK, plain)))
    kept = [
        own
        for own, after in zip(parts, [*parts[1:], ""], strict=False)
        if not (own in _BEFORE_A_NUMBER and after.isdecimal())
    ]
    return tuple(_SHORT.get(own, own) for own in kept)


def _spans(words: Words) -> Iterator[tuple[int, int]]:
    return ((first, end) for first in range(len(words)) for end in range(first + 1, min(first + 12, len(words)) + 1))


class Gazetteer:
    """It reads the extract only when it is first asked."""

    def __init__(self, source: Callable[[], Iterable[Address]]) -> None:
        self._source = source

    @cached_property
    def _index(self) -> tuple[dict[Words, dict[Words, list[Address]]], dict[Words, Floats]]:
        """Addresses by street and house, and by town or district, the points that are mapped as in it."""
        streets: dict[Words, dict[Words, list[Address]]] = defaultdict(lambda: defaultdict(list))
        areas = defaultdict(list)
        for own in self._source():
            for area in own.areas:
                areas[area].append((own.lon, own.lat))
            for house in re.split("[;,]", own.house) if own.street else ():
                streets[_words(own.street)][_words(house)].append(own)
        return dict(streets), {_words(name): np.array(points) for name, points in areas.items()}

    def locate(self, text: str) -> tuple[float, float]:
        """Return the longitude and latitude, or raise DoubtfulAddressError."""
        streets, _ = self._index
        if not streets:
            raise DoubtfulAddressError("cannot be placed, as the extract has no addresses here")
        words = _words(text[:MAX_LETTERS])
        spans = [span for span in _spans(words) if words[slice(*span)] in streets]
        found = [(own, rest) for span in spans for own, rest in self._houses(words, *span)]
        sure = [own for own, rest in found if self._agrees(own, rest)]
        by_postcode = [own for own in sure if own.postcode and "".join(_words(own.postcode)) in "".join(words)]
        sure = by_postcode or sure
        if sure and all(distance_m(own.lon, own.lat, sure[0].lon, sure[0].lat) <= SAME_DOOR_M for own in sure):
            return round(sure[0].lon, 7), round(sure[0].lat, 7)
        if sure:
            raise DoubtfulAddressError(f"is mapped in {len(sure)} places: {_some(sure)}")
        if found:
            raise DoubtfulAddressError(f"may be {_some(own for own, _ in found)}, but the rest of it does not fit")
        raise DoubtfulAddressError(self._nearest(words, spans))

    def _houses(self, words: Words, first: int, end: int) -> Iterator[tuple[Address, Words]]:
        """Yield each house that is written next to a street's name, with the words after both."""
        houses = self._index[0][words[first:end]]
        before, after = first - (words[first - 1 : first] == (_BREAK,)), end + (words[end : end + 1] == (_BREAK,))
        for length in range(6, 0, -1):
            if before >= length and (house := words[before - length : before]) in houses:
                yield from ((own, words[end:]) for own in houses[house])
                return
        for length in range(6, 0, -1):
            if after + length <= len(words) and (house := words[after : after + length]) in houses:
                if not first or words[first - 1] == _BREAK:
                    yield from ((own, words[after + length :]) for own in houses[house])
                return

    def _agrees(self, address: Address, rest: Words) -> bool:
        """The words after an address must bear it out, and not name another town, postcode or street."""
        if not set(rest) - {_BREAK}:
            return True
        areas = self._index[1]
        named = {span: rest[slice(*span)] for span in _spans(rest) if rest[slice(*span)] in areas}
        postcode = "".join(_words(address.postcode))
        starts = [first for first, end in _spans(rest) if "".join(rest[first:end]) == postcode]
        if rest[0] != _BREAK and 0 not in (*starts, *(first for first, _ in named)):
            return False
        if starts:
            return True
        other_postcode = postcode and sum(len(word) for word in rest if word.isdecimal()) > 2
        away_m = (distance_m(areas[own][:, 0], areas[own][:, 1], address.lon, address.lat) for own in named.values())
        return bool(named) and not other_postcode and all(own_m.min() <= SAME_AREA_M for own_m in away_m)

    def _nearest(self, words: Words, spans: list[tuple[int, int]]) -> str:
        streets, _ = self._index
        number = next((int(word) for word in words if word.isdecimal()), 0)
        if spans:
            houses = streets[words[slice(*max(spans, key=lambda span: span[1] - span[0]))]]
            order = sorted(houses, key=lambda own: abs(int(own[0]) - number) if own and own[0].isdecimal() else np.inf)
            return f"is not mapped; that street has {_some(houses[own][0] for own in order)}"
        spelt = {" ".join(street): next(iter(houses.values()))[0].street for street, houses in streets.items()}
        parts = " ".join(word for word in words if not word.isdecimal()).split(_BREAK)
        close = [spelt[own] for part in parts[:3] for own in get_close_matches(part.strip(), spelt, 2, 0.8)]
        return "is on no street with mapped addresses" + (f"; did you mean {listed(close)}" if close else "")


def _some(addresses: Iterable[Address]) -> str:
    return listed(list(dict.fromkeys(map(str, addresses)))[:MOST_NAMED])


def read_addresses(path: Path, area: Box) -> Iterator[Address]:
    """Yield the houses in an area, by number and by name. A town or district comes as an address with no street."""
    if path.suffix.lower() == ".graphml":
        return
    with osm_objects(path) as objects:
        objects.with_filter(EntityFilter(osmium.osm.NODE | osmium.osm.WAY))
        for item in objects.with_filter(KeyFilter("addr:housenumber", "addr:housename", "place")):
            places = [node.location for node in item.nodes] if isinstance(item, osmium.osm.Way) else [item.location]  # type: ignore[union-attr]
            points = {(place.lon, place.lat) for place in places if place.valid()}
            lon, lat = (
                (sum(own) / len(points) for own in zip(*sorted(points), strict=True)) if points else (np.nan, np.nan)
            )
            if not area.holds(lon, lat):
                continue
            tags = dict(iter(item.tags))
            if "place" in tags and "name" in tags:
                yield Address("", "", "", (tags["name"],), lon, lat)
            street, areas = (
                tags.get("addr:street") or tags.get("addr:place"),
                (tags.get(f"addr:{key}") for key in _AREA_KEYS),
            )
            where = tags.get("addr:postcode", ""), tuple(filter(None, areas)), lon, lat
            for house in filter(None, (tags.get("addr:housenumber"), tags.get("addr:housename"))) if street else ():
                yield Address(house, street or "", *where)
