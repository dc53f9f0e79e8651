"""Whether a door is in the town, or has the postcode, that an address names."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from railfeeder.common.geo import DEGREE_M, LocalFrame, distance_m
from railfeeder.roads.addresses.mapped import PLACE_REACH_M, Address, MapFeature, Outline, Place, Region
from railfeeder.roads.addresses.words import Names, Word, joined, name_of, split_words

NEIGHBOURS, NEIGHBOUR_M = 8, 300
"""A door with no town or postcode is taken to have that of so many neighbours this near, if they agree."""
SAME_POSTCODE_M = 100
"""Where a postcode is for a few houses, a door with none has one that is mapped this near."""
EDGE_M, EDGE_RATIO = 200, 1.3
"""People may say that they live in a place if they are this far outside it, or this much nearer to another."""
SUBURB_M = 1000
"""A door this near a suburb's centre is in it, though another's is nearer."""
POST_TOWN_M = 15_000
_TOWNS = ("city", "town")
_SETTLEMENTS = (*_TOWNS, "village", "hamlet")
_RIVAL_KINDS = dict.fromkeys(_SETTLEMENTS, _SETTLEMENTS) | {
    "suburb": ("suburb", "village", "hamlet"),
    "quarter": ("quarter",),
    "neighbourhood": ("neighbourhood",),
}
_POSTCODE = re.compile(r"\d{4,9}|\d{4}[a-z]{2}|[a-z]{1,2}\d[a-z\d]?(\d[a-z]{2})?|([a-z]\d){3}")
Name = tuple[str, ...]


class Grain(IntEnum):
    """How closely the words of an address say where it is."""

    NONE = 0
    TOWN = 1
    VILLAGE = 2


class Fit(NamedTuple):
    """One way in which some words agree with a door."""

    gives: Grain = Grain.NONE
    needs: Grain = Grain.NONE
    """A county is no evidence: it stands only if other words give the town."""
    certain: bool = True
    """If not, the words can neither place a booking at this door nor rule the door out."""


POSSIBLE = Fit(Grain.VILLAGE, certain=False)


class Localities:
    """The named places of a map, and the towns and postcodes that its doors are tagged with."""

    def __init__(self, mapped: Sequence[MapFeature], frame: LocalFrame) -> None:
        self._frame = frame
        self._places: dict[Name, list[Place]] = defaultdict(list)
        self._outlines: dict[Name, list[Outline]] = defaultdict(list)
        self._regions: dict[Name, bool] = {}
        self._tagged: set[Name] = set()
        for item in mapped:
            if isinstance(item, Address):
                self._tagged.update(map(name_of, (item.town, *item.areas)))
            for name in map(name_of, getattr(item, "names", ())):
                if isinstance(item, Place):
                    self._places[name].append(item)
                elif isinstance(item, Outline):
                    self._outlines[name].append(item)
                elif isinstance(item, Region):
                    self._regions[name] = item.is_country or self._regions.get(name, False)
        self.names: Names[Name] = Names()
        for name in sorted({*self._places, *self._outlines, *self._regions, *self._tagged} - {()}):
            self.names.add(name, name)
        self.knows_state_codes = any(not country and len("".join(name)) == 2 for name, country in self._regions.items())
        places = [item for item in mapped if isinstance(item, Place)]
        self._centres = {
            kind: np.array([(place.lon, place.lat) for place in places if place.kind in rivals]).reshape(-1, 2)
            for kind, rivals in _RIVAL_KINDS.items()
        }
        doors = [item for item in mapped if isinstance(item, Address)]
        self._with_town = _Doors([door for door in doors if door.town], frame)
        self._with_postcode = _Doors([door for door in doors if door.postcode], frame)
        self.postcodes = {code for door in doors for code in _postcodes(door)}

    def fits_place(self, name: Name, door: Address, *, has_exact_postcode: bool) -> Iterator[Fit]:
        """Yield nothing if the door is not in a place of this name."""
        places, outlines = self._places.get(name, []), self._outlines.get(name, [])
        towns = [place for place in places if place.kind in _TOWNS]
        is_small = bool(places) and not towns
        town = door.town or self._town_around(door.lon, door.lat)
        tags = {name_of(text) for text in (town, *door.areas) if text}
        tagged_places = [place for tag in tags for place in self._places.get(tag, ())]
        if name in tags or any(place in tagged_places for place in places):
            yield Fit(Grain.VILLAGE if is_small or name in map(name_of, door.areas) else Grain.TOWN)
            return
        if not (places or outlines or name in self._tagged):
            yield Fit(needs=Grain.NONE if self._regions[name] else Grain.TOWN)
            return
        if name in self._regions or any(_away_m(place, door) <= POST_TOWN_M for place in towns):
            yield Fit(needs=Grain.VILLAGE)  # The post town or the county, after the village.
        if {place.kind for place in places} & {place.kind for place in tagged_places}:
            return  # It is tagged as in another village, whatever the municipality round both is called.
        inside = Fit(Grain.VILLAGE if is_small else Grain.TOWN)
        if outlines:
            point = shapely.Point(door.lon, door.lat)
            outside_m = min(outline.polygon.distance(point) for outline in outlines) * DEGREE_M
            if outside_m <= EDGE_M:
                yield POSSIBLE if outside_m else inside
        for place in (place for place in places if not town or self._is_part_of(place, town)):
            away_m, reach_m = _away_m(place, door), self._reach_m(place, door, has_exact_postcode=has_exact_postcode)
            if away_m <= reach_m * EDGE_RATIO:
                yield POSSIBLE if outlines or away_m > reach_m else inside
        if not (places or outlines) and not (town and self._with_town.has_town(name)):
            yield POSSIBLE  # Other doors are tagged with it, and nothing says that this one is not.

    def _reach_m(self, place: Place, door: Address, *, has_exact_postcode: bool) -> float:
        """A door with nothing else to go by is in the nearest place. Suburbs run into one another."""
        centres = self._centres[place.kind]
        nearest_m = float(distance_m(centres[:, 0], centres[:, 1], door.lon, door.lat).min()) + 1
        if place.kind == "suburb":
            nearest_m = max(nearest_m, PLACE_REACH_M["suburb"] if has_exact_postcode else SUBURB_M)
        return min(nearest_m, PLACE_REACH_M[place.kind])

    def _town_around(self, lon: float, lat: float) -> str:
        towns = {door.town for door in self._with_town.near(lon, lat, NEIGHBOUR_M)}
        return towns.pop() if len(towns) == 1 else ""

    def _is_part_of(self, place: Place, town: str) -> bool:
        """Doors in a suburb, or in a village with no post office, are tagged with the town."""
        towns = Counter(door.town for door in self._with_town.near(place.lon, place.lat, PLACE_REACH_M["hamlet"]))
        return name_of(towns.most_common(1)[0][0]) == name_of(town) if towns else place.kind not in _SETTLEMENTS

    def fits_postcode(self, words: Sequence[Word], door: Address) -> Iterator[Fit]:
        """Yield nothing if these words are no postcode, or not this door's."""
        typed = joined(words)
        if any(_is_postcode(typed, code) for code in _postcodes(door)):
            yield Fit()
        elif not door.postcode and (_POSTCODE.fullmatch(typed) or typed in self.postcodes):
            is_fine = len(typed) in (7, 8) or (len(typed) > 4 and not typed.isdecimal())
            near = self._with_postcode.near(door.lon, door.lat, SAME_POSTCODE_M if is_fine else NEIGHBOUR_M)
            agree = [any(_is_postcode(typed, code) for code in _postcodes(other)) for other in near]
            if agree and (any(agree) if is_fine else all(agree)):
                yield Fit()
            elif any(agree):
                yield Fit(certain=False)
            elif is_fine and typed in self.postcodes:
                if self._with_postcode.has_postcode_near(typed, door, 2 * NEIGHBOUR_M):
                    yield Fit(certain=False)
            elif self._may_have_unmapped_postcode(typed, door, is_fine=is_fine):
                yield from (Fit(needs=Grain.TOWN), Fit(certain=False))

    def _may_have_unmapped_postcode(self, typed: str, door: Address, *, is_fine: bool) -> bool:
        """The nearest postcodes can only show that a fine one is in the wrong district."""
        near = self._with_postcode.near(door.lon, door.lat, PLACE_REACH_M["village"] if is_fine else NEIGHBOUR_M)
        return not near or (is_fine and any(code[:4] == typed[:4] for other in near for code in _postcodes(other)))


def names_exact_postcode(words: Sequence[Word], door: Address) -> bool:
    """A British, Canadian, Dutch or Portuguese postcode is for so few houses that no number is in it twice."""
    exact = (code for code in _postcodes(door) if len(code) == 7 or (len(code) > 4 and not code.isdecimal()))
    return any(code in joined(words) for code in exact)


def _away_m(place: Place, door: Address) -> float:
    return float(distance_m(place.lon, place.lat, door.lon, door.lat))


def _postcodes(door: Address) -> list[str]:
    return [joined(split_words(code)) for code in door.postcode.split(";") if code.strip()]


def _is_postcode(typed: str, mapped: str) -> bool:
    """Either may lack the last part, as `NP10` does of `NP10 9AE`, `4000` of `4000-123`, or a ZIP of its four."""
    short, full = sorted((typed, mapped), key=len)
    if not full.startswith(short):
        return False
    if full.isdecimal() and (len(short), len(full)) in ((4, 7), (5, 8), (5, 9)):
        return True
    return short == full or bool(re.fullmatch(r"[a-z]\w+ \d[a-z]{2}", f"{short} {full.removeprefix(short)}"))


class _Doors:
    """Doors, to be found by position."""

    def __init__(self, doors: list[Address], frame: LocalFrame) -> None:
        self._doors, self._frame = doors, frame
        self._tree = KDTree(frame.xy_m([door.lon for door in doors], [door.lat for door in doors]))
        self._towns = {name_of(door.town) for door in doors}

    def near(self, lon: float, lat: float, within_m: float) -> list[Address]:
        _, found = self._tree.query(self._frame.xy_m(lon, lat), NEIGHBOURS, distance_upper_bound=within_m)
        return [self._doors[at] for at in found if at < len(self._doors)]

    def has_town(self, name: Name) -> bool:
        return name in self._towns

    def has_postcode_near(self, code: str, door: Address, within_m: float) -> bool:
        found = self._tree.query_ball_point(self._frame.xy_m(door.lon, door.lat), within_m)
        return any(code in _postcodes(self._doors[at]) for at in found)
