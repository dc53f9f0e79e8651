"""Choose the one door that an address can mean, or say why there is none.

The map does the parsing. Each mapped street's name in the text, with a mapped house beside it, is a reading. A reading
holds if every other word is a flat, or a place or postcode that the door is in.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from difflib import get_close_matches
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from railfeeder.common.errors import quote_all
from railfeeder.common.geo import LocalFrame, distance_m
from railfeeder.common.words import counted
from railfeeder.roads.addresses.houses import NUMBER_MARKS, can_be_house, names_unit
from railfeeder.roads.addresses.localities import LocalityIndex, names_exact_postcode
from railfeeder.roads.addresses.mapped import Address, MapFeature
from railfeeder.roads.addresses.reading import AddressReading
from railfeeder.roads.addresses.streets import NamedStreet, StreetIndex, StreetMatch
from railfeeder.roads.addresses.words import Word, join_words, split_words

MAX_LETTERS = 300
LONGEST_HOUSE = 8
"""In words."""
SAME_DOOR_M = 60
"""A building, its entrances and its shops may each carry the address."""
MOST_NAMED = 3


class DoubtfulAddressError(ValueError):
    """An address cannot be placed for certain. The message says why, and names the nearest mapped doors."""


class _Candidate(NamedTuple):
    door: Address
    reading: AddressReading


class _House(NamedTuple):
    """Words beside a street's name that may be a house's number or name."""

    words: Sequence[Word]
    extents: list[tuple[int, int]]
    """The first and end index of the street and house together: without, and with, any flat number that follows."""


class Gazetteer:
    """Finds addresses on a map. It calls `source` for the map's features when the first address is asked for."""

    def __init__(self, source: Callable[[], Iterable[MapFeature]]) -> None:
        self._source = source

    @cached_property
    def _index(self) -> tuple[StreetIndex, LocalityIndex] | None:
        mapped = list(self._source())
        door = next((feature for feature in mapped if isinstance(feature, Address)), None)
        if door is None:
            return None
        frame = LocalFrame(door.lon, door.lat)
        return StreetIndex(mapped, frame), LocalityIndex(mapped, frame)

    def load(self) -> None:
        """Read the map now, so that the first address does not wait for that."""
        _ = self._index

    def locate(self, text: str) -> tuple[float, float]:
        """Return the longitude and latitude, or raise DoubtfulAddressError."""
        if self._index is None:
            raise DoubtfulAddressError("cannot be placed, as the extract has no addresses here")
        if len(text) > MAX_LETTERS:
            raise DoubtfulAddressError(f"is over {MAX_LETTERS} letters long")
        streets, localities = self._index
        words = split_words(text)
        matches = streets.find(words)
        found = [candidate for match in matches for candidate in _candidates(words, match, localities)]
        if not found:
            raise DoubtfulAddressError(_explain_no_door(words, matches, streets))
        fitting = [candidate for candidate in found if candidate.reading.fits(candidate.door)]
        if not fitting:
            word, door = max((reading.first_unexplained(door) or 0, door) for door, reading in found)
            raise DoubtfulAddressError(
                f"may be '{door}', but the map does not bear out '{_phrase(words, word)}' for that door"
            )
        chosen = _choose_door(fitting, [rival for rival in found if rival.reading.may_fit(rival.door)])
        _require_no_namesake(chosen, matches)
        return round(chosen.door.lon, 7), round(chosen.door.lat, 7)


def _candidates(words: Sequence[Word], match: StreetMatch, localities: LocalityIndex) -> Iterator[_Candidate]:
    """Yield the doors whose number or name is written next to the street's."""
    for street in match.streets:
        for house, extents in (*_houses_before(words, match), *_houses_after(words, match, street, localities)):
            exact, in_range = street.houses.doors_called(house)
            others = [door for door in in_range if not any(street.on_same_stretch(door, twin) for twin in exact)]
            readings = [AddressReading(words, first, end, street, localities) for first, end in extents]
            yield from (_Candidate(door, reading) for door in (*exact, *others) for reading in readings)


def _houses_before(words: Sequence[Word], match: StreetMatch) -> Iterator[_House]:
    for first in range(max(match.first - LONGEST_HOUSE, 0), match.first):
        if can_be_house(words, first, match.first, before_street=True):
            has_mark = first > 0 and words[first - 1].text in NUMBER_MARKS
            yield _House(words[first : match.first], [(first - 1 if has_mark else first, match.end)])


def _houses_after(
    words: Sequence[Word], match: StreetMatch, street: NamedStreet, localities: LocalityIndex
) -> Iterator[_House]:
    """Yield the longest mapped house after the street, if any: `5 B 12` is not at 5 if there is a 5 B."""
    has_mark = match.end + 1 < len(words) and words[match.end].text in NUMBER_MARKS
    first = match.end + 1 if has_mark else match.end
    ends = range(first + 1, min(first + LONGEST_HOUSE, len(words)) + 1)
    end = max((end for end in ends if any(street.houses.doors_called(words[first:end]))), default=None)
    if end is None or join_words(words[first:end]) in localities.postcodes:
        return
    if can_be_house(words, first, end, before_street=False):
        flat_end = street.houses.flat_after(words, end)
        yield _House(words[first:end], [(match.first, last) for last in (end, flat_end) if last])


def _choose_door(fitting: list[_Candidate], possible: list[_Candidate]) -> _Candidate:
    """Return the most central candidate that fits, if every door that may be meant is close to it."""
    by_unit = [candidate for candidate in fitting if names_unit(candidate.reading.words, candidate.door)]
    if by_unit:  # One number may stand for a whole estate, and then the flat tells its buildings apart.
        door, reading = by_unit[0]
        elsewhere = [
            rival
            for rival in possible
            if rival.reading.street is not reading.street or not reading.street.on_same_stretch(door, rival.door)
        ]
        fitting, possible = by_unit, by_unit + elsewhere
    lon, lat = np.array([(candidate.door.lon, candidate.door.lat) for candidate in possible]).T
    furthest_m = [distance_m(lon, lat, door.lon, door.lat).max() for door, _ in fitting]
    if min(furthest_m) > SAME_DOOR_M:
        doors = list(dict.fromkeys(door for door, _ in possible))
        places = f"{counted(len(doors), 'place')}, up to {max(furthest_m):,.0f} m apart"
        raise DoubtfulAddressError(f"is mapped in {places}: {_quote_doors(doors)}")
    return fitting[int(np.argmin(furthest_m))]


def _require_no_namesake(chosen: _Candidate, matches: list[StreetMatch]) -> None:
    """Raise DoubtfulAddressError if another street of the same name could be meant.

    A map has only some of the doors, so the other street may have this number too, unmapped.
    """
    door, reading = chosen
    if names_exact_postcode(reading.words, door):
        return
    alike = [street for match in matches if reading.street in match.streets for street in match.streets]
    elsewhere = [point for street in alike if street is not reading.street for point in street.points]
    for point in filter(reading.may_fit, chain(elsewhere, reading.street.namesakes(door))):
        away_km = float(distance_m(door.lon, door.lat, point.lon, point.lat)) / 1000
        raise DoubtfulAddressError(
            f"may be '{door}', or an unmapped door on the {point.street} that is {away_km:.1f} km from it, "
            "and it has no village or postcode that tells them apart"
        )


def _phrase(words: Sequence[Word], first: int) -> str:
    """Return the words from this one to the next comma."""
    end = next((index for index in range(first + 1, len(words)) if words[index].gap == ","), len(words))
    return words[first].text + "".join(word.gap + word.text for word in words[first + 1 : end])


def _explain_no_door(words: Sequence[Word], matches: list[StreetMatch], streets: StreetIndex) -> str:
    """Say what the map has in place of a door that it lacks."""
    if matches:
        match = max(matches, key=lambda match: match.end - match.first)
        street: NamedStreet = max(match.streets, key=lambda street: len(street.doors))
        beside = (*reversed(words[: match.first]), *words[match.end :])
        doors = street.houses.nearest(next((int(word.text) for word in beside if word.is_number), 0))
        if any(any(street.houses.doors_called([word])) for word in beside if word.is_number):
            return f"names {street.name}, but no mapped door there: its number is a flat's, or has other words with it"
        return f"is not mapped; {f'that street has {_quote_doors(doors)}' if doors else f'no door of {street.name} is'}"
    parts = "".join(("," if word.gap == "," else " ") + word.text for word in words if not word.is_number).split(",")
    names = streets.with_doors
    close = [names[name] for part in parts[:3] for name in get_close_matches(part.strip(), names, 2, 0.8)]
    return "is on no street with mapped addresses" + (f"; did you mean {quote_all(close)}" if close else "")


def _quote_doors(addresses: Iterable[Address]) -> str:
    return quote_all(list(dict.fromkeys(map(str, addresses)))[:MOST_NAMED])
