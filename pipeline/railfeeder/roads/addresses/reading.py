"""Account for the words of an address that are neither its street nor its house."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from railfeeder.roads.addresses.houses import unit_ends
from railfeeder.roads.addresses.localities import Fit, Grain, Localities, names_exact_postcode
from railfeeder.roads.addresses.mapped import Address
from railfeeder.roads.addresses.streets import Street
from railfeeder.roads.addresses.words import Word, joined, name_of, spellings, spells

LONGEST_POSTCODE = 6
"""In words: `K1A 0B1` has six."""
_BUILDINGS = frozenset(("house", "cottage", "lodge", "villa", "bungalow", "mansions", "flats", "apartments"))
_STATE_CODE = re.compile("[a-z]{2}|nsw|vic|qld|tas|act")


@dataclass(frozen=True)
class Reading:
    """One way to read an address: these words are its street and house, and the rest must agree with the door."""

    words: Sequence[Word]
    first: int
    end: int
    street: Street
    localities: Localities

    def fits(self, door: Address) -> bool:
        """Tell whether the map bears out every other word."""
        return self.first_doubt(door) is None

    def may_fit(self, door: Address) -> bool:
        """Tell whether the map contradicts none."""
        return self.first_doubt(door, certain=False) is None

    def first_doubt(self, door: Address, *, certain: bool = True) -> int | None:
        """Return the index of the first word that cannot be accounted for, if there is one."""
        # By the number of words read: how closely they place the door, how closely they need it placed, and from where.
        reached: dict[int, set[tuple[Grain, Grain, int]]] = {0: {(Grain.NONE, Grain.NONE, 0)}}
        for at in range(len(self.words)):
            if at not in reached:
                continue
            for end, fit in [(self.end, Fit())] if at == self.first else self._parts(at, door):
                if (fit.certain or not certain) and not at < self.first < end:
                    reached.setdefault(end, set()).update(
                        (max(gives, fit.gives), *((fit.needs, at) if fit.needs > needs else (needs, needed_at)))
                        for gives, needs, needed_at in reached[at]
                    )
        if len(self.words) not in reached:
            return max(reached)
        ends = reached[len(self.words)]
        return None if any(gives >= needs for gives, needs, _ in ends) else max(at for _, _, at in ends)

    def _parts(self, first: int, door: Address) -> Iterator[tuple[int, Fit]]:
        """Yield each thing that the words from here may be, by where it ends."""
        words, localities = self.words, self.localities
        yield from ((end, Fit()) for end in unit_ends(words, first))
        places = list(localities.names.starting_at(words, first))
        for end, names in places:
            is_exact = names_exact_postcode(words, door)
            for name in names:
                yield from ((end, fit) for fit in localities.fits_place(name, door, has_exact_postcode=is_exact))
        for end in range(first + 1, min(first + LONGEST_POSTCODE, len(words)) + 1):
            if end > first + 1 and words[end - 1].gap == ",":
                break
            if all(words[edge].gap for edge in (first, end) if 0 < edge < len(words)):
                yield from ((end, fit) for fit in localities.fits_postcode(words[first:end], door))
        for label in filter(None, map(name_of, door.labels)):
            if spells([word.text for word in words[first : first + len(label)]], label):
                yield first + len(label), Fit()
        if not places and self._is_state_code(first):
            yield first + 1, Fit(needs=Grain.TOWN)
        if not places and (building_end := self._unmapped_building_end(first)):
            yield building_end, Fit()

    def _is_state_code(self, at: int) -> bool:
        """The `MD` of `Aldwick, MD 40417`, on a map that names no state."""
        if at <= self.end or self.localities.knows_state_codes or not _STATE_CODE.fullmatch(self.words[at].text):
            return False
        word, following = self.words[at], self.words[at + 1 : at + 2]
        if not word.gap or (following and not following[0].gap):
            return False
        if word.gap != "," and len(spellings(word.text)) > 1 and not (following and following[0].is_number):
            return False  # `Aldwick Rd` is a street, and `Aldwick CT 06101` a town.
        towns = (self.localities.names.starting_at(self.words, first) for first in range(self.end, at))
        return any(end == at for found in towns for end, _ in found)

    def _unmapped_building_end(self, first: int) -> int | None:
        """`Rose Cottage` in `Rose Cottage, 12 High Street`, unless the map has it as another door."""
        end = next((at for at in range(first + 1, self.first + 1) if self.words[at].gap == ","), None)
        if end is None or self.words[end - 1].text not in _BUILDINGS or not self.words[self.first].is_number:
            return None
        name = self.words[first:end]
        return end if joined(name).isalpha() and not any(self.street.houses.called(name)) else None
