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
from railfeeder.roads.addresses.localities import Localities, names_exact_postcode
from railfeeder.roads.addresses.mapped import Address, MapFeature
from railfeeder.roads.addresses.reading import Reading
from railfeeder.roads.addresses.streets import Street, StreetMatch, Streets
from railfeeder.roads.addresses.words import Word, joined, split_words

MAX_LETTERS = 300
LONGEST_HOUSE = 8
"""In words."""
SAME_DOOR_M = 60
"""A building, its entrances and its shops may each carry the address."""
MOST_NAMED = 3


class DoubtfulAddressError(ValueError):
    """Says why, and what is near it."""


class _Candidate(NamedTuple):
    door: Address
    reading: Reading


class Gazetteer:
    """It reads the map only when it is first asked."""

    def __init__(self, source: Callable[[], Iterable[MapFeature]]) -> None:
        self._source = source

    @cached_property
    def _index(self) -> tuple[Streets, Localities] | None:
        mapped = list(self._source())
        door = next((item for item in mapped if isinstance(item, Address)), None)
        if door is None:
            return None
        frame = LocalFrame(door.lon, door.lat)
        return Streets(mapped, frame), Localities(mapped, frame)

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
            raise DoubtfulAddressError(_nearest(words, matches, streets))
        fitting = [candidate for candidate in found if candidate.reading.fits(candidate.door)]
        if not fitting:
            doubt, door = max((reading.first_doubt(door) or 0, door) for door, reading in found)
            raise DoubtfulAddressError(
                f"may be '{door}', but the map does not bear out '{_phrase(words, doubt)}' for that door"
            )
        chosen = _one_door(fitting, [rival for rival in found if rival.reading.may_fit(rival.door)])
        _require_no_namesake(chosen, matches)
        return round(chosen.door.lon, 7), round(chosen.door.lat, 7)


def _candidates(words: Sequence[Word], match: StreetMatch, localities: Localities) -> Iterator[_Candidate]:
    """Yield the doors whose number or name is written next to the street's."""
    after = match.end + (match.end + 1 < len(words) and words[match.end].text in NUMBER_MARKS)
    spans = [(first, match.first) for first in range(max(match.first - LONGEST_HOUSE, 0), match.first)]
    spans += [(after, end) for end in range(after + 1, min(after + LONGEST_HOUSE, len(words)) + 1)]
    for street in match.streets:
        mapped_ends = [end for first, end in spans if first == after and any(street.houses.called(words[first:end]))]
        for first, end in spans:
            before_street = first < match.first
            if not can_be_house(words, first, end, before_street=before_street):
                continue
            if not before_street and joined(words[first:end]) in localities.postcodes:
                continue
            if before_street:
                extents = [(first - (first > 0 and words[first - 1].text in NUMBER_MARKS), match.end)]
            elif end == max(mapped_ends, default=0):  # `5 B 12` is not at 5 if there is a 5 B.
                extents = [(match.first, last) for last in (end, street.houses.flat_after(words, end)) if last]
            else:
                continue
            exact, in_range = street.houses.called(words[first:end])
            doors = exact + [door for door in in_range if not any(street.on_same_stretch(door, one) for one in exact)]
            readings = [Reading(words, *extent, street, localities) for extent in extents]
            yield from (_Candidate(door, reading) for door in doors for reading in readings)


def _one_door(fitting: list[_Candidate], possible: list[_Candidate]) -> _Candidate:
    """Return the middle one of those that fit, if every door that may be meant is close to it."""
    by_unit = [candidate for candidate in fitting if names_unit(candidate.reading.words, candidate.door)]
    if by_unit:  # One number may stand for a whole estate.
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
        raise DoubtfulAddressError(f"is mapped in {places}: {_some(doors)}")
    return fitting[int(np.argmin(furthest_m))]


def _require_no_namesake(chosen: _Candidate, matches: list[StreetMatch]) -> None:
    """A map has only some of the doors, so that a number is mapped once does not show which street is meant."""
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
    end = next((at for at in range(first + 1, len(words)) if words[at].gap == ","), len(words))
    return words[first].text + "".join(word.gap + word.text for word in words[first + 1 : end])


def _nearest(words: Sequence[Word], matches: list[StreetMatch], streets: Streets) -> str:
    """Say what the map has in place of a door that it lacks."""
    if matches:
        match = max(matches, key=lambda match: match.end - match.first)
        street: Street = max(match.streets, key=lambda street: len(street.doors))
        beside = (*reversed(words[: match.first]), *words[match.end :])
        doors = street.houses.nearest(next((int(word.text) for word in beside if word.is_number), 0))
        if any(any(street.houses.called([word])) for word in beside if word.is_number):
            return f"names {street.name}, but no mapped door there: its number is a flat's, or has other words with it"
        return f"is not mapped; {f'that street has {_some(doors)}' if doors else f'no door of {street.name} is'}"
    parts = "".join(("," if word.gap == "," else " ") + word.text for word in words if not word.is_number).split(",")
    names = streets.with_doors
    close = [names[name] for part in parts[:3] for name in get_close_matches(part.strip(), names, 2, 0.8)]
    return "is on no street with mapped addresses" + (f"; did you mean {quote_all(close)}" if close else "")


def _some(addresses: Iterable[Address]) -> str:
    return quote_all(list(dict.fromkeys(map(str, addresses)))[:MOST_NAMED])
