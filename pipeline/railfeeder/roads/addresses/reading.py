"""Check the words of an address that are neither its street nor its house against a door."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from railfeeder.roads.addresses.houses import unit_ends
from railfeeder.roads.addresses.localities import Agreement, LocalityIndex, Precision, names_exact_postcode
from railfeeder.roads.addresses.mapped import Address
from railfeeder.roads.addresses.streets import NamedStreet
from railfeeder.roads.addresses.words import Word, join_words, name_key, spellings, spells

LONGEST_POSTCODE = 6
"""In words: `K1A 0B1` has six."""
_BUILDINGS = frozenset(("house", "cottage", "lodge", "villa", "bungalow", "mansions", "flats", "apartments"))
_STATE_CODE = re.compile("[a-z]{2}|nsw|vic|qld|tas|act")


class _Parse(NamedTuple):
    """The combined `Agreement` of an address's first words."""

    gives: Precision
    needs: Precision
    needed_at: int
    """The index of the word that `needs` comes from."""

    def extend(self, agreement: Agreement, word: int) -> "_Parse":
        needed_at = word if agreement.needs > self.needs else self.needed_at
        return _Parse(max(self.gives, agreement.gives), max(self.needs, agreement.needs), needed_at)


@dataclass(frozen=True)
class AddressReading:
    """One way to read an address: `words[first:end]` are its street and house. The others must agree with the door."""

    words: Sequence[Word]
    first: int
    end: int
    street: NamedStreet
    localities: LocalityIndex

    def fits(self, door: Address) -> bool:
        """Tell whether the map bears out every other word."""
        return self.first_unexplained(door) is None

    def may_fit(self, door: Address) -> bool:
        """Tell whether the map contradicts none of the other words."""
        return self.first_unexplained(door, certain=False) is None

    def first_unexplained(self, door: Address, *, certain: bool = True) -> int | None:
        """Return the index of the first word that the door does not explain, or None if it explains them all.

        This is a chart parse from left to right. With `certain` false, words that the map can neither confirm nor
        contradict count as explained.
        """
        parses_by_end: dict[int, set[_Parse]] = {0: {_Parse(Precision.NONE, Precision.NONE, 0)}}
        for start in range(len(self.words)):
            if start not in parses_by_end:
                continue
            phrases = [(self.end, Agreement())] if start == self.first else self._phrases(start, door)
            for end, agreement in phrases:
                overlaps_street = start < self.first < end
                if (agreement.certain or not certain) and not overlaps_street:
                    longer = (parse.extend(agreement, start) for parse in parses_by_end[start])
                    parses_by_end.setdefault(end, set()).update(longer)
        complete = parses_by_end.get(len(self.words))
        if complete is None:
            return max(parses_by_end)
        return (
            None
            if any(parse.gives >= parse.needs for parse in complete)
            else max(parse.needed_at for parse in complete)
        )

    def _phrases(self, first: int, door: Address) -> Iterator[tuple[int, Agreement]]:
        """Yield the end and agreement of each flat, place, postcode or building that may start at this word."""
        words, localities = self.words, self.localities
        yield from ((end, Agreement()) for end in unit_ends(words, first))
        places = list(localities.names.starting_at(words, first))
        for end, names in places:
            is_exact = names_exact_postcode(words, door)
            for name in names:
                yield from (
                    (end, agreement) for agreement in localities.fits_place(name, door, has_exact_postcode=is_exact)
                )
        for end in range(first + 1, min(first + LONGEST_POSTCODE, len(words)) + 1):
            if end > first + 1 and words[end - 1].gap == ",":
                break
            if all(words[edge].gap for edge in (first, end) if 0 < edge < len(words)):
                yield from ((end, agreement) for agreement in localities.fits_postcode(words[first:end], door))
        for label in filter(None, map(name_key, door.labels)):
            if spells([word.text for word in words[first : first + len(label)]], label):
                yield first + len(label), Agreement()
        if not places and self._is_state_code(first):
            yield first + 1, Agreement(needs=Precision.TOWN)
        if not places and (building_end := self._unmapped_building_end(first)):
            yield building_end, Agreement()

    def _is_state_code(self, index: int) -> bool:
        """Tell whether a word is like the `MD` of `Aldwick, MD 40417`, on a map that names no state."""
        if index <= self.end or self.localities.knows_state_codes or not _STATE_CODE.fullmatch(self.words[index].text):
            return False
        word, following = self.words[index], self.words[index + 1 : index + 2]
        if not word.gap or (following and not following[0].gap):
            return False
        if word.gap != "," and len(spellings(word.text)) > 1 and not (following and following[0].is_number):
            return False  # `Aldwick Rd` is a street, and `Aldwick CT 06101` a town.
        towns = (self.localities.names.starting_at(self.words, first) for first in range(self.end, index))
        return any(end == index for found in towns for end, _ in found)

    def _unmapped_building_end(self, first: int) -> int | None:
        """Return the end of a name like that in `Rose Cottage, 12 High Street`, unless it is another mapped door."""
        end = next((index for index in range(first + 1, self.first + 1) if self.words[index].gap == ","), None)
        if end is None or self.words[end - 1].text not in _BUILDINGS or not self.words[self.first].is_number:
            return None
        name = self.words[first:end]
        return end if join_words(name).isalpha() and not any(self.street.houses.doors_called(name)) else None
