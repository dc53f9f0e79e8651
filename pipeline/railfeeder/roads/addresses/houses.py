"""House numbers and flats: which words are which, and which mapped doors a number means."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from railfeeder.roads.addresses.mapped import Address
from railfeeder.roads.addresses.words import ORDINAL, Word, join_words, name_key, split_words

LONGEST_RANGE = 20
"""A wider `2-140` is more likely a flat and its house than a building with 70 numbers."""
NUMBER_MARKS = frozenset(("no", "nr", "n", "num", "number", "numero"))
_SUFFIXES = frozenset(("bis", "ter", "quater"))
_UNITS = frozenset(
    name_key(
        "flat flats apt apartment appt apto ap apartamento app unit units suite ste room rm block blk bloco bl "
        "building bldg bat lot casa sala loja conj conjunto cj whg wohnung top tur stiege as asunto lgh bus bte piso "
        "puerta escalera esc porta hab"
    )
)
_FLOORS = frozenset(name_key("floor fl andar og stock etage krs kerros tr"))
_POSITIONS = frozenset(
    name_key(
        "ground top upper lower first second third basement rear front back left right upstairs downstairs "
        "esq esquerdo dto dt dir direito frente frt tras fundos rc eg dg links rechts hinterhaus izq izda dcha"
    )
)
_RANGE = re.compile(r"(\d+)-(\d+)")


def house_key(words: Sequence[Word]) -> str:
    """Write `12 A` and `12-a` as `12a`, and keep what parts two numbers: `20-24`, `140 1/2`."""
    key = ""
    for word in words:
        gap = word.gap if word.is_number and key else ""
        key += gap + word.text
    return key.replace("to ", "-") if re.fullmatch(r"\d+to \d+", key) else key


def _is_suffix(word: Word) -> bool:
    return word.gap != "," and (word.text in _SUFFIXES or (len(word.text) == 1 and word.text.isalpha()))


def can_be_house(words: Sequence[Word], first: int, end: int, *, before_street: bool) -> bool:
    """Tell whether `words[first:end]` can be a house, and not a flat or one part of `37-12`, `140/2` or `B12`."""
    if any(word.gap == "," for word in words[first + 1 : end]):
        return False
    if first > 0 and words[first - 1].text in NUMBER_MARKS:
        first -= 1
    gap = words[first].gap
    if gap == "#" or first == 0 or gap == ",":
        return gap != "#"
    before = words[first - 1]
    if not before_street:
        return gap == " " or not before.is_number
    # In `2nd floor 12 High Street` the floor has had its number. In `Flat B 12, High Street` the 12 may be the flat's.
    floor_is_told = first > 1 and (words[first - 2].text.endswith(ORDINAL) or words[first - 2].text in _POSITIONS)
    is_label = before.text in _UNITS or (before.text in _FLOORS and not floor_is_told)
    return gap == " " and words[end].gap != "," and not is_label


def unit_ends(words: Sequence[Word], first: int) -> Iterator[int]:
    """Yield the end of each way to read a flat or floor from here: `Flat 2b`, `#2`, `2nd floor`, `3º Esq`."""
    word = words[first]
    if word.gap == "#":
        yield from _label_ends(words, first)
    if word.text in _UNITS or word.text in _FLOORS:
        has_mark = first + 1 < len(words) and words[first + 1].text in NUMBER_MARKS
        longest = 2 if word.text in _FLOORS else 4  # A longer number is a postcode.
        for label in (first + 1, first + 2) if has_mark else (first + 1,):
            if label < len(words) and words[label].gap != "," and len(words[label].text) <= longest:
                yield from _label_ends(words, label)
    is_ordinal = word.text.endswith(ORDINAL)
    # Straight after `Rua Nova 3`, an `Esq` would show that the 3 is a floor.
    is_position = word.text in _POSITIONS and (first == 0 or word.gap == "," or _follows_unit(words, first))
    if is_ordinal or is_position or (word.is_number and len(word.text) < 3):
        if is_position or (is_ordinal and first and words[first - 1].is_number):
            yield first + 1
        for end in range(first + 1, min(first + 3, len(words))):
            text = words[end].text
            describes = text in _FLOORS or text in _POSITIONS or (not word.is_number and text in ("flat", "apartment"))
            if words[end].gap == "," or not (describes or (is_ordinal and _is_suffix(words[end]))):
                break
            yield end + 1
    if word.text == "r" and first + 1 < len(words) and words[first + 1] == Word("c", "/"):  # Portugal's ground floor.
        yield first + 2


def _follows_unit(words: Sequence[Word], index: int) -> bool:
    return words[index - 1] == Word("c", "/") or (index > 1 and words[index - 2].text in _UNITS)


def _label_ends(words: Sequence[Word], first: int) -> Iterator[int]:
    """Yield each possible end of a flat's label, such as `2`, `B`, `2b`, `B12`, `B 12` or `2/1`."""
    if not (words[first].is_number or len(words[first].text) <= 2):
        return
    end = first + 1
    while end < len(words) and words[end].gap in ("", "/", "-") and words[end].text[0].isalnum():
        if not (words[end].is_number or len(words[end].text) <= 2):
            break
        end += 1
    yield end
    if end < len(words) and words[end].gap == " ":
        word = words[end]
        if word.is_number != words[first].is_number and len(word.text) <= (3 if word.is_number else 1):
            yield end + 1


def names_unit(words: Sequence[Word], door: Address) -> bool:
    """Tell whether an address names the flat or unit that this door is tagged with."""
    unit = "".join(word.text for word in split_words(door.unit) if word.text not in _UNITS)
    starts = (
        index for index, word in enumerate(words) if word.gap == "#" or (index and words[index - 1].text in _UNITS)
    )
    return any(join_words(words[first:end]) == unit for first in starts for end in _label_ends(words, first))


class HouseIndex:
    """The doors of one street, by what a person may write for each."""

    def __init__(self, doors: Iterable[Address]) -> None:
        self._exact: dict[str, list[Address]] = defaultdict(list)
        self._in_range: dict[str, list[Address]] = defaultdict(list)
        for door in doors:
            for key in _keys(door):
                self._exact[key].append(door)
        ranges = {found[0]: found.groups() for found in map(_RANGE.fullmatch, self._exact) if found}
        # In Queens, `37-12` is one number. Where any is like that, `37-41` is no range either.
        if all(int(low) < int(high) and not high.startswith("0") for low, high in ranges.values()):
            for key, (low, high) in ranges.items():
                for number in _numbers_in_range(int(low), int(high)):
                    self._in_range[str(number)] += self._exact[key]
        self._has_slashes = any(re.fullmatch(r"\d+/\d+", key) for key in self._exact)

    def doors_called(self, words: Sequence[Word]) -> tuple[list[Address], list[Address]]:
        """Return the doors with just this number or name, and those with a range that holds it."""
        key = house_key(words)
        return self._exact.get(key, []), self._in_range.get(key, [])

    def flat_after(self, words: Sequence[Word], end: int) -> int | None:
        """Return the end of a bare flat number that follows a house: `140/2`, `12, 3`, or the stair in `5 B 12`."""

        def is_flat(index: int, gaps: str) -> bool:
            return (
                index < len(words)
                and words[index].is_number
                and len(words[index].text) <= 3
                and words[index].gap in list(gaps)
            )

        if is_flat(end, "," if self._has_slashes else ",/") or (is_flat(end, " ") and _is_suffix(words[end - 1])):
            return end + 1
        if is_flat(end + 1, " ") and words[end].gap == " " and len(words[end].text) == 1 and _is_suffix(words[end]):
            return end + 2
        return None

    def nearest(self, number: int) -> list[Address]:
        """Return the doors, those with the closest numbers first."""

        def distance(key: str) -> float:
            digits = re.match(r"\d{1,9}", key)
            return abs(int(digits[0]) - number) if digits else float("inf")

        return [self._exact[key][0] for key in sorted(self._exact, key=distance)]


def _numbers_in_range(low: int, high: int) -> Sequence[int]:
    """`20-24` holds 20, 22 and 24. `20-23` holds only its ends, since its side of the street is not known."""
    if high - low > LONGEST_RANGE:
        return ()
    return (low, high) if (high - low) % 2 else range(low, high + 1, 2)


def _keys(door: Address) -> set[str]:
    """Return each `house_key` that means this door. `27; 29` and `27, 29` are two numbers, but `6, Floor 1` is one."""
    keys = set()
    for listing in door.house.split(";"):
        parts = [split_words(part) for part in listing.split(",")]
        is_list = all(re.fullmatch(r"\d+[a-z]?(-\d+[a-z]?)?", house_key(part)) for part in parts)
        for words in filter(None, parts if is_list else parts[:1]):
            # Any building on a street may have a Flat 1 or a Unit 2. An estate has only one.
            if len(words) in unit_ends(words, 0) and not door.street_is_place:
                continue
            key = house_key(words)
            if len(key) > 1 or key.isdecimal():
                keys.add(key)
            if key.isdecimal() and len(door.unit) == 1 and door.unit.isalpha():
                keys.add(key + door.unit.casefold())
            if words[0].is_number:  # 3 Mill Cottages, High Street
                keys.update(key + "".join(name_key(label)) for label in door.labels if len(label) > 3)
    return keys
